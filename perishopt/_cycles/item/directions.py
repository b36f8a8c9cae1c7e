"""The directions in which a policy can move while some rows hold, and the decisions that span them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from perishopt._base.arrays import Flags, Indices
from perishopt._cycles.solvers.compiled import Vector
from perishopt._cycles.solvers.instance import Instance

Key = TypeVar("Key")
# A central difference over this share of each variable is good to about ten digits.
_STEP = 1e-5
# A slope below this share of its yardstick is the noise of such a difference.
NOISE = 1e-7


def null_space(instance: Instance, x: Vector, rows: Sequence[int] | Indices, moving: Flags) -> Vector:
    """A column for each direction that keeps these rows as they are, and changes only `moving` variables."""
    at, touches = instance.linearise(x), instance.compiled.touches
    scaling, rows, moving = instance.scaling(x, at), np.array(rows, dtype=int), moving.copy()
    for row in rows[touches[rows].sum(axis=1) == 1]:
        moving &= at.jacobian[row] == 0
    slopes = np.nan_to_num(at.jacobian[rows][:, moving], posinf=0.0, neginf=0.0) * scaling.x[moving]
    lengths = np.linalg.norm(slopes, axis=1)
    counts = lengths > 1e-10 * scaling.rows[rows]
    normals = np.vstack([slopes[counts] / lengths[counts, None], np.zeros(moving.sum())])
    if not moving.any():
        return np.zeros((len(x), 0))
    _, sizes, directions = np.linalg.svd(normals)
    directions = directions[(sizes > 1e-9).sum() :]
    basis = np.zeros((len(x), len(directions)))
    basis[moving] = directions.T * scaling.x[moving, None]
    return basis


def step_along(instance: Instance, x: Vector, direction: Vector) -> float:
    """The multiple of a direction over which to take a difference."""
    sizes = np.maximum(abs(x), 1e-3 * instance.scaling(x).x)
    return float(_STEP / abs(direction / sizes).max())


def sizes_of(instance: Instance, x: Vector, usual: Mapping[str, float]) -> dict[str, float]:
    """A yardstick for each variable and reported figure: its value or, near 0, its usual size."""
    usual = {**usual, **dict(zip(instance.compiled.names, instance.usual.tolist(), strict=True))}
    return {
        name: abs(value) if abs(value) > 1e-6 * usual.get(name, 1.0) else usual.get(name) or 1.0
        for name, value in instance.values(x).items()
    }


def slopes_along(instance: Instance, x: Vector, basis: Vector, names: Iterable[str]) -> dict[str, Vector]:
    """How each of these variables or figures changes along each direction."""
    places = {name: place for place, name in enumerate(instance.compiled.names)}
    slopes = {name: basis[places[name]] if name in places else np.zeros(basis.shape[1]) for name in names}
    derived = [name for name in slopes if name not in places]
    for index, direction in enumerate(basis.T if derived else ()):
        step = step_along(instance, x, direction)
        below, here, above = (instance.values(x + side * step * direction) for side in (-1, 0, 1))
        for name in derived:
            # Beyond a bound, a figure may have no value.
            sides = np.array([above[name] - here[name], here[name] - below[name]]) / step
            slopes[name][index] = sides[np.isfinite(sides)].mean() if np.isfinite(sides).any() else 0.0
    return slopes


def independent(slopes: Mapping[Key, Vector], least: float = 1e-6) -> list[Key]:
    """In order, each whose relative slopes are not a mix of those before it. `least` is the smallest share
    that must be its own."""
    found: dict[Key, Vector] = {}
    for key, row in slopes.items():
        rest = row - sum((row @ unit * unit for unit in found.values()), np.zeros_like(row))
        if np.linalg.norm(rest) > max(NOISE, least * float(np.linalg.norm(row))):
            found[key] = rest / np.linalg.norm(rest)
    return list(found)
