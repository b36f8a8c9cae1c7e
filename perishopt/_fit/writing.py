"""Writes a fitted catalogue with the cells of a plan, whole or not at all."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from perishopt._batch.columns import Column, rows_of
from perishopt._batch.workbook import MOST_ROWS, plan_sheet
from perishopt._batch.writing import DELIMITERS, written
from perishopt._errors import InputError
from perishopt._files.writing import replacing


def write_catalogue(path: str, columns: Sequence[Column]) -> None:
    delimiter = DELIMITERS.get(Path(path).suffix.lower())
    content = _delimited(columns, delimiter) if delimiter else _workbook(columns)
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def _delimited(columns: Sequence[Column], delimiter: str) -> bytes:
    text = io.StringIO()
    rows = [[column.name for column in columns], *rows_of(columns)]
    csv.writer(text, delimiter=delimiter).writerows(map(written, row) for row in rows)
    return text.getvalue().encode(errors="replace")


def _workbook(columns: Sequence[Column]) -> bytes:
    from xlsxwriter import Workbook

    if len(columns[0].cells) > MOST_ROWS:
        raise InputError(f"There are more items than the {MOST_ROWS:,} rows Excel holds. Write a .csv file.")
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        plan_sheet(book.add_worksheet("Items"), columns, book.add_format({"bold": True}))
    return content.getvalue()
