"""The master problem: mix the policies found so far, within the shared limits, at the least loss."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from perishopt._base.arrays import Array, Indices
from perishopt._base.highs import solve_lp, solve_milp
from perishopt._cycles.solvers.output import native_output, solver_output

# The losses are scaled so that their spread is this large, far above the solver's tolerances.
_SPREAD = 1e4


@dataclass(frozen=True)
class Mix:
    # The weight of each round's policy in each block, by round and block.
    weights: Array
    loss: float
    prices: Array
    # How far each limit is broken, as a share of its size.
    overrun: Array


def _scaled(
    losses: Array, usage: Array, room: Array, size: Array, least_spread: float = 0.0
) -> tuple[Array, Array, Array, float]:
    """Relative to each block's latest policy, since the differences are tiny beside the totals."""
    extra = losses - losses[-1]
    unit = (max(abs(extra).max(axis=0).sum(), least_spread) or 1.0) / _SPREAD
    rows = ((usage - usage[-1]) / size[:, None]).transpose(1, 0, 2).reshape(len(room), -1)
    return extra.ravel() / unit, _SPREAD * rows, _SPREAD * (room - usage[-1].sum(axis=1)) / size, unit


def _one_each(rounds: int, blocks: int) -> sparse.csr_array:
    return sparse.hstack([sparse.eye_array(blocks)] * rounds, format="csr")


def mix(losses: Array, usage: Array, room: Array, size: Array, dearest: Array) -> Mix:
    """`losses` is by round and block, `usage` by round, limit and block. A limit may be overrun at the price
    `dearest`, which so caps its shadow price."""
    cost, rows, left, unit = _scaled(losses, usage, room, size, 1e-6 * (dearest * size).max())
    (rounds, blocks), limits = losses.shape, len(room)
    answer = solve_lp(
        np.concatenate([cost, dearest * size / (unit * _SPREAD)]),
        A_ub=np.hstack([rows, -np.eye(limits)]),
        b_ub=left,
        A_eq=sparse.hstack([_one_each(rounds, blocks), sparse.csr_array((blocks, limits))]),
        b_eq=np.ones(blocks),
        method="highs-ds",
    )
    if answer.status != 0:
        raise ArithmeticError(answer.message)
    prices = np.maximum(-answer.ineqlin.marginals, 0.0) * unit * _SPREAD / size
    loss = answer.fun * unit + losses[-1].sum()
    return Mix(answer.x[:-limits].reshape(rounds, blocks), loss, prices, answer.x[-limits:] / _SPREAD)


def choose(losses: Array, usage: Array, room: Array, size: Array) -> Indices | None:
    """One round for each block, such that the limits hold exactly; None if none is found."""
    cost, rows, left, _ = _scaled(losses, usage, room, size)
    rounds, blocks = losses.shape
    # The solver may break a row by its tolerance, in which case it is given less room.
    for margin in (0.0, 1e-9, 1e-6):
        limits = [
            LinearConstraint(rows, ub=left - margin * _SPREAD),
            LinearConstraint(_one_each(rounds, blocks), 1, 1),
        ]
        options = {"node_limit": 200, "mip_rel_gap": 1e-3}
        # HiGHS prints from C, whatever its options.
        with solver_output(shown=False), native_output():
            answer = solve_milp(
                cost, integrality=np.ones(len(cost)), bounds=Bounds(0, 1), constraints=limits, options=options
            )
        if answer.x is None:
            return None
        chosen: Indices = answer.x.reshape(rounds, blocks).argmax(axis=0)
        if (usage[chosen, :, np.arange(blocks)].sum(axis=0) <= room).all():
            return chosen
    return None
