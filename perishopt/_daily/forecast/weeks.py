"""Sales by the week: the filter takes a week at each step, and its paths are then dealt to the days."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from perishopt._base.arrays import Array
from perishopt._daily.days import Calendar, Daily, days_of
from perishopt._daily.forecast.closures import Closures
from perishopt._daily.forecast.history import Window
from perishopt._daily.forecast.special_days import DayFeatures, day_features

# A weekday that is closed so many weeks in a row is part of the opening hours, and costs the week no sales.
_HABIT_WEEKS = 3
# Tuned: the relative variance of a day's share of its week. It is a constant, for the unknown weekdays, plus
# a multiple of the weeks' own relative variance, and Poisson's for whole units. Then a cap on all that.
_WEEKDAY_VARIANCE, _WEEKS_MULTIPLE, _MOST_VARIANCE = 0.06, 2.5, 4.0


def in_weeks(sales: Daily, calendar: Calendar) -> tuple[Daily, Calendar]:
    """With a column for each week, and weeks counted as `Periods` does."""
    weeks, count = sales.weeks(), sales.sold.shape[1] // 7
    is_open = shares_of_days(calendar, sales.first, count).reshape(-1, count, 7).sum(axis=2)
    if (is_short := (is_open > 0) & (is_open < 0.999)).any():
        # Closed days hide demand just as an empty shelf does.
        stocked = 1 if weeks.sold_out is None else 1 - np.nan_to_num(weeks.sold_out)
        missed = np.broadcast_to(1 - stocked * np.where(is_short, is_open, 1), weeks.sold.shape)
        weeks = replace(weeks, sold_out=missed.astype(np.float32))
    start = calendar.first - (calendar.first - sales.first) % 7

    def planned(table: Any) -> Any:
        """The mean over the days that have a plan."""
        length = -(-(calendar.first + table.shape[1] - start) // 7)
        days = days_of(table, calendar.first, start, 7 * length, np.nan).reshape(len(table), length, 7)
        with np.errstate(invalid="ignore"):
            return np.nansum(days, axis=2) / np.isfinite(days).sum(axis=2)

    length = calendar.closed.shape[1] // 7 + 2
    closed = days_of(calendar.closed, calendar.first, start, 7 * length, 0).reshape(-1, length, 7).min(2) > 0
    price = None if calendar.price is None else planned(calendar.price)
    controls = {name: planned(table) for name, table in calendar.controls.items()}
    return replace(weeks, first=sales.first // 7), Calendar(
        start // 7, closed, price=price, controls=controls
    )


def shares_of_days(calendar: Calendar, first: int, weeks: int) -> Array:
    """Each day's share of a usual week's demand, in a row for each item or one for all."""
    reach = _HABIT_WEEKS - 1
    closed = days_of(calendar.closed, calendar.first, first - 7 * reach, 7 * (weeks + 2 * reach), 0) > 0
    closed = closed.reshape(len(closed), -1, 7)
    in_open_week = closed & ~closed.all(axis=2, keepdims=True)
    runs = np.all([in_open_week[:, n : n + weeks + reach] for n in range(_HABIT_WEEKS)], axis=0)
    is_habit = np.any([runs[:, n : n + weeks] for n in range(_HABIT_WEEKS)], axis=0)
    shares = ~closed[:, reach:-reach] / (7 - is_habit.sum(axis=2, keepdims=True))
    return shares.reshape(len(closed), -1)


def week_features(window: Window, calendar: Calendar, weeks: int) -> tuple[DayFeatures, Closures]:
    """All weeks are of one kind. Feasts count through the season, and only listed closures are known."""
    plain = day_features({}, window.first, weeks)
    features = plain._replace(weekday=np.zeros(weeks, plain.weekday.dtype))
    listed = days_of(calendar.closed, calendar.first, window.first, weeks, 0) > 0
    closed = np.repeat(listed, len(window.rows), axis=0) if len(listed) == 1 else listed[window.rows]
    closed[:, : window.sold.shape[1]] &= ~(window.sold > 0)
    return features, Closures(
        closed, closed, np.zeros(closed.shape, np.float32), np.zeros(closed.shape, np.uint8)
    )


class Weeks(NamedTuple):
    """One item's coming weeks, from the one that today is in."""

    mean: Array
    # By day, of a usual week.
    shares: Array
    # The first week's days before today.
    elapsed: int

    def daily_means(self) -> Array:
        return (np.repeat(self.mean, 7) * self.shares)[self.elapsed :]

    def means_over(self, days: int) -> Array:
        return self.mean[: -(-(self.elapsed + days) // 7)]

    def by_day(self, totals: Array, sd: Array, is_weighed: bool, days: int) -> Array:
        """Splits paths (rows) of weekly totals at random, by gamma-like weights on the open days."""
        count, weeks = totals.shape
        mean, shares = np.maximum(self.mean[:weeks], 1e-9), self.shares[: 7 * weeks].reshape(weeks, 7, 1)
        poisson = (not is_weighed) / mean
        variance = (
            _WEEKDAY_VARIANCE + _WEEKS_MULTIPLE * np.maximum((sd / mean) ** 2 - poisson, 0) + 7 * poisson
        )
        third = np.sqrt(np.minimum(variance, _MOST_VARIANCE))[:, None, None] / 3
        # A standing order's week is known, and its days are taken to be even.
        third *= (sd > 1e-3 * mean)[:, None, None]
        scores, offsets = _draws(count, weeks)
        roots = np.maximum(1 - third * third + third * scores, 0.01)
        running = np.cumsum(roots * roots * roots * shares, axis=1)
        running /= np.maximum(running[:, -1:], 1e-30)
        running *= (totals.T * shares.sum(axis=1).round(5))[:, None]
        if not is_weighed:
            running = np.floor(running + offsets)
        return np.diff(running, axis=1, prepend=0).reshape(-1, count)[self.elapsed :][:days].T


@lru_cache(32)
def _draws(count: int, weeks: int) -> tuple[Array, Array]:
    """A Latin hypercube: normal scores by week, day and path, and each week's offsets for rounding."""
    ranks = np.random.default_rng(0).random((weeks, 8, count)).argsort(axis=2)
    uniform = (ranks + 0.5) / count
    return ndtri(uniform[:, :7]), uniform[:, 7:]
