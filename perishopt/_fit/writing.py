"""Writes a fitted catalogue with the cells of a plan, whole or not at all."""

import io
from collections.abc import Sequence
from pathlib import Path

from perishopt._batch.columns import Column
from perishopt._batch.workbook import MOST_ROWS, plan_sheet
from perishopt._batch.writing import DELIMITERS, write_delimited, written
from perishopt._errors import InputError
from perishopt._files.writing import replacing


def write_catalogue(path: str, columns: Sequence[Column]) -> None:
    delimiter = DELIMITERS.get(Path(path).suffix.lower())
    with replacing(path) as temporary:
        if delimiter:
            write_delimited(temporary, delimiter, [written(column.name) for column in columns], columns)
        else:
            temporary.write_bytes(_workbook(columns))


def _workbook(columns: Sequence[Column]) -> bytes:
    from xlsxwriter import Workbook

    if len(columns[0].cells) > MOST_ROWS:
        raise InputError(f"There are more items than the {MOST_ROWS:,} rows Excel holds. Write a .csv file.")
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        plan_sheet(book.add_worksheet("Items"), columns, book.add_format({"bold": True}))
    return content.getvalue()
