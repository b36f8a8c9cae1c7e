"""The closed days: those that the user states, and those that the sales suggest, with their probability."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._daily.days import Calendar, days_of
from perishopt._daily.forecast.history import SHOP_ITEMS, Window
from perishopt._daily.forecast.opening_days import closed_weekdays_of_shop, mark_closed_weekdays
from perishopt._daily.forecast.special_days import DayFeatures

# Why a coming day may be closed, as the code of the finding that says so. The last two are taken as open.
CAUSES = ("", "closed_weekday", "closed_date", "closed_for_now", "new_holiday", "closed_before")
_WEEKDAY, _DATE, _BREAK, _NEW_HOLIDAY, _OVERRULED = range(1, len(CAUSES))
TAKEN_AS_OPEN = CAUSES[_NEW_HOLIDAY:]

# Tuned: a less probable closure is left to the items' pauses, and a more probable one is certain.
_LEAST_CHANCE, _SURE = 0.15, 0.8
# Tuned: that of an ordinary date that was closed once, and of a new holiday if most others were closed.
_REPEAT_CHANCE, _NEW_HOLIDAY_CHANCE = 0.35, 0.2
# Tuned: a steady seller sells on this share of the days within so many on either side.
_STEADY_SHARE, _NEARBY_DAYS = 0.8, 28
# Tuned: that share leaves out most of the day itself, and is of at least so many days.
_OWN_DAY, _LEAST_NEARBY = 0.9, 5
# Tuned: a closure that part of a chain shares has so many steady items, and a share of them that exceeds
# a multiple of the average day's by a margin.
_SHARED_ITEMS, _SHARED_MULTIPLE, _SHARED_MARGIN = 3, 5, 0.15
# Tuned: a shop that has sold nothing on more of its open days than this may not reopen.
_LONG_WEEKEND = 4
# Tuned: the pseudo-count of closures that end after one day. It falls with the square of their length.
_REOPENINGS = 6
_YEAR = 365


class Closures(NamedTuple):
    # Items by days, past and coming.
    closed: Flags
    weekly: Flags
    # Items by coming days: the probability of a closure that nobody stated, and its place in `CAUSES`.
    chance: NDArray[np.float32]
    causes: NDArray[np.uint8]


def closures_of(window: Window, calendar: Calendar, features: DayFeatures) -> Closures:
    (items, known), days = window.sold.shape, len(features.weekday)

    def by_item(table: Flags) -> Flags:
        return np.broadcast_to(table, (items, table.shape[1])) if len(table) == 1 else table[window.rows]

    listed, opened = (
        by_item(days_of(table, calendar.first, window.first, days, 0) > 0)
        for table in (calendar.closed, calendar.open)
    )
    weekdays = by_item(calendar.open_weekdays)
    has_weekdays = weekdays.any(axis=1, keepdims=True)
    weekly = has_weekdays & ~weekdays[:, features.weekday]
    # 1 on a day of trade, 0 on one without, and NaN if that is not known, as on a whole day without stock.
    trade = np.where(np.isnan(window.sold), np.nan, (window.sold > 0) | (window.sold_out > 0))
    trade[((window.sold_out > 0.5) | weekly[:, :known]) & (window.sold == 0)] = np.nan
    is_special = (features.until == 0) | features.is_customary

    by_weekday, shop = _closed_weekdays(window, trade, is_special[:known], weekly)
    trade[weekly[:, :known]] = np.nan
    shop_closed, running = _shop_closures(shop, ~(is_special[:known] | listed[:, :known].all(axis=0)))
    closed, by_date, is_new = _closed_dates(window, trade, shop_closed, features)
    by_break = np.zeros((1, days - known), np.float32)
    if running is not None:
        is_trading = np.logical_or.reduce(~weekly[:, known:])
        is_closed, by_break = _break(running, shop, is_trading, opened[:, known:], items >= SHOP_ITEMS)
        closed[:, running.days] |= is_closed[:, None] & (trade[:, running.days] == 0)

    # What the user states holds. Weekdays that are stated say nothing of a break that is under way.
    chance, causes = np.zeros((items, days - known), np.float32), np.zeros((items, days - known), np.uint8)
    is_unstated = ~(listed | opened)[:, known:]
    causes[is_unstated & has_weekdays & (by_date >= _SURE)] = _OVERRULED
    for cause, guess in (
        (_WEEKDAY, by_weekday * ~has_weekdays),
        (_NEW_HOLIDAY, np.float32(_NEW_HOLIDAY_CHANCE) * (is_new & ~has_weekdays)),
        (_DATE, by_date * ~has_weekdays),
        (_BREAK, by_break),
    ):
        guess = np.where(guess >= _SURE, np.float32(1), guess * (guess >= _LEAST_CHANCE)) * is_unstated
        causes[guess > chance], chance = cause, np.maximum(guess, chance)
    weekly[:, known:] &= listed[:, known:] | (chance == 1)
    past = (closed | (listed | weekly)[:, :known]) & ~(window.sold > 0)
    return Closures(np.hstack([past, listed[:, known:] | (chance == 1)]), weekly, chance, causes)


def _closed_weekdays(
    window: Window, trade: Array, is_special: Flags, weekly: Flags
) -> tuple[NDArray[np.float32], Array]:
    """Adds them to `weekly`. Returns the coming days' probabilities, and the shop's trade on other days."""
    (known, days), shop = (trade.shape[1], weekly.shape[1]), np.fmax.reduce(trade, axis=0)
    # However little a kilogram is, it may be many customers.
    units = np.nansum(window.sold, axis=0) + 100.0 * (window.sold[window.is_weighed] > 0).any(axis=0)
    chance = closed_weekdays_of_shop(shop, units, is_special, days)
    is_shut = np.append((chance[:known] > 0.5) & (shop != 1), chance[known:] >= _SURE)
    trade[:, is_shut[:known]] = shop[is_shut[:known]] = np.nan
    own = np.zeros(weekly.shape, bool)
    mark_closed_weekdays(trade, own)
    weekly |= own | is_shut
    shop[(weekly[:, :known] | np.isnan(trade)).all(axis=0)] = np.nan
    return np.maximum(own[:, known:], chance[known:].astype(np.float32)), shop


class _Running(NamedTuple):
    """The days since the shop's last sale, how many are ordinary, and that count for earlier closures."""

    days: Indices
    length: int
    earlier: Indices


def _shop_closures(shop: Array, is_ordinary: Flags) -> tuple[Flags, _Running | None]:
    """Runs of days on which nothing sold, in a shop that otherwise sells on each of its open days."""
    closed, seen = np.zeros(len(shop), bool), np.flatnonzero(shop >= 0)
    trade = shop[seen]
    runs = np.flatnonzero(np.diff(trade == 0, prepend=False, append=False)).reshape(-1, 2).tolist()
    for start, end in runs:
        trade[start:end] = np.nan if end - start > _LONG_WEEKEND else 0
    is_steady, lengths = _share_of_days_with_sales(trade[None])[0] > _STEADY_SHARE, list[int]()
    for start, end in (run for run in runs if is_steady[run[0]]):
        length = int(is_ordinary[seen[start:end]].sum())
        closed[seen[start:end]] = end < len(seen) or length <= _LONG_WEEKEND
        if end == len(seen) and length:
            return closed, _Running(seen[start:end], length, np.array(lengths, np.intp))
        lengths.append(length)
    return closed, None


def _break(
    running: _Running, shop: Array, is_trading: Flags, opened: Flags, is_shop: bool
) -> tuple[Flags, NDArray[np.float32]]:
    """By item, whether the days since the last sale were a closure, and the chance that it goes on each day.

    It ends as it did on these dates a year before, or else as the earlier ones did. One that outlasts them
    all goes on until the calendar opens the shop. But a file of an item or two may just have dropped them.
    """
    known, coming = len(shop), np.arange(len(is_trading))
    before = days_of(shop, _YEAR, running.days[0], known + len(coming) - running.days[0], np.nan)
    past, ahead = before[running.days - running.days[0]], before[known - running.days[0] :]
    is_closure, is_later = np.ones(len(opened), bool), np.logical_or.accumulate(opened, axis=1)
    if (past == 0).sum() > max((past == 1).sum(), 1) and (past[-_LONG_WEEKEND:] != 1).any():
        zeros = coming[(ahead == 0) & ~np.logical_or.accumulate(ahead == 1)]
        chance = 1.0 * (coming <= zeros.max(initial=-1)) * (past[-1] != 1)
    elif running.length <= running.earlier.max(initial=_LONG_WEEKEND):
        lasting = (running.earlier[:, None] >= running.length + np.cumsum(is_trading)).sum(axis=0)
        prior = _REOPENINGS / running.length**2
        chance = lasting / ((running.earlier >= running.length).sum() + prior)
    else:
        is_closure = is_later[:, -1] | is_shop
        chance = is_closure[:, None] * 1.0
    return is_closure, (chance * ~is_later).astype(np.float32)


def _closed_dates(
    window: Window, trade: Array, shop_closed: Flags, features: DayFeatures
) -> tuple[Flags, NDArray[np.float32], Flags]:
    """The past days that were closed, each coming day's probability by its earlier years, and the coming
    holidays that have none, of the items that were closed on most others."""
    known, days = trade.shape[1], len(features.weekday)
    is_zero, is_steady = trade == 0, _share_of_days_with_sales(trade) > _STEADY_SHARE
    is_holiday = features.until == 0
    # In a chain, some stores close on a day when others open.
    is_missed = is_zero & is_steady
    missed = is_missed.sum(axis=0)
    share = missed / np.maximum(is_steady.sum(axis=0), 1)
    is_shared = (missed >= _SHARED_ITEMS) & (share > _SHARED_MARGIN + _SHARED_MULTIPLE * share.mean())
    is_special, is_widespread = is_holiday[:known] | is_shared, shop_closed | is_shared
    closed = (is_zero & shop_closed) | (is_missed & is_special)
    was_closed = closed | (is_missed & features.is_customary[:known])
    # 1 if closed, -1 if open, and 0 if the day does not tell, such as a holiday on a closed Sunday.
    votes = np.where(is_missed | was_closed, np.int8(1), -(trade == 1).astype(np.int8))
    on_holidays = votes[:, is_holiday[:known]]
    closes_on_holidays = on_holidays.sum(axis=1) > 0
    # A slow seller's days tell nothing, so it follows the shop.
    closes_on_holidays |= ~on_holidays.any(axis=1) & (on_holidays.sum() > 0)
    chance, is_new = (
        np.zeros((len(trade), days - known), np.float32),
        np.zeros((len(trade), days - known), bool),
    )
    dates = (window.first + np.arange(days)).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    same_date = ((months - 12).astype("datetime64[D]") + (dates - months)).astype(int) - window.first
    is_telling = was_closed.any(axis=0)
    for ahead, day in enumerate(range(known, days)):
        earlier, own = (_earlier_years(before, day, known) for before in (features.year_before, same_date))
        if is_holiday[day]:
            # Each year outweighs all those before it.
            latest = votes[:, earlier] @ 0.5 ** np.arange(len(earlier))
            chance[:, ahead], is_new[:, ahead] = latest > 0, (latest == 0) & closes_on_holidays
        elif is_telling[earlier].any():
            is_kept = features.is_customary[day] and is_widespread[earlier].any()
            tally = votes[:, earlier] @ (0.5 if is_kept else 1.0) ** np.arange(len(earlier))
            is_habit = (tally > 0 if is_kept else tally >= 2) & was_closed[:, earlier].any(axis=1)
            once = was_closed[:, earlier[0]] & is_widespread[earlier[0]]
            chance[:, ahead] = np.maximum(is_habit, _REPEAT_CHANCE * once)
        if own != earlier and len(own) > 1:
            # A date's own history beats that of a feast that happens to be near it this year.
            chance[was_closed[:, own].all(axis=1), ahead] = 1
    return closed, chance, is_new


def _earlier_years(year_before: Indices, day: int, known: int) -> list[int]:
    """The day's counterparts within the sales, latest first."""
    found = []
    while (day := int(year_before[day])) >= 0:
        found += [day] * (day < known)
    return found


def _share_of_days_with_sales(trade: Array) -> Array:
    width = 2 * _NEARBY_DAYS + 1
    sales, days = (
        uniform_filter1d(flags.astype(np.float32), width, axis=1, mode="constant") * width
        for flags in (trade == 1, trade >= 0)
    )
    return sales / np.maximum(days - _OWN_DAY, _LEAST_NEARBY)
