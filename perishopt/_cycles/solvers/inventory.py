"""Takes stock of a model. Each active component is of a kind that is understood, or is refused by name."""

from numbers import Real
from typing import Any

from pyomo import core
from pyomo.core import Block, BooleanVar, Objective, Suffix, Var, value
from pyomo.gdp import Disjunct, Disjunction

from formulations._model import Model, Term
from perishopt._base.errors import InputError
from perishopt._cycles.solvers.cases import all_of, enclosing_disjunct
from perishopt._cycles.solvers.domains import is_member
from perishopt._cycles.solvers.items import Items

_SOLVED = (
    Var,
    BooleanVar,
    Objective,
    Block,
    Disjunct,
    Disjunction,
    core.Constraint,
    core.LogicalConstraint,
    core.SOSConstraint,
)
# These ask nothing of a solution by themselves.
_PASSIVE = (
    core.Param,
    core.Expression,
    core.Set,
    core.RangeSet,
    core.SetOf,
    core.BuildAction,
    core.BuildCheck,
)
_UNDERSTOOD = frozenset((*_SOLVED, *_PASSIVE, Suffix))
# The same, by name, as their packages are slow to import. An Arc, a DerivativeVar or an Integral uses them.
_PASSIVE_ELSEWHERE = ("pyomo.network.port.Port", "pyomo.dae.contset.ContinuousSet")
_DISCRETISE = "Discretise it first, with TransformationFactory('dae.collocation')."
_REMEDIES = {
    "Complementarity": "State it as a Disjunction, as TransformationFactory('mpec.simple_disjunction') does.",
    "Arc": "Expand it first, with TransformationFactory('network.expand_arcs').",
    "DerivativeVar": _DISCRETISE,
    "Integral": _DISCRETISE,
    "ExternalFunction": "Write the function with Pyomo's own, such as pyo.exp, or as a Piecewise.",
}
# By these, AMPL solvers are told of SOS constraints.
_SUFFIXES_THAT_CONSTRAIN = ("sosno", "ref")


def take_stock(items: Items) -> list[str]:
    """Refuse what cannot be solved as it stands. Returns notes on what has no bearing on the answer."""
    notes = []
    for part in items.model.component_objects(active=True, descend_into=(Block, Disjunct)):
        kind = part.ctype
        if kind is Suffix:
            notes.append(_on_suffix(part))
        elif kind is Objective and enclosing_disjunct(part) is not None:
            raise InputError(
                f"{part.name} is an objective within a disjunct. Let the disjunct set a variable, "
                "and use that in the model's objective."
            )
        elif kind not in _UNDERSTOOD and f"{kind.__module__}.{kind.__name__}" not in _PASSIVE_ELSEWHERE:
            remedy = _REMEDIES.get(kind.__name__, "Restate it with Var, Constraint and Disjunction.")
            raise InputError(f"{part.name} is of the kind {kind.__name__}, which cannot be solved. {remedy}")
    for item in items.all[1:]:
        if item.block.ctype is Disjunct or enclosing_disjunct(item.block) is not None:
            raise InputError(
                f"{item.block.name} is a built item within a disjunct. Attach it to the model itself, "
                "and let the disjunct say what it earns."
            )
    for var in all_of(items.model, (Var, BooleanVar)):
        if var.fixed and is_switched_on(var.parent_block()):
            check_fixed(items, var)
    return notes


def check_params(items: Items, used: list[Term]) -> None:
    """Equations go on using a Param that has been deleted, or replaced by another of its name."""
    names = {name for item in items.all for name in type(item.declaration.parameters).model_fields}
    for param in used:
        name = param.parent_component().local_name
        if param.parent_block() is None and name in names:
            raise InputError(
                f"The Param {name} has been deleted or replaced, but the equations still use it. "
                f"Build the model again, and set its value with model.{name} = VALUE."
            )
        if not isinstance(value(param, exception=False), Real):
            raise InputError(f"The Param {param.name} holds no number. Give it one: {param.name} = VALUE.")


def is_switched_on(block: Model) -> bool:
    return block is None or (block.active and is_switched_on(block.parent_block()))


def _on_suffix(suffix: Any) -> str:
    if suffix.local_name in _SUFFIXES_THAT_CONSTRAIN:
        raise InputError(f"{suffix.name} is a Suffix that states an SOS. Use pyo.SOSConstraint in its place.")
    return (
        f"The Suffix {suffix.name} is neither read nor filled. It has no bearing on the best policy, "
        "and shadow prices are in the result's constraints."
    )


def check_fixed(items: Items, var: Term) -> None:
    if var.value is None:
        raise InputError(f"{var.name} is fixed, but has no value. Give it one: {var.name}.fix(VALUE).")
    if var.ctype is BooleanVar:
        return
    low, high = (None if bound is None else value(bound) for bound in items.stated_bounds(var))
    if not is_member(var, var.value):
        fault = f"which is not in its domain, {var.domain}"
    elif low is not None and var.value < low - 1e-12 * abs(low):
        fault = f"below its lower bound of {low:.12g}"
    elif high is not None and var.value > high + 1e-12 * abs(high):
        fault = f"above its upper bound of {high:.12g}"
    else:
        return
    raise InputError(f"{var.name} is fixed at {var.value:.12g}, {fault}. Fix it at a value that it can take.")
