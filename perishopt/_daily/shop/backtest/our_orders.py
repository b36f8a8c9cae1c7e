"""Our orders over past days: each morning the steps of `order` for all items, and then that day's sales."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from formulations._daily.money import WAITING
from perishopt._daily.days import Daily
from perishopt._daily.forecast.forecaster import Forecast, Forecaster, Forecasts
from perishopt._daily.shop.backtest.history import ItemHistory
from perishopt._daily.shop.demand import ItemDemand, NoDemandError
from perishopt._daily.shop.morning import morning_of
from perishopt._daily.shop.ordering import choose, days_ahead
from perishopt._daily.shop.pool import ItemPool, isolated
from perishopt._daily.shop.results import INTERVALS
from perishopt._daily.shop.shop import Lot, OpenOrder, Product, Shop
from perishopt._daily.shop.today.deciding import Worth, appraise
from perishopt._daily.simulation.terms import NOTHING

# From which a day's prediction intervals are read.
_PATHS = 256
# The mornings in a worker's task. They divide the days between refits, so that few are repeated.
_BLOCKS = (56, 28, 14, 7)
# Items times mornings whose forecasts are held at once, at about a kilobyte each.
_MOST_HELD = 300_000


def replay_orders(
    pool: ItemPool, shop: Shop, start: int, days: int
) -> tuple[dict[int, "OurItem"], Forecasts]:
    """By row, the items that had anything to forecast from. And the last morning's forecasts."""
    assert shop.sales is not None
    # Our own shelf hides nothing: the forecasts are from the real sales, whatever we had in stock.
    forecaster = Forecaster(_as_demand(shop.sales), shop.calendar, shelves=shop.shelves())
    mornings = _Mornings(forecaster, range(start, start + days), days_ahead(shop, start, days))
    items, products = dict[int, OurItem](), list(shop.products)
    for day, forecasts in enumerate(mornings.forecast_by(pool, len(products))):
        pool.tell("Replaying", day, days)
        for row in set(range(len(products))) - pool.failures.keys():
            with isolated(shop, row, pool.failures), suppress(NoDemandError):
                if row not in items:
                    items[row] = OurItem(shop, row, forecasts.of(row), start, days, day)
                products[row] = items[row].counted(day)
        # The products have today's prices, so the workers need no sales.
        arguments = {row: (start + day, items[row].to_judge(day)) for row in sorted(items)}
        appraised = pool.map(_appraise, Shop(products, None, shop.calendar), forecasts, arguments)
        for row, order in choose({row: found[0] for row, found in appraised.items()}).items():
            items[row].advance(day, order, *appraised[row][1:])
    return items, forecasts


@dataclass(frozen=True)
class _Mornings:
    """No order changes a forecast, so workers can make those of many mornings ahead."""

    forecaster: Forecaster
    todays: Sequence[int]
    days: int

    def run(self) -> list[Forecasts]:
        return [self.forecaster.forecast(today, self.days) for today in self.todays]

    def halves(self) -> Sequence["_Mornings"]:
        return []

    def forecast_by(self, pool: ItemPool, items: int) -> Iterator[Forecasts]:
        # The first is made here, so that what has to be compiled is compiled once.
        own = 1 if pool.runner.workers > 1 else len(self.todays)
        yield from (self.forecaster.forecast(today, self.days) for today in self.todays[:own])
        most = min(len(self.todays), _MOST_HELD // items) / pool.runner.workers
        size = next((size for size in _BLOCKS if size <= most), _BLOCKS[-1])
        days = groupby(self.todays[own:], lambda today: today // size)
        blocks = [replace(self, todays=tuple(todays)) for _, todays in days]
        at_once = max(_MOST_HELD // (items * size), 2)
        for first in range(0, len(blocks), at_once):
            found = {}
            for block, forecasts in pool.runner.run(wave := blocks[first : first + at_once]):
                # Without any, its worker has died.
                found[block.todays] = forecasts or block.run()
                pool.tell("Forecasting", len(found), len(wave))
            for block in wave:
                yield from found.pop(block.todays)


def _as_demand(sales: Daily) -> Daily:
    """Sales stand in for demand, so none went unseen. Allowing for some would only be scored as waste.

    But a whole day or week without stock or sales still says nothing.
    """
    if sales.sold_out is None:
        return sales
    is_unsold = sales.sold == 0 if sales.period == 1 else np.repeat(sales.weeks().sold == 0, 7, axis=1)
    return replace(sales, sold_out=sales.sold_out * is_unsold)


class OurItem:
    """An item's shelf under our orders, from the first day on which there is anything to forecast from."""

    def __init__(self, shop: Shop, row: int, forecast: Forecast, start: int, days: int, first: int) -> None:
        self.first, self.first_forecast = first, forecast
        self.history = history_from(shop, row, forecast, start, days, first)
        self._orders = np.zeros(days)
        # By day: the forecast's mean and 80% range, and how far each of INTERVALS held, if it is judged.
        self.forecasts = np.vstack([np.zeros((3, days)), np.full((len(INTERVALS), days), np.nan)])
        self._recorded, self._morning = shop.sold(row, start, days + 7), self.history.morning
        self._period, self._into_period = shop.period, shop.days_into_period(start)
        self.history.simulate(self._morning.terms, self._orders, False, 0, first)

    def counted(self, day: int) -> Product:
        """With its stock as it would be counted that morning, after the deliveries."""
        history, shelves, today = self.history, self.history.simulator.shelves, self.history.start + day
        p, waiting = history.shop.priced(history.row, today), float(shelves.daily[WAITING, 0])
        lots, arrived, due = (
            shelves.lots[day:, 0].copy(),
            float(shelves.due[day, 0]),
            shelves.due[day + 1 :, 0],
        )
        lots[history.simulator.terms.life - 1] += max(arrived - waiting, 0)
        return replace(
            history.shop.products[history.row],
            parameters=p,
            lots=[
                Lot(round(float(lots[n]), 6), today + n if p.shelf_life or day + n < history.days else None)
                for n in (lots > NOTHING).nonzero()[0].tolist()
            ],
            waiting=max(waiting - arrived, 0.0),
            open_orders=[
                OpenOrder(round(float(due[n]), 6), today + 1 + n) for n in due.nonzero()[0].tolist()
            ],
            findings=[],
        )

    def to_judge(self, day: int) -> dict[range, float]:
        """By their distance, the sales of the days or weeks that no later morning can serve."""
        leads, period = self.history.schedule.leads, self._period
        last = int(leads[day + 1]) if day + 1 < len(leads) else 0
        return {
            range(n, n + period): float(self._recorded[day + n : day + n + period].sum())
            for n in range(int(leads[day]) * (day > 0), min(last + 1, self.history.days - day))
            if (self._into_period + day + n) % period == 0
        }

    def advance(self, day: int, order: float, is_weighed: bool, judged: dict[range, list[float]]) -> None:
        for ahead, figures in judged.items():
            self.forecasts.T[day + ahead.start : day + ahead.stop] = figures
        # An item turns out to be sold by weight with its first fraction.
        if is_weighed != self._morning.is_weighed:
            self._morning = replace(self._morning, is_weighed=is_weighed)
        self._orders[day] = order
        self.history.simulate(self._morning.terms, self._orders, False, day, day + 1)


def history_from(shop: Shop, row: int, forecast: Forecast, start: int, days: int, first: int) -> ItemHistory:
    """The forecast is that of `first` days after `start`."""
    alone, product = shop.take([row]), shop.products[row]
    # The stock keeps its distance, since the history counts it from `start`.
    lots = [lot._replace(expiry=lot.expiry and lot.expiry + first) for lot in product.lots]
    due = [order._replace(arrival=order.arrival + first) for order in product.open_orders]
    alone.products[0] = replace(product, lots=lots, open_orders=due)
    return ItemHistory(shop, row, start, days, morning_of(alone, 0, forecast, start + first))


def _appraise(
    shop: Shop, row: int, forecast: Forecast, today: int, sales: dict[range, float]
) -> tuple[Worth, bool, dict[range, list[float]]]:
    """The coming days' `sales` only score the forecast."""
    morning = morning_of(shop, row, forecast, today)
    known = len(morning.demand.mean)
    judged = {days: _judged(morning.demand, days, sold) for days, sold in sales.items() if days.stop <= known}
    return appraise(morning, needs_rule=False), morning.is_weighed, judged


def _judged(demand: ItemDemand, ahead: range, sold: float) -> list[float]:
    """A sale equal to an interval's end counts in proportion, or whole units would hold it too often.
    After Czado, Gneiting and Held, "Predictive model assessment for count data"."""
    sample = np.sort(demand.paths(_PATHS, ahead.stop)[:, ahead.start :].sum(axis=1))
    totals = (demand.mean[ahead.start : ahead.stop].sum(), *sample[[_PATHS // 10, -1 - _PATHS // 10]])
    forecast = [float(total) / len(ahead) for total in totals]
    # A day that was rightly expected to have no trade would flatter the intervals.
    if np.isnan(sold) or (not sold and (demand.closed[ahead.start : ahead.stop].all() or not forecast[0])):
        return forecast + [np.nan] * len(INTERVALS)
    low, high = (int(sample.searchsorted(sold, side)) / _PATHS for side in ("left", "right"))
    tails = [(1 - level / 100) / 2 for level in INTERVALS]
    if low == high:
        return forecast + [float(tail <= low <= 1 - tail) for tail in tails]
    return forecast + [max(min(high, 1 - tail) - max(low, tail), 0) / (high - low) for tail in tails]
