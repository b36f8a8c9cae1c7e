"""What all of a catalogue's items have in common, and the cache of the compiled models that they share."""

import gc
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import casadi as ca
import numpy as np
from pyomo.core import Param

from formulations._hooks import Superstructure
from formulations._model import Model
from formulations._parameters import BaseParameters
from perishopt._base.arrays import Array
from perishopt._base.models import ModelEntry, find_model
from perishopt._cycles.catalogue.limits.statement import price_limits, read_limits
from perishopt._cycles.item.additions.assembly import Additions, assemble
from perishopt._cycles.item.additions.conditions import add_constraints
from perishopt._cycles.item.problem import Problem

# In nodes of the compiled losses. With their derivatives and their Pyomo models, this many take about 300 MB.
CACHE_BUDGET = 400_000
_NODES_PER_CASE = 400

_cache: dict[Hashable, tuple[Problem, int]] = {}


@dataclass(frozen=True)
class Job:
    """Plain data, so that it can be sent to a worker."""

    model: str
    constraints: tuple[str, ...] = ()
    limits: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    # The text of a user's model file, which a worker may not have, and the grid for its equations.
    source: str | None = None
    fineness: int = 0

    @property
    def entry(self) -> ModelEntry:
        return find_model(self.model, self.source)

    def problem(self, parameters: BaseParameters) -> Problem:
        """The model for items of this one's structure, compiled only if this process has not cached it."""
        entry = self.entry
        if not entry.is_stated:
            build = partial(assemble, entry, parameters, "exact", Additions())
            return self._compiled(entry.structure(parameters), build)
        build = partial(entry.formulation.build, parameters, None, self.fineness)
        problem = self._compiled(entry.structure(parameters), build)
        # No row's plan may depend on how far an earlier one had to refine.
        if (cycle := problem.declaration.cycle) and (cycle.fineness != self.fineness or cycle.checkpoints):
            cycle.checkpoints = {}
            problem.set_fineness(self.fineness)
        return problem

    def superstructure(self) -> Superstructure | None:
        """None also if the user's texts name something that only an item's own model has right."""
        superstructure = self.entry.superstructure
        named = re.findall(r"\w+", " ".join((*self.constraints, *self.limits)))
        return superstructure if superstructure and superstructure.restated.isdisjoint(named) else None

    def superstructure_problem(self, superstructure: Superstructure, parameters: BaseParameters) -> Problem:
        """The superstructure that serves this item."""
        template = superstructure.template(parameters)
        assert template is not None

        def widened() -> Model:
            model = self.entry.formulation.build(superstructure.parameters(template))
            superstructure.widen(model)
            return model

        return self._compiled(tuple(template.items()), widened)

    def _compiled(self, structure: Hashable, build: Callable[[], Model]) -> Problem:
        def compile() -> Problem:
            model = build()
            add_constraints(model, self.constraints)
            if self.limits:
                price_limits(model, read_limits(self.limits), self.columns)
            return Problem(model)

        return _cached((self, structure), compile)

    def problem_for_one(
        self, parameters: BaseParameters, columns: dict[str, float], prices: Sequence[float]
    ) -> Problem:
        """That model with one item's values in it, until the next call."""
        problem = self.problem(parameters)
        problem.set_parameters(parameters)
        if self.limits:
            problem.model.shared_columns.store_values(columns)
            problem.model.shared_price.store_values(dict(enumerate(prices)))
        return problem


def decisions_of(model: Model) -> dict[str, bool]:
    return {name: model.component(name).is_integer() for name in model.declaration.decisions}


def param_columns(
    problem: Problem, items: Sequence[Mapping[str, Any]], columns: dict[str, Array], prices: Sequence[float]
) -> dict[int, Any]:
    """The items' values for each of the model's Params, by the Param's id."""
    model, found = problem.model, dict[int, Any]()
    for name, values in zip(items[0], zip(*(item.values() for item in items), strict=True), strict=True):
        param = model.component(name)
        if param is not None and param.ctype is Param:
            table = np.array(values, dtype=float).reshape(len(items), -1)
            found |= {id(entry): column for entry, column in zip(param.values(), table.T, strict=True)}
    found |= {id(model.shared_columns[name]): values for name, values in columns.items()}
    return found | {id(model.shared_price[number]): price for number, price in enumerate(prices)}


def cache_size(problem: Problem) -> int:
    return sum(_NODES_PER_CASE + ca.n_nodes(ca.vertcat(case.loss, case.body)) for case in problem.cases)


def _cached(key: Hashable, compile: Callable[[], Problem]) -> Problem:
    if (entry := _cache.pop(key, None)) is None:
        if _cache_total() > CACHE_BUDGET:
            while _cache_total() > CACHE_BUDGET / 2:
                del _cache[next(iter(_cache))]
            # Pyomo's models are cyclic, and the collector does not see the memory that CasADi holds for them.
            gc.collect()
        problem = compile()
        entry = problem, cache_size(problem)
    # The most recently used come last.
    _cache[key] = entry
    return entry[0]


def clear_cache() -> None:
    _cache.clear()
    gc.collect()


def _cache_total() -> int:
    return sum(size for _, size in _cache.values())
