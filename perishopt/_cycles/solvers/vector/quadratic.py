"""Many tiny quadratic programmes at once, by an active-set method. The last axis is the lane."""

from dataclasses import dataclass

import numpy as np

from perishopt._base.arrays import Array, Flags

# Rows are held by a stiff penalty around their last multipliers, so a programme whose rows contradict
# one another still has an answer: the step that breaks them least.
STIFFNESS = 1e6
_SMALLEST_PIVOT = 1e-9
_NEGLIGIBLE_PULL = 1e-10
_MOST_ROUNDS = 16


@dataclass(frozen=True)
class Step:
    move: Array
    multipliers: Array
    # Whether the active set stopped changing, and whether no direction left free curves downward.
    settled: Flags
    convex: Flags


def solve_programmes(
    hessian: Array,
    gradient: Array,
    jacobian: Array,
    excess: Array,
    multipliers: Array,
    equality: Flags,
    lower: Array,
    upper: Array,
) -> Step:
    """Minimise g·d + ½ d·H·d with excess + J·d ≤ 0 (or = 0) and lower ≤ d ≤ upper."""
    size, lanes = gradient.shape
    step = Step(np.zeros((size, lanes)), multipliers.copy(), np.zeros(lanes, bool), np.zeros(lanes, bool))
    equality, diagonal, open_lanes = equality[:, None], np.arange(size), np.arange(lanes)
    move, forces = np.zeros((size, lanes)), multipliers + STIFFNESS * excess
    rows, held = equality | (multipliers > 0) | (excess > 0), (lower == 0) | (upper == 0)
    for _ in range(_MOST_ROUNDS):
        # Head for the minimum with the working set held, as far as the first bound or row in the way.
        free = ~held
        active = jacobian * rows[:, None]
        matrix = (hessian + STIFFNESS * np.einsum("ril,rjl->ijl", active, active)) * (free[:, None] & free)
        matrix[diagonal, diagonal] += held
        direction, convex = _solve_positive(
            matrix, -(gradient + np.einsum("ril,rl->il", active, forces)) * free
        )
        change = STIFFNESS * np.einsum("ril,il->rl", jacobian, direction)
        wall = np.where(direction < 0, lower, upper)
        to_wall = np.where(direction != 0, (wall - move) / direction, np.inf)
        to_row = np.where(~rows & (change > 0), np.maximum(-forces, 0.0) / change, np.inf)
        reach = np.minimum(to_wall.min(axis=0), to_row.min(axis=0, initial=1.0))
        blocked = to_wall <= reach
        move = np.where(blocked, wall, move + reach * direction)
        forces = forces + reach * change
        gradient = gradient + reach * np.einsum("ijl,jl->il", hessian, direction)
        held, rows = held | blocked, rows | (to_row <= reach)

        # Once there, let go of whichever bound or row pulls the wrong way hardest.
        push = gradient + np.einsum("ril,rl->il", jacobian, forces * rows)
        pull = np.where(move == lower, -push, push) * (held & (lower < upper))
        drag = -forces * (rows & ~equality)
        hardest = np.maximum(pull.max(axis=0), drag.max(axis=0, initial=0.0))
        arrived = reach == 1
        settled = arrived & (hardest < _NEGLIGIBLE_PULL)
        held &= ~(arrived & (pull == hardest))
        step.move[:, open_lanes] = move
        step.multipliers[:, open_lanes] = np.where(equality, forces, np.maximum(forces, 0.0) * rows)
        step.settled[open_lanes], step.convex[open_lanes] = settled, convex
        rows &= ~(arrived & (drag == hardest))

        keep = np.flatnonzero(~settled & np.isfinite(reach + hardest))
        if not len(keep):
            break
        open_lanes, rows, held = open_lanes[keep], rows[:, keep], held[:, keep]
        hessian, gradient, jacobian, forces, move, lower, upper = (
            part.take(keep, axis=-1) for part in (hessian, gradient, jacobian, forces, move, lower, upper)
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
