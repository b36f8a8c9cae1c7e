"""An item's morning as the simulation takes it: its terms, its stock by expiry and its demand."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from formulations._daily.stocked import StockedParameters
from perishopt._base.arrays import Array
from perishopt._base.errors import InputError
from perishopt._daily.forecast.forecaster import Forecast
from perishopt._daily.policy.request import refuse_free_surplus
from perishopt._daily.shop.demand import ItemDemand, item_demand
from perishopt._daily.shop.shop import Lot, Shop
from perishopt._daily.shop.today.case import Morning, days_needed

# Past this, fractions of a unit are lost in rounding.
_MOST_UNITS = 1e11


def morning_of(shop: Shop, row: int, forecast: Forecast | None, today: int) -> tuple[Morning, ItemDemand]:
    """Raises InputError for a product that has no best order."""
    product, p = shop.products[row], shop.priced(row, today)
    days = days_needed(p)
    amounts = [p.pack_size or 1.0, *(lot.quantity for lot in product.lots)]
    amounts += [order.quantity for order in product.open_orders]
    is_weighed = product.is_weighed or bool(forecast and forecast.is_weighed) or any(n % 1 for n in amounts)
    prices = shop.planned(shop.calendar.price, row, today, days)
    prices[np.isnan(prices)] = p.price or 0.0
    closed = shop.planned(shop.calendar.closed, row, today, days) == 1
    demand = item_demand(p, product.own_forecast, forecast, today, closed, prices, is_weighed)
    if not max(*amounts, demand.mean.max()) < _MOST_UNITS:
        raise InputError(
            f"Its stock or demand is over {_MOST_UNITS:,.0f}. Check it, or count in larger units."
        )
    check_answerable(p, bool(prices.any()))
    morning = Morning(
        parameters=p,
        is_weighed=is_weighed,
        lots=_dated(product.lots, p.shelf_life, today, demand.mean, is_weighed),
        waiting=product.waiting,
        open_orders=[(order.quantity, order.arrival - today) for order in product.open_orders],
        can_order=shop.can_order(row, today, days),
        prices=prices,
        mean=demand.mean,
        paths=demand.paths,
        is_known=demand.is_known,
        is_gone=demand.source == "gone",
    )
    return morning, demand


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


def _dated(
    lots: Sequence[Lot], life: int | None, today: int, mean: Array, is_weighed: bool
) -> list[tuple[float, int | None]]:
    """The lots that have a date, in their order, and then the rest."""
    dated: list[tuple[float, int | None]] = [
        (lot.quantity, lot.expiry - today) for lot in lots if lot.expiry is not None
    ]
    units = sum(lot.quantity for lot in lots if lot.expiry is None)
    if not units or life is None:
        return dated + [(units, None)] * bool(units)
    # Stock without a date is taken to be the latest deliveries, each of about a day's demand.
    days = min(max(ceil(units / max(mean[:7].mean(), 1e-9)), 1), life)
    ages = np.unique(np.linspace(0, days - 1, min(days, 12)).round()).astype(int)
    upto = np.linspace(0, units, len(ages) + 1)
    parts = np.diff(upto if is_weighed else np.ceil(upto))
    return dated + [
        (part, life - 1 - age) for part, age in zip(parts.tolist(), ages.tolist(), strict=True) if part
    ]
