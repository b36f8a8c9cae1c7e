"""Runge-Kutta steps from one Gauss point to the next, for equations that have no closed form."""

from collections.abc import Callable
from functools import partial

from pyomo.core import Constraint, NonNegativeIntegers, Var

from formulations._model import CHAIN, Term
from formulations._stated.cycle import NUMERICS, StatedPhase
from formulations._stated.formulas import anchored
from formulations._stated.mesh import Mesh, Solution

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
    needed = phase.needed_by(next(iter(known)))
    rates = {name: anchored(mesh.segment.law(s.rate)) for name, s in phase.stocks.items() if name in needed}
    levels = {name: known[name] if name in known else mesh.ends[name][not forward] for name in rates}
    define, order = _chain(mesh), 1 if forward else -1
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


def _chain(mesh: Mesh) -> Callable[[Term], Term]:
    """A function that makes a variable of a term."""
    block = mesh.m.component(NUMERICS)
    number = len(block.component_map(Var))
    block.add_component(f"stage_{number}", links := Var(NonNegativeIntegers, dense=False, doc=CHAIN))
    block.add_component(f"step_{number}", rows := Constraint(NonNegativeIntegers))

    def define(term: Term) -> Term:
        link = links[index := len(links)]
        rows[index] = link == term
        return link

    return define
