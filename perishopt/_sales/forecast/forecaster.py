"""Contract, to be filled in. The placeholder is the mean of the last four same weekdays."""

from dataclasses import dataclass

import numpy as np

from perishopt._arrays import Array, Flags, Indices
from perishopt._sales.daily import Calendar, Daily, days_of


@dataclass(frozen=True)
class Forecast:
    """One item's demand from today on."""

    mean: Array
    # The days on which the shop is known or expected to be shut. Their demand is 0.
    closed: Flags
    # Whether the item has sold in fractions, such as kilograms. If not, all demands are whole.
    is_weighed: bool
    # "regular", "slow", "new", "gone", or "unknown" if nothing was recorded before today.
    kind: str
    # A sentence for the planner, if the forecast is weak.
    doubt: str = ""

    def paths(self, count: int, days: int) -> Array:
        """Equally likely courses of demand (rows) over the first days. Each call gives the same."""
        rng = np.random.default_rng(0)
        level = rng.gamma(25, 1 / 25, (count, 1)) * rng.gamma(12, 1 / 12, (count, days)) * self.mean[:days]
        return level if self.is_weighed else rng.poisson(level).astype(float)


@dataclass(frozen=True)
class Forecasts:
    """The forecasts of one morning. They pickle small."""

    mean: Array
    is_weighed: Flags
    is_known: Flags
    # How they were made, in a sentence, and what the user should know about them all.
    method: str = ""
    notes: tuple[str, ...] = ()

    def take(self, rows: Indices) -> "Forecasts":
        return Forecasts(self.mean[rows], self.is_weighed[rows], self.is_known[rows], self.method, self.notes)

    def of(self, row: int) -> Forecast:
        mean, kind = self.mean[row], "regular" if self.is_known[row] else "unknown"
        return Forecast(mean, np.zeros(len(mean), bool), bool(self.is_weighed[row]), kind)


class Forecaster:
    def __init__(self, sales: Daily, calendar: Calendar) -> None:
        self._sales, self._calendar = sales, calendar

    def forecast(self, today: int, days: int) -> Forecasts:
        """From the sales before `today` alone, whatever was asked of this forecaster earlier."""
        past = days_of(self._sales.sold, self._sales.first, today - 28, 28, np.nan).reshape(-1, 4, 7)
        known, past = np.isfinite(past).any(axis=(1, 2)), np.nan_to_num(past)
        week = 0.5 * past.mean(axis=1) + 0.5 * past[:, -1].mean(axis=1, keepdims=True)
        return Forecasts(week[:, np.arange(days) % 7], (past % 1 > 0).any(axis=(1, 2)), known)
