"""A sales file's numbers, shares and controls, and the count of rows that are left out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from perishopt._base.arrays import Array, Flags
from perishopt._base.errors import InputError
from perishopt._io.columns.vocabulary import hints_at
from perishopt._io.tables.cells import Cells
from perishopt._io.tables.table import Table, parts_of
from perishopt._io.tables.values import read_switch

# Squares of anything larger would overflow, and no shop has such figures.
LARGEST = 1e30
_MOST_LEVELS = 30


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

    def notes(self) -> list[str]:
        return [
            f"{entry.get('file', self._table.source)}: rows left out for {entry['reason']}: "
            f"{entry['rows']:,}, the first on line {entry['first_line']}."
            for entry in self.reasons
        ]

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
    bare = np.isfinite(values) & ~table.percentages(column)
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
