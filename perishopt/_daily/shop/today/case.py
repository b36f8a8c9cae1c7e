"""An item's morning, and the arrays in which the compiled loops take it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import floor, inf, log2

import numpy as np

from formulations._daily.stocked import StockedParameters
from perishopt._base.arrays import Array, Flags, Indices
from perishopt._daily.shop.today.rollout import Case, Days, Losses
from perishopt._daily.simulation.terms import Terms, cost_per_sale, purchase_costs, terms_of

# After an order's arrival, at most so many days are simulated.
_LONGEST = 120
# Paths times days, and the fewest and most paths.
_WORK, _FEWEST_PATHS, _MOST_PATHS = 4096, 128, 256
# Where demand is given, no forecast's error hides ours. So there are this many times the paths and the days.
_KNOWN_EFFORT, _KNOWN_REACH = 4, 1.6


def days_needed(p: StockedParameters) -> int:
    """How far ahead a `Morning` has to reach."""
    return p.lead_time + min(3 * max(p.shelf_life or _LONGEST, 7) + p.lead_time + 5, _LONGEST)


def days_to_next(can_order: Flags) -> Indices:
    """For each day, the days until the next on which an order can be placed, or else until the end."""
    days = np.arange(len(can_order))
    later = np.append(days[can_order], len(days))
    return later[np.searchsorted(later, days, side="right")] - days


def place_of(p: StockedParameters, terms: Terms, length: int, expiry: int | None) -> int:
    """Where a lot lies in the array of a shelf, by its last day or else as one that is no longer fresh."""
    if expiry is None or (expiry >= length and p.shelf_life is None):
        return length
    if expiry < length:
        return expiry
    return min(max(expiry - ((p.shelf_life or 0) - terms.life), length), length + terms.life - 1)


@dataclass(frozen=True)
class Morning:
    """Days count from today. The arrays reach as far as `days_needed` says."""

    parameters: StockedParameters
    is_weighed: bool
    # Quantities, each with its last day of sale if it has one, or with its day of arrival.
    lots: Sequence[tuple[float, int | None]]
    waiting: float
    open_orders: Sequence[tuple[float, int]]
    can_order: Flags
    prices: Array
    mean: Array
    # So many paths of demand, over so many days.
    paths: Callable[[int, int], Array]
    is_known: bool = False
    # An item that is no longer sold gets no order, whatever its `min_fill_rate`.
    is_gone: bool = False

    @property
    def pack(self) -> float:
        return self.terms.pack

    @cached_property
    def position(self) -> float:
        return sum(units for units, _ in self.lots) + sum(units for units, _ in self.open_orders)

    @cached_property
    def terms(self) -> Terms:
        return terms_of(self.parameters, is_weighed=self.is_weighed)

    def purchase(self, lot: float) -> float:
        return float(self.purchases(np.array([lot]))[0])

    def purchases(self, lots: Array) -> Array:
        return purchase_costs(self.terms, lots)

    def terms_over(self, length: int) -> Terms:
        """A life that outlasts so many days is cut short, to where that makes no difference within them."""
        fresh = min(self.terms.fresh_days, length) if self.terms.spoil_chance else 0
        life = min(self.parameters.shelf_life or 10**9, length + fresh + 2)
        return self.terms._replace(life=life, expires=True, fresh_days=fresh)

    @cached_property
    def gaps(self) -> Indices:
        return days_to_next(self.can_order)

    @cached_property
    def rate(self) -> float:
        """The demand of a usual day, never quite 0."""
        return max(float(self.mean[: self.parameters.lead_time + 28].mean()), 1e-6)

    @cached_property
    def economic_lot(self) -> float:
        terms, p = self.terms, self.parameters
        if not p.setup_cost and len(terms.break_lots) == 1:
            return terms.smallest_lot
        top = max(min(terms.largest_lot, terms.max_stock, 3650 * self.rate), terms.smallest_lot)
        lots = terms.smallest_lot * (top / terms.smallest_lot) ** np.linspace(0, 1, 80)
        lots = np.append(lots, np.clip(terms.break_lots, terms.smallest_lot, top))
        return float(lots[np.argmin(cost_per_sale(p, terms, self.rate, lots))])

    @cached_property
    def unit_cost(self) -> float:
        return self.purchase(self.economic_lot) / self.economic_lot

    @cached_property
    def weights(self) -> Array:
        """The days count in full while today's order matters, and then fade, so that no end is special."""
        p, life = self.parameters, self.parameters.shelf_life or inf
        cycle = max(min(self.economic_lot / self.rate, life), int(self.gaps[:7].max()))
        # A unit stays for a cycle, and for as long as the safety stock and any surplus last.
        stay = cycle + (2 + 2 / self.rate**0.5) * (1 + p.lead_time) ** 0.5
        stay = max(stay, self.position / self.rate - p.lead_time)
        stay = min(stay if p.freshest_first_share == 0 else max(stay, min(life, 14)), life)
        full, fading = max(stay, cycle) + (p.lead_time + 1) * (life > 1), max(stay, 2 * cycle)
        scale = min((len(self.mean) - p.lead_time) / (full + fading), _KNOWN_REACH if self.is_known else 1)
        days = np.arange(p.lead_time + floor((full + fading) * scale)) - p.lead_time
        return np.clip(((full + fading) * scale - days - 0.5) / (fading * scale), 0, 1)

    def case(self, length: int = 0) -> Case:
        """Over the days that count, or over `length` if that is longer."""
        p, length = self.parameters, max(length, len(self.weights))
        effort = _KNOWN_EFFORT if self.is_known else 1
        count = effort * min(max(2 ** round(log2(_WORK / len(self.weights))), _FEWEST_PATHS), _MOST_PATHS)
        terms, demand = self.terms_over(length), self.paths(count, length)
        share = p.freshest_first_share
        if 0 < share < 1 and not self.is_weighed:
            freshest = np.random.default_rng(0).binomial(demand.T.astype(np.int64), share).T.astype(float)
        else:
            freshest = share * demand
        lots, arrivals = np.zeros(length + terms.life), np.zeros(length + p.lead_time + 1)
        for units, expiry in self.lots:
            lots[place_of(p, terms, length, expiry)] += units
        for units, arrival in self.open_orders:
            arrivals[min(arrival, len(arrivals) - 1)] += units
        days = Days(demand, freshest, lots, self.waiting, arrivals, *self._covers(demand))
        return Case(terms, self._losses(length), days)

    def _covers(self, demand: Array) -> tuple[Indices, Array, Array]:
        lead, (count, length) = self.parameters.lead_time, demand.shape
        life, days = self.parameters.shelf_life or length, np.arange(length)
        totals = np.zeros((count, length + 1))
        np.cumsum(demand, axis=1, out=totals[:, 1:])
        before = totals.sum(axis=0) / count
        arrivals = np.minimum(days + lead, length)
        ends = np.minimum(arrivals + np.minimum(self.gaps[:length], life), length)
        # Demand so long before an arrival that all its stock will have expired tells nothing about the need.
        starts = np.minimum(np.maximum(arrivals - life + 1, days), ends)
        covered = before[ends] - before[arrivals]
        spreads = (totals[:, ends] - totals[:, starts]).std(axis=0)
        spreads = np.hypot(spreads, 0.05 * covered + 0.25 * self.terms.pack) * (covered > 0)
        return ends * (self.can_order[:length] & (days + lead < length)), before, spreads

    def _losses(self, length: int) -> Losses:
        p, weights = self.parameters, np.zeros(length)
        weights[: len(self.weights)] = self.weights * p.discount_factor ** np.arange(len(self.weights))
        cost = self.unit_cost
        margins, interest = self.prices[:length] - cost, 1 - p.discount_factor
        waits, life = p.backlog_law == "complete", p.shelf_life or inf
        # Where stock costs nothing, the least that will do is best.
        token = 1e-7 * (cost or 1.0)
        return Losses(
            unit_cost=cost,
            setup=p.setup_cost,
            wasted=cost + (1 - p.salvage_share) * p.deterioration_cost + token,
            held=p.holding_cost + interest * cost + token,
            interest=interest * cost,
            waiting=p.backorder_cost + interest * float(margins[0]),
            saleable=self.rate * (p.lead_time + life) if p.lead_time + life > len(self.weights) else inf,
            short=(margins + p.lost_sale_cost) * (not waits),
            weights=weights,
        )
