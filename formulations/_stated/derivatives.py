"""Derivatives of formulas, for Newton's method, and of a phase's algebra, for `differentiate`."""

from collections.abc import Callable
from math import log
from typing import Any

from pyomo.core import Constraint, Expr_if, expr
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import native_types

from formulations._integrals import phi
from formulations._model import CHAIN, Model, Term
from formulations._stated.formulas import Formula, Node, leaves
from formulations._stated.mesh import TINY, chain, keep

Call = Callable[[str, Any], Any]

# Each function's derivative at x. `call` applies a function by its name, in formulas or in Pyomo.
_SLOPES: dict[str, Callable[[Any, Call], Any]] = {
    "exp": lambda x, call: call("exp", x),
    "log": lambda x, call: 1 / x,
    "log10": lambda x, call: 1 / (log(10) * x),
    "sqrt": lambda x, call: 0.5 * x**-0.5,
    "abs": lambda x, call: x / (call("abs", x) + TINY),
    "sin": lambda x, call: call("cos", x),
    "cos": lambda x, call: -call("sin", x),
    "tan": lambda x, call: 1 + call("tan", x) ** 2.0,
    "asin": lambda x, call: (1 - x * x) ** -0.5,
    "acos": lambda x, call: -((1 - x * x) ** -0.5),
    "atan": lambda x, call: 1 / (1 + x * x),
    "sinh": lambda x, call: call("cosh", x),
    "cosh": lambda x, call: call("sinh", x),
    "tanh": lambda x, call: 1 - call("tanh", x) ** 2.0,
    "asinh": lambda x, call: (x * x + 1) ** -0.5,
    "acosh": lambda x, call: (x * x - 1) ** -0.5,
    "atanh": lambda x, call: 1 / (1 - x * x),
    "floor": lambda x, call: 0.0,
    "ceil": lambda x, call: 0.0,
}
# Solvers know φ up to this order by its closed form.
_HIGHEST_PHI = 3


def _is_zero(term: Any) -> bool:
    return type(term) in (int, float) and term == 0


def _rule(kind: str, parts: Any, changes: list[Any], call: Call) -> Any:
    """The derivative of one operation, from those of its operands. No term is made that would be 0."""
    a, b = parts[0], parts[-1]
    factors: dict[str, tuple[Callable[[], Any], ...]] = {
        "+": (lambda: 1.0,) * len(parts),
        "neg": (lambda: -1.0,),
        "*": (lambda: b, lambda: a),
        "/": (lambda: 1 / b, lambda: -a / (b * b)),
        "**": (lambda: b * a ** (b - 1), lambda: a**b * call("log", a)),
    }
    pairs = zip(factors.get(kind) or (lambda: _SLOPES[kind](a, call),), changes, strict=True)
    return sum((factor() * change for factor, change in pairs if not _is_zero(change)), 0.0)


def partial_derivative(formula: Formula, leaf: Node) -> Formula:
    """Of a formula with no condition left in it."""
    if leaf not in leaves(formula) or formula == leaf:
        return float(formula == leaf)
    changes = [partial_derivative(part, leaf) for part in formula.parts]
    kind = formula.name if formula.kind == "call" else formula.kind
    return _rule(kind, formula.parts, changes, lambda name, x: Node("call", (x,), name))


def _pyomo_call(name: str, x: Term) -> Term:
    return abs(x) if name == "abs" else getattr(expr, name)(x)


class ForwardMode:
    """Differentiates the algebra by one variable or Param. Pyomo's `differentiate` would take the stages
    of Runge-Kutta steps for independent variables, and spell out each shared term many times."""

    def __init__(self, m: Model, leaf: Term) -> None:
        self._m = m
        self._known: dict[int, Term] = {id(leaf): 1.0}

    def __call__(self, term: Term) -> Term:
        if type(term) in native_types or term.is_constant():
            return 0.0
        if id(term) not in self._known:
            self._known[id(term)] = self._derivative(term)
        return self._known[id(term)]

    def _derivative(self, term: Term) -> Term:
        if term.is_named_expression_type():
            return keep(self._m, self._of_named(term))
        if not term.is_expression_type():
            is_stage = term.is_variable_type() and term.parent_component().doc == CHAIN
            return self._of_stage(term) if is_stage else 0.0
        if isinstance(term, nodes.Expr_ifExpression):
            return Expr_if(term.args[0], self(term.args[1]), self(term.args[2]))
        kinds = (
            (nodes.SumExpression | nodes.NPV_SumExpression, "+"),
            (nodes.ProductExpression, "*"),
            (nodes.DivisionExpression, "/"),
            (nodes.PowExpression, "**"),
            (nodes.NegationExpression, "neg"),
        )
        kind = next((sign for node, sign in kinds if isinstance(term, node)), None) or term.getname()
        return _rule(kind, term.args, [self(part) for part in term.args], _pyomo_call)

    def _of_named(self, term: Term) -> Term:
        m = self._m
        kind = m.declaration.integrals[term.index()] if term.parent_component() is m.integrals else ""
        if not kind.startswith("phi") or (order := int(kind[-1])) >= _HIGHEST_PHI:
            return self(term.expr)
        x = m.integral_parts[term.index(), 0].expr
        return 0.0 if _is_zero(change := self(x)) else (term - order * phi(m, order + 1, x)) * change

    def _of_stage(self, stage: Term) -> Term:
        """The whole chain in its order, as a walk from its end would recurse too deep."""
        links, define = stage.parent_component(), chain(self._m)
        rows: Constraint = links.parent_block().component(links.local_name.replace("stage", "step"))
        for index, link in links.items():
            self._known[id(link)] = define(self(rows[index].expr.args[1]))
        return self._known[id(stage)]
