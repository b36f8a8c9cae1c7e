"""The --control columns, read alike in the sales and the calendar."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array
from perishopt._io.sales.columns import LARGEST, control_numbers, distinct_cells
from perishopt._io.tables.switches import read_switch
from perishopt._io.tables.table import Table

Grid = NDArray[np.float32]


@dataclass(frozen=True)
class Control:
    column: str
    # For a column of words, the usual one and then those that each get an indicator.
    levels: tuple[str, ...] = ()

    def indicators(self, table: Table, column: str) -> dict[str, Array]:
        """NaN for a word that the sales never had."""
        rows, words = distinct_cells(table, column)
        return {
            f"{self.column}={level}": np.array(
                [word == level if word in self.levels else np.nan for word in words], float
            )[rows]
            for level in self.levels[1:]
        }

    def planned(self, table: Table, column: str) -> dict[str, Array]:
        """From a calendar, where an empty cell plans nothing."""
        rows, texts = distinct_cells(table, column)
        if self.levels:
            found = self.indicators(table, column)
        else:
            numbers, switches = table.numbers(column).values, np.array(list(map(read_switch, texts)), float)
            found = {self.column: np.where(abs(numbers) < LARGEST, numbers, switches[rows])}
        return {name: np.where(table.columns[column] == "", np.nan, values) for name, values in found.items()}


def read_control(table: Table, column: str, notes: list[str]) -> tuple[Control, dict[str, Array]]:
    """From the sales. A bad cell is NaN, and its row still counts."""
    if (numbers := control_numbers(table, column, notes)) is not None:
        if unread := (~(abs(numbers) < LARGEST)).sum():
            notes.append(
                f"Rows with no number for the control {column}, whose sales still count: {unread:,}."
            )
        return Control(column), {column: np.where(abs(numbers) < LARGEST, numbers, np.nan)}
    control = Control(column, tuple(sorted(distinct_cells(table, column)[1], key=bool)))
    return control, control.indicators(table, column)


def as_planned(seen: Grid) -> Grid:
    """A control of the sales as a calendar would have had it, with one row if it is the whole shop's.

    No day stays empty for want of a sale, since a backtest would then know of that beforehand.
    """
    low, high = np.fmin.reduce(seen), np.fmax.reduce(seen)
    is_flag = bool((np.isnan(seen) | (seen == 0) | (seen == 1)).all())
    planned = high[None] if np.array_equal(low, high, equal_nan=True) else seen
    if is_flag:
        return np.nan_to_num(planned)
    latest = np.maximum.accumulate(np.isfinite(planned) * np.arange(planned.shape[1]), axis=1)
    return np.take_along_axis(planned, latest, axis=1)
