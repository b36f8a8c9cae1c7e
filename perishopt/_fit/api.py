"""Fitting demand from Python."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, Literal

import pandas as pd

from perishopt._batch.frames import frame_of, table_of
from perishopt._errors import InputError
from perishopt._files.options import DETECT, ReadOptions
from perishopt._files.table import read_table
from perishopt._fit.catalogue import fit_table
from perishopt._fit.request import FitRequest


def fit(
    sales: pd.DataFrame | str | os.PathLike[str],
    *,
    price: str,
    quantity: str,
    item: str | Sequence[str] = (),
    date: str | None = None,
    cost: str | None = None,
    margin: str | None = None,
    demand: Literal["linear", "exponential", "isoelastic"] = "linear",
    log_quantity: bool = False,
    period: Literal["day", "week", "month"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    missing: Literal["skip", "zero"] = "skip",
    weekday: bool = False,
    season: bool = False,
    trend: bool = False,
    control: str | Sequence[str] = (),
    any_price: bool = False,
    loss: str | float | None = None,
    holding_time: str | float | None = None,
    loss_file: str | os.PathLike[str] | None = None,
    loss_item: str | Sequence[str] = (),
    loss_sheet: str | int | None = None,
    spend: str | None = None,
    spend_loss: Sequence[tuple[float, float]] = (),
    read_options: ReadOptions = DETECT,
) -> pd.DataFrame:
    """Each item's demand curve from a sales history, as a catalogue for `batch` with general_cycle.

    The keywords are the flags of the command `fit`. An item whose sales show no curve has a `flag` and
    keeps its present price. The result's `attrs["summary"]` has the time unit, the dropped rows with
    their reasons, and any warnings.
    """
    given = dict(locals())
    if not isinstance(sales, pd.DataFrame | str | os.PathLike):
        raise InputError(f"sales is a {type(sales).__name__}. Give a pandas DataFrame or a file's path.")
    lists = {name: _listed(given[name]) for name in ("item", "control", "loss_item", "spend_loss")}
    request = FitRequest.of(given | lists)
    if isinstance(sales, pd.DataFrame):
        table = table_of(_with_exact_texts(sales), read_options, request.columns())
    else:
        table = read_table(sales, read_options, expected=request.columns())
    columns, summary = fit_table(table, request)
    frame = frame_of(columns)
    frame.attrs["summary"] = asdict(summary)
    return frame


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if pd.api.types.is_list_like(given) else [given]


def _with_exact_texts(sales: pd.DataFrame) -> pd.DataFrame:
    """Long codes would lose digits as floats, and dates are slow to convert one by one."""
    frame = sales.copy(deep=False)
    for position, (_, series) in enumerate(sales.items()):
        is_long = series.dtype.kind in "iu" and (series.abs() >= 10**15).any()
        if is_long or series.dtype.kind == "M":
            frame.isetitem(position, series.astype("string").array)
    return frame
