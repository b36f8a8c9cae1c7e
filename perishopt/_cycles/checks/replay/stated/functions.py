"""A file's own rate or integrand, as a function of numbers.

It is called with plain floats. It is also called once with Pyomo variables, which shows where its kinks and
singularities lie. That expression stands in where floats cannot: on a kink itself, a rounding error away from
a singularity, or where a branch that is not taken has no value.
"""

import inspect
import math
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

from pyomo.core import Var
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import native_types
from pyomo.core.expr.relational_expr import RelationalExpression

from formulations._model import Term
from perishopt._cycles.checks.replay.stated.terms import Evaluator, Measured

# The truth of each condition on the time, by its id.
Sides = dict[int, Any]
# Closer than this share of the time to a kink, t − a has lost too many digits as a float.
_NEAR = 1e-5
_NOTHING: dict[int, Any] = {}


def stock_names(function: Callable[..., Any]) -> list[str]:
    arguments = inspect.signature(function).parameters.values()
    plain = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    return [a.name for a in arguments if a.kind in plain and a.default is a.empty][1:]


def by_stock(given: Any, names: list[str]) -> Mapping[str, Any]:
    if type(given) is float:
        return {names[0]: given}
    if isinstance(given, Mapping):
        return given
    return dict(zip(names, given if isinstance(given, tuple | list) else [given], strict=True))


class UsersFunction:
    def __init__(
        self, at: Evaluator, function: Callable[..., Any], stocks: list[str], outputs: list[str], floats: bool
    ) -> None:
        """`stocks` are its arguments after the time. Without `floats`, it is only ever given variables."""
        self.at, self._function, self._stocks, self._outputs = at, function, stocks, outputs
        self._symbols = [Var(name=name) for name in ("t", *stocks)]
        for symbol in self._symbols:
            symbol.construct()
        self.terms = by_stock(function(*self._symbols), outputs)
        self._uses = {id(s): frozenset([name]) for s, name in zip(self._symbols, ("", *stocks), strict=True)}
        self.kinks: set[float] = set()
        self._conditions: list[Term] = []
        # Each a + b·t by its id, as its root and slope. Each fractional power of time, with its branch.
        self._lines: dict[int, tuple[float, float]] = {}
        self._singular: list[tuple[tuple[Term, bool], ...]] = []
        tied = at.tied
        for term in self.terms.values():
            self._inspect(term, ())
        self._floats = floats and at.tied == tied

    def needs(self, output: str) -> frozenset[str]:
        """The stocks that it depends on."""
        return self._moving(self.terms[output]) - {""}

    def sides(self, time: float) -> Sides:
        moving = {id(self._symbols[0]): time}
        return {id(condition): self.at(condition, moving) for condition in self._conditions}

    def is_singular(self, sides: Sides) -> bool:
        return any(all(bool(self.at(c, sides)) == holds for c, holds in branch) for branch in self._singular)

    def __call__(
        self, wanted: tuple[str, ...], anchor: float, offset: float, stocks: Mapping[str, float], sides: Sides
    ) -> list[float]:
        """At the time anchor + offset. A stock that is not given is NaN."""
        time, levels = anchor + offset, [stocks.get(name, math.nan) for name in self._stocks]
        near = _NEAR * abs(time)
        if self._floats and abs(offset) > near and all(abs(time - kink) > near for kink in self.kinks):
            try:
                returned = by_stock(self._function(time, *levels), self._outputs)
                found = [float(self.at(returned[name], _NOTHING)) for name in wanted]
                if not math.isnan(sum(found)):
                    return found
            # The expression has the last word, and says why if it has no value either.
            except Exception:
                self._floats = min(levels, default=0.0) <= 0 or math.isnan(sum(levels))
        return self.traced(wanted, anchor, offset, stocks, sides)

    def traced(
        self, wanted: tuple[str, ...], anchor: float, offset: float, stocks: Mapping[str, float], sides: Sides
    ) -> list[float]:
        numbers = (anchor + offset, *(stocks.get(name, math.nan) for name in self._stocks))
        moving = sides | dict(zip(map(id, self._symbols), numbers, strict=True))
        for key, (root, slope) in self._lines.items():
            moving[key] = slope * (
                (0.0 if math.isclose(anchor, root, rel_tol=1e-15) else anchor - root) + offset
            )
        return [float(self.at(self.terms[name], moving)) for name in wanted]

    def _moving(self, term: Term) -> frozenset[str]:
        """The stocks in a term, and "" for the time."""
        if type(term) in native_types or isinstance(term, Measured):
            return frozenset()
        if id(term) not in self._uses:
            is_operation = term.is_expression_type() and not term.is_named_expression_type()
            self._uses[id(term)] = frozenset().union(*map(self._moving, term.args if is_operation else ()))
        return self._uses[id(term)]

    def _line(self, term: Term) -> tuple[float, float] | None:
        """The intercept and the slope, if the term is linear in the time and holds no stock."""
        if not (moving := self._moving(term)):
            return self.at(term), 0.0
        if moving != {""}:
            return None
        if term is self._symbols[0]:
            return 0.0, 1.0
        parts = [line for part in term.args if (line := self._line(part))]
        if len(parts) < term.nargs():
            return None
        (a, b), (c, d) = parts[0], parts[-1]
        match term:
            case nodes.SumExpression():
                return sum(part[0] for part in parts), sum(part[1] for part in parts)
            case nodes.NegationExpression():
                return -a, -b
            case nodes.ProductExpression() if not (b and d):
                return a * c, a * d + b * c
            case nodes.DivisionExpression() if c and not d:
                return a / c, b / c
        return None

    def _inspect(self, term: Term, branch: tuple[tuple[Term, bool], ...]) -> None:
        if not self._moving(term):
            self.at(term)
        elif term.is_variable_type():
            return
        elif isinstance(term, RelationalExpression):
            self._conditions += [term] * (self._moving(term) == {""})
            for left, right in pairwise(map(self._line, term.args)):
                if left and right:
                    self._add_kink(left[0] - right[0], left[1] - right[1])
        elif (line := self._line(term)) and line[1]:
            self._lines[id(term)] = -line[0] / line[1], line[1]
        elif isinstance(term, nodes.Expr_ifExpression):
            condition, then, otherwise = term.args
            self._inspect(condition, branch)
            self._inspect(then, (*branch, (condition, True)))
            self._inspect(otherwise, (*branch, (condition, False)))
        else:
            base, name = term.args[0], term.getname()
            if name == "abs" and (line := self._line(base)):
                self._add_kink(*line)
            is_root = name == "sqrt" or (
                name == "pow" and (self._moving(term.args[1]) or self.at(term.args[1]) % 1)
            )
            if "" in self._moving(base) and (is_root or name in ("log", "log10")):
                self._singular.append(branch)
            if is_root and self._moving(base) - {""}:
                self.at.mirrored[id(term)] = term
            for part in term.args:
                self._inspect(part, branch)

    def _add_kink(self, intercept: float, slope: float) -> None:
        if slope and math.isfinite(root := -intercept / slope):
            self.kinks.add(root)
