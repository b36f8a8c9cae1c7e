"""Which of a model file's own bounds and constraints a policy breaks."""

import math
from collections.abc import Collection, Iterator
from typing import Any

from pyomo.core import Block, Constraint, LogicalConstraint, SOSConstraint, Var
from pyomo.gdp import Disjunct, Disjunction

from formulations._model import Term
from formulations._stated.cycle import NUMERICS
from perishopt._cycles.checks.replay.comparison import TOLERANCE
from perishopt._cycles.checks.replay.stated.terms import Evaluator

_KINDS = (Var, Constraint, LogicalConstraint, SOSConstraint, Disjunction, Disjunct)


def broken(block: Any, at: Evaluator, skipped: Collection[str]) -> Iterator[tuple[str, str]]:
    """The name of each part that does not hold, and a sentence on it."""
    for part in block.component_data_objects(_KINDS, active=True, descend_into=Block):
        # An item that `build` attaches has a replay of its own.
        if (name := part.name) in skipped or f".{NUMERICS}." in name:
            continue
        if part.ctype is Disjunct:
            yield from broken(part, at, skipped) if at(part.indicator_var) else ()
        elif fault := _fault(part, at):
            yield name, fault


def _fault(part: Any, at: Evaluator) -> str | None:
    name = part.name
    if part.ctype is Constraint:
        low, body, high = part.to_bounded_expression()
        by = excess(at, low, body, high)
        if math.isnan(by):
            return f"The constraint {name} has no value."
        return f"The constraint {name} is broken by {by:.7g}." if by else None
    if part.ctype is Var:
        return _of_variable(part, at) if name in at.values else None
    if part.ctype is LogicalConstraint:
        return None if at(part.expr) == 1 else f"The constraint {name} is false."
    if part.ctype is Disjunction:
        count = sum(bool(at(disjunct.indicator_var)) for disjunct in part.disjuncts)
        return f"{count} disjuncts of {name} hold." if count == 0 or (part.xor and count > 1) else None
    members = sorted(part.get_items(), key=lambda member: member[1])
    places = [place for place, (var, _) in enumerate(members) if abs(at(var)) > TOLERANCE]
    return (
        f"{name} has too many members that are not 0."
        if places and places[-1] - places[0] >= part.level
        else None
    )


def _of_variable(var: Term, at: Evaluator) -> str | None:
    found = at(var)
    if var.fixed and excess(at, var.value, var, var.value):
        return f"{var.name} is {found:.9g}, but is fixed at {var.value:.9g}."
    for side, bounds in (
        ("below its lower", (var.lower, var, None)),
        ("above its upper", (None, var, var.upper)),
    ):
        if excess(at, *bounds):
            return (
                f"{var.name} is {found:.9g}, {side} bound of {at(bounds[0 if bounds[2] is None else 2]):.9g}."
            )
    if var.is_integer() and abs(found - round(found)) > TOLERANCE:
        return f"{var.name} is {found:.9g}, which is no whole number."
    return None


def excess(at: Evaluator, low: Term, body: Term, high: Term) -> float:
    """By how much the body lies outside its bounds. It is 0 within the replay's tolerance."""
    if math.isnan(found := at(body)):
        return found
    by = max(0.0 if low is None else at(low) - found, 0.0 if high is None else found - at(high))
    return by if by > TOLERANCE and by > TOLERANCE * (1 + at.size(body)) else 0.0
