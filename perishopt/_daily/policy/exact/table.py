"""A policy as an order for every state, and what follows from it."""

from dataclasses import dataclass, replace

import numpy as np

from formulations._daily import money
from perishopt._base.arrays import Array, Flags, Indices
from perishopt._daily.policy.answer import Budget, Listing, OverBudgetError, Payoff
from perishopt._daily.policy.exact import direct
from perishopt._daily.policy.exact.fixed_point import fixed_point
from perishopt._daily.policy.exact.space import Space
from perishopt._daily.policy.exact.sweeps import forward

_CONVERGED = 1e-11
_NEARLY_CONVERGED = 100
_FIRST_SWEEPS, _MOST_SWEEPS = 150, 5000
# A smaller part of a state's days is a solver's rounding, not a second order.
_LEAST_CHANCE = 1e-9


@dataclass(frozen=True)
class Table:
    """For each weekday, a column for each state. Several rows are orders to mix, each with its chance."""

    space: Space
    # By their place in the weekday's lots.
    orders: list[Indices]
    chances: list[Array]

    @staticmethod
    def of(space: Space, orders: list[Indices]) -> "Table":
        return Table(space, [row[None] for row in orders], [np.ones((1, len(row))) for row in orders])

    def mixed_in(self, choices: list[tuple[Indices, Indices, Array]]) -> "Table":
        """With each weekday's (states, orders, shares of days) in place of this table's, where they occur."""
        all_orders, all_chances = [], []
        for day, own, (state, order, given) in zip(self.space.weekdays, self.orders, choices, strict=True):
            keys, which = np.unique(state * len(day.lots) + order, return_inverse=True)
            (state, order), share = (
                np.divmod(keys, len(day.lots)),
                np.bincount(which, given, len(keys)).astype(float),
            )
            kept = share > _LEAST_CHANCE * np.bincount(state, share, day.count)[state]
            state, order, share = state[kept], order[kept], share[kept]
            row = np.arange(len(state)) - np.searchsorted(state, state)
            orders = np.repeat(own[:1], row.max(initial=0) + 1, axis=0)
            chances = np.zeros(orders.shape)
            orders[row, state], chances[row, state] = order, share
            chances[0, ~chances.any(axis=0)] = 1
            all_orders.append(orders)
            all_chances.append(chances / chances.sum(axis=0))
        return Table(self.space, all_orders, all_chances)

    def decide(self, day: int, states: Indices, uniform: Array) -> Indices:
        weekday = day % self.space.item.period
        numbers = self.space.weekdays[weekday].number(states)
        row = (self.chances[weekday][:-1, numbers].cumsum(axis=0) <= uniform).sum(axis=0)
        return self.space.weekdays[weekday].lots[self.orders[weekday][row, numbers]]

    def within(self, position: int) -> tuple["Table", list[Flags]]:
        """The policy on the states up to a position, and those in which it would order past it."""
        smaller = Space(self.space.item, replace(self.space.caps, position=position))
        orders, chances, passing = [], [], []
        for at, (day, fewer) in enumerate(zip(self.space.weekdays, smaller.weekdays, strict=True)):
            kept = day.number(fewer.describe(np.arange(fewer.count)))
            wanted = self.orders[at].take(kept, axis=1)
            fits = fewer.positions() + day.lots[wanted] <= position
            orders.append(wanted * fits)
            chances.append(self.chances[at].take(kept, axis=1))
            passing.append(fits.sum(axis=0) < len(fits))
        return Table(smaller, orders, chances), passing


@dataclass(frozen=True)
class Occupancy:
    """A policy's occupation measure from an empty Monday morning, and the metrics that follow from it."""

    metrics: Array
    # For each weekday: each state's share of all days, and whether it ever occurs.
    shares: list[Array]
    occurs: list[Flags]


def occupancy_of(table: Table, discount: float, budget: Budget) -> Occupancy:
    """Carry the chance of every state forward until it converges. Later days weigh less by `discount`."""
    space = table.space
    days, discounting = space.weekdays, discount**space.item.period
    weights = discount ** np.arange(len(days))
    weights /= weights.sum()
    occurs = [np.zeros(day.count, bool) for day in days]
    shares, metrics = [np.zeros(0)] * len(days), np.zeros(len(money.METRICS))

    def week(monday: Array) -> tuple[Array, float]:
        budget.spend(space.size.work / 2)
        today, metrics[:] = monday, 0
        for at, (day, weight) in enumerate(zip(days, weights, strict=True)):
            later, on_shelf = np.zeros(days[(at + 1) % len(days)].count), np.zeros(len(day.shelves))
            on_lot = np.zeros(len(day.lots))
            for orders, chance in zip(table.orders[at], table.chances[at], strict=True):
                filled = forward(
                    day.selling, day.stage, orders, today * chance, day.scratch, later, on_shelf, on_lot
                )
                # With a lead time, a day's step ends with the next morning's delivery.
                metrics[money.FILLED] += weight * filled * (discount if space.item.terms.lead_time else 1)
            metrics[:] += weight * (on_shelf @ day.shelf_metrics + on_lot @ day.lot_metrics)
            occurs[at] |= today != 0
            shares[at], today = today, later
        change = discounting * today - monday
        change[space.start] += 1 - discounting
        return change, float(abs(change).sum()) / _CONVERGED

    empty = np.zeros(days[0].count)
    empty[space.start] = 1
    monday, converged = fixed_point(week, empty, _FIRST_SWEEPS if direct.is_small(space) else _MOST_SWEEPS)
    if not converged and direct.is_small(space):
        monday, _ = fixed_point(
            week, direct.shares_of(space, table.orders, table.chances, discount, budget), _FIRST_SWEEPS
        )
    if not converged and week(monday)[1] > _NEARLY_CONVERGED:
        raise OverBudgetError
    shares = [weight * np.maximum(share, 0) for weight, share in zip(weights, shares, strict=True)]
    return Occupancy(np.where(metrics > _CONVERGED / 10, metrics, 0.0), shares, occurs)


@dataclass(frozen=True)
class Evaluated:
    table: Table
    # As the objective weighs the days, and in the long run.
    weighted: Occupancy
    long_run: Occupancy

    @staticmethod
    def of(table: Table, budget: Budget) -> "Evaluated":
        long_run, discount = occupancy_of(table, 1.0, budget), table.space.item.discount
        return Evaluated(
            table, long_run if discount == 1 else occupancy_of(table, discount, budget), long_run
        )

    @property
    def payoff(self) -> Payoff:
        return Payoff.of(self.table.space.item, self.weighted.metrics, self.long_run.metrics)

    def listing(self, occupancy: Occupancy | None = None) -> Listing:
        occupancy, table, parts = occupancy or self.long_run, self.table, []
        for weekday in np.flatnonzero(table.space.item.can_order):
            day, chances = table.space.weekdays[weekday], table.chances[weekday]
            state, row = np.nonzero((occupancy.occurs[weekday] & (chances > 0)).T)
            chance, order = chances[row, state], day.lots[table.orders[weekday][row, state]]
            share = occupancy.shares[weekday][state] * chance
            parts.append((np.full(len(state), weekday), day.describe(state), order, share, chance))
        weekdays, states, orders, shares, mixes = map(np.concatenate, zip(*parts, strict=True))
        return Listing(weekdays, states, orders, shares, mixes)
