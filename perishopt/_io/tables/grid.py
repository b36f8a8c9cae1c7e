"""The filled rows of a text file or sheet, before any header is known."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perishopt._base.errors import InputError
from perishopt._io.tables import limits
from perishopt._io.tables.source import empty_error

# NumPy's variable-width strings take 16 bytes for a short cell, a quarter of what Python's do.
TEXT = np.dtypes.StringDType()
Cells = NDArray[Any]
Flags = NDArray[np.bool_]
HEAD_ROWS = 100
BLOCK_ROWS = 500
_BLANKS = " \t\r\n\x0b\x0c\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"


@dataclass
class Grid:
    source: str
    columns: list[Cells]
    lines: NDArray[np.int64]
    # How many cells each row had before it was padded.
    widths: NDArray[np.int64]
    # None for a sheet.
    delimiter: str | None
    # For a sheet, the cells that hold true numbers. Their text always has a decimal point.
    typed: list[Flags] | None = None
    notes: list[str] = field(default_factory=list)
    is_encoding_guessed: bool = field(default=False, kw_only=True)
    # Whether the format itself says that the first row holds the column names.
    has_header: bool = False

    def head(self, count: int = HEAD_ROWS) -> list[list[str]]:
        return [list(row) for row in zip(*(column[:count].tolist() for column in self.columns), strict=True)]

    def row_at_line(self, line: int) -> int:
        rows = np.flatnonzero(self.lines == line)
        if not rows.size:
            raise InputError(
                f"{self.source} has nothing on line {line}. Give --header-row the line of the column names."
            )
        return int(rows[0])

    @property
    def default_decimal(self) -> str | None:
        """Programs that write decimal commas do not also separate cells with them."""
        return "." if self.delimiter == "," else None


class GridBuilder:
    """Takes rows a block at a time, so that a large file never exists as Python strings."""

    def __init__(self, source: str, delimiter: str | None, most_rows: int) -> None:
        self._source = source
        self._delimiter = delimiter
        self._most_rows = most_rows
        self._columns: list[Cells] = []
        self._typed: list[Flags] = []
        self._lines: list[NDArray[np.int64]] = []
        self._widths: list[NDArray[np.int64]] = []
        self._row_count = 0

    def add(self, rows: list[list[str]], lines: Sequence[int], typed: Flags | None = None) -> None:
        kept = [index for index, row in enumerate(rows) if "".join(row).strip(_BLANKS)]
        if not kept:
            return
        rows = [rows[index] for index in kept]
        widths = np.fromiter(map(len, rows), np.int64, len(rows))
        if widths.max() > limits.MAX_COLUMNS:
            # Spreadsheets export thousands of empty cells when whole rows are formatted.
            width = max(index + 1 for row in rows for index, cell in enumerate(row) if cell)
            limits.refuse_past(limits.MAX_COLUMNS, width, "columns", self._source)
            rows = [row[:width] for row in rows]
        start, self._row_count = self._row_count, self._row_count + len(rows)
        for index, cells in enumerate(zip_longest(*rows, fillvalue="")):
            if any(cells):
                self._column(index)[start : self._row_count] = trimmed(cells)
        self._lines.append(np.array(lines, np.int64)[kept])
        self._widths.append(widths)
        if typed is not None:
            self._typed.append(typed[kept])

    def _column(self, index: int) -> Cells:
        while len(self._columns) <= index:
            limits.refuse_past(limits.MAX_CELLS, self._most_rows * (index + 1), "cells or more", self._source)
            self._columns.append(np.zeros(self._most_rows, TEXT))
        return self._columns[index]

    def finish(self) -> Grid:
        if not self._row_count:
            raise empty_error(self._source)
        columns = [column[: self._row_count] for column in self._columns]
        typed = list(np.concatenate(self._typed).T[: len(columns)]) if self._typed else None
        lines, widths = np.concatenate(self._lines), np.concatenate(self._widths)
        return Grid(self._source, columns, lines, widths, self._delimiter, typed)


def trimmed(cells: Sequence[str]) -> Sequence[str]:
    joined = "".join(cells)
    return [cell.strip(_BLANKS) for cell in cells] if any(blank in joined for blank in _BLANKS) else cells
