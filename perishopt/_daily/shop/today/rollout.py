"""What follows from today's order, on paths of the coming days, if a base policy places the later ones."""

from typing import NamedTuple

import numpy as np

from formulations._daily.money import HELD, ORDERED, ORDERS, PURCHASES, SHORT, WAITING, WASTED
from perishopt._base.arrays import Array, Indices
from perishopt._daily.simulation.rule import Rule
from perishopt._daily.simulation.shelf import EXPIRED, ON_ORDER, ON_SALE, SURPLUS, WANTED, seeds_of
from perishopt._daily.simulation.simulator import BY_RULE, Opening, Scenarios, Simulator, Tally
from perishopt._daily.simulation.terms import NOTHING, Terms

# The base policy's numbers. An order is the demand that it covers, plus SAFETY deviations, less STOCK_WEIGHT
# times the stock that should be left when it arrives. A lot that is placed gets EXTRA, and is at least LEAST.
SAFETY, STOCK_WEIGHT, EXTRA, LEAST = RULE = range(4)


class Losses(NamedTuple):
    """Profit is a constant less these. Stock counts at `unit_cost`, so what is left at the end is no loss."""

    unit_cost: float
    setup: float
    wasted: float
    held: float
    interest: float
    waiting: float
    # A position above this will expire after the days that are simulated.
    saleable: float
    # For each day: of a unit short, and how much the day counts.
    short: Array
    weights: Array


class Days(NamedTuple):
    # Paths (rows) of demand, and the part of it that takes the freshest units.
    demand: Array
    freshest: Array
    # This morning's stock by its last day, the customers who wait, and the open orders by day of arrival.
    lots: Array
    waiting: float
    arrivals: Array
    # The days until each day's order would arrive.
    leads: Indices
    # For each order day, the day after the last that its order covers. 0 on other days.
    ends: Indices
    # The mean demand before each day, and for each order day the deviation that its order has to allow for.
    before: Array
    spreads: Array


class Case(NamedTuple):
    terms: Terms
    losses: Losses
    days: Days


class Outcome(NamedTuple):
    """Means over the paths."""

    loss: float
    # The units short from today's arrival until the next can come, and on all days from then, weighted.
    short_first: float
    short_later: float
    order: float
    # What the base policy wanted on all its order days together.
    wanted: float


class Course(NamedTuple):
    # Paths (rows) of days: the stock at opening time, and the units short.
    opening: Array
    short: Array
    # The mean units that expire and that spoil, by their last day of sale.
    expired: Array
    spoiled: Array


class Rollout:
    """Over the first `length` days of a case, or all. An `order` of None is the base policy's."""

    def __init__(self, case: Case, length: int | None = None) -> None:
        terms, _, days = self.case = case
        today = np.arange(len(days.ends))
        arrival = np.minimum(today + days.leads, len(today))
        self._covers = (days.ends - arrival) * (days.ends * days.spreads > 0)
        # What is on hand and on order, but sold before an order arrives or delivered after its days.
        late = days.arrivals[::-1].cumsum()[::-1][days.ends]
        gone = days.before[arrival] - days.before[:-1] + late
        self._needs, self._ones = days.before[days.ends] - days.before[arrival], np.ones(len(today))
        self._per_number = np.array([days.spreads, gone, self._ones])
        demand = np.ascontiguousarray(days.demand[:, :length].T)
        freshest = np.ascontiguousarray(days.freshest[:, :length].T)
        seeds = seeds_of(np.arange(len(days.demand)))
        scenarios = Scenarios(demand, freshest, seeds, np.diff(days.before), leads=days.leads)
        self._per_path = np.full(len(days.demand), 1 / len(days.demand))
        self._is_ordering = (self._covers > 0) & (today < len(demand))
        opening = Opening(
            days.lots.reshape(-1, 1), days.arrivals.reshape(-1, 1), np.full(1, days.waiting, float)
        )
        self._simulator = Simulator(terms, scenarios, opening, self._tally(today), same_types=True)

    def outcome(self, rule: Array, order: float | None = None, length: int | None = None) -> Outcome:
        totals = self._simulator.run(self._rule(rule), self._orders(order), stop=length)
        return Outcome(*(totals @ self._per_path).tolist())

    def course(self, rule: Array, order: float | None = None, length: int | None = None) -> Course:
        simulator, lots = self._simulator, len(self.case.days.lots)
        trace = simulator.trace([ON_SALE, SHORT, EXPIRED])
        simulator.run(self._rule(rule), self._orders(order), stop=length, trace=trace)
        (opening, short, expiring), expired = trace.values, np.zeros(lots)
        expired[: len(expiring)] = expiring.sum(axis=1) / simulator.paths
        return Course(opening.T, short.T, expired, simulator.shelves.spoiled[:lots] / simulator.paths)

    def carried(self, rule: Array, outcome: Outcome) -> float:
        """The mean stock that the base policy's orders counted on, in deviations."""
        counted = (self._needs + rule[:LEAST] @ self._per_number) @ self._is_ordering - outcome.wanted
        spread, gone, _ = self._per_number @ self._is_ordering
        return float((counted / max(rule[STOCK_WEIGHT], NOTHING) - gone) / max(spread, NOTHING))

    def _orders(self, order: float | None) -> Array:
        return BY_RULE if order is None else np.full(self._simulator.paths, order, float)

    def _rule(self, rule: Array) -> Rule:
        terms, (_, weight, extra, least) = self.case.terms, rule.tolist()
        return Rule(
            self._needs + rule[:LEAST] @ self._per_number,
            self._ones * (extra + terms.pack / 2),
            self._covers,
            stock_weight=weight,
            waste_weight=weight,
            lost_weight=0.0 if terms.customers_wait else weight,
            least=least,
        )

    def _tally(self, today: Indices) -> Tally:
        terms, losses, days = self.case
        prices = {ORDERS: losses.setup, WASTED: losses.wasted, HELD: losses.held, ON_ORDER: losses.interest}
        prices[WAITING] = losses.waiting if terms.customers_wait else 0.0
        prices[SURPLUS] = losses.wasted if losses.saleable < np.inf else 0.0
        if len(terms.break_lots) > 1:
            prices |= {PURCHASES: 1.0, ORDERED: -losses.unit_cost}
        loss, first, later, order, wanted = range(len(Outcome._fields))
        has_arrived = today >= days.leads[0]
        sums = [
            *((loss, row, price * losses.weights) for row, price in prices.items() if price),
            (loss, SHORT, losses.short * losses.weights),
            (first, SHORT, has_arrived & (today < days.ends[0])),
            (later, SHORT, has_arrived * losses.weights),
            (order, ORDERED, today == 0),
            (wanted, WANTED, self._is_ordering),
        ]
        return Tally.of(sums, losses.saleable)
