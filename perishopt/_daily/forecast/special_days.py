"""Holidays, each date's counterpart a year before, and the closed days that the sales imply."""

import re
from math import log
from typing import NamedTuple

import numpy as np
from dateutil.easter import easter
from scipy.ndimage import uniform_filter1d

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._base.compiling import kernel
from perishopt._base.dates import as_date, day_number, weekday_of
from perishopt._daily.days import Calendar, days_of
from perishopt._daily.forecast.history import Window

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

# Tuned: a weekday is closed once the −log p-value of its run of zero sales passes this. A share of it will
# do if that weekday has never sold, and the item's chance of a zero on other days is at most `_RARE_ZEROS`.
_CLOSED_EVIDENCE, _NEVER_SOLD_SHARE, _RARE_ZEROS = 6.5, 0.4, 0.26
# Tuned: a run of so many weeks survives an opening, once in a fortnight at most, at this cost in evidence.
_ESTABLISHED_WEEKS, _OPENING_PENALTY = 6, 3.0
# Tuned: an item with this chance of a zero on its other days is too slow to tell, and follows the shop.
_FREQUENT_ZEROS = 0.45
# Tuned: a steady seller sells on this share of the days within so many on either side.
_STEADY_SHARE, _NEARBY_DAYS = 0.8, 28
# Tuned: that share leaves out most of the day itself, and is of at least so many days.
_OWN_DAY, _LEAST_NEARBY = 0.9, 5
# Tuned: a closure that part of a chain shares has so many steady items, and a share of them that exceeds
# a multiple of the average day's by a margin.
_SHARED_ITEMS, _SHARED_MULTIPLE, _SHARED_MARGIN = 3, 5, 0.15
# Tuned: a shop that has sold nothing for longer than this may not reopen.
_LONG_WEEKEND = 4
# Tuned: the probability of a closure on an ordinary date that was closed once before.
REPEAT_PROBABILITY = 0.35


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
    is_fixed = is_customary.copy()

    def match(now: int, then: int, offset: int) -> None:
        if 0 <= now + offset - first < days:
            year_before[now + offset - first] = then + offset

    for year in range(as_date(first).year, as_date(day[-1]).year + 1):
        now, then = (day_number(easter(each)) for each in (year, year - 1))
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


class Closures(NamedTuple):
    """Items by days, past and coming."""

    closed: Flags
    weekly: Flags
    # The coming days that may be closed, where one earlier year is all that says so.
    possible: Flags


def closures_of(window: Window, calendar: Calendar, features: DayFeatures) -> Closures:
    (items, known), days = window.sold.shape, len(features.weekday)
    listed = days_of(calendar.closed, calendar.first, window.first, days, 0) > 0
    closed = np.broadcast_to(listed, (items, days)).copy() if len(listed) == 1 else listed[window.rows]
    # 1 on a day of trade, 0 on one without, and NaN if that is not known. The last row is the whole shop.
    trade = np.where(np.isnan(window.sold), np.nan, (window.sold > 0) | (window.sold_out > 0))
    trade = np.vstack([trade, np.fmax.reduce(trade, axis=0)])
    weekly = np.zeros((items + 1, days), bool)
    _mark_closed_weekdays(trade, weekly)
    weekly[:-1] |= weekly[-1]
    trade[weekly[:, :known]] = np.nan
    is_zero, is_steady = trade == 0, _share_of_days_with_sales(trade) > _STEADY_SHARE
    shop_closed = _shop_closures(is_zero[-1], is_steady[-1])
    is_zero, is_steady, weekly = is_zero[:-1], is_steady[:-1], weekly[:-1]
    is_holiday = features.until == 0
    # In a chain, some stores close on a day when others open.
    is_missed = is_zero & is_steady
    missed = is_missed.sum(axis=0)
    share = missed / np.maximum(is_steady.sum(axis=0), 1)
    is_shared = (missed >= _SHARED_ITEMS) & (share > _SHARED_MARGIN + _SHARED_MULTIPLE * share.mean())
    is_special, is_widespread = is_holiday[:known] | is_shared, shop_closed | is_shared
    was_closed = (is_zero & shop_closed) | (is_missed & (is_special | features.is_customary[:known]))
    # 1 if closed, -1 if open, and 0 if the day does not tell, such as a holiday on a closed Sunday.
    votes = np.where(is_missed | was_closed, np.int8(1), -(trade[:-1] == 1).astype(np.int8))
    closed[:, :known] |= (is_zero & shop_closed) | (is_missed & is_special)
    possible, on_holidays = np.zeros((items, days), bool), votes[:, is_holiday[:known]]
    closes_on_holidays = on_holidays.sum(axis=1) > 0
    # A slow seller's days tell nothing, so it follows the shop.
    closes_on_holidays |= ~on_holidays.any(axis=1) & (on_holidays.sum() > 0)
    for day in range(known, days):
        earlier = _earlier_years(features, day, known)
        # Each year outweighs all those before it.
        total, latest = votes[:, earlier].sum(axis=1), votes[:, earlier] @ 0.5 ** np.arange(len(earlier))
        if is_holiday[day]:
            closed[:, day] |= np.where(latest == 0, closes_on_holidays, latest > 0)
        elif earlier:
            is_kept = features.is_customary[day] and is_widespread[earlier].any()
            closed[:, day] |= (latest > 0 if is_kept else total >= 2) & was_closed[:, earlier].any(axis=1)
            possible[:, day] = was_closed[:, earlier[0]] & is_widespread[earlier[0]]
    closed |= weekly
    closed[:, :known] &= ~(window.sold > 0)
    return Closures(closed, weekly, possible)


def _earlier_years(features: DayFeatures, day: int, known: int) -> list[int]:
    """The day's counterparts within the sales, latest first."""
    found = []
    while (day := int(features.year_before[day])) >= 0:
        found += [day] * (day < known)
    return found


def _share_of_days_with_sales(trade: Array) -> Array:
    width = 2 * _NEARBY_DAYS + 1
    sales, days = (
        uniform_filter1d(flags.astype(np.float32), width, axis=1, mode="constant") * width
        for flags in (trade == 1, trade >= 0)
    )
    return sales / np.maximum(days - _OWN_DAY, _LEAST_NEARBY)


def _shop_closures(is_zero: Flags, is_steady: Flags) -> Flags:
    """Runs of days on which nothing sold, in a shop that otherwise sells every day."""
    closed = np.zeros(len(is_zero), bool)
    zeros = np.flatnonzero(is_zero)
    # A closed weekend within a run does not end it.
    for run in np.split(zeros, np.flatnonzero(np.diff(zeros) > 3) + 1) if len(zeros) else ():
        others = np.count_nonzero(abs(zeros - run.mean()) < _NEARBY_DAYS + len(run) / 2) - len(run)
        if run[-1] >= len(is_zero) - 2 and len(run) > _LONG_WEEKEND:
            continue
        before = run[0] - _NEARBY_DAYS
        if is_steady[run].all() or (others <= 2 and before > 0 and is_steady[before]):
            closed[run] = True
    return closed


@kernel
def _mark_closed_weekdays(trade: Array, closed: Flags) -> None:
    """A weekday is closed over a run of weeks in which it sold nothing while others sold steadily."""
    known = trade.shape[1]
    for item in range(len(trade)):
        row = trade[item]
        for weekday in range(min(7, known)):
            start, weeks, last_opening, openings, has_sold = -1, 0, -99, 0, False
            for day in range(weekday, known + 7, 7):
                if day < known and not row[day] > 0:
                    if row[day] == 0:
                        start, weeks = day if weeks == 0 else start, weeks + 1
                    continue
                if day < known and weeks >= _ESTABLISHED_WEEKS and day - last_opening > 14:
                    # One opening, say on a Sunday in Advent, does not change the opening hours.
                    last_opening, openings = day, openings + 1
                    continue
                if weeks >= 2:
                    sales, days, weekdays = 0, 0, 0
                    for other in range(start - 6, start):
                        sold, seen = 0, 0
                        for each in range(other if other >= 0 else other + 7, min(day, known), 7):
                            sold, seen = sold + (row[each] > 0), seen + (row[each] >= 0)
                        if sold:
                            sales, days, weekdays = sales + sold, days + seen, weekdays + 1
                    p_zero = 1 - (sales - weekdays) / (days - weekdays + 1)
                    evidence = -weeks * log(p_zero) - _OPENING_PENALTY * openings
                    share = 1.0 if has_sold or p_zero > _RARE_ZEROS else _NEVER_SOLD_SHARE
                    if p_zero < _FREQUENT_ZEROS and evidence > share * _CLOSED_EVIDENCE:
                        for each in range(start, day if day < known else closed.shape[1], 7):
                            closed[item, each] = each >= known or not row[each] > 0
                weeks, openings, has_sold = 0, 0, True
