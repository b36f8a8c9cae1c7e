"""A table from a CSV file or workbook: its cells as written, and its columns as numbers."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from perishopt._base.errors import InputError, suggest
from perishopt._io.tables import numbers
from perishopt._io.tables.grid import Cells, Flags
from perishopt._io.tables.names import normalise, squash
from perishopt._io.tables.source import shown
from perishopt._io.tables.values import is_comma_list, list_items


@dataclass(frozen=True)
class NumberColumn:
    # NaN where the cell is empty or has a problem.
    values: NDArray[np.float64]
    # A sentence or two for each row whose cell is filled but cannot be used.
    problems: dict[int, str]


@dataclass(eq=False)
class Table:
    """Rows are counted from 0 below the header. Empty rows, and empty columns with no header, are gone."""

    source: str
    headers: list[str]
    # Normalised and unique, in the order of `headers`.
    names: list[str]
    # The trimmed text of each cell by column name, '' when empty.
    columns: dict[str, Cells]
    # Each row's line in the file or row in the sheet, counted from 1.
    lines: NDArray[np.int64]
    notes: list[str]
    # Rows whose cells may have slipped into the wrong columns. No number is read from them.
    row_problems: dict[int, str]
    _typed: dict[str, Flags] = field(repr=False)
    _given_decimal: str | None
    _default_decimal: str | None
    # Unlike `notes`, these only tell how it was read, and ask nothing of anybody.
    routine_notes: list[str] = field(default_factory=list, kw_only=True)
    is_encoding_guessed: bool = field(default=False, kw_only=True)

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, wanted: str) -> str:
        """The name of the column that a user means, in whatever case or spacing they typed it."""
        if wanted in self.columns:
            return wanted
        pairs = list(zip(self.names, self.headers, strict=True))
        found = [name for name, header in pairs if header == wanted] or [
            name for name, header in pairs if squash(wanted) in (squash(name), squash(header) or None)
        ]
        if len(found) > 1:
            raise InputError(
                f"{self.source} has {len(found)} columns named {shown(wanted)}. Rename or remove all but one."
            )
        if not found:
            raise InputError(
                f"{self.source} has no column {shown(wanted)}. {suggest(normalise(wanted), self.names)}"
            )
        return found[0]

    def has(self, column: str) -> bool:
        spellings = {squash(text) for text in (*self.names, *self.headers)} - {""}
        return column in self.columns or column in self.headers or squash(column) in spellings

    def header_of(self, column: str) -> str:
        name = self.find(column)
        return self.headers[self.names.index(name)] or name

    def take(self, kept: Flags) -> "Table":
        """The table with only these rows."""
        position = kept.cumsum() - 1
        return replace(
            self,
            columns={name: cells[kept] for name, cells in self.columns.items()},
            lines=self.lines[kept],
            row_problems={int(position[row]): text for row, text in self.row_problems.items() if kept[row]},
            _typed={name: flags[kept] for name, flags in self._typed.items()},
        )

    def renamed(self, names: dict[str, str]) -> "Table":
        """The table with some columns under new names. Their headers stay as written."""
        return replace(
            self,
            names=[names.get(name, name) for name in self.names],
            columns={names.get(name, name): cells for name, cells in self.columns.items()},
            _typed={names.get(name, name): flags for name, flags in self._typed.items()},
        )

    def with_usual_decimal(self, mark: str | None) -> "Table":
        """The table with the mark to take where neither its cells nor its form show one."""
        return replace(self, _default_decimal=self._default_decimal or mark)

    def cells(self, column: str) -> list[str]:
        return self.columns[self.find(column)].tolist()

    def numbers(self, column: str) -> NumberColumn:
        """The column as numbers. Raises InputError only when the decimal mark is in doubt."""
        name = self.find(column)
        texts = self._written(name)
        counts = Counter(texts)
        mark = self._decimal(name, counts)
        readings = {text: numbers.read_number(text, mark) for text in counts}
        values = np.array([readings[text] for text in texts], np.float64)  # None becomes NaN
        reasons = {
            text: numbers.why_not_a_number(text, mark)
            for text, number in readings.items()
            if text and number is None
        }
        problems = (
            {row: reasons[text] for row, text in enumerate(texts) if text in reasons} if reasons else {}
        )
        if name in self._typed:
            values[self._typed[name]] = _true_numbers(self.columns[name][self._typed[name]])
        values[list(self.row_problems)] = np.nan
        return NumberColumn(values, problems | self.row_problems)

    def number_lists(self, column: str) -> tuple[list[list[float] | None], dict[int, str]]:
        """A column of lists such as 0|300|550, None where empty or bad, and the problem of each bad row."""
        name = self.find(column)
        texts = self._written(name)
        items = {text: _items(text) for text in dict.fromkeys(texts) if text}
        pointed = set(filter(is_comma_list, items))
        mark = self._decimal(
            name, Counter(item for text in items if text not in pointed for item in items[text])
        )
        lists: list[list[float] | None] = [None] * len(self)
        problems = dict(self.row_problems)
        for row, (text, cell) in enumerate(zip(texts, self.cells(name), strict=True)):
            if not cell or row in problems:
                continue
            read: list[float | None]
            own_mark = "." if text in pointed else mark
            read = (
                [numbers.read_number(item, own_mark) for item in items[text]]
                if text
                else [_true_number(cell)]
            )
            if None in read:
                problems[row] = numbers.why_not_a_number(items[text][read.index(None)], own_mark)
            else:
                lists[row] = [number for number in read if number is not None]
        return lists, problems

    def _written(self, name: str) -> list[str]:
        """The column's texts, with a sheet's true numbers blanked, as they follow no decimal convention."""
        cells = self.columns[name]
        return (np.where(self._typed[name], "", cells) if name in self._typed else cells).tolist()

    def _decimal(self, name: str, counts: Counter[str]) -> str:
        """A column's own evidence comes first, since another column may come from another program."""
        if self._given_decimal:
            return self._given_decimal
        votes = numbers.decimal_votes(counts)
        if mark := numbers.settled_mark(votes, None):
            return mark
        doubtful = numbers.first_ambiguous(counts)
        if doubtful is None:
            return numbers.leading_mark(votes)
        if not votes and (mark := numbers.settled_mark(self._file_votes, self._default_decimal)):
            return mark
        row = next(row for row, text in enumerate(self._written(name)) if doubtful in _items(text))
        raise numbers.ambiguity_error(
            f"{self.source}, line {self.lines[row]}, column {shown(self.header_of(name))}", doubtful
        )

    @cached_property
    def _file_votes(self) -> Counter[str]:
        votes: Counter[str] = Counter()
        for name in self.names:
            counts: Counter[str] = Counter()
            for text, count in Counter(self._written(name)).items():
                if "." in text or "," in text:
                    for item in text.split("|"):
                        counts[item.strip()] += count
            votes += numbers.decimal_votes(counts)
        return votes


def _true_number(text: str) -> float:
    return float(text.replace("%", "e-2"))


def _true_numbers(cells: Cells) -> NDArray[np.float64]:
    if np.strings.endswith(cells, "%").any():
        return np.array([_true_number(text) for text in cells.tolist()])
    return cells.astype(np.float64)


def _items(text: str) -> list[str]:
    try:
        return list_items(text, "") or [text]
    except InputError:  # reported for its row, as a cell that is no number
        return [text]
