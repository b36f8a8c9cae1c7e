"""A sales file's numbers, shares, controls and sold-out marks, and the count of rows that are left out."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from perishopt._base.arrays import Array, Flags
from perishopt._base.errors import InputError
from perishopt._io.columns.vocabulary import hints_at, terms
from perishopt._io.tables.cells import Cells
from perishopt._io.tables.names import squash
from perishopt._io.tables.numbers import has_percent_sign, is_number
from perishopt._io.tables.source import shown
from perishopt._io.tables.table import Table, parts_of
from perishopt._io.tables.values import read_switch

# Squares of anything larger would overflow, and no shop has such figures.
LARGEST = 1e30
_MOST_LEVELS = 30
_SOLD_OUT = frozenset(terms("words", "sold_out"))
_TIME_OF_DAY = re.compile(
    r"(?:.*[ T])?(?!00?:00)\d\d?(?:[:h]\d\d(?::\d\d)? ?(?:[ap]m|uhr)?|(?:\.\d\d)? ?(?:[ap]\.?m\.?|uhr))", re.I
).fullmatch


class Dropped:
    """Each row that is left out counts once, under the first reason found."""

    def __init__(self, table: Table) -> None:
        self.kept = np.ones(len(table), bool)
        # Rows that may have been sales but cannot be used, so their period is unknown and not empty.
        self.unusable = np.zeros(len(table), bool)
        self.reasons: list[dict[str, Any]] = []
        self._table = table

    def add(self, reason: str, rows: Any, *, is_no_sale: bool = False) -> None:
        marked = np.zeros_like(self.kept)
        marked[rows] = True
        marked &= self.kept
        if marked.any():
            entry = next((entry for entry in self.reasons if entry["reason"] == reason), None)
            if entry is None:
                self.reasons.append(
                    entry := {"reason": reason, "rows": 0, **self._place(int(marked.argmax()))}
                )
            entry["rows"] += int(marked.sum())
            self.kept &= ~marked
            self.unusable |= marked & (not is_no_sale)
        if not self.kept.any():
            counts = ", ".join(f"{entry['rows']:,} with {entry['reason']}" for entry in self.reasons)
            raise InputError(f"{self._table.source} has no usable row: {counts}. Check the columns named.")

    def _place(self, row: int) -> dict[str, Any]:
        place: dict[str, Any] = {"first_line": int(self._table.lines[row])}
        if len(parts := parts_of(self._table)) > 1:
            place["file"] = next(part.source for part, rows in parts if row < rows.stop)
        return place


def is_dash(cells: Cells) -> Flags:
    """An accountant's nothing, which may also mean not on offer."""
    return cells.among("-", "–", "—")


def usable_numbers(table: Table, column: str, what: str, dropped: Dropped, optional: Any = False) -> Array:
    """Rows without a usable number are dropped, but in the `optional` rows an empty cell is NaN."""
    read = table.numbers(column)
    dropped.add(f"a {what} that is not a number", list(read.problems))
    dropped.add(f"no {what}", np.isnan(read.values) & ~np.asarray(optional))
    dropped.add(f"an impossibly large {what}", abs(read.values) > LARGEST)
    return read.values


def read_shares(table: Table, column: str, notes: list[str]) -> Array:
    """8%, 0.08, and 8 in a column that is evidently in percent, are all 0.08."""
    values = table.numbers(column).values
    bare = np.isfinite(values) & ~table.column(column).map(has_percent_sign, bool)
    sizes = abs(values[bare & (values != 0)])
    if not sizes.size:
        return values
    if hints_at(table.find(column), "percent") or (sizes >= 1).mean() > 0.1:
        reading = "so 8 is 0.08."
        if (most := sizes.max()) < 1:
            reading = (
                f"as its name says, so its largest cell is {most:g}%. "
                f"If that means {100 * most:g}%, take the percent out of the name."
            )
        notes.append(f"{table.place_of(column)} was read in percent, {reading}")
        values[bare] /= 100
    return values


@dataclass(frozen=True)
class Control:
    """A regressor that --control names."""

    column: str
    # For a categorical one, the reference level and then those that each get a dummy variable.
    levels: tuple[str, ...] = ()

    def dummies(self, cells: Cells) -> dict[str, Array]:
        """NaN for a level that the sales never had."""
        codes = cells.map(lambda text: self.levels.index(text) if text in self.levels else None, float)
        return {
            f"{self.column}={level}": np.where(np.isnan(codes), np.nan, codes == code)
            for code, level in enumerate(self.levels[1:], start=1)
        }


def read_control(table: Table, column: str, notes: list[str]) -> tuple[Control, dict[str, Array]]:
    """Flags and numbers as they are, and words as dummy variables. NaN marks a bad cell."""
    rows, levels = table.column(column).distinct()
    switches = [read_switch(level) for level in levels[:_MOST_LEVELS]]
    # Letters such as S and T are categories unless they are one yes and one no.
    letters = {level.lower() for level in levels if len(level) == 1 and level.isalpha()}
    if None not in switches and (
        letters <= {"x", "y", "n"} or len({*map(read_switch, letters)}) == len(letters)
    ):
        if "" in levels:
            blank = (rows == levels.index("")).sum()
            notes.append(f"{table.place_of(column)} holds flags. Blank cells read as 0 or no: {blank:,}.")
        return Control(column), {column: table.column(column).map(read_switch, float)}
    read = table.numbers(column)
    if np.isfinite(read.values).sum() > len(read.problems):
        return Control(column), {column: np.where(abs(read.values) < LARGEST, read.values, np.nan)}
    if len(levels) > _MOST_LEVELS:
        raise InputError(
            f"{table.place_of(column)} has {len(levels):,} different texts. "
            f"A control holds numbers, or at most {_MOST_LEVELS} categories."
        )
    control = Control(column, tuple(sorted(levels, key=bool)))
    return control, control.dummies(table.column(column))


def read_sold_out(table: Table, column: str, dropped: Dropped, notes: list[str], seen: Any = True) -> Array:
    """The share of the day without stock. It is 1 for a flag, which does not say for how long.

    Where the column holds times, the longest among the `seen` rows is a whole day.
    """
    cells = table.column(column)
    marks, values = cells.map(_sold_out_mark, float), table.numbers(column).values
    values[~((values >= 0) & (values < LARGEST))] = np.nan
    unread = np.isnan(marks) & np.isnan(values) & dropped.kept
    if 2 * unread.sum() > ((marks > 0) | (values > 0)).sum() + 2:
        row = unread.argmax()
        raise InputError(
            f"{table.place_of(column)}, line {table.lines[row]}: {shown(cells[row])} "
            "does not say whether the item was sold out. Write 1 or 0, yes or no, or the share of the day."
        )
    dropped.add("an unreadable sold-out mark", unread)
    if hints_at(table.find(column), "in_stock") and _SOLD_OUT.isdisjoint(map(squash, cells.distinct()[1])):
        notes.append(
            f"{table.place_of(column)} is named for stock on hand, but --sold-out read yes, or any number "
            "above 0, as sold out. If it means the opposite, give a column that is 1 on sold-out days."
        )
    if (most := np.nan_to_num(values)[dropped.kept & seen].max(initial=0)) > 1:
        whole = max(most, 100) if hints_at(table.find(column), "percent") else most
        reading = f"was read as time out of stock, with {whole:g} as a whole day"
        table.routine_notes.append(f"{table.place_of(column)} {reading}.")
        values /= whole
    return np.nan_to_num(np.where(np.isnan(values), marks, np.minimum(values, 1)))


def unused_sold_out(table: Table, named: Collection[str]) -> list[str]:
    """A note on a column that probably marks sold-out days, which no flag names."""
    used = {table.find(column) for column in named}
    return [
        f"{table.place_of(name)} is not used, so sales on sold-out days count as the whole demand. "
        "If it marks such days, give it as --sold-out."
        for name in table.names
        if hints_at(name, "sold_out") and name not in used
    ][:1]


def _sold_out_mark(text: str) -> float | None:
    if (switch := read_switch(text)) is not None or is_number(text):
        return switch
    if (letters := squash(text)) in _SOLD_OUT or _TIME_OF_DAY(text):
        return 1.0
    return 0.0 if letters in terms("words", "in_stock") or not text.strip("0:") else None
