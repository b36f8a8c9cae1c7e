"""A Pyomo model, compiled once and ready to be searched."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from math import inf
from operator import is_
from typing import Any

from pyomo.core import Param, Var

from formulations._model import Declaration, Model, Term
from formulations._parameters import MOST_CYCLES, BaseParameters
from formulations._search import Point, Search, round_up, search_with_freed, side_by_side
from perishopt._base.clock import Clock
from perishopt._base.errors import InputError
from perishopt._base.models import model_of
from perishopt._cycles.checks.papers import algorithm_of
from perishopt._cycles.checks.replay import simulate
from perishopt._cycles.checks.replay.simulation import Simulation
from perishopt._cycles.item.additions.changes import fresh_build, misspelt_parameters, only_restricted
from perishopt._cycles.item.additions.conditions import conditions_of, fixed_values
from perishopt._cycles.item.additions.rebuilding import bring_up_to_date
from perishopt._cycles.item.answer import Answer
from perishopt._cycles.solvers.cases import objective_of, sign_of
from perishopt._cycles.solvers.compiled import compile_cases
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.inventory import check_params, take_stock
from perishopt._cycles.solvers.items import Item, Items, is_item
from perishopt._cycles.solvers.local.ipopt import Bonmin, Ipopt, LocalSolver
from perishopt._cycles.solvers.local.search import AUTO_ENUMERATES, Candidate, Searcher
from perishopt._cycles.solvers.output import no_pyomo_logging, solver_output
from perishopt._cycles.solvers.settings import PYOMO_PREFIX, Settings

# Solvers other than `auto` take every number of cycles, but only this many combinations of a user's integers.
_MOST_ENUMERATED = 300
_FURTHER = 1000.0
_ROUGH_SECONDS = 10.0

Eased = Mapping[str, float] | None


class Problem:
    """After `set_parameters`, it solves other data of the same structure without compiling again."""

    def __init__(self, model: Model) -> None:
        if not is_item(model):
            raise InputError(
                "That is not one of perishopt's models. Give a model's name, or what build() made. "
                "To solve several items together, attach the others to the first as blocks."
            )
        if any(part.name.startswith("_pyomo_gdp") for part in model.component_objects(descend_into=False)):
            raise InputError(
                "That model has been through a GDP transformation. Give the untransformed model."
            )
        if model.parent_block() is not None:
            raise InputError(
                f"{model.name} is a block of another model. Give that model, or detach this one."
            )
        self.model = model
        for item in Items(model).all:
            bring_up_to_date(item)
        self.items = items = Items(model)
        self.declaration: Declaration = model.declaration
        self.entry = model_of(self.declaration)
        self.parameters = self.declaration.parameters
        # What the user should know of parts of the model that have no bearing on the answer.
        self.notes = take_stock(items) + [note for item in items.all for note in misspelt_parameters(item)]
        self.conditions = conditions_of(items)
        # Set where the user's constraints leave no policy within the search's usual limits.
        self.far_reaching = False
        self._replayers: dict[str, Any] = {}
        # Each step of a solve asks for the search, and scattering its starts takes a while.
        self._planned: tuple[tuple[object, ...], Search] | None = None
        # Whether the formulas are a user's. The shipped ones have no poles, and starts in each basin.
        self.unknown_shape = any(item.declaration.cycle for item in items.all) or (
            objective_of(model).expr is not items.all[0].total
        )
        self._compile()
        self._given = self._users_values()

    def _compile(self) -> None:
        items = self.items
        try:
            self.cases = compile_cases(items, list(self.search().limits))
        except InputError:
            raise
        except (ArithmeticError, ValueError, TypeError, KeyError, RecursionError) as error:
            raise InputError(
                f"The model cannot be evaluated ({type(error).__name__}: {error}). Check your additions for "
                "a division by zero, a component with no value, or a variable of another model."
            ) from error
        check_params(items, [param for case in self.cases[-1:] for param in case.params])

    def _users_values(self) -> Point:
        """Those of the model's own variables that no longer hold what they were built with."""
        first, found = self.search().starts[0], {}
        for item in self.items.all:
            for var in item.block.component_objects(Var, descend_into=False):
                if var.name in self.items.own and not var.fixed and var.value is not None:
                    low, high = -inf if var.lb is None else var.lb, inf if var.ub is None else var.ub
                    if var.value != round_up(min(max(first.get(var.name, 0.0), low), high), var):
                        found[var.name] = float(var.value)
        return found

    def set_fineness(self, fineness: int) -> None:
        """Put the equations of each model file on this grid, and compile again."""
        from formulations._stated.discretising import discretise, start_stages

        self.declaration.parameters = self.parameters
        for item in self.items.all:
            if item.declaration.cycle:
                discretise(item.block, fineness)
                start_stages(item.block)
        self.items = Items(self.model)
        self._compile()

    def set_parameters(self, parameters: BaseParameters) -> None:
        self.parameters = parameters
        for name, given in parameters:
            param = self.model.component(name)
            if param is not None and param.ctype is Param:
                param.store_values(dict(enumerate(given, start=1)) if param.is_indexed() else given)
        if not self.cases or self.cases[0].case.assumes_parameters:
            self._compile()

    def search(self) -> Search:
        """The model's search, moved to take in whatever the user fixed."""
        basis = self.parameters, self.declaration, self.declaration.search
        if self._planned is None or not all(map(is_, self._planned[0], basis)):
            self._planned = basis, _search_of(self.declaration, self.parameters)
        search, attached = replace(self._planned[1], limits=dict(self._planned[1].limits)), self.items.all[1:]
        if attached:
            others = {
                item.prefix: _search_of(item.declaration, item.declaration.parameters) for item in attached
            }
            search = side_by_side({"": search} | others)
        fixed = fixed_values(self.model)
        search.starts = [point | fixed for point in search.starts]
        if self.far_reaching:
            search.limits = {
                name: (low / _FURTHER, high * _FURTHER) for name, (low, high) in search.limits.items()
            }
        for name in fixed.keys() & search.limits.keys():
            low, high = search.limits[name]
            search.limits[name] = min(low, fixed[name] / 2), max(high, 2 * fixed[name])
        return search

    def instances(self, eased: Eased = None) -> list[Instance]:
        search = self.search()
        return [Instance(case, search, eased) for case in self.cases]

    def searcher(self, settings: Settings, clock: Clock | None = None, eased: Eased = None) -> Searcher:
        added = any((case.integer & case.added).any() for case in self.cases)
        enumerated = _MOST_ENUMERATED if added else MOST_CYCLES
        if settings.solver in ("auto", "scip"):
            enumerated = AUTO_ENUMERATES
        clock = clock or Clock(settings.time_limit)
        return self._searcher(eased, _local_solver(settings), clock, enumerated)

    def _searcher(self, eased: Eased, solver: LocalSolver, clock: Clock, enumerated: int) -> Searcher:
        searcher = Searcher(self.instances(eased), self.search(), solver, clock, enumerated)
        searcher.given, searcher.unknown_shape = self._given, self.unknown_shape
        return searcher

    def quick_search(self, eased: Eased = None, first_feasible: bool = False) -> Candidate | None:
        """The default solver's best, for a side question. `eased` is as for an `Instance`."""
        enumerated = 0 if first_feasible else AUTO_ENUMERATES
        with solver_output(shown=False):
            searcher = self._searcher(eased, Ipopt(Settings()), Clock(None), enumerated)
            return searcher.run(thorough=False, first_feasible=first_feasible)

    def simulate(
        self, decisions: dict[str, float], item: Item | None = None, parameters: BaseParameters | None = None
    ) -> Simulation:
        """The model's own item, or one that is attached to it. A model file may have variables besides
        its decisions: those that are not given are as the model has them."""
        declaration = item.declaration if item else self.declaration
        parameters = parameters or (declaration.parameters if item else self.parameters)
        if declaration.cycle:
            from perishopt._cycles.checks.replay.stated.figures import Replayer

            if (prefix := item.prefix if item else "") not in self._replayers:
                self._replayers[prefix] = Replayer(item.block if item else self.model)
            return self._replayers[prefix].evaluate(decisions, parameters)
        parameters = parameters.model_copy(update={name: decisions[name] for name in declaration.free})
        if declaration.form == "published":
            decisions = algorithm_of(declaration.model).carry_out(parameters, decisions)
        return simulate(declaration.model, parameters, decisions)

    @cached_property
    def ceiling(self) -> dict[str, Term]:
        """Each item's, by the prefix of its names. It says nothing of equations that the user has eased."""
        return {
            item.prefix: item.declaration.objective_bound(item.block)
            for item in self.items.all
            if item.declaration.objective_bound and only_restricted(item)
        }

    def is_as_declared(self) -> bool:
        """Whether the user has changed nothing in the model but the values of its Params."""
        if self.conditions or self.declaration.free:
            return False
        return self._outline() == Problem(fresh_build(self.items.all[0], self.parameters))._outline()

    def _outline(self) -> list[Any]:
        outline: list[Any] = [sign_of(self.model)]
        for instance in self.instances():
            at = instance.linearise(instance.start(self.search().starts[0]))
            names = instance.compiled.names, [row.name for row in instance.compiled.rows]
            outline += [
                names,
                instance.compiled.integer.tolist(),
                repr((instance.bound, at.loss, at.gradient)),
            ]
        return outline

    def load(self, best: Candidate) -> None:
        Answer(best).load()


def _search_of(declaration: Declaration, parameters: BaseParameters) -> Search:
    assert declaration.search is not None
    return search_with_freed(declaration.search, parameters, declaration.free)


def rough_policy(model: Model) -> dict[str, float]:
    """The values of a good policy, or nothing. The model need not have been solved, and is not changed."""
    try:
        with no_pyomo_logging(), solver_output(shown=False):
            best = Problem(model.clone()).searcher(Settings(time_limit=_ROUGH_SECONDS)).run(thorough=False)
    except InputError:
        # Another solver may take what ours do not, such as a complementarity.
        return {}
    return best.instance.values(best.x) if best else {}


def _local_solver(settings: Settings) -> LocalSolver:
    if settings.solver.startswith(PYOMO_PREFIX):
        from perishopt._cycles.solvers.local.external import External

        return External(settings)
    if settings.solver == "scip":
        from perishopt._cycles.solvers.proof.scip import check_options

        check_options(settings.options)
        # Ipopt gives SCIP a policy to beat, and polishes what SCIP finds.
        return Ipopt(replace(settings, options={}, verbose=False))
    return Bonmin(settings) if settings.solver == "bonmin" else Ipopt(settings)
