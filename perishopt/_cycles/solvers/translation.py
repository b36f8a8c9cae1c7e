"""One walk over Pyomo expressions that rebuilds them in another algebra: CasADi, SCIP, intervals, Pyomo."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

from pyomo.core import value as value_of
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr import relational_expr as relations
from pyomo.core.expr.numvalue import native_numeric_types
from pyomo.core.expr.visitor import identify_mutable_parameters

from formulations._model import Model, Term
from perishopt._base.errors import InputError
from perishopt._cycles.solvers.cases import SWITCHES, links_before
from perishopt._cycles.solvers.items import is_item


class Algebra:
    """What differs between targets. Their values bring their own + − * / and **."""

    name = "this solver"
    # Whether parameters stay symbols, so that a condition on them cannot be settled now.
    keeps_parameters = False

    def parameter(self, param: Term) -> Any:
        return float(param.value)

    def plus(self, first: Any, second: Any) -> Any:
        return first + second

    def times(self, first: Any, second: Any) -> Any:
        return first * second

    def function(self, name: str, argument: Any) -> Any:
        raise self.unsupported(name)

    def special(self, kind: str, arguments: list[Any]) -> Any | None:
        """A recorded integral by better means than its declared sum, or None to use the sum."""
        return None

    def shared(self, value: Any) -> Any:
        """The value of a named expression, which may be used many times."""
        return value

    def extreme(self, largest: bool, first: Any, second: Any) -> Any:
        distance = self.apply("abs", first - second)
        return (first + second + (distance if largest else -distance)) / 2

    def choose(self, condition: Any, then: Any, otherwise: Any) -> Any:
        raise self.unsupported("Expr_if")

    def apply(self, name: str, argument: Any) -> Any:
        if type(argument) is float:
            return abs(argument) if name == "abs" else float(getattr(math, name)(argument))
        return self.function(name, argument)

    def unsupported(self, what: str, how: str = "") -> InputError:
        how = how or f"without {what}"
        return InputError(f"The model uses {what}, which {self.name} cannot take. Restate it {how}.")


class Floats(Algebra):
    """Plain numbers, rounded as Python would."""

    read_parameters = False

    def parameter(self, param: Term) -> float:
        self.read_parameters = True
        return float(param.value)

    def extreme(self, largest: bool, first: Any, second: Any) -> Any:
        return max(first, second) if largest else min(first, second)


class Translator:
    """Translates terms of one model. `leaves` and `definitions` are keyed by the id of a component."""

    def __init__(
        self, model: Model, algebra: Algebra, leaves: Mapping[int, Any], definitions: Mapping[int, Term]
    ) -> None:
        self._model = model
        self._algebra = algebra
        self._definitions = definitions
        self._known = dict(leaves)
        # An id is only unique while its object lives.
        self._alive: list[Term] = []

    def __call__(self, term: Term) -> Any:
        if type(term) in native_numeric_types or type(term) is bool:
            return float(term)
        key = id(term)
        if key not in self._known:
            self._known[key] = self._translate(term)
            self._alive.append(term)
        return self._known[key]

    def _translate(self, term: Term) -> Any:
        if term.is_variable_type() or type(term) in SWITCHES:
            if id(term) not in self._definitions:
                raise self._stray(term)
            for link in links_before(term, self._known):
                self(link)
            return self._algebra.shared(self(self._definitions[id(term)]))
        if term.is_named_expression_type():
            special = self._special(term)
            return self._algebra.shared(self(term.expr) if special is None else special)
        if term.is_parameter_type():
            return self._algebra.parameter(term)
        if not term.is_expression_type():
            return float(term())
        if isinstance(term, nodes.Expr_ifExpression) and not self._algebra.keeps_parameters:
            for param in identify_mutable_parameters(term.args[0]):
                self(param)
            return self(term.args[1] if value_of(term.args[0]) else term.args[2])
        if isinstance(term, nodes.ProductExpression):
            # Skipping the other factor of a zero keeps a phase of no length from dividing by zero.
            first = self(term.args[0])
            second = 0.0 if _is_zero(first) else self(term.args[1])
            return 0.0 if _is_zero(second) else self._algebra.times(first, second)
        return self._operation(term)(*[self(argument) for argument in term.args])

    def _stray(self, term: Term) -> InputError:
        if term.is_variable_type() and term.model() is not self._model:
            return InputError(
                f"{term.name} is a variable of another model. Attach that model to this one as a block."
            )
        return InputError(f"{term} is used as a number. Use a binary Var, or Expr_if, in its place.")

    def _special(self, term: Term) -> Any | None:
        kind, arguments = recorded_integral(term)
        return self._algebra.special(kind, [self(part) for part in arguments]) if arguments else None

    def _operation(self, term: Term) -> Callable[..., Any]:
        algebra = self._algebra
        match term:
            case nodes.SumExpression():
                return lambda *parts: reduce(self._add, parts, 0.0)
            case nodes.DivisionExpression():
                return lambda top, bottom: 0.0 if _is_zero(top) else top / bottom
            case nodes.PowExpression():
                return _power
            case nodes.NegationExpression():
                return lambda part: -part
            case nodes.UnaryFunctionExpression():
                return lambda part: algebra.apply(term.getname(), part)
            case nodes.MaxExpression() | nodes.MinExpression():
                largest = isinstance(term, nodes.MaxExpression)
                return lambda *parts: reduce(lambda a, b: algebra.extreme(largest, a, b), parts)
            case nodes.Expr_ifExpression():
                return algebra.choose
            case relations.InequalityExpression():
                return lambda left, right: left < right if term.strict else left <= right
            case relations.EqualityExpression():
                return lambda left, right: left == right
            case relations.NotEqualExpression():
                return lambda left, right: left != right
            case relations.RangedExpression():
                first, second = (operator.lt if strict else operator.le for strict in term.strict)
                return lambda low, middle, high: first(low, middle) * second(middle, high)
        raise algebra.unsupported(type(term).__name__)

    def _add(self, total: Any, part: Any) -> Any:
        return part if _is_zero(total) else total if _is_zero(part) else self._algebra.plus(total, part)


def recorded_integral(term: Term) -> tuple[str, list[Term]]:
    """The kind and arguments of a named term that has a closed form. Any other has no arguments."""
    m = term.parent_block()
    if not is_item(m) or term.parent_component() is not m.integrals:
        return "", []
    index = term.index()
    kind = m.declaration.integrals[index]
    count = 2 if kind in ("psi", "power") else 1 if kind.startswith("phi") else 0
    return kind, [m.integral_parts[index, i].expr for i in range(count)]


def _power(base: Any, power: Any) -> Any:
    if type(base) is float and type(power) is float:
        # Where ** would give a complex number, this raises ValueError.
        return math.pow(base, power) if base or not power else 0.0
    return 0.0 if _is_zero(base) else base**power


def _is_zero(value: Any) -> bool:
    return type(value) is float and value == 0
