"""Sequential quadratic programming with a trust region, on many problems of one size at once.

Each lane takes its own steps and leaves when it is done, so its answer does not depend on the others.
Nocedal and Wright, "Numerical Optimization", describe SQP and the active-set method of its steps.
"""

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import TypeVar

import numpy as np

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._cycles.solvers.instance import ASTRAY
from perishopt._cycles.solvers.vector.functions import NlpBatch

_MOST_STEPS = 60
_LARGEST_MULTIPLIER = 100.0
# A Newton step this short leaves an error of about its square.
_LAST_STEP = 1e-6
# Rows are held by an augmented Lagrangian around their last multipliers, so a programme whose rows
# contradict one another still has an answer: the step that breaks them least.
_PENALTY = 1e6
_SMALLEST_PIVOT = 1e-9
_DUAL_TOLERANCE = 1e-10
_MOST_ROUNDS = 16


class Status(IntEnum):
    UNDECIDED = 0
    # The first- and second-order conditions of a local optimum hold.
    OPTIMUM = 1
    # No move within the bounds reduces the violation.
    INFEASIBLE = 2
    DIVERGED = 3
    # As good as any point nearby, but not alone in that, like the timing of a markdown of 0.
    FLAT = 4


@dataclass
class _Point:
    x: Array
    loss: Array
    excess: Array
    body: Array
    gradient: Array
    jacobian: Array
    hessian: Array
    multipliers: Array

    @staticmethod
    def at(batch: NlpBatch, x: Array, p: Array, multipliers: Array) -> "_Point":
        size, lanes = x.shape
        loss, excess, body, gradient, jacobian, hessian = batch.second_order(x, p, multipliers)
        jacobian, hessian = jacobian.reshape(len(excess), size, lanes), hessian.reshape(size, size, lanes)
        return _Point(x, loss[0], excess, body, gradient, jacobian, hessian, multipliers)

    def restore(self, lanes: Indices, other: "_Point") -> None:
        for f in fields(self):
            getattr(self, f.name)[..., lanes] = getattr(other, f.name)[..., lanes]

    @property
    def finite(self) -> Flags:
        return np.isfinite(self.loss + self.excess.sum(axis=0) + self.hessian.sum(axis=(0, 1)))


@dataclass
class _Proposal:
    x: Array
    multipliers: Array
    status: Indices
    length: Array
    # How far the rows are broken now, and how far they should be after the step.
    violation: Array
    expected: Array
    loss_size: Array
    row_size: Array


_Lanes = TypeVar("_Lanes", _Point, _Proposal)


def _taken(record: _Lanes, lanes: Indices) -> _Lanes:
    return type(record)(*(getattr(record, f.name).take(lanes, axis=-1) for f in fields(record)))


def minimise(
    batch: NlpBatch, p: Array, start: Array, lower: Array, upper: Array, typical: Array, radius: Array
) -> tuple[Array, Indices]:
    """Each lane's last point and its Status. `radius` limits the first step, as a share of each size."""
    answer, statuses = start.copy(), np.zeros(start.shape[1], np.intp)
    lanes = np.arange(start.shape[1])
    point = _Point.at(batch, start, p, np.zeros((len(batch.equality), len(lanes))))
    for _ in range(_MOST_STEPS):
        proposal = _propose(batch, point, lower, upper, typical, radius)
        answer[:, lanes] = np.where(proposal.status == Status.OPTIMUM, proposal.x, point.x)
        statuses[lanes] = proposal.status
        going = np.flatnonzero((proposal.status == Status.UNDECIDED) & point.finite & (radius > 1e-9))
        if not len(going):
            break
        if len(going) < len(lanes):
            point, proposal, lanes = _taken(point, going), _taken(proposal, going), lanes[going]
            p, lower, upper, typical, radius = (
                a.take(going, axis=-1) for a in (p, lower, upper, typical, radius)
            )
        trial = _Point.at(batch, proposal.x, p, proposal.multipliers)
        accepted = _is_progress(batch, point, proposal, trial)
        radius = np.where(accepted, np.clip(2 * proposal.length, radius, 2.0), proposal.length / 4)
        trial.restore(np.flatnonzero(~accepted), point)
        point = trial
    return answer, statuses


def _propose(
    batch: NlpBatch, point: _Point, lower: Array, upper: Array, typical: Array, radius: Array
) -> _Proposal:
    """The next step, worked out with everything scaled to the size it has here."""
    scale = np.maximum(typical, abs(point.x))
    gradient, jacobian = point.gradient * scale, point.jacobian * scale
    loss_size = _positive(np.maximum(abs(point.loss), abs(gradient).max(axis=0)))
    row_size = _positive(np.maximum(abs(point.body), abs(jacobian).max(axis=1)))
    jacobian /= row_size[:, None]
    excess, prices = point.excess / row_size, point.multipliers * row_size / loss_size
    below, above = (lower - point.x) / scale, (upper - point.x) / scale
    hessian = point.hessian * (scale[:, None] * (scale / loss_size))
    box = np.maximum(below, -radius), np.minimum(above, radius)
    step = _solve_qps(hessian, gradient / loss_size, jacobian, excess, prices, batch.equality, *box)

    length, broken = abs(step.move).max(axis=0), _broken(batch, excess)
    violation = _norm(broken)
    expected = _norm(_broken(batch, excess + np.einsum("ril,il->rl", jacobian, step.move)))
    optimum = step.settled & step.convex & (length < np.minimum(_LAST_STEP, radius))
    optimum &= (violation < 1e-5) & (_norm(step.multipliers - prices) < 1e-10 * _PENALTY)
    gain = abs((gradient * step.move).sum(axis=0)) / loss_size
    flat = step.convex & (violation < 1e-10) & (length >= _LAST_STEP) & (gain < 1e-10 * length)
    stuck = _stuck(jacobian, broken, below, above)
    if len(unclear := np.flatnonzero(~stuck & (violation > 1e-8) & (expected > 0.5 * violation))):
        parts = (part.take(unclear, axis=-1) for part in (jacobian, excess, below, above))
        stuck[unclear] = _rows_conflict(batch, *parts)
    tests = {
        Status.UNDECIDED: ~point.finite,
        Status.OPTIMUM: optimum,
        Status.INFEASIBLE: stuck,
        Status.DIVERGED: (scale > ASTRAY * typical).any(axis=0),
        Status.FLAT: flat,
    }
    status = np.select(list(tests.values()), list(tests), Status.UNDECIDED)
    x = np.where(step.move == below, lower, np.where(step.move == above, upper, point.x + step.move * scale))
    # While the rows cannot be met, their multipliers say nothing about the curvature at the optimum.
    multipliers = step.multipliers * (abs(step.multipliers) < _LARGEST_MULTIPLIER) * loss_size / row_size
    return _Proposal(x, multipliers, status, length, violation, expected, loss_size, row_size)


def _is_progress(batch: NlpBatch, point: _Point, proposal: _Proposal, trial: _Point) -> Flags:
    violation, left = proposal.violation, _norm(_broken(batch, trial.excess / proposal.row_size))
    closer = (violation > 1e-9) & (violation - left > 0.1 * np.maximum(violation - proposal.expected, 0.0))
    # The Lagrangian, unlike a penalty, does not hold a good step's curvature against it.
    rise = trial.loss - point.loss + (proposal.multipliers * (trial.excess - point.excess)).sum(axis=0)
    cheaper = (rise <= 1e-14 * proposal.loss_size) & (left <= np.maximum(violation, 0.05))
    return trial.finite & (closer | cheaper)


def _broken(batch: NlpBatch, excess: Array) -> Array:
    return np.where(batch.equality[:, None], excess, np.maximum(excess, 0.0))


def _norm(rows: Array) -> Array:
    return np.sqrt((rows * rows).sum(axis=0))


def _positive(size: Array) -> Array:
    return np.where(size > 0, size, 1.0)


def _stuck(jacobian: Array, broken: Array, below: Array, above: Array) -> Flags:
    """Whether one broken row, or all together, cannot be eased by any move within the bounds."""
    violation = _norm(broken)
    together = np.einsum("ril,rl->il", jacobian, broken / _positive(violation))
    slopes = np.concatenate([jacobian * np.sign(broken)[:, None], together[None]])
    amounts = np.concatenate([abs(broken), violation[None]])
    relief = _relief(slopes, below, above)
    return ((amounts > 1e-7) & (relief < 1e-5 * np.minimum(amounts, 1.0))).any(axis=0)


def _rows_conflict(batch: NlpBatch, jacobian: Array, excess: Array, below: Array, above: Array) -> Flags:
    """Whether what eases one row breaks another as much, like whole packs and a break between two counts."""
    size, lanes = below.shape
    slight = np.repeat(1e-6 * np.eye(size)[..., None], lanes, axis=-1)
    box = np.maximum(below, -1.0), np.minimum(above, 1.0)
    least = _solve_qps(slight, 0 * below, jacobian, excess, 0 * excess, batch.equality, *box)
    left = _broken(batch, excess + np.einsum("ril,il->rl", jacobian, least.move))
    slopes = jacobian * (left / _positive(_norm(left)))[:, None]
    together = _relief(slopes.sum(axis=0, keepdims=True), below, above)[0]
    return (_norm(left) > 1e-8) & (together < 1e-5 * _relief(slopes, below, above).sum(axis=0))


def _relief(slopes: Array, below: Array, above: Array) -> Array:
    """How far each row can fall, if each variable moves by at most its size."""
    return (abs(slopes) * np.minimum(np.where(slopes > 0, -below, above), 1.0)).sum(axis=1)


@dataclass(frozen=True)
class _Step:
    move: Array
    multipliers: Array
    # Whether the active set stopped changing, and whether no direction left free curves downward.
    settled: Flags
    convex: Flags


def _solve_qps(
    hessian: Array,
    gradient: Array,
    jacobian: Array,
    excess: Array,
    multipliers: Array,
    equality: Flags,
    lower: Array,
    upper: Array,
) -> _Step:
    """Minimise g·d + ½ d·H·d with excess + J·d ≤ 0 (or = 0) and lower ≤ d ≤ upper, by active sets."""
    size, lanes = gradient.shape
    step = _Step(np.zeros((size, lanes)), multipliers.copy(), np.zeros(lanes, bool), np.zeros(lanes, bool))
    equality, diagonal, open_lanes = equality[:, None], np.arange(size), np.arange(lanes)
    move, duals = np.zeros((size, lanes)), multipliers + _PENALTY * excess
    rows, at_bound = equality | (multipliers > 0) | (excess > 0), (lower == 0) | (upper == 0)
    for _ in range(_MOST_ROUNDS):
        # Head for the minimum with the working set fixed, as far as the first bound or row in the way.
        free = ~at_bound
        active = jacobian * rows[:, None]
        matrix = (hessian + _PENALTY * np.einsum("ril,rjl->ijl", active, active)) * (free[:, None] & free)
        matrix[diagonal, diagonal] += at_bound
        direction, convex = _solve_positive(
            matrix, -(gradient + np.einsum("ril,rl->il", active, duals)) * free
        )
        change = _PENALTY * np.einsum("ril,il->rl", jacobian, direction)
        bound = np.where(direction < 0, lower, upper)
        to_bound = np.where(direction != 0, (bound - move) / direction, np.inf)
        to_row = np.where(~rows & (change > 0), np.maximum(-duals, 0.0) / change, np.inf)
        reach = np.minimum(to_bound.min(axis=0), to_row.min(axis=0, initial=1.0))
        blocked = to_bound <= reach
        move = np.where(blocked, bound, move + reach * direction)
        duals = duals + reach * change
        gradient = gradient + reach * np.einsum("ijl,jl->il", hessian, direction)
        at_bound, rows = at_bound | blocked, rows | (to_row <= reach)

        # Once there, drop the bound or row whose multiplier is furthest on the wrong side of 0.
        reduced_gradient = gradient + np.einsum("ril,rl->il", jacobian, duals * rows)
        bound_error = np.where(move == lower, -reduced_gradient, reduced_gradient) * (
            at_bound & (lower < upper)
        )
        row_error = -duals * (rows & ~equality)
        worst = np.maximum(bound_error.max(axis=0), row_error.max(axis=0, initial=0.0))
        arrived = reach == 1
        settled = arrived & (worst < _DUAL_TOLERANCE)
        at_bound &= ~(arrived & (bound_error == worst))
        step.move[:, open_lanes] = move
        step.multipliers[:, open_lanes] = np.where(equality, duals, np.maximum(duals, 0.0) * rows)
        step.settled[open_lanes], step.convex[open_lanes] = settled, convex
        rows &= ~(arrived & (row_error == worst))

        keep = np.flatnonzero(~settled & np.isfinite(reach + worst))
        if not len(keep):
            break
        open_lanes, rows, at_bound = open_lanes[keep], rows[:, keep], at_bound[:, keep]
        hessian, gradient, jacobian, duals, move, lower, upper = (
            part.take(keep, axis=-1) for part in (hessian, gradient, jacobian, duals, move, lower, upper)
        )
    return step


def _solve_positive(matrix: Array, right: Array) -> tuple[Array, Flags]:
    """Gaussian elimination in place. Pivots are made positive, which keeps the step downhill."""
    size = len(right)
    convex = np.ones(right.shape[1], bool)
    for k in range(size):
        convex &= matrix[k, k] > -_SMALLEST_PIVOT
        matrix[k, k] = np.maximum(abs(matrix[k, k]), _SMALLEST_PIVOT)
        factors = matrix[k + 1 :, k] / matrix[k, k]
        matrix[k + 1 :, k + 1 :] -= factors[:, None] * matrix[k, k + 1 :]
        right[k + 1 :] -= factors * right[k]
    for k in reversed(range(size)):
        right[k] /= matrix[k, k]
        right[:k] -= matrix[:k, k] * right[k]
    return right, convex
