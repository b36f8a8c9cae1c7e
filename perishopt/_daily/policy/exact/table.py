"""A policy as an order for every state, and what follows from it."""

from dataclasses import dataclass, replace

import numpy as np

from formulations._daily import money
from perishopt._base.arrays import Array, Flags, Indices
from perishopt._daily.policy.answer import Listing, Worth
from perishopt._daily.policy.budget import Budget, OverBudgetError
from perishopt._daily.policy.exact import direct
from perishopt._daily.policy.exact.settling import settle
from perishopt._daily.policy.exact.space import Space
from perishopt._daily.policy.exact.sweeps import forward

_SETTLED = 1e-11
_NEARLY_SETTLED = 100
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

    def decide(self, day: int, states: Indices, luck: Array) -> Indices:
        weekday = day % self.space.item.period
        numbers = self.space.weekdays[weekday].number(states)
        row = (self.chances[weekday][:-1, numbers].cumsum(axis=0) <= luck).sum(axis=0)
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
class Followed:
    """Where a policy leads from an empty Monday morning."""

    counts: Array
    # For each weekday: each state's share of all days, and whether it ever occurs.
    shares: list[Array]
    occurs: list[Flags]


def follow(table: Table, discount: float, budget: Budget) -> Followed:
    """Carry the chance of every state forward until it settles. Later days weigh less by `discount`."""
    space = table.space
    days, fading = space.weekdays, discount**space.item.period
    weights = discount ** np.arange(len(days))
    weights /= weights.sum()
    occurs = [np.zeros(day.count, bool) for day in days]
    shares, counts = [np.zeros(0)] * len(days), np.zeros(len(money.COUNTS))

    def week(monday: Array) -> tuple[Array, float]:
        budget.spend(space.size.work / 2)
        today, counts[:] = monday, 0
        for at, (day, weight) in enumerate(zip(days, weights, strict=True)):
            later, on_shelf = np.zeros(days[(at + 1) % len(days)].count), np.zeros(len(day.shelves))
            on_lot = np.zeros(len(day.lots))
            for orders, chance in zip(table.orders[at], table.chances[at], strict=True):
                filled = forward(
                    day.selling, day.stage, orders, today * chance, day.scratch, later, on_shelf, on_lot
                )
                # With a lead time, a day's step ends with the next morning's delivery.
                counts[money.FILLED] += weight * filled * (discount if space.item.terms.lead_time else 1)
            counts[:] += weight * (on_shelf @ day.shelf_counts + on_lot @ day.lot_counts)
            occurs[at] |= today != 0
            shares[at], today = today, later
        change = fading * today - monday
        change[space.start] += 1 - fading
        return change, float(abs(change).sum()) / _SETTLED

    empty = np.zeros(days[0].count)
    empty[space.start] = 1
    monday, settled = settle(week, empty, _FIRST_SWEEPS if direct.is_small(space) else _MOST_SWEEPS)
    if not settled and direct.is_small(space):
        monday, _ = settle(
            week, direct.shares_of(space, table.orders, table.chances, discount, budget), _FIRST_SWEEPS
        )
    if not settled and week(monday)[1] > _NEARLY_SETTLED:
        raise OverBudgetError
    shares = [weight * np.maximum(share, 0) for weight, share in zip(weights, shares, strict=True)]
    return Followed(np.where(counts > _SETTLED / 10, counts, 0.0), shares, occurs)


@dataclass(frozen=True)
class Evaluated:
    table: Table
    # As the objective weighs the days, and in the long run.
    weighted: Followed
    long_run: Followed

    @staticmethod
    def of(table: Table, budget: Budget) -> "Evaluated":
        long_run, discount = follow(table, 1.0, budget), table.space.item.discount
        return Evaluated(table, long_run if discount == 1 else follow(table, discount, budget), long_run)

    @property
    def worth(self) -> Worth:
        return Worth.of(self.table.space.item, self.weighted.counts, self.long_run.counts)

    def listing(self, followed: Followed | None = None) -> Listing:
        followed, table, parts = followed or self.long_run, self.table, []
        for weekday in np.flatnonzero(table.space.item.can_order):
            day, chances = table.space.weekdays[weekday], table.chances[weekday]
            state, row = np.nonzero((followed.occurs[weekday] & (chances > 0)).T)
            chance, order = chances[row, state], day.lots[table.orders[weekday][row, state]]
            share = followed.shares[weekday][state] * chance
            parts.append((np.full(len(state), weekday), day.describe(state), order, share, chance))
        weekdays, states, orders, shares, mixes = map(np.concatenate, zip(*parts, strict=True))
        return Listing(weekdays, states, orders, shares, mixes)
