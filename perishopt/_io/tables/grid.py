"""The filled rows of a text file or sheet, before any header is known."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Flags
from perishopt._base.errors import InputError
from perishopt._io.tables import limits
from perishopt._io.tables.cells import Cells, is_blank, trimmed
from perishopt._io.tables.source import empty_error

HEAD_ROWS = 100
BLOCK_ROWS = 500


@dataclass
class Grid:
    source: str
    columns: list[Cells]
    lines: NDArray[np.int64]
    # How many cells each row had before it was padded.
    widths: NDArray[np.int64]
    # None for a sheet.
    delimiter: str | None
    notes: list[str] = field(default_factory=list)
    is_encoding_guessed: bool = False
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
        self._blocks: list[list[Cells]] = []
        self._typed: list[Flags] = []
        self._lines: list[NDArray[np.int64]] = []
        self._widths: list[NDArray[np.int64]] = []

    def add(self, rows: list[list[str]], lines: Sequence[int], typed: Flags | None = None) -> None:
        kept = [index for index, row in enumerate(rows) if not is_blank(row)]
        if not kept:
            return
        rows = [rows[index] for index in kept]
        widths = np.fromiter(map(len, rows), np.int64, len(rows))
        if widths.max() > limits.MAX_COLUMNS:
            # Spreadsheets export thousands of empty cells when whole rows are formatted.
            width = max(index + 1 for row in rows for index, cell in enumerate(row) if cell)
            limits.refuse_past(limits.MAX_COLUMNS, width, "columns", self._source)
            rows = [row[:width] for row in rows]
        columns = list(zip_longest(*rows, fillvalue=""))
        while not any(columns[-1]):
            columns.pop()
        self.add_columns([Cells.of(trimmed(texts)) for texts in columns], np.array(lines)[kept], widths)
        if typed is not None:
            self._typed.append(typed[kept])

    def add_columns(self, columns: list[Cells], lines: NDArray[np.int64], widths: NDArray[np.int64]) -> None:
        """A block of rows that are trimmed, and of which none is blank."""
        limits.refuse_past(limits.MAX_CELLS, self._most_rows * len(columns), "cells or more", self._source)
        self._blocks.append(columns)
        self._lines.append(lines)
        self._widths.append(widths)

    def finish(self) -> Grid:
        if not self._blocks:
            raise empty_error(self._source)
        columns, blocks = [], list(zip(self._blocks, map(len, self._lines), strict=True))
        while any(self._blocks):  # one at a time, which frees its blocks
            columns.append(Cells.joined([left.pop(0) if left else Cells.blank(n) for left, n in blocks]))
        for cells, typed in zip(columns, np.concatenate(self._typed).T if self._typed else (), strict=False):
            cells.typed = typed
        lines, widths = np.concatenate(self._lines), np.concatenate(self._widths)
        return Grid(self._source, columns, lines, widths, self._delimiter)
