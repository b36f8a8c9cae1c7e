"""The fast path: the cases, whole numbers, starts and probes of a single solve, for many items at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from formulations._search import Point, Search
from perishopt._catalogue.newton import Ending, minimise
from perishopt._catalogue.stacked import Array, Flags, Indices, StackedCase
from perishopt._problem import Problem
from perishopt._solvers.cases import idle_value
from perishopt._solvers.compiled import FEASIBLE
from perishopt._solvers.instance import BINDING, NEAR_LIMIT
from perishopt._solvers.search import AUTO_ENUMERATES, TIE

# More lanes than this at a time would no longer fit the processor's cache.
_LANES = 8192


@dataclass
class Found:
    """Each item's best feasible point. `case` is -1 where there is none."""

    loss: Array
    case: Indices
    # The model's outputs, by the order of `CompiledCase.outputs`.
    values: Array
    # Whether that point is a local optimum, and everywhere else was seen to be worse or infeasible.
    verified: Flags
    # Whether each row of the item's case binds.
    binding: Flags


class _Items:
    """One case with numbers: for many items what `Instance` is for one."""

    def __init__(self, case: StackedCase, p: Array, searches: Sequence[Search]) -> None:
        self.case, self.p = case, p
        compiled = case.compiled
        bound, offset = case.bounds(p)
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

    def solve(self, owners: Indices, start: Array, whole: Array | None = None) -> tuple[Array, Indices]:
        """`whole` holds the integer variable at these values."""
        x, endings = start.copy(), np.zeros(len(owners), np.intp)
        for first in range(0, len(owners), _LANES):
            part = slice(first, first + _LANES)
            p, lower, upper, usual = (
                a[:, owners[part]] for a in (self.p, self.lower, self.upper, self.usual)
            )
            if whole is not None:
                integer = self.case.compiled.integer
                lower[integer] = upper[integer] = whole[part]
            inside = np.clip(start[:, part], lower, upper)
            x[:, part], endings[part] = minimise(self.case, p, inside, lower, upper, usual)
        return x, endings

    def explore(self, owners: Indices, start: Array) -> tuple[Indices, Array, Indices]:
        """From each start: every whole number of a short range, or the two beside a long range's best."""
        integer = self.case.compiled.integer
        if not integer.any():
            return owners, *self.solve(owners, start)
        if integer.sum() > 1:
            return owners, start, np.full(len(owners), Ending.UNDECIDED)
        first, last = self.lower[integer][0, owners], self.upper[integer][0, owners]
        wide = np.flatnonzero(last - first >= AUTO_ENUMERATES)
        start = start.copy()
        start[:, wide], endings = self.solve(owners[wide], start[:, wide])
        first[wide], last[wide] = np.floor(start[integer][0, wide]), np.ceil(start[integer][0, wide])
        ended = wide[endings != Ending.OPTIMUM]
        counts = (last - first + 1).astype(np.intp)
        counts[ended] = 0
        lanes = np.repeat(np.arange(len(owners)), counts)
        whole = first[lanes] + np.arange(len(lanes)) - np.repeat(np.cumsum(counts) - counts, counts)
        x, whole_endings = self.solve(owners[lanes], start[:, lanes], whole)
        return (
            owners[np.concatenate([lanes, ended])],
            np.hstack([x, start[:, ended]]),
            np.concatenate([whole_endings, endings[endings != Ending.OPTIMUM]]),
        )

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


def search_items(problem: Problem, searches: Sequence[Search], columns: dict[int, Any]) -> Found:
    """`columns` holds each Param's values for the items, by the Param's id. Other Params keep their value."""
    count = len(searches)
    rows = max(len(case.rows) for case in problem.cases)
    values = np.full((len(problem.cases[0].outputs), count), np.nan)
    found = Found(
        np.full(count, np.inf),
        np.full(count, -1),
        values,
        np.zeros(count, bool),
        np.zeros((rows, count), bool),
    )
    decided, rivals = np.ones(count, bool), np.full(count, np.inf)
    starts, probes = _flattened([s.starts for s in searches]), _flattened([s.probes for s in searches])
    with np.errstate(all="ignore"):
        for number, compiled in enumerate(problem.cases):
            p = np.empty((len(compiled.params), count))
            for row, param in zip(p, compiled.params, strict=True):
                row[:] = columns.get(id(param), param.value)
            items = _Items(StackedCase.of(compiled), p, searches)
            owners, x, endings = items.explore(*items.points(*starts))
            decided[owners[endings == Ending.UNDECIDED]] = False
            losses = items.case.loss(x, p[:, owners])[0][0]
            optimum = endings == Ending.OPTIMUM
            decided &= _keep_best(found, number, items, owners[optimum], x[:, optimum], losses[optimum])

            # Extreme policies are only compared. An item where one may win is left to Ipopt.
            astray = endings == Ending.ASTRAY
            np.fmin.at(rivals, owners[astray], losses[astray])
            owners, x = items.points(*probes)
            np.fmin.at(rivals, owners, items.case.loss(x, p[:, owners])[0][0])
        found.verified &= decided & ~(rivals < found.loss - TIE * abs(found.loss))
    return found


def _flattened(groups: list[list[Point]]) -> tuple[Indices, list[Point]]:
    owners = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    return owners, [point for group in groups for point in group]


def _keep_best(found: Found, number: int, items: _Items, owners: Indices, x: Array, losses: Array) -> Flags:
    """Take this case's best where it beats the earlier cases'. Returns which items passed the checks."""
    order = np.lexsort((losses, owners))
    best = order[np.unique(owners[order], return_index=True)[1]]
    best = best[losses[best] + TIE * abs(losses[best]) < found.loss[owners[best]]]
    owners = owners[best]
    loss, values, slack, at_limit = items.inspect(owners, x[:, best])
    feasible = (slack >= -FEASIBLE).all(axis=0) & np.isfinite(values).all(axis=0)
    passed = np.ones(len(found.loss), bool)
    passed[owners[~feasible]] = False
    owners = owners[feasible]
    found.loss[owners], found.case[owners] = loss[feasible], number
    found.values[:, owners], found.verified[owners] = values[:, feasible], ~at_limit[feasible]
    found.binding[:, owners] = False
    found.binding[: len(slack), owners] = slack[:, feasible] <= BINDING
    return passed
