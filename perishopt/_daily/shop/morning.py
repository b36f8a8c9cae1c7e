"""From a product and its stock to its order. `order` and `backtest` both take this way."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from formulations._daily.stocked import StockedParameters
from perishopt._base.arrays import Array, Flags
from perishopt._base.dates import weekday_of
from perishopt._base.errors import InputError
from perishopt._daily.days import days_of
from perishopt._daily.forecast.forecaster import Forecast
from perishopt._daily.policy.request import refuse_free_surplus
from perishopt._daily.shop.demand import Coming, coming_demand
from perishopt._daily.shop.rates import given_rate, latest_rate
from perishopt._daily.shop.shop import Lot, OpenOrder, Product, Shop
from perishopt._daily.shop.today.case import Morning, days_needed

# Past this, fractions of a unit are lost in rounding.
_MOST_UNITS = 1e11


@dataclass(frozen=True)
class Record:
    """A product with its own rows of the sales and the calendar. This is what a worker is sent."""

    product: Product
    row: int
    # The first day of the sales, and for each day the units, price and cost. Empty if not given.
    first: int
    sold: Array
    price: Array
    cost: Array
    # The same for the calendar.
    first_planned: int
    closed: Array
    no_order: Array
    planned_price: Array

    @staticmethod
    def of(shop: Shop, row: int) -> "Record":
        def own(table: Array | Flags | None) -> Array:
            return np.zeros(0) if table is None else np.asarray(table[min(row, len(table) - 1)], float)

        sales, calendar = shop.sales, shop.calendar
        return Record(
            product=shop.products[row],
            row=row,
            first=sales.first if sales else 0,
            sold=own(sales.sold if sales else None),
            price=own(sales.price if sales else None),
            cost=own(sales.cost if sales else None),
            first_planned=calendar.first,
            closed=own(calendar.closed),
            no_order=own(calendar.no_order),
            planned_price=own(calendar.price),
        )

    def can_order(self, start: int, days: int) -> Flags:
        assert self.product.parameters is not None
        weekdays = np.array(self.product.parameters._can_order())[(weekday_of(start) + np.arange(days)) % 7]
        return weekdays & (days_of(self.no_order, self.first_planned, start, days, 0) == 0)

    def priced(self, today: int) -> StockedParameters:
        """The parameters, with the latest price and cost of the sales where they have none."""
        p, found = self.product.parameters, {}
        assert p is not None
        for name, seen in (("price", self.price), ("unit_cost", self.cost)):
            if given_rate(p, name) is None and (rate := latest_rate(seen, self.first, today)) is not None:
                found[name] = rate
        return p.model_copy(update=found) if found else p


@dataclass(frozen=True)
class Stock:
    lots: Sequence[Lot]
    waiting: float
    open_orders: Sequence[OpenOrder]


def morning_of(record: Record, stock: Stock, forecast: Forecast | None, today: int) -> tuple[Morning, Coming]:
    """Raises InputError for a product that has no best order."""
    product, p = record.product, record.priced(today)
    days = days_needed(p)
    amounts = [
        p.pack_size or 1.0,
        *(lot.quantity for lot in stock.lots),
        *(order.quantity for order in stock.open_orders),
    ]
    is_weighed = product.is_weighed or bool(forecast and forecast.is_weighed) or any(n % 1 for n in amounts)
    prices = days_of(record.planned_price, record.first_planned, today, days, np.nan)
    prices[np.isnan(prices)] = p.price or 0.0
    closed = days_of(record.closed, record.first_planned, today, days, 0) > 0
    coming = coming_demand(p, product.own_forecast, forecast, today, closed, prices, is_weighed)
    if not max(*amounts, coming.mean.max()) < _MOST_UNITS:
        raise InputError(
            f"Its stock or demand is over {_MOST_UNITS:,.0f}. Check it, or count in larger units."
        )
    check_answerable(p, bool(prices.any()))
    morning = Morning(
        parameters=p,
        is_weighed=is_weighed,
        lots=_dated(stock.lots, p.shelf_life, today, float(coming.mean[:7].mean()), is_weighed),
        waiting=stock.waiting,
        open_orders=[(order.quantity, order.arrival - today) for order in stock.open_orders],
        can_order=record.can_order(today, days),
        prices=prices,
        mean=coming.mean,
        paths=coming.paths,
        is_known=coming.is_known,
        is_gone=coming.source == "gone",
    )
    return morning, coming


def check_answerable(p: StockedParameters, has_price: bool) -> None:
    if p.backlog_law == "complete" and not (p.backorder_cost or p.min_fill_rate):
        raise InputError(
            "With a complete backlog, a customer who waits must cost something. Give backorder_cost or "
            "min_fill_rate, or set backlog_law to none."
        )
    if p.backlog_law == "none" and not (has_price or p.lost_sale_cost or p.min_fill_rate):
        raise InputError(
            "A missed sale costs nothing, so it would pay never to order. Give price with unit_cost, or "
            "lost_sale_cost, or min_fill_rate."
        )
    if p.min_fill_rate == 1:
        raise InputError("min_fill_rate is 1, but no stock covers every demand. Give less, such as 0.99.")
    # With nothing to gain from more stock, the least that meets the fill rate is best.
    if has_price or p.lost_sale_cost or p.backorder_cost:
        refuse_free_surplus(p)


def _days_spread(units: float, life: int, rate: float) -> int:
    """Stock without a date is taken to be the latest deliveries, each of about a day's demand."""
    return min(max(ceil(units / max(rate, 1e-9)), 1), life)


def _dated(
    lots: Sequence[Lot], life: int | None, today: int, rate: float, is_weighed: bool
) -> list[tuple[float, int | None]]:
    """The lots that have a date, in their order, and then the rest."""
    dated: list[tuple[float, int | None]] = [
        (lot.quantity, lot.expiry - today) for lot in lots if lot.expiry is not None
    ]
    units = sum(lot.quantity for lot in lots if lot.expiry is None)
    if not units or life is None:
        return dated + [(units, None)] * bool(units)
    days = _days_spread(units, life, rate)
    ages = np.unique(np.linspace(0, days - 1, min(days, 12)).round()).astype(int)
    upto = np.linspace(0, units, len(ages) + 1)
    parts = np.diff(upto if is_weighed else np.ceil(upto))
    return dated + [
        (part, life - 1 - age) for part, age in zip(parts.tolist(), ages.tolist(), strict=True) if part
    ]
