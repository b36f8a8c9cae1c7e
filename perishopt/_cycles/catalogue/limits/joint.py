"""Solves a few items as one nonlinear programme, within what the others leave of the shared limits.

Prices alone leave some room unused where an item jumps between discrete choices. This takes it up, and for
a small catalogue also tries each item's neighbouring choices.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from formulations._parameters import BaseParameters
from perishopt._base.arrays import Array, Indices
from perishopt._cycles.catalogue.limits.statement import usage_name
from perishopt._cycles.catalogue.planner import Planner, row_of
from perishopt._cycles.catalogue.results import Rows
from perishopt._cycles.item.judging import judge_point
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.solvers.compiled import Vector, column
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.local.ipopt import IPOPT_OPTIONS, LOSS_SIZE, QUIET
from perishopt._cycles.solvers.local.search import Candidate
from perishopt._cycles.solvers.output import solver_output
from perishopt._io.parameters.validation import tidy, validate

_MOST_TRIALS = 60
# The share of each limit held back, so that the solver's tolerance cannot break it.
_MARGIN = 2e-9


@dataclass(frozen=True)
class _Member:
    """An item in one of its cases. Its integer variables stay as they are in `x`."""

    row: int
    parameters: BaseParameters
    instance: Instance
    x: Vector

    @property
    def box(self) -> tuple[Vector, Vector]:
        whole = self.instance.compiled.integer
        return np.where(whole, self.x, self.instance.lower), np.where(whole, self.x, self.instance.upper)


def polish(
    planner: Planner, rows: Rows, few: Indices, room: Array, size: Array, gap: float, everyone: bool
) -> Array | None:
    """Improve these items' rows if possible. If they are `everyone`, returns the limits' exact prices."""
    entry = planner.job.entry
    runaway = few[rows.status[few] != "locally_optimal"]
    room = room - [rows.column(usage_name(number))[runaway].sum() for number in range(len(room))]
    few, members = np.setdiff1d(few, runaway), []
    for row, record in zip(few.tolist(), planner.items.take(few).records(), strict=True):
        parameters = validate(entry, tidy(entry, record))
        instance = _problem(planner, row, parameters).instances()[rows.case[row]]
        x = np.array([rows.numbers[name][row] for name in instance.compiled.names])
        members.append(_Member(row, parameters, instance, x))
    if not members:
        return None

    start = loss = sum(member.instance.linearise(member.x).loss for member in members)
    prices, trials = None, [members]
    for attempt in range(_MOST_TRIALS):
        found = _solve(trials.pop(), room, size)
        if found is not None and found[0] < loss - 1e-12 * abs(loss):
            loss, members, prices = found
            trials = list(_neighbours(planner, members)) if everyone else []
        elif attempt == 0 and everyone:
            trials = list(_neighbours(planner, members))
        if not trials or gap - (start - loss) <= 1e-7 * abs(loss):
            break
    if prices is None:
        return None
    judged = []
    for member in members:
        problem = _problem(planner, member.row, member.parameters)
        point = Candidate(member.instance, member.x, member.instance.linearise(member.x).loss, converged=True)
        judged.append(row_of(problem, judge_point(problem, point)))
    if not all(row.solved[0] for row in judged):
        return None
    for member, judged_row in zip(members, judged, strict=True):
        rows.put([member.row], judged_row)
    return prices if everyone and not len(runaway) else None


def _problem(planner: Planner, row: int, parameters: BaseParameters) -> Problem:
    columns = {name: float(values[row]) for name, values in planner.items.columns.items()}
    return planner.job.problem_for_one(parameters, columns, [0.0] * len(planner.job.limits))


def _neighbours(planner: Planner, members: list[_Member]) -> Iterator[list[_Member]]:
    """The same plan with one item in another case, or with a whole number one higher or lower."""
    for place, member in enumerate(members):
        here, values = member.instance, member.instance.values(member.x)
        options = [
            replace(member, instance=other, x=other.start(values))
            for other in _problem(planner, member.row, member.parameters).instances()
            if other.compiled is not here.compiled
            and other.possible
            and other.compiled.has_room(other.lower, other.upper)
        ]
        for step in np.eye(len(member.x))[here.compiled.integer]:
            moved = (member.x + step, member.x - step)
            options += [
                replace(member, x=x) for x in moved if (here.lower <= x).all() and (x <= here.upper).all()
            ]
        for option in options:
            yield [*members[:place], option, *members[place + 1 :]]


def _solve(members: list[_Member], room: Array, size: Array) -> tuple[float, list[_Member], Array] | None:
    """The loss, the members at their best, and the limits' prices; None if no feasible optimum is found."""
    names = [usage_name(number) for number in range(len(room))]
    variables, bodies, ends, loss, usage = [], [], [], 0, 0
    scalings = [member.instance.scaling(member.x) for member in members]
    for member, scaling in zip(members, scalings, strict=True):
        instance, compiled = member.instance, member.instance.compiled
        general, outputs = compiled.general.tolist(), list(compiled.outputs)
        variables.append(z := ca.SX.sym("z", len(member.x)))
        terms = [
            compiled.loss,
            compiled.body[general, 0],
            compiled.values[[outputs.index(n) for n in names], 0],
        ]
        own_loss, body, use = ca.substitute(
            terms, [compiled.x, compiled.p], [scaling.x * z, ca.SX(instance.p)]
        )
        loss, usage = loss + own_loss, usage + use
        bodies.append(body / scaling.rows[general])
        ends.append(np.array([instance.row_lower, instance.row_upper])[:, general] / scaling.rows[general])
    ends.append(np.array([np.full(len(room), -np.inf), room / size - _MARGIN]))
    unit = np.mean([scaling.loss for scaling in scalings]) / LOSS_SIZE
    scale = np.concatenate([scaling.x for scaling in scalings])
    lower, upper = np.hstack([member.box for member in members]) / scale
    nlp = {"x": column(variables), "f": loss / unit, "g": ca.densify(column([*bodies, usage / size]))}
    with solver_output(shown=False):
        solver = ca.nlpsol(
            "joint", "ipopt", nlp, QUIET | {"ipopt": IPOPT_OPTIONS | {"print_level": 0, "max_iter": 100}}
        )
        start, (row_lower, row_upper) = (
            np.concatenate([member.x for member in members]) / scale,
            np.hstack(ends),
        )
        answer = solver(x0=start, lbx=lower, ubx=upper, lbg=row_lower, ubg=row_upper)
    if not solver.stats()["success"]:
        return None
    points = np.split(
        answer["x"].full().ravel() * scale, np.cumsum([len(member.x) for member in members])[:-1]
    )
    prices = answer["lam_g"].full().ravel()[-len(room) :] * unit / size
    # Settling on the items' own bounds can use a little more of a limit. Then the points stay as they are.
    for settle in (True, False):
        moved = [
            replace(m, x=m.instance.settle(x, *m.box) if settle else np.clip(x, *m.box))
            for m, x in zip(members, points, strict=True)
        ]
        used = np.sum([[m.instance.values(m.x)[name] for name in names] for m in moved], axis=0)
        if (used <= room).all() and all(m.instance.feasible(m.x, m.instance.linearise(m.x)) for m in moved):
            total = sum(m.instance.linearise(m.x).loss for m in moved)
            return total, moved, prices * (used >= room - 1e-5 * size)
    return None
