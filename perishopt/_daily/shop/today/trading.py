"""The compiled loop that lives through days whose demand is known, as a backtest does."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from perishopt._base.arrays import Array, Flags
from perishopt._base.compiling import kernel
from perishopt._daily.shop.today.living import NIGHTS_APART, Terms, allowed
from perishopt._daily.shop.today.shelf import Goods, close, deliver, serve

# What is counted each day. `HELD` and `WAITING` are at the close.
ORDERED, SOLD, WASTED, SHORT, HELD, WAITING = COUNTED = range(6)


class Books(NamedTuple):
    """A shop's state, and its record so far."""

    # The stock by its last day, and the orders by their day of arrival.
    lots: Array
    arrivals: Array
    # The first and last lot that may hold anything, and the units held, waited for and coming.
    totals: Array
    # The counts (rows) of each day.
    counts: Array


class Trade(NamedTuple):
    """What each day brings."""

    want_oldest: Array
    want_freshest: Array
    can_order: Flags
    # The day's number since 1970 less its place here, so that a night's luck depends on its date alone.
    offset: int
    no_waste: Array


def trade_of(demand: Array, freshest: Array, can_order: Flags, start: int) -> Trade:
    return Trade(demand - freshest, freshest, can_order, start, np.zeros((0, 0)))


def books_of(
    goods: Goods,
    lead_time: int,
    days: int,
    lots: Sequence[tuple[float, int]] = (),
    open_orders: Sequence[tuple[float, int]] = (),
    waiting: float = 0.0,
) -> Books:
    """For so many days. Each lot has its last day, and each open order its day of arrival."""
    by_expiry = np.zeros(max([days + goods.life, *(day + 1 for _, day in lots)]))
    by_arrival = np.zeros(max([days + lead_time, *(day + 1 for _, day in open_orders)]))
    for array, listed in ((by_expiry, lots), (by_arrival, open_orders)):
        for units, day in listed:
            array[day] += units
    held = np.flatnonzero(by_expiry)
    first, last = (held[0], held[-1]) if len(held) else (0, -1)
    totals = np.array([first, last, by_expiry.sum(), waiting, by_arrival.sum()], float)
    return Books(by_expiry, by_arrival, totals, np.zeros((len(COUNTED), days)))


@kernel
def trade(
    goods: Goods,
    terms: Terms,
    days: Trade,
    books: Books,
    wishes: Array,
    are_levels: bool,
    start: int,
    stop: int,
) -> None:
    """`wishes` are each day's order, or the level to which it lifts the stock on hand and on the way."""
    lots, arrivals, totals, counts = books
    shelf, coming = (int(totals[0]), int(totals[1]), totals[2], totals[3]), totals[4]
    for today in range(start, stop):
        lot, position, waited = 0.0, shelf[2] + coming, shelf[3]
        wanted = wishes[today] - (position - waited) * are_levels
        if days.can_order[today] and wanted >= terms.pack / 2:
            lot = allowed(terms, wanted, position - waited * (terms.lead_time == 0))
        arrivals[today + terms.lead_time] += lot
        shelf, coming = deliver(goods, lots, shelf, today, arrivals[today]), coming + lot - arrivals[today]
        oldest, freshest, filled = days.want_oldest[today], days.want_freshest[today], waited - shelf[3]
        shelf, short = serve(goods, lots, shelf, oldest, freshest)
        shelf, wasted = close(goods, lots, shelf, today, (days.offset + today) * NIGHTS_APART, days.no_waste)
        counts[ORDERED, today], counts[SOLD, today] = lot, oldest + freshest - short + filled
        counts[WASTED, today], counts[SHORT, today] = wasted, short
        counts[HELD, today], counts[WAITING, today] = shelf[2], shelf[3]
    totals[0], totals[1], totals[2], totals[3], totals[4] = shelf[0], shelf[1], shelf[2], shelf[3], coming
