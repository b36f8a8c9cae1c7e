"""An item over some past days: its demand and prices, and what any orders would have made of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from formulations._daily import money
from formulations._daily.hindsight import Past
from perishopt._base.arrays import Array
from perishopt._daily.shop.morning import Morning
from perishopt._daily.shop.schedule import Schedule
from perishopt._daily.shop.shop import Shop
from perishopt._daily.simulation.demand import freshest_of
from perishopt._daily.simulation.rule import Rule
from perishopt._daily.simulation.shelf import seeds_of
from perishopt._daily.simulation.simulator import Opening, Scenarios, Simulator, Trace
from perishopt._daily.simulation.terms import Terms, purchase_costs

# What is counted each day. `HELD` and `WAITING` are at the close.
ORDERED, SOLD, WASTED, SHORT, HELD, WAITING = COUNTED = range(6)
# SOLD is first the backorders that are filled.
_TRACED = (money.ORDERED, money.FILLED, money.WASTED, money.SHORT, money.HELD, money.WAITING)


@dataclass(frozen=True)
class ItemHistory:
    shop: Shop
    row: int
    start: int
    days: int
    # The first on which the item could be ordered for: it has the terms, and if `is_stocked` the stock.
    morning: Morning
    is_stocked: bool = True

    @cached_property
    def demand(self) -> Array:
        return np.nan_to_num(self.shop.sold(self.row, self.start, self.days))

    @cached_property
    def schedule(self) -> Schedule:
        return self.shop.schedule(self.row, self.start, self.days)

    @cached_property
    def prices(self) -> Array:
        planned = self.shop.planned(self.shop.calendar.price, self.row, self.start, self.days)
        return np.where(np.isnan(planned), self._rate("price", "price"), planned)

    @cached_property
    def unit_costs(self) -> Array:
        return self._rate("unit_cost", "cost")

    def _rate(self, name: str, column: str) -> Array:
        """The parameter if it is given, or else each day's own in the sales, or the latest before it."""
        assert self.shop.sales is not None
        given = getattr(self.shop.products[self.row].parameters, name)
        table = getattr(self.shop.sales, column)
        seen: Array = np.zeros(0) if table is None else table[self.row]
        if given is not None or not len(known := np.flatnonzero(np.isfinite(seen))):
            return np.full(self.days, given or 0.0)
        days = self.start - self.shop.sales.first + np.arange(self.days)
        return seen[known[np.maximum(np.searchsorted(known, days, side="right") - 1, 0)]]

    @cached_property
    def simulator(self) -> Simulator:
        """On the one path of demand that really came."""
        share, past = self.morning.parameters.freshest_first_share, self.past
        freshest = np.zeros((self.days, 1))
        for day, units in enumerate(self.demand[:, None] if share else ()):
            # Each day draws for itself, so that no day's customers depend on another's.
            rng = np.random.default_rng([abs(self.start) + day, 0])
            freshest[day] = freshest_of(units, share, self.morning.is_weighed, rng)
        # What spoils in a night depends on its date alone.
        seeds = seeds_of(np.zeros(1, np.intp), self.start)
        scenarios = Scenarios(self.demand.reshape(-1, 1), freshest, seeds, leads=self.schedule.leads)
        opening = Opening(_by_day(past.lots), _by_day(past.open_orders), np.full(1, past.waiting, float))
        return Simulator(self._by_lot(self.morning.terms), scenarios, opening)

    @cached_property
    def _trace(self) -> Trace:
        return self.simulator.trace(_TRACED)

    def _by_lot(self, terms: Terms) -> Terms:
        """Goods that keep get a life that outlasts the days, since some lots may still have a date."""
        return terms if terms.expires else terms._replace(life=self.days + terms.fresh_days + 2, expires=True)

    @cached_property
    def past(self) -> Past:
        morning, p = self.morning, self.morning.parameters
        lots = [(units, self.days if last is None else last) for units, last in morning.lots]
        opening = (lots, morning.open_orders, morning.waiting) if self.is_stocked else ([], [], 0.0)
        # Where demand and orders are both whole units, the best orders are whole anyway.
        pack = p.pack_size if p.pack_size != 1 or (self.demand % 1).any() else None
        prices, costs = self.prices.tolist(), self.unit_costs.tolist()
        can_order, arrivals = self.schedule.can_order.tolist(), self.schedule.arrivals.tolist()
        return Past(self.demand.tolist(), prices, costs, can_order, arrivals, pack, *opening)

    def simulate(self, terms: Terms, targets: Array, are_levels: bool, start: int, stop: int) -> None:
        """`targets` are each day's order, or its order-up-to level. Day 0 starts with the opening stock."""
        self.simulator.terms, gaps = self._by_lot(terms), np.full(self.days, terms.pack / 2)
        rule = Rule(targets, gaps, self.schedule.can_order.astype(np.intp), float(are_levels))
        self.simulator.run(rule, start=start, stop=stop, trace=self._trace)

    def counts(self, targets: Array | None = None, are_levels: bool = False) -> Array:
        """A row for each of COUNTED: under these targets, or else as the days were last simulated."""
        if targets is not None:
            self.simulate(self.morning.terms, targets, are_levels, 0, self.days)
        counts = self._trace.values[:, :, 0].copy()
        counts[SOLD] += self.demand - counts[SHORT]
        return counts

    def profits(self, counts: Array) -> Array:
        p, orders = self.morning.parameters, counts[ORDERED]
        paid = purchase_costs(self.morning.terms, orders) if p.unit_costs else self.unit_costs * orders
        waits = p.backlog_law == "complete"
        unmet = p.backorder_cost * counts[WAITING] if waits else p.lost_sale_cost * counts[SHORT]
        binning = (1 - p.salvage_share) * p.deterioration_cost * counts[WASTED]
        costs = paid + p.setup_cost * (orders > 0) + p.holding_cost * counts[HELD] + binning + unmet
        return self.prices * counts[SOLD] - costs

    def closing_stock(self, counts: Array) -> float:
        """The cost of the goods on hand and on the way at the end."""
        p = self.morning.parameters
        units = counts[HELD, -1] + counts[ORDERED, self.schedule.arrivals >= self.days].sum()
        return float(units * (p.unit_costs[-1] if p.unit_costs else self.unit_costs[-1]))

    def fill_rate(self, counts: Array) -> float:
        """From the day on which a first order can arrive. Until then, all ways of ordering are alike."""
        stocked = slice(self.schedule.first_arrival, None)
        return 1 - float(counts[SHORT, stocked].sum() / max(self.demand[stocked].sum(), 1e-12))

    def table(self, counts: Array) -> Array:
        """The rows of DAY_COLUMNS."""
        lost = counts[SHORT] * (self.morning.parameters.backlog_law == "none")
        rows = (self.demand, counts[ORDERED], counts[SOLD], counts[WASTED], lost, counts[HELD])
        return np.array([*rows, self.profits(counts)]).round(9) + 0.0


def _by_day(listed: Sequence[tuple[float, int]]) -> Array:
    rows = np.zeros((max((day for _, day in listed), default=0) + 1, 1))
    for units, day in listed:
        rows[day] += units
    return rows
