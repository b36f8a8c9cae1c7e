"""Decides logical constraints and the conditions of Expr_if. A comparison becomes a row on either side."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import TypeAlias

from pyomo.core import is_constant, value
from pyomo.core.expr import logical_expr as logic
from pyomo.core.expr import relational_expr as relations
from pyomo.core.expr.numvalue import native_types

from formulations._model import Model, Term
from perishopt._base.errors import InputError
from perishopt._cycles.solvers.cases import SWITCHES, VariablesUsed, condition_row
from perishopt._cycles.solvers.splitting.choice import Budget, Choice, in_turn, is_number
from perishopt._cycles.solvers.translation import Floats, Translator

_COMPARE: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
}
_OTHERWISE = {"<": [">="], "<=": [">"], "==": ["<", ">"], ">=": ["<"]}
_MIRRORED = {"<": ">", "<=": ">=", "==": "==", ">=": "<=", ">": "<"}
_COUNTS = {logic.ExactlyExpression: "==", logic.AtMostExpression: "<=", logic.AtLeastExpression: ">="}

Outcomes: TypeAlias = Iterator[tuple[bool, Choice]]


class Logic:
    """`name` is that of the component being decided, which the rows made for it take."""

    def __init__(self, model: Model, uses: VariablesUsed, budget: Budget, name: str) -> None:
        self._model, self._uses, self._budget, self._name = model, uses, budget, name

    def resolved(self, choice: Choice, term: Term) -> Iterator[Choice]:
        """Every way to define the switches in `term`. Those in a branch not taken are left alone."""
        return in_turn(choice, switches_in(term, self._uses), self._switched)

    def _switched(self, choice: Choice, switch: Term) -> Iterator[Choice]:
        if id(switch) in choice.definitions:
            yield choice
        elif isinstance(switch, logic.CountIfExpression):
            for count, found in self._counted(choice, switch.args, math.inf):
                yield found.defining(switch, count)
        else:
            for truth, found in self.outcomes(choice, switch.args[0]):
                branch = switch.args[1 if truth else 2]
                yield from self.resolved(found.defining(switch, branch), branch)

    def outcomes(self, choice: Choice, term: Term) -> Outcomes:
        """Each truth that the condition can have, with what it takes. Only what matters is decided."""
        self._budget.spend()
        if type(term) in native_types:
            yield bool(term), choice
        elif id(term) in choice.truth:
            yield choice.truth[id(term)], choice
        else:
            for truth, found in self._undecided(choice, term):
                yield truth, found.knowing(term, truth)

    def _undecided(self, choice: Choice, term: Term) -> Outcomes:
        if term.is_named_expression_type():
            return self.outcomes(choice, term.expr)
        if not term.is_logical_type():
            return _negated(self._compared(choice, term, "==", 0))
        if term.is_variable_type():
            return self._boolean(choice, term)
        if not term.is_expression_type():
            self._budget.read_parameters |= not is_constant(term)
            return iter([(bool(value(term)), choice)])
        parts = term.args
        match term:
            case logic.NotExpression():
                return _negated(self.outcomes(choice, parts[0]))
            case logic.AndExpression() | logic.OrExpression():
                return self._first(choice, parts, isinstance(term, logic.OrExpression))
            case logic.ImplicationExpression():
                return self._first(choice, [logic.NotExpression(parts[:1]), parts[1]], True)
            case logic.EquivalenceExpression() | logic.XorExpression():
                odd = isinstance(term, logic.XorExpression)
                return (((count == 1) == odd, found) for count, found in self._counted(choice, parts, 2))
            case logic.ExactlyExpression() | logic.AtMostExpression() | logic.AtLeastExpression():
                most = self._number(choice, parts[0])
                return (
                    outcome
                    for count, found in self._counted(choice, parts[1:], math.inf if most is None else most)
                    for outcome in self._compared(found, count, _COUNTS[type(term)], parts[0])
                )
            case logic.AllDifferentExpression():
                pairs = [relations.EqualityExpression(pair) for pair in combinations(parts, 2)]
                return _negated(self._first(choice, pairs, True))
            case relations.InequalityExpression():
                return self._compared(choice, parts[0], "<" if term.strict else "<=", parts[1])
            case relations.EqualityExpression():
                return self._compared(choice, parts[0], "==", parts[1])
            case relations.NotEqualExpression():
                return _negated(self._compared(choice, parts[0], "==", parts[1]))
            case relations.RangedExpression():
                sides = [relations.InequalityExpression(parts[i : i + 2], term.strict[i]) for i in (0, 1)]
                return self._first(choice, sides, False)
        raise InputError(f"{self._name} uses {type(term).__name__}, which cannot be solved. Restate it.")

    def _boolean(self, choice: Choice, var: Term) -> Outcomes:
        if var.model() is not self._model:
            raise InputError(f"{var.name} is a variable of another model. Attach that model as a block.")
        binary = var.get_associated_binary()
        for truth in (bool(var.value),) if var.fixed else (False, True):
            for found in [choice] if binary is None else choice.pinning(self._name, binary, int(truth)):
                yield truth, found

    def _first(self, choice: Choice, parts: Sequence[Term], wanted: bool) -> Outcomes:
        """`wanted` as soon as a part is, and otherwise its opposite: `or` for True, `and` for False."""
        pending = [(0, choice)]
        while pending:
            place, choice = pending.pop()
            if place == len(parts):
                yield not wanted, choice
                continue
            for truth, found in self.outcomes(choice, parts[place]):
                if truth == wanted:
                    yield wanted, found
                else:
                    pending.append((place + 1, found))

    def _counted(self, choice: Choice, parts: Sequence[Term], most: float) -> Iterator[tuple[int, Choice]]:
        """How many parts are true. Counting stops once it has passed `most`."""
        pending = [(0, 0, choice)]
        while pending:
            place, count, choice = pending.pop()
            if place == len(parts) or count > most:
                yield count, choice
            else:
                pending += [(place + 1, count + t, found) for t, found in self.outcomes(choice, parts[place])]

    def _compared(self, start: Choice, left: Term, sense: str, right: Term) -> Outcomes:
        for choice in in_turn(start, [left, right], self.resolved):
            first, second = self._number(choice, left), self._number(choice, right)
            if first is not None and second is not None:
                yield _COMPARE[sense](first, second), choice
                continue
            for side in (sense, *_OTHERWISE[sense]):
                if second is not None:
                    found = self._confining(choice, left, side, second)
                elif first is not None:
                    found = self._confining(choice, right, _MIRRORED[side], first)
                else:
                    found = choice.requiring(condition_row(self._name, left, side, right))
                if found is not None:
                    yield side == sense, found

    def _confining(self, choice: Choice, term: Term, side: str, limit: float) -> Choice | None:
        end = {"<": math.nextafter(limit, -math.inf), ">": math.nextafter(limit, math.inf)}.get(side, limit)
        low, high = choice.confined.get(id(term), (-math.inf, math.inf))
        low, high = low if "<" in side else max(low, end), high if ">" in side else min(high, end)
        if low > high:
            return None
        choice = replace(choice, confined=choice.confined | {id(term): (low, high)})
        return choice.requiring(condition_row(self._name, term, side, limit))

    def _number(self, choice: Choice, term: Term) -> float | None:
        """The term's value, if the choice has settled it."""

        def settled(term: Term) -> bool:
            return all(
                key in choice.definitions and settled(choice.definitions[key]) for key in self._uses(term)
            )

        if is_number(term):
            return float(term)
        if not settled(term):
            return None
        algebra = Floats()
        number: float = Translator(self._model, algebra, {}, choice.definitions)(term)
        self._budget.read_parameters |= algebra.read_parameters
        return number


def switches_in(term: Term, uses: VariablesUsed) -> list[Term]:
    return [part for part in uses(term).values() if type(part) in SWITCHES]


def _negated(outcomes: Outcomes) -> Outcomes:
    return ((not truth, choice) for truth, choice in outcomes)
