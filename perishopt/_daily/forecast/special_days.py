"""Holidays, and each date's counterpart a year before."""

import re
from typing import Any, NamedTuple

import numpy as np
from dateutil.easter import EASTER_ORTHODOX, EASTER_WESTERN, easter

from perishopt._base.arrays import Flags, Indices
from perishopt._base.dates import as_date, day_number, weekday_of

# Carnival, Maundy Thursday to the Tuesday after, Ascension, Whitsun and Corpus Christi.
_FROM_EASTER = (-48, -47, -3, -2, -1, 0, 1, 2, 38, 39, 48, 49, 50, 59, 60)
# As 100 × month + day: the dates that many countries keep, whether or not a list of holidays was given.
_CUSTOMARY = (101, 102, 106, 214, 501, 1223, 1224, 1225, 1226, 1227, 1230, 1231)
# The days that move with a holiday. The nearest come last, so that they prevail.
_AROUND = (3, -3, 2, -2, 1, -1, 0)
_FAR = 8
# A feast that follows the moon is within this many days of its date a year before.
_MOST_SHIFT = 40
_ESTIMATED = re.compile(r" \(estimated\)|, estimated")


class DayFeatures(NamedTuple):
    """By day, from the first of the window."""

    weekday: Indices
    # Days to the next holiday and since the last, up to about a week. Both are 0 on one.
    until: Indices
    since: Indices
    # The same feast or date a year before, or a negative number if that is before the first day.
    year_before: Indices
    is_customary: Flags
    # A lone working day between a holiday and a weekend, and a weekend that holidays or such days lengthen.
    is_bridge: Flags
    is_long_weekend: Flags


def day_features(holidays: dict[int, str], first: int, days: int) -> DayFeatures:
    day = first + np.arange(days)
    dates = day.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    in_month = (dates - months).astype(int)
    year_before = (months - 12).astype("datetime64[D]").astype(int) + in_month
    is_customary = np.isin(100 * (months.astype(int) % 12 + 1) + in_month + 1, _CUSTOMARY)
    is_fixed, rite = is_customary.copy(), _rite(holidays)

    def match(now: int, then: int, offset: int) -> None:
        # Christmas Eve stays Christmas Eve, whichever holiday is observed next to it.
        if 0 <= now + offset - first < days and not (offset and is_fixed[now + offset - first]):
            year_before[now + offset - first] = then + offset

    for year in range(as_date(first).year, as_date(day[-1]).year + 1):
        now, then = (day_number(easter(each, rite)) for each in (year, year - 1))
        for offset in _FROM_EASTER:
            # The date that was a movable feast last year is an ordinary day this year.
            year_before[(year_before == then + offset) & ~is_fixed] = first - 1
        for offset in _FROM_EASTER:
            if 0 <= now + offset - first < days and not is_fixed[now + offset - first]:
                match(now, then, offset)
                is_customary[now + offset - first] = True
    pairs = _with_last_year(holidays, first, first + days + _FAR)
    listed = np.array(sorted({*holidays, first - 10 * _FAR, first + days + 10 * _FAR}))
    year_before[np.isin(year_before, listed) & ~is_customary] = first - 1
    for offset in _AROUND:
        for now, then in pairs:
            match(now, then, offset)
    until = np.minimum(listed[np.searchsorted(listed, day)] - day, _FAR)
    since = np.minimum(day - listed[np.searchsorted(listed, day, side="right") - 1], _FAR)
    weekday = (weekday_of(first) + np.arange(days)) % 7
    return DayFeatures(
        weekday, until, since, year_before - first, is_customary, *_long_weekends(holidays, day)
    )


def _long_weekends(holidays: dict[int, str], day: Indices) -> tuple[Flags, Flags]:
    """The bridge days, and the Saturdays and Sundays of three or more days off."""
    around = np.arange(day[0] - 3, day[-1] + 4)
    is_weekend = (weekday_of(int(around[0])) + np.arange(len(around))) % 7 >= 5
    is_off = is_weekend | np.isin(around, list(holidays))
    is_bridge = ~is_off & np.roll(is_off, 1) & np.roll(is_off, -1)
    is_extra = (is_off | is_bridge) & ~is_weekend
    is_long = is_weekend & np.any([np.roll(is_extra, shift) for shift in (-1, 1)], axis=0)
    is_long = is_weekend & (is_long | np.roll(is_long, 1) | np.roll(is_long, -1))
    return is_bridge[3:-3], is_long[3:-3]


def _rite(holidays: dict[int, str]) -> Any:
    """Whose Easter the holidays follow. Russia lists no Easter, but its Christmas tells."""
    dates = [as_date(day) for day in holidays]
    feasts = {
        rite: sum(
            day_number(easter(year, rite)) + offset in holidays
            for year in {date.year for date in dates}
            for offset in (-2, 0, 1, 49, 50)
        )
        for rite in (EASTER_WESTERN, EASTER_ORTHODOX)
    }
    christmas = [
        (date.month, date.day) == (1, 7) and "Christmas" in name
        for date, name in zip(dates, holidays.values(), strict=True)
    ]
    return (
        EASTER_ORTHODOX
        if any(christmas) or feasts[EASTER_ORTHODOX] > feasts[EASTER_WESTERN]
        else EASTER_WESTERN
    )


def _with_last_year(holidays: dict[int, str], first: int, end: int) -> list[tuple[int, int]]:
    """Each holiday with its namesake a year before. A feast of several days is matched day for day."""
    earlier: dict[tuple[str, int], list[int]] = {}
    pairs, places = [], dict[str, int]()
    for day in sorted(holidays):
        # Two feasts may share a day, and a date that depends on sighting the moon is marked as a guess.
        names = _ESTIMATED.sub("", holidays[day]).split("; ")
        places = {name: places.get(name, -1) + 1 if day - 1 in holidays else 0 for name in names}
        near = []
        for key in places.items():
            namesakes = earlier.setdefault(key, [])
            near += [
                (shift, then) for then in namesakes[-60:] if (shift := abs(day - 365 - then)) < _MOST_SHIFT
            ]
            namesakes.append(day)
        if near and first <= day < end:
            pairs.append((day, min(near)[1]))
    return pairs
