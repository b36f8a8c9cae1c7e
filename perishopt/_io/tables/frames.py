"""A DataFrame as the table that files are read into, and columns as a DataFrame."""

import os
from collections.abc import Collection, Sequence
from typing import Any, TypeGuard

import numpy as np
import pandas as pd

from perishopt._base.errors import InputError
from perishopt._io.tables.cells import Cells
from perishopt._io.tables.dates import is_date
from perishopt._io.tables.names import KnownNames
from perishopt._io.tables.options import ReadOptions
from perishopt._io.tables.reading import read_table, unique_names
from perishopt._io.tables.saving.columns import Column, names_beside
from perishopt._io.tables.table import Table
from perishopt._io.tables.values import as_comma_list


def is_frame(source: object) -> TypeGuard[pd.DataFrame]:
    return isinstance(source, pd.DataFrame)


def table_from(source: Any, argument: str, options: ReadOptions, expected: Collection[str]) -> Table:
    """A DataFrame or a file, which a public function took as `argument`."""
    if is_frame(source):
        return _table_of(source, options, expected)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"{argument} is a {type(source).__name__}. Give a pandas DataFrame or a file's path."
        )
    return read_table(source, options, expected=expected)


def export_from(source: Any, argument: str, options: ReadOptions, expected: Collection[str]) -> Table:
    """As `table_from`, for sales and a shop's lists, whose codes and dates must keep every digit."""
    if is_frame(source):
        # A pivot or a groupby leaves its dates and items in the index.
        is_by_date = sum(is_date(str(label)) for label in source.columns[-2:]) == 2
        named = [name for name in source.index.names if name is not None and name not in source.columns]
        levels = [name for name in named if is_by_date or name in expected]
        source = source.reset_index(levels) if levels else source.copy(deep=False)
        for position, (_, series) in enumerate(source.items()):
            if series.dtype.kind == "M" or (series.dtype.kind in "iu" and (series.abs() >= 10**15).any()):
                source.isetitem(position, series.astype("string").array)
    return table_from(source, argument, options, expected)


def _table_of(frame: pd.DataFrame, options: ReadOptions, expected: Collection[str]) -> Table:
    if not len(frame):
        raise InputError("The DataFrame has no rows. Add a row for each item.")
    if frame.columns.nlevels > 1:
        raise InputError("The DataFrame has several levels of column names. Flatten them to one.")
    known, headers = KnownNames(expected), [str(label) for label in frame.columns]
    plain = [known.name_of(text) or f"column_{number}" for number, text in enumerate(headers, start=1)]
    if twice := sorted(name for name in known.names if plain.count(name) > 1):
        raise InputError(f"The DataFrame has several columns named '{twice[0]}'. Keep one.")
    columns = {
        name: _cells(series) for name, (_, series) in zip(unique_names(plain), frame.items(), strict=True)
    }
    lines = np.arange(1, len(frame) + 1)
    return Table("The DataFrame", headers, columns, lines, given_decimal=options.decimal, usual_decimal=".")


def _cells(series: "pd.Series[Any]") -> Cells:
    if series.dtype.kind in "iuf":
        values = series.to_numpy(float, na_value=np.nan)
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
        return Cells.of([repr(x) if x == x else "" for x in distinct.tolist()], codes, np.isfinite(values))
    if isinstance(series.dtype, pd.StringDtype):
        codes, texts = pd.factorize(series, use_na_sentinel=False)
        return Cells.of([_text(text) for text in texts.tolist()], codes)
    cells = series.tolist()
    typed = np.array([isinstance(cell, float) and np.isfinite(cell) for cell in cells], bool)
    return Cells.of([_text(cell) for cell in cells], typed=typed)


def _text(cell: Any) -> str:
    if hasattr(cell, "tolist"):
        cell = cell.tolist()
    if isinstance(cell, list | tuple):
        return as_comma_list(cell) if cell else ""
    return "" if pd.isna(cell) is True else str(cell).strip().encode(errors="replace").decode()


def frame_of(columns: Sequence[Column]) -> pd.DataFrame:
    return pd.concat([_series(column) for column in columns], axis=1)


def _series(column: Column) -> "pd.Series[Any]":
    cells = column.cells if column.cells.dtype.kind in "fM" else column.cells.tolist()
    return pd.Series(cells, name=column.name, dtype="Int64" if column.whole else None)


def with_columns(frame: pd.DataFrame, outputs: Sequence[Column]) -> pd.DataFrame:
    """A copy of the frame with the outputs added by position, since its index may repeat."""
    joined = frame.copy()
    names = names_beside(list(frame.columns), [column.name for column in outputs])
    joined.columns = pd.Index(names, name=frame.columns.name)
    for column in outputs:
        joined[column.name] = _series(column).array
    return joined


def listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if pd.api.types.is_list_like(given) else [given]
