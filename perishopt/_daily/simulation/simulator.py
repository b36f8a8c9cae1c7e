"""The one simulator: it follows a rule day by day on many sample paths, and adds up what happens."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from formulations._daily.money import DEMAND, FILLED, HELD, ORDERED, WAITING
from perishopt._base.arrays import Array, Flags, Indices
from perishopt._base.compiling import kernel, subroutine
from perishopt._daily.simulation.rule import Rule, anticipate, correct, round_order, want
from perishopt._daily.simulation.shelf import (
    FRESHEST,
    MEAN_EXPIRED,
    MEAN_SHORT,
    ON_ORDER,
    WANTED,
    Shelves,
    add,
    close,
    copy,
    deliver,
    fill,
    place,
    seen_from,
    serve,
    state_column,
)
from perishopt._daily.simulation.terms import NO_LIMIT, Terms

# An order may cover a week, and a rule looks that far beyond the last day's lead time.
_MARGIN = 8
# In place of the first day's orders.
BY_RULE = np.zeros(0)


class Scenarios(NamedTuple):
    """Sample paths (columns) of days (rows). Every rule meets the same ones: common random numbers."""

    demand: Array
    # The part of it that takes the freshest units.
    freshest: Array
    # For each path, from `seeds_of`: they decide what spoils.
    seeds: Indices
    # For each day of the rule's period: the mean demand, and optionally its loss function E[(D − n)⁺].
    means: Array = np.zeros(1)
    loss_function: Array = np.zeros((0, 0))
    # The first day's place in that period.
    weekday: int = 0


class Tally(NamedTuple):
    """Weighted sums over the days. Each term adds a row of `Shelves.daily` to one of the totals."""

    totals: Indices = np.zeros(0, np.intp)
    rows: Indices = np.zeros(0, np.intp)
    # Terms by days.
    weights: Array = np.zeros((0, 0))
    # The inventory position above which an order counts as SURPLUS.
    saleable: float = np.inf

    @staticmethod
    def of(terms: Iterable[tuple[int, int, Array | Flags]], saleable: float = np.inf) -> "Tally":
        totals, rows, weights = zip(*terms, strict=True)
        return Tally(np.array(totals, np.intp), np.array(rows, np.intp), np.array(weights, float), saleable)


class Trace(NamedTuple):
    """Each day in full, with a path in each place of the last axis."""

    # Some rows of `Shelves.daily`, and for each of them their values by day.
    rows: Indices = np.zeros(0, np.intp)
    values: Array = np.zeros((0, 0, 0))
    # For each column of the state, its units on each morning after the deliveries.
    states: Array = np.zeros((0, 0, 0))


_NO_TALLY, _NO_TRACE = Tally(), Trace()


class Simulator:
    """Its shelves are empty at first, and stay as a run leaves them until they are stocked anew."""

    def __init__(self, terms: Terms, scenarios: Scenarios, tally: Tally = _NO_TALLY, beyond: int = 0) -> None:
        """An opening lot may expire, and an open order arrive, up to `beyond` days after the first."""
        self.terms, self.scenarios, self.tally = terms, scenarios, tally
        self.days, self.paths = scenarios.demand.shape
        ahead = self.days + terms.lead_time + _MARGIN
        lots = max(self.days + terms.life, beyond) + 1
        self.shelves = Shelves.empty(lots, max(ahead, beyond + 1), self.paths)
        self._spare = Shelves.empty(lots + terms.lead_time + _MARGIN, 0, self.paths)
        self._totals = int(tally.totals.max(initial=-1)) + 1

    def stock(self, lots: Array, due: Array, waiting: Array | float) -> None:
        """By last day of sale and by day of arrival, each with a column for every path or one for all."""
        for rows, given in ((self.shelves.lots, lots), (self.shelves.due, due)):
            rows[: len(given)], rows[len(given) :] = given, 0.0
        self.shelves.daily[WAITING] = waiting

    def stock_states(self, states: Array | Indices) -> None:
        """From a column for each path, or one for all."""
        life, due = self.terms.life, states[self.terms.life :].astype(float)
        due[0] = 0
        self.stock(states[life : FRESHEST - 1 : -1], due, states[0])  # type: ignore[arg-type]

    def trace(self, rows: Sequence[int], columns: int = 0) -> Trace:
        """Room to record these rows, and so many columns of the state."""
        shape = self.days, self.paths
        return Trace(np.array(rows, np.intp), np.zeros((len(rows), *shape)), np.zeros((columns, *shape)))

    def run(
        self,
        rule: Rule,
        orders: Array = BY_RULE,
        start: int = 0,
        stop: int | None = None,
        trace: Trace = _NO_TRACE,
    ) -> Array:
        """Each path's totals (columns). `orders` are those of the first day, in place of the rule's."""
        totals, stop = (
            np.zeros((self._totals, self.paths)),
            self.days if stop is None else min(stop, self.days),
        )
        work = self.shelves, self._spare, self.tally, totals, trace
        _simulate(self.terms, rule, orders, self.scenarios, start, stop, *work)
        return totals


@kernel
def _simulate(
    terms: Terms,
    rule: Rule,
    orders: Array,
    scenarios: Scenarios,
    start: int,
    stop: int,
    all_days: Shelves,
    spare: Shelves,
    tally: Tally,
    totals: Array,
    trace: Trace,
) -> None:
    daily, reach = all_days.daily, _take_stock(terms, all_days, start)
    for today in range(start, stop):
        shelves = seen_from(all_days, today, reach)
        period, day = divmod(scenarios.weekday + today, len(rule.levels))
        fill(daily[FILLED], 0.0)
        deliver(terms, shelves, shelves.due[0])
        for column in range(len(trace.states)):
            copy(trace.states[column, today], state_column(terms, shelves, column)[0])

        if today == start and len(orders):
            copy(daily[ORDERED], orders)
        elif rule.covers[day] and not period % rule.every:
            want(terms, shelves, rule.levels[day], rule.stock_weight, rule.age_weights)
            if rule.waste_weight and terms.lead_time + rule.covers[day] > 1:
                anticipate(terms, rule, shelves, spare, scenarios.means, day)
            round_order(terms, daily, rule.gaps[day], rule.least, rule.most, daily[WANTED])
            if len(rule.corrections.keys):
                correct(terms, shelves, rule.corrections, day, spare.daily[WANTED])
                round_order(terms, daily, terms.pack / 2, 0.0, float(NO_LIMIT), spare.daily[WANTED])
        else:
            fill(daily[ORDERED], 0.0)
        place(terms, shelves, tally.saleable)
        if not terms.lead_time:
            deliver(terms, shelves, daily[ORDERED])

        if len(scenarios.loss_function):
            _expect(terms, shelves, scenarios.loss_function[day])
        copy(daily[DEMAND], scenarios.demand[today])
        serve(terms, shelves, daily[DEMAND], scenarios.freshest[today])
        close(terms, shelves, scenarios.seeds, today)

        for term in range(len(tally.rows)):
            if tally.weights[term, today]:
                add(totals[tally.totals[term]], daily[tally.rows[term]], tally.weights[term, today])
        for at in range(len(trace.rows)):
            copy(trace.values[at, today], daily[trace.rows[at]])


@subroutine
def _take_stock(terms: Terms, shelves: Shelves, today: int) -> int:
    """Adds up the units on hand and on order. Returns how many rows of lots a day has to look at."""
    daily, reach = shelves.daily, terms.life + 1
    fill(daily[HELD], 0.0)
    fill(daily[ON_ORDER], 0.0)
    for row in range(today, len(shelves.lots)):
        lot, is_stocked = shelves.lots[row], False
        for path in range(len(lot)):
            is_stocked |= lot[path] > 0
        shelves.is_stocked[row], shelves.spoiled[row] = is_stocked, 0.0
        if is_stocked:
            add(daily[HELD], lot, 1.0)
            reach = max(reach, row - today + 1)
    for row in range(today, len(shelves.due)):
        add(daily[ON_ORDER], shelves.due[row], 1.0)
    return reach


@subroutine
def _expect(terms: Terms, shelves: Shelves, loss_function: Array) -> None:
    """For conditional Monte Carlo. MEAN_EXPIRED holds only if all customers take from the same end."""
    daily, most = shelves.daily, len(loss_function) - 1.0
    for path in range(daily.shape[1]):
        on_sale, expiring = daily[HELD, path], shelves.lots[0, path]
        sold_first = on_sale - expiring if terms.freshest_first_share else 0.0
        reaching = loss_function[np.uintp(min(sold_first, most))]
        passing = loss_function[np.uintp(min(sold_first + expiring, most))]
        daily[MEAN_SHORT, path] = loss_function[np.uintp(min(on_sale, most))]
        daily[MEAN_EXPIRED, path] = expiring - (reaching - passing)
