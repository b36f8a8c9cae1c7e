"""Solves a stock's differential equation over one segment, by the most exact means that its rate allows.

- Linear with constant coefficients: the closed forms.
- Linear: the integrating factor, whose integrals are Gauss sums.
- a·I^β + b·I, after Bernoulli: the same, for I^(1 − β).
- Anything else: Runge-Kutta steps from one Gauss point to the next.

On an implicit grid, which is for stiff phases, all but the closed forms are Radau collocation.
None leaves the solver a variable to find, which proofs and the vector solver rely on.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce

from pyomo.core import exp

from formulations._integrals import phi
from formulations._model import Term
from formulations._stated.cycle import StatedPhase
from formulations._stated.formulas import (
    TIME,
    Formula,
    Node,
    anchored,
    by_powers,
    crossing,
    holds,
    is_given,
    moves,
    rewritten,
    roots_taken,
    stock,
)
from formulations._stated.grid import GridPoint
from formulations._stated.mesh import Mesh, Solution
from formulations._stated.runge_kutta import by_collocation, by_steps


def solve(mesh: Mesh, phase: StatedPhase, known: dict[str, Term]) -> dict[str, Term]:
    """From the levels of a group of stocks at their known end to those at the other."""
    name, *others = known
    forward = phase.stocks[name].forward
    alone = None if others else _alone(mesh, phase, name, known[name])
    solutions = {name: alone} if alone else by_steps(mesh, phase, known, forward)
    found = {}
    for name, (far, levels, area) in solutions.items():
        found[name] = far = mesh.keep(far)
        mesh.ends[name] = (known[name], far) if forward else (far, known[name])
        mesh.levels[name] = levels
        if area:
            mesh.areas[name] = area
    return found


def _alone(mesh: Mesh, phase: StatedPhase, name: str, known: Term) -> Solution | None:
    stated, at_most = phase.stocks[name], mesh.branching.at_most
    powers = by_powers(mesh.segment.law(stated.rate), stock(name))
    if powers is None:
        return None
    gain, growth = powers.pop(0.0, 0.0), powers.pop(1.0, 0.0)
    for exponent in [e for e in powers if isinstance(e, Node) and is_given(e)]:
        if mesh.branching.settle(Node("==", (exponent, 1.0))):
            growth += powers.pop(exponent)
    if not powers:
        return _linear(mesh, name, gain, growth, known, stated.forward)
    if gain != 0 or (len(powers) > 1 and not all(map(is_given, powers))):
        return None
    lowest = reduce(lambda first, second: first if at_most(first, second) else second, powers)
    if (len(powers) > 1 or (mesh.is_implicit and is_given(lowest))) and at_most(1.0, lowest):
        return None
    # Unlike I, I^(1 − β) leaves 0 at a finite rate.
    rest = 1 - lowest
    gain, start = rest * powers.pop(lowest), mesh.keep(mesh.root(known, rest))
    if powers:
        others = sum(factor * stock(name) ** ((power - lowest) / rest) for power, factor in powers.items())
        changed = replace(stated, rate=gain + rest * (growth * stock(name) + others))
        phase = replace(phase, stocks=phase.stocks | {name: changed})
        far, levels, _ = by_steps(mesh, phase, {name: start}, stated.forward)[name]
    else:
        far, levels, _ = _linear(mesh, name, gain, rest * growth, start, stated.forward)

    def level(transformed: Term) -> Term:
        # It keeps its sign, so that a stock that has run out shows as negative.
        transformed = mesh.keep(transformed)
        return transformed * mesh.root(transformed, lowest / rest)

    return level(far), lambda: [level(transformed) for transformed in levels()], None


def _linear(mesh: Mesh, name: str, gain: Formula, growth: Formula, known: Term, forward: bool) -> Solution:
    """dI/dt = gain + growth · I."""
    if mesh.is_implicit and (moves(gain) or moves(growth)):
        return by_collocation(mesh, {name: gain + growth * stock(name)}, {name: known}, forward)[name]
    span, far = mesh.length if forward else -mesh.length, GridPoint(forward, 0.0, 0.0)
    exposure_at = _exposure(mesh, growth, span, forward)
    if exposure_at and not (moves(gain) or moves(growth)):
        return _steady(mesh, 0 if gain == 0 else span * mesh.write(gain), exposure_at(far), known, forward)
    if exposure_at:
        exposures, exposure = [exposure_at(point) for point in mesh.grid.points], exposure_at(far)
    else:
        exposures, exposure = mesh.running(mesh.along(growth), forward)
    swells = [mesh.keep(exp(part)) for part in exposures]
    if gain == 0:
        gained, total = [0.0] * len(swells), 0.0
    elif exposure_at and growth != 0 and not holds(gain, "stock"):
        # Under strong decay the integrand is too steep for collocation, whose errors have either sign.
        law = anchored(gain)
        gained, total = mesh.gap_by_gap(lambda at: mesh.at(law, at, {}) * exp(-exposure_at(at)), forward)
    else:
        gains = [rate / swell for rate, swell in zip(mesh.along(gain), swells, strict=True)]
        gained, total = mesh.running(gains, forward)
    levels = [swell * (known + part) for swell, part in zip(swells, gained, strict=True)]
    return exp(exposure) * (known + total), lambda: levels, None


def _exposure(mesh: Mesh, growth: Formula, span: Term, forward: bool) -> Callable[[GridPoint], Term] | None:
    """The integral of the growth from the known end to any point, if it has a closed form."""
    if not moves(growth):
        whole = 0 if growth == 0 else mesh.keep(span * mesh.write(growth))
        return lambda point: point.passed(forward) * whole
    if (primitive := _primitive(mesh, growth)) is None:
        return None
    law, lasts = anchored(primitive), mesh.write(mesh.segment.lasts)
    before = mesh.keep(mesh.at(law, GridPoint(not forward, 0.0, 0.0), {}))
    return lambda point: lasts * (mesh.at(law, point, {}) - before)


def _primitive(mesh: Mesh, growth: Formula) -> Formula | None:
    """Of a sum of powers of t − a, as Weibull's hazard is."""
    base, place = next((base for base, _ in roots_taken(growth)), TIME), Node("time", name="base")
    line = None if holds(growth, "stock") else crossing(base)
    powers = line and by_powers(rewritten(growth, lambda node: place if node == base else None), place)
    if not (line and powers):
        return None
    primitive: Formula = 0.0
    for exponent, factor in powers.items():
        if moves(factor) or not is_given(exponent) or mesh.branching.settle(Node("<=", (exponent, -1.0))):
            return None
        primitive += factor / (line[1] * (exponent + 1)) * base ** (exponent + 1)
    return primitive


def _steady(mesh: Mesh, gained: Term, exposure: Term, known: Term, forward: bool) -> Solution:
    def summed(first: Callable[[], Term], second: Callable[[], Term]) -> Term:
        pairs = ((known, first), (gained, second))
        return sum(
            size * factor() for size, factor in pairs if not (type(size) in (int, float) and size == 0)
        )

    def after(share: float) -> Term:
        x = exposure if share == 1 else share * exposure
        return summed(lambda: exp(x), lambda: share * phi(mesh.m, 1, x))

    def area() -> Term:
        return mesh.length * summed(*(partial(phi, mesh.m, order, exposure) for order in (1, 2)))

    return after(1), lambda: [after(point.passed(forward)) for point in mesh.grid.points], area
