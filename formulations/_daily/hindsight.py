"""The most that orders could have earned, had every day's demand been known: lot sizing with expiry.

It may choose whom to serve and when to bin, and goods spoil at their mean rate. So no way of ordering that
keeps to `min_fill_rate` earns more, except by luck with spoilage.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from math import ceil, expm1, floor, inf

from pyomo.core import (
    Binary,
    ConcreteModel,
    Constraint,
    Expression,
    NonNegativeIntegers,
    NonNegativeReals,
    Objective,
    Var,
    maximize,
)

from formulations._daily.stocked import StockedParameters
from formulations._model import Model, Term

# As multiples of `money_scale`, for each unit.
MISS_PENALTY, TIE_BREAK = 1e3, 1e-5


@dataclass(frozen=True)
class Past:
    """Days count from 0."""

    demand: Sequence[float]
    prices: Sequence[float]
    # Not used if there are price breaks.
    unit_costs: Sequence[float]
    can_order: Sequence[bool]
    # The day on which each day's order would arrive. They never fall.
    arrivals: Sequence[int]
    # An order is a whole number of these, or any amount if it is None.
    pack: float | None
    # The first morning's lots with their last days, the open orders with their arrivals, and the backlog.
    lots: Sequence[tuple[float, int]]
    open_orders: Sequence[tuple[float, int]]
    waiting: float

    def served_days(self) -> range:
        """Those on which an order can have arrived, and so those that `min_fill_rate` is about."""
        days = len(self.demand)
        return range(next(compress(self.arrivals, self.can_order), days), days)

    def most_short(self, fill_rate: float) -> float:
        demand = [self.demand[t] for t in self.served_days()]
        short = (1 - fill_rate) * sum(demand)
        return short if any(units % 1 for units in demand) else floor(short + 1e-9)


def build(p: StockedParameters, past: Past) -> Model:
    m = ConcreteModel("hindsight")
    days, life = range(len(past.demand)), p.shelf_life or inf
    waits, spoiling = p.backlog_law == "complete", -expm1(-p.deterioration_rate)

    m.order = Var(days, bounds=lambda m, t: (0, _most(p, past, t)))
    # All that has been ordered so far, which keeps the rows short however long the life.
    m.bought = Var(days, domain=NonNegativeReals)
    m.sold = Var(days, bounds=lambda m, t: (0, None if waits else past.demand[t]))
    m.wasted = Var(days, domain=NonNegativeReals)
    m.stock = Var(days, domain=NonNegativeReals)

    def bought(t: int) -> Term:
        return m.bought[t] if t >= 0 else 0

    def delivered(t: int) -> Term:
        return bought(bisect_right(past.arrivals, t) - 1)

    def arrived(first: int, last: int) -> Term:
        given = sum(units for units, day in past.open_orders if first <= day <= last)
        return given + delivered(last) - delivered(first - 1)

    def opening(t: int) -> Term:
        return m.stock[t - 1] if t else sum(units for units, _ in past.lots)

    m.buying = Constraint(days, rule=lambda m, t: m.bought[t] == bought(t - 1) + m.order[t])
    m.balance = Constraint(
        days, rule=lambda m, t: m.stock[t] == opening(t) + arrived(t, t) - m.sold[t] - m.wasted[t]
    )

    def expiry(m: Model, t: int) -> Term:
        """What is left at night is no more than the lots that have days to go."""
        lasting = sum(units for units, last in past.lots if last > t)
        return m.stock[t] <= lasting + arrived(int(max(t - life + 2, 0)), t)

    m.expiry = Constraint(days, rule=expiry)
    if spoiling:
        fresh = floor(p.fresh_time)

        def spoilage(m: Model, t: int) -> Term:
            young = arrived(max(t - fresh + 1, 0), t) + (opening(0) if t < fresh else 0)
            return m.wasted[t] >= spoiling * (m.stock[t] + m.wasted[t] - young)

        m.spoilage = Constraint(days, rule=spoilage)
    if waits:
        m.waiting = Var(days, domain=NonNegativeReals)
        m.backlog = Constraint(
            days,
            rule=lambda m, t: (
                m.waiting[t] == (m.waiting[t - 1] if t else past.waiting) + past.demand[t] - m.sold[t]
            ),
        )
    if past.pack is not None:
        m.packs = Var(days, domain=NonNegativeIntegers)
        m.packing = Constraint(days, rule=lambda m, t: m.order[t] == past.pack * m.packs[t])
    if p.max_stock is not None:
        # A shop that starts with too much may keep it.
        room = max(p.max_stock, sum(units for units, _ in (*past.lots, *past.open_orders)))

        def capacity(m: Model, t: int) -> Term:
            coming = sum(units for units, day in past.open_orders if day >= t) + bought(t) - delivered(t - 1)
            owed = (m.waiting[t - 1] if t else past.waiting) if waits and past.arrivals[t] == t else 0
            return opening(t) + coming - owed <= room

        m.capacity = Constraint(days, rule=capacity)

    if p.setup_cost or p.min_lot_size or p.unit_costs:
        _declare_tiers(m, p, past)
    else:
        m.paid = Expression(days, rule=lambda m, t: past.unit_costs[t] * m.order[t])

    def profit(m: Model, t: int) -> Term:
        unmet = p.backorder_cost * m.waiting[t] if waits else p.lost_sale_cost * (past.demand[t] - m.sold[t])
        binning = (1 - p.salvage_share) * p.deterioration_cost * m.wasted[t]
        return past.prices[t] * m.sold[t] - m.paid[t] - p.holding_cost * m.stock[t] - binning - unmet

    m.profit = Expression(days, rule=profit)
    earned, scale = sum(m.profit.values()), money_scale(p, past)
    if p.min_fill_rate:
        # The limits may put it out of reach, so a miss is allowed at a price that nothing else outweighs.
        short = [m.waiting[t] if waits else past.demand[t] - m.sold[t] for t in past.served_days()]
        m.missed = Var(domain=NonNegativeReals)
        m.service = Constraint(expr=sum(short) - m.missed <= past.most_short(p.min_fill_rate))
        earned -= MISS_PENALTY * scale * m.missed
    if not (all(past.prices) and (p.unit_costs or all(past.unit_costs))):
        # Where selling or buying is free, plans tie. The best then serves most, with the least goods.
        earned += TIE_BREAK * scale * sum(2 * m.sold[t] - m.order[t] for t in days)
    m.objective = Objective(expr=earned, sense=maximize)
    return m


def money_scale(p: StockedParameters, past: Past) -> float:
    """About the most that one unit can earn or cost."""
    return max(*past.prices, *past.unit_costs, *(p.unit_costs or ()), p.setup_cost, p.holding_cost) or 1.0


def _most(p: StockedParameters, past: Past, t: int) -> float:
    """No order need be larger than this."""
    if not past.can_order[t] or past.arrivals[t] >= len(past.demand):
        return 0.0
    first = past.arrivals[t]
    end = min(first + (p.shelf_life or len(past.demand)), len(past.demand))
    useful = past.waiting + sum(past.demand[0 if p.backlog_law == "complete" else first : end])
    # Spoilage may take much of it, and a minimum or a price break may call for more.
    useful /= max((1 + expm1(-p.deterioration_rate)) ** (end - first - 1), 0.02)
    useful = max(useful, p.min_lot_size or 0, *(p.break_quantities or [0]))
    return min(past.pack * ceil(useful / past.pack) if past.pack else useful, p.max_lot_size or inf)


def _declare_tiers(m: Model, p: StockedParameters, past: Past) -> None:
    """An order lies in one tier of the price list, if it is placed at all."""
    days, starts = range(len(past.demand)), list(p.break_quantities or [0.0])
    tiers, ends, surcharges = range(len(starts)), [*starts[1:], inf], p._surcharges()

    m.chosen = Var(days, tiers, domain=Binary)
    m.part = Var(days, tiers, domain=NonNegativeReals)
    m.placed = Expression(days, rule=lambda m, t: sum(m.chosen[t, i] for i in tiers))
    m.one_tier = Constraint(days, rule=lambda m, t: m.placed[t] <= 1)
    m.parts = Constraint(days, rule=lambda m, t: m.order[t] == sum(m.part[t, i] for i in tiers))
    m.tier_from = Constraint(
        days, tiers, rule=lambda m, t, i: m.part[t, i] >= max(starts[i], p.min_lot_size or 0) * m.chosen[t, i]
    )
    m.tier_to = Constraint(
        days, tiers, rule=lambda m, t, i: m.part[t, i] <= min(ends[i], m.order[t].ub) * m.chosen[t, i]
    )

    def paid(m: Model, t: int) -> Term:
        costs = p.unit_costs or [past.unit_costs[t]]
        return sum((p.setup_cost + surcharges[i]) * m.chosen[t, i] + costs[i] * m.part[t, i] for i in tiers)

    m.paid = Expression(days, rule=paid)
