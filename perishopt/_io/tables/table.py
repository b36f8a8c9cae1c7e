"""A table from a CSV file or workbook: its cells as written, and its columns as numbers."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Flags
from perishopt._base.errors import InputError, suggest
from perishopt._io.columns.vocabulary import ranked
from perishopt._io.tables import numbers
from perishopt._io.tables.cells import Cells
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
    # By normalised name, in the order of `headers`. Cells are trimmed, and '' when empty.
    columns: dict[str, Cells]
    # Each row's line in the file or row in the sheet, counted from 1.
    lines: NDArray[np.int64]
    notes: list[str] = field(default_factory=list)
    # Unlike `notes`, these only tell how it was read, and ask nothing of anybody.
    routine_notes: list[str] = field(default_factory=list)
    # Rows whose cells may have slipped into the wrong columns. No number is read from them.
    row_problems: dict[int, str] = field(default_factory=dict)
    # The mark that --decimal gives, and the one to take where the cells show none.
    given_decimal: str | None = None
    usual_decimal: str | None = None
    is_encoding_guessed: bool = False

    @property
    def names(self) -> list[str]:
        return list(self.columns)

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
        )

    def renamed(self, names: dict[str, str]) -> "Table":
        """The table with some columns under new names. Their headers stay as written."""
        return replace(self, columns={names.get(name, name): cells for name, cells in self.columns.items()})

    def called(self, terms: Iterable[str]) -> list[str]:
        """The columns whose header is one of the vocabulary's terms, the surest first."""
        return ranked(zip(self.columns, self.headers, strict=True), terms)

    def place_of(self, column: str) -> str:
        return f"{self.source}, column {shown(self.header_of(column))}"

    def column(self, wanted: str) -> Cells:
        return self.columns[self.find(wanted)]

    def cells(self, column: str) -> list[str]:
        return self.column(column).tolist()

    def numbers(self, column: str) -> NumberColumn:
        """The column as numbers. Raises InputError only when the decimal mark is in doubt."""
        name = self.find(column)
        codes, texts = self._written(name).distinct()
        mark = self._decimal(name, texts, np.bincount(codes).tolist())
        read = np.array(numbers.read_numbers(texts, mark), np.float64)  # None becomes NaN
        unread = [code for code in np.flatnonzero(np.isnan(read)).tolist() if texts[code]]
        reasons = {code: numbers.why_not_a_number(texts[code], mark) for code in unread}
        values, problems = read[codes], spread_problems(reasons, codes)
        if (typed := self.columns[name].typed) is not None:
            values[typed] = _true_numbers(self.columns[name][typed].array())
        values[list(self.row_problems)] = np.nan
        return NumberColumn(values, problems | self.row_problems)

    def percentages(self, column: str) -> Flags:
        """The rows whose cell has a percent sign."""
        return self.column(column).map(numbers.has_percent_sign, bool)

    def number_lists(self, column: str) -> tuple[list[list[float] | None], dict[int, str]]:
        """A column of lists such as 0|300|550, None where empty or bad, and the problem of each bad row."""
        name = self.find(column)
        codes, texts = self._written(name).distinct()
        items = {text: _items(text) for text in texts if text}
        pointed = set(filter(is_comma_list, items))
        counts = Counter(item for text in items if text not in pointed for item in items[text])
        mark = self._decimal(name, counts, counts.values())
        lists, reasons = np.full(len(texts), None), {}
        for code, text in enumerate(texts):
            own_mark = "." if text in pointed else mark
            read = [numbers.read_number(item, own_mark) for item in items.get(text, ())]
            if None in read:
                reasons[code] = numbers.why_not_a_number(items[text][read.index(None)], own_mark)
            elif read:
                lists[code] = read
        lists, cells = lists[codes], self.columns[name]
        for row in () if cells.typed is None else np.flatnonzero(cells.typed):
            lists[row] = [_true_number(cells[row])]
        lists[list(self.row_problems)] = None
        return lists.tolist(), spread_problems(reasons, codes) | self.row_problems

    def _written(self, name: str) -> Cells:
        """The column's texts, with a sheet's true numbers blanked, as they follow no decimal convention."""
        cells = self.columns[name]
        return cells if cells.typed is None else cells.where(~cells.typed, Cells.blank(len(cells)))

    def _decimal(self, name: str, texts: Collection[str], counts: Iterable[int]) -> str:
        """A column's own evidence comes first, since another column may come from another program."""
        if self.given_decimal:
            return self.given_decimal
        votes = numbers.decimal_votes(zip(texts, counts, strict=True))
        if mark := numbers.settled_mark(votes, None):
            return mark
        doubtful = numbers.first_ambiguous(texts)
        if doubtful is None:
            return numbers.leading_mark(votes)
        if not votes and (mark := numbers.settled_mark(self._file_votes, self.usual_decimal)):
            return mark
        row = next(row for row, text in enumerate(self._written(name).tolist()) if doubtful in _items(text))
        raise numbers.ambiguity_error(
            f"{self.source}, line {self.lines[row]}, column {shown(self.header_of(name))}", doubtful
        )

    @cached_property
    def _file_votes(self) -> Counter[str]:
        votes: Counter[str] = Counter()
        for name in self.names:
            counts: Counter[str] = Counter()
            codes, texts = self._written(name).distinct()
            for text, count in zip(texts, np.bincount(codes).tolist(), strict=True):
                if "." in text or "," in text:
                    for item in text.split("|"):
                        counts[item.strip()] += count
            votes += numbers.decimal_votes(counts.items())
        return votes


def spread_problems(problems: dict[int, str], sources: NDArray[Any]) -> dict[int, str]:
    """Each row has the problem of its source, such as the text or the row that it was made from."""
    rows = np.flatnonzero(np.isin(sources, list(problems))).tolist() if problems else []
    return {row: problems[source] for row, source in zip(rows, sources[rows].tolist(), strict=True)}


def _true_number(text: str) -> float:
    return float(text.replace("%", "e-2"))


def _true_numbers(cells: NDArray[Any]) -> NDArray[np.float64]:
    if np.strings.endswith(cells, "%").any():
        return np.array([_true_number(text) for text in cells.tolist()])
    return cells.astype(np.float64)


def _items(text: str) -> list[str]:
    try:
        return list_items(text, "") or [text]
    except InputError:  # reported for its row, as a cell that is no number
        return [text]


@dataclass(eq=False, kw_only=True)
class _Stack(Table):
    """Numbers are read from the parts, each with its own decimal mark."""

    # Each table with its own name for each of the stack's columns that it has.
    parts: list[tuple[Table, dict[str, str]]]

    def numbers(self, column: str) -> NumberColumn:
        name, start = self.find(column), 0
        values, problems = np.full(len(self), np.nan), dict[int, str]()
        for part, own_names in self.parts:
            if name in own_names:
                read = part.numbers(own_names[name])
                values[start : start + len(part)] = read.values
                problems |= {start + row: problem for row, problem in read.problems.items()}
            start += len(part)
        return NumberColumn(values, problems)

    def take(self, kept: Flags) -> Table:
        return stacked([part.take(kept[rows]) for part, rows in parts_of(self)])


def parts_of(table: Table) -> list[tuple[Table, slice]]:
    """The tables that were stacked, each with its rows in the whole. Any other table is its own one part."""
    parts = [part for part, _ in table.parts] if isinstance(table, _Stack) else [table]
    ends = np.cumsum([len(part) for part in parts]).tolist()
    return [(part, slice(end - len(part), end)) for part, end in zip(parts, ends, strict=True)]


def stacked(tables: Sequence[Table]) -> Table:
    """As one, matched by their column names. A column that some of them lack is empty in their rows."""
    if len(tables) == 1:
        return tables[0]
    names: dict[str, str] = {}
    headers: dict[str, str] = {}
    parts, problems, start = [], dict[int, str](), 0
    for table in tables:
        own_names: dict[str, str] = {}
        for own, header in zip(table.names, table.headers, strict=True):
            name = names.setdefault(own if own.startswith("(") else squash(own), own)
            name = own if name in own_names else name
            own_names[name] = own
            headers.setdefault(name, header)
        parts.append((table, own_names))
        problems |= {start + row: problem for row, problem in table.row_problems.items()}
        start += len(table)
    columns = {
        name: Cells.joined([t.columns[own[name]] if name in own else Cells.blank(len(t)) for t, own in parts])
        for name in headers
    }
    others = tables[1].source if len(tables) == 2 else f"{len(tables) - 1} more files"
    source = f"{tables[0].source} and {others}"
    lines = np.concatenate([table.lines for table in tables])
    notes = [note for table in tables for note in table.notes]
    routine = [note for table in tables for note in table.routine_notes]
    return _Stack(source, [*headers.values()], columns, lines, notes, routine, problems, parts=parts)
