"""A table from a CSV file or workbook: its cells as written, and its columns as numbers."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from perishopt._errors import InputError, suggest
from perishopt._tables import numbers
from perishopt._tables.grid import Cells, Flags, Grid
from perishopt._tables.header import find_header, unique_names, units_below
from perishopt._tables.limits import MAX_TABLE_BYTES
from perishopt._tables.loading import load_grid
from perishopt._tables.names import KnownNames, normalise, squash
from perishopt._tables.options import DETECT, ReadOptions
from perishopt._tables.source import TABLE_ENDINGS, FilePath, read_bytes, shown
from perishopt._tables.values import is_comma_list, list_items

_TOTAL_LABELS = {
    "total",
    "totals",
    "grand_total",
    "sum",
    "summe",
    "gesamt",
    "totale",
    "totaal",
    "合计",
    "总计",
}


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
            values[self._typed[name]] = self.columns[name][self._typed[name]].astype(np.float64)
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
            read = [numbers.read_number(item, own_mark) for item in items[text]] if text else [float(cell)]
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
        header = self.headers[self.names.index(name)] or name
        raise numbers.ambiguity_error(
            f"{self.source}, line {self.lines[row]}, column {shown(header)}", doubtful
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


def _items(text: str) -> list[str]:
    try:
        return list_items(text, "") or [text]
    except InputError:  # reported for its row, as a cell that is no number
        return [text]


def read_table(path: FilePath, options: ReadOptions = DETECT, *, expected: Collection[str] = ()) -> Table:
    """Read a CSV, TSV or text file, or a workbook. `expected` names help to find the sheet and header."""
    known = KnownNames(expected)
    grid = load_grid(read_bytes(path, TABLE_ENDINGS, MAX_TABLE_BYTES), str(path), options, known)
    table = _below_header(grid, find_header(grid, options.header_row, known), options, known)
    if not len(table):
        raise InputError(f"{table.source} has column names but no rows below them. Add a row of data.")
    _drop_totals(table)
    return table


def _below_header(grid: Grid, header: int, options: ReadOptions, known: KnownNames) -> Table:
    units = units_below(grid, header)
    body = slice(header + (2 if units else 1), None)
    kept = [index for index, column in enumerate(grid.columns) if (column[header:] != "").any()]
    headers = [str(grid.columns[index][header]) for index in kept]
    if units:  # A percent sign stays with the name, so that 8 is never taken for the share 0.08.
        headers = [f"{text} (%)" if "%" in units[i] else text for i, text in zip(kept, headers, strict=True)]
    plain = [known.name_of(text) or f"column_{index + 1}" for index, text in zip(kept, headers, strict=True)]
    names = unique_names(plain)
    notes = list(grid.notes)
    if units:
        notes.append(f"{grid.source}, line {grid.lines[header + 1]}: skipped the row of units.")
    if header and options.header_row is None:
        notes.append(
            f"{grid.source}: took line {grid.lines[header]} as the column names and skipped what is above. "
            "For another line, give --header-row."
        )
    for name, count in Counter(plain).items():
        if count > 1 and name in known.names:
            raise InputError(
                f"{grid.source}, line {grid.lines[header]}: {count} columns are named {shown(name)}. "
                "Rename or remove all but one."
            )
        if count > 1:
            notes.append(f"{grid.source}: {count} columns are named {shown(name)}, so they were numbered.")
    return Table(
        grid.source,
        headers,
        names,
        {name: grid.columns[index][body] for name, index in zip(names, kept, strict=True)},
        grid.lines[body],
        notes,
        _overlong_rows(grid, header, body),
        {name: grid.typed[index][body] for name, index in zip(names, kept, strict=True)}
        if grid.typed
        else {},
        options.decimal,
        grid.default_decimal,
    )


def _overlong_rows(grid: Grid, header: int, body: slice) -> dict[int, str]:
    widths = grid.widths[body]
    if grid.delimiter is None or not widths.size:
        return {}
    # Empty cells at the end are harmless when most rows have them. In one row they hint at a shift.
    overlong = widths > max(grid.widths[header], np.median(widths))
    for column in grid.columns[grid.widths[header] :]:
        overlong |= column[body] != ""
    problem = (
        f"The row has more cells than the header's {grid.widths[header]}. "
        f"Put quotes around any value that contains {grid.delimiter!r}, or name every column."
    )
    return dict.fromkeys(np.flatnonzero(overlong).tolist(), problem)


def _drop_totals(table: Table) -> None:
    """Remove a last row that is labelled as a total and adds up. An item may really be called Total."""
    last = {name: str(cells[-1]) for name, cells in table.columns.items()}
    label = next(text for text in last.values() if text)
    if len(table) < 3 or normalise(label) not in _TOTAL_LABELS:
        return
    place = f"{table.source}, line {table.lines[-1]}"
    if not any(_ends_in_its_sum(table, name) for name, text in last.items() if numbers.is_number(text)):
        table.notes.append(f"{place}: {shown(label)} was read as data. If it is a row of totals, remove it.")
        return
    table.notes.append(f"{place}: skipped the row of totals.")
    table.row_problems.pop(len(table) - 1, None)
    table.columns = {name: cells[:-1] for name, cells in table.columns.items()}
    table._typed = {name: flags[:-1] for name, flags in table._typed.items()}
    table.lines = table.lines[:-1]


def _ends_in_its_sum(table: Table, name: str) -> bool:
    try:
        values = table.numbers(name).values
    except InputError:
        return False
    return values[-1] != 0 and math.isclose(np.nansum(values[:-1]), values[-1], rel_tol=1e-4)
