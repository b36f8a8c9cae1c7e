"""Sales and plans as tables of items (rows) by days (columns). Days count from 1970."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Flags

# Its multiples' fractions are evenly spread, so that a slow seller's units fall on all weekdays in turn.
_GOLDEN_RATIO = (5**0.5 - 1) / 2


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
    # The days that each recorded figure stands for: 1, or 7 after `spread_weeks`.
    period: int = 1

    @property
    def end(self) -> int:
        """The day after the last."""
        return self.first + self.sold.shape[1]

    def spread_weeks(self) -> "Daily":
        """Sales by the week, from tables with a column for each whole week and `first` as its first day.

        A week's units are dealt evenly to its days, which all get its other figures. So `sold_out` is the
        share of the week without stock, or 1 for a flag. Only the totals are forecast from.
        """
        spread = self._changed(lambda table: np.repeat(table, 7, axis=1))
        return replace(spread, sold=_dealt(self.sold, np.ones((1, spread.sold.shape[1]), bool)), period=7)

    def weeks(self) -> "Daily":
        """The reverse of `spread_weeks`."""
        totals = self.sold.reshape(len(self.sold), -1, 7).sum(axis=2)
        return replace(self._changed(lambda table: table[:, ::7]), sold=totals, period=1)

    def on_open_days(self, calendar: "Calendar") -> "Daily":
        """With each week's units dealt to the days on which the shop was open, if only weeks are known."""
        if self.period == 1:
            return self
        is_open = days_of(calendar.closed, calendar.first, self.first, self.sold.shape[1], 0) == 0
        return replace(self, sold=_dealt(self.weeks().sold, is_open))

    def _changed(self, change: Callable[[Any], Any]) -> "Daily":
        tables = (self.sold, self.sold_out, self.price, self.cost)
        sold, sold_out, price, cost = (table if table is None else change(table) for table in tables)
        controls = {name: change(table) for name, table in self.controls.items()}
        return Daily(self.first, np.asarray(sold), sold_out, price, cost, controls)


def _dealt(totals: Array, is_open: Flags) -> Array:
    """Whole units stay whole. A week without an open day keeps its sales."""
    is_open = is_open.reshape(len(is_open), -1, 7)
    shares = np.cumsum(is_open | ~is_open.any(axis=2, keepdims=True), axis=2)
    totals = np.where(np.isinf(totals), np.nan, totals)[..., None]
    running = totals * (shares / shares[..., -1:])
    offsets = (np.arange(totals.shape[1]) * _GOLDEN_RATIO % 1)[:, None]
    running = np.where(totals == np.floor(totals), np.floor(running + offsets), running)
    return np.diff(running, axis=2, prepend=0).reshape(len(totals), -1)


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
    # The days on which no goods arrive, and those that are stated not to be closed.
    no_delivery: Flags = field(default_factory=lambda: np.zeros((1, 0), bool))
    open: Flags = field(default_factory=lambda: np.zeros((1, 0), bool))
    # From Monday, the weekdays that are stated to be open. A row without any states nothing.
    open_weekdays: Flags = field(default_factory=lambda: np.zeros((1, 7), bool))


def days_of(table: NDArray[np.generic], first: int, start: int, days: int, blank: float) -> Array:
    """So many days from `start`, of a table or row that begins on `first`. Those beyond it are `blank`."""
    found = np.full((*table.shape[:-1], days), blank, float)
    low, high = max(start, first), min(start + days, first + table.shape[-1])
    if low < high:
        found[..., low - start : high - start] = table[..., low - first : high - first]
    return found
