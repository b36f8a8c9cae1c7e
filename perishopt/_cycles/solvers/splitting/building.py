"""Makes every choice in turn, and from each a case in which what it defines is substituted."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from pyomo.core import Block, BooleanVar, Constraint, Integers, LogicalConstraint, SOSConstraint, Var
from pyomo.core.base.piecewise import PiecewiseData
from pyomo.core.expr.numeric_expr import SumExpression
from pyomo.core.expr.numvalue import native_numeric_types
from pyomo.core.expr.relational_expr import EqualityExpression
from pyomo.gdp import Disjunct

from formulations._model import Term
from perishopt._base.errors import InputError
from perishopt._cycles.solvers.cases import (
    Case,
    Row,
    VariablesUsed,
    active_in,
    all_of,
    condition_row,
    idle_value,
    is_variable,
    objective_of,
    sign_of,
)
from perishopt._cycles.solvers.domains import Piece, is_member, is_plain, pieces_of
from perishopt._cycles.solvers.inventory import check_fixed, is_switched_on
from perishopt._cycles.solvers.items import Items, attached_items
from perishopt._cycles.solvers.splitting.choice import (
    MOST_CASES,
    Budget,
    Choice,
    in_turn,
    is_number,
    too_many_cases,
)
from perishopt._cycles.solvers.splitting.disjuncts import Disjuncts
from perishopt._cycles.solvers.splitting.logic import Logic, switches_in


def split(items: Items, uses: VariablesUsed) -> list[Case]:
    """Every case of the model, which is left as it is."""
    splitter = _Splitter(items, uses)
    choices = list(islice(splitter.choices(), MOST_CASES + 1))
    if len(choices) > MOST_CASES:
        raise too_many_cases()
    return [splitter.case(choice) for choice in choices]


class _Contents:
    """What holds whenever a block does. It is read once, however many cases the block is in."""

    def __init__(self, block: Any, items: Items, uses: VariablesUsed) -> None:
        self.constraints = active_in(block, Constraint)
        self.rules, self.sets = active_in(block, LogicalConstraint), active_in(block, SOSConstraint)
        self.rows = {id(c): _constraint_rows(c, items) for c in self.constraints}
        self.reaches = [row for part in active_in(block, Block) for row in _piecewise_reach(part, items)]
        self.switching = [(c.name, c.expr) for c in self.constraints if switches_in(c.expr, uses)]


class _Splitter:
    def __init__(self, items: Items, uses: VariablesUsed) -> None:
        self._items, self._model, self._uses, self._budget = items, items.model, uses, Budget()
        self._objective = objective_of(self._model)
        self._contents: dict[int, _Contents] = {}
        self._indicators = {id(d.binary_indicator_var) for d in all_of(self._model, Disjunct)}
        self._variables = [var for var in all_of(self._model, Var) if id(var) not in self._indicators]
        self._bounds = {id(var): self._bound_rows(var) for var in self._variables}
        self._restricted = [var for var in self._variables if not var.fixed and not is_plain(var)]
        self._decisions = {
            id(item.block.component(name)): None for item in items.all for name in item.declaration.decisions
        }
        self._switched_off = {
            id(var): item.block.name
            for item in attached_items(self._model, active=None)
            if not is_switched_on(item.block)
            for var in all_of(item.block, Var)
        }

    def choices(self) -> Iterator[Choice]:
        start = Choice(definitions={id(var): var.value for var in self._variables if var.fixed})
        reported = [item.block.component(name) for item in self._items.all for name in item.reported]
        always = [(self._objective.name, self._objective.expr)]
        always += [(term.name, term) for term in reported if switches_in(term, self._uses)]
        # Through its binary twin, a Boolean may count where no logic mentions it.
        twinned = [
            var
            for var in all_of(self._model, BooleanVar)
            if (twin := var.get_associated_binary()) is not None and id(twin) not in self._indicators
        ]
        for chosen in Disjuncts(self._model, self._budget).choices(start):
            held = self._held(chosen)
            switching = always + [pair for contents in held for pair in contents.switching]
            rules, sets = [r for c in held for r in c.rules], [s for c in held for s in c.sets]
            yield from (
                complete
                for paired in in_turn(chosen, twinned, self._either_way)
                for smooth in in_turn(
                    paired, switching, lambda c, part: self._logic(part[0]).resolved(c, part[1])
                )
                for logical in self._obeying(smooth, rules)
                for sparse in in_turn(logical, sets, meeting_sos)
                for complete in self._within_domains(sparse)
            )

    def _held(self, choice: Choice) -> list[_Contents]:
        for block in (blocks := (self._model, *choice.chosen)):
            if id(block) not in self._contents:
                self._contents[id(block)] = _Contents(block, self._items, self._uses)
        return [self._contents[id(block)] for block in blocks]

    def _logic(self, name: str) -> Logic:
        return Logic(self._model, self._uses, self._budget, name)

    def _either_way(self, choice: Choice, var: Term) -> Iterator[Choice]:
        return (found for _, found in self._logic(var.name).outcomes(choice, var))

    def _obeying(self, choice: Choice, rules: list[Any]) -> list[Choice]:
        """Booleans that are still open matter to nothing else, so one way that adds no row serves for all."""

        def obeyed(choice: Choice, rule: Any) -> Iterator[Choice]:
            return (found for truth, found in self._logic(rule.name).outcomes(choice, rule.expr) if truth)

        ways = []
        for found in in_turn(choice, rules, obeyed):
            if len(found.rows) == len(choice.rows):
                return [found]
            ways.append(found)
        return ways

    def _within_domains(self, choice: Choice) -> Iterator[Choice]:
        if not self._restricted:
            return iter([choice])
        rows = [row for contents in self._held(choice) for rows in contents.rows.values() for row in rows]
        used = self._used([*rows, *choice.rows], choice.definitions).keys() | choice.definitions.keys()
        return in_turn(choice, [var for var in self._restricted if id(var) in used], within_domain)

    def _used(self, rows: list[Row], definitions: dict[int, Term]) -> dict[int, Term]:
        used = self._uses(self._objective.expr) | self._decisions
        for term in [row.body for row in rows] + list(definitions.values()):
            used |= self._uses(term)
        return used

    def case(self, choice: Choice) -> Case:
        definitions, held = dict(choice.definitions), self._held(choice)
        mentioned = {key for term in definitions.values() for key in self._uses(term)}
        rows = [
            row
            for contents in held
            for c in contents.constraints
            if not self._defines(c, definitions, mentioned)
            for row in contents.rows[id(c)]
        ]
        rows += [row for contents in held for row in contents.reaches] + list(choice.rows)
        used = self._used(rows, definitions)
        for var in self._variables:
            if id(var) in used:
                self._check_in_use(var)
            elif not is_switched_on(var.parent_block()):
                definitions[id(var)] = definitions.get(id(var)) or idle_value(var)
                continue
            elif id(var) not in definitions:
                # A variable that only other disjuncts use may take any value that it can.
                definitions[id(var)] = _idle_member(var)
            rows += self._bounds[id(var)]
        rows += [row for counter in choice.counters for row in self._bound_rows(counter)]
        free = [var for var in (*self._variables, *choice.counters) if id(var) not in definitions]
        loss = sign_of(self._model) * self._objective.expr
        remarks = [row.text for row in choice.rows if is_variable(row.body)]
        remarks += [
            f"{var.name} = {definitions[id(var)]:g}"
            for var in self._restricted
            if is_number(choice.definitions.get(id(var)))
        ]
        assumes = self._budget.read_parameters
        return Case(
            self._model, choice.chosen, free, definitions, rows, loss, choice.truth, (*remarks,), assumes
        )

    def _check_in_use(self, var: Term) -> None:
        if var.fixed:
            check_fixed(self._items, var)
        elif id(var) in self._switched_off:
            raise InputError(
                f"{var.name} is in use, but its item {self._switched_off[id(var)]} is deactivated, so no "
                "equation holds it. Activate that block, and deactivate only its objective."
            )

    def _defines(self, constraint: Any, definitions: dict[int, Term], mentioned: set[int]) -> bool:
        """Whether the constraint says what a variable is. If so, that is added to `definitions`, and the
        variables that it uses to `mentioned`."""

        def depends(term: Term, on: int) -> bool:
            reached = set(self._uses(term))
            pending = list(reached) if on in mentioned else []
            while pending:
                further = self._uses(definitions.get(pending.pop(), 0)).keys() - reached
                reached |= further
                pending += further
            return on in reached

        # A user's constraint stays a row, so that it has a shadow price.
        if not isinstance(constraint.expr, EqualityExpression) or constraint.name not in self._items.own:
            return False
        var, term = constraint.expr.args
        if isinstance(var, SumExpression):
            var, term = var.args[0], term - sum(var.args[1:])
        if not is_variable(var) or id(var) in definitions:
            return False
        whole = type(term) in native_numeric_types and term == int(term)
        if depends(term, id(var)) or (var.is_integer() and not whole):
            return False
        definitions[id(var)] = term
        mentioned.update(self._uses(term))
        return True

    def _bound_rows(self, var: Term) -> list[Row]:
        lower, upper = self._items.stated_bounds(var)
        return _sides(var, (f"{var.name}.lower", lower), (f"{var.name}.upper", upper))


def _idle_member(var: Term) -> float:
    """Nearest to 0 within the bounds and the domain. If there is none, the bounds' rows will say so."""
    idle = idle_value(var)
    if var.is_continuous() and is_plain(var):
        return idle
    low, high = -math.inf if var.lb is None else var.lb, math.inf if var.ub is None else var.ub
    members = [piece.nearest(idle + n * piece.step) for piece in pieces_of(var) for n in (0, 1, -1)]
    return min(members, key=lambda member: (not low <= member <= high, abs(member)))


def _piecewise_reach(block: Any, items: Items) -> list[Row]:
    """Pyomo leaves it to a variable's bounds to keep it within the points, but invented ones do not."""
    if not isinstance(block, PiecewiseData):
        return []
    var, points = block.referenced_variables()[0], block._domain_pts
    low = points[0] if items.is_invented(var, upper=False) else None
    high = points[-1] if items.is_invented(var, upper=True) else None
    return _sides(var, (block.name, low), (block.name, high))


def _constraint_rows(constraint: Any, items: Items) -> list[Row]:
    if comparison := items.comparisons.get(constraint.name):
        return [condition_row(constraint.name, *comparison)]
    lower, body, upper = constraint.to_bounded_expression()
    if constraint.equality:
        return [Row(constraint.name, body, "==", upper)]
    return _sides(body, (constraint.name, lower), (constraint.name, upper))


def _sides(body: Term, lower: tuple[str, Term], upper: tuple[str, Term]) -> list[Row]:
    rows = [Row(lower[0], body, ">=", lower[1]), Row(upper[0], body, "<=", upper[1])]
    return [row for row in rows if row.bound is not None]


def meeting_sos(choice: Choice, sos: Any) -> Iterator[Choice]:
    """All are 0 but a run of neighbours, as long as the set's level."""
    members = in_order(sos)
    for first in range(max(len(members) - sos.level, 0) + 1):
        idle = members[:first] + members[first + sos.level :]
        yield from in_turn(choice, idle, lambda choice, var: choice.pinning(sos.name, var, 0))


def in_order(sos: Any) -> list[Term]:
    return [var for var, _ in sorted(sos.get_items(), key=lambda member: member[1])]


def within_domain(choice: Choice, var: Term) -> Iterator[Choice]:
    name, known = f"the domain of {var.name}", choice.definitions.get(id(var))
    if is_number(known):
        if is_member(var, known):
            yield choice
        return
    for piece in pieces_of(var):
        if piece.low == piece.high:
            yield from choice.pinning(name, var, piece.low)
        elif piece.step:
            counter = _counter(var, piece)
            counting = replace(choice, counters=(*choice.counters, counter))
            yield from counting.pinning(name, var, piece.origin + piece.step * counter)
        else:
            sides = Row(name, var, ">=", piece.low), Row(name, var, "<=", piece.high)
            yield choice.requiring(*(row for row in sides if math.isfinite(row.bound)))


def _counter(var: Term, piece: Piece) -> Term:
    def steps(value: float) -> int | None:
        return round((value - piece.origin) / piece.step) if math.isfinite(value) else None

    counter = Var(domain=Integers, bounds=(steps(piece.low), steps(piece.high)), name=f"steps of {var.name}")
    counter.construct()
    counter.set_value(steps(piece.nearest(var.value or 0.0)))
    return counter
