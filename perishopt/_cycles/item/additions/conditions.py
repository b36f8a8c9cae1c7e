"""The user's constraints and fixed decisions: putting them on a model, and finding them there again."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from pyomo.core import Any as AnyIndex
from pyomo.core import (
    Block,
    BooleanVar,
    Constraint,
    Expression,
    LogicalConstraint,
    Param,
    Reals,
    SOSConstraint,
    Var,
)
from pyomo.gdp import Disjunct, Disjunction

from formulations._model import Model
from formulations._stated.cycle import CHOICES
from perishopt._base.errors import InputError, suggest
from perishopt._base.expressions import RELATIONS, Text
from perishopt._cycles.solvers.cases import active_in, all_of, objective_of
from perishopt._cycles.solvers.domains import is_plain
from perishopt._cycles.solvers.items import Items

MOST_CONSTRAINTS = 200


@dataclass(frozen=True)
class Condition:
    """Something that the user asked for, in their words, and the names of the rows that enforce it."""

    text: str
    rows: frozenset[str]
    # The decision that it fixes, if it does.
    fixes: str | None = None
    is_disjunction: bool = False

    @property
    def has_shadow_price(self) -> bool:
        return not self.fixes and not self.is_disjunction


def vocabulary(model: Model) -> dict[str, Any]:
    """What a constraint may name: decisions, quantities, money, parameters and the model's other terms."""
    declaration = model.declaration
    names = [*declaration.decisions, *declaration.quantities, *declaration.money, declaration.total]
    parts = model.component_objects((Param, Var, Expression), descend_into=False)
    hidden = ("integrals", "integral_parts", "dummy", "inner_dummy", "typed_rise", "fixed_values")
    names += [part.local_name for part in parts if part.local_name not in (*hidden, CHOICES)]
    return {name: model.component(name) for name in names} | {"objective": objective_of(model).expr}


def add_constraints(model: Model, texts: Iterable[str]) -> None:
    unique = {(text := Text(given)).text: text for given in texts}
    if not unique:
        return
    if len(unique) > MOST_CONSTRAINTS:
        raise InputError(f"There are {len(unique)} constraints. Give at most {MOST_CONSTRAINTS}.")
    names = vocabulary(model)
    model.typed_texts = list(unique)
    model.typed = Constraint(AnyIndex)
    # Always 0, except while measuring what a rise of a right-hand side is worth.
    model.typed_rise = Param(range(len(unique)), initialize=0, mutable=True, within=Reals)
    for number, text in enumerate(unique.values()):
        for part, comparison in enumerate(text.comparisons()):
            excess = text.term(comparison.left, names) - text.term(comparison.right, names)
            if isinstance(excess, float):
                raise text.error("compares numbers only. Name a decision, quantity, cost or parameter.")
            model.typed[number, part] = RELATIONS[comparison.sense](excess, model.typed_rise[number])


def fix_decisions(model: Model, values: Mapping[str, float]) -> None:
    """As equations, not `Var.fix`, so that a fix has a shadow price and can be named in a conflict."""
    if not values:
        return
    for name, value in values.items():
        _check_fix(model, name, value)
    model.fixed_values = Param(list(values), initialize=dict(values), mutable=True, within=Reals)
    model.fixed_decisions = Constraint(list(values))
    for name in values:
        model.fixed_decisions[name] = model.component(name) == model.fixed_values[name]


def fixed_values(model: Model) -> dict[str, float]:
    values = model.component("fixed_values")
    return {} if values is None else {name: values[name].value for name in values}


def _check_fix(model: Model, name: str, value: Any) -> None:
    declaration = model.declaration
    added = [
        v.name for v in model.component_objects(Var) if not v.is_indexed() and v.name not in declaration.own
    ]
    decisions = [*declaration.decisions, *added]
    if name not in decisions:
        if name in type(declaration.parameters).model_fields:
            remedy = f"It is a parameter: use --set {name}={value}."
        elif name in declaration.quantities:
            remedy = f'It follows from the decisions: use --constraint "{name} == {value}".'
        else:
            remedy = suggest(str(name), decisions)
        raise InputError(f"'{name}' cannot be fixed, as it is no decision of {model.name}. {remedy}")
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} cannot be fixed at {value!r}. Give a finite number.")
    if model.component(name).is_integer() and value % 1:
        raise InputError(f"{name} cannot be fixed at {value}. Give a whole number.")
    if name not in added and name not in declaration.free and value < 0 <= (model.component(name).lb or 0):
        raise InputError(f"{name} cannot be fixed at {value}. Give a value of at least 0.")
    if name in ("cycle_time", "lot_size") and value == 0:
        raise InputError(f"{name} cannot be fixed at 0. Give a value above 0.")


def conditions_of(items: Items) -> list[Condition]:
    """Typed constraints first, then those of the user's own code, then fixed decisions."""
    model = items.model
    own, typed, fixed = items.own, model.component("typed"), model.component("fixed_decisions")
    found = [
        Condition(text, frozenset(row.name for key, row in typed.items() if key[0] == number))
        for number, text in enumerate(getattr(model, "typed_texts", []))
    ]
    for row in model.component_data_objects(Constraint, active=True, descend_into=Block):
        if row.name not in own and not any(row.parent_component() is c for c in (typed, fixed)):
            found.append(Condition(row.name, frozenset([row.name])))
    for choice in model.component_data_objects(Disjunction, active=True, descend_into=Block):
        inside = [
            d.component_data_objects(Constraint, descend_into=(Block, Disjunct)) for d in choice.disjuncts
        ]
        if rows := frozenset(row.name for rows in inside for row in rows) - own:
            found.append(Condition(choice.name, rows, is_disjunction=True))
    for lone in lone_disjuncts(model):
        rows = frozenset(row.name for row in all_of(lone, Constraint))
        found.append(Condition(lone.name, rows, is_disjunction=True))
    for name, value in fixed_values(model).items():
        found.append(Condition(f"{name} = {value:.12g}", frozenset([fixed[name].name]), fixes=name))
    return found


def lone_disjuncts(model: Model) -> list[Any]:
    listed = {id(disjunct) for choice in all_of(model, Disjunction) for disjunct in choice.disjuncts}
    return [disjunct for disjunct in active_in(model, Disjunct) if id(disjunct) not in listed]


def other_restrictions(items: Items) -> list[str]:
    """What the user has asked for by other means than a constraint, which no search for a conflict eases."""
    model = items.model
    found = [part.name for part in active_in(model, (LogicalConstraint, SOSConstraint))]
    found = [
        name for name in found if not (cycle := model.declaration.cycle) or name not in cycle.branching_parts
    ]
    booleans = [*active_in(model, BooleanVar), *(d.indicator_var for d in all_of(model, Disjunct))]
    found += [f"the fixed value of {var.name}" for var in booleans if var.fixed]
    for var in active_in(model, Var):
        if var.fixed:
            found.append(f"the fixed value of {var.name}")
        elif not is_plain(var):
            found.append(f"the domain of {var.name}")
        elif (var.name not in items.own and var.bounds != (None, None)) or items.has_users_bound(var):
            found.append(f"the bounds of {var.name}")
    return found
