"""What a user has changed in a built item: its parameters, and the model's own equations."""

from difflib import get_close_matches
from typing import Any

from pyomo.core import Block, Constraint, Expression, Param, Var, value
from pyomo.core.expr.numvalue import native_types
from pyomo.gdp import Disjunct, Disjunction

from formulations._model import Model, Term
from formulations._parameters import BaseParameters
from perishopt._base.errors import InputError
from perishopt._base.models import find_model, model_of
from perishopt._cycles.solvers.cases import all_of
from perishopt._cycles.solvers.items import Item, Items
from perishopt._io.parameters.validation import tidy, validate

Outline = dict[str, tuple[Any, ...]]


def current_parameters(item: Item) -> BaseParameters:
    """A parameter that was built without a Param, such as a limit left out, is set as a plain attribute."""
    block, values = item.block, dict(item.declaration.parameters)
    for name in values:
        param = block.component(name)
        if param is None:
            values[name] = vars(block).get(name, values[name])
        elif param.ctype is Param:
            values[name] = tuple(map(value, param.values())) if param.is_indexed() else value(param)
    entry = model_of(item.declaration)
    return validate(entry, tidy(entry, values))


def misspelt_parameters(item: Item) -> list[str]:
    """Pyomo takes a value under any name at all."""
    names, notes = list(type(item.declaration.parameters).model_fields), []
    for name, given in vars(item.block).items():
        if type(given) not in (int, float, bool, str) or name in (*names, "doc") or name.startswith("_"):
            continue
        opening = f"{item.prefix}{name} is set on the model, but is no parameter"
        if near := get_close_matches(name, names, n=1, cutoff=0.8):
            notes.append(f"{opening}. Did you mean '{near[0]}'?")
        elif not item.declaration.cycle and name in find_model("general_cycle").parameter_class.model_fields:
            notes.append(f"{opening} of {item.declaration.model}. general_cycle has it.")
    return notes


def fresh_build(item: Item, parameters: BaseParameters) -> Model:
    entry, cycle = model_of(item.declaration), item.declaration.cycle
    module = entry.published if item.declaration.form == "published" else entry.formulation
    try:
        model = module.build(parameters, item.declaration.free, *([cycle.fineness] if cycle else []))
    except ValueError as error:
        raise InputError(str(error)) from None
    if cycle and cycle.checkpoints:
        from formulations._stated.discretising import discretise, start_stages

        model.declaration.cycle.checkpoints = dict(cycle.checkpoints)
        discretise(model, cycle.fineness)
        start_stages(model)
    return model


def outline(block: Model) -> Outline:
    """Each variable, term, constraint and disjunction by name, in a form to compare with another model's.
    A variable's entry starts with its two bounds, which are None if invented."""
    items, known = Items(block), dict[int, tuple[Term, Any]]()

    def name(part: Term) -> str:
        return part.name.removeprefix(f"{block.name}.")

    def spelt(term: Term) -> Any:
        if type(term) in native_types:
            return repr(term)
        if id(term) not in known:
            if term.is_component_type():
                known[id(term)] = term, name(term)
            elif term.is_expression_type():
                kind = term.getname() if term.is_numeric_type() else type(term).__name__
                known[id(term)] = term, hash((kind, *map(spelt, term.args)))
            else:
                known[id(term)] = term, repr(term())
        return known[id(term)][1]

    found: Outline = {
        name(var): (*map(spelt, items.stated_bounds(var)), var.domain.name, var.fixed)
        for var in all_of(block, Var)
    }
    for part in block.component_data_objects((Constraint, Expression), descend_into=(Block, Disjunct)):
        # The sums are long, and follow from integral_parts.
        if part.parent_component() is not block.integrals:
            found[name(part)] = (spelt(part.expr), part.active)
    for part in all_of(block, Disjunction):
        found[name(part)] = (*map(name, part.disjuncts), part.xor, part.active)
    return found


def only_restricted(item: Item) -> bool:
    """Whether each of the item's own equations and bounds still holds, so that its ceiling does."""
    built = fresh_build(item, current_parameters(item))
    now = outline(item.block)
    for name, was in outline(built).items():
        if now.get(name) == was:
            continue
        own, edited = built.find_component(name), item.block.find_component(name)
        if edited is None or own.ctype is not Var or edited.ctype is not Var:
            return False
        if not _bounds_within(edited, own):
            return False
    return True


def _bounds_within(edited: Term, own: Term) -> bool:
    low, high = Items(own.model()).stated_bounds(own)
    return (low is None or (edited.lb is not None and edited.lb >= value(low))) and (
        high is None or (edited.ub is not None and edited.ub <= value(high))
    )
