"""Starts beyond the model's own: scattered ones, and ones at which every function has a value."""

from typing import Any

import casadi as ca
import numpy as np

from formulations._search import Point
from perishopt._cycles.solvers.compiled import BINDING, CompiledCase, Vector, column
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.local.ipopt import IPOPT_OPTIONS, QUIET, Ending

# Each round can only see past the innermost of nested functions.
_ROUNDS = 4
_PROMISING = 2
# A range is wide from this many times a variable's size on. A line search tries so many points within that.
_WIDE, _SCANNED = 30.0, 48
_NEWTON_STEPS, _LEAST_SCALE, _CLOSE = 12, 0.01, 1e-4
# With its barrier left standing, Ipopt ends well inside the functions' ranges and not on their edge.
_INSIDE = {"mu_target": 1e-3, "tol": 1e-4, "print_level": 0}


def scattered(instance: Instance, first: Point, attempt: int) -> Vector:
    """Repeatable points, between narrow bounds or within a factor of 10 of the usual size."""
    usual, lower, upper = instance.usual, instance.lower, instance.upper
    share = np.random.default_rng(attempt).uniform(0.03, 0.97, len(usual))
    centre = np.maximum(usual, abs(instance.start(first)))
    narrow = upper - lower <= _WIDE * centre
    with np.errstate(invalid="ignore"):
        point = np.where(narrow, lower + share * (upper - lower), centre * 10 ** (2 * share - 1))
    return np.clip(point, lower, upper)


def most_promising(instance: Instance, points: list[Point]) -> list[Vector]:
    """The few feasible points with the least loss."""
    general, found = instance.compiled.general, {}
    lower, upper = instance.row_lower[general], instance.row_upper[general]
    for start in map(instance.start, points):
        # No point meets an equation by chance, such as that which joins two phases.
        for _ in range(_NEWTON_STEPS if (lower == upper).any() else 1):
            at, scale = instance.linearise(start), np.maximum(abs(start), _LEAST_SCALE * instance.usual)
            if not at.finite:
                break
            with np.errstate(all="ignore"):
                slopes = at.jacobian[general] * (scale * (instance.lower < instance.upper))
                sizes = abs(slopes).max(axis=1, initial=0.0)
                missing = np.clip(at.body[general], lower, upper) - at.body[general]
                if not missing.any() or (abs(missing) <= _CLOSE * sizes).all():
                    found[at.loss] = start
                    break
                rows = (lower == upper) | (missing != 0)
                slopes, missing = slopes[rows] / sizes[rows, None], missing[rows] / sizes[rows]
            if not (np.isfinite(slopes).all() and np.isfinite(missing).all()):
                break
            step = np.linalg.lstsq(slopes, missing, rcond=None)[0]
            before, start = start, np.clip(start + scale * step, instance.lower, instance.upper)
            if (start == before).all():
                break
    return [found[loss] for loss in sorted(found)[:_PROMISING]]


def from_given(instance: Instance, first: Point, given: Point) -> Vector:
    """The user's values as a start. One of a variable that others define is met by moving those."""
    compiled, x = instance.compiled, instance.start(first | given)
    defined = [name for name in given if name not in compiled.names]
    moving = np.array([name not in given for name in compiled.names], dtype=bool) & ~compiled.integer
    if not (defined and moving.any()):
        return x
    terms = compiled.values[[list(compiled.outputs).index(name) for name in defined]]
    outputs = [ca.densify(terms), ca.densify(ca.jacobian(terms, compiled.x))]
    evaluate = ca.Function("defined", [compiled.x, compiled.p], outputs)
    for _ in range(_NEWTON_STEPS):
        found, slopes = (output.full() for output in evaluate(x, instance.p))
        if not (np.isfinite(found).all() and np.isfinite(slopes).all()):
            break
        scale = np.maximum(abs(x), _LEAST_SCALE * instance.usual) * moving
        step = np.linalg.lstsq(slopes * scale, [given[n] for n in defined] - found.ravel(), rcond=None)[0]
        x = np.clip(x + scale * step, instance.lower, instance.upper)
    return x


def other_basins(instance: Instance, x: Vector) -> list[Vector]:
    """Along each variable in turn: the lowest points that a rise in the loss separates from x."""
    compiled, lower, upper, found = instance.compiled, instance.lower, instance.upper, {}
    rows = compiled.general[(instance.row_lower < instance.row_upper)[compiled.general]]
    give = BINDING * instance.scaling(x).rows[rows]

    def loss(point: Vector) -> float:
        at = instance.linearise(point)
        slack = np.minimum(at.body[rows] - instance.row_lower[rows], instance.row_upper[rows] - at.body[rows])
        return at.loss if at.finite and (slack >= -give).all() else np.inf

    for index in np.flatnonzero((lower < upper) & ~compiled.integer):
        size = max(instance.usual[index], abs(x[index]))
        ends = np.clip([-_WIDE * size, _WIDE * size], lower[index], upper[index])
        # Even near 0, and logarithmic further out.
        first, last = np.arcsinh(_WIDE * ends / size)
        line = np.sinh(np.linspace(first, last, _SCANNED)) * size / _WIDE
        line = np.unique(np.append(np.clip(line, *ends), x[index]))
        points = np.where(np.arange(len(x)) == index, line[:, None], x)
        losses, here = np.array([loss(point) for point in points]), int(np.searchsorted(line, x[index]))
        padded = np.concatenate([[np.inf], losses, [np.inf]])
        for place in np.flatnonzero((losses < padded[:-2]) & (losses <= padded[2:])).tolist():
            ridge = losses[min(place, here) : max(place, here) + 1].max()
            if ridge > max(losses[place], losses[here]) + 1e-7 * abs(losses[here]):
                found[losses[place]] = points[place]
    return [found[least] for least in sorted(found)[:_PROMISING]]


class _Ranges:
    """The terms that must be positive for a case's logarithms, roots and the like to have values."""

    def __init__(self, compiled: CompiledCase) -> None:
        whole = ca.Function("whole", [compiled.x, compiled.p], [compiled.loss, compiled.body])
        needs = [need for node in ca.vertsplit(whole.instructions_sx()) for need in _needs(node)]
        terms = column([term for term, _ in needs])
        self.excludes_zero = np.array([strict for _, strict in needs], dtype=bool)
        slopes = ca.jacobian(terms, compiled.x)
        self.touches = np.array(ca.DM(slopes.sparsity(), 1)).reshape(slopes.shape) != 0
        self.at = ca.Function("ranges", [compiled.x, compiled.p], [ca.densify(terms), ca.densify(slopes)])
        self._compiled, self._rows = compiled, ca.vertcat(terms, compiled.body)
        self._solvers: dict[bytes, Any] = {}

    def solver(self, wanted: Any) -> Any:
        """Finds a point near a start that meets the wanted ones of these terms and the case's rows."""
        if wanted.tobytes() not in self._solvers:
            compiled, rows = self._compiled, self._rows[np.flatnonzero(wanted).tolist(), 0]
            z, scale, start = (ca.SX.sym(name, len(compiled.names)) for name in ("z", "scale", "start"))
            sizes = ca.SX.sym("sizes", rows.shape[0])
            nlp = {
                "x": z,
                "p": ca.vertcat(compiled.p, scale, start, sizes),
                "f": ca.sum1(ca.sqrt(1 + (z - start) ** 2)),
                "g": ca.densify(ca.substitute(rows, compiled.x, scale * z) / sizes),
            }
            options = QUIET | {"ipopt": IPOPT_OPTIONS | _INSIDE}
            self._solvers[wanted.tobytes()] = ca.nlpsol("defined", "ipopt", nlp, options)
        return self._solvers[wanted.tobytes()]


def _needs(node: Any) -> list[tuple[Any, bool]]:
    """What must be positive for this operation, and whether 0 is ruled out too."""
    if not node.nnz() or not node.n_dep():
        return []
    operation, first = node.op(), node.dep(0)
    if operation in (ca.OP_LOG, ca.OP_SQRT):
        return [(first, operation == ca.OP_LOG)]
    if operation in (ca.OP_POW, ca.OP_CONSTPOW):
        return [(first, False)]
    if operation in (ca.OP_ASIN, ca.OP_ACOS, ca.OP_ATANH):
        return [(1 - first, False), (1 + first, False)]
    if operation in (ca.OP_DIV, ca.OP_INV):
        return [(ca.fabs(node.dep(node.n_dep() - 1)), True)]
    return [(first - 1, False)] if operation == ca.OP_ACOSH else []


def defined_start(instance: Instance, x: Vector, lower: Vector, upper: Vector) -> Vector | Ending:
    """A point at which all the case's functions have values, or else how the search for one ended."""
    compiled = instance.compiled
    if "ranges" not in compiled.cache:
        compiled.cache["ranges"] = _Ranges(compiled)
    ranges: _Ranges = compiled.cache["ranges"]
    count, moves = len(ranges.excludes_zero), lower < upper
    movable = ranges.touches[:, moves].any(axis=1)
    for _ in range(_ROUNDS):
        terms = ranges.at(x, instance.p)[0].full().ravel()
        if (~movable & ((terms < 0) | ((terms == 0) & ranges.excludes_zero))).any():
            return "infeasible"
        # Off a pole, either side will do.
        on_edge = ranges.touches[movable & (terms == 0)].any(axis=0) & moves & ~compiled.integer
        room = np.minimum(instance.usual, (upper - lower) / 2) / 10
        x = x + on_edge * np.where(x + room <= upper, room, -room)
        terms, slopes = (out.full() for out in ranges.at(x, instance.p))
        at, scaling = instance.linearise(x), instance.scaling(x)
        slopes = np.vstack([slopes.reshape(count, len(x)), at.jacobian])
        values = np.concatenate([terms.ravel(), at.body])
        general = np.isin(np.arange(len(at.body)), compiled.general)
        wanted = np.concatenate([movable, general]) & np.isfinite(values) & np.isfinite(slopes).all(axis=1)
        with np.errstate(over="ignore"):
            sizes = np.maximum(abs(slopes[wanted] * scaling.x).max(axis=1, initial=0), abs(values[wanted]))
        if not np.isfinite(sizes).all():
            return "failed"
        sizes[sizes == 0] = 1.0
        solver = ranges.solver(wanted)
        answer = solver(
            x0=x / scaling.x,
            lbx=lower / scaling.x,
            ubx=upper / scaling.x,
            lbg=np.concatenate([np.zeros(count), instance.row_lower])[wanted] / sizes,
            ubg=np.concatenate([np.full(count, np.inf), instance.row_upper])[wanted] / sizes,
            p=np.concatenate([instance.p, scaling.x, x / scaling.x, sizes]),
        )
        x = np.clip(answer["x"].full().ravel() * scaling.x, lower, upper)
        if solver.stats()["return_status"] == "Infeasible_Problem_Detected":
            return "infeasible"
        if instance.linearise(x).finite:
            return x
    return "failed"
