"""Formulas from Pyomo's expressions, back to them, and as Python functions."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from numbers import Real
from typing import Any

from pyomo.core import Expr_if, Expression, expr
from pyomo.core.expr import logical_expr, numeric_expr, relational_expr

from formulations._model import Model, Term
from formulations._stated.formulas import ARITHMETIC, Formula, Node, holds, moves
from formulations._stated.mistakes import STRAY, MistakeError
from formulations._stated.placeholders import Placeholder

_OPERATORS = (
    (numeric_expr.ProductExpression, "*"),
    (numeric_expr.DivisionExpression, "/"),
    (numeric_expr.PowExpression, "**"),
    (numeric_expr.NegationExpression, "neg"),
)
_COMPARISONS = {"<=": operator.le, "<": operator.lt, "==": operator.eq}


def read(m: Model, term: Term, stand_ins: Mapping[int, Node] | None = None) -> Formula:
    """`stand_ins` are the time and the stocks, by the ids of the variables that a rate was called with."""
    known: dict[int, Formula] = dict(stand_ins or {})

    def formula(term: Term) -> Formula:
        if isinstance(term, Real):
            return float(term)
        if id(term) not in known:
            known[id(term)] = _converted(m, term, formula)
        return known[id(term)]

    return formula(number_or_term(term))


def number_or_term(given: Any, what: str = "This") -> Term:
    is_term = hasattr(given, "is_numeric_type") and given.is_numeric_type()
    if is_term or (isinstance(given, Real) and not isinstance(given, bool) and math.isfinite(given)):
        return given
    remedy = "Give a finite number, or a formula of parameters and decisions."
    if given is None:
        remedy = "A function needs a return, and a parameter that is left out has no value."
    elif isinstance(given, dict):
        remedy = f'If it is of a phase with several stocks, pick one, as in ["{next(iter(given), "")}"].'
    elif type(given).__name__ == "Position":
        given.refuse()
    elif type(given).__name__ == "Phase":
        remedy = "Take the phase's opening, closing, area or integral(...)."
    shown = "None" if given is None else given if isinstance(given, Real) else f"a {type(given).__name__}"
    raise MistakeError(f"{what} is {shown}, where a number is needed. {remedy}")


def _converted(m: Model, term: Term, formula: Callable[[Term], Formula]) -> Formula:
    if isinstance(term, Placeholder):
        return Node("result", name=term.named().name)
    if term.is_named_expression_type():
        if term.name in m.declaration.cycle.results:
            return Node("result", name=term.name)
        inner = formula(number_or_term(term.expr, term.name))
        return inner if moves(inner) or term.model() is not m else Node("named", (inner,), term.name)
    if not term.is_expression_type():
        if term.is_constant():
            return float(term())
        if term.model() is not m:
            raise MistakeError(STRAY)
        return Node("var" if term.is_variable_type() else "param", name=term.name)
    if isinstance(term, numeric_expr.Expr_ifExpression):
        return _branched(term.args[0], formula(term.args[1]), formula(term.args[2]), formula)
    parts = tuple(map(formula, term.args))
    if isinstance(term, numeric_expr.SumExpression | numeric_expr.NPV_SumExpression):
        return reduce(operator.add, parts, 0.0)
    for kind, sign in _OPERATORS:
        if isinstance(term, kind):
            return ARITHMETIC[sign](*parts)
    if isinstance(term, numeric_expr.UnaryFunctionExpression):
        if term.getname() in ("floor", "ceil") and holds(parts[0], "var", "result", "time", "stock"):
            raise MistakeError(f"{term.getname()} jumps. Use a decision with integer=True, or Expr_if.")
        return parts[0] ** 0.5 if term.getname() == "sqrt" else Node("call", parts, term.getname())
    if isinstance(term, relational_expr.InequalityExpression):
        return Node("<" if term.strict else "<=", parts)
    if isinstance(term, relational_expr.EqualityExpression):
        return Node("==", parts)
    raise MistakeError(
        f"{type(term).__name__} cannot be used here. Use arithmetic, Pyomo's functions such as exp and log, "
        "and Expr_if."
    )


def _branched(
    condition: Term, then: Formula, otherwise: Formula, formula: Callable[[Term], Formula]
) -> Formula:
    """An Expr_if as nested ones, each on one comparison."""
    if isinstance(condition, bool) or (hasattr(condition, "is_constant") and condition.is_constant()):
        return then if condition else otherwise
    parts: tuple[Term, ...] = getattr(condition, "args", ())
    match condition:
        case relational_expr.InequalityExpression() | relational_expr.EqualityExpression():
            return Node("if", (formula(condition), then, otherwise))
        case relational_expr.RangedExpression():
            sides = [formula(part) for part in parts]
            for first in (1, 0):
                side = Node("<" if condition.strict[first] else "<=", tuple(sides[first : first + 2]))
                then = Node("if", (side, then, otherwise))
            return then
        case logical_expr.NotExpression():
            return _branched(parts[0], otherwise, then, formula)
        case logical_expr.AndExpression():
            return reduce(lambda rest, part: _branched(part, rest, otherwise, formula), parts[::-1], then)
        case logical_expr.OrExpression():
            return reduce(lambda rest, part: _branched(part, then, rest, formula), parts[::-1], otherwise)
        case relational_expr.NotEqualExpression():
            return Node("if", (Node("==", tuple(map(formula, parts))), otherwise, then))
    if getattr(condition, "ctype", None) is Expression and condition.expr is not None:
        return _branched(condition.expr, then, otherwise, formula)
    number = condition.get_associated_binary() if hasattr(condition, "get_associated_binary") else condition
    if hasattr(number, "is_numeric_type") and number.is_numeric_type():
        # As in Python, a number is true unless it is 0.
        return Node("if", (Node("==", (formula(number), 0.0)), otherwise, then))
    raise MistakeError(
        "Expr_if tests a comparison, a range such as inequality(a, t, b), or several joined by land or lor."
    )


class Writer:
    """Writes formulas as terms of one model. What does not move is written once, and shared."""

    def __init__(self, m: Model) -> None:
        self._m = m
        self._steady: dict[Node, Term] = {}

    def __call__(
        self,
        formula: Formula,
        moving: Mapping[Node, Term] | None = None,
        power: Callable[[Term, Formula], Term] | None = None,
    ) -> Term:
        """`moving` has the time and the stocks. `power` raises what depends on them to an exponent."""
        if not isinstance(formula, Node):
            return formula
        if not moves(formula):
            if formula not in self._steady:
                is_component = formula.kind in ("param", "var", "result", "named")
                self._steady[formula] = (
                    self._m.find_component(formula.name)
                    if is_component
                    else _applied(formula, [self(part) for part in formula.parts])
                )
            return self._steady[formula]
        if moving and not formula.parts:
            return moving[formula]
        if power and formula.kind == "**" and moves(formula.parts[0]) and not moves(formula.parts[1]):
            return power(self(formula.parts[0], moving, power), formula.parts[1])
        return _applied(formula, [self(part, moving, power) for part in formula.parts])


def _applied(node: Node, parts: list[Term]) -> Term:
    if node.kind == "call":
        return (abs if node.name == "abs" else getattr(expr, node.name))(*parts)
    return Expr_if(*parts) if node.kind == "if" else (ARITHMETIC | _COMPARISONS)[node.kind](*parts)


@lru_cache(maxsize=4096)
def as_function(formula: Formula) -> Callable[..., Any]:
    """A function of the values by name and, for an anchored formula, of the anchor, offset and stocks."""
    return eval(f"lambda values, anchor=0, offset=0, stocks=None: {_source(formula)}", {"math": math})


def _source(formula: Formula) -> str:
    if not isinstance(formula, Node):
        return f"float('{formula}')" if not math.isfinite(formula) else f"({formula!r})"
    parts = [] if formula.kind == "+" else [_source(part) for part in formula.parts]
    match formula.kind:
        case "param" | "var" | "result":
            return f"values[{formula.name!r}]"
        case "stock":
            return f"stocks[{formula.name!r}]"
        case "time":
            return formula.name
        case "named":
            return parts[0]
        case "neg":
            return f"(-{parts[0]})"
        case "call":
            return f"math.{'fabs' if formula.name == 'abs' else formula.name}({parts[0]})"
        case "if":
            return f"({parts[1]} if {parts[0]} else {parts[2]})"
        case "whole":
            return f"({parts[0]} % 1 == 0)"
        case "**":
            # A stock that has turned negative must be followed further, to be reported as such.
            base, exponent = parts
            if holds(formula.parts[0], "stock"):
                base = f"(abs({base}) if {exponent} % 1 else {base})"
            return f"math.pow({base}, {exponent})"
        case "+":
            # Python allows only so many nested brackets.
            while isinstance(formula, Node) and formula.kind == "+":
                formula, last = formula.parts
                parts.append(_source(last))
            return f"({' + '.join([_source(formula), *reversed(parts)])})"
    return f"({parts[0]} {formula.kind} {parts[1]})"
