"""Sales and plans as tables of items (rows) by days (columns). Days count from 1970."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Flags


@dataclass(frozen=True)
class Daily:
    first: int
    # NaN where nothing is known: before an item's first row, and on a day whose rows were unusable.
    sold: Array
    # The share of the day without stock, or 1 for a flag.
    sold_out: NDArray[np.float32] | None = None
    # These are NaN on a day without a row.
    price: Array | None = None
    cost: Array | None = None
    controls: dict[str, NDArray[np.float32]] = field(default_factory=dict)

    @property
    def end(self) -> int:
        """The day after the last."""
        return self.first + self.sold.shape[1]


@dataclass(frozen=True)
class Calendar:
    """What is known of days before they come. A table has a row for each item, or one for all."""

    first: int = 0
    closed: Flags = field(default_factory=lambda: np.zeros((1, 0), bool))
    # The days on which no order can be placed, whatever their weekday.
    no_order: Flags = field(default_factory=lambda: np.zeros((1, 0), bool))
    # These are NaN where nothing is planned.
    price: Array | None = None
    controls: dict[str, NDArray[np.float32]] = field(default_factory=dict)
    # The name of each public holiday, from the first sale to well past today.
    holidays: dict[int, str] = field(default_factory=dict)


def days_of(table: NDArray[np.generic], first: int, start: int, days: int, blank: float) -> Array:
    """So many days from `start`, of a table or row that begins on `first`. Those beyond it are `blank`."""
    found = np.full((*table.shape[:-1], days), blank, float)
    low, high = max(start, first), min(start + days, first + table.shape[-1])
    if low < high:
        found[..., low - start : high - start] = table[..., low - first : high - first]
    return found
