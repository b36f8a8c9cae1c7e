"""A sheet of the old Excel format. xlrd reads it, as calamine reports neither its formats nor its errors."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from perishopt._io.tables.workbooks.cells import Range, Row, as_formatted, changes_meaning, is_on_calendar


class OldBook:
    def __init__(self, content: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        formats = self._book.format_map
        self._patterns = {
            index: pattern
            for index, style in enumerate(self._book.xf_list)
            if style.format_key in formats
            and changes_meaning(pattern := formats[style.format_key].format_str or "")
        }

    def size(self, name: str) -> tuple[int, int]:
        sheet = self._book.sheet_by_name(name)
        return sheet.nrows, sheet.ncols

    def merged(self, name: str) -> list[Range]:
        ranges = self._book.sheet_by_name(name).merged_cells
        return [((top, left), (below - 1, beyond - 1)) for top, below, left, beyond in ranges]

    def rows(self, name: str) -> Iterator[Row]:
        sheet = self._book.sheet_by_name(name)
        for cells in sheet.get_rows():
            yield [*map(self._value, cells), *[""] * (sheet.ncols - len(cells))]

    def _value(self, cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.xf_index in self._patterns:
            return as_formatted(cell.value, self._patterns[cell.xf_index]) or cell.value
        if cell.ctype == xlrd.XL_CELL_DATE and is_on_calendar(cell.value):
            moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
            return moment.time() if 0 <= cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
