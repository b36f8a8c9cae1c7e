"""Pyomo's expressions at one policy: their values, and how much error those may carry."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from pyomo.core import BooleanVar
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numeric_expr import Expr_ifExpression, ProductExpression
from pyomo.core.expr.numvalue import native_types
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.gdp import Disjunct

from formulations._model import Model, Term
from formulations._stated.placeholders import PhaseTerm
from perishopt._cycles.checks.replay.simulation import CannotSimulate

# The sides of a condition that differ by this share of their size are equal but for rounding.
_TIE = 1e-8
# The relative step by which an operation's sensitivity to an operand is measured.
_STEP = 1e-7
_ARITHMETIC = {
    *(nodes.SumExpression, nodes.LinearExpression, nodes.NegationExpression),
    *(ProductExpression, nodes.MonomialTermExpression, nodes.DivisionExpression),
}


class Undecided(BaseException):
    """The policy does not say whether this disjunct or Boolean holds. A file's `except` must not catch it."""


class Measured(PhaseTerm):
    """A result of a phase, from the integrator. `size` is what its error is judged against."""

    number: float
    size: float


class Evaluator:
    """Variables and Params have their values by name. A term that has no value is NaN, so that a branch
    which is not taken does no harm."""

    def __init__(
        self, model: Model, values: Mapping[str, float], edited: Mapping[str, Term], ties: bool
    ) -> None:
        """`edited` has the named expressions that were changed after `build`, from the model that was solved.
        Without `ties`, conditions are taken to the last bit."""
        self._model, self.values, self._edited, self._ties = model, values, edited, ties
        # Each term is kept beside its value, as an id is only unique while its object lives.
        self._known: dict[int, tuple[Any, Term]] = {}
        # How many conditions were settled as ties, and why a term last had no value.
        self.tied, self.fault = 0, ""
        # The fractional powers of a stock, by id. One that turns negative must be followed further.
        self.mirrored: dict[int, Term] = {}

    def forget(self) -> None:
        self._known.clear()

    def __call__(self, term: Term, moving: Mapping[int, Any] | None = None) -> Any:
        """`moving` has what changes within a phase, by id. With it, no value is remembered."""
        if type(term) in native_types:
            return math.nan if type(term) is complex else term
        if (known := self._known.get(key := id(term))) is not None:
            return known[0]
        if moving and key in moving:
            return moving[key]
        if moving is not None and type(term) in _ARITHMETIC and key not in self.mirrored:
            # The integrator's inner loop.
            return self._applied(term, [self(part, moving) for part in term.args])
        if isinstance(term, Measured):
            found = term.number
        elif not term.is_expression_type():
            found = self._leaf(term)
        elif term.is_named_expression_type():
            found = self(self._inside(term))
        elif moving is None:
            found = self._operation(term, None)
        else:
            return self._operation(term, moving)
        self._known[key] = found, term
        return found

    def _name(self, term: Term) -> str:
        """As in the file, whichever model or block the term is of."""
        if term.model() is self._model:
            return term.name
        block = term.parent_block()
        while block is not None and not hasattr(block, "declaration"):
            block = block.parent_block()
        is_attached = block is not None and block.parent_block() is not None
        return term.name.removeprefix(f"{block.name}.") if is_attached else term.name

    def _inside(self, term: Term) -> Term:
        if not self._edited:
            return term.args[0]
        twin = self._edited.get(name := self._name(term), self._model.find_component(name))
        return (term if twin is None else twin).args[0]

    def _leaf(self, term: Term) -> Any:
        if term.is_constant() or not term.is_component_type():
            return term()
        is_boolean = term.ctype is BooleanVar
        if is_boolean and (binary := term.get_associated_binary()) is not None:
            return bool(round(self(binary)))
        if (name := self._name(term)) in self.values:
            return bool(self.values[name]) if is_boolean else self.values[name]
        if term.is_parameter_type() or term.fixed:
            return term.value
        if is_boolean or is_indicator(term):
            raise Undecided(name)
        raise CannotSimulate(f"The policy gives no value for {name}, which the model file uses.")

    def _operation(self, term: Term, moving: Mapping[int, Any] | None) -> Any:
        if isinstance(term, Expr_ifExpression):
            holds = self(term.args[0], moving)
            return holds if holds != holds else self(term.args[1 if holds else 2], moving)
        parts = [self(part, moving) for part in term.args]
        if isinstance(term, RelationalExpression):
            if any(part != part for part in parts):
                return math.nan
            parts = self._with_ties(term, parts) if moving is None and self._ties else parts
        elif id(term) in self.mirrored:
            parts[0] = abs(parts[0])
        return self._applied(term, parts)

    def _applied(self, term: Term, parts: list[Any]) -> Any:
        if isinstance(term, ProductExpression) and 0 in parts:
            return 0.0
        try:
            found = term._apply_operation(parts)
        except (ArithmeticError, ValueError) as error:
            self.fault = "too large" if isinstance(error, OverflowError) else str(error)
            return math.nan
        if type(found) is complex:
            self.fault = "a fractional power of a negative number"
            return math.nan
        return found

    def _with_ties(self, term: Term, parts: list[float]) -> list[float]:
        """A lot of 500 on a price break comes from the integrator as 499.99999999."""
        middle, size = parts[1], sum(map(self.size, term.args))
        tied = [middle if abs(part - middle) <= _TIE * size else part for part in parts]
        self.tied += term._apply_operation(tied) != term._apply_operation(parts)
        return tied

    def size(self, term: Term) -> float:
        """How far the term moves, to first order, if each continuous variable and each result of a phase
        moves by its own size. Data and whole numbers are exact, so no big-M can hide an error."""
        if type(term) in native_types or not term.is_potentially_variable():
            return 0.0
        if isinstance(term, Measured):
            return term.size
        if term.is_variable_type():
            return abs(self(term)) if term.is_continuous() else 0.0
        if term.is_named_expression_type():
            return self.size(self._inside(term))
        if isinstance(term, Expr_ifExpression):
            return self.size(term.args[1 if self(term.args[0]) else 2])
        if not term.is_numeric_type():
            return 0.0
        parts, found, total = [self(part) for part in term.args], self(term), 0.0
        for place, part in enumerate(term.args):
            if size := self.size(part):
                moved = self._applied(
                    term, [*parts[:place], parts[place] + _STEP * size, *parts[place + 1 :]]
                )
                total += abs(moved - found) / _STEP if math.isfinite(moved) else 0.0
        return total


def is_indicator(var: Term) -> bool:
    block = var.parent_block()
    return block is not None and block.ctype is Disjunct and var is block.binary_indicator_var


def inputs_of(term: Term) -> Iterator[Term]:
    """The variables and Params in a term, with repeats."""
    if type(term) not in native_types:
        if term.is_expression_type():
            for part in term.args:
                yield from inputs_of(part)
        elif term.is_component_type() and term.parent_block() is not None:
            yield term
