"""The least loss in each of many boxes, from planes under a case's loss and around its rows."""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from pyomo.core.expr.numeric_expr import DivisionExpression

from formulations._model import Term
from perishopt._base.arrays import Array
from perishopt._cycles.solvers.cases import objective_of, sign_of
from perishopt._cycles.solvers.compiled import FEASIBLE
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.intervals import INF, Interval, Intervals
from perishopt._cycles.solvers.items import Item, local_name
from perishopt._cycles.solvers.proof.affine import Affine, weighted_sum
from perishopt._cycles.solvers.proof.enclosure import Box
from perishopt._cycles.solvers.proof.recording import Recorder, Sum
from perishopt._cycles.solvers.translation import Translator

_SWEEPS = 2
MOST_SIDES = 8


@dataclass(frozen=True)
class _Row:
    term: Sum
    allowed: Interval
    # The usual size of its terms, by a share of which a policy may break it.
    size: float = 0.0
    # Whether the term stands for a whole-number variable.
    whole: bool = False


@dataclass(frozen=True)
class Bounded:
    """The last axis runs over the boxes."""

    least_loss: Array
    # How far the planes behind that bound may be from the truth.
    error: Array
    # The part of each box outside which no policy reaches the cutoff.
    lower: Array
    upper: Array


class Relaxation:
    """Its boxes span the real decisions alone. A variable that only counts something, as `packs` does the
    lot, is worked out from the others."""

    def __init__(self, instance: Instance, box: Box, cutoff: float = INF) -> None:
        compiled, case = instance.compiled, instance.compiled.case
        ranges = [box[name] for name in compiled.names]
        rows = [row for row in compiled.general.tolist() if not compiled.invented[row]]
        self._instance = instance
        self._counted = counted = _counted(instance, rows, ranges)
        self.places = [i for i, reach in enumerate(ranges) if reach.low < reach.high and i not in counted]
        self.lower = np.array([ranges[i].low for i in self.places])
        self.upper = np.array([ranges[i].high for i in self.places])
        self.whole = compiled.integer[self.places]

        recorder = Recorder(len(self.places))
        values = {i: 0.0 if i in counted else float(reach.low) for i, reach in enumerate(ranges)}
        self._rest = np.array(list(values.values()))
        leaves = values | dict(zip(self.places, recorder.variables, strict=True))
        translate = Translator(
            case.model,
            recorder,
            {id(case.variables[i]): leaf for i, leaf in leaves.items()},
            case.definitions,
        )
        sizes = instance.scaling(instance.start({})).rows
        found = {
            row: _Row(
                translate(compiled.rows[row].body),
                Interval(instance.row_lower[row], instance.row_upper[row]),
                sizes[row],
            )
            for row in rows
        }
        for place, (row, slope) in counted.items():
            term: Any = (found[row].term + -float(instance.bound[row])) * (-1 / slope)
            found[row] = _Row(term, ranges[place], sizes[row] / abs(slope), whole=True)
        cycles = compiled.items.cycle_times
        limits = [*found.values(), *(_Row(translate(c), box[c.name]) for c in cycles if c.name in box)]
        if cutoff < INF and (fraction := as_fraction(instance, box)):
            # Multiplied out, the test against the cutoff has a value even where a cycle has no length.
            limits.append(_Row(translate(fraction[0] - cutoff * fraction[1]), Interval(-INF, 0.0)))
        self._rows = [row for row in limits if isinstance(row.term, Sum)]
        loss = translate(case.loss)
        finite = np.isfinite(self.upper - self.lower).all()
        if not (isinstance(loss, Sum) and finite and len(self.places) <= MOST_SIDES):
            raise ValueError("There is no finite box of a few sides to divide.")
        self._play = recorder.player([loss, *(row.term for row in self._rows)])

    def point(self, decisions: Array) -> Array:
        """All the case's variables."""
        instance, x = self._instance, self._rest.copy()
        x[self.places] = decisions
        body = instance.linearise(x).body
        for place, (row, slope) in self._counted.items():
            x[place] = np.nan_to_num((instance.bound[row] - body[row]) / slope)
        return np.clip(x, instance.lower, instance.upper)

    @np.errstate(all="ignore")
    def bound(self, lower: Array, upper: Array, cutoff: float) -> Bounded:
        loss, *terms = self._play(lower, upper)
        # Each of these is at most 0 wherever a policy is.
        limits = [side for row, term in zip(self._rows, terms, strict=True) for side in _sides(row, term)]
        below = _with_multipliers(loss, limits)
        least = np.nan_to_num(below.centre - below.radius, nan=-INF, posinf=-INF, neginf=-INF)
        low, high = np.full(lower.shape, -1.0), np.full(lower.shape, 1.0)
        for limit in (*limits, weighted_sum(-cutoff, [(1.0, below)])):
            room = limit.radius - limit.centre
            least[room < 0] = INF
            reach = np.nan_to_num(room / abs(limit.slopes), nan=2.0)
            high = np.where(limit.slopes > 0, np.minimum(high, reach - 1), high)
            low = np.where(limit.slopes < 0, np.maximum(low, 1 - reach), low)
        half = (upper - lower) / 2
        lower, upper = self.rounded(lower + (low + 1) * half, upper - (1 - high) * half)
        least[(lower > upper).any(axis=0)] = INF
        return Bounded(least, below.error, lower, upper)

    def rounded(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        whole = self.whole[:, None]
        return np.where(whole, np.ceil(lower - 1e-6), lower), np.where(whole, np.floor(upper + 1e-6), upper)


def _counted(instance: Instance, rows: list[int], ranges: list[Interval]) -> dict[int, tuple[int, float]]:
    """The whole numbers that appear only as a fixed multiple in one equation: that row, and the multiple."""
    compiled, found = instance.compiled, dict[int, tuple[int, float]]()
    cycles = [place for place, name in enumerate(compiled.outputs) if local_name(name) == "cycle_time"]
    bounded = ca.vertcat(compiled.loss, compiled.values[cycles])
    for place in np.flatnonzero(compiled.integer).tolist():
        touching = [row for row in rows if compiled.touches[row, place]]
        if len(touching) != 1 or ranges[place].low == ranges[place].high:
            continue
        row = touching[0]
        slope, is_equation = compiled.jacobian[row, place], instance.row_lower[row] == instance.row_upper[row]
        elsewhere = ca.depends_on(bounded, compiled.x[place]) or ca.depends_on(slope, compiled.x)
        if is_equation and not elsewhere and all(row != taken for taken, _ in found.values()):
            found[place] = row, float(ca.Function("slope", [compiled.p], [slope])(instance.p))
    return found


def _sides(row: _Row, term: Affine) -> list[Affine]:
    """A row that cannot be bounded in a box says nothing there."""
    known = np.isfinite(term.centre + term.radius)
    term = Affine(*(np.where(known, part, 0.0) for part in (term.centre, term.slopes, term.error)))
    error = term.error + FEASIBLE * (abs(term.centre) + term.radius + row.size)
    low, high = np.full_like(error, row.allowed.low), np.full_like(error, row.allowed.high)
    if row.whole:
        reach = term.radius - term.error + error
        low = np.maximum(low, np.ceil(term.centre - reach))
        high = np.minimum(high, np.floor(term.centre + reach))
    return [
        Affine(np.where(known, sign * (term.centre - end), -1.0), sign * term.slopes, error)
        for sign, end, stated in ((1, high, row.allowed.high), (-1, low, row.allowed.low))
        if row.whole or abs(stated) < INF
    ]


def _with_multipliers(loss: Affine, limits: list[Affine]) -> Affine:
    """The loss plus a multiple of each limit, which no policy's loss is below whatever the multiples are, as
    long as none is negative. Each in turn is set to what gives the highest bound."""
    if not limits:
        return loss
    multipliers, slopes = _first_multipliers(loss, limits), loss.slopes
    for multiplier, limit in zip(multipliers, limits, strict=True):
        slopes = slopes + multiplier * limit.slopes
    boxes = np.arange(len(loss.centre))
    for _ in range(_SWEEPS):
        for number, limit in enumerate(limits):
            without = slopes - multipliers[number] * limit.slopes
            # The best multiple is 0, or one that levels the plane along a side.
            levelling = np.nan_to_num(-without / limit.slopes, posinf=0.0, neginf=0.0).clip(0.0, None)
            tried = np.vstack([np.zeros_like(loss.centre), levelling])
            gains = tried * (limit.centre - limit.error) - abs(without + tried[:, None] * limit.slopes).sum(
                axis=1
            )
            multipliers[number] = tried[gains.argmax(axis=0), boxes]
            slopes = without + multipliers[number] * limit.slopes
    pairs = list(zip(multipliers, limits, strict=True))
    return Affine(
        loss.centre + sum(multiplier * limit.centre for multiplier, limit in pairs),
        loss.slopes + sum(multiplier * limit.slopes for multiplier, limit in pairs),
        loss.error + sum(multiplier * limit.error for multiplier, limit in pairs),
    )


def _first_multipliers(loss: Affine, limits: list[Affine]) -> Array:
    """By least squares on the limits that cut through a box. One at a time, two equations would stall."""
    normals = np.array([limit.slopes * (limit.centre + limit.radius > 0) for limit in limits])
    sizes = np.sqrt((normals**2).sum(axis=1)) + 1e-300
    normals = np.nan_to_num(normals / sizes[:, None])
    system = np.einsum("aib,cib->bac", normals, normals) + 1e-6 * np.eye(len(limits))
    pull = np.nan_to_num(-np.einsum("aib,ib->ba", normals, loss.slopes), posinf=0.0, neginf=0.0)
    # The two sides of an equation share its multiplier, with opposite signs.
    return np.nan_to_num(2 * np.linalg.solve(system, pull[..., None])[..., 0].T / sizes, posinf=0.0).clip(
        0.0, None
    )


def as_fraction(instance: Instance, box: Box) -> tuple[Term, Term] | None:
    """A model file's loss, as the money of a cycle and the length, never negative, that it is divided by."""
    case, item = instance.compiled.case, instance.compiled.items.all[0]
    if not item.declaration.cycle or objective_of(case.model).expr is not item.total:
        return None
    parts = [(sign, item.block.component(name).expr) for name, sign in item.declaration.money.items()]
    parts = [(sign, part) for sign, part in parts if not (isinstance(part, int | float) and part == 0)]
    if not parts or not all(isinstance(part, DivisionExpression) for _, part in parts):
        return None
    length, leaves = parts[0][1].args[1], {id(var): box[var.name] for var in case.variables}
    if any(part.args[1] is not length for _, part in parts) or not _adds_up(item):
        return None
    if Interval.of(Translator(case.model, Intervals(), leaves, case.definitions)(length)).low < 0:
        return None
    return sign_of(case.model) * sum(sign * part.args[0] for sign, part in parts), length


def _adds_up(item: Item) -> bool:
    """Whether the total is still the sum of the money, which an extension may have changed."""
    money = item.declaration.money
    stated = sum(sign * item.block.component(name) for name, sign in money.items())
    return _outline(item.total.expr) == _outline(stated)


def _outline(term: Term) -> object:
    if isinstance(term, int | float):
        return term
    is_leaf = term.is_component_type() or not term.is_expression_type()
    return id(term) if is_leaf else (type(term), *map(_outline, term.args))
