"""The objective on a grid over one or two decisions, with the others held and the equations kept."""

from typing import Any

import casadi as ca
import numpy as np

from perishopt._base.arrays import Flags, Indices
from perishopt._base.clock import Clock
from perishopt._base.wording import words
from perishopt._cycles.item.directions import NOISE, independent, null_space, sizes_of, slopes_along
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.item.sensitivity.table import Surface
from perishopt._cycles.result import Result
from perishopt._cycles.solvers.cases import sign_of
from perishopt._cycles.solvers.compiled import Vector, column
from perishopt._cycles.solvers.instance import Instance

# The grid's points along each axis, for one axis and for two.
_POINTS = {1: 160, 2: 50}
# How far the grid reaches to either side, as a share of the decision; how far past a bound, as a share of
# its width; and how many times the decision's size a printed policy may lie away and still be drawn.
_REACH, _PAST_BOUND, _FURTHEST = 0.5, 0.06, 20.0
_NEWTON_STEPS = 12
# As a share of its size: a row that is missed by less holds.
_HOLDS = 1e-6
_FIRST = ("price", "cycle_time")


def surface(problem: Problem, result: Result, clock: Clock) -> Surface | None:
    """None if no decision can move. The model's variables hold the policy."""
    instances = [instance for instance in problem.instances() if instance.possible]
    home = _case_of(instances, result, sign_of(problem.model))
    if home is None:
        return None
    start = home.start(result.decisions)
    values, sizes = home.values(start), sizes_of(home, start, problem.search().scales)
    axes, held, following = _roles(home, start, result, sizes)
    if not axes:
        return None
    printed = result.paper.policy if result.paper else {}
    ticks = [_ticks(problem, name, values[name], sizes[name], printed.get(name), len(axes)) for name in axes]
    grid = dict(zip(axes, (mesh.ravel() for mesh in np.meshgrid(*ticks, indexing="ij")), strict=True))

    count = len(grid[axes[0]])
    loss, margin, drawn = np.full(count, np.nan), np.full(count, -np.inf), 0
    for instance in sorted(instances, key=lambda instance: instance is not home):
        if drawn and not clock.left:
            break
        drawn += 1
        own_loss, own_margin = _in_case(instance, values, sizes, grid, held, list(result.decisions))
        # Outside every case, the nearest one carries the contours up to the edge.
        better = np.where((margin >= 0) & (own_margin >= 0), own_loss < loss, own_margin > margin)
        loss, margin = np.where(better, own_loss, loss), np.maximum(margin, own_margin)
    shape = [len(along) for along in ticks]
    return Surface(
        axes={name: along.tolist() for name, along in zip(axes, ticks, strict=True)},
        objective=(sign_of(problem.model) * loss).reshape(shape),
        margin=margin.reshape(shape),
        policy={name: values[name] for name in axes},
        whole=[name for name in axes if problem.model.find_component(name).is_integer()],
        held={name: values[name] for name in held},
        meanings={
            name: getattr(problem.model.find_component(name), "doc", None) or words(name)
            for name in held
            if name not in result.decisions
        },
        following=following,
        has_all_cases=drawn == len(instances),
    )


def _case_of(instances: list[Instance], result: Result, sign: int) -> Instance | None:
    for instance in instances:
        at = instance.linearise(x := instance.start(result.decisions))
        is_policy = np.isclose(sign * at.loss, result.objective or 0.0, rtol=_HOLDS)
        if is_policy and (instance.slack(x, at) >= -_HOLDS).all():
            return instance
    return None


def _equations(instance: Instance) -> Indices:
    return np.flatnonzero(instance.row_lower == instance.row_upper)


def _relative_slopes(
    instance: Instance, x: Vector, sizes: dict[str, float], decisions: list[str]
) -> dict[str, Vector]:
    """Of the decisions and then the other variables, over all that the equations leave free."""
    basis = null_space(instance, x, _equations(instance), instance.lower < instance.upper)
    names = [name for name in dict.fromkeys([*decisions, *instance.compiled.names]) if name in sizes]
    return {name: row / sizes[name] for name, row in slopes_along(instance, x, basis, names).items()}


def _roles(
    home: Instance, x: Vector, result: Result, sizes: dict[str, float]
) -> tuple[list[str], list[str], list[str]]:
    """The axes, what is held, and the decisions that follow. Free decisions make the best axes, and a whole
    number the last resort. What lies on a bound, such as a phase of no length, is held there first."""
    slopes, names = _relative_slopes(home, x, sizes, list(result.decisions)), home.compiled.names
    whole = [name for name, flag in zip(names, home.compiled.integer, strict=True) if flag and name in slopes]
    on_bound = [name for name, flag in zip(names, (x == home.lower) | (x == home.upper), strict=True) if flag]
    free = result.second_order.gradient if result.second_order else {}

    def spanning(order: list[str]) -> list[str]:
        return independent({name: slopes[name] for name in order if name in slopes})

    wanted = [name for name in result.decisions if name not in whole]
    wanted.sort(key=lambda name: (name not in free, name in on_bound, name not in _FIRST))
    axes = [name for name in spanning([*whole, *wanted]) if name not in whole][:2]
    axes = spanning([*axes, *whole])[:2]
    held = spanning([*axes, *whole, *on_bound, *free, *names, *slopes])[len(axes) :]
    # Along each of these directions, one axis moves and nothing that is held does.
    moves = np.linalg.pinv([slopes[name] for name in axes + held])[:, : len(axes)] if axes else None
    others = [name for name in result.decisions if name in slopes and name not in axes + held]
    following = [name for name in others if moves is not None and abs(slopes[name] @ moves).max() > NOISE]
    return axes, held, following


def _ticks(problem: Problem, name: str, best: float, size: float, printed: float | None, axes: int) -> Vector:
    var = problem.model.find_component(name)
    reach = max(_REACH * size, 2.0 * var.is_integer())
    low, high = best - reach, best + reach
    lower, upper = problem.items.stated_bounds(var)
    past = _PAST_BOUND * (high - low)
    low = low if lower is None else max(low, var.lb - past)
    high = high if upper is None else min(high, var.ub + past)
    if var.is_integer() and best >= 1:
        # Models divide by a count.
        low = max(low, 0.8)
    if printed is not None and abs(printed - best) <= _FURTHEST * size:
        past = _PAST_BOUND * (max(high, printed) - min(low, printed))
        low, high = (
            min(low, max(printed - past, printed / 2) if printed > 0 else printed - past),
            max(high, printed + past),
        )
    return np.union1d(np.linspace(low, high, _POINTS[axes]), [best])


def _in_case(
    instance: Instance,
    values: dict[str, float],
    sizes: dict[str, float],
    grid: dict[str, Vector],
    held: list[str],
    decisions: list[str],
) -> tuple[Vector, Vector]:
    """At each point: the loss, and the least slack of an inequality, which is −∞ where there is no policy."""
    compiled, start = instance.compiled, instance.start(values)
    count = len(next(iter(grid.values())))
    slopes = _relative_slopes(instance, start, sizes, decisions)
    # Another case may have more decisions to hold, such as the depth of a markdown.
    more = independent({name: slopes[name] for name in [*grid, *held, *slopes] if name in slopes})
    targets = grid | {name: np.full(count, values[name]) for name in [*held, *more] if name not in grid}
    x, solved = _solved(instance, start, targets, sizes)

    stocks = _stocks(instance)
    outputs = [ca.densify(part) for part in (compiled.loss, compiled.body, stocks)]
    evaluate = ca.Function("surface", [compiled.x, compiled.p], outputs)
    loss, margin = np.full(count, np.nan), np.full(count, -np.inf)
    if solved.any():
        found, body, levels = (out.full() for out in evaluate(x[solved].T, instance.p))
        rows = ~compiled.invented & (instance.row_lower < instance.row_upper)
        slack = np.minimum(body.T - instance.row_lower, instance.row_upper - body.T)[:, rows]
        slack /= instance.scaling(start).rows[rows]
        if levels.size:
            slack = np.hstack([slack, levels.T / (np.nanmedian(abs(levels).max(axis=0)) or 1.0)])
        # A row that binds all over the grid, as the bound of what is held there does, marks no edge.
        slack[(abs(slack) <= _HOLDS) & ((abs(slack) <= _HOLDS).mean(axis=0) > 0.25)] = np.inf
        least = slack.min(axis=1, initial=1.0) + _HOLDS
        loss[solved] = found[0]
        margin[solved] = np.where(np.isnan(least) | ((least >= 0) & ~np.isfinite(found[0])), -np.inf, least)
    return loss, margin


def _stocks(instance: Instance) -> Any:
    """A model file's stocks at the ends of their phases. They have rows only where the search needed some."""
    compiled = instance.compiled
    names = {
        item.prefix + name
        for item in compiled.items.all
        if (cycle := item.declaration.cycle)
        for name, result in cycle.results.items()
        if result.kind in ("opening", "closing")
        and not cycle.phases[result.phase].stocks[result.formula.name].is_backlog
    }
    return column([compiled.values[place] for place, name in enumerate(compiled.outputs) if name in names])


def _solved(
    instance: Instance, start: Vector, targets: dict[str, Vector], sizes: dict[str, float]
) -> tuple[Vector, Flags]:
    """Newton's method at all points at once, for variables that meet the equations and the targets."""
    compiled, rows, scaling = instance.compiled, _equations(instance), instance.scaling(start)
    places = {name: place for place, name in enumerate(compiled.outputs)}
    terms = column(
        [*(compiled.body[row] for row in rows.tolist()), *(compiled.values[places[n]] for n in targets)]
    )
    outputs = [ca.densify(terms), ca.densify(ca.vec(ca.jacobian(terms, compiled.x).T))]
    evaluate = ca.Function("targets", [compiled.x, compiled.p], outputs)
    count = len(next(iter(targets.values())))
    wanted = np.column_stack([np.tile(instance.row_lower[rows], (count, 1)), *targets.values()])
    yardsticks = np.concatenate([scaling.rows[rows], [sizes[name] for name in targets]])

    x, solved, open_ = np.tile(start, (count, 1)), np.zeros(count, dtype=bool), np.arange(count)
    given = np.array([name in targets for name in compiled.names], dtype=bool)
    for index in np.flatnonzero(given):
        x[:, index] = targets[compiled.names[index]]
    for _ in range(_NEWTON_STEPS):
        found, slopes = (out.full().T for out in evaluate(x[open_].T, instance.p))
        with np.errstate(all="ignore"):
            misses = (wanted[open_] - found) / yardsticks
            scale = np.maximum(scaling.x, abs(x[open_]))[:, ~given]
            slopes = slopes.reshape(len(open_), len(yardsticks), len(start))[:, :, ~given]
            slopes = slopes * scale[:, None, :] / yardsticks[:, None]
        solved[open_] = abs(misses).max(axis=1) <= _HOLDS / 10
        going = ~solved[open_] & np.isfinite(misses).all(axis=1) & np.isfinite(slopes).all(axis=(1, 2))
        if not going.any() or given.all():
            break
        steps = (np.linalg.pinv(slopes[going], rcond=1e-10) @ misses[going, :, None])[:, :, 0]
        lengths = abs(steps).max(axis=1)
        x[np.ix_(open_[going], ~given)] += steps * scale[going] / np.maximum(lengths, 1.0)[:, None]
        # Where the steps have died away short of the targets, this case cannot meet them.
        if not len(open_ := open_[going][lengths > _HOLDS / 1000]):
            break
    return x, solved
