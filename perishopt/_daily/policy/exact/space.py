"""All of an item's states within some caps, laid out for the sweeps."""

from functools import reduce
from typing import Any

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from formulations._daily import money
from perishopt._base.arrays import Array, Indices
from perishopt._daily.policy.exact.caps import Caps
from perishopt._daily.policy.exact.shelves import Shelves, after
from perishopt._daily.policy.exact.sizes import (
    demand_chances,
    has_cores,
    lots_on_the_way,
    size_of,
    spoiling_ages,
)
from perishopt._daily.policy.exact.sweeps import Selling, Stage, expect
from perishopt._daily.policy.item import Item
from perishopt._daily.simulation.shelf import BACKLOG, FRESHEST
from perishopt._daily.simulation.terms import purchase_costs


class Weekday:
    """One weekday's states. `link` completes it, once tomorrow's exist."""

    def __init__(self, item: Item, caps: Caps, weekday: int) -> None:
        self._item, self._caps, self._weekday, terms = item, caps, weekday, item.terms
        self.shelves = shelves = Shelves.on(item, caps, weekday)
        rows = shelves.rows
        self._cores = Shelves(rows[rows[:, terms.life] == 0]) if has_cores(terms) else shelves
        # Without a lead time the order is placed before anything arrives.
        is_carried = terms.lead_time == 0 and (terms.expires or terms.life > 1)
        self.mornings = Shelves(rows[rows[:, FRESHEST] == 0]) if is_carried else shelves
        self.lots = caps.lots(item, weekday)
        self.on_the_way = lots_on_the_way(item, caps, weekday)
        coming = reduce(
            lambda total, lots: np.add.outer(total, lots).ravel(), self.on_the_way, np.zeros(1, int)
        )
        self.room = caps.position - coming
        self.starts = np.concatenate([[0], np.cumsum(self.mornings.up_to(self.room))])
        self.count = int(self.starts[-1])
        self.selling = self._selling(self._cores)
        self.shelf_counts = self._shelf_counts()
        # Written out only if a matrix is needed.
        self.night_chances: Any = None
        self.lot_counts = np.zeros((len(self.lots), len(money.COUNTS)))
        self.lot_counts[:, [money.ORDERS, money.ORDERED, money.PURCHASES]] = np.column_stack(
            [self.lots > 0, self.lots, purchase_costs(terms, self.lots)]
        )

    def link(self, tomorrow: "Weekday") -> None:
        terms = self._item.terms
        overnight = after(terms, self._cores.rows, night=True)[0]
        if terms.lead_time:
            rows, shelves, carried = overnight, tomorrow.shelves, np.zeros(0, np.intp)
        else:
            rows, shelves, carried = self.mornings.rows, self.shelves, tomorrow.mornings.find(overnight)
        stocked, filled = [], []
        for lot in (*self.on_the_way, self.lots)[0].tolist():
            delivered, served = after(terms, rows, lot=lot)
            stocked.append(shelves.find(delivered))
            filled.append(served)
        self.stage = Stage(
            self.lots,
            np.searchsorted(self.lots, np.arange(self._caps.position + 1), side="right"),
            self.shelves.units,
            self.starts,
            self.room,
            self.shelves.up_to(self.room),
            np.column_stack(stocked),
            np.column_stack(filled),
            carried,
            tomorrow.starts,
        )
        width = len(self.lots) if terms.lead_time else 1
        tonight, work, ahead = (np.zeros((len(r), width)) for r in (self._cores, self._cores, self.shelves))
        self.scratch = tonight, work, ahead

    def _selling(self, cores: Shelves) -> Selling:
        terms, chances = self._item.terms, demand_chances(self._item, self._caps, self._weekday)

        def following(**customer: int) -> Indices:
            rows = after(terms, cores.rows, **customer)[0]  # type: ignore[arg-type]
            rows[:, BACKLOG] = np.minimum(rows[:, BACKLOG], self._caps.backlog)
            return cores.find(rows)

        def without(column: int) -> Indices:
            rows = cores.rows.copy()
            rows[:, column] = np.maximum(rows[:, column] - 1, 0)
            return cores.find(rows)

        share, spoiling, rows = terms.freshest_first_share, spoiling_ages(terms), self.shelves.rows
        oldest = following(oldest=1) if share < 1 else following(freshest=1)
        core, held_off = np.arange(len(rows)), np.zeros(len(rows), np.intp)
        if cores is not self.shelves:
            core = cores.find(rows * (np.arange(rows.shape[1]) != terms.life))
            held_off = np.minimum(rows[:, terms.life], len(chances) - 1) * (share == 0)
        spoilable = np.ascontiguousarray(cores.rows[:, spoiling].T)
        freshest = following(freshest=1) if 0 < share < 1 else oldest
        deepest, reached = np.full(len(cores), held_off.max()), np.arange(len(cores))
        for demand in range(held_off.max() + 1, len(chances)):
            reached = np.union1d(oldest[reached], freshest[reached])
            deepest[reached] = demand
        return Selling(
            chances,
            share,
            oldest,
            freshest,
            deepest,
            cores.up_to(np.arange(self._caps.position + 1)),
            spoilable,
            np.array([without(column) for column in spoiling], np.intp).reshape(spoilable.shape),
            _binomial(int(spoilable.max(initial=0)), terms.spoil_chance),
            core,
            np.argsort(held_off, kind="stable"),
            np.concatenate([[0], np.cumsum(np.bincount(held_off, minlength=len(chances)))]),
        )

    def _shelf_counts(self) -> Array:
        """What a day that starts with each shelf is expected to add to each count."""
        terms, demand, rows = self._item.terms, self._item.demands[self._weekday], self.shelves.rows
        units, waiting = self.shelves.units, rows[:, BACKLOG]
        counts = np.zeros((len(rows), len(money.COUNTS)))
        counts[:, money.DAYS], counts[:, money.DEMAND] = 1, demand.expected
        counts[:, money.SHORT] = short = demand.beyond(units)
        counts[:, money.WASTED] = wasted = self._expected_waste()
        counts[:, money.HELD] = np.maximum(units - (demand.expected - short) - wasted, 0) * (units > 0)
        if terms.customers_wait:
            counts[:, money.WAITING] = waiting + short
            counts[:, money.OVERFLOW] = demand.beyond(units + self._caps.backlog - waiting)
        return counts

    def _expected_waste(self) -> Array:
        terms, demand, cores = self._item.terms, self._item.demands[self._weekday], self._cores.rows
        # The night's waste, for what is left after sales.
        left = (
            terms.spoil_chance * cores[:, spoiling_ages(terms)].sum(axis=1)
            + after(terms, cores, night=True)[1]
        )
        unspoilt = self.selling._replace(spoilable=self.selling.spoilable[:0])
        waste = np.empty((len(self.shelves), 1))
        expect(
            unspoilt, left[:, None].copy(), np.empty((len(cores), 1)), waste, self._caps.position, len(waste)
        )
        if self._cores is self.shelves:
            return waste[:, 0]
        # The cores leave out the last-day units, which customers reach first or last.
        last = self.shelves.rows[:, terms.life]
        before = (self.shelves.units - last) * (terms.freshest_first_share == 1)
        return waste[:, 0] + np.maximum(last - demand.beyond(before) + demand.beyond(before + last), 0)

    def positions(self) -> Indices:
        """The units on hand and on the way in each state."""
        counts = np.diff(self.starts)
        row = np.arange(self.count) - np.repeat(self.starts[:-1], counts)
        return self.mornings.units[row] + np.repeat(self._caps.position - self.room, counts)

    def describe(self, numbers: Indices) -> Indices:
        """The states with these numbers, as rows."""
        block = np.searchsorted(self.starts, numbers, side="right") - 1
        places = np.unravel_index(block, [1, *map(len, self.on_the_way)])[1:]
        coming = [lots[place] for lots, place in zip(self.on_the_way, places, strict=True)]
        return np.column_stack([self.mornings.rows[numbers - self.starts[block]], *coming])

    def number(self, states: Indices) -> Indices:
        """The reverse of `describe`. A backlog past the cap counts as the cap."""
        shelves = states[:, : self.shelves.rows.shape[1]].copy()
        shelves[:, BACKLOG] = np.minimum(shelves[:, BACKLOG], self._caps.backlog)
        block = np.zeros(len(states), np.intp)
        for lots, coming in zip(self.on_the_way, states[:, shelves.shape[1] :].T, strict=True):
            block = block * len(lots) + np.searchsorted(lots, coming)
        row = self.mornings.find(shelves)
        assert (row >= 0).all(), "a state occurred that was not listed"
        return self.starts[block] + row


def _binomial(most: int, chance: float) -> Array:
    """The chance that of n units (rows) k spoil (columns), for as long as that matters."""
    spread = most * chance + 9 * (most * chance) ** 0.5 + 12
    n, k = np.arange(most + 1)[:, None], np.arange(min(most, int(spread)) + 1)
    kept = np.maximum(n - k, 0)
    logs = gammaln(n + 1) - gammaln(k + 1) - gammaln(kept + 1) + xlogy(k, chance) + xlog1py(kept, -chance)
    chances = np.exp(logs) * (k <= n)
    chances = chances[:, : np.flatnonzero(chances.max(axis=0) > 1e-16)[-1] + 1]
    return chances / chances.sum(axis=1, keepdims=True)


class Space:
    def __init__(self, item: Item, caps: Caps) -> None:
        self.item, self.caps, self.size = item, caps, size_of(item, caps)
        self.weekdays = [Weekday(item, caps, weekday) for weekday in range(item.period)]
        for today, tomorrow in zip(self.weekdays, [*self.weekdays[1:], self.weekdays[0]], strict=True):
            today.link(tomorrow)
        self.states = sum(weekday.count for weekday in self.weekdays)
        # The state in which the objective starts: an empty Monday morning.
        self.start = int(self.weekdays[0].number(np.zeros((1, item.width), np.intp))[0])
