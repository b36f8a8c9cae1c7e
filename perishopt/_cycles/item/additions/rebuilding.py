"""Gives a built item the equations that its changed parameters call for, around the user's additions."""

from collections.abc import Iterator
from typing import Any

from pyomo.core import Constraint, Expression, LogicalConstraint, Objective, Param, Var
from pyomo.core import SOSConstraint as Sos
from pyomo.core.expr.numvalue import native_types
from pyomo.core.expr.visitor import replace_expressions
from pyomo.gdp import Disjunction

from formulations._model import Model, Term
from formulations._parameters import BaseParameters
from perishopt._base.errors import InputError
from perishopt._cycles.item.additions.changes import Outline, current_parameters, fresh_build, outline
from perishopt._cycles.solvers.cases import all_of, objective_in_terms_of_total, objective_of
from perishopt._cycles.solvers.items import Item


def bring_up_to_date(item: Item) -> None:
    """A model leaves out what its data switches off, so a new value may need other equations."""
    parameters, before = current_parameters(item), item.declaration.parameters
    if parameters == before:
        return
    built, fresh = fresh_build(item, before), fresh_build(item, parameters)
    was, will_be = outline(built), outline(fresh)
    if was == will_be:
        item.declaration.parameters = parameters
        return
    # These stay the same objects, as the user's own terms refer to them.
    kept = {
        part.local_name: own
        for part in _parts(fresh)
        if (own := item.block.component(part.local_name)) is not None and own.ctype is part.ctype
        if part.ctype is Param
        or (part.ctype in (Var, Expression) and not part.is_indexed() and part.local_name in was)
    }
    replaced = {part.local_name for part in _parts(built)} - kept.keys()
    now = outline(item.block)
    for obstacle in _obstacles(item, fresh, kept, replaced, (was, now, will_be)):
        raise _refusal(item, parameters, obstacle)
    _replace(item.block, fresh, kept, replaced, was, now)


def _parts(model: Model) -> list[Any]:
    return [part for part in model.component_objects(descend_into=False) if part.ctype is not Objective]


def _obstacles(
    item: Item, fresh: Model, kept: dict[str, Any], replaced: set[str], outlines: tuple[Outline, ...]
) -> Iterator[str]:
    """The names of what the user has changed, added or used that new equations would lose."""
    block, (was, now, will_be) = item.block, outlines
    for part in _parts(fresh):
        name = part.local_name
        if name not in kept and name not in replaced and block.component(name) is not None:
            yield name
    for name in sorted(was.keys() | now.keys()):
        if was.get(name) == now.get(name):
            continue
        if name in kept and kept[name].ctype is Var:
            if any(now[name][side] != was[name][side] != will_be[name][side] for side in (0, 1)):
                yield name
        elif name in was or name.partition(".")[0].partition("[")[0] in replaced:
            yield name
    going = {id(block.component(name)) for name in replaced}
    theirs = (Constraint, Expression, Objective, LogicalConstraint, Disjunction, Sos)
    for part in all_of(block.model(), theirs):
        is_own = _lies_in(part, going) or any(part is own for own in kept.values())
        if not is_own and any(_lies_in(used, going) for used in _used_by(part)):
            yield part.name.removeprefix(item.prefix)


def _lies_in(part: Any, components: set[int]) -> bool:
    return part is not None and (
        id(part.parent_component()) in components or _lies_in(part.parent_block(), components)
    )


def _used_by(part: Any) -> Iterator[Term]:
    if part.ctype in (Disjunction, Sos):
        yield from part.disjuncts if part.ctype is Disjunction else part.get_variables()
        return
    pending = [part.expr]
    while pending:
        term = pending.pop()
        if type(term) in native_types:
            continue
        if term.is_component_type():
            yield term
        elif term.is_expression_type():
            pending += term.args


def _refusal(item: Item, parameters: BaseParameters, obstacle: str) -> InputError:
    before = item.declaration.parameters
    changes = ", ".join(f"{name}={value!r}" for name, value in parameters if getattr(before, name) != value)
    return InputError(
        f"Setting {changes} calls for other equations, and your {item.prefix}{obstacle} rests on the present "
        f"ones. Build the model again with {changes}, and then make your changes."
    )


def _replace(
    block: Model, fresh: Model, kept: dict[str, Any], replaced: set[str], was: Outline, now: Outline
) -> None:
    if block.parent_block() is None:
        objective_of(block).expr = objective_in_terms_of_total(block)
    twins = {id(fresh.component(name)[index]): own[index] for name, own in kept.items() for index in own}

    def moved(term: Term) -> Term:
        return replace_expressions(
            term, twins, descend_into_named_expressions=False, remove_named_expressions=False
        )

    for part in all_of(fresh, (Constraint, Expression)):
        twins.get(id(part), part).set_value(moved(part.expr))
    for var in all_of(fresh, Var):
        own, name = twins.get(id(var), var), var.name
        for side, bound in enumerate(("lower", "upper")):
            if own is var or now[name][side] == was[name][side]:
                setattr(own, bound, moved(getattr(var, bound)))
    for name in replaced:
        block.del_component(name)
    for part in _parts(fresh):
        if (name := part.local_name) not in kept:
            fresh.del_component(part)
            if name in vars(block):
                delattr(block, name)
            block.add_component(name, part)
    block.declaration = fresh.declaration
