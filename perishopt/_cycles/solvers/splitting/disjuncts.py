"""Every way to choose among a model's disjuncts."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

from pyomo.core import Block, value
from pyomo.gdp import Disjunct, Disjunction

from formulations._model import Model
from perishopt._base.errors import InputError
from perishopt._cycles.solvers.cases import active_in, all_of, enclosing_disjunct
from perishopt._cycles.solvers.inventory import is_switched_on
from perishopt._cycles.solvers.splitting.choice import Budget, Choice, in_turn


class Disjuncts:
    """A disjunct that is in no Disjunction may hold or not, as its indicator and the logic allow."""

    def __init__(self, model: Model, budget: Budget) -> None:
        self._model, self._budget = model, budget
        self._all = all_of(model, Disjunct)
        self._live = {id(d) for d in self._all if is_switched_on(d)}
        self._forced = {id(d): truth for d in self._all if (truth := _forced(d)) is not None}
        self._listed: set[int] = set()
        for disjunction in model.component_data_objects(
            Disjunction, active=True, descend_into=(Block, Disjunct)
        ):
            for disjunct in disjunction.disjuncts:
                self._listed.add(id(disjunct))
                if id(disjunct) not in self._live and (disjunct.active or disjunct.model() is not model):
                    raise InputError(
                        f"{disjunction.name} lists {disjunct.name}, which is in a deactivated block or in "
                        "another model. Deactivate that disjunct itself, or leave it out."
                    )
        for disjunct in self._all:
            if (
                not disjunct.active
                and self._forced.get(id(disjunct))
                and is_switched_on(disjunct.parent_block())
            ):
                raise InputError(
                    f"{disjunct.name} is deactivated, but its indicator_var is fixed to True. "
                    "Activate it, or fix that to False."
                )

    def choices(self, start: Choice) -> Iterator[Choice]:
        """Each with a truth for every indicator, and a value for its binary twin."""
        for choice in self._within(start, self._model):
            holding = {id(d) for d in choice.chosen}
            parents = [enclosing_disjunct(d) for d in choice.chosen]
            if any(parent is not None and id(parent) not in holding for parent in parents):
                continue
            if any(truth and key in self._live and key not in holding for key, truth in self._forced.items()):
                continue
            holds = [(d, id(d) in holding or self._forced.get(id(d), False)) for d in self._all]
            yield replace(
                choice,
                truth={id(d.indicator_var): truth for d, truth in holds},
                definitions=choice.definitions | {id(d.binary_indicator_var): int(t) for d, t in holds},
            )

    def _within(self, choice: Choice, block: Any) -> Iterator[Choice]:
        alone = [d for d in active_in(block, Disjunct) if id(d) not in self._listed]
        return in_turn(choice, [*active_in(block, Disjunction), *alone], self._decided)

    def _decided(self, choice: Choice, part: Any) -> Iterator[Choice]:
        listed = [part] if part.ctype is Disjunct else part.disjuncts
        known = {id(d): choice.truth.get(id(d), self._forced.get(id(d))) for d in listed}
        allowed = [d for d in listed if id(d) in self._live and known[id(d)] is not False]
        needed = {id(d) for d in allowed if known[id(d)]}
        sizes = (0, 1) if part.ctype is Disjunct else (1,) if part.xor else range(1, len(allowed) + 1)
        for picked in (picked for size in sizes for picked in combinations(allowed, size)):
            self._budget.spend()
            keys = {id(d) for d in picked}
            if needed <= keys:
                new = tuple(d for d in picked if id(d) not in choice.truth)
                truth = choice.truth | {key: key in keys for key in known}
                yield from in_turn(
                    replace(choice, chosen=choice.chosen + new, truth=truth), new, self._within
                )


def _forced(disjunct: Any) -> bool | None:
    """What the user has settled, by fixing the indicator or by bounding its binary twin."""
    binary = disjunct.binary_indicator_var
    if disjunct.indicator_var.fixed or binary.fixed:
        return bool(value(binary, exception=False))
    return True if binary.lb > 0 else False if binary.ub < 1 else None
