"""Keeps a policy on its case's side of every condition, exactly.

Solvers work on the closure of a case, and forgive a little. So a point on a threshold is moved inside.
Where it cannot be, it belongs to another case.
"""

import operator
from dataclasses import dataclass
from math import isclose

import numpy as np
from pyomo.core import Var

from perishopt._base.arrays import Flags
from perishopt._cycles.solvers.cases import all_of, is_variable
from perishopt._cycles.solvers.compiled import FEASIBLE, Vector
from perishopt._cycles.solvers.domains import nearest_member
from perishopt._cycles.solvers.instance import OPEN_MARGIN, Instance
from perishopt._cycles.solvers.local.projection import shortest_step
from perishopt._cycles.solvers.translation import Floats, Translator

# Figures that differ by this share differ by rounding.
ROUNDING = 1e-12
# A formula is kept this share of its size inside a closed side, so that other ways to work it out agree.
# The second is for one that an equation holds on the threshold: it is within that equation's tolerance.
_CLOSED_MARGINS = (1e-8, FEASIBLE / 4)
# With less slack than this share, tolerances may be all that puts a point on an open side.
_DOUBTFUL = 10 * FEASIBLE
# A step inside may lose this share of the objective. If it loses more, it is shortened.
_MOST_LOST = 1e-6
_LONGEST_STEP = 1e-3
_HOLDS = {"<=": (operator.le, operator.lt), ">=": (operator.ge, operator.gt), "==": (operator.eq,)}


@dataclass(frozen=True)
class Inside:
    """A point that meets its case's conditions."""

    x: Vector
    # The open sides on whose thresholds the solver had ended, and the loss there.
    approached: tuple[int, ...] = ()
    limit: float | None = None
    # Conditions that leave a formula no room at all, so that it meets them only to rounding.
    rounded: tuple[int, ...] = ()


def reported_values(instance: Instance, x: Vector) -> dict[str, float]:
    """Every variable, quantity and sum of money, by name. Whole numbers are rounded, and a variable that
    all but meets a limit is put on it."""
    case, values = instance.compiled.case, instance.values(x)
    sizes = instance.scaling(x).rows if instance.conditions else None
    # Conditions come last, so that nothing moves a variable back across one.
    for index in sorted(range(len(case.rows)), key=lambda index: case.rows[index].is_condition):
        row, bound = case.rows[index], float(instance.bound[index])
        if is_variable(row.body) and row.body.name in values and not row.strict:
            close = ROUNDING * sizes[index] if sizes is not None and _is_snapped(instance, index) else 0.0
            is_exact = index in instance.compiled.direct
            if not is_exact and isclose(values[row.body.name], bound, rel_tol=ROUNDING, abs_tol=close):
                values[row.body.name] = bound
    for var in all_of(case.model, Var):
        if var.fixed and var.value is not None:
            values[var.name] = var.value
        elif not var.is_continuous():
            values[var.name] = nearest_member(var, values[var.name]) + 0.0
    return values


def _is_snapped(instance: Instance, row: int) -> bool:
    """Whether the row is a closed condition on a variable that others define."""
    stated = instance.compiled.rows[row]
    is_defined = is_variable(stated.body) and row not in instance.compiled.direct
    return stated.is_condition and is_defined and not stated.strict


def broken_conditions(instance: Instance, values: dict[str, float], named: bool = False) -> list[int]:
    """The conditions that are false of these values in floating point. Quantities are worked out from the
    variables, unless the `named` ones are to be taken as given."""
    case, outputs = instance.compiled.case, instance.compiled.outputs
    leaves = {id(term): float(values[name]) for name, term in outputs.items() if named or is_variable(term)}
    evaluate = Translator(case.model, Floats(), leaves, case.definitions)

    def holds(index: int) -> bool:
        row = case.rows[index]
        try:
            return bool(_HOLDS[row.sense][row.strict](evaluate(row.body), evaluate(row.bound)))
        except (ArithmeticError, ValueError):
            return False

    return [index for index in instance.conditions if not holds(index)]


def near_thresholds(instance: Instance, x: Vector, share: float = _DOUBTFUL) -> list[int]:
    if not instance.conditions:
        return []
    slack = instance.slack(x, instance.linearise(x))
    return [row for row in instance.conditions if not slack[row] > share]


def move_inside(instance: Instance, x: Vector) -> Inside | list[int]:
    """For a point of the case's closure. If no point of the case lies beside it: the rows at fault."""
    if not (near := near_thresholds(instance, x)):
        return Inside(x)
    compiled = instance.compiled
    moving = (instance.lower < instance.upper) & ~compiled.integer
    broken = broken_conditions(instance, reported_values(instance, x))
    movable = [row for row in near if compiled.touches[row, moving].any()]
    if stuck := [row for row in broken if row not in movable]:
        return stuck
    opened = [row for row in movable if compiled.strict[row]]
    # A variable can lie on its threshold exactly, and a formula cannot be relied on to.
    closed = [
        row
        for row in movable
        if not (compiled.strict[row] or compiled.rows[row].sense == "==")
        and (row in broken or not is_variable(compiled.rows[row].body))
    ]
    equations = [
        row
        for row in movable
        if compiled.rows[row].sense == "==" and not is_variable(compiled.rows[row].body)
    ]
    if not (opened or closed or equations or broken):
        return Inside(x)
    limit = instance.linearise(x).loss if opened else None
    for margin in (*_CLOSED_MARGINS, 0.0) if closed else (0.0,):
        wanted = dict.fromkeys(opened, OPEN_MARGIN) | dict.fromkeys(closed if margin else (), margin)
        for keep_binding in (True, False):
            moved = _with_slacks(instance, x, moving, wanted, keep_binding)
            if moved is None:
                continue
            broken = broken_conditions(instance, reported_values(instance, moved))
            slack = instance.slack(moved, instance.linearise(moved))
            # A formula with no room may come out right here, and wrong by another calculation.
            rounded = tuple(sorted({*broken, *equations, *(() if margin else closed)}))
            if not broken:
                return Inside(_nearer(instance, x, moved, opened), tuple(opened), limit, rounded)
            if not (margin or compiled.strict[broken].any()) and (slack[broken] > -ROUNDING / 10).all():
                return Inside(moved, tuple(opened), limit, rounded)
    return opened or movable


def _with_slacks(
    instance: Instance, x: Vector, moving: Flags, wanted: dict[int, float], keep_binding: bool
) -> Vector | None:
    """The nearest feasible point at which these rows have this slack."""
    if not wanted:
        return x
    compiled, at, scaling = instance.compiled, instance.linearise(x), instance.scaling(x)
    with np.errstate(invalid="ignore"):
        least, most = ((side - at.body) / scaling.rows for side in (instance.row_lower, instance.row_upper))
    margins = np.zeros(len(least))
    margins[list(wanted)] = list(wanted.values())
    # A variable with less room than that takes half of what it has.
    for row, index in compiled.direct.items():
        margins[row] = min(margins[row], (instance.upper - instance.lower)[index] / scaling.rows[row] / 2)
    others = margins == 0
    kept = others & instance.binding(x, at) & keep_binding
    # Only the smallest margin may be taken from the other rows' tolerance.
    give = FEASIBLE / 2 if margins.max() < FEASIBLE and not compiled.strict[list(wanted)].any() else 1e-15
    least = np.where(kept, -give, np.where(others, np.minimum(least, 0) - give, least + margins))
    most = np.where(kept, give, np.where(others, np.maximum(most, 0) + give, most - margins))
    slopes = np.nan_to_num(at.jacobian * scaling.x / scaling.rows[:, None], posinf=1e9, neginf=-1e9)
    rows = compiled.touches[:, moving].any(axis=1)
    step = shortest_step(slopes[rows][:, moving], least[rows], most[rows])
    if step is None or abs(step).max() > _LONGEST_STEP:
        return None
    moved = x.copy()
    moved[moving] += np.where(abs(step) > 1e-6 * abs(step).max(), step, 0.0) * scaling.x[moving]
    moved = np.clip(moved, instance.lower, instance.upper)
    after = instance.linearise(moved)
    has_slack = (instance.slack(moved, after)[~others] >= margins[~others] / 2).all()
    return moved if has_slack and instance.feasible(moved, after) else None


def _nearer(instance: Instance, edge: Vector, inside: Vector, opened: list[int]) -> Vector:
    """Where the objective is steep, as a square root is at 0, even a short step inside loses too much."""
    limit = instance.linearise(edge).loss
    formulas = [row for row in opened if row not in instance.compiled.direct]
    while opened and instance.linearise(inside).loss - limit > _MOST_LOST * abs(limit):
        nearer = edge + (inside - edge) / 10
        at = instance.linearise(nearer)
        is_inside = instance.feasible(nearer, at) and (instance.slack(nearer, at)[formulas] > FEASIBLE).all()
        is_moving = (abs(nearer - edge) > 100 * ROUNDING * abs(edge) + 1e-100).any()
        if not (is_inside and is_moving) or broken_conditions(instance, reported_values(instance, nearer)):
            break
        inside = nearer
    return inside
