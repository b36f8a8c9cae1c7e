"""Holidays, the days around them, and the day that each date repeats from the year before."""

from typing import NamedTuple

import numpy as np
from dateutil.easter import easter

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._base.dates import as_date, day_number, weekday_of

# Carnival, Maundy Thursday to the Tuesday after, Ascension, Whitsun and Corpus Christi.
_FROM_EASTER = (-48, -47, -3, -2, -1, 0, 1, 2, 38, 39, 48, 49, 50, 59, 60)
# As 100 × month + day: the dates that many countries keep, whether or not a list of holidays was given.
_CUSTOMARY = (101, 102, 106, 214, 501, 1223, 1224, 1225, 1226, 1227, 1230, 1231)
_AROUND = (3, -3, 2, -2, 1, -1, 0)
_FAR = 8


class Occasions(NamedTuple):
    """By day, from the first of the past."""

    weekday: Indices
    # Days to the next holiday and since the last, up to about a week. Both are 0 on one.
    until: Indices
    since: Indices
    # The same occasion or date a year before, or a negative number if that is before the first day.
    twin: Indices
    is_customary: Flags
    # How many times its own noise last year's surprise must be, squared, before it is expected again.
    proof: Array
    # How many years without a surprise it is averaged with, since that of an ordinary date seldom recurs.
    caution: Array


def occasions_of(holidays: dict[int, str], first: int, days: int) -> Occasions:
    day = first + np.arange(days)
    dates = day.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    in_month = (dates - months).astype(int)
    twin = (months - 12).astype("datetime64[D]").astype(int) + in_month
    is_customary = np.isin(100 * (months.astype(int) % 12 + 1) + in_month + 1, _CUSTOMARY)
    is_fixed = is_customary.copy()

    def match(now: int, then: int, offset: int) -> None:
        if 0 <= now + offset - first < days:
            twin[now + offset - first] = then + offset

    for year in range(as_date(first).year, as_date(day[-1]).year + 1):
        now, then = (day_number(easter(each)) for each in (year, year - 1))
        for offset in _FROM_EASTER:
            # The date that was a movable feast last year is an ordinary day this year.
            twin[(twin == then + offset) & ~is_fixed] = first - 1
        for offset in _FROM_EASTER:
            if 0 <= now + offset - first < days and not is_fixed[now + offset - first]:
                match(now, then, offset)
                is_customary[now + offset - first] = True
    pairs = _with_last_year(holidays, first, first + days + _FAR)
    listed = np.array(sorted({*holidays, first - 10 * _FAR, first + days + 10 * _FAR}))
    twin[np.isin(twin, listed) & ~is_customary] = first - 1
    for offset in _AROUND:
        for now, then in pairs:
            match(now, then, offset)
    until = np.minimum(listed[np.searchsorted(listed, day)] - day, _FAR)
    since = np.minimum(day - listed[np.searchsorted(listed, day, side="right") - 1], _FAR)
    is_special = is_customary | (np.minimum(until, since) <= 3)
    proof, caution = np.where(is_special, 2.5, 10.0), np.where(is_special, 0.0, 1.5)
    weekday = (weekday_of(first) + np.arange(days)) % 7
    return Occasions(weekday, until, since, twin - first, is_customary, proof, caution)


def _with_last_year(holidays: dict[int, str], first: int, end: int) -> list[tuple[int, int]]:
    """Each holiday with its namesake a year before. A feast of several days is matched day for day."""
    earlier: dict[tuple[str, int], list[int]] = {}
    pairs, place = [], 0
    for day in sorted(holidays):
        place = place + 1 if holidays.get(day - 1) == holidays[day] else 0
        namesakes = earlier.setdefault((holidays[day], place), [])
        near = [(abs(day - 365 - then), then) for then in namesakes[-60:] if abs(day - 365 - then) < 40]
        if near and first <= day < end:
            pairs.append((day, min(near)[1]))
        namesakes.append(day)
    return pairs
