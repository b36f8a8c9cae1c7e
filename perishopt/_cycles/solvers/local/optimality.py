"""First-order conditions at a point, worked out the same way whichever solver found it."""

import numpy as np
from scipy.optimize import nnls

from perishopt._base.highs import solve_lp
from perishopt._cycles.solvers.compiled import Vector
from perishopt._cycles.solvers.instance import Instance

_STATIONARY = 1e-6


class Conditions:
    """The binding rows and their multipliers, with the integer variables held where they are."""

    def __init__(self, instance: Instance, x: Vector) -> None:
        compiled, at = instance.compiled, instance.linearise(x)
        self._scaling = scaling = instance.scaling(x, at)
        self.binding = instance.binding(x, at)
        loose = ~compiled.integer
        gradient = np.nan_to_num(at.gradient * scaling.x / scaling.loss)[loose]
        slopes = np.nan_to_num(at.jacobian * scaling.x / scaling.rows[:, None])[:, loose]
        # Each binding row as sign·body ≤ sign·bound. An equality counts once with each sign.
        upper, lower = (
            np.flatnonzero(self.binding & has) for has in (compiled.has_upper, compiled.has_lower)
        )
        self._rows = np.concatenate([upper, lower])
        self._signs = np.concatenate([np.ones(len(upper)), -np.ones(len(lower))])
        self._normals = slopes[self._rows] * self._signs[:, None]
        multipliers = np.zeros(len(self._rows))
        if self._normals.size:
            multipliers = nnls(self._normals.T, -gradient, maxiter=100 * len(self._rows))[0]
        self._balanced = -self._normals.T @ multipliers
        self.stationary = bool(abs(gradient - self._balanced).max(initial=0) <= _STATIONARY)

    def rate(self, row: int) -> float | None:
        """The change in the loss per unit rise of a row's bound, or None if the bound cannot move at all.

        Where several rows bind at once their multipliers are not unique, so this is the one-sided
        derivative, from the linearised problem. If the bound cannot rise, it is the rate as it falls.
        """
        if not self.binding[row] or not self._normals.size:
            return 0.0
        size = abs(self._balanced).max() or 1.0
        for direction in (1.0, -1.0):
            room = direction * self._signs * (self._rows == row)
            answer = solve_lp(self._balanced / size, A_ub=self._normals, b_ub=room, bounds=(None, None))
            if answer.status == 0:
                return (
                    float(direction * answer.fun * size * self._scaling.loss / self._scaling.rows[row]) + 0.0
                )
        return None
