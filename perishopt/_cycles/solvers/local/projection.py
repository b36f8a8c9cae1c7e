"""Least-distance steps onto linearised constraints, for moves too small or too many for a solver."""

import numpy as np
from scipy.optimize import nnls

from perishopt._base.arrays import Flags
from perishopt._cycles.solvers.compiled import Vector
from perishopt._cycles.solvers.instance import Instance

# Constraints that are this far from mattering, as a multiple of the largest miss, are left out.
_IRRELEVANT = 1e9


def shortest_step(slopes: Vector, least: Vector, most: Vector) -> Vector | None:
    """The shortest d with least ≤ slopes · d ≤ most, or None if there is none.

    This is least-distance programming, from Lawson and Hanson's "Solving Least Squares Problems".
    """
    normals, needed = np.vstack([slopes, -slopes]), np.concatenate([least, -most])
    lengths = np.linalg.norm(normals, axis=1)
    if not np.isfinite(lengths).all() or np.isnan(needed).any() or (needed[lengths == 0] > 0).any():
        return None
    sloped = lengths > 0
    normals, needed = normals[sloped] / lengths[sloped, None], needed[sloped] / lengths[sloped]
    if (unit := needed.max(initial=0.0)) == 0:
        return np.zeros(slopes.shape[1])
    if unit == np.inf:
        return None
    kept = needed > -_IRRELEVANT * unit
    system = np.vstack([normals[kept].T, needed[kept] / unit])
    target = np.eye(len(system))[-1]
    try:
        residual = system @ nnls(system, target, maxiter=100 * system.shape[1])[0] - target
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    return -unit * residual[:-1] / residual[-1] if residual[-1] < -1e-10 else None


@np.errstate(all="ignore")
def newton_step(
    instance: Instance, x: Vector, moving: Flags, rows: Flags, slopes: Vector, change: Vector
) -> Vector | None:
    """A point at which some terms with these slopes have changed by `change`, and `rows` hold, to first
    order. Only the `moving` variables move."""
    at, scaling = instance.linearise(x), instance.scaling(x)
    rows = rows & instance.compiled.touches[:, moving].any(axis=1)
    # Rows that depend on one another would conflict on rounding alone.
    rounding = 1e-14 * scaling.rows[rows]
    step = shortest_step(
        np.vstack([slopes, at.jacobian[rows]])[:, moving] * scaling.x[moving],
        np.concatenate([change, (instance.row_lower - at.body)[rows] - rounding]),
        np.concatenate([change, (instance.row_upper - at.body)[rows] + rounding]),
    )
    if step is None:
        return None
    moved = x.copy()
    moved[moving] += step * scaling.x[moving]
    return np.clip(moved, instance.true_lower, instance.true_upper)
