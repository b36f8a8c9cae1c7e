"""Looks for poles, near which the objective improves without end.

A local solver sees nothing of a narrow pole, and SCIP stops short of one. So each divisor, and each argument
of a logarithm, is driven toward 0 through feasible points, and the loss is watched on the way.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from math import inf, isfinite, log10

import casadi as ca
import numpy as np
from pyomo.core import cos, is_potentially_variable, value
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import native_types

from formulations._model import CHAIN, Term
from perishopt._cycles.solvers.cases import SWITCHES, is_variable, spelt
from perishopt._cycles.solvers.compiled import FEASIBLE, CompiledCase, Vector, column
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.intervals import Interval, Intervals
from perishopt._cycles.solvers.local.projection import newton_step
from perishopt._cycles.solvers.local.thresholds import Inside, move_inside
from perishopt._cycles.solvers.symbolic import Symbolic
from perishopt._cycles.solvers.translation import Translator, recorded_integral

# The decades by which a term is shrunk in turn. Steps of one decade follow if the loss is still falling.
_FIRST_DECADES, _SURE_DECADE, _LAST_DECADE = (1, 3, 7, 8), 11, 24
_NEWTON_STEPS = 25
# A path ends where a decade takes a step of less than this share, beyond which rounding takes over.
_SHORTEST_STEP = 1e-11
# The loss diverges if so many last decades each gain at least this share of what the one before did.
_TAIL, _UNDIMINISHED = 4, 0.98
# A divisor that stays above this share of its largest value makes no peak that a search would miss.
_NARROW = 1e-2


@dataclass(frozen=True)
class Pole:
    """`x` is a feasible point on the way to where `term` is 0."""

    term: str
    x: Vector


class _Singular:
    """A term at whose zero the model may have no value."""

    def __init__(self, compiled: CompiledCase, term: Term) -> None:
        case, algebra = compiled.case, Symbolic()
        leaves = {id(var): compiled.x[index] for index, var in enumerate(case.variables)}
        symbol = ca.SX(Translator(case.model, algebra, leaves, case.definitions)(term))
        self._params = algebra.params
        outputs = [ca.densify(ca.vertcat(symbol, ca.gradient(symbol, compiled.x)))]
        self._function = ca.Function("singular", [compiled.x, column(algebra.symbols)], outputs)

    def at(self, x: Vector) -> tuple[float, Vector]:
        found = self._function(x, [param.value for param in self._params]).full().ravel()
        return float(found[0]), found[1:]


class PoleSearch:
    """Within one case. `peak` is the best feasible point that it passed, which may be on a finite peak."""

    def __init__(self, instance: Instance) -> None:
        self._instance, compiled = instance, instance.compiled
        self._moving = (instance.true_lower < instance.true_upper) & ~compiled.integer
        # The search's limits are no facts. But what they keep above 0, such as a cycle, is never below it.
        self._positive = compiled.invented & (instance.row_lower > 0)
        self.peak: Vector | None = None
        self.peak_loss = inf

    def find(self, starts: Callable[[], list[Vector]]) -> Pole | None:
        instance, cache = self._instance, self._instance.compiled.cache
        if "singular terms" not in cache:
            cache["singular terms"] = _singular_terms(instance.compiled)
        for term, reach in self._ranges(cache["singular terms"] if self._moving.any() else []):
            can_vanish = reach.low <= 0 <= reach.high
            is_narrow = not is_variable(term) and abs(reach).low < _NARROW * reach.size
            if reach.low == reach.high or not (can_vanish or is_narrow):
                continue
            if (key := ("singular", id(term))) not in cache:
                cache[key] = _Singular(instance.compiled, term)
            signs = [sign for sign, end in ((1, reach.high), (-1, -reach.low)) if end > 0]
            for start, sign in product(starts(), signs):
                if (x := self._diverging(cache[key], start, sign)) is not None and can_vanish:
                    return Pole(spelt(term), x)
        return None

    def _ranges(self, terms: list[Term]) -> Iterator[tuple[Term, Interval]]:
        instance, case = self._instance, self._instance.compiled.case
        ends = zip(case.variables, instance.true_lower.tolist(), instance.true_upper.tolist(), strict=True)
        leaves = {id(var): Interval(low, high) for var, low, high in ends}
        for row in np.flatnonzero(self._positive):
            key = id(instance.compiled.rows[row].body)
            leaves[key] = leaves.get(key, Interval(-inf, inf)) & Interval(0.0, inf)
        translate = Translator(case.model, Intervals(), leaves, case.definitions)
        for term in terms:
            try:
                yield term, Interval.of(translate(term))
            # Only a branch that this case does not take can have no value anywhere.
            except (ArithmeticError, ValueError):
                continue

    def _diverging(self, term: _Singular, x: Vector, sign: int) -> Vector | None:
        """A point early on the path from x toward the term's zero, if the loss falls without end along it."""
        instance, size = self._instance, abs(term.at(x)[0])
        # A whole number at which a function has no value is no policy, and no way toward a pole.
        if instance.linearise(x).loss == -inf:
            return None
        path: list[tuple[float, float, Vector]] = []
        for decade in (
            (*_FIRST_DECADES, *range(_FIRST_DECADES[-1] + 1, _LAST_DECADE)) if 0 < size < inf else ()
        ):
            if (moved := self._reach(term, x, sign * size, 10.0**-decade)) is None:
                if not path and decade in _FIRST_DECADES[:2]:
                    continue
                # Rounding stops a path only when the term is all but gone. Anything else is a limit.
                if decade <= _SURE_DECADE:
                    return None
                break
            step, x = abs((moved - x) / instance.scaling(moved).x).max(), moved
            path.append((log10(abs(term.at(x)[0])), instance.linearise(x).loss, x))
            if decade >= _FIRST_DECADES[-1] and len(path) > 1:
                if not (path[-1][1] < path[-2][1] or path[-1][1] == -inf):
                    return None
                if step < _SHORTEST_STEP and decade >= _SURE_DECADE:
                    break
        if len(path) <= _TAIL or not _diverges(path[-_TAIL - 1 :]):
            return None
        early = path[1][2] if isfinite(path[1][1]) else path[0][2]
        return early if not instance.conditions or isinstance(move_inside(instance, early), Inside) else None

    def _reach(self, term: _Singular, x: Vector, size: float, share: float) -> Vector | None:
        """A feasible point at which the term is this share of `size`, by Newton's method."""
        # A fixed tolerance would let a path end on the far side of a constraint.
        target, tolerance = share * size, min(max(1e-4 * share, 1e-13), FEASIBLE)
        instance, facts = self._instance, ~self._instance.compiled.invented
        for _ in range(_NEWTON_STEPS):
            (found, slopes), at = term.at(x), instance.linearise(x)
            if (at.body[self._positive] <= 0).any():
                break
            if (instance.slack(x, at)[facts] >= -tolerance).all():
                if -inf < at.loss < self.peak_loss and instance.feasible(x, at):
                    self.peak, self.peak_loss = x, at.loss
                if abs(found - target) <= 0.02 * abs(target):
                    return x
            moved = newton_step(instance, x, self._moving, facts, slopes[None, :], np.array([target - found]))
            if moved is None or (moved == x).all():
                break
            x = moved
        return None


def _diverges(tail: list[tuple[float, float, Vector]]) -> bool:
    """A logarithm gains the same with each decade, and a power more by a steady factor. Toward a finite
    limit the gains die away, and where terms cancel they are erratic."""
    if tail[-1][1] == -inf:
        return True
    gains = np.array([(a[1] - b[1]) / (a[0] - b[0]) for a, b in pairwise(tail)])
    if not (gains > 1e-12 * abs(tail[0][1])).all():
        return False
    ratios = gains[1:] / gains[:-1]
    return bool(ratios.min() >= _UNDIMINISHED and ratios.max() <= 1.5 * ratios.min())


def _singular_terms(compiled: CompiledCase) -> list[Term]:
    """Those of the objective and the constraints. Sums that stand for integrals are passed over."""
    case, seen, found = compiled.case, set[int](), dict[int, Term]()
    pending = [case.loss, *(row.body for row in case.rows)]
    for item in compiled.items.all:
        if cycle := item.declaration.cycle:
            from formulations._stated.converting import Writer
            from formulations._stated.formulas import moves
            from formulations._stated.formulas import nodes as parts_of

            laws = [stock.rate for phase in cycle.phases.values() for stock in phase.stocks.values()]
            laws += [result.formula for result in cycle.results.values() if result.kind == "integral"]
            steady = [node for law in laws for node in parts_of(law) if node.parts and not moves(node)]
            pending += map(Writer(item.block), steady)
            seen |= {id(item.block.component(name)) for name in cycle.results}
    # The list grows as it is read. It also keeps each term alive, and so its id unique.
    for term in pending:
        if type(term) in native_types or id(term) in seen or not term.is_potentially_variable():
            continue
        seen.add(id(term))
        if term.is_variable_type() or type(term) in SWITCHES:
            is_stage = term.is_variable_type() and term.parent_component().doc == CHAIN
            pending.append(0 if is_stage else case.definitions.get(id(term), 0))
        elif not (term.is_named_expression_type() and recorded_integral(term)[0]):
            found |= {id(zero): zero for part in _critical(term) for zero in _factors(part)}
            pending += term.args
    return list(found.values())


def _critical(term: Term) -> list[Term]:
    if isinstance(term, nodes.DivisionExpression):
        return [term.args[1]]
    if isinstance(term, nodes.PowExpression):
        base, power = term.args
        is_positive = type(power) in native_types and power >= 0
        return [] if is_positive else [base]
    name = term.getname() if isinstance(term, nodes.UnaryFunctionExpression) else ""
    if name in ("log", "log10"):
        return [term.args[0]]
    return [cos(term.args[0])] if name == "tan" else [1 - term.args[0] ** 2] if name == "atanh" else []


def _factors(term: Term) -> list[Term]:
    """Simpler terms, of which one is 0 wherever this is."""
    if not is_potentially_variable(term):
        return []
    if isinstance(term, nodes.ProductExpression):
        return [factor for part in term.args for factor in _factors(part)]
    is_root = isinstance(term, nodes.UnaryFunctionExpression) and term.getname() in ("abs", "sqrt")
    is_power = isinstance(term, nodes.PowExpression) and not is_potentially_variable(term.args[1])
    if is_root or (is_power and value(term.args[1]) > 0) or isinstance(term, nodes.DivisionExpression):
        return _factors(term.args[0])
    return [term]
