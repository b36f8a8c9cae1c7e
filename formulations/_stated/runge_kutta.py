"""Runge-Kutta steps for equations that have no closed form: explicit ones, or implicit ones if stiff."""

from collections.abc import Callable
from functools import partial

import numpy as np

from formulations._model import Term
from formulations._stated.cycle import StatedPhase
from formulations._stated.derivatives import partial_derivative
from formulations._stated.formulas import Formula, anchored, leaves, moves, roots_taken, stock
from formulations._stated.grid import ImplicitGrid, lagrange, radau_tableau
from formulations._stated.mesh import TINY, Mesh, Solution, chain, is_whole

# Dormand and Prince's method of order five: each stage's place in the step and its weights, then the step's.
_STAGES: tuple[tuple[float, tuple[float, ...]], ...] = (
    (0, ()),
    (1 / 5, (1 / 5,)),
    (3 / 10, (3 / 40, 9 / 40)),
    (4 / 5, (44 / 45, -56 / 15, 32 / 9)),
    (8 / 9, (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729)),
    (1, (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656)),
)
_STEP = (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84)


def by_steps(mesh: Mesh, phase: StatedPhase, known: dict[str, Term], forward: bool) -> dict[str, Solution]:
    """Each stage is a variable that an equation defines, as written out the terms would double with each."""
    if mesh.is_implicit:
        laws = {name: mesh.segment.law(phase.stocks[name].rate) for name in known}
        return by_collocation(mesh, laws, known, forward)
    needed = phase.needed_by(next(iter(known)))
    rates = {name: anchored(mesh.segment.law(s.rate)) for name, s in phase.stocks.items() if name in needed}
    levels = {name: known[name] if name in known else mesh.ends[name][not forward] for name in rates}
    define, order = chain(mesh.m), 1 if forward else -1
    at_points = []
    for panel, here, there, is_point in mesh.grid.gaps(forward):
        changes: list[dict[str, Term]] = []
        for place, weights in _STAGES:
            point, trial = panel.point((1 - place) * here + place * there), _moved(levels, weights, changes)
            step = (there - here) * point.pace * mesh.length
            changes.append(
                {
                    name: define(step * mesh.at(rate, point, trial, exact=False)) if point.pace else 0
                    for name, rate in rates.items()
                }
            )
        levels = {name: define(level) for name, level in _moved(levels, _STEP, changes).items()}
        if is_point:
            at_points.append(levels)

    def along(name: str) -> list[Term]:
        return [found[name] for found in at_points[::order]]

    return {name: (levels[name], partial(along, name), None) for name in known}


def _moved(
    levels: dict[str, Term], weights: tuple[float, ...], changes: list[dict[str, Term]]
) -> dict[str, Term]:
    return {
        name: sum((w * change[name] for w, change in zip(weights, changes, strict=True) if w), level)
        for name, level in levels.items()
    }


def by_collocation(
    mesh: Mesh, laws: dict[str, Formula], known: dict[str, Term], forward: bool
) -> dict[str, Solution]:
    """Radau IIA with five stages, which is L-stable and of order nine, in one step for each panel.

    Newton's iterations are written out, so the solver has no more variables to find than with explicit steps.
    """
    grid, define, names = mesh.grid, chain(mesh.m), list(known)
    assert isinstance(grid, ImplicitGrid)
    nodes, butcher = radau_tableau()
    inverse = np.linalg.inv(butcher).tolist()
    rates = {name: anchored(law) for name, law in laws.items()}
    slopes = {(name, by): partial_derivative(rates[name], stock(by)) for name in names for by in names}
    is_linear = not any(stock(name) in leaves(slope) for slope in slopes.values() for name in names)
    others = sorted(
        {leaf.name for law in laws.values() for leaf in leaves(law) if leaf.kind == "stock"} - set(names)
    )
    crossed, in_grid = nodes if forward else [1 - x for x in nodes], [x for x, _ in grid.rule]
    unknowns = [(index, name) for index in range(len(nodes)) for name in names]
    rooted = {
        base
        for law in laws.values()
        for base, exponent in roots_taken(law)
        if not is_linear and (moves(exponent) or not is_whole(mesh.branching, exponent))
    }

    def step(place: int, levels: dict[str, Term]) -> list[dict[str, Term]]:
        """The stocks at each stage of a panel."""
        points = [grid.panels[place].point(x) for x in crossed]
        stages = [dict(levels) for _ in points]
        for name in others:
            values = mesh.at_points(name)[place * len(nodes) : (place + 1) * len(nodes)]
            for stage, level in zip(stages, _resampled(values, in_grid, crossed), strict=True):
                stage[name] = define(level)

        def scaled(formula: Formula, index: int) -> Term:
            pace = points[index].pace * (1 if forward else -1)
            if formula == 0 or not pace:
                return 0.0
            return pace * mesh.length * mesh.at(formula, points[index], stages[index], exact=False)

        for iteration in range(1 if is_linear else grid.iterations):
            # By the last iteration the Jacobian has all but stopped changing.
            if iteration < grid.iterations - 1:
                matrix = [
                    [
                        inverse[i][j] * (name == by) - (scaled(slopes[name, by], i) if i == j else 0.0)
                        for j, by in unknowns
                    ]
                    for i, name in unknowns
                ]
                _factorise(matrix, define)
            residuals = [
                scaled(rates[name], i)
                - (_dot(inverse[i], [stage[name] - levels[name] for stage in stages]) if iteration else 0.0)
                for i, name in unknowns
            ]
            for (i, name), change in zip(unknowns, _solved(matrix, residuals, define), strict=True):
                level = stages[i][name]
                stages[i][name] = define(
                    _kept_positive(level, change) if stock(name) in rooted else level + change
                )
        return stages

    levels, panels = known, dict[int, list[dict[str, Term]]]()
    for place in range(len(grid.panels))[:: 1 if forward else -1]:
        panels[place] = step(place, levels)
        levels = {name: panels[place][-1][name] for name in names}

    def along(name: str) -> list[Term]:
        values = ([stage[name] for stage in panels[place]] for place in sorted(panels))
        return [level for panel in values for level in _resampled(panel, crossed, in_grid)]

    return {name: (levels[name], partial(along, name), None) for name in names}


def _kept_positive(level: Term, change: Term) -> Term:
    """Newton's step for a stock under a root, which it would overshoot. To first order it is the same."""
    fall = (abs(change) - change) / 2
    return change + fall + level * level / (abs(level) + fall + TINY)


def _resampled(values: list[Term], nodes: list[float], wanted: list[float]) -> list[Term]:
    """Stocks that are followed in opposite directions have their stages at mirrored times."""
    return [values[nodes.index(x)] if x in nodes else _dot(lagrange(nodes, x), values) for x in wanted]


def _dot(first: list[Term], second: list[Term]) -> Term:
    pairs = zip(first, second, strict=True)
    return sum(a * b for a, b in pairs if not any(type(x) in (int, float) and x == 0 for x in (a, b)))


def _factorise(matrix: list[list[Term]], define: Callable[[Term], Term]) -> None:
    """Doolittle's LU, in place. A stock that settles only adds to the diagonal, so no pivot is needed."""
    for i, row in enumerate(matrix):
        for j in range(len(row)):
            entry = row[j] - _dot(row[: min(i, j)], [above[j] for above in matrix[: min(i, j)]])
            is_zero = type(entry) in (int, float) and entry == 0
            row[j] = define(entry / matrix[j][j] if j < i and not is_zero else entry)


def _solved(factors: list[list[Term]], right: list[Term], define: Callable[[Term], Term]) -> list[Term]:
    found: list[Term] = []
    for i, row in enumerate(factors):
        found.append(define(right[i] - _dot(row[:i], found)))
    for i, row in reversed(list(enumerate(factors))):
        found[i] = define((found[i] - _dot(row[i + 1 :], found[i + 1 :])) / row[i])
    return found
