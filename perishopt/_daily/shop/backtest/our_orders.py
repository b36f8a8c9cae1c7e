"""Our orders over past days: each morning the steps of `order` for all items, and then that day's sales."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from perishopt._base.arrays import Array
from perishopt._daily.forecast.forecaster import Forecast, Forecasts
from perishopt._daily.shop.backtest.history import ItemHistory
from perishopt._daily.shop.demand import ItemDemand, NoDemandError
from perishopt._daily.shop.morning import morning_of
from perishopt._daily.shop.ordering import choose
from perishopt._daily.shop.pool import ItemPool, isolated
from perishopt._daily.shop.results import INTERVALS
from perishopt._daily.shop.shop import Lot, OpenOrder, Product, Shop
from perishopt._daily.shop.today.deciding import Worth, appraise
from perishopt._daily.simulation.terms import NOTHING

# From which a day's prediction intervals are read.
_PATHS = 256


class SimulatedItem:
    """An item's shelf under our orders, from the first day on which there is anything to forecast from."""

    def __init__(self, shop: Shop, row: int, forecast: Forecast, start: int, days: int, first: int) -> None:
        self.first, self.first_forecast = first, forecast
        self.history = history_from(shop, row, forecast, start, days, first)
        self.shelf, self._orders = self.history.shelf(), np.zeros(days)
        # By day: the forecast's mean and 80% range, and how far each of INTERVALS held, if it is judged.
        self.forecasts = np.vstack([np.zeros((3, days)), np.full((len(INTERVALS), days), np.nan)])
        self._recorded, self._morning = shop.sold(row, start, days), self.history.morning
        for day in range(first):
            self.advance(day, 0.0, self._morning.is_weighed)

    def counted(self, day: int) -> Product:
        """With its stock as it would be counted that morning, after the deliveries."""
        history, shelves, today = self.history, self.shelf.shelves, self.history.start + day
        p, lots, waiting = (
            history.shop.priced(history.row, today),
            shelves.lots[day:, 0].copy(),
            self.shelf.waiting,
        )
        arrived, due = float(shelves.due[day, 0]), shelves.due[day + 1 :, 0]
        lots[self.shelf.life - 1] += max(arrived - waiting, 0)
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

    def to_judge(self, day: int) -> dict[int, float]:
        """By their distance, the sales of the days that this morning is the last to be able to serve."""
        lead = self._morning.parameters.lead_time
        ahead = range(lead * (day > 0), min(lead + 1, self.history.days - day))
        return {n: float(self._recorded[day + n]) for n in ahead}

    def advance(self, day: int, order: float, is_weighed: bool) -> None:
        """An item turns out to be sold by weight with its first fraction."""
        if is_weighed != self._morning.is_weighed:
            self._morning = replace(self._morning, is_weighed=is_weighed)
        self._orders[day] = order
        self.shelf.follow(self._morning.terms, self._orders, False, day, day + 1)


def history_from(shop: Shop, row: int, forecast: Forecast, start: int, days: int, first: int) -> ItemHistory:
    """The forecast is that of `first` days after `start`."""
    alone, product = shop.take([row]), shop.products[row]
    # The stock keeps its distance, since the history counts it from `start`.
    lots = [lot._replace(expiry=lot.expiry and lot.expiry + first) for lot in product.lots]
    due = [order._replace(arrival=order.arrival + first) for order in product.open_orders]
    alone.products[0] = replace(product, lots=lots, open_orders=due)
    return ItemHistory(shop, row, start, days, morning_of(alone, 0, forecast, start + first)[0])


def replay_day(
    pool: ItemPool,
    shop: Shop,
    items: dict[int, SimulatedItem],
    forecasts: Forecasts,
    start: int,
    days: int,
    day: int,
) -> None:
    """An item joins `items` once it has sold."""
    products = list(shop.products)
    for row in set(range(len(products))) - pool.failures.keys():
        with isolated(shop, row, pool.failures), suppress(NoDemandError):
            if row not in items:
                items[row] = SimulatedItem(shop, row, forecasts.of(row), start, days, day)
            products[row] = items[row].counted(day)
    arguments = {row: (start + day, items[row].to_judge(day)) for row in sorted(items)}
    # The products have that day's prices, so the workers need no sales.
    appraised = pool.map(_appraise, Shop(products, None, shop.calendar), forecasts, arguments)
    for row, order in choose({row: found[0] for row, found in appraised.items()}).items():
        _, is_weighed, judged = appraised[row]
        for ahead, figures in judged.items():
            items[row].forecasts[:, day + ahead] = figures
        items[row].advance(day, order, is_weighed)


def _appraise(
    shop: Shop, row: int, forecast: Forecast, today: int, sales: dict[int, float]
) -> tuple[Worth, bool, dict[int, list[float]]]:
    """The coming days' `sales` only score the forecast."""
    morning, demand = morning_of(shop, row, forecast, today)
    paths = demand.paths(_PATHS, morning.parameters.lead_time + 1)
    judged = {ahead: _judged(demand, ahead, np.sort(paths[:, ahead]), sold) for ahead, sold in sales.items()}
    return appraise(morning, needs_rule=False), morning.is_weighed, judged


def _judged(demand: ItemDemand, ahead: int, sample: Array, sold: float) -> list[float]:
    """A sale equal to an interval's end counts in proportion, or whole units would hold it too often.
    After Czado, Gneiting and Held, "Predictive model assessment for count data"."""
    forecast = [float(value) for value in (demand.mean[ahead], *sample[[_PATHS // 10, -1 - _PATHS // 10]])]
    # A day that was rightly expected to have no trade would flatter the intervals.
    if np.isnan(sold) or (not sold and (demand.closed[ahead] or demand.source == "gone")):
        return forecast + [np.nan] * len(INTERVALS)
    low, high = (int(sample.searchsorted(sold, side)) / _PATHS for side in ("left", "right"))
    tails = [(1 - level / 100) / 2 for level in INTERVALS]
    if low == high:
        return forecast + [float(tail <= low <= 1 - tail) for tail in tails]
    return forecast + [max(min(high, 1 - tail) - max(low, tail), 0) / (high - low) for tail in tails]
