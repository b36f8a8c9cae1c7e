"""The one simulator: it follows a rule day by day on many sample paths, and adds up what happens."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from formulations._daily.money import FILLED, HELD, ORDERED, WAITING
from perishopt._base.arrays import Array, Flags, Indices
from perishopt._base.compiling import kernel, subroutine, undispatched
from perishopt._daily.simulation.rule import Rule, anticipate, correct, round_order, want
from perishopt._daily.simulation.shelf import (
    BACKLOG,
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
    # Each day's lead time, if it is not always that of the terms. No order may overtake another.
    leads: Indices = np.zeros(0, np.intp)


class Opening(NamedTuple):
    """The first morning's stock before its deliveries, with a column for each path or one for all."""

    # A row for each last day of sale, one for each day of arrival, and the backlog.
    lots: Array = np.zeros((0, 1))
    due: Array = np.zeros((0, 1))
    waiting: Array = np.zeros(1)

    @staticmethod
    def of(terms: Terms, states: Array | Indices) -> "Opening":
        """From a state in each column."""
        lots, due = (
            np.array(rows, float, order="C") for rows in (states[terms.life : 0 : -1], states[terms.life :])
        )
        due[0] = 0
        return Opening(lots, due, states[BACKLOG].astype(float))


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


_EMPTY, _NO_TALLY, _NO_TRACE = Opening(), Tally(), Trace()


class Simulator:
    """A run from day 0 starts with the opening stock. A run from a later day goes on where the last ended.

    Many short runs are quicker if all their arguments are promised to have the `same_types`.
    """

    def __init__(
        self,
        terms: Terms,
        scenarios: Scenarios,
        opening: Opening = _EMPTY,
        tally: Tally = _NO_TALLY,
        same_types: bool = False,
    ) -> None:
        self.terms, self.scenarios, self.opening, self._tally = terms, scenarios, opening, tally
        self.days, self.paths = scenarios.demand.shape
        lots = max(self.days + terms.life, len(opening.lots))
        ahead = int(scenarios.leads.max(initial=terms.lead_time)) + _MARGIN
        self.shelves = Shelves.empty(lots, max(self.days + ahead, len(opening.due)), self.paths)
        self._spare = Shelves.empty(lots + ahead, 0, self.paths)
        self._totals = int(tally.totals.max(initial=-1)) + 1
        self._kernel, self._same_types = _simulate, same_types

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
        work = self.shelves, self._spare, self._tally, totals, trace
        self._kernel(self.terms, rule, orders, self.scenarios, start, stop, self.opening, *work)
        if self._same_types:
            self._kernel, self._same_types = undispatched(_simulate), False
        return totals


@kernel
def _simulate(
    terms: Terms,
    rule: Rule,
    orders: Array,
    scenarios: Scenarios,
    start: int,
    stop: int,
    opening: Opening,
    all_days: Shelves,
    spare: Shelves,
    tally: Tally,
    totals: Array,
    trace: Trace,
) -> None:
    if not start:
        _restock(all_days, opening)
    daily, reach = all_days.daily, len(all_days.lots) - start
    while reach > terms.life + 1 and not all_days.is_stocked[start + reach - 1]:
        reach -= 1
    for today in range(start, stop):
        shelves = seen_from(all_days, today, reach)
        period, day = divmod(scenarios.weekday + today, len(rule.levels))
        lead = scenarios.leads[today] if len(scenarios.leads) else terms.lead_time
        if terms.customers_wait:
            fill(daily[FILLED], 0.0)
        deliver(terms, shelves, shelves.due[0])
        for column in range(len(trace.states)):
            copy(trace.states[column, today], state_column(terms, shelves, column)[0])

        if today == start and len(orders):
            copy(daily[ORDERED], orders)
        elif rule.covers[day] and not period % rule.every:
            want(terms, shelves, rule.levels[day], rule.stock_weight, rule.age_weights)
            if rule.waste_weight and lead + rule.covers[day] > 1:
                anticipate(terms, rule, shelves, spare, scenarios.means, day, lead)
            round_order(terms, daily, lead, rule.gaps[day], rule.least, rule.most, daily[WANTED])
            if len(rule.corrections.keys):
                correct(terms, shelves, rule.corrections, day, spare.daily[WANTED])
                round_order(terms, daily, lead, terms.pack / 2, 0.0, float(NO_LIMIT), spare.daily[WANTED])
        else:
            fill(daily[ORDERED], 0.0)
        place(terms, shelves, lead, tally.saleable)
        if not lead:
            deliver(terms, shelves, daily[ORDERED])

        if len(scenarios.loss_function):
            _expect(terms, shelves, scenarios.loss_function[day])
        serve(terms, shelves, scenarios.demand[today], scenarios.freshest[today])
        close(terms, shelves, scenarios.seeds, today)

        for term in range(len(tally.rows)):
            if tally.weights[term, today]:
                add(totals[tally.totals[term]], daily[tally.rows[term]], tally.weights[term, today])
        for at in range(len(trace.rows)):
            copy(trace.values[at, today], daily[trace.rows[at]])


@subroutine
def _restock(shelves: Shelves, opening: Opening) -> None:
    lots, is_stocked, spoiled, due, daily = shelves
    fill(daily[WAITING], 0.0)
    _load(daily[WAITING], opening.waiting)
    fill(daily[HELD], 0.0)
    fill(daily[ON_ORDER], 0.0)
    fill(spoiled, 0.0)
    for row in range(len(lots)):
        if is_stocked[row]:
            fill(lots[row], 0.0)
        is_stocked[row] = row < len(opening.lots) and _load(lots[row], opening.lots[row])
        if is_stocked[row]:
            add(daily[HELD], lots[row], 1.0)
    for row in range(len(due)):
        fill(due[row], 0.0)
        if row < len(opening.due) and _load(due[row], opening.due[row]):
            add(daily[ON_ORDER], due[row], 1.0)


@subroutine
def _load(row: Array, given: Array) -> bool:
    """Into an empty row, from each path's units or those of all. Returns whether there are any."""
    for units in given:
        if units:
            if len(given) > 1:
                copy(row, given)
            else:
                fill(row, units)
            return True
    return False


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
