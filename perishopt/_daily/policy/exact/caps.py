"""The caps that make the states finite. One that the user did not set is invented, and must not bind."""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from perishopt._base.arrays import Indices
from perishopt._daily.policy.item import Item
from perishopt._daily.simulation.terms import NO_LIMIT

_GROWTH = 1.25


@dataclass(frozen=True)
class Caps:
    order: int
    # On hand and on the way, after ordering.
    position: int
    backlog: int

    def lots(self, item: Item, weekday: int) -> Indices:
        """The orders that can be placed on this day, from 0 up."""
        top = self.order if item.can_order[weekday % item.period] else 0
        return np.array([0, *range(item.smallest_lot, top + 1, item.pack)])

    def within(self, item: Item) -> "Caps":
        position = min(self.position, most_position(item, min(self.order, item.largest_lot)))
        order = min(self.order, item.largest_lot) // item.pack * item.pack
        if not item.terms.customers_wait or item.terms.lead_time:
            order = min(order, position // item.pack * item.pack)
        return Caps(order, position, self.backlog)

    def grown(self, item: Item, names: set[str]) -> "Caps":
        larger = {name: ceil(_GROWTH * getattr(self, name)) + item.pack for name in names}
        if "order" in names:
            larger["position"] = larger.get("position", self.position) + larger["order"] - self.order
        if "backlog" in names:
            larger["backlog"] = 2 * self.backlog
        return replace(self, **larger).within(item)


def most_position(item: Item, order: int) -> int:
    """The most that can be on hand and on the way, by the user's limit or because orders expire."""
    terms = item.terms
    return min(item.max_stock, order * (terms.life + terms.lead_time) if terms.expires else NO_LIMIT)


def users_caps(item: Item) -> Caps | None:
    """The caps that the data itself sets, if it sets them all."""
    caps = Caps(item.largest_lot, item.max_stock, 0).within(item)
    return None if item.terms.customers_wait or caps.position >= NO_LIMIT // 2 else caps


def first_caps(item: Item) -> Caps:
    """Room for the economic lot, for every price break that might pay, and for safety stock."""
    terms, lead = item.terms, item.terms.lead_time
    days = [(weekday, int(item.covers[weekday])) for weekday in np.flatnonzero(item.can_order).tolist()]

    def most(first: int, more: int, deviations: float) -> float:
        spans = (item.demand_over(weekday + first, cover + more) for weekday, cover in days)
        return max(mean + deviations * deviation for mean, deviation in spans)

    lot = max(
        item.economic_lots[-1] + item.pack, 1.3 * item.economic_lots[0] * (item.parameters.setup_cost > 0)
    )
    position = most(0, lead, 2.0) + max(lot - item.mean, item.pack) + item.pack
    order = max(most(lead, 0, 2.0), lot + most(lead, 0, 0.5) - item.mean) if lead else position
    backlog = 0.0
    if terms.customers_wait:
        p = item.parameters
        # Where waiting is cheaper than holding, most of a lot goes to those who wait.
        patience = (1 + p.holding_cost / p.backorder_cost) ** 0.5 if p.backorder_cost and p.setup_cost else 1
        backlog = most(0, lead, 8.0) + 10 + (patience - 1) * lot
        order = max(order, most(0, 0, 6.0) + patience * lot)
        position = max(position, order) + most(0, lead, 5.0) * (lead > 0)
    order = item.whole_packs(order) + item.pack
    return Caps(order, max(ceil(position), order + item.pack), ceil(backlog)).within(item)
