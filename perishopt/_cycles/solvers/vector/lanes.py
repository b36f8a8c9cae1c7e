"""Lanes: one start of one item in one case. Those of one size are solved together."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from formulations._search import Point, Search
from perishopt._base.arrays import Array, Flags, Indices
from perishopt._cycles.solvers.cases import idle_value
from perishopt._cycles.solvers.compiled import FEASIBLE
from perishopt._cycles.solvers.instance import NEAR_LIMIT
from perishopt._cycles.solvers.vector.bundle import Bundle
from perishopt._cycles.solvers.vector.newton import Ending, minimise
from perishopt._cycles.solvers.vector.stacked import Shape, StackedCase

# More lanes than this at a time would no longer fit the processor's cache.
_MOST_LANES = 8192
# The first step from a start, as a share of each size, and from one that must not leap out of its basin.
_BOLD, _CAUTIOUS = 0.5, 0.02
_NEWTON_STEPS, _CLOSE = 8, 1e-3


class CaseItems:
    """One case with numbers: for many items what `Instance` is for one."""

    def __init__(self, case: StackedCase, p: Array, searches: Sequence[Search], least_loss: Array) -> None:
        """`least_loss` is each item's best so far, and is shared with its other cases."""
        self.case, self.p, self.least_loss = case, p, least_loss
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

    def onto_equations(self, owners: Indices, x: Array) -> tuple[Array, Flags]:
        """Points moved toward the equations, which none meets by chance, and which of them got there."""
        compiled = self.case.compiled
        rows = compiled.general[(compiled.has_lower & compiled.has_upper)[compiled.general]]
        lower, upper = self.lower[:, owners], self.upper[:, owners]
        arrived = np.ones(len(owners), bool)
        for _ in range(_NEWTON_STEPS if len(rows) and len(owners) else 0):
            _, body, jacobian, _ = self.case.outcome(x, self.p[:, owners])
            scale = np.maximum(abs(x), 0.01 * self.usual[:, owners]) * (lower < upper)
            slopes = (jacobian.reshape(len(body), *x.shape)[rows] * scale).transpose(2, 0, 1)
            sizes = abs(slopes).max(axis=2, keepdims=True)
            missing = (self.row_lower[rows][:, owners] - body[rows]).T[:, :, None]
            arrived = (abs(missing) <= _CLOSE * sizes).all(axis=(1, 2))
            slopes, missing = (np.nan_to_num(a / sizes, posinf=0.0, neginf=0.0) for a in (slopes, missing))
            weights = np.linalg.solve(slopes @ slopes.swapaxes(1, 2) + 1e-10 * np.eye(len(rows)), missing)
            x = np.clip(x + scale * (slopes * weights).sum(axis=1).T, lower, upper)
        return x, arrived

    def losses(self, owners: Indices, x: Array, equations: bool = True) -> tuple[Array, Flags]:
        """The loss at points within the bounds, and whether they meet the inequalities and `equations`."""
        shape = self.case.shape
        loss, excess, body = shape.values(x, self.constants[:, owners])
        broken = np.where(shape.equality[:, None], abs(excess) if equations else 0.0, excess)
        return loss[0], np.logical_and.reduce(broken <= FEASIBLE * abs(body), axis=0)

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
    lower: Array
    upper: Array
    radius: Array
    # The loss with the whole numbers relaxed, which nothing within the lane's bounds is taken to beat.
    floor: Array
    # The variable whose range was last cut.
    branched_on: Indices
    loss: Array
    endings: Indices

    @staticmethod
    def starting(items: CaseItems, owners: Indices, x: Array, cautious: bool = False) -> "Lanes":
        count = len(owners)
        return Lanes(
            items,
            owners,
            x,
            items.lower[:, owners],
            items.upper[:, owners],
            radius=np.full(count, _CAUTIOUS if cautious else _BOLD),
            floor=np.full(count, -np.inf),
            branched_on=np.full(count, -1),
            loss=np.full(count, np.inf),
            endings=np.full(count, Ending.UNDECIDED),
        )

    def take(self, which: Indices | Flags | slice) -> "Lanes":
        return Lanes(self.items, *(values[..., which] for values in self._arrays()))

    @staticmethod
    def joined(parts: Sequence["Lanes"]) -> "Lanes":
        arrays = zip(*(part._arrays() for part in parts), strict=True)
        return Lanes(parts[0].items, *(np.concatenate(values, axis=-1) for values in arrays))

    def _arrays(self) -> list[Any]:
        return [getattr(self, name) for name in _PER_LANE]

    @property
    def integer(self) -> Flags:
        return self.items.case.compiled.integer

    @property
    def settled(self) -> Flags:
        return (self.endings == Ending.OPTIMUM) | (self.endings == Ending.FLAT)

    @property
    def fractional(self) -> Flags:
        numbers = self.x[self.integer]
        return np.logical_or.reduce(numbers != numbers.round(), axis=0)


_PER_LANE = [field.name for field in fields(Lanes)[1:]]


def solve_lanes(groups: Sequence[Lanes]) -> None:
    """Move each lane to its end."""
    by_size: dict[tuple[int, int], dict[Shape, list[Lanes]]] = defaultdict(lambda: defaultdict(list))
    for lanes in groups:
        shape = lanes.items.case.shape
        by_size[shape.size, int(shape.equality.sum())][shape].append(lanes)
    for by_shape in by_size.values():
        bundle = Bundle(list(by_shape))
        members = [(number, lanes) for number, alike in enumerate(by_shape.values()) for lanes in alike]
        problems = (_problem(bundle, *member) for member in members)
        parts = [np.hstack(arrays) for arrays in zip(*problems, strict=True)]
        pieces = range(0, parts[0].shape[1], _MOST_LANES)
        answers = [
            minimise(bundle, *(part[..., first : first + _MOST_LANES] for part in parts)) for first in pieces
        ]
        x, endings = (np.hstack(arrays) for arrays in zip(*answers, strict=True))
        cuts = np.cumsum([len(lanes.owners) for _, lanes in members])[:-1]
        for (_, lanes), ends, ending in zip(
            members, np.split(x, cuts, axis=1), np.split(endings, cuts), strict=True
        ):
            lanes.x, lanes.loss = ends, lanes.items.losses(lanes.owners, ends)[0]
            # With no setup cost, a last step can land on a cycle of no length, which has no loss.
            lost = (ending == Ending.OPTIMUM) & ~np.isfinite(lanes.loss)
            lanes.endings = np.where(lost, Ending.UNDECIDED, ending)


def _problem(bundle: Bundle, number: int, lanes: Lanes) -> tuple[Array, ...]:
    constants = bundle.labelled(number, lanes.items.constants[:, lanes.owners])
    return constants, lanes.x, lanes.lower, lanes.upper, lanes.items.usual[:, lanes.owners], lanes.radius
