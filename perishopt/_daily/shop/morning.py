"""An item's morning: its terms, stock and demand, and the arrays in which the simulator takes them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil, floor, hypot, inf, log2

import numpy as np

from formulations._daily.stocked import StockedParameters
from perishopt._base.arrays import Array, Flags, Indices
from perishopt._base.compiling import kernel
from perishopt._base.errors import InputError
from perishopt._daily.forecast.forecaster import Forecast
from perishopt._daily.policy.request import refuse_free_surplus
from perishopt._daily.shop.demand import ItemDemand, item_demand
from perishopt._daily.shop.schedule import Schedule, lead_times
from perishopt._daily.shop.shop import DAYS_AHEAD, Lot, Shop
from perishopt._daily.shop.today.rollout import Case, Days, Losses, Rollout
from perishopt._daily.simulation.demand import freshest_of
from perishopt._daily.simulation.terms import Terms, cost_per_sale, purchase_costs, terms_of

# After an order's arrival, at most so many days are simulated.
_LONGEST = 120
# Paths times days, and the fewest and most paths.
_WORK, _FEWEST_PATHS, _MOST_PATHS = 4096, 128, 256
# Where demand is given, no forecast's error hides ours. So there are this many times the paths and the days.
_KNOWN_EFFORT, _KNOWN_REACH = 4, 1.6
# If fewer paths than this have a customer on an order's own days, they cannot tell its fill rate.
_ENOUGH_PATHS = 32
# Past this, fractions of a unit are lost in rounding.
_MOST_UNITS = 1e11


def days_needed(p: StockedParameters, lead: int) -> int:
    """How far ahead a `Morning` has to reach, if its order takes so many days."""
    return lead + min(3 * max(p.shelf_life or _LONGEST, 7) + lead + 5, _LONGEST)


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
    schedule: Schedule
    prices: Array
    demand: ItemDemand
    # The longest paths drawn so far, and the rollouts on them by their days.
    _drawn: list[Array] = field(default_factory=list, init=False)
    _rollouts: dict[int, Rollout] = field(default_factory=dict, init=False)

    @cached_property
    def can_order(self) -> bool:
        return bool(self.schedule.can_order[0])

    @cached_property
    def lead(self) -> int:
        """The days until today's order would arrive."""
        return int(self.schedule.leads[0])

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
        return float(purchase_costs(self.terms, np.array([lot]))[0])

    def terms_over(self, length: int) -> Terms:
        """A life that outlasts so many days is cut short, to where that makes no difference within them."""
        fresh = min(self.terms.fresh_days, length) if self.terms.spoil_chance else 0
        life = min(self.parameters.shelf_life or 10**9, length + fresh + 2)
        return self.terms._replace(life=life, expires=True, fresh_days=fresh)

    @cached_property
    def rate(self) -> float:
        """The demand of a usual day, never quite 0."""
        means = self.demand.mean[: self.lead + 28]
        return max(float(means.sum()) / len(means), 1e-6)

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
        cycle = max(min(self.economic_lot / self.rate, life), *self.schedule.gaps[:7].tolist())
        # A unit stays for a cycle, and for as long as the safety stock and any surplus last.
        stay = cycle + (2 + 2 / self.rate**0.5) * (1 + self.lead) ** 0.5
        stay = max(stay, self.position / self.rate - self.lead)
        stay = min(stay if p.freshest_first_share == 0 else max(stay, min(life, 14)), life)
        full, fading = max(stay, cycle) + (self.lead + 1) * (life > 1), max(stay, 2 * cycle)
        reach = _KNOWN_REACH if self.demand.is_known else 1
        scale = min((len(self.demand.mean) - self.lead) / (full + fading), reach)
        days = np.arange(self.lead + floor((full + fading) * scale)) - self.lead
        return np.minimum(((full + fading) * scale - days - 0.5) / (fading * scale), 1)

    def draw(self, length: int) -> list[Array]:
        """Days (rows) of paths: demand, and its part that takes the freshest. Fewer days are their start."""
        length = max(length, len(self.weights))
        if not self._drawn or len(self._drawn[0]) < length:
            count = min(max(2 ** round(log2(_WORK / len(self.weights))), _FEWEST_PATHS), _MOST_PATHS)
            count *= _KNOWN_EFFORT if self.demand.is_known else 1
            demand = np.ascontiguousarray(self.demand.paths(count, length).T)
            share = self.parameters.freshest_first_share
            self._drawn[:] = demand, freshest_of(demand, share, self.is_weighed)
        return [paths[:length] for paths in self._drawn]

    def rollout(self, length: int = 0) -> Rollout:
        """Over the days that count, or over `length` if that is longer."""
        if (length := max(length, len(self.weights))) not in self._rollouts:
            self._rollouts[length] = Rollout(self._case(length))
        return self._rollouts[length]

    def with_customers(self, rollout: Rollout, days: slice) -> Rollout:
        """For a slow seller's fill rate: with a customer on those days of every path, if few have one.

        A path with none adds nothing to a fill rate, so it may as well take those days from one that has.
        """
        case = rollout.case
        busy = np.flatnonzero(case.days.demand[:, days].any(axis=1))
        if len(busy) >= _ENOUGH_PATHS or not self.demand.mean[days].any():
            return rollout
        demand, freshest = case.days.demand.copy(), case.days.freshest.copy()
        if len(busy):
            taken = np.resize(busy, len(demand))
            demand[:, days], freshest[:, days] = demand[taken, days], freshest[taken, days]
        else:
            shares, paths = (
                self.demand.mean[days].cumsum() / self.demand.mean[days].sum(),
                np.arange(len(demand)),
            )
            unit = self.rate if self.is_weighed else 1.0
            demand[paths, days.start + np.searchsorted(shares, (paths + 0.5) / len(paths))] = unit
        return Rollout(case._replace(days=case.days._replace(demand=demand, freshest=freshest)), days.stop)

    def _case(self, length: int) -> Case:
        p, terms, (demand, freshest) = self.parameters, self.terms_over(length), self.draw(length)
        lots, arrivals = np.zeros(length + terms.life), np.zeros(length + self.lead + 1)
        for units, expiry in self.lots:
            lots[place_of(p, terms, length, expiry)] += units
        for units, arrival in self.open_orders:
            arrivals[min(arrival, len(arrivals) - 1)] += units
        found = np.zeros(length, np.intp), np.zeros(length + 1), np.zeros(length)
        totals, life = np.zeros((length + 1, demand.shape[1])), p.shelf_life or length
        can_order, leads, _, gaps = self.schedule
        _protection(demand, gaps, can_order, leads, life, terms.pack, totals, *found)
        days = Days(demand.T, freshest.T, lots, self.waiting, arrivals, leads[:length], *found)
        return Case(terms, self._losses(length), days)

    def _losses(self, length: int) -> Losses:
        p, weights = self.parameters, np.zeros(length)
        weights[: len(self.weights)] = self.weights
        if p.discount_factor < 1:
            weights *= p.discount_factor ** np.arange(length)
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
            saleable=self.rate * (self.lead + life) if self.lead + life > len(self.weights) else inf,
            short=(margins + p.lost_sale_cost) * (not waits),
            weights=weights,
        )


@kernel
def _protection(
    demand: Array,
    gaps: Indices,
    can_order: Flags,
    leads: Indices,
    life: int,
    pack: float,
    totals: Array,
    ends: Indices,
    before: Array,
    spreads: Array,
) -> None:
    """Each day's protection interval: fills those three of `Days`. `totals` gets the cumulative demand."""
    length, count = demand.shape
    for day in range(length):
        total = 0.0
        for path in range(count):
            totals[day + 1, path] = totals[day, path] + demand[day, path]
            total += totals[day + 1, path]
        before[day + 1] = total / count
    for day in range(length):
        arrival = min(day + leads[day], length)
        end = min(arrival + min(gaps[day], life), length)
        # Demand so long before an arrival that all its stock will have expired tells nothing about the need.
        start = min(max(arrival - life + 1, day), end)
        covered, mean, squares = before[end] - before[arrival], before[end] - before[start], 0.0
        for path in range(count):
            squares += (totals[end, path] - totals[start, path] - mean) ** 2
        spreads[day] = hypot((squares / count) ** 0.5, 0.05 * covered + 0.25 * pack) * (covered > 0)
        # Nobody is counted on to top today's order up.
        is_later = day == 0 or arrival > leads[0] or not can_order[0]
        ends[day] = end * (can_order[day] and arrival < length and is_later)


def morning_of(shop: Shop, row: int, forecast: Forecast | None, today: int) -> Morning:
    """Raises InputError for a product that has no best order."""
    product, p = shop.products[row], shop.priced(row, today)
    if (lead := int(lead_times(p, shop.calendar, row, today, 1)[0])) > DAYS_AHEAD:
        raise InputError(
            f"An order would take {lead:,} days to arrive, since lead_time counts only delivery days. Check "
            "it, delivery_days and the calendar's no_delivery."
        )
    days = days_needed(p, lead)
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
    _check_answerable(p, bool(prices.any()))
    return Morning(
        parameters=p,
        is_weighed=is_weighed,
        lots=_dated(product.lots, p.shelf_life, today, demand.mean, is_weighed),
        waiting=product.waiting,
        open_orders=[(order.quantity, order.arrival - today) for order in product.open_orders],
        schedule=shop.schedule(row, today, days),
        prices=prices,
        demand=demand,
    )


def _check_answerable(p: StockedParameters, has_price: bool) -> None:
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
