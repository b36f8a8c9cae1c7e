"""Goes over the model that `build` has left. What it did by plain Pyomo is taken up, or refused."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pyomo.core import Block, BooleanVar, Constraint, Expression, LogicalConstraint, Objective, Param, Var
from pyomo.core.expr.numvalue import native_types
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.core.expr.visitor import replace_expressions
from pyomo.gdp import Disjunct

from formulations._model import Model, Term
from formulations._stated.converting import read
from formulations._stated.cycle import Cycle, Decision
from formulations._stated.formulas import holds
from formulations._stated.mistakes import STRAY, MistakeError, place_of_name
from formulations._stated.placeholders import Placeholder


def review(m: Model) -> None:
    cycle: Cycle = m.declaration.cycle
    _refuse_misuse(m, cycle)
    _name_placeholders(m, cycle)
    cycle.decisions = [_as_left(m, decision) for decision in cycle.decisions]


def parts_of(m: Model, kind: Any) -> list[Any]:
    return list(m.component_data_objects(kind, descend_into=(Block, Disjunct)))


def _refuse_misuse(m: Model, cycle: Cycle) -> None:
    file = cycle.formulation.file
    for name, given in vars(m).items():
        if isinstance(given, RelationalExpression):
            remedy = f"A comparison alone binds nothing. Write m.{name} = Constraint(expr=...)."
            raise MistakeError(remedy, place_of_name(file, name))
    for name in (*(decision.name for decision in cycle.decisions), *cycle.results):
        if getattr(m.component(name), "ctype", None) not in (Var, Expression):
            raise MistakeError(f"This replaces {name}. Choose another name.", place_of_name(file, name))
    for name, result in cycle.results.items():
        if getattr(m.component(name).expr, "label", None) != name:
            remedy = f"{name} follows from the phase, and cannot be set. Ask for a value with a Constraint."
            raise MistakeError(remedy, result.place)
    for objective in m.component_data_objects(Objective, active=True):
        if objective is not m.objective:
            remedy = "minimise_cost or maximise_profit makes the objective. Remove this one."
            raise MistakeError(remedy, place_of_name(file, objective.local_name))


def _name_placeholders(m: Model, cycle: Cycle) -> None:
    """`differentiate`, `+=` and the like leave a phase's result in a term without its name."""
    own = {id(part) for part in parts_of(m, (Var, BooleanVar, Param, Expression))}

    def foreign(term: Term) -> Iterator[Term]:
        if type(term) in native_types or id(term) in own:
            return
        if isinstance(term, Placeholder) or term.is_variable_type() or term.is_parameter_type():
            yield term
        elif term.is_expression_type():
            if term.is_named_expression_type():
                yield term
            else:
                for part in term.args:
                    yield from foreign(part)

    def resolved(term: Term, place: Any) -> Term:
        twins = {}
        for found in foreign(term):
            if isinstance(found, Placeholder):
                twins[id(found)] = found.named()
            elif found.is_named_expression_type():
                twins[id(found)] = resolved(found.expr, place)
            elif not found.is_constant():
                name = place.parent_component().local_name
                raise MistakeError(
                    STRAY, cycle.figure_places.get(name) or place_of_name(cycle.formulation.file, name)
                )
        if not twins:
            return term
        return replace_expressions(
            term, twins, descend_into_named_expressions=False, remove_named_expressions=False
        )

    for part in parts_of(m, (Constraint, Expression, Objective, LogicalConstraint)):
        if part.name not in cycle.results and (term := resolved(was := part.expr, part)) is not was:
            part.set_value(term)


def _as_left(m: Model, decision: Decision) -> Decision:
    """With what setlb, setub, fix, a value or another domain has made of it."""
    var, changes = m.component(decision.name), dict[str, Any]()
    if var.fixed and var.value is None:
        raise MistakeError(f"{decision.name} is fixed at no value. Write .fix(VALUE).", decision.place)
    if var.lower is None and not holds(decision.low, "var"):
        raise MistakeError(
            f"{decision.name} has lost its lower bound. It may be far below 0.", decision.place
        )
    for side, bound in (("low", var.lower), ("high", var.upper)):
        # A domain may make the bound a maximum of two, which is only ever tighter.
        with suppress(MistakeError):
            if not holds(getattr(decision, side), "var"):
                changes[side] = None if bound is None else read(m, bound)
    guess = decision.guess if var.value is None else float(var.value)
    return replace(decision, guess=guess, integer=var.is_integer(), **changes)
