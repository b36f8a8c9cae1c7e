"""The second-order test at a policy: the reduced gradient and Hessian, in the user's decisions and units.

The Hessian is that of the Lagrangian over the null space of the binding rows (Nocedal and Wright, Numerical
Optimization, section 12.5). It comes from central differences of the exact gradient, which the search has
compiled already. Compiling second derivatives again would slow every solve.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import nnls

from perishopt._base.arrays import Flags
from perishopt._base.wording import listed
from perishopt._cycles.item.directions import (
    NOISE,
    independent,
    null_space,
    sizes_of,
    slopes_along,
    step_along,
)
from perishopt._cycles.item.explaining.advice import runaway
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.item.touch_points import TouchPoint, touch_points
from perishopt._cycles.result import Result, SecondOrder
from perishopt._cycles.solvers.cases import sign_of
from perishopt._cycles.solvers.compiled import Vector
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.local.search import Candidate

# As shares of the turnover, for a change of 100% in a decision: a slope that counts as 0, and a multiplier or
# a curvature that does. The first is the search's tolerance, and the second the noise of the differences.
_STATIONARY, _NEGLIGIBLE = 1e-6, 1e-8
# With its diagonal scaled to 1, a Hessian with an eigenvalue this near 0 is singular.
_SINGULAR = 1e-6
# As a share of a variable: too short a way for any smooth slope to change by `_NEGLIGIBLE`.
_INSIDE = 1e-11
_Outcome = Literal["strict", "vertex", "inconclusive", "failed"]


@dataclass(frozen=True)
class _Active:
    """The binding rows. The gradient of the loss plus `multipliers` times those of the rows is 0."""

    multipliers: Vector
    # Equations, and the inequalities that the objective presses against.
    held: list[int]
    # Inequalities that bind with a multiplier of 0. The test has to hold without them.
    weak: list[int]
    moving: Flags
    # Rows that bind with a gradient of 0, as x² ≤ 0 does. They bar directions that the test cannot see.
    flat: list[int]
    touching: list[TouchPoint]


def second_order(problem: Problem, result: Result, best: Candidate) -> SecondOrder | None:
    """None at a limit of the search, which is no optimum to test."""
    instance, x = best.instance, best.x
    if runaway(best):
        return None
    turnover = max(abs(best.loss), sum(map(abs, result.costs.values()))) or 1.0
    active = _active_set(best, turnover)
    basis = null_space(instance, x, active.held, active.moving)
    sizes = sizes_of(instance, x, problem.search().scales)
    names = [name for name in dict.fromkeys([*result.decisions, *instance.compiled.names]) if name in sizes]
    slopes = slopes_along(instance, x, basis, names)
    # A decision that the model defines by others, as a lot by its cycle, is the one to follow.
    preferred = sorted(
        names, key=lambda name: (name not in result.decisions, name not in instance.compiled.names)
    )
    free = independent({name: slopes[name] / sizes[name] for name in preferred})[: basis.shape[1]]
    free.sort(key=names.index)
    # Along each column, one free decision rises by 1, the others stay, and all else follows.
    basis = basis @ np.linalg.pinv(np.array([slopes[name] / sizes[name] for name in free])) if free else basis
    basis = basis[:, : len(free)] / np.array([sizes[name] for name in free])

    gradient = _reduced_gradient(best, active, basis, x)
    curvature = _Curvature(best, active, basis, gradient, turnover)
    optimum = "minimum" if result.sense == "minimize" else "maximum"
    outcome, verdict = _verdict(curvature, free, optimum)
    if best.limit is not None and outcome in ("strict", "vertex"):
        outcome = "inconclusive"
        verdict = f"The best value is only approached, so no policy here is a local {optimum}. Along the "
        verdict += "open edge, the second-order conditions hold"
    if outcome == "failed" and active.flat:
        outcome = "inconclusive"
        verdict = (
            f"{listed([_row_name(problem, best, active, row) for row in active.flat])} binds with no slope, "
        )
        verdict += "so the multipliers that the test needs may not exist, and it cannot decide"
    held = _held(problem, result, best, active)
    held |= {
        name: "follows from the free decisions"
        if abs(slopes[name]).max(initial=0) > NOISE * sizes[name]
        else "set by what is held"
        for name in result.decisions
        if name in slopes and name not in free and name not in held
    }
    weak = [_row_name(problem, best, active, row) for row in active.weak]
    sign, smooth = sign_of(problem.model), not curvature.kinked.any()
    hessian = sign * curvature.hessian + 0.0 if smooth else np.zeros((0, 0))
    return SecondOrder(
        outcome=outcome,
        verdict=verdict + _reservations(problem, best, held, weak, outcome),
        gradient=dict(zip(free, (sign * gradient + 0.0).tolist(), strict=True)),
        hessian=hessian.tolist(),
        eigenvalues=np.linalg.eigvalsh(hessian).tolist(),
        minors=[float(np.linalg.det(hessian[:order, :order])) for order in range(1, len(hessian) + 1)],
        held=held,
        weakly_active=weak,
    )


def _active_set(best: Candidate, turnover: float) -> _Active:
    instance, x = best.instance, best.x
    compiled, at = instance.compiled, instance.linearise(x)
    scaling = instance.scaling(x, at)
    binding = instance.binding(x, at) & ~compiled.invented
    # A fix that gave way to rounding is a fix all the same.
    is_equation = compiled.has_lower & compiled.has_upper & np.isfinite(instance.row_lower)
    rows = np.flatnonzero(binding | is_equation)
    moving = ~compiled.integer & (instance.lower < instance.upper)
    gradient, jacobian = _slopes_from_inside(instance, x, moving)
    normals = (jacobian[rows] * scaling.x / scaling.rows[rows, None])[:, moving]
    sides = [(i, 1.0) for i, row in enumerate(rows) if compiled.has_upper[row]]
    sides += [(i, -1.0) for i, row in enumerate(rows) if compiled.has_lower[row]]
    scaled = np.zeros(len(rows))
    if sides and moving.any():
        system = np.column_stack([*(side * normals[i] for i, side in sides), -gradient[moving] / turnover])
        system[:, -1] *= scaling.x[moving]
        system = np.nan_to_num(system, posinf=0.0, neginf=0.0)
        system /= np.maximum(abs(system).max(axis=1, keepdims=True), 1.0)
        shares = nnls(system[:, :-1], system[:, -1], maxiter=100 * len(sides))[0]
        for (i, side), share in zip(sides, shares, strict=True):
            scaled[i] += side * share
    multipliers = np.zeros(len(compiled.rows))
    multipliers[rows] = scaled * turnover / scaling.rows[rows]
    is_held = is_equation[rows] | (abs(scaled) > _NEGLIGIBLE) | ~compiled.touches[rows][:, moving].any(axis=1)
    touching = list(touch_points(instance, x, binding))
    for point in touching:
        is_held[np.isin(rows, point.rows)] = is_held[np.isin(rows, point.rows)].any()
    is_own = ~np.isin(rows, [row for point in touching for row in point.rows[1:]])
    rows, is_held = rows[is_own], is_held[is_own]
    held = rows[is_held].tolist()
    # A row that only repeats the others has no multiplier of its own, and frees nothing.
    basis = null_space(instance, x, held, moving)
    frees = np.nan_to_num(abs(jacobian[:, moving] @ basis[moving])).max(axis=1, initial=0.0)
    weak = [row for row in rows[~is_held].tolist() if frees[row] > NOISE * scaling.rows[row]]
    is_flat = compiled.touches[:, moving].any(axis=1) & ~at.jacobian[:, moving].any(axis=1)
    kept = [row for row in rows.tolist() if row not in weak]
    return _Active(multipliers, kept, weak, moving, rows[is_flat[rows]].tolist(), touching)


def _slopes_from_inside(instance: Instance, x: Vector, moving: Flags) -> tuple[Vector, Vector]:
    """The gradient and the Jacobian. Along a variable on a bound they are taken just inside it, since a root
    has no slope at 0."""
    inward = moving * ((x == instance.lower).astype(float) - (x == instance.upper))
    at, inside = instance.linearise(x), instance.linearise(x + _INSIDE * inward * instance.scaling(x).x)
    return np.where(inward, inside.gradient, at.gradient), np.where(inward, inside.jacobian, at.jacobian)


def _reduced_gradient(best: Candidate, active: _Active, basis: Vector, x: Vector) -> Vector:
    """Of the Lagrangian."""
    at, rows, used = best.instance.linearise(x), np.flatnonzero(active.multipliers), basis.any(axis=1)
    with np.errstate(all="ignore"):
        return (at.gradient[used] + active.multipliers[rows] @ at.jacobian[rows][:, used]) @ basis[used]


class _Curvature:
    """The reduced Hessian of the loss, and what can be said of it whatever the units."""

    def __init__(
        self, best: Candidate, active: _Active, basis: Vector, gradient: Vector, turnover: float
    ) -> None:
        instance, x, count = best.instance, best.x, basis.shape[1]
        steps = np.array([step_along(instance, x, direction) for direction in basis.T])

        def differences(share: float) -> Vector:
            columns = [
                (_reduced_gradient(best, active, basis, x + share * step * direction) - gradient)
                / (share * step)
                for step, direction in zip(steps, basis.T, strict=True)
            ]
            return np.array(columns).reshape(count, count)

        def central(ahead: Vector, behind: Vector) -> Vector:
            """One side has to do where the other lies beyond a bound, and has no value."""
            return np.where(np.isfinite(ahead + behind), (ahead + behind) / 2, np.fmax(ahead, behind))

        ahead, behind = differences(1), differences(-1)
        near, far = central(ahead, behind), central(differences(3), differences(-3))
        for point in active.touching:
            along, multiplier = point.shift @ basis, abs(active.multipliers[point.rows].sum())
            near, far = (part + multiplier * np.outer(along, along) for part in (near, far))
        self.hessian = (near + near.T) / 2
        self.may_be_blocked = bool(active.weak)
        # Each direction's length for a change of 100%.
        reach = 1 / abs(basis / instance.scaling(x).x[:, None]).max(axis=0, initial=0.0)
        bends, noise = near.diagonal(), _NEGLIGIBLE * turnover / reach**2
        self.kinked = ~(abs(far.diagonal() - bends) <= 0.01 * abs(bends) + 100 * noise)
        self.kinked |= ~np.isfinite(self.hessian).all(axis=0)
        self.sloping = abs(gradient) * reach > _STATIONARY * turnover
        # A solver stops short of a point such as that of x³ or x⁴, where the curvature is about to vanish.
        change = np.nan_to_num(abs(ahead - behind).diagonal() / steps)
        self.flat = (abs(bends) <= noise) | (4 * abs(gradient) * change > bends**2)
        self._yardsticks = np.sqrt(np.where(self.flat, noise / _SINGULAR, abs(bends)))

    def least(self) -> tuple[float, Flags]:
        """The least eigenvalue with the diagonal scaled to 1, and the decisions in its direction."""
        scaled = self.hessian / np.outer(self._yardsticks, self._yardsticks)
        scaled[self.flat, self.flat] = 0.0
        values, vectors = np.linalg.eigh(scaled)
        return float(values[0]), abs(vectors[:, 0]) > 0.1


def _verdict(curvature: _Curvature, free: list[str], optimum: str) -> tuple[_Outcome, str]:
    def among(flags: Flags) -> str:
        return listed([name for name, flag in zip(free, flags, strict=True) if flag])

    if not free:
        return "vertex", (
            "No direction is free, so there is no Hessian to test: what is held settles every decision, and "
            "no small step that the limits allow does better"
        )
    if curvature.kinked.any():
        return "inconclusive", (
            f"The model has a kink here along {among(curvature.kinked)}, so there is no Hessian to test"
        )
    if curvature.sloping.any():
        return "failed", (
            f"The gradient is not 0 along {among(curvature.sloping)}, so this is no local {optimum}"
        )
    least, along = curvature.least()
    definite = "positive" if optimum == "minimum" else "negative"
    if least > _SINGULAR:
        return "strict", (
            f"The gradient is 0 and the Hessian is {definite} definite, so this is a strict local {optimum}"
        )
    if least >= -_SINGULAR:
        return "inconclusive", (
            f"The gradient is 0, but the Hessian is only {definite} semidefinite: the objective is flat "
            f"along {'a mix of ' * bool(along.sum() > 1)}{among(along)}, so other policies may be as good, "
            "and the test cannot decide"
        )
    if curvature.may_be_blocked:
        return "inconclusive", (
            f"The Hessian is not {definite} definite along {among(along)}, but a limit may bar the way, "
            "so the test cannot decide"
        )
    return "failed", (
        f"The gradient is 0, but the objective curves the wrong way along {among(along)}, so this is no "
        f"local {optimum}"
    )


def _reservations(
    problem: Problem, best: Candidate, held: dict[str, str], weak: list[str], outcome: _Outcome
) -> str:
    """The end of the verdict: what the test takes as given."""
    given = ["these whole numbers"] * bool(best.instance.compiled.integer.any())
    given += ["this case"] * (len(problem.cases) > 1) + ["what is fixed"] * ("fixed" in held.values())
    text = f", for {listed(given)}." if given and outcome != "failed" else "."
    if weak:
        text += f" It takes no help from {listed(weak)}, where the multiplier is 0."
    if "case boundary" in held.values():
        text += " The policy is on the edge of its case, and the test does not look across."
    return text + " It says nothing of policies further away." * (outcome in ("strict", "vertex"))


def _row_name(problem: Problem, best: Candidate, active: _Active, row: int) -> str:
    if name := next((point.name for point in active.touching if row in point.rows), None):
        return name
    stated = best.instance.compiled.rows[row]
    typed = (c.text for c in problem.conditions if stated.name in c.rows and not c.is_disjunction)
    return stated.text if stated.is_condition else next(typed, stated.name)


def _held(problem: Problem, result: Result, best: Candidate, active: _Active) -> dict[str, str]:
    compiled = best.instance.compiled
    held = dict.fromkeys(result.fixed, "fixed")
    whole = [name for name, value in result.decisions.items() if type(value) is int]
    whole += [name for name, integer in zip(compiled.names, compiled.integer, strict=True) if integer]
    held |= {name: "whole number" for name in whole if name not in held}
    held |= dict.fromkeys(result.regime, "case")
    fixes = {name for condition in problem.conditions if condition.fixes for name in condition.rows}
    cases = tuple(f"{disjunct.name}." for disjunct in compiled.case.chosen)
    for index in active.held:
        row = compiled.rows[index]
        variable, side = row.name[:-6], row.name[-5:]
        if row.name in fixes or not compiled.touches[index, ~compiled.integer].any():
            continue
        if side in ("lower", "upper") and variable in compiled.outputs:
            held.setdefault(variable, f"{side} bound")
        elif row.sense == "==":
            held[_row_name(problem, best, active, index)] = "equation"
        else:
            reason = (
                "case boundary" if row.is_condition or row.name.startswith(cases) else "binding constraint"
            )
            held[_row_name(problem, best, active, index)] = reason
    return held
