"""All of an item's states within some caps, laid out for the sweeps."""

from functools import reduce
from typing import Any

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from formulations._daily import money
from perishopt._base.arrays import Array, Indices
from perishopt._daily.policy.exact.caps import Caps
from perishopt._daily.policy.exact.shelves import (
    Shelves,
    after,
    demand_chances,
    has_carryovers,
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
        self._carryovers = Shelves(rows[rows[:, terms.life] == 0]) if has_carryovers(terms) else shelves
        # Without a lead time the order is placed before anything arrives.
        is_before_delivery = terms.lead_time == 0 and (terms.expires or terms.life > 1)
        self.mornings = Shelves(rows[rows[:, FRESHEST] == 0]) if is_before_delivery else shelves
        self.lots = caps.lots(item, weekday)
        self.on_the_way = lots_on_the_way(item, caps, weekday)
        coming = reduce(
            lambda total, lots: np.add.outer(total, lots).ravel(), self.on_the_way, np.zeros(1, int)
        )
        self.room = caps.position - coming
        self.starts = np.concatenate([[0], np.cumsum(self.mornings.up_to(self.room))])
        self.count = int(self.starts[-1])
        self.selling = self._selling(self._carryovers)
        self.shelf_metrics = self._shelf_metrics()
        # Written out only if a matrix is needed.
        self.night_chances: Any = None
        self.lot_metrics = np.zeros((len(self.lots), len(money.METRICS)))
        self.lot_metrics[:, [money.ORDERS, money.ORDERED, money.PURCHASES]] = np.column_stack(
            [self.lots > 0, self.lots, purchase_costs(terms, self.lots)]
        )

    def link(self, tomorrow: "Weekday") -> None:
        terms = self._item.terms
        overnight = after(terms, self._carryovers.rows, night=True)[0]
        if terms.lead_time:
            rows, shelves, next_states = overnight, tomorrow.shelves, np.zeros(0, np.intp)
        else:
            rows, shelves, next_states = self.mornings.rows, self.shelves, tomorrow.mornings.find(overnight)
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
            next_states,
            tomorrow.starts,
        )
        width = len(self.lots) if terms.lead_time else 1
        tonight, work, ahead = (
            np.zeros((len(r), width)) for r in (self._carryovers, self._carryovers, self.shelves)
        )
        self.scratch = tonight, work, ahead

    def _selling(self, carryovers: Shelves) -> Selling:
        terms, chances = self._item.terms, demand_chances(self._item, self._caps, self._weekday)

        def following(**customer: int) -> Indices:
            rows = after(terms, carryovers.rows, **customer)[0]  # type: ignore[arg-type]
            rows[:, BACKLOG] = np.minimum(rows[:, BACKLOG], self._caps.backlog)
            return carryovers.find(rows)

        def without(column: int) -> Indices:
            rows = carryovers.rows.copy()
            rows[:, column] = np.maximum(rows[:, column] - 1, 0)
            return carryovers.find(rows)

        share, spoiling, rows = terms.freshest_first_share, spoiling_ages(terms), self.shelves.rows
        oldest = following(oldest=1) if share < 1 else following(freshest=1)
        carryover, held_off = np.arange(len(rows)), np.zeros(len(rows), np.intp)
        if carryovers is not self.shelves:
            carryover = carryovers.find(rows * (np.arange(rows.shape[1]) != terms.life))
            held_off = np.minimum(rows[:, terms.life], len(chances) - 1) * (share == 0)
        spoilable = np.ascontiguousarray(carryovers.rows[:, spoiling].T)
        freshest = following(freshest=1) if 0 < share < 1 else oldest
        deepest, reached = np.full(len(carryovers), held_off.max()), np.arange(len(carryovers))
        for demand in range(held_off.max() + 1, len(chances)):
            reached = np.union1d(oldest[reached], freshest[reached])
            deepest[reached] = demand
        return Selling(
            chances,
            share,
            oldest,
            freshest,
            deepest,
            carryovers.up_to(np.arange(self._caps.position + 1)),
            spoilable,
            np.array([without(column) for column in spoiling], np.intp).reshape(spoilable.shape),
            _binomial(int(spoilable.max(initial=0)), terms.spoil_chance),
            carryover,
            np.argsort(held_off, kind="stable"),
            np.concatenate([[0], np.cumsum(np.bincount(held_off, minlength=len(chances)))]),
        )

    def _shelf_metrics(self) -> Array:
        """What a day that starts with each shelf is expected to add to each metric."""
        terms, demand, rows = self._item.terms, self._item.demands[self._weekday], self.shelves.rows
        units, waiting = self.shelves.units, rows[:, BACKLOG]
        metrics = np.zeros((len(rows), len(money.METRICS)))
        metrics[:, money.DAYS], metrics[:, money.DEMAND] = 1, demand.expected
        metrics[:, money.SHORT] = short = demand.loss(units)
        metrics[:, money.WASTED] = wasted = self._expected_waste()
        metrics[:, money.HELD] = np.maximum(units - (demand.expected - short) - wasted, 0) * (units > 0)
        if terms.customers_wait:
            metrics[:, money.WAITING] = waiting + short
            metrics[:, money.OVERFLOW] = demand.loss(units + self._caps.backlog - waiting)
        return metrics

    def _expected_waste(self) -> Array:
        terms, demand, carryovers = self._item.terms, self._item.demands[self._weekday], self._carryovers.rows
        # The night's waste, for what is left after sales.
        left = (
            terms.spoil_chance * carryovers[:, spoiling_ages(terms)].sum(axis=1)
            + after(terms, carryovers, night=True)[1]
        )
        unspoilt = self.selling._replace(spoilable=self.selling.spoilable[:0])
        waste = np.empty((len(self.shelves), 1))
        expect(
            unspoilt,
            left[:, None].copy(),
            np.empty((len(carryovers), 1)),
            waste,
            self._caps.position,
            len(waste),
        )
        if self._carryovers is self.shelves:
            return waste[:, 0]
        # The carryovers leave out the last-day units, which customers reach first or last.
        last = self.shelves.rows[:, terms.life]
        before = (self.shelves.units - last) * (terms.freshest_first_share == 1)
        return waste[:, 0] + np.maximum(last - demand.loss(before) + demand.loss(before + last), 0)

    def positions(self) -> Indices:
        """The units on hand and on the way in each state."""
        sizes = np.diff(self.starts)
        row = np.arange(self.count) - np.repeat(self.starts[:-1], sizes)
        return self.mornings.units[row] + np.repeat(self._caps.position - self.room, sizes)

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
