"""Sequential quadratic programming with a trust region, on many problems of one shape at once.

Each lane takes its own steps and leaves when it is done, so its answer does not depend on the others.
"""

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import TypeVar

import numpy as np

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._cycles.solvers.instance import ASTRAY
from perishopt._cycles.solvers.vector.bundle import Bundle
from perishopt._cycles.solvers.vector.quadratic import STIFFNESS, solve_programmes

_MOST_STEPS = 60
_LARGEST_MULTIPLIER = 100.0
# A Newton step this short leaves an error of about its square.
_LAST_STEP = 1e-6


class Ending(IntEnum):
    UNDECIDED = 0
    # The first- and second-order conditions of a local optimum hold.
    OPTIMUM = 1
    # No move within the bounds reduces the violation.
    INFEASIBLE = 2
    ASTRAY = 3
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
    def at(shape: Bundle, x: Array, p: Array, multipliers: Array) -> "_Point":
        size, lanes = x.shape
        loss, excess, body, gradient, jacobian, hessian = shape.second_order(x, p, multipliers)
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
    ending: Indices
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
    shape: Bundle, p: Array, start: Array, lower: Array, upper: Array, usual: Array, radius: Array
) -> tuple[Array, Indices]:
    """Each lane's last point and its Ending. `radius` limits the first step, as a share of each size."""
    answer, endings = start.copy(), np.zeros(start.shape[1], np.intp)
    lanes = np.arange(start.shape[1])
    point = _Point.at(shape, start, p, np.zeros((len(shape.equality), len(lanes))))
    for _ in range(_MOST_STEPS):
        proposal = _propose(shape, point, lower, upper, usual, radius)
        answer[:, lanes] = np.where(proposal.ending == Ending.OPTIMUM, proposal.x, point.x)
        endings[lanes] = proposal.ending
        going = np.flatnonzero((proposal.ending == Ending.UNDECIDED) & point.finite & (radius > 1e-9))
        if not len(going):
            break
        if len(going) < len(lanes):
            point, proposal, lanes = _taken(point, going), _taken(proposal, going), lanes[going]
            p, lower, upper, usual, radius = (
                a.take(going, axis=-1) for a in (p, lower, upper, usual, radius)
            )
        trial = _Point.at(shape, proposal.x, p, proposal.multipliers)
        accepted = _is_progress(shape, point, proposal, trial)
        radius = np.where(accepted, np.clip(2 * proposal.length, radius, 2.0), proposal.length / 4)
        trial.restore(np.flatnonzero(~accepted), point)
        point = trial
    return answer, endings


def _propose(
    shape: Bundle, point: _Point, lower: Array, upper: Array, usual: Array, radius: Array
) -> _Proposal:
    """The next step, worked out with everything scaled to the size it has here."""
    scale = np.maximum(usual, abs(point.x))
    gradient, jacobian = point.gradient * scale, point.jacobian * scale
    loss_size = _positive(np.maximum(abs(point.loss), abs(gradient).max(axis=0)))
    row_size = _positive(np.maximum(abs(point.body), abs(jacobian).max(axis=1)))
    jacobian /= row_size[:, None]
    excess, prices = point.excess / row_size, point.multipliers * row_size / loss_size
    below, above = (lower - point.x) / scale, (upper - point.x) / scale
    hessian = point.hessian * (scale[:, None] * (scale / loss_size))
    box = np.maximum(below, -radius), np.minimum(above, radius)
    step = solve_programmes(hessian, gradient / loss_size, jacobian, excess, prices, shape.equality, *box)

    length, broken = abs(step.move).max(axis=0), _broken(shape, excess)
    violation = _norm(broken)
    expected = _norm(_broken(shape, excess + np.einsum("ril,il->rl", jacobian, step.move)))
    optimum = step.settled & step.convex & (length < np.minimum(_LAST_STEP, radius))
    optimum &= (violation < 1e-5) & (_norm(step.multipliers - prices) < 1e-10 * STIFFNESS)
    gain = abs((gradient * step.move).sum(axis=0)) / loss_size
    flat = step.convex & (violation < 1e-10) & (length >= _LAST_STEP) & (gain < 1e-10 * length)
    stuck = _stuck(jacobian, broken, below, above)
    if len(doubted := np.flatnonzero(~stuck & (violation > 1e-8) & (expected > 0.5 * violation))):
        parts = (part.take(doubted, axis=-1) for part in (jacobian, excess, below, above))
        stuck[doubted] = _rows_conflict(shape, *parts)
    tests = {
        Ending.UNDECIDED: ~point.finite,
        Ending.OPTIMUM: optimum,
        Ending.INFEASIBLE: stuck,
        Ending.ASTRAY: (scale > ASTRAY * usual).any(axis=0),
        Ending.FLAT: flat,
    }
    ending = np.select(list(tests.values()), list(tests), Ending.UNDECIDED)
    x = np.where(step.move == below, lower, np.where(step.move == above, upper, point.x + step.move * scale))
    # While the rows cannot be met, their multipliers say nothing about the curvature at the optimum.
    multipliers = step.multipliers * (abs(step.multipliers) < _LARGEST_MULTIPLIER) * loss_size / row_size
    return _Proposal(x, multipliers, ending, length, violation, expected, loss_size, row_size)


def _is_progress(shape: Bundle, point: _Point, proposal: _Proposal, trial: _Point) -> Flags:
    violation, left = proposal.violation, _norm(_broken(shape, trial.excess / proposal.row_size))
    closer = (violation > 1e-9) & (violation - left > 0.1 * np.maximum(violation - proposal.expected, 0.0))
    # The Lagrangian, unlike a penalty, does not hold a good step's curvature against it.
    rise = trial.loss - point.loss + (proposal.multipliers * (trial.excess - point.excess)).sum(axis=0)
    cheaper = (rise <= 1e-14 * proposal.loss_size) & (left <= np.maximum(violation, 0.05))
    return trial.finite & (closer | cheaper)


def _broken(shape: Bundle, excess: Array) -> Array:
    return np.where(shape.equality[:, None], excess, np.maximum(excess, 0.0))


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


def _rows_conflict(shape: Bundle, jacobian: Array, excess: Array, below: Array, above: Array) -> Flags:
    """Whether what eases one row breaks another as much, like whole packs and a break between two counts."""
    size, lanes = below.shape
    slight = np.repeat(1e-6 * np.eye(size)[..., None], lanes, axis=-1)
    box = np.maximum(below, -1.0), np.minimum(above, 1.0)
    least = solve_programmes(slight, 0 * below, jacobian, excess, 0 * excess, shape.equality, *box)
    left = _broken(shape, excess + np.einsum("ril,il->rl", jacobian, least.move))
    slopes = jacobian * (left / _positive(_norm(left)))[:, None]
    together = _relief(slopes.sum(axis=0, keepdims=True), below, above)[0]
    return (_norm(left) > 1e-8) & (together < 1e-5 * _relief(slopes, below, above).sum(axis=0))


def _relief(slopes: Array, below: Array, above: Array) -> Array:
    """How far each row can fall, if each variable moves by at most its size."""
    return (abs(slopes) * np.minimum(np.where(slopes > 0, -below, above), 1.0)).sum(axis=1)
