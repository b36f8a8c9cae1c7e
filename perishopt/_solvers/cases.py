"""Splits a disjunctive model into cases, one per choice of disjuncts, and substitutes what each defines."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice
from typing import Any, Literal

from pyomo.core import Block, Constraint, LogicalConstraint, Objective, SOSConstraint, Var, minimize, value
from pyomo.core.expr.numeric_expr import SumExpression
from pyomo.core.expr.numvalue import is_potentially_variable, native_numeric_types
from pyomo.core.expr.relational_expr import EqualityExpression
from pyomo.core.expr.visitor import replace_expressions
from pyomo.gdp import Disjunct, Disjunction

from formulations._model import Model, Term
from perishopt._errors import InputError

MOST_CASES = 2048


@dataclass(frozen=True)
class Row:
    """body ≤ bound, body ≥ bound or body = bound. The bound holds no variable."""

    name: str
    body: Term
    sense: Literal["<=", ">=", "=="]
    bound: Term


@dataclass(frozen=True)
class Case:
    """A model with its disjuncts chosen: the variables left, and the rows that they must satisfy."""

    model: Model
    chosen: tuple[Any, ...]
    variables: list[Term]
    definitions: dict[int, Term]
    rows: list[Row]
    # The objective, as something to minimise.
    loss: Term


def objective_of(model: Model) -> Any:
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) != 1:
        raise InputError(
            f"The model has {len(objectives)} active objectives and needs exactly one. Change "
            "model.objective.expr, or call model.objective.deactivate() before adding another."
        )
    return objectives[0]


def objective_in_terms_of_total(model: Model) -> Term:
    """`objective.expr -= tax` makes Pyomo spell the profit out, which would hide it from its ceiling."""
    objective, total = objective_of(model).expr, model.component(model.declaration.total)
    if isinstance(objective, SumExpression) and isinstance(total.expr, SumExpression):
        count = total.expr.nargs()
        if list(map(id, objective.args[:count])) == list(map(id, total.expr.args)):
            return sum(objective.args[count:], total)
    return objective


def adds_to_total(model: Model) -> bool:
    """Whether the objective is the model's profit or cost plus terms of the user's."""
    objective, total = objective_in_terms_of_total(model), model.component(model.declaration.total)
    return isinstance(objective, SumExpression) and any(term is total for term in objective.args)


def sign_of(model: Model) -> int:
    """The factor that turns the objective into a loss, and back."""
    return 1 if objective_of(model).sense == minimize else -1


def split(model: Model) -> list[Case]:
    """Every case of `model`, which is left as it is."""
    for unsupported in model.component_data_objects(
        SOSConstraint, active=True, descend_into=(Block, Disjunct)
    ):
        raise InputError(f"{unsupported.name} is an SOS constraint. State it as a Disjunction instead.")
    choices = list(islice(_choices(_active(model, Disjunction), ()), MOST_CASES + 1))
    if len(choices) > MOST_CASES:
        raise InputError(
            f"The disjunctions combine into more than {MOST_CASES} cases, the most that are searched. "
            "Merge some, or state them with integer variables."
        )
    uses = VariablesUsed()
    return [_case(model, chosen, uses) for chosen in choices if _logic_holds(model, chosen)]


def all_of(model: Model, kind: Any) -> list[Any]:
    return list(model.component_data_objects(kind, descend_into=(Block, Disjunct)))


def _active(block: Any, kind: Any) -> list[Any]:
    return list(block.component_data_objects(kind, active=True, descend_into=Block))


def _choices(disjunctions: list[Any], chosen: tuple[Any, ...]) -> Iterator[tuple[Any, ...]]:
    if not disjunctions:
        yield chosen
        return
    first, *rest = disjunctions
    forced = {id(d) for d in first.disjuncts if d.indicator_var.fixed and d.indicator_var.value}
    allowed = [d for d in first.disjuncts if d.active and (not d.indicator_var.fixed or id(d) in forced)]
    for size in range(1, 2 if first.xor else len(allowed) + 1):
        for picked in combinations(allowed, size):
            if forced <= {id(d) for d in picked}:
                nested = [inner for d in picked for inner in _active(d, Disjunction)]
                yield from _choices(nested + rest, chosen + picked)


def _logic_holds(model: Model, chosen: tuple[Any, ...]) -> bool:
    rules = [rule for block in (model, *chosen) for rule in _active(block, LogicalConstraint)]
    if not rules:
        return True
    truth = {id(d.indicator_var): any(d is c for c in chosen) for d in all_of(model, Disjunct)}
    try:
        return all(value(replace_expressions(rule.expr, truth)) for rule in rules)
    except ValueError as error:
        raise InputError(
            "A logical constraint may use the indicator_var of disjuncts, but no other Boolean variable. "
            "Use a binary Var in its place."
        ) from error


class VariablesUsed:
    """The variables in a term. Remembers named expressions, which nest too deeply to walk afresh."""

    def __init__(self) -> None:
        self._named: dict[int, dict[int, Term]] = {}

    def __call__(self, term: Term) -> dict[int, Term]:
        if type(term) in native_numeric_types or not term.is_potentially_variable():
            return {}
        if term.is_variable_type():
            return {id(term): term}
        if term.is_named_expression_type():
            if id(term) not in self._named:
                self._named[id(term)] = self(term.expr)
            return self._named[id(term)]
        found: dict[int, Term] = {}
        for argument in term.args:
            found |= self(argument)
        return found


def _case(model: Model, chosen: tuple[Any, ...], uses: VariablesUsed) -> Case:
    variables = all_of(model, Var)
    definitions: dict[int, Term] = {id(var): var.value for var in variables if var.fixed}
    indicators = {
        id(d.binary_indicator_var): int(any(d is c for c in chosen)) for d in all_of(model, Disjunct)
    }
    definitions |= indicators

    def depends(term: Term, on: int) -> bool:
        return any(key == on or (key in definitions and depends(definitions[key], on)) for key in uses(term))

    def defined(constraint: Any) -> bool:
        # A user's constraint stays a row, so that it has a shadow price.
        if constraint.name not in model.declaration.own or not isinstance(
            constraint.expr, EqualityExpression
        ):
            return False
        var, term = constraint.expr.args
        if isinstance(var, SumExpression):
            var, term = var.args[0], term - sum(var.args[1:])
        if not is_potentially_variable(var) or not var.is_variable_type() or id(var) in definitions:
            return False
        whole = type(term) in native_numeric_types and term == int(term)
        if depends(term, id(var)) or (var.is_integer() and not whole):
            return False
        definitions[id(var)] = term
        return True

    constraints = [c for block in (model, *chosen) for c in _active(block, Constraint)]
    rows = [row for c in constraints if not defined(c) for row in _constraint_rows(c)]
    objective = objective_of(model).expr
    used = uses(objective).copy()
    for term in [row.body for row in rows] + list(definitions.values()):
        used |= uses(term)
    used |= {id(model.component(name)): None for name in model.declaration.decisions}
    for var in variables:
        if id(var) not in indicators:
            if id(var) not in used and id(var) not in definitions:
                # A variable that only other disjuncts use may take any value within its bounds.
                definitions[id(var)] = idle_value(var)
            rows += _bound_rows(var, model.declaration)
    free = [var for var in variables if id(var) not in definitions]
    return Case(model, chosen, free, definitions, rows, sign_of(model) * objective)


def idle_value(var: Term) -> float:
    """The value nearest to 0 that a variable's bounds allow."""
    low, high = var.bounds
    return float(min(max(0, -float("inf") if low is None else low), float("inf") if high is None else high))


def _constraint_rows(constraint: Any) -> list[Row]:
    lower, body, upper = constraint.to_bounded_expression()
    if constraint.equality:
        return [Row(constraint.name, body, "==", upper)]
    return _sides(body, (constraint.name, lower), (constraint.name, upper))


def _bound_rows(var: Term, declaration: Any) -> list[Row]:
    """The variable's bounds, without the invented ones."""
    lower, upper = var.lower, var.upper
    if lower is not None and var.lb == declaration.invented_lower.get(var.name):
        lower = None
    if upper is not None and var.ub == declaration.invented_upper.get(var.name):
        upper = None
    return _sides(var, (f"{var.name}.lower", lower), (f"{var.name}.upper", upper))


def _sides(body: Term, lower: tuple[str, Term], upper: tuple[str, Term]) -> list[Row]:
    rows = [Row(lower[0], body, ">=", lower[1]), Row(upper[0], body, "<=", upper[1])]
    return [row for row in rows if row.bound is not None]
