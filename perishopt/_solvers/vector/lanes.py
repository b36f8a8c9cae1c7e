"""Lanes: one start of one item in one case. Those of the same shape are solved together."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from formulations._search import Point, Search
from perishopt._arrays import Array, Flags, Indices
from perishopt._solvers.cases import idle_value
from perishopt._solvers.instance import NEAR_LIMIT
from perishopt._solvers.local.search import AUTO_ENUMERATES
from perishopt._solvers.vector.newton import Ending, minimise
from perishopt._solvers.vector.stacked import Shape, StackedCase

# More lanes than this at a time would no longer fit the processor's cache.
_MOST_LANES = 8192


class CaseItems:
    """One case with numbers: for many items what `Instance` is for one."""

    def __init__(self, case: StackedCase, p: Array, searches: Sequence[Search]) -> None:
        self.case, self.p = case, p
        compiled = case.compiled
        bound, offset, self.constants = case.fixed_terms(p)
        for row, (name, side) in zip(np.flatnonzero(compiled.invented), compiled.limits, strict=True):
            bound[row] = [search.limits[name][side] for search in searches]
        self.row_lower = np.where(compiled.has_lower[:, None], bound, -np.inf)
        self.row_upper = np.where(compiled.has_upper[:, None], bound, np.inf)
        self.lower, self.upper = compiled.box(self.row_lower, self.row_upper, offset)
        self.possible = compiled.has_room(self.lower, self.upper)
        self.possible &= compiled.constants_hold(self.row_lower, self.row_upper, offset)
        sizes = np.array([[s.scales.get(name) or 1.0 for s in searches] for name in compiled.names])
        widest = np.maximum(abs(self.lower), abs(self.upper))
        self.usual = np.where(widest > 0, np.minimum(sizes, widest), sizes)

    def points(self, owners: Indices, points: list[Point]) -> tuple[Indices, Array]:
        """Those of the points that belong to a possible item, within its bounds."""
        variables = [(var.name, var.value or idle_value(var)) for var in self.case.compiled.case.variables]
        x = np.array([[point.get(name, usual) for point in points] for name, usual in variables], dtype=float)
        x, owners = x[:, self.possible[owners]], owners[self.possible[owners]]
        return owners, np.clip(x, self.lower[:, owners], self.upper[:, owners])

    def inspect(self, owners: Indices, x: Array) -> tuple[Array, Array, Array, Flags]:
        """The loss, the outputs, each row's relative slack, and whether a search limit is near."""
        compiled = self.case.compiled
        loss, body, jacobian, values = self.case.outcome(x, self.p[:, owners])
        jacobian = jacobian.reshape(len(body), *x.shape) * np.maximum(self.usual[:, owners], abs(x))
        size = np.maximum(abs(body), np.nan_to_num(abs(jacobian), posinf=0.0).max(axis=1))
        lower, upper = self.row_lower[:, owners], self.row_upper[:, owners]
        slack = np.minimum(body - lower, upper - body) / np.where(size > 0, size, 1.0)
        near = (body >= NEAR_LIMIT * upper) | (body <= lower / NEAR_LIMIT)
        return loss[0], values, slack, np.logical_or.reduce(near[compiled.invented])


@dataclass
class Lanes:
    items: CaseItems
    owners: Indices
    x: Array
    endings: Indices

    @staticmethod
    def starting(items: CaseItems, owners: Indices, x: Array) -> "Lanes":
        return Lanes(items, owners, x, np.full(len(owners), Ending.UNDECIDED))

    def take(self, which: Indices | Flags) -> "Lanes":
        return Lanes(self.items, self.owners[which], self.x[:, which], self.endings[which])

    def joined(self, other: "Lanes") -> "Lanes":
        parts = zip((self.owners, self.x, self.endings), (other.owners, other.x, other.endings), strict=True)
        return Lanes(self.items, *(np.hstack(pair) for pair in parts))

    @property
    def integer(self) -> Flags:
        return self.items.case.compiled.integer

    @property
    def whole_range(self) -> tuple[Array, Array]:
        """Of the one integer variable, or [0, 0] if there is none."""
        lower, upper = (ends[self.integer].sum(axis=0) for ends in (self.items.lower, self.items.upper))
        return lower[self.owners], upper[self.owners]


def explore(starts: Sequence[Lanes]) -> list[Lanes]:
    """From each start: every whole number of a short range, or the two beside a long range's best."""
    wide = [np.subtract(*lanes.whole_range) <= -AUTO_ENUMERATES for lanes in starts]
    relaxed = [lanes.take(flags) for lanes, flags in zip(starts, wide, strict=True)]
    _solve(relaxed, whole=False)
    exact = []
    for lanes, flags, found in zip(starts, wide, relaxed, strict=True):
        narrow, best = lanes.take(~flags), found.take(found.endings == Ending.OPTIMUM)
        between = best.x[best.integer].sum(axis=0)
        exact.append(
            _each_whole(narrow, *narrow.whole_range).joined(
                _each_whole(best, np.floor(between), np.ceil(between))
            )
        )
    _solve(exact, whole=True)
    return [
        lanes.joined(found.take(found.endings != Ending.OPTIMUM))
        for lanes, found in zip(exact, relaxed, strict=True)
    ]


def _each_whole(lanes: Lanes, first: Array, last: Array) -> Lanes:
    counts = (last - first + 1).astype(np.intp)
    spread = lanes.take(np.repeat(np.arange(len(counts)), counts))
    spread.x[spread.integer] = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
    return spread


def _solve(groups: Sequence[Lanes], whole: bool) -> None:
    """Move each lane to its end. `whole` holds the integer variable where it is."""
    by_shape: dict[Shape, list[Lanes]] = defaultdict(list)
    for lanes in groups:
        # Several integer variables stay undecided, and so go to Ipopt.
        if len(lanes.owners) and lanes.integer.sum() <= 1:
            by_shape[lanes.items.case.shape].append(lanes)
    for shape, members in by_shape.items():
        parts = [
            np.hstack(arrays) for arrays in zip(*(_problem(lanes, whole) for lanes in members), strict=True)
        ]
        pieces = range(0, parts[0].shape[1], _MOST_LANES)
        answers = [
            minimise(shape, *(part[:, first : first + _MOST_LANES] for part in parts)) for first in pieces
        ]
        x, endings = (np.hstack(arrays) for arrays in zip(*answers, strict=True))
        cuts = np.cumsum([len(lanes.owners) for lanes in members])[:-1]
        for lanes, ends, ending in zip(
            members, np.split(x, cuts, axis=1), np.split(endings, cuts), strict=True
        ):
            lanes.x, lanes.endings = ends, ending


def _problem(lanes: Lanes, whole: bool) -> tuple[Array, ...]:
    items = lanes.items
    constants, lower, upper, usual = (
        a[:, lanes.owners] for a in (items.constants, items.lower, items.upper, items.usual)
    )
    if whole:
        lower[lanes.integer] = upper[lanes.integer] = lanes.x[lanes.integer]
    return constants, lanes.x, lower, upper, usual
