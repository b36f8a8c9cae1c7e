"""The parts every Pyomo model here is assembled from, and the record of what each part is."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

from pyomo.core import Any as AnyIndex
from pyomo.core import (
    ConcreteModel,
    Constraint,
    Expression,
    Objective,
    Param,
    Reals,
    Var,
    is_potentially_variable,
    maximize,
    minimize,
)

from formulations._parameters import BaseParameters

if TYPE_CHECKING:
    from formulations._stated.cycle import Cycle

# Pyomo ships no types. A term is a number, a component or an expression.
Term: TypeAlias = Any
Model: TypeAlias = Any
Ranges: TypeAlias = Mapping[str, tuple[float, float]]
# The doc of an indexed variable in which each entry is defined by those before it.
CHAIN = "stages of Runge-Kutta steps"


@dataclass
class Declaration:
    """Which components of a model are what. It holds no component, so it survives `model.clone()`."""

    # A model that is attached to another as a block loses its name.
    model: str
    parameters: BaseParameters
    free: dict[str, tuple[float, float]]
    form: str = "exact"
    decisions: list[str] = field(default_factory=list)
    quantities: list[str] = field(default_factory=list)
    phase_lengths: list[str] = field(default_factory=list)
    # Further terms whose values a solve should give back.
    reported: list[str] = field(default_factory=list)
    # The sign with which each sum of money enters `total`.
    money: dict[str, int] = field(default_factory=dict)
    # "profit" or "cost": the expression that the objective starts out as.
    total: str = ""
    # What to tell the user when a limit binds, by constraint name or by "variable.lower" / "variable.upper".
    reasons: dict[str, str] = field(default_factory=dict)
    # Limits that data alone can make impossible to meet, in words, under the same names.
    rules: dict[str, str] = field(default_factory=dict)
    # The names of the model's own constraints and variables. Any others are the user's.
    own: set[str] = field(default_factory=set)
    # parameters → where to look for the optimum.
    search: Callable[[Any], Any] | None = None
    # model → a simple term that `total` can never beat, which bounds the variables that have no limit.
    objective_bound: Callable[[Model], Term] | None = None
    # The kind of each entry of `model.integrals`.
    integrals: list[str] = field(default_factory=list)
    # Finite bounds set only because GDP transformations and global solvers need them. They are no facts.
    invented_lower: dict[str, float] = field(default_factory=dict)
    invented_upper: dict[str, float] = field(default_factory=dict)
    # The differential equations of a model that was stated with `formulations.modelling`.
    cycle: "Cycle | None" = None


def new_model(name: str, parameters: BaseParameters, free: Ranges | None) -> Model:
    """A model with a mutable Param for each number in `parameters`, or a Var for those in `free`."""
    m = ConcreteModel(name)
    m.declaration = Declaration(name, parameters, dict(free or {}))
    for key, spec in type(parameters).model_fields.items():
        value = getattr(parameters, key)
        if key in m.declaration.free:
            low, high = m.declaration.free[key]
            m.add_component(key, Var(bounds=(low, high), initialize=(low + high) / 2, doc=spec.description))
        elif isinstance(value, tuple):
            values = dict(enumerate(value, start=1))
            m.add_component(
                key, Param(list(values), initialize=values, mutable=True, within=Reals, doc=spec.description)
            )
        elif type(value) in (int, float):
            m.add_component(key, Param(initialize=value, mutable=True, within=Reals, doc=spec.description))
    m.integrals = Expression(AnyIndex, doc="integrals, as Gauss-Legendre sums")
    m.integral_parts = Expression(AnyIndex, doc="the arguments of each integral")
    return m


def variable(m: Model, name: str, doc: str, low: Term = None, high: Term = None, domain: Any = Reals) -> Term:
    """Add a variable with the bounds that are facts of the problem."""
    var = Var(domain=domain, doc=doc)
    m.add_component(name, var)
    # A bound that holds a freed parameter has to be a constraint.
    if low is not None and is_potentially_variable(low):
        m.add_component(f"{name}_lower", Constraint(expr=var >= low))
    else:
        var.setlb(low)
    if high is not None and is_potentially_variable(high):
        m.add_component(f"{name}_upper", Constraint(expr=var <= high))
    else:
        var.setub(high)
    return var


def decision(m: Model, name: str, doc: str, low: Term = None, high: Term = None, domain: Any = Reals) -> Term:
    """Add a variable that is part of the policy."""
    m.declaration.decisions.append(name)
    return variable(m, name, doc, low, high, domain)


def phase_length(m: Model, name: str, doc: str, longest: Term = None) -> Term:
    """Add the length of one phase of the cycle."""
    m.declaration.phase_lengths.append(name)
    return variable(m, name, doc, 0, longest)


def define(m: Model, var: Term, value: Term) -> None:
    """Tie a variable to the others. Written as `var == value`, it can be substituted out."""
    m.add_component(f"{var.local_name}_definition", Constraint(expr=var == value))


def equation(var: Term, value: Term) -> Term:
    """`var == value` for a disjunct. Pyomo's hull transformation fails on a mutable right-hand side."""
    return Constraint(expr=var - value == 0)


def named(m: Model, name: str, value: Term) -> Term:
    """Name a term, for users' constraints and for the printed equations."""
    m.add_component(name, Expression(expr=value))
    return m.component(name)


def limit(m: Model, name: str, relation: Term, reason: str) -> None:
    """Add an inequality, with what to tell the user when the best policy runs into it."""
    m.add_component(name, Constraint(expr=relation))
    m.declaration.reasons[name] = reason


def limit_cycle_time(m: Model) -> None:
    if m.component("max_cycle_time") is not None:
        limit(
            m,
            "longest_cycle",
            m.cycle_time <= m.max_cycle_time,
            "cycle_time is at its limit, max_cycle_time: a longer cycle would do better.",
        )


def quantities(
    m: Model,
    *,
    lot_size: Term,
    peak_stock: Term,
    stock_area: Term,
    sold: Term,
    spoiled: Term,
    scrapped: Term = 0,
    backordered: Term = 0,
    lost: Term = 0,
) -> None:
    """Name the units of one cycle. The model already has `cycle_time`, and `stockout_time` if it differs."""
    values = {
        "cycle_time": m.cycle_time,
        "stockout_time": m.cycle_time,
        "lot_size": lot_size,
        "peak_stock": peak_stock,
        "average_stock": stock_area / m.cycle_time,
        "sold": sold,
        "spoiled": spoiled,
        "scrapped": scrapped,
        "backordered": backordered,
        "lost": lost,
    }
    for name, value in values.items():
        if m.component(name) is None:
            named(m, name, value)
    m.declaration.quantities = list(values)


def maximise_profit(m: Model, income: Mapping[str, Term], spending: Mapping[str, Term]) -> None:
    _set_objective(m, "profit", maximize, income, spending)


def minimise_cost(m: Model, spending: Mapping[str, Term]) -> None:
    _set_objective(m, "cost", minimize, spending, {})


def _set_objective(
    m: Model, total: str, sense: Any, added: Mapping[str, Term], subtracted: Mapping[str, Term]
) -> None:
    for name, value in {**added, **subtracted}.items():
        named(m, name, value)
    add_up(m, total, sense, added, subtracted)


def add_up(m: Model, total: str, sense: Any, added: Iterable[str], subtracted: Iterable[str]) -> None:
    """Make the objective of the sums of money that have these names."""
    signs = dict.fromkeys(added, 1) | dict.fromkeys(subtracted, -1)
    parts = {name: m.component(name) for name in signs}
    m.declaration.money = signs
    m.declaration.total = total
    m.declaration.decisions += m.declaration.free
    m.objective = Objective(expr=named(m, total, sum(signs[n] * parts[n] for n in parts)), sense=sense)
