"""The last guard: the user's own Pyomo model, evaluated by Pyomo's own operations at the answer.

It shares nothing with the splitting and the translation, so it catches whatever they might drop.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from pyomo.core import Block, Constraint, LogicalConstraint, SOSConstraint, Var, value
from pyomo.core.expr.numeric_expr import Expr_ifExpression, ProductExpression
from pyomo.core.expr.numvalue import native_types
from pyomo.core.expr.relational_expr import InequalityExpression, RelationalExpression
from pyomo.core.expr.visitor import identify_variables
from pyomo.gdp import Disjunct, Disjunction

from formulations._model import Term
from formulations._stated.converting import Writer
from formulations._stated.cycle import CHOICES
from perishopt._cycles.solvers.cases import ARITHMETIC_NODES, active_in, objective_of, spelt
from perishopt._cycles.solvers.domains import is_member
from perishopt._cycles.solvers.items import Items
from perishopt._cycles.solvers.symbolic import Symbolic
from perishopt._cycles.solvers.translation import recorded_integral

# A constraint holds if moving its continuous variables by this share of their values would mend it, or if
# it is out by no more than this. Whole numbers and zeros cannot move, so their coefficients hide nothing.
_TOLERANCE = 1e-6
# A member of an SOS counts as 0 below this.
_ZERO = 1e-8
# Beyond this exponent the declared sums are no longer the integrals that they stand for.
_SUMS_REACH = 30.0

# The value of each Var and BooleanVar, by its id.
Point = Mapping[int, float]


class _Evaluator:
    """As Pyomo's `value`, but it leaves the model alone, works out each named term once, and gives NaN for
    what is undefined."""

    def __init__(self, point: Point, conditions: "_Evaluator | None" = None, rounding: float = 0.0) -> None:
        self._known: dict[int, Any] = dict(point)
        self._conditions, self._rounding = conditions or self, rounding

    def __call__(self, term: Term) -> Any:
        if type(term) in native_types:
            return term
        if type(term) in ARITHMETIC_NODES:
            return _applied(term, [self(part) for part in term.args])
        if id(term) in self._known:
            return self._known[id(term)]
        if not term.is_expression_type():
            return value(term)
        if term.is_named_expression_type():
            self._known[id(term)] = self._named(term)
            return self._known[id(term)]
        if isinstance(term, RelationalExpression) and self._conditions is not self:
            return self._conditions(term)
        if isinstance(term, Expr_ifExpression):
            return self(term.args[1] if self(term.args[0]) else term.args[2])
        parts = [self(part) for part in term.args]
        if isinstance(term, RelationalExpression):
            parts = [parts[1] if abs(part - parts[1]) <= self._rounding else part for part in parts]
        return _applied(term, parts)

    def _named(self, term: Term) -> Any:
        kind, parts = recorded_integral(term)
        arguments = [self(part) for part in parts]
        if kind != "power" and sum(map(abs, arguments)) > _SUMS_REACH:
            return Symbolic().special(kind, arguments)
        return self(term.expr)


def _applied(term: Term, parts: list[Any]) -> Any:
    if 0 in parts and isinstance(term, ProductExpression):
        return 0.0
    try:
        result = term._apply_operation(parts)
    except (ArithmeticError, ValueError):
        return math.nan
    return math.nan if type(result) is complex else result


def violations(
    items: Items, point: Point, objective: float, eased: Mapping[str, float], rounding: float = 0.0
) -> list[str]:
    """A sentence for all that does not hold. `eased` is how far the constraints it names may give way.

    Conditions are taken exactly as written. Only where one asks two formulas to be equal, which floating
    point cannot promise, may their `rounding` be forgiven.
    """
    check = _Check(items, point, eased, rounding)
    found = [*check.within(items.model), *check.written_conditions()]
    goal = objective_of(items.model)
    if check.is_out(goal.expr, objective, objective, 1e-9 * abs(objective)):
        found.append(f"{goal.name} is {check.at(goal.expr):.9g} in the model, not {objective:.9g}.")
    return found


class _Check:
    def __init__(self, items: Items, point: Point, eased: Mapping[str, float], rounding: float) -> None:
        self._items, self._point, self._eased = items, point, eased
        self.at = _Evaluator(point, rounding=rounding)

    def written_conditions(self) -> Iterator[str]:
        """A model file's Expr_if, against the disjunctions that have taken their place."""
        for item in self._items.all:
            cycle = item.declaration.cycle
            for index, formula in enumerate(cycle.choices if cycle else ()):
                written = Writer(item.block)(formula)
                right, found = self.at(written), self.at(item.block.component(CHOICES)[index])
                if abs(right - found) > _TOLERANCE * max(abs(right), 1.0):
                    yield f"{spelt(written)} is {right:.9g} as written, not {found:.9g}."

    def within(self, block: Any) -> Iterator[str]:
        at = self.at
        for var in active_in(block, Var):
            yield from self._variable(var)
        for row in active_in(block, Constraint):
            low, body, high = row.to_bounded_expression()
            if comparison := self._items.comparisons.get(row.name):
                left, sense, right = comparison
                if not at(InequalityExpression((left, right), sense == "<")):
                    yield f"{spelt(left)} {sense} {spelt(right)} is false."
            elif self.is_out(body, at(low), at(high), self._eased.get(row.name, 0.0)):
                yield f"{row.name} is out by {_excess(at(body), at(low), at(high)):.6g}."
        for rule in active_in(block, LogicalConstraint):
            if not at(rule.expr):
                yield f"{rule.name} is false."
        for sos in active_in(block, SOSConstraint):
            members = sorted(sos.get_items(), key=lambda member: member[1])
            places = [place for place, (var, _) in enumerate(members) if abs(at(var)) > _ZERO]
            if places and places[-1] - places[0] >= sos.level:
                yield f"{sos.name} has too many members that are not 0."
        for choice in active_in(block, Disjunction):
            count = sum(bool(at(disjunct.indicator_var)) for disjunct in choice.disjuncts)
            if count == 0 or (choice.xor and count > 1):
                yield f"{count} disjuncts of {choice.name} hold."
        for disjunct in block.component_data_objects(Disjunct, active=True, descend_into=Block):
            if at(disjunct.indicator_var):
                yield from self.within(disjunct)

    def _variable(self, var: Term) -> Iterator[str]:
        found, (low, high) = self.at(var), map(self.at, self._items.stated_bounds(var))
        ease = max(self._eased.get(f"{var.name}.{side}", 0.0) for side in ("lower", "upper"))
        if var.fixed and found != var.value:
            yield f"{var.name} is {found:.9g}, but is fixed at {var.value:.9g}."
        elif self.is_out(var, low, high, ease) or not (var.is_continuous() or is_member(var, found)):
            yield f"{var.name} is {found:.9g}, which is outside its bounds or its domain."

    def is_out(self, body: Term, low: float | None, high: float | None, ease: float) -> bool:
        found = self.at(body)
        left = _excess(found, low, high) - ease - _TOLERANCE
        if math.isnan(left):
            return True
        for var in identify_variables(body, include_fixed=False) if left > 0 else ():
            if var.is_continuous() and (given := self._point.get(id(var))):
                # Conditions stay as they were, since a jump is no slope.
                moved = _Evaluator({**self._point, id(var): given * (1 + _TOLERANCE)}, self.at)(body)
                left -= abs(moved - found) if math.isfinite(moved) else 0.0
                if left <= 0:
                    break
        return left > 0


def _excess(found: float, low: float | None, high: float | None) -> float:
    if math.isnan(found):
        return found
    return max(-math.inf if low is None else low - found, -math.inf if high is None else found - high)
