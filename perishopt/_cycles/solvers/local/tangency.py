"""Cases that are no more than a threshold, such as `backlog.area <= 0`, which only no shortage meets.

The row has no slope where it holds, so no constraint qualification does, and a solver stops just outside.
The case is then solved on the face that it stopped beside.
"""

from copy import copy

import numpy as np

from perishopt._cycles.solvers.compiled import Vector
from perishopt._cycles.solvers.instance import Instance

# A solver's tolerance on a square is about 1e-4 of its variable, and on a cube 1e-3.
_BESIDE = 3e-3
_MULTIPLICITIES = (1, 2, 3, 4)
_NEWTON_STEPS = 8


def just_missed(instance: Instance, x: Vector) -> list[int]:
    """The conditions that x breaks, if it all but meets them and every other row."""
    if not (instance.conditions and (at := instance.linearise(x)).finite):
        return []
    slack = instance.slack(x, at)
    missed = [row for row in instance.conditions if slack[row] < 0]
    # Where a row has all but no slope, its size is rounding, and says nothing of how far it is missed.
    is_near = (slack >= -_BESIDE) | (abs(at.body - instance.bound) < np.finfo(float).eps)
    return missed if is_near.all() else []


def face_beside(instance: Instance, x: Vector, missed: list[int], lower: Vector, upper: Vector) -> Instance:
    """The case without the `missed` rows. In their place, the limits on their variables that x all but
    reaches are equations, and a variable that is alone in such a row is held at its root."""
    compiled, face, size = instance.compiled, copy(instance), instance.scaling(x).x
    face.lower, face.upper = lower.copy(), upper.copy()
    face.row_lower, face.row_upper = instance.row_lower.copy(), instance.row_upper.copy()
    used = compiled.touches[missed].any(axis=0) & (lower < upper) & ~compiled.integer
    reached = instance.slack(x, instance.linearise(x)) <= _BESIDE
    reached &= compiled.touches[:, used].any(axis=1) & ~compiled.strict & ~compiled.invented
    for row in compiled.general[reached[compiled.general]]:
        face.row_lower[row] = face.row_upper[row] = instance.bound[row]
    face.row_lower[missed], face.row_upper[missed] = -np.inf, np.inf
    for end in (lower, upper):
        is_reached = used & (abs(x - end) <= _BESIDE * size)
        face.lower[is_reached] = face.upper[is_reached] = end[is_reached]
    for row in missed:
        places = np.flatnonzero(compiled.touches[row] & used & (face.lower < face.upper))
        if len(places) == 1:
            root = _root_along(face, np.clip(x, face.lower, face.upper), row, places[0])
            face.lower[places] = face.upper[places] = root[places]
    return face


def exactly_on(face: Instance, x: Vector) -> Vector:
    """A phase that is 1e-16 long still has a backlog. One variable of each equation takes up its rounding."""
    for row in face.compiled.general:
        if face.row_lower[row] == face.row_upper[row]:
            places = np.flatnonzero(face.compiled.touches[row] & (face.lower < x) & (x < face.upper))
            places = places[~face.compiled.integer[places]]
            x = _root_along(face, x, row, places[-1]) if len(places) else x
    return x


@np.errstate(all="ignore")
def _root_along(face: Instance, x: Vector, row: int, place: int) -> Vector:
    """Newton's method in one variable, for a root of unknown multiplicity."""

    def miss(point: Vector) -> float:
        return float(np.nan_to_num(abs(face.linearise(point).body[row] - face.bound[row]), nan=np.inf))

    for _ in range(_NEWTON_STEPS):
        at = face.linearise(x)
        step = (face.bound[row] - at.body[row]) / at.jacobian[row, place]
        if not (step and np.isfinite(step)):
            break
        along = step * (np.arange(len(x)) == place)
        x = min([x, *(np.clip(x + k * along, face.lower, face.upper) for k in _MULTIPLICITIES)], key=miss)
    return x
