"""Where a stock touches 0 within a phase, for the second-order test.

The solver holds I(t) ≥ 0 at fixed checkpoints, but the lowest point moves with the decisions. That adds
curvature which no checkpoint has: the shift term of semi-infinite programming.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from perishopt._base.arrays import Flags
from perishopt._cycles.solvers.compiled import Vector
from perishopt._cycles.solvers.instance import Instance

# Over this share of a segment, a stock's second difference is well clear of its rounding.
_APART = 5e-4


@dataclass(frozen=True)
class TouchPoint:
    name: str
    # Neighbouring checkpoints that all bind, and so stand for one constraint.
    rows: list[int]
    # Its outer product, times the multiplier, adds to the Hessian. At a segment's end it is 0.
    shift: Vector


def touch_points(instance: Instance, x: Vector, binding: Flags) -> Iterator[TouchPoint]:
    places = {row.name: place for place, row in enumerate(instance.compiled.rows)}
    for item in instance.compiled.items.all:
        cycle = item.declaration.cycle
        for key, names in cycle.checkpoint_rows.items() if cycle else ():
            assert cycle is not None
            rows = [places.get(item.prefix + name) for name in names]
            shares = {row: s for row, s in zip(rows, cycle.checkpoints[key], strict=True) if row is not None}
            for binds, run in groupby(shares, key=lambda row: binding[row]):
                if binds:
                    name, found = f"{key[1]} >= 0 in {item.prefix}{key[0]}", list(run)
                    yield TouchPoint(name, found, _shift(instance, x, shares, found[len(found) // 2]))


def _shift(instance: Instance, x: Vector, shares: dict[int, float], lowest: int) -> Vector:
    """∂²I/∂x∂s over √(∂²I/∂s²), from a parabola through the checkpoints on either side."""
    before = [row for row, share in shares.items() if share < shares[lowest] - _APART]
    after = [row for row, share in shares.items() if share > shares[lowest] + _APART]
    if not (before and after):
        return np.zeros(len(x))
    rows, at = [before[-1], lowest, after[0]], instance.linearise(x)
    offsets = np.vander([shares[row] - shares[lowest] for row in rows])
    bends, slopes, _ = np.linalg.solve(offsets, np.column_stack([at.body[rows], at.jacobian[rows]]))
    return np.nan_to_num(slopes[1:]) / np.sqrt(2 * bends[0]) if bends[0] > 0 else np.zeros(len(x))
