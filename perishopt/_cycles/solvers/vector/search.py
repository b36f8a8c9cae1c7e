"""The cases, whole numbers, starts and extreme points of a single solve, for many items at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from formulations._search import Point, Search
from perishopt._base.arrays import Array, Flags, Indices
from perishopt._cycles.solvers.compiled import FEASIBLE, CompiledCase
from perishopt._cycles.solvers.instance import BINDING
from perishopt._cycles.solvers.local.search import TIE
from perishopt._cycles.solvers.vector.functions import BatchedCase
from perishopt._cycles.solvers.vector.lanes import CaseItems, Lanes, branch_and_bound
from perishopt._cycles.solvers.vector.sqp import Status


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


@dataclass(frozen=True)
class Group:
    """Items of one structure. `columns` holds their values by each Param's id; other Params keep theirs."""

    cases: Sequence[CompiledCase]
    searches: Sequence[Search]
    columns: dict[int, Any]
    narrow_basins: bool = False


def search_groups(groups: Sequence[Group]) -> list[Found]:
    with np.errstate(all="ignore"):
        starts = [list(_starts(group)) for group in groups]
        ends = branch_and_bound([lanes for cases in starts for lanes in cases])
        extremes = [list(_extremes(group, cases)) for group, cases in zip(groups, starts, strict=True)]
        further = branch_and_bound([lanes for cases in extremes for lanes in cases])
        joined = map(Lanes.joined, zip(ends, further, strict=True))
        return [
            _best(group, [next(joined) for _ in cases], cases)
            for group, cases in zip(groups, extremes, strict=True)
        ]


def _starts(group: Group) -> Iterator[Lanes]:
    starts = _flattened([search.starts for search in group.searches])
    scattered = _flattened([search.scattered for search in group.searches])
    least_loss = np.full(len(group.searches), np.inf)
    for compiled in group.cases:
        p = np.empty((len(compiled.params), len(group.searches)))
        for row, param in zip(p, compiled.params, strict=True):
            row[:] = group.columns.get(id(param), param.value)
        items = CaseItems(BatchedCase.of(compiled), p, group.searches, least_loss)
        owners, x = items.points(*starts)
        if scattered[1]:
            owners, x = (
                np.hstack(pair) for pair in zip((owners, x), _most_promising(items, scattered), strict=True)
            )
        yield Lanes.starting(items, owners, x, cautious=group.narrow_basins)


def _most_promising(items: CaseItems, scattered: tuple[Indices, list[Point]]) -> tuple[Indices, Array]:
    """Each item's feasible point with the least loss."""
    owners, x = items.points(*scattered)
    x, arrived = items.onto_equations(owners, x)
    losses, feasible = items.losses(owners, x, equations=False)
    order = np.flatnonzero(arrived & feasible & np.isfinite(losses))
    order = order[np.lexsort((losses[order], owners[order]))]
    best = order[np.unique(owners[order], return_index=True)[1]]
    return owners[best], x[:, best]


def _extremes(group: Group, cases: list[Lanes]) -> Iterator[Lanes]:
    """The extreme policies that look better than all found so far. A lane keeps its loss, as a rival, if it
    is feasible or if nothing limits its cycle: so far out, Newton's method is not trusted to rule it out."""
    endless = np.isfinite([search.limits.get("cycle_time", (0, np.inf))[1] for search in group.searches])
    extremes = _flattened([search.extremes for search in group.searches])
    for items in (lanes.items for lanes in cases):
        lanes = Lanes.starting(items, *items.points(*extremes))
        losses, feasible = items.losses(lanes.owners, lanes.x)
        lanes.loss = np.where(feasible | endless[lanes.owners], losses, np.inf)
        yield lanes.take(losses < items.least_loss[lanes.owners])


def _best(group: Group, ends: list[Lanes], extremes: list[Lanes]) -> Found:
    count, cases = len(group.searches), group.cases
    found = Found(
        loss=np.full(count, np.inf),
        case=np.full(count, -1),
        values=np.full((len(cases[0].outputs), count), np.nan),
        verified=np.zeros(count, bool),
        binding=np.zeros((max(len(case.rows) for case in cases), count), bool),
    )
    passed, rival_losses = np.ones(count, bool), np.full(count, np.inf)
    for number, (lanes, extreme) in enumerate(zip(ends, extremes, strict=True)):
        passed &= _keep_best(found, number, lanes.take(lanes.statuses == Status.OPTIMUM))
        # What is no clear optimum is only compared. An item where it may win is left to Ipopt.
        unclear = np.isin(lanes.statuses, (Status.DIVERGED, Status.FLAT))
        undecided = lanes.statuses == Status.UNDECIDED
        np.fmin.at(rival_losses, lanes.owners[unclear], lanes.loss[unclear])
        np.fmin.at(rival_losses, lanes.owners[undecided], lanes.relaxed_loss[undecided])
        np.fmin.at(rival_losses, extreme.owners, extreme.loss)
    found.verified &= passed & ~(rival_losses < found.loss - TIE * abs(found.loss))
    return found


def _flattened(groups: list[list[Point]]) -> tuple[Indices, list[Point]]:
    owners = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    return owners, [point for group in groups for point in group]


def _keep_best(found: Found, number: int, lanes: Lanes) -> Flags:
    """Take this case's best where it is the item's, or as good. Returns which items passed the checks."""
    order, passed = np.lexsort((lanes.loss, lanes.owners)), np.ones(len(found.loss), bool)
    best = lanes.take(order[np.unique(lanes.owners[order], return_index=True)[1]])
    margin, least = TIE * abs(best.loss), lanes.items.least_loss[best.owners]
    best = best.take((best.loss + margin < found.loss[best.owners]) & (best.loss - margin <= least))
    owners = best.owners
    if not len(owners):
        return passed
    loss, values, slack, at_limit = lanes.items.inspect(owners, best.x)
    feasible = (slack >= -FEASIBLE).all(axis=0) & np.isfinite(values).all(axis=0)
    passed[owners[~feasible]] = False
    owners = owners[feasible]
    found.loss[owners], found.case[owners] = loss[feasible], number
    found.values[:, owners], found.verified[owners] = values[:, feasible], ~at_limit[feasible]
    compiled = lanes.items.case.compiled
    found.verified[owners] &= ~(compiled.on_thresholds(slack)[feasible] | compiled.case.assumes_parameters)
    found.binding[:, owners] = False
    found.binding[: len(slack), owners] = slack[:, feasible] <= BINDING
    return passed
