"""The families of rules that are tuned: each one's numbers, where they start, and how they may move.

The numbers, a vector x, are each weekday's level and gap, then the waste weight, the least and the most
order, the periods between orders, and the weights of the stock at a few ages.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from perishopt._base.arrays import Array, Indices
from perishopt._daily.policy.item import Item
from perishopt._daily.simulation.rule import Rule
from perishopt._daily.simulation.search import Direction
from perishopt._daily.simulation.shelf import FRESHEST
from perishopt._daily.simulation.simulator import Trace
from perishopt._daily.simulation.terms import NO_LIMIT

_MOST_KNOTS = 7
_SAFETY = (0.75, 2.0, -0.5)


@dataclass(frozen=True)
class Family:
    starts: list[Array]
    directions: list[Direction]


class Layout:
    """Lays out an item's rules as vectors."""

    def __init__(self, item: Item) -> None:
        self.item, period = item, item.period
        self.levels, self.gaps = np.arange(period), period + np.arange(period)
        self.waste_weight, self.least, self.most, self.every = range(2 * period, 2 * period + 4)
        self._knots = _knots(item)
        self.weights = 2 * period + 4 + np.arange(len(self._knots))
        self._days = np.flatnonzero(item.can_order)
        lead, covers = item.terms.lead_time, item.covers.tolist()
        # The demand that each weekday's order must cover: from its arrival, and from today.
        self._own = np.array([item.demand_over(day + lead, cover) for day, cover in enumerate(covers)]).T
        self._all = np.array([item.demand_over(day, lead + cover) for day, cover in enumerate(covers)]).T
        self.spread = max(self._all[1, self._days].mean(), 0.1 * item.mean, 1.0)
        self._lot = max(item.economic_lots[0], self._own[0, self._days].mean())

    def rule(self, x: Array) -> Rule:
        # Those who wait are served in full, unless the rule is blind to the stock.
        stock_weight = float(x[self.weights].any())
        return Rule(
            x[self.levels],
            np.maximum(x[self.gaps], 0.5),
            self.item.covers * self.item.can_order,
            stock_weight,
            age_weights=(x[self.weights] - stock_weight) @ self._knots,
            waste_weight=float(x[self.waste_weight]),
            least=float(x[self.least]),
            most=float(x[self.most]),
            every=int(x[self.every]),
        )

    def _vector(self, levels: Array, gaps: Array | float, weight: float, every: int = 1) -> Array:
        x = np.zeros(self.weights[-1] + 1)
        x[self.levels], x[self.gaps], x[self.weights] = (
            np.round(levels),
            np.maximum(np.round(gaps), 1),
            weight,
        )
        x[[self.most, self.every]] = NO_LIMIT, every
        return x

    def _along(self, *places: int | Indices, first: float, least: float = 1.0) -> Direction:
        along = np.zeros(self.weights[-1] + 1)
        along[np.hstack(places).astype(int)] = 1
        return Direction(along, first, least)

    def _level_directions(self, least: float) -> list[Direction]:
        """The levels with their reorder points, and each without the other: on all days, then on each."""
        spread = max(self.spread / 2, self.item.pack)
        lot, directions = max(self._lot / 4, spread), []
        for days in [self._days, *(self._days if len(self._days) > 1 else [])]:
            levels, gaps = self.levels[days], self.gaps[days]
            directions.append(self._along(levels, first=spread, least=least))
            if self.item.is_lumpy:
                directions.append(self._along(levels, gaps, first=lot, least=least))
                directions.append(self._along(gaps, first=lot, least=least))
        return directions

    @property
    def _unit(self) -> float:
        """Finer steps than this change nothing that matters."""
        return float(max(int(self.spread / 30), 1))

    def never(self) -> Array:
        return self._vector(np.zeros(self.item.period), 1, 0.0)

    def order_up_to(self) -> Family:
        item, starts = self.item, []
        (mean, deviation), own = self._all, self._own[0]
        lots = [*item.economic_lots, 0, *(share * item.economic_lots[0] for share in (0.75, 1.3, 0.5))]
        for safety, lot in product(
            (*_SAFETY, 4.0) if item.constraints else _SAFETY, lots if item.is_lumpy else [0]
        ):
            # On average the position has fallen half a review below the reorder point.
            gap = np.maximum(lot - own / 2 * (lot not in item.terms.break_lots), item.smallest_lot / 2)
            level = mean + safety * deviation + np.maximum(gap - own / 2, 0)
            starts.append(self._vector(level, gap, 1.0))
        return Family(starts, self._level_directions(self._unit))

    def with_expected_waste(self, order_up_to: Array) -> Family:
        start = (order_up_to if order_up_to[self.weights].any() else self.order_up_to().starts[0]).copy()
        start[self.waste_weight] = 1
        return Family([start], self._level_directions(self._unit))

    def standing(self) -> Family:
        """On all order days, or only on every so-manyth, which in a weekly pattern means some weekdays."""
        item, starts, per_period = self.item, [], len(self._days)
        life = item.parameters.shelf_life or np.inf
        lasts = [min(lot * share / item.mean, life) for lot in item.economic_lots for share in (1, 0.7, 1.4)]
        skips = dict.fromkeys([*(max(round(days * per_period / item.period), 1) for days in lasts), 1])
        for (share, rounded), skip in product(((1.0, np.round), (0.9, np.floor), (1.05, np.ceil)), skips):
            every, levels = max(round(skip / per_period), 1), np.zeros(item.period)
            for first in range(min(skip, per_period)):
                days = np.sort(np.roll(self._days, -first)[::skip])
                covers = np.diff(days, append=days[0] + item.period * every)
                levels[:] = 0
                levels[days] = [
                    item.demand_over(d + item.terms.lead_time, n)[0]
                    for d, n in zip(days, covers, strict=True)
                ]
                packs = rounded(share * levels / item.pack)
                starts.append(self._vector(item.pack * packs, 1, 0.0, every))
                # A price break can pay even if much of the lot is wasted.
                for lot in item.economic_lots if share == 1 and len(item.terms.break_lots) > 1 else ():
                    starts.append(
                        self._vector(np.maximum(item.pack * packs, lot) * (levels > 0), 1, 0.0, every)
                    )
        step = item.pack * max(self._unit // item.pack, 1)
        groups = [*self._days, *([self._days] if per_period > 1 else [])]
        return Family(
            starts, [self._along(self.levels[day], first=self.spread / 3, least=step) for day in groups]
        )

    def general(self, starts: list[Array], trace: Trace) -> Family:
        """A weight moves with the levels, so that the mean order stays that of the trace."""
        item, directions = self.item, self._level_directions(self._unit / 4)
        warm_up = trace.states.shape[1] // 14 * 7
        states, orders = trace.states[:, warm_up:].T, trace.values[0, warm_up:].T
        # The stock at each knot on the days that orders are placed, for each weekday.
        usual = np.zeros((item.period, len(self._knots)))
        for day in self._days:
            on = np.s_[:, day :: item.period]
            placing = states[on][orders[on] > 0] if orders[on].any() else states[on][0]
            usual[day] = self._knots @ placing.mean(axis=0)
        singles = [np.eye(len(self._knots))[knot] for knot in np.flatnonzero(usual.any(axis=0))]
        for knots in [np.ones(len(self._knots)), *singles][: 1 if len(singles) == 1 else None]:
            along = np.zeros(len(starts[0]))
            along[self.weights], along[self.levels] = knots, usual @ knots
            directions.append(Direction(along, 0.25, 1 / 32))
        if starts[0][self.waste_weight]:
            directions.append(self._along(self.waste_weight, first=0.5, least=1 / 8))
        if orders.any():
            bounded = starts[0].copy()
            bounded[[self.least, self.most]] = orders[orders > 0].min(), orders.max()
            step = max(self._unit, item.pack)
            directions += [self._along(end, first=self.spread, least=step) for end in (self.most, self.least)]
            starts = [bounded, *starts[1:]]
        return Family(starts, directions)

    def common_level(self) -> Direction:
        return self._along(self.levels[self._days], first=self.spread / 2, least=self.spread / 256)


def _knots(item: Item) -> Array:
    """Rows that spread each weight over the state's columns, in order of age from the newest order on."""
    ages = item.terms.life
    columns = [*range(item.width - 1, ages, -1), *range(FRESHEST, ages + 1)]
    # Close together at the old end, where a day makes most difference.
    places = np.unique(len(columns) - np.geomspace(1, len(columns), _MOST_KNOTS).round())
    places = np.arange(len(columns), dtype=float) if len(columns) <= _MOST_KNOTS else places
    knots = np.zeros((len(places), item.width))
    knots[:, columns] = [np.interp(np.arange(len(columns)), places, unit) for unit in np.eye(len(places))]
    return knots
