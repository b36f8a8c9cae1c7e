"""Lanes: their data, their local solves, and branch and bound one level at a time for all items at once."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from formulations._search import Point, Search
from perishopt._base.arrays import Array, Flags, Indices
from perishopt._cycles.solvers.cases import idle_value
from perishopt._cycles.solvers.compiled import FEASIBLE
from perishopt._cycles.solvers.instance import NEAR_LIMIT
from perishopt._cycles.solvers.local.search import AUTO_ENUMERATES, TIE
from perishopt._cycles.solvers.vector.functions import BatchedCase, Nlp, NlpBatch
from perishopt._cycles.solvers.vector.sqp import Status, minimise

# More lanes than this at a time would no longer fit the processor's cache.
_MOST_LANES = 8192
# The first step from a start, as a share of each size, and from one that must not leap out of its basin.
_USUAL_RADIUS, _CAUTIOUS_RADIUS = 0.5, 0.02
_NEWTON_STEPS, _CLOSE = 8, 1e-3
_MOST_DEPTH = 30
# An item with more open branches than this in one case is left undecided.
_MOST_NODES = 128


class CaseItems:
    """One case with numbers: for many items what `Instance` is for one."""

    def __init__(self, case: BatchedCase, p: Array, searches: Sequence[Search], least_loss: Array) -> None:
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
        self.typical = np.where(widest > 0, np.minimum(sizes, widest), sizes)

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
            scale = np.maximum(abs(x), 0.01 * self.typical[:, owners]) * (lower < upper)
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
        nlp = self.case.nlp
        loss, excess, body = nlp.values(x, self.constants[:, owners])
        broken = np.where(nlp.equality[:, None], abs(excess) if equations else 0.0, excess)
        return loss[0], np.logical_and.reduce(broken <= FEASIBLE * abs(body), axis=0)

    def inspect(self, owners: Indices, x: Array) -> tuple[Array, Array, Array, Flags]:
        """The loss, the outputs, each row's relative slack, and whether a search limit is near."""
        compiled = self.case.compiled
        loss, body, jacobian, values = self.case.outcome(x, self.p[:, owners])
        jacobian = jacobian.reshape(len(body), *x.shape) * np.maximum(self.typical[:, owners], abs(x))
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
    relaxed_loss: Array
    # The variable whose range was last cut.
    branched_on: Indices
    loss: Array
    statuses: Indices

    @staticmethod
    def starting(items: CaseItems, owners: Indices, x: Array, cautious: bool = False) -> "Lanes":
        count = len(owners)
        return Lanes(
            items,
            owners,
            x,
            items.lower[:, owners],
            items.upper[:, owners],
            radius=np.full(count, _CAUTIOUS_RADIUS if cautious else _USUAL_RADIUS),
            relaxed_loss=np.full(count, -np.inf),
            branched_on=np.full(count, -1),
            loss=np.full(count, np.inf),
            statuses=np.full(count, Status.UNDECIDED),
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
        return (self.statuses == Status.OPTIMUM) | (self.statuses == Status.FLAT)

    @property
    def fractional(self) -> Flags:
        numbers = self.x[self.integer]
        return np.logical_or.reduce(numbers != numbers.round(), axis=0)


_PER_LANE = [field.name for field in fields(Lanes)[1:]]


def solve_lanes(groups: Sequence[Lanes]) -> None:
    """Move each lane to its end."""
    by_size: dict[tuple[int, int], dict[Nlp, list[Lanes]]] = defaultdict(lambda: defaultdict(list))
    for lanes in groups:
        nlp = lanes.items.case.nlp
        by_size[nlp.size, int(nlp.equality.sum())][nlp].append(lanes)
    for by_nlp in by_size.values():
        batch = NlpBatch(list(by_nlp))
        members = [(number, lanes) for number, alike in enumerate(by_nlp.values()) for lanes in alike]
        problems = (_problem(batch, *member) for member in members)
        parts = [np.hstack(arrays) for arrays in zip(*problems, strict=True)]
        pieces = range(0, parts[0].shape[1], _MOST_LANES)
        answers = [
            minimise(batch, *(part[..., first : first + _MOST_LANES] for part in parts)) for first in pieces
        ]
        x, statuses = (np.hstack(arrays) for arrays in zip(*answers, strict=True))
        cuts = np.cumsum([len(lanes.owners) for _, lanes in members])[:-1]
        for (_, lanes), ends, status in zip(
            members, np.split(x, cuts, axis=1), np.split(statuses, cuts), strict=True
        ):
            lanes.x, lanes.loss = ends, lanes.items.losses(lanes.owners, ends)[0]
            # With no setup cost, a last step can land on a cycle of no length, which has no loss.
            lost = (status == Status.OPTIMUM) & ~np.isfinite(lanes.loss)
            lanes.statuses = np.where(lost, Status.UNDECIDED, status)


def _problem(batch: NlpBatch, number: int, lanes: Lanes) -> tuple[Array, ...]:
    constants = batch.labelled(number, lanes.items.constants[:, lanes.owners])
    return constants, lanes.x, lanes.lower, lanes.upper, lanes.items.typical[:, lanes.owners], lanes.radius


def branch_and_bound(starts: Sequence[Lanes]) -> list[Lanes]:
    """For each of the starts, the lanes at which its search ended. Each item's `least_loss` is kept up."""
    pending = {
        number: _enumerated(replace(lanes)) for number, lanes in enumerate(starts) if len(lanes.owners)
    }
    leaves = [[lanes.take(slice(0))] for lanes in starts]
    for _ in range(_MOST_DEPTH):
        solve_lanes(list(pending.values()))
        for lanes in pending.values():
            found = lanes.settled & ~lanes.fractional
            np.fmin.at(lanes.items.least_loss, lanes.owners[found], lanes.loss[found])
        for number, lanes in list(pending.items()):
            splits = lanes.settled & lanes.fractional
            pending[number] = _branches(lanes.take(splits)) if splits.any() else lanes.take(splits)
            crowded = np.bincount(pending[number].owners)[pending[number].owners] > _MOST_NODES
            leaves[number] += [lanes.take(~splits), pending[number].take(crowded)]
            pending[number] = pending[number].take(~crowded)
        pending = {number: lanes for number, lanes in pending.items() if len(lanes.owners)}
        if not pending:
            break
    for number, lanes in pending.items():
        leaves[number].append(lanes)
    return [Lanes.joined(parts) for parts in leaves]


def _enumerated(lanes: Lanes) -> Lanes:
    """A lane for each value of a lone whole number with a short range, as in a single solve."""
    whole = lanes.integer
    if whole.sum() != 1:
        return lanes
    first, last = lanes.lower[whole][0], lanes.upper[whole][0]
    short = last - first < AUTO_ENUMERATES
    counts = np.where(short, last - first + 1, 1).astype(np.intp)
    each = np.repeat(np.arange(len(counts)), counts)
    numbers = (first - np.cumsum(counts) + counts)[each] + np.arange(len(each))
    spread = lanes.take(each)
    for values in (spread.x, spread.lower, spread.upper):
        values[whole] = np.where(short[each], numbers, values[whole])
    return spread


def _branches(lanes: Lanes) -> Lanes:
    """Both sides of each lane's most fractional number. A number may have no effect, like the full price
    under a markdown from the start. Then its branch stalls, and the next is on another, or holds it fixed."""
    lanes = _promising(lanes)
    distance = abs(lanes.x - lanes.x.round()) * lanes.integer[:, None]
    rows = np.arange(len(distance))[:, None]
    stalled = _stalled(lanes)
    index = np.where(stalled & (rows == lanes.branched_on), 1e-9 * distance, distance).argmax(axis=0)
    chosen, idle = rows == index, stalled & (index == lanes.branched_on)
    undecided = np.full(len(lanes.owners), Status.UNDECIDED)
    parent = replace(lanes, relaxed_loss=lanes.loss, branched_on=index, statuses=undecided)

    def within(lower: Array, upper: Array) -> Lanes:
        lower, upper = np.where(chosen, lower, lanes.lower), np.where(chosen, upper, lanes.upper)
        return replace(parent, x=np.clip(lanes.x, lower, upper), lower=lower, upper=upper)

    nearest = lanes.x.round()
    below = within(lanes.lower, np.where(idle, nearest - 1, np.floor(lanes.x)))
    above = within(np.where(idle, nearest + 1, np.ceil(lanes.x)), lanes.upper)
    children = Lanes.joined([below, above, within(nearest, nearest).take(idle)])
    return children.take(np.logical_and.reduce(children.lower <= children.upper, axis=0))


def _stalled(lanes: Lanes) -> Flags:
    return lanes.loss <= lanes.relaxed_loss + TIE * abs(lanes.loss)


def _promising(lanes: Lanes) -> Lanes:
    """Those that can still win, without repeats. A tie is followed up, as the earlier case wins it."""
    least = lanes.items.least_loss[lanes.owners]
    lanes = lanes.take(~(lanes.loss > least + np.where(_stalled(lanes), -TIE, 10 * TIE) * abs(least)))
    lanes = lanes.take(np.lexsort((lanes.loss, lanes.owners)))
    same = (np.diff(lanes.owners, prepend=-1) == 0) & (
        np.diff(lanes.loss, prepend=0) <= TIE * abs(lanes.loss)
    )
    for ends in (lanes.lower, lanes.upper):
        same &= (ends == np.roll(ends, 1, axis=1)).all(axis=0)
    return lanes.take(~same)
