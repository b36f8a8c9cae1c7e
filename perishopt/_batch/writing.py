"""Writes a plan as CSV, TSV or xlsx, whole or not at all."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from perishopt._batch.columns import Column, rows_of
from perishopt._batch.workbook import refuse_past_excel, write_workbook
from perishopt._catalogue.plan import Summary
from perishopt._errors import InputError
from perishopt._files.cells import inert
from perishopt._files.table import Table
from perishopt._files.writing import check_writable, replacing

DELIMITERS = {".csv": ",", ".tsv": "\t"}
_NEGATIVE = re.compile(r"-[0-9]+(?:\.[0-9]+)?").fullmatch


def check_destination(path: str, source: str) -> None:
    if _ending(path) not in (*DELIMITERS, ".xlsx"):
        raise InputError(f"--out {path} has an unknown ending. Name a .csv, .tsv or .xlsx file.")
    check_writable(path, inputs=[source])


def check_fits(path: str, table: Table) -> None:
    if _ending(path) == ".xlsx":
        refuse_past_excel(table)


def write_plan(path: str, columns: Sequence[Column], summary: Summary) -> None:
    with replacing(path) as temporary:
        if _ending(path) == ".xlsx":
            write_workbook(temporary, columns, summary)
        else:
            header = [inert(column.name) for column in columns]
            write_delimited(temporary, DELIMITERS[_ending(path)], header, columns)


def write_delimited(path: Path, delimiter: str, header: Sequence[str], columns: Sequence[Column]) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, delimiter=delimiter)
        writer.writerow(header)
        writer.writerows(map(written, row) for row in rows_of(columns))


def written(cell: Any) -> Any:
    if type(cell) is str:
        return cell if _NEGATIVE(cell) else inert(cell)
    return str(cell).lower() if type(cell) is bool else cell


def _ending(path: str) -> str:
    return Path(path).suffix.lower()
