"""A Pyomo model, compiled once and ready to be searched."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from pyomo.core import Param, Var
from pyomo.gdp import Disjunct

from formulations._model import Declaration, Model, Term
from formulations._parameters import MOST_CYCLES, BaseParameters
from formulations._search import Search, search_with_freed
from perishopt._checks.papers import algorithm_of
from perishopt._checks.replay import simulate
from perishopt._checks.replay.simulation import Simulation
from perishopt._errors import InputError
from perishopt._item.additions.conditions import conditions_of, fixed_values
from perishopt._item.validation import validate
from perishopt._models import find_model
from perishopt._solvers.cases import all_of, sign_of
from perishopt._solvers.compiled import compile_cases
from perishopt._solvers.instance import Instance
from perishopt._solvers.local.ipopt import Bonmin, Ipopt, LocalSolver
from perishopt._solvers.local.search import AUTO_ENUMERATES, Candidate, Searcher
from perishopt._solvers.settings import PYOMO_PREFIX, Clock, Settings, no_pyomo_logging, solver_output

# Solvers other than `auto` take every number of cycles, but only this many combinations of a user's integers.
_MOST_ENUMERATED = 300
_FURTHER = 1000.0
_ROUGH_SECONDS = 10.0

Eased = Mapping[str, float] | None


class Problem:
    """After `set_parameters`, it solves other data of the same structure without compiling again."""

    def __init__(self, model: Model) -> None:
        if not isinstance(getattr(model, "declaration", None), Declaration):
            raise InputError(
                "That is not one of perishopt's models. Give a model's name, or what build() made."
            )
        if any(part.name.startswith("_pyomo_gdp") for part in model.component_objects(descend_into=False)):
            raise InputError(
                "That model has been through a GDP transformation. Give the untransformed model."
            )
        self.model = model
        self.declaration: Declaration = model.declaration
        self.entry = find_model(model.name)
        self.parameters = self._read_parameters()
        self.conditions = conditions_of(model)
        # Set where the user's constraints leave no policy within the search's usual limits.
        self.far_reaching = False
        try:
            self.cases = compile_cases(model, list(self.search().limits))
        except InputError:
            raise
        except (ArithmeticError, ValueError, TypeError, KeyError, RecursionError) as error:
            raise InputError(
                f"The model cannot be evaluated ({type(error).__name__}: {error}). Check your additions for "
                "a division by zero, a component with no value, or a variable of another model."
            ) from error

    def _read_parameters(self) -> BaseParameters:
        """The user may have changed the model's Params since it was built."""
        values = dict(self.declaration.parameters)
        for name in values:
            param = self.model.component(name)
            if param is not None and param.ctype is Param:
                values[name] = tuple(p.value for p in param.values()) if param.is_indexed() else param.value
        return validate(self.entry, values)

    def set_parameters(self, parameters: BaseParameters) -> None:
        self.parameters = parameters
        for name, value in parameters:
            param = self.model.component(name)
            if param is not None and param.ctype is Param:
                param.store_values(dict(enumerate(value, start=1)) if param.is_indexed() else value)

    def search(self) -> Search:
        """The model's search, moved to take in whatever the user fixed."""
        assert self.declaration.search is not None
        search = search_with_freed(self.declaration.search, self.parameters, self.declaration.free)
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
        added = any(
            v.is_integer() and v.name not in self.declaration.own
            for c in self.cases
            for v in c.case.variables
        )
        enumerated = _MOST_ENUMERATED if added else MOST_CYCLES
        if settings.solver in ("auto", "scip"):
            enumerated = AUTO_ENUMERATES
        clock = clock or Clock(settings.time_limit)
        return Searcher(self.instances(eased), self.search(), _local_solver(settings), clock, enumerated)

    def quick_search(self, eased: Eased = None, first_feasible: bool = False) -> Candidate | None:
        """The default solver's best, for a side question. `eased` is as for an `Instance`."""
        enumerated = 0 if first_feasible else AUTO_ENUMERATES
        with solver_output(shown=False):
            searcher = Searcher(
                self.instances(eased), self.search(), Ipopt(Settings()), Clock(None), enumerated
            )
            return searcher.run(thorough=False, first_feasible=first_feasible)

    def simulate(self, decisions: dict[str, float]) -> Simulation:
        parameters = self.parameters.model_copy(update={n: decisions[n] for n in self.declaration.free})
        if self.declaration.form == "published":
            decisions = algorithm_of(self.entry.name).carry_out(parameters, decisions)
        return simulate(self.entry.name, parameters, decisions)

    @cached_property
    def ceiling(self) -> Term | None:
        return self.declaration.ceiling(self.model) if self.declaration.ceiling else None

    def is_as_declared(self) -> bool:
        """Whether the user has changed nothing in the model but the values of its Params."""
        if self.conditions or self.declaration.free:
            return False
        module = self.entry.published if self.declaration.form == "published" else self.entry.formulation
        return self._outline() == Problem(module.build(self.parameters))._outline()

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
        """Leave the policy in the model's variables, as a Pyomo solver would."""
        values, chosen = best.instance.values(best.x), best.instance.compiled.case.chosen
        for var in all_of(self.model, Var):
            var.set_value(values[var.name], skip_validation=True)
        # A fix may have given way to rounding.
        for name in fixed_values(self.model):
            self.model.fixed_values[name] = values[name]
        for disjunct in all_of(self.model, Disjunct):
            disjunct.indicator_var.set_value(any(disjunct is other for other in chosen))


def rough_policy(model: Model) -> dict[str, float]:
    """The values of a good policy, or nothing. The model need not have been solved, and is not changed."""
    try:
        with no_pyomo_logging(), solver_output(shown=False):
            best = Problem(model.clone()).searcher(Settings(time_limit=_ROUGH_SECONDS)).run(thorough=False)
    except InputError:
        # Another solver may take what ours do not, such as an SOS constraint.
        return {}
    return best.instance.values(best.x) if best else {}


def _local_solver(settings: Settings) -> LocalSolver:
    if settings.solver.startswith(PYOMO_PREFIX):
        from perishopt._solvers.local.external import External

        return External(settings)
    if settings.solver == "scip":
        from perishopt._solvers.proof.scip import check_options

        check_options(settings.options)
        # Ipopt gives SCIP a policy to beat, and polishes what SCIP finds.
        return Ipopt(replace(settings, options={}, verbose=False))
    return Bonmin(settings) if settings.solver == "bonmin" else Ipopt(settings)
