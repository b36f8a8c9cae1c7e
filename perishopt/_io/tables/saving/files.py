"""Writes columns in the format that the file's ending names, whole or not at all."""

import csv
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from perishopt._base.errors import InputError
from perishopt._io.tables.saving.columns import Column, rows_of
from perishopt._io.tables.saving.workbook import MOST_ROWS, columns_sheet, new_workbook
from perishopt._io.tables.source import FilePath
from perishopt._io.tables.writing import check_writable, inert, replacing

_DELIMITERS = {".csv": ",", ".tsv": "\t"}
_NEGATIVE = re.compile(r"-[0-9]+(?:\.[0-9]+)?").fullmatch


def is_workbook(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".xlsx"


def check_destination(path: FilePath, *sources: FilePath) -> None:
    if not is_workbook(path) and Path(path).suffix.lower() not in _DELIMITERS:
        raise InputError(f"--out {path} has an unknown ending. Name a .csv, .tsv or .xlsx file.")
    check_writable(path, inputs=sources)


def write_table(
    path: FilePath,
    columns: Sequence[Column],
    sheet: str,
    more_sheets: Callable[[Any, Any], None] | None = None,
) -> None:
    """In a workbook the columns fill `sheet`, and `more_sheets(book, header_format)` adds others."""
    if is_workbook(path) and len(columns[0].cells) > MOST_ROWS:
        raise InputError(f"There are more rows than the {MOST_ROWS:,} that Excel holds. Write a .csv file.")
    with replacing(path) as temporary:
        if not is_workbook(path):
            _write_delimited(temporary, _DELIMITERS[temporary.suffix.lower()], columns)
            return
        with new_workbook(temporary) as (book, header):
            columns_sheet(book, sheet, columns, header)
            if more_sheets:
                more_sheets(book, header)


def _write_delimited(path: Path, delimiter: str, columns: Sequence[Column]) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, delimiter=delimiter)
        writer.writerow(inert(column.name) for column in columns)
        writer.writerows(map(_written, row) for row in rows_of(columns))


def _written(cell: Any) -> Any:
    if type(cell) is str:
        return cell if _NEGATIVE(cell) else inert(cell)
    return str(cell).lower() if type(cell) is bool else cell
