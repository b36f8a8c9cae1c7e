"""Finds narrow feasible regions by bisection, where constraints have no slope for a solver to follow."""

from collections.abc import Iterator
from math import inf

import numpy as np

from perishopt._base.clock import Clock
from perishopt._cycles.solvers.compiled import FEASIBLE, Vector
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.intervals import Interval, Intervals
from perishopt._cycles.solvers.translation import Translator

# So many boxes are kept at each level, and so many levels give each side about a millionth of its range.
_BEAM, _LEVELS_PER_SIDE, _MOST_LEVELS = 8, 20, 60
# An endless range is followed to about e^20 times the usual size.
_FURTHEST = 20.0
# A broken row is flat if its slope would not mend it within this many times the variables' sizes.
_FLAT = 1e3


def stated_rows(instance: Instance) -> list[int]:
    """The rows that a user or a model file's author wrote, but for plain bounds."""
    compiled = instance.compiled
    rows = compiled.general[~compiled.invented[compiled.general]].tolist()
    if compiled.case.model.declaration.cycle is None:
        rows = [row for row in rows if row in compiled.added_rows or compiled.rows[row].is_condition]
    return [row for row in rows if row not in instance.left_out]


def _misses(instance: Instance, x: Vector, rows: list[int]) -> Vector:
    """By how many times the variables' sizes x misses each row, to first order."""
    at = instance.linearise(x)
    with np.errstate(all="ignore"):
        miss = np.maximum(instance.row_lower - at.body, at.body - instance.row_upper)[rows]
        slope = abs(at.jacobian[rows] * np.maximum(instance.usual, abs(x))).max(axis=1, initial=0.0)
        return np.nan_to_num(np.where(miss <= 0, 0.0, miss / slope), nan=inf, posinf=inf)


def is_on_plateau(instance: Instance, x: Vector) -> bool:
    return bool((_misses(instance, x, stated_rows(instance)) > _FLAT).any())


def is_all_but_feasible(instance: Instance, x: Vector) -> bool:
    return bool((_misses(instance, x, instance.compiled.general.tolist()) < 1 / _FLAT).all())


def bisected_starts(instance: Instance, first: Vector, clock: Clock) -> Iterator[Vector]:
    """Points in boxes that interval arithmetic cannot rule out. Variables that the stated rows do not hold
    stay as in `first`."""
    compiled, rows, usual = instance.compiled, stated_rows(instance), instance.usual
    held = compiled.touches[rows].any(axis=0) & (instance.lower < instance.upper)
    inequalities = instance.row_lower[rows] < instance.row_upper[rows]

    # Boxes are halved on a scale that is even near 0 and logarithmic far out.
    def point(scaled: Vector) -> Vector:
        return np.clip(usual * np.sinh(scaled), instance.lower, instance.upper)

    boxes = [np.clip(np.arcsinh(np.array([instance.lower, instance.upper]) / usual), -_FURTHEST, _FURTHEST)]
    for levels_left in reversed(range(min(_LEVELS_PER_SIDE * int(held.sum()), _MOST_LEVELS))):
        ranked = []
        for box in [half for whole in boxes for half in _halves(whole, held)]:
            if _may_hold(instance, rows, point(box[0]), point(box[1])):
                middle = np.where(held, point(box.mean(axis=0)), first)
                misses = _misses(instance, middle, rows)
                ranked.append((misses.sum(), misses[inequalities].sum(), box, middle))
        if not (ranked and clock.left):
            return
        ranked.sort(key=lambda entry: entry[0])
        total, of_inequalities, _, middle = ranked[0]
        if not levels_left or (of_inequalities == 0 and total < 1):
            yield middle
        boxes = [box for _, _, box, _ in ranked[:_BEAM]]


def _halves(box: Vector, held: Vector) -> list[Vector]:
    side = int(((box[1] - box[0]) * held).argmax())
    below, above = box.copy(), box.copy()
    below[1, side] = above[0, side] = box[:, side].mean()
    return [below, above]


def _may_hold(instance: Instance, rows: list[int], lower: Vector, upper: Vector) -> bool:
    compiled, case = instance.compiled, instance.compiled.case
    if (np.ceil(lower - FEASIBLE) > np.floor(upper + FEASIBLE))[compiled.integer].any():
        return False
    ends = zip(case.variables, lower.tolist(), upper.tolist(), strict=True)
    leaves = {id(var): Interval(low, high) for var, low, high in ends}
    translate = Translator(case.model, Intervals(), leaves, case.definitions)
    for row in rows:
        try:
            reach = Interval.of(translate(compiled.rows[row].body))
        except (ArithmeticError, ValueError):
            continue
        low, high = instance.row_lower[row], instance.row_upper[row]
        if reach.high < low - FEASIBLE * abs(low) or reach.low > high + FEASIBLE * abs(high):
            return False
    return True
