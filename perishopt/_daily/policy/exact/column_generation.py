"""The best policy under constraints, by column generation, after Dantzig and Wolfe, "Decomposition principle
for linear programs".

A policy's metrics are linear in its occupation measure. So the best one mixes a few deterministic policies,
each of which value iteration finds at some price on each constraint.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from formulations._daily.money import OVERFLOW, Weights, metric
from perishopt._base.arrays import Array
from perishopt._base.highs import solve_lp
from perishopt._daily.policy.answer import Budget, OverBudgetError
from perishopt._daily.policy.constraints import matrix
from perishopt._daily.policy.exact.iteration import TOLERANCE, Iterated, iterate
from perishopt._daily.policy.exact.space import Space
from perishopt._daily.policy.exact.table import Occupancy, Table, occupancy_of

# A policy, and where it leads.
Column: TypeAlias = tuple[Table, Occupancy]
_ROUNDING = 1e-13
# Policies that share fewer of their days would take turns for months on end.
_LEAST_OVERLAP = 0.02
_HALVINGS = 24
_MOST_COLUMNS = 300
# What missing a constraint costs, in the money of a unit. It rises until they hold or clearly cannot.
_PENALTIES = (1e1, 1e3, 1e5, 1e7)


@dataclass(frozen=True)
class Blend:
    """Makes one randomised policy out of several that are each to be followed on a share of the days."""

    space: Space
    discount: float
    budget: Budget
    gain: Weights
    limits: Array
    margins: Array

    def of(self, parts: list[tuple[float, Column]], otherwise: Table, prices: Array) -> Table:
        if len(parts) == 1:
            return parts[0][1][0]
        if len(parts) == 2:
            first, second = sorted(
                (column for _, column in parts), key=lambda c: float(prices @ self._slack(c))
            )
            shares = (np.concatenate(occupancy.shares) for _, occupancy in (first, second))
            if np.minimum(*shares).sum() < _LEAST_OVERLAP and self._meets(second):
                return self._by_lot(first, second)
            near, far = self._neighbours(first, second, prices)
            short, over = (float(prices @ self._slack(column)) for column in (near, far))
            if short < 0 < over:
                nearer = [(over / (over - short), near), (short / (short - over), far)]
                before, after = (
                    np.sum([share * column[1].metrics for share, column in mix], axis=0)
                    for mix in (parts, nearer)
                )
                scale = max(abs(float(self.gain @ before)), 1e-4 * self.space.item.turnover)
                as_good = self.gain @ (before - after) <= TOLERANCE * scale
                if as_good and (self.limits @ after - self.margins).min() >= -self._tolerance:
                    parts = nearer
        choices = [
            (
                np.tile(np.arange(day.count), len(parts)),
                np.concatenate([table.orders[at][0] for _, (table, _) in parts]),
                np.concatenate(
                    [share * f.shares[at] * (f.shares[at] > _ROUNDING) for share, (_, f) in parts]
                ),
            )
            for at, day in enumerate(self.space.weekdays)
        ]
        return otherwise.mixed_in(choices)

    @property
    def _tolerance(self) -> float:
        return self.space.item.slack_tolerance / 2

    def _slack(self, column: Column) -> Array:
        return self.limits @ column[1].metrics - self.margins

    def _meets(self, column: Column) -> bool:
        return bool(self._slack(column).min() >= -self._tolerance)

    def _column(self, table: Table) -> Column:
        return table, occupancy_of(table, self.discount, self.budget)

    def _neighbours(self, short: Column, over: Column, prices: Array) -> list[Column]:
        """Two policies that are equally good at these prices may differ in many states. Halving their
        differences leads to two that differ in one, so that orders are mixed in that state alone."""
        ends = np.cumsum([day.count for day in self.space.weekdays])[:-1]
        (ours, we_visit), (theirs, they_visit) = (
            (np.hstack(table.orders)[0], np.concatenate(occupancy.shares) > _ROUNDING)
            for table, occupancy in (short, over)
        )
        differing = np.flatnonzero(we_visit & they_visit & (ours != theirs))
        pair, switched = [short, over], [0, len(differing)]
        while switched[1] - switched[0] > 1:
            middle, orders = sum(switched) // 2, np.where(we_visit, ours, theirs)
            orders[differing[:middle]] = theirs[differing[:middle]]
            between = self._column(Table.of(self.space, np.split(orders, ends)))
            side = int(prices @ self._slack(between) >= 0)
            pair[side], switched[side] = between, middle
        return pair

    def _by_lot(self, short: Column, over: Column) -> Table:
        """Where two policies never meet, each day's order is drawn from the two instead. That may earn
        less than taking turns would, which the gap then shows."""
        best, low, high = over, 0.0, 1.0
        for _ in range(_HALVINGS):
            chance = (low + high) / 2
            choices = [
                (
                    np.tile(np.arange(ours.size), 2),
                    np.append(ours, theirs),
                    np.repeat([1 - chance, chance], ours.size),
                )
                for ours, theirs in zip(short[0].orders, over[0].orders, strict=True)
            ]
            drawn = self._column(over[0].mixed_in(choices))
            if self._slack(drawn).min() < 0:
                low = chance
            else:
                best, high = max(best, drawn, key=lambda column: self.gain @ column[1].metrics), chance
        return best[0]


@dataclass(frozen=True)
class Optimum:
    """If the constraints cannot hold, the policy that comes nearest."""

    table: Table
    # Per day: no policy within the caps that meets the constraints earns more. -inf if none does.
    upper: float
    # For each constraint, what the objective gains per day as it is eased by 1.
    multipliers: Array


@dataclass(frozen=True)
class _Generated:
    # Each column's share, how far the mix misses the constraints, and the best policy at their prices.
    mix: Array
    missed: float
    prices: Array
    priced: Iterated


def gain(space: Space) -> Weights:
    """The profit, with a charge that keeps a policy from gaining by backlog that falls off the list."""
    item = space.item
    dearest = item.unit_money + item.parameters.backorder_cost * space.caps.backlog
    return item.profit - 2 * dearest * metric(OVERFLOW)


class ColumnGeneration:
    def __init__(self, space: Space, discount: float, budget: Budget) -> None:
        self._space, self._discount, self._budget = space, discount, budget
        self._gain, self._limits = gain(space), matrix(space.item.constraints)
        self._columns: list[Column] = []
        self._values: Array | None = None

    def unconstrained(self) -> Optimum:
        found = iterate(self._space, self._gain, self._discount, self._budget)
        self._values = found.values
        return Optimum(found.table, found.upper, np.zeros(len(self._limits)))

    def __call__(self, margins: Array) -> Optimum:
        """The best policy that meets each constraint with its margin to spare."""
        item = self._space.item
        if not self._columns:
            self._add(self.unconstrained().table)
        for penalty in _PENALTIES:
            found = self._generated(self._gain, margins, penalty)
            if found.missed <= item.slack_tolerance:
                break
            if penalty == _PENALTIES[1]:
                # Whether they can hold at all is asked apart, or the profit would be lost in rounding.
                found = self._generated(self._gain - item.profit, margins, 1.0)
                if found.missed > item.slack_tolerance:
                    break
        used = [(share, column) for share, column in zip(found.mix, self._columns, strict=False) if share > 0]
        blend = Blend(self._space, self._discount, self._budget, self._gain, self._limits, margins)
        table = blend.of(used, found.priced.table, found.prices)
        hopeless = found.missed > item.slack_tolerance and penalty == _PENALTIES[1]
        return Optimum(table, -np.inf if hopeless else found.priced.upper, found.prices)

    def _generated(self, gain: Weights, margins: Array, penalty: float) -> "_Generated":
        item = self._space.item
        while True:
            value, mix, missed, prices = self._master(gain, margins, penalty * item.unit_money)
            tolerance = TOLERANCE * max(abs(value), 1e-4 * item.turnover) / 10
            weights = gain + prices @ self._limits
            priced = iterate(self._space, weights, self._discount, self._budget, self._values, tolerance)
            self._values = priced.values
            if priced.upper - prices @ margins - value <= 2 * tolerance or not self._add(priced.table):
                return _Generated(mix, missed, prices, priced)

    def _add(self, table: Table) -> bool:
        occupancy = occupancy_of(table, self._discount, self._budget)
        known = any(np.allclose(occupancy.metrics, seen.metrics, 1e-11, 0) for _, seen in self._columns)
        if known or len(self._columns) == _MOST_COLUMNS:
            return False
        self._columns.append((table, occupancy))
        return True

    def _master(self, gain: Weights, margins: Array, penalty: float) -> tuple[float, Array, float, Array]:
        self._budget.spend(2e6)
        item, metrics = self._space.item, np.array([occupancy.metrics for _, occupancy in self._columns]).T
        constraints, columns = len(margins), len(self._columns)
        # In these units the solver's tolerances are as good as none.
        money, units = 1e-4 * item.turnover, 1e-4 * item.mean
        solved = solve_lp(
            np.concatenate([-gain @ metrics / money, np.full(constraints, penalty * units / money)]),
            np.hstack([-self._limits @ metrics / units, -np.eye(constraints)]),
            -margins / units,
            [[1.0] * columns + [0.0] * constraints],
            [1.0],
        )
        if not solved.success:
            raise OverBudgetError
        prices = np.maximum(-solved.ineqlin.marginals, 0) * money / units
        return -solved.fun * money, solved.x[:columns], solved.x[columns:].max() * units, prices
