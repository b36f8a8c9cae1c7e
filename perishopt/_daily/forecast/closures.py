"""The days on which each item was not on sale because the shop was shut, and those on which it will be."""

from math import log
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from perishopt._base.arrays import Array, Flags
from perishopt._base.compiling import kernel
from perishopt._daily.days import Calendar, days_of
from perishopt._daily.forecast.occasions import Occasions
from perishopt._daily.forecast.past import Past

# Minus the logarithm of the chance that a weekday's run without sales is luck.
_PROOF = 6.5
# Each opening within the run takes so much from that. An item that sells nothing on this share of its other
# days is too slow to tell, and follows the shop.
_LAPSE, _SLOW = 3.0, 0.45
# A shop that has sold nothing for longer than this may not reopen.
_LONG_WEEKEND = 4
CHANCE_IF_SHUT_ONCE = 0.35


class Closures(NamedTuple):
    """Items by days, past and coming."""

    closed: Flags
    weekly: Flags
    # The coming days that may be shut, where one earlier year is all that says so.
    perhaps: Flags


def closures_of(past: Past, calendar: Calendar, occasions: Occasions) -> Closures:
    (items, known), days = past.sold.shape, len(occasions.twin)
    listed = days_of(calendar.closed, calendar.first, past.first, days, 0) > 0
    closed = np.broadcast_to(listed, (items, days)).copy() if len(listed) == 1 else listed[past.rows]
    # 1 on a day of trade, 0 on one without, and NaN if that is not known.
    trade = np.where(np.isnan(past.sold), np.nan, (past.sold > 0) | (past.sold_out > 0))
    trade = np.vstack([trade, np.fmax.reduce(trade, axis=0)])
    weekly = np.zeros((items + 1, days), bool)
    _mark_shut_weekdays(trade, weekly)
    weekly[:-1] |= weekly[-1]
    trade[weekly[:, :known]] = np.nan
    is_dark, is_steady = trade == 0, _share_around(trade) > 0.8
    shop_shut = _shop_shut(is_dark[-1], is_steady[-1])
    is_dark, is_steady, weekly = is_dark[:-1], is_steady[:-1], weekly[:-1]
    is_holiday = occasions.until == 0
    # In a chain, some stores shut on a day when others open.
    is_missed = is_dark & is_steady
    share = is_missed.sum(axis=0) / np.maximum(is_steady.sum(axis=0), 1)
    is_shared = (is_missed.sum(axis=0) >= 3) & (share > 0.15 + 5 * share.mean())
    is_occasion = is_holiday[:known] | is_shared
    was_shut = (is_dark & shop_shut) | (is_missed & (is_occasion | occasions.is_customary[:known]))
    # 1 if shut, -1 if open, and 0 if the day does not tell, such as a holiday on a shut Sunday.
    seen = np.where(is_missed | was_shut, 1, np.where(trade[:-1] == 1, -1, 0)).astype(np.int8)
    closed[:, :known] |= (is_dark & shop_shut) | (is_missed & is_occasion)
    perhaps, on_holidays = np.zeros((items, days), bool), seen[:, is_holiday[:known]]
    shuts_on_holidays = on_holidays.sum(axis=1) > 0
    # A slow seller's days tell nothing, so it follows the shop.
    shuts_on_holidays |= ~on_holidays.any(axis=1) & (on_holidays.sum() > 0)
    for day in range(known, days):
        twins = _twins(occasions, day, known)
        votes, latest = seen[:, twins].sum(axis=1), seen[:, twins] @ 0.5 ** np.arange(len(twins))
        if is_holiday[day]:
            closed[:, day] |= np.where(latest == 0, shuts_on_holidays, latest > 0)
        elif twins:
            is_kept = occasions.is_customary[day] and (shop_shut | is_shared)[twins].any()
            closed[:, day] |= (latest > 0 if is_kept else votes >= 2) & was_shut[:, twins].any(axis=1)
            perhaps[:, day] = was_shut[:, twins[0]] & (shop_shut | is_shared)[twins[0]]
    closed |= weekly
    closed[:, :known] &= ~(past.sold > 0)
    return Closures(closed, weekly, perhaps)


def _twins(occasions: Occasions, day: int, known: int) -> list[int]:
    """The same occasion in the years before, latest first."""
    found = []
    while (day := int(occasions.twin[day])) >= 0:
        found += [day] * (day < known)
    return found


def _share_around(trade: Array) -> Array:
    """The share of days with sales, in the eight weeks around each."""
    sales, days = (
        uniform_filter1d(flags.astype(np.float32), 57, axis=1, mode="constant") * 57
        for flags in (trade == 1, trade >= 0)
    )
    return sales / np.maximum(days - 0.9, 5)


def _shop_shut(is_dark: Flags, is_steady: Flags) -> Flags:
    """Runs of days on which nothing sold, in a shop that otherwise sells every day."""
    shut = np.zeros(len(is_dark), bool)
    dark = np.flatnonzero(is_dark)
    # A shut weekday within a run does not end it.
    for run in np.split(dark, np.flatnonzero(np.diff(dark) > 3) + 1) if len(dark) else ():
        others = np.count_nonzero(abs(dark - run.mean()) < 28 + len(run) / 2) - len(run)
        if run[-1] >= len(is_dark) - 2 and len(run) > _LONG_WEEKEND:
            continue
        if is_steady[run].all() or (others <= 2 and run[0] > 28 and is_steady[run[0] - 28]):
            shut[run] = True
    return shut


@kernel
def _mark_shut_weekdays(trade: Array, shut: Flags) -> None:
    """A weekday is shut over a run of weeks in which it sold nothing while others sold steadily."""
    known = trade.shape[1]
    for item in range(len(trade)):
        row = trade[item]
        for weekday in range(min(7, known)):
            start, weeks, lapse, lapses, has_sold = -1, 0, -99, 0, False
            for day in range(weekday, known + 7, 7):
                if day < known and not row[day] > 0:
                    if row[day] == 0:
                        start, weeks = day if weeks == 0 else start, weeks + 1
                    continue
                if day < known and weeks >= 6 and day - lapse > 14:
                    # One opening, say on a Sunday in Advent, does not change the opening hours.
                    lapse, lapses = day, lapses + 1
                    continue
                if weeks >= 2:
                    sales, days, weekdays = 0, 0, 0
                    for other in range(start - 6, start):
                        sold, seen = 0, 0
                        for each in range(other if other >= 0 else other + 7, min(day, known), 7):
                            sold, seen = sold + (row[each] > 0), seen + (row[each] >= 0)
                        if sold:
                            sales, days, weekdays = sales + sold, days + seen, weekdays + 1
                    luck = 1 - (sales - weekdays) / (days - weekdays + 1)
                    evidence = -weeks * log(luck) - _LAPSE * lapses if luck < _SLOW else 0.0
                    if evidence > (_PROOF if has_sold or luck > 0.26 else 0.4 * _PROOF):
                        for each in range(start, day if day < known else shut.shape[1], 7):
                            shut[item, each] = each >= known or not row[each] > 0
                weeks, lapses, has_sold = 0, 0, True
