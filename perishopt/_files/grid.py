"""The filled rows of a text file or sheet, before any header is known."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perishopt._errors import InputError
from perishopt._files import limits
from perishopt._files.source import empty_error

# NumPy's variable-width strings take 16 bytes for a short cell, a quarter of what Python's do.
TEXT = np.dtypes.StringDType()
Cells = NDArray[Any]
Flags = NDArray[np.bool_]
HEAD_ROWS = 100
BLOCK_ROWS = 2_000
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

    def __init__(self, source: str, delimiter: str | None) -> None:
        self._source = source
        self._delimiter = delimiter
        self._columns: list[list[Cells]] = []
        self._typed: list[Flags] = []
        self._lines: list[NDArray[np.int64]] = []
        self._widths: list[NDArray[np.int64]] = []
        self._row_count = 0

    def add(self, rows: list[list[str]], lines: Sequence[int], typed: Flags | None = None) -> None:
        if not rows:
            return
        widths = np.fromiter(map(len, rows), np.int64, len(rows))
        width = int(widths.max())
        if width > limits.MAX_COLUMNS:
            # Spreadsheets export thousands of empty cells when whole rows are formatted.
            width = max(max((i + 1 for i, cell in enumerate(row) if cell), default=0) for row in rows)
            limits.refuse_past(limits.MAX_COLUMNS, width, "columns", self._source)
        if (widths != width).any():
            rows = [row[:width] + [""] * (width - len(row)) for row in rows]
        block = np.strings.strip(np.array(rows, dtype=TEXT), _BLANKS)
        filled = block != ""
        kept = filled.any(axis=1)
        if not kept.any():
            return
        if not kept.all():
            block = block[kept]
        width = int(np.flatnonzero(filled.any(axis=0))[-1]) + 1
        self._row_count += len(block)
        cell_count = self._row_count * max(width, len(self._columns))
        limits.refuse_past(limits.MAX_CELLS, cell_count, "cells or more", self._source)
        while len(self._columns) < width:
            self._columns.append([np.zeros(self._row_count - len(block), TEXT)])
        for index, parts in enumerate(self._columns):
            parts.append(block[:, index].copy() if index < width else np.zeros(len(block), TEXT))
        self._lines.append(np.array(lines, np.int64)[kept])
        self._widths.append(widths[kept])
        if typed is not None:
            self._typed.append(typed[kept])

    def finish(self) -> Grid:
        if not self._row_count:
            raise empty_error(self._source)
        columns = []
        while self._columns:
            columns.append(np.concatenate(self._columns.pop(0)))
        typed = list(np.concatenate(self._typed).T[: len(columns)]) if self._typed else None
        lines, widths = np.concatenate(self._lines), np.concatenate(self._widths)
        return Grid(self._source, columns, lines, widths, self._delimiter, typed)
