"""The ways to meet an SOS constraint, or a domain that is no plain interval."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pyomo.core import Integers, Var

from formulations._model import Term
from perishopt._cycles.solvers.cases import Row
from perishopt._cycles.solvers.domains import Piece, is_member, pieces_of
from perishopt._cycles.solvers.splitting.choice import Choice, in_turn, is_number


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
