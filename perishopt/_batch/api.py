"""Planning a catalogue from Python."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from perishopt._batch.catalogue import catalogue_of, expected_names, plan_catalogue, read_catalogue
from perishopt._batch.columns import output_columns, plan_columns
from perishopt._batch.frames import frame_of, table_of, with_columns
from perishopt._errors import InputError
from perishopt._files.options import DETECT, ReadOptions
from perishopt._models import find_model


def batch(
    items: pd.DataFrame | str | os.PathLike[str],
    model: str,
    *,
    constraints: str | Sequence[str] = (),
    limits: str | Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    report: str | os.PathLike[str] | None = None,
    read_options: ReadOptions = DETECT,
    **parameters: Any,
) -> pd.DataFrame:
    """The best policy for every row of a DataFrame, CSV file or workbook whose columns are parameters.

    Parameters given as keywords hold for every row. `constraints` apply to each item, and `limits`, such
    as "sum(peak_stock) <= 5000", to all together. All cores are used, unless `workers` says how many or
    `scheduler` is the address of a Dask cluster. `report` is where to write an HTML page about the plan.

    The result is the input with a status, the objective, decisions, quantities and a message added. Its
    `attrs["summary"]` has the totals, the limits and any warnings. A bad row raises nothing: see its status.
    A catalogue from `fit` also gets 95% intervals for the best price and the profit, and one with a
    `present_price` column gets `present_objective` and `gain`.
    """
    if not isinstance(items, pd.DataFrame | str | os.PathLike):
        raise InputError(f"items is a {type(items).__name__}. Give a pandas DataFrame or a file's path.")
    entry, limits, constraints = (
        find_model(model),
        _texts(limits, "limits"),
        _texts(constraints, "constraints"),
    )
    if report is not None:
        from perishopt._report.catalogue import write_catalogue_report
        from perishopt._report.page import check_page_path

        check_page_path(report, [] if isinstance(items, pd.DataFrame) else [items])
    if isinstance(items, pd.DataFrame):
        catalogue = catalogue_of(
            entry, table_of(items, read_options, expected_names(entry)), parameters, limits
        )
    else:
        catalogue = read_catalogue(entry, items, read_options, parameters, limits)
    plan = plan_catalogue(catalogue, constraints=constraints, workers=workers, scheduler=scheduler)
    if isinstance(items, pd.DataFrame):
        frame = with_columns(items, output_columns(plan))
    else:
        frame = frame_of(plan_columns(catalogue, plan))
    if report is not None:
        write_catalogue_report(report, catalogue, plan)
    frame.attrs["summary"] = asdict(plan.summary)
    return frame


def _texts(given: Any, keyword: str) -> list[str]:
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise InputError(f"{keyword} must be a text or a list of texts, each with <= or >=.")
    return list(texts)
