"""The fast path: the cases, whole numbers, starts and probes of a single solve, for many items at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from formulations._search import Point, Search
from perishopt._arrays import Array, Flags, Indices
from perishopt._solvers.compiled import FEASIBLE, CompiledCase
from perishopt._solvers.instance import BINDING
from perishopt._solvers.local.search import TIE
from perishopt._solvers.vector.lanes import CaseItems, Lanes, explore
from perishopt._solvers.vector.newton import Ending
from perishopt._solvers.vector.stacked import StackedCase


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


def search_groups(groups: Sequence[Group]) -> list[Found]:
    with np.errstate(all="ignore"):
        ends = iter(explore([lanes for group in groups for lanes in _starts(group)]))
        return [_best(group, [next(ends) for _ in group.cases]) for group in groups]


def _starts(group: Group) -> Iterator[Lanes]:
    starts = _flattened([search.starts for search in group.searches])
    for compiled in group.cases:
        p = np.empty((len(compiled.params), len(group.searches)))
        for row, param in zip(p, compiled.params, strict=True):
            row[:] = group.columns.get(id(param), param.value)
        items = CaseItems(StackedCase.of(compiled), p, group.searches)
        yield Lanes.starting(items, *items.points(*starts))


def _best(group: Group, ends: list[Lanes]) -> Found:
    count, cases = len(group.searches), group.cases
    found = Found(
        loss=np.full(count, np.inf),
        case=np.full(count, -1),
        values=np.full((len(cases[0].outputs), count), np.nan),
        verified=np.zeros(count, bool),
        binding=np.zeros((max(len(case.rows) for case in cases), count), bool),
    )
    decided, rivals = np.ones(count, bool), np.full(count, np.inf)
    probes = _flattened([search.probes for search in group.searches])
    for number, lanes in enumerate(ends):
        items, optimum = lanes.items, lanes.endings == Ending.OPTIMUM
        losses = items.case.loss(lanes.x, items.p[:, lanes.owners])[0][0]
        # With no setup cost, a last step can land on a cycle of no length, which has no loss.
        decided[lanes.owners[(lanes.endings == Ending.UNDECIDED) | (optimum & ~np.isfinite(losses))]] = False
        decided &= _keep_best(
            found, number, items, lanes.owners[optimum], lanes.x[:, optimum], losses[optimum]
        )

        # Extreme policies are only compared. An item where one may win is left to Ipopt.
        astray = lanes.endings == Ending.ASTRAY
        np.fmin.at(rivals, lanes.owners[astray], losses[astray])
        owners, x = items.points(*probes)
        np.fmin.at(rivals, owners, items.case.loss(x, items.p[:, owners])[0][0])
    found.verified &= decided & ~(rivals < found.loss - TIE * abs(found.loss))
    return found


def _flattened(groups: list[list[Point]]) -> tuple[Indices, list[Point]]:
    owners = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    return owners, [point for group in groups for point in group]


def _keep_best(
    found: Found, number: int, items: CaseItems, owners: Indices, x: Array, losses: Array
) -> Flags:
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
