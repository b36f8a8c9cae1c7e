"""Lives through the span with the orders that `order` would have written each morning."""

from typing import NamedTuple

import numpy as np

from perishopt._base.arrays import Array
from perishopt._daily.days import days_of
from perishopt._daily.forecast.forecaster import Forecast
from perishopt._daily.shop.backtest.shelf import PastShelf
from perishopt._daily.shop.backtest.span import Span
from perishopt._daily.shop.demand import Coming, NoDemandError
from perishopt._daily.shop.morning import Stock, morning_of
from perishopt._daily.shop.shop import Lot, OpenOrder
from perishopt._daily.shop.today.deciding import decide
from perishopt._daily.simulation.terms import NOTHING

INTERVALS = (80, 95)
_PATHS = 256


class Lived(NamedTuple):
    counts: Array
    # The mean and 80% range (rows) of each day's demand, as forecast on the last morning that could serve it.
    forecasts: Array
    # For each of INTERVALS, the days on which it held. And the days that were judged.
    held: Array
    judged: int


def with_our_orders(span: Span, forecasts: list[Forecast]) -> Lived:
    record, shelf, lead = span.record, span.shelf(), span.morning.parameters.lead_time
    orders, ranges, held, judged = np.zeros(span.days), np.zeros((3, span.days)), np.zeros(len(INTERVALS)), 0
    is_recorded = np.isfinite(days_of(record.sold, record.first, span.start, span.days, np.nan))
    terms = span.morning.terms
    for day, forecast in enumerate(forecasts):
        try:
            morning, coming = morning_of(record, _stock(span, shelf, day), forecast, span.start + day)
        except NoDemandError:
            pass
        else:
            terms = morning.terms
            if morning.can_order[0]:
                orders[day] = decide(morning).order
            demands = coming.paths(_PATHS, lead + 1)
            for ahead in range(lead * (day > 0), min(lead + 1, span.days - day)):
                possible, actual = np.sort(demands[:, ahead]), float(span.demand[day + ahead])
                ranges[:, day + ahead] = (
                    coming.mean[ahead],
                    possible[_PATHS // 10],
                    possible[-1 - _PATHS // 10],
                )
                if is_recorded[day + ahead] and _is_judged(coming, ahead, actual):
                    held, judged = held + _inside(possible, actual), judged + 1
        shelf.follow(terms, orders, False, day, day + 1)
    return Lived(shelf.counts, ranges, held, judged)


def _stock(span: Span, shelf: PastShelf, day: int) -> Stock:
    """As it would be counted that morning, after the deliveries."""
    expires, today = span.morning.parameters.shelf_life is not None, span.start + day
    lots, waiting = shelf.shelves.lots[day:, 0].copy(), shelf.waiting
    arriving, coming = float(shelf.shelves.due[day, 0]), shelf.shelves.due[day + 1 :, 0]
    lots[shelf.life - 1] += max(arriving - waiting, 0)
    return Stock(
        [
            Lot(round(float(lots[left]), 6), today + left if expires or day + left < span.days else None)
            for left in np.flatnonzero(lots > NOTHING).tolist()
        ],
        max(waiting - arriving, 0.0),
        [OpenOrder(round(float(coming[n]), 6), today + 1 + n) for n in np.flatnonzero(coming).tolist()],
    )


def _is_judged(coming: Coming, ahead: int, actual: float) -> bool:
    """A day that was rightly expected to have no trade would flatter the intervals."""
    return actual > 0 or not (coming.closed[ahead] or coming.source == "gone")


def _inside(possible: Array, actual: float) -> Array:
    """A demand equal to an interval's end counts in proportion, or whole units would hold it too often.
    After Czado, Gneiting and Held, "Predictive model assessment for count data"."""
    low, high = float((possible < actual).mean()), float((possible <= actual).mean())
    tails = (1 - np.array(INTERVALS) / 100) / 2
    if low == high:
        return ((tails <= low) & (low <= 1 - tails)).astype(float)
    return np.maximum(np.minimum(high, 1 - tails) - np.maximum(low, tails), 0) / (high - low)
