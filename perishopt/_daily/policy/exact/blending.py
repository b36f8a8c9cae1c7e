"""Makes one policy out of several that are each to be followed on a share of the days."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from formulations._daily.money import Weights
from perishopt._base.arrays import Array
from perishopt._daily.policy.budget import Budget
from perishopt._daily.policy.exact.iteration import TOLERANCE
from perishopt._daily.policy.exact.space import Space
from perishopt._daily.policy.exact.table import Followed, Table, follow

# A policy, and where it leads.
Column: TypeAlias = tuple[Table, Followed]
_ROUNDING = 1e-13
# Policies that share fewer of their days would take turns for months on end.
_LEAST_OVERLAP = 0.02
_HALVINGS = 24


@dataclass(frozen=True)
class Blend:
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
                (column for _, column in parts), key=lambda c: float(prices @ self._spare(c))
            )
            shares = (np.concatenate(followed.shares) for _, followed in (first, second))
            if np.minimum(*shares).sum() < _LEAST_OVERLAP and self._meets(second):
                return self._by_lot(first, second)
            near, far = self._neighbours(first, second, prices)
            short, over = (float(prices @ self._spare(column)) for column in (near, far))
            if short < 0 < over:
                nearer = [(over / (over - short), near), (short / (short - over), far)]
                before, after = (
                    np.sum([share * column[1].counts for share, column in mix], axis=0)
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

    def _spare(self, column: Column) -> Array:
        return self.limits @ column[1].counts - self.margins

    def _meets(self, column: Column) -> bool:
        return bool(self._spare(column).min() >= -self._tolerance)

    def _followed(self, table: Table) -> Column:
        return table, follow(table, self.discount, self.budget)

    def _neighbours(self, short: Column, over: Column, prices: Array) -> list[Column]:
        """Two policies that are equally good at these prices may differ in many states. Halving their
        differences leads to two that differ in one, so that orders are mixed in that state alone."""
        ends = np.cumsum([day.count for day in self.space.weekdays])[:-1]
        (ours, we_visit), (theirs, they_visit) = (
            (np.hstack(table.orders)[0], np.concatenate(followed.shares) > _ROUNDING)
            for table, followed in (short, over)
        )
        differing = np.flatnonzero(we_visit & they_visit & (ours != theirs))
        pair, switched = [short, over], [0, len(differing)]
        while switched[1] - switched[0] > 1:
            middle, orders = sum(switched) // 2, np.where(we_visit, ours, theirs)
            orders[differing[:middle]] = theirs[differing[:middle]]
            between = self._followed(Table.of(self.space, np.split(orders, ends)))
            side = int(prices @ self._spare(between) >= 0)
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
            drawn = self._followed(over[0].mixed_in(choices))
            if self._spare(drawn).min() < 0:
                low = chance
            else:
                best, high = max(best, drawn, key=lambda column: self.gain @ column[1].counts), chance
        return best[0]
