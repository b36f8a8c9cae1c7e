"""The best policy under conditions, by column generation.

A policy's counts are linear in how its days are shared among states and orders. So the best one mixes a few
plain policies, each of which value iteration finds at some price on each condition.
"""

from dataclasses import dataclass

import numpy as np

from formulations._daily.money import OVERFLOW, Weights, count
from perishopt._base.arrays import Array
from perishopt._base.highs import solve_lp
from perishopt._daily.policy.budget import Budget, OverBudgetError
from perishopt._daily.policy.conditions import matrix
from perishopt._daily.policy.exact.blending import Blend, Column
from perishopt._daily.policy.exact.iteration import TOLERANCE, Iterated, iterate
from perishopt._daily.policy.exact.space import Space
from perishopt._daily.policy.exact.table import Table, follow

_MOST_COLUMNS = 300
# What missing a condition costs, in the money of a unit. It rises until they hold or clearly cannot.
_PENALTIES = (1e1, 1e3, 1e5, 1e7)


@dataclass(frozen=True)
class Optimum:
    """If the conditions cannot hold, the policy that comes nearest."""

    table: Table
    # Per day: no policy within the caps that meets the conditions earns more. -inf if none does.
    upper: float
    # For each condition, what the objective gains per day as it is eased by 1.
    multipliers: Array


@dataclass(frozen=True)
class _Generated:
    # Each column's share, how far the mix misses the conditions, and the best policy at their prices.
    mix: Array
    missed: float
    prices: Array
    priced: Iterated


def gain(space: Space) -> Weights:
    """The profit, with a charge that keeps a policy from gaining by backlog that falls off the list."""
    item = space.item
    dearest = item.unit_money + item.parameters.backorder_cost * space.caps.backlog
    return item.profit - 2 * dearest * count(OVERFLOW)


class Mixing:
    def __init__(self, space: Space, discount: float, budget: Budget) -> None:
        self._space, self._discount, self._budget = space, discount, budget
        self._gain, self._limits = gain(space), matrix(space.item.conditions)
        self._columns: list[Column] = []
        self._values: Array | None = None

    def unconditioned(self) -> Optimum:
        found = iterate(self._space, self._gain, self._discount, self._budget)
        self._values = found.values
        return Optimum(found.table, found.upper, np.zeros(len(self._limits)))

    def __call__(self, margins: Array) -> Optimum:
        """The best policy that meets each condition with its margin to spare."""
        item = self._space.item
        if not self._columns:
            self._add(self.unconditioned().table)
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
        followed = follow(table, self._discount, self._budget)
        known = any(np.allclose(followed.counts, seen.counts, 1e-11, 0) for _, seen in self._columns)
        if known or len(self._columns) == _MOST_COLUMNS:
            return False
        self._columns.append((table, followed))
        return True

    def _master(self, gain: Weights, margins: Array, penalty: float) -> tuple[float, Array, float, Array]:

        self._budget.spend(2e6)
        item, counts = self._space.item, np.array([followed.counts for _, followed in self._columns]).T
        conditions, columns = len(margins), len(self._columns)
        # In these units the solver's tolerances are as good as none.
        money, units = 1e-4 * item.turnover, 1e-4 * item.mean
        solved = solve_lp(
            np.concatenate([-gain @ counts / money, np.full(conditions, penalty * units / money)]),
            np.hstack([-self._limits @ counts / units, -np.eye(conditions)]),
            -margins / units,
            [[1.0] * columns + [0.0] * conditions],
            [1.0],
        )
        if not solved.success:
            raise OverBudgetError
        prices = np.maximum(-solved.ineqlin.marginals, 0) * money / units
        return -solved.fun * money, solved.x[:columns], solved.x[columns:].max() * units, prices
