"""One local solve, from a start to wherever the solver ends."""

import numpy as np

from perishopt._base.arrays import Flags
from perishopt._base.clock import Clock
from perishopt._base.threads import PROCESS
from perishopt._cycles.solvers.compiled import Vector
from perishopt._cycles.solvers.instance import Instance, Linearisation
from perishopt._cycles.solvers.local.ipopt import Ending, LocalSolver, Subproblem
from perishopt._cycles.solvers.local.starts import defined_start

# Scales that change by this factor within a solve were the wrong ones for it.
_DRIFT = 10**1.5


def descend(
    solver: LocalSolver, clock: Clock, instance: Instance, start: Vector, lower: Vector, upper: Vector
) -> tuple[Vector, Ending]:
    x = np.clip(start, lower, upper)
    ending: Ending = "converged"
    if not (lower < upper).any():
        return x, ending
    if not _has_slopes(instance, x, lower, upper):
        defined = defined_start(instance, x, lower, upper)
        if isinstance(defined, str):
            return x, defined
        x = defined
    # A solve that ends far from its start was badly scaled, so it is repeated from there.
    for _ in range(4):
        if not clock.left:
            return x, "stopped"
        at = instance.linearise(x)
        scaling, held = (
            instance.scaling(x, at),
            tuple(np.flatnonzero((lower == upper) & ~_sloped(at)).tolist()),
        )
        # A fork in the middle of a solve would leave the child with the solver's own locks held.
        with PROCESS:
            found, ending = solver.solve(Subproblem(instance, x, lower, upper, scaling, held), clock)
        if not np.isfinite(found).all():
            break
        if solver.branches:
            found = np.where(instance.compiled.integer, found.round(), found)
        x = np.clip(found, lower, upper)
        after = instance.scaling(x)
        drift = np.concatenate([after.x / scaling.x, [after.loss / scaling.loss]])
        if ending == "infeasible" or abs(np.log(drift)).max() < np.log(_DRIFT):
            break
    else:
        # Beside a loss that was taken to be far larger, any slope looked like none.
        ending = "failed" if ending == "converged" and drift[-1] < 1 / _DRIFT else ending
    return x, ending


def _sloped(at: Linearisation) -> Flags:
    """For each variable, whether every slope along it is a number."""
    return np.isfinite(at.gradient) & np.isfinite(at.jacobian).all(axis=0)


def _has_slopes(instance: Instance, x: Vector, lower: Vector, upper: Vector) -> bool:
    """Whether a solver can start at x, or at the point just inside the bounds that it would move x to."""

    def smooth_at(x: Vector) -> bool:
        at = instance.linearise(x)
        return at.finite and bool(_sloped(at)[lower < upper].all())

    inside = 1e-3 * np.minimum(np.maximum(instance.usual, abs(x)), upper - lower)
    return smooth_at(x) or smooth_at(np.clip(x, lower + inside, upper - inside))
