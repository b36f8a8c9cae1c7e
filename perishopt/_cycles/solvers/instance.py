"""A compiled case with numbers for its parameters, and what can be said of a point in it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from formulations._search import Point, Search
from perishopt._base.arrays import Flags
from perishopt._cycles.solvers.cases import idle_value
from perishopt._cycles.solvers.compiled import BINDING as BINDING
from perishopt._cycles.solvers.compiled import FEASIBLE, CompiledCase, Vector
from perishopt._cycles.solvers.items import local_name

# A policy keeps this share of a row's size away from a threshold that its side leaves out.
OPEN_MARGIN = 2e-7
# A solver's answer is moved onto the rows that it misses by no more than this.
_NEAR = 1e-5
# The search's limits are far from any real optimum, so coming this close is running into them.
NEAR_LIMIT = 0.9
# What has grown this many times past its usual size is heading for the search's limit.
ASTRAY = 1e3
# A large coefficient of the user's may make a row or the loss seem at most this many times its size.
_MOST_DWARFED = 100.0


@dataclass(frozen=True)
class Linearisation:
    loss: float
    gradient: Vector
    body: Vector
    jacobian: Vector

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.loss) and np.isfinite(self.body).all())


@dataclass(frozen=True)
class SearchLimit:
    """An invented limit that a point has run into."""

    name: str
    upper: bool
    value: float
    # Whether the objective grows without end beyond it, rather than levelling off.
    diverges: bool
    # Whether the objective would rather turn back, so that a constraint must have pushed the point here.
    forced: bool


@dataclass(frozen=True)
class Scaling:
    """Divisors that bring the variables, the loss and the rows near 1, whatever the user's units."""

    x: Vector
    loss: float
    rows: Vector


class Instance:
    def __init__(
        self,
        compiled: CompiledCase,
        search: Search,
        eased: Mapping[str, float] | None = None,
        margins: Vector | None = None,
    ) -> None:
        """`eased` moves the bounds of the rows it names outward. Infinity leaves a row out. `margins` move
        each row's bounds inward. Without them, the threshold of a strict row is within its bounds."""
        self.compiled = compiled
        self.eased = eased or {}
        ease = np.array([self.eased.get(row.name, 0.0) for row in compiled.rows])
        self.conditions = [row for row in compiled.conditions.tolist() if not ease[row]]
        ease -= 0.0 if margins is None else margins
        self.p = np.array([param.value for param in compiled.params], dtype=float)
        bound, offset = (np.array(out).ravel() for out in compiled.bounds(self.p))
        bound[compiled.invented] = [search.limits[name][side] for name, side in compiled.limits]
        self.bound = bound
        self.row_lower = np.where(compiled.has_lower, bound - ease, -np.inf)
        self.row_upper = np.where(compiled.has_upper, bound + ease, np.inf)
        self.lower, self.upper = compiled.box(self.row_lower, self.row_upper, offset)
        facts = np.where(compiled.invented, [[-np.inf], [np.inf]], [self.row_lower, self.row_upper])
        self.true_lower, self.true_upper = compiled.box(facts[0], facts[1], offset)
        self.possible = bool(
            (self.true_lower <= self.true_upper).all()
            and compiled.constants_hold(self.row_lower, self.row_upper, offset)
        )
        self._search = search
        # The user's rows that are left out. They need not have a value.
        self.left_out = tuple(row for row in compiled.added_rows.tolist() if ease[row] == np.inf)
        # Each step of a search asks about the same point many times. Callers leave the answers unchanged.
        self._linearised: tuple[bytes, Linearisation] | None = None
        self._scaled: tuple[Linearisation, Scaling] | None = None

    def widened(self, limit: SearchLimit, factor: float) -> "Instance":
        """The same, with that limit of the search this many times further out."""
        low, high = self._search.limits[limit.name]
        limits = {limit.name: (low, high * factor) if limit.upper else (low / factor, high)}
        return Instance(self.compiled, replace(self._search, limits=self._search.limits | limits), self.eased)

    def tightened(self, margins: Vector) -> "Instance":
        return Instance(self.compiled, self._search, self.eased, margins)

    @cached_property
    def usual(self) -> Vector:
        """The usual size of each variable: the model's estimate, or else what its bounds suggest."""
        sizes = []
        for name, low, high in zip(self.compiled.names, self.lower, self.upper, strict=True):
            widest = max(abs(low), abs(high))
            size = self._search.scales.get(name) or 1.0
            sizes.append(min(size, widest) if widest > 0 else size)
        return np.array(sizes)

    def start(self, point: Point) -> Vector:
        """The point as a vector within bounds. A user's variable starts where they initialised it."""
        values = [
            point.get(var.name, idle_value(var) if var.value is None else var.value)
            for var in self.compiled.case.variables
        ]
        return np.clip(np.array(values, dtype=float), self.lower, self.upper)

    def linearise(self, x: Vector) -> Linearisation:
        x = np.ascontiguousarray(x, dtype=float)
        if self._linearised is None or self._linearised[0] != x.tobytes():
            self._linearised = x.tobytes(), self._linearise(x)
        return self._linearised[1]

    def _linearise(self, x: Vector) -> Linearisation:
        loss, gradient, body, jacobian = self.compiled.first_order(x, self.p)
        for row in self.left_out:
            if not (np.isfinite(body[row]) and np.isfinite(jacobian[row]).all()):
                body[row] = jacobian[row] = 0.0
        return Linearisation(loss, gradient, body, jacobian)

    def values(self, x: Vector) -> dict[str, float]:
        numbers = self.compiled.report(x, self.p).full().ravel() + 0.0
        return dict(zip(self.compiled.outputs, numbers.tolist(), strict=True))

    def scaling(self, x: Vector, at: Linearisation | None = None) -> Scaling:
        at = at or self.linearise(x)
        if self._scaled is None or self._scaled[0] is not at:
            self._scaled = at, self._scaling(x, at)
        return self._scaled[1]

    def _scaling(self, x: Vector, at: Linearisation) -> Scaling:
        usual = self.usual.copy()
        for row, (name, upper) in zip(
            np.flatnonzero(self.compiled.invented), self.compiled.limits, strict=True
        ):
            # In a cycle far shorter than expected, every phase is too.
            if local_name(name) == "cycle_time" and not upper and at.body[row] > 0:
                usual[self.compiled.touches[row]] *= min(1.0, 3 * at.body[row] / self._search.scales[name])
        with np.errstate(all="ignore"):
            effects, added = abs(at.gradient) * usual, self.compiled.added
            if added.any() and (own := effects[~added].max(initial=0.0)) > 0:
                # A user's variable with a huge price on it is usually tiny.
                excess = np.nan_to_num(effects / (_MOST_DWARFED * max(own, abs(at.loss))), posinf=1.0)
                usual /= np.where(added & ~self.compiled.integer, np.maximum(excess, 1.0), 1.0)
            scale = np.maximum(usual, abs(x))
            loss = _largest_finite(np.append(at.gradient * scale, at.loss)[None, :])[0]
            rows = _largest_finite(np.column_stack([at.jacobian * scale, at.body]))
            if self.compiled.case.model.declaration.cycle:
                rows = np.minimum(rows, _MOST_DWARFED * _without_cusps(x, at, scale))
            if len(theirs := self.compiled.added_rows):
                rows[theirs] = self._sizes_in_play(x, at, scale, rows[theirs])
        return Scaling(scale, float(loss), rows)

    def _sizes_in_play(self, x: Vector, at: Linearisation, scale: Vector, sizes: Vector) -> Vector:
        """The sizes of the user's rows, without a large coefficient on a whole number or on a variable of
        theirs that is near 0. A share of such a big-M would let the rest of the row be broken."""
        compiled, rows = self.compiled, self.compiled.added_rows
        slopes = np.nan_to_num(abs(at.jacobian[rows]), posinf=0.0)
        reach = np.where(compiled.integer, abs(x) * (x != x.round()), np.where(compiled.added, abs(x), scale))
        terms, at_zero = slopes * reach, x == 0
        others = terms[:, ~at_zero].max(axis=1, initial=0.0, keepdims=True)
        # One of our own variables counts at its usual size, unless it is 0 and would dwarf all that are not.
        terms[at_zero & (others > 0) & (terms > 1e6 * others)] = 0.0
        usual = np.where(slopes > 0, slopes * scale, np.inf)
        smallest = usual[:, ~compiled.integer].min(axis=1, initial=np.inf)
        smallest = np.where(smallest < np.inf, smallest, np.minimum(usual.min(axis=1, initial=np.inf), 1.0))
        # Below this, a tolerance would be lost in the rounding of the row's value.
        rounding = 1e-8 * np.nan_to_num(abs(at.body[rows]), posinf=0.0)
        in_play = np.maximum.reduce([terms.max(axis=1, initial=0.0), smallest, rounding])
        least = np.where(compiled.touches[rows].any(axis=1), 0.0, 1e-3)
        return np.maximum(np.minimum(sizes, _MOST_DWARFED * in_play), least)

    def slack(self, x: Vector, at: Linearisation) -> Vector:
        """Each row's slack as a share of its size. It is negative where the row is broken."""
        size = self.scaling(x, at).rows
        with np.errstate(all="ignore"):
            return np.minimum(at.body - self.row_lower, self.row_upper - at.body) / size

    def binding(self, x: Vector, at: Linearisation) -> Flags:
        return self.slack(x, at) <= BINDING + OPEN_MARGIN * self.compiled.strict

    def feasible(self, x: Vector, at: Linearisation) -> bool:
        return at.finite and bool((self.slack(x, at) >= -FEASIBLE).all())

    def search_limit(self, x: Vector) -> SearchLimit | None:
        compiled, at = self.compiled, self.linearise(x)
        for row, (name, upper) in zip(np.flatnonzero(compiled.invented), compiled.limits, strict=True):
            value, limit, moved = at.body[row], self.bound[row], compiled.touches[row]
            near = 1.0 if compiled.integer[moved].all() else NEAR_LIMIT
            if upper:
                # A phase that stays short while the cycle runs away is no part of the trend.
                shares = abs(at.jacobian[row] * x)
                moved = moved & ~(shares < 0.1 * shares.max())
            gain = (-1 if upper else 1) * at.gradient[moved] @ x[moved]
            reached = value >= near * limit if upper else value <= limit / near
            if reached or (upper and limit < np.inf and self._adrift(x, at, name, value)):
                # This far out, a gain that levels off has vanished. One that goes on rivals the total.
                diverges = name in compiled.outputs and at.loss < 0 and gain > -0.1 * at.loss
                forced = not upper and gain < -0.1 * abs(at.loss)
                return SearchLimit(name, bool(upper), float(value), bool(diverges), bool(forced))
        return None

    def _adrift(self, x: Vector, at: Linearisation, name: str, value: float) -> bool:
        """Whether a solver ran out of slope short of the limit, with no user's condition binding."""
        if local_name(name) != "cycle_time" or value < ASTRAY * self._search.scales[name]:
            return False
        return not (self.slack(x, at)[self.compiled.users_limits] <= BINDING).any()

    def settle(self, x: Vector, lower: Vector, upper: Vector) -> Vector:
        """Put an interior-point answer exactly on the bounds and rows that it has all but reached."""
        x = np.clip(x, lower, upper)
        at = self.linearise(x)
        size, loss = self.scaling(x, at).x, at.loss if self.feasible(x, at) else np.inf
        # A longer move to a bound has to pay for itself, or mend a row such as `lost <= 0`.
        for reach, highest_loss in ((1e-4, loss), (BINDING, np.inf), (0.0, np.inf)):
            snapped = np.where(
                x - lower <= reach * size, lower, np.where(upper - x <= reach * size, upper, x)
            )
            projected = self._project(snapped, lower, upper)
            at = self.linearise(projected)
            if at.loss <= highest_loss and self.feasible(projected, at):
                return projected
        return x

    def _project(self, x: Vector, lower: Vector, upper: Vector) -> Vector:
        general = self.compiled.general
        loose = (lower < x) & (x < upper) & ~(self.compiled.integer & (x == x.round()))
        for _ in range(2):
            at = self.linearise(x)
            slack = self.slack(x, at)[general]
            rows = general[slack <= BINDING]
            if not (len(rows) and loose.any() and at.finite) or slack.min() < -_NEAR:
                break
            scaling = self.scaling(x, at)
            slopes = at.jacobian[rows][:, loose] * scaling.x[loose] / scaling.rows[rows, None]
            lowest, highest = self.row_lower[rows], self.row_upper[rows]
            nearest = np.where(at.body[rows] - lowest < highest - at.body[rows], lowest, highest)
            misses = (nearest - at.body[rows]) / scaling.rows[rows]
            if not np.isfinite(slopes).all() or abs(misses).max() < 1e-15:
                break
            step = np.linalg.lstsq(slopes, misses, rcond=1e-9)[0]
            if abs(step).max() > 10 * _NEAR:
                break
            x = x.copy()
            x[loose] += step * scaling.x[loose]
            x = np.clip(x, lower, upper)
        return x


def _without_cusps(x: Vector, at: Linearisation, scale: Vector) -> Vector:
    """The rows' sizes, but for a slope such as that of I^β at 0. A share of that is no tolerance."""
    slopes = np.nan_to_num(abs(at.jacobian), posinf=0.0)
    gentlest = np.where(slopes > 0, slopes * scale, np.inf).min(axis=1, initial=np.inf)
    return np.fmax(np.maximum((slopes * abs(x)).max(axis=1, initial=0.0), gentlest), abs(at.body))


def _largest_finite(table: Vector) -> Vector:
    largest = np.where(np.isfinite(table), abs(table), 0.0).max(axis=1, initial=0.0)
    return np.where(largest > 0, largest, 1.0)
