"""A Pyomo model, compiled once, and the way from it to a checked result."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from pyomo.core import Param, Var
from pyomo.gdp import Disjunct

from formulations._model import Declaration, Model, Term
from formulations._parameters import MOST_CYCLES, BaseParameters
from formulations._search import Search, search_with_freed
from perishopt import _advice
from perishopt._errors import InputError
from perishopt._models import find_model
from perishopt._replay.comparison import compare, real_worth
from perishopt._replay.simulation import Simulation
from perishopt._result import Result, Status
from perishopt._solvers.cases import all_of, sign_of
from perishopt._solvers.compiled import compile_cases
from perishopt._solvers.instance import Instance
from perishopt._solvers.local import Bonmin, Ipopt, LocalSolver
from perishopt._solvers.optimality import Conditions
from perishopt._solvers.search import Candidate, Searcher
from perishopt._solvers.settings import (
    PROOF_SECONDS,
    PROVED_GAP,
    PYOMO_PREFIX,
    Clock,
    Settings,
    solver_output,
)
from perishopt._validation import validate

# `auto` solves up to this many combinations of whole numbers one by one, and branches on more.
_AUTO_ENUMERATES = 60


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
        self.cases = compile_cases(model, list(self.search().limits))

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
        assert self.declaration.search is not None
        return search_with_freed(self.declaration.search, self.parameters, self.declaration.free)

    def searcher(self, settings: Settings, clock: Clock | None = None) -> Searcher:
        solver = _local_solver(settings)
        enumerated = _AUTO_ENUMERATES if settings.solver in ("auto", "scip") else MOST_CYCLES
        return Searcher(self.cases, self.search(), solver, clock or Clock(settings.time_limit), enumerated)

    def simulate(self, decisions: dict[str, float]) -> Simulation:
        parameters = self.parameters.model_copy(update={n: decisions[n] for n in self.declaration.free})
        if self.declaration.form == "published":
            decisions = self.entry.algorithm.carry_out(parameters, decisions)
        return self.entry.replay.simulate(parameters, decisions)

    @cached_property
    def _ceiling(self) -> Term | None:
        return self.declaration.ceiling(self.model) if self.declaration.ceiling else None

    def solve(self, settings: Settings, *, thorough: bool = True) -> tuple[Result, Candidate | None]:
        """The result, and the point behind it if it is a solution."""
        clock = Clock(settings.time_limit)
        least_loss, notes = None, []
        with solver_output(settings.prints):
            searcher = self.searcher(settings, clock)
            best = searcher.run(thorough=thorough)
            if best and settings.proves and not _advice.runaway(best):
                from perishopt._solvers.proof import prove

                clock = clock if settings.time_limit else Clock(PROOF_SECONDS)
                proof = prove(searcher, self.search(), self._ceiling, settings, clock)
                best, least_loss = searcher.best, proof.least_loss
                notes = [f"Optimality is not proved: {proof.obstacle or 'SCIP stopped with a gap'}."]
        blank = Result(
            model=self.entry.name,
            form=self.declaration.form,
            solver="ipopt" if settings.solver == "auto" else settings.solver,
            sense="minimize" if sign_of(self.model) > 0 else "maximize",
            status="error",
            parameters=dict(self.parameters),
        )
        if best is None:
            result = self._without_policy(blank, searcher, settings)
        else:
            result = self._judge(blank, best, searcher, least_loss, notes)
        if self.declaration.form == "published":
            flaws = f"This is the published objective, which is flawed. {self.entry.published.FLAWS}"
            result = replace(result, warnings=[flaws, *result.warnings])
        return result, best if result.solved else None

    def _without_policy(self, blank: Result, searcher: Searcher, settings: Settings) -> Result:
        # Some solvers say "infeasible" when they run out of iterations, so Ipopt has the last word.
        if searcher.unfinished or ((settings.options or settings.solver != "auto") and self.has_policy()):
            return replace(blank, warnings=[_advice.NO_POLICY_YET])
        return replace(
            blank, status="infeasible", warnings=["No policy was found that meets all the limits."]
        )

    def has_policy(self) -> bool:
        with solver_output(shown=False):
            searcher = Searcher(self.cases, self.search(), Ipopt(Settings()), Clock(None), enumerated=0)
            return searcher.run(first_feasible=True) is not None

    def _judge(
        self,
        blank: Result,
        best: Candidate,
        searcher: Searcher,
        least_loss: float | None,
        unproved: list[str],
    ) -> Result:
        values, sign = best.instance.values(best.x), sign_of(self.model)
        runaway = _advice.runaway(best)
        if runaway and runaway.unbounded:
            return replace(blank, status="unbounded", warnings=[runaway.message])
        result = self._read_policy(blank, best, values)
        simulation, published = self.simulate(result.decisions), self.declaration.form == "published"
        if published:
            replay = real_worth(simulation, sign * best.loss, result.costs)
        else:
            replay = compare(simulation, sign * best.loss, result.quantities, result.costs)
        if not (replay.passed or published):
            warning = "The replay does not confirm this policy, so it is not a solution. Do not act on it."
            return replace(result, objective=None, replay=replay, warnings=[warning, *replay.problems])

        unfinished = searcher.unfinished or not (best.converged or runaway)
        status: Status = "feasible" if runaway or unfinished else "locally_optimal"
        warnings = [_advice.UNFINISHED] if unfinished else [runaway.message] if runaway else []
        if least_loss is not None:
            gap = (best.loss - least_loss) / (abs(best.loss) or 1.0)
            if gap < float("inf"):
                result = replace(result, bound=sign * least_loss, gap=gap)
            status, warnings = ("optimal", []) if gap <= PROVED_GAP else (status, warnings + unproved)
        if status == "optimal" or not unfinished:
            warnings += [] if published else _advice.on_money(values, self.parameters, self.entry.objective)
            warnings += _advice.limits_reached(best, Conditions(best.instance, best.x), self.declaration)
        if published:
            warnings.insert(0, _advice.real_worth(replay, self.entry.objective))
        return replace(result, status=status, replay=replay, warnings=warnings)

    def _read_policy(self, blank: Result, best: Candidate, values: dict[str, float]) -> Result:
        declaration = self.declaration
        objective = sign_of(self.model) * best.loss + 0.0
        variables = {var.name: var for var in all_of(self.model, Var)}
        indicators = {d.binary_indicator_var.name for d in all_of(self.model, Disjunct)}
        added = [name for name in variables if name not in declaration.own and name not in indicators]
        decisions = {
            name: round(values[name]) if variables[name].is_integer() else values[name]
            for name in (*declaration.decisions, *added)
        }
        costs = {name: sign * values[name] + 0.0 for name, sign in declaration.money.items()}
        if abs(objective - values[declaration.total]) > 1e-12 * sum(map(abs, costs.values())):
            costs["user_terms"] = objective - values[declaration.total]
        return replace(
            blank,
            objective=objective,
            decisions=decisions,
            regime=[disjunct.name for disjunct in best.instance.compiled.case.chosen],
            quantities={name: values[name] for name in declaration.quantities},
            costs=costs,
        )

    def is_as_declared(self) -> bool:
        """Whether the user has changed nothing in the model but the values of its Params."""
        module = self.entry.published if self.declaration.form == "published" else self.entry.formulation
        return (
            not self.declaration.free and self._outline() == Problem(module.build(self.parameters))._outline()
        )

    def _outline(self) -> list[Any]:
        search = self.search()
        outline: list[Any] = [sign_of(self.model)]
        for instance in (Instance(case, search) for case in self.cases):
            at = instance.linearise(instance.start(search.starts[0]))
            names = instance.compiled.names, [row.name for row in instance.compiled.rows]
            outline += [names, instance.compiled.integer.tolist(), repr((instance.bound, at.loss, at.body))]
        return outline

    def load(self, best: Candidate) -> None:
        """Leave the policy in the model's variables, as a Pyomo solver would."""
        values, chosen = best.instance.values(best.x), best.instance.compiled.case.chosen
        for var in all_of(self.model, Var):
            var.set_value(values[var.name], skip_validation=True)
        for disjunct in all_of(self.model, Disjunct):
            disjunct.indicator_var.set_value(any(disjunct is other for other in chosen))


def _local_solver(settings: Settings) -> LocalSolver:
    if settings.solver.startswith(PYOMO_PREFIX):
        from perishopt._solvers.external import External

        return External(settings)
    if settings.solver == "scip":
        from perishopt._solvers.scip import check_options

        check_options(settings.options)
        # Ipopt gives SCIP a policy to beat, and polishes what SCIP finds.
        no_options: dict[str, Any] = {}
        return Ipopt(replace(settings, options=no_options, verbose=False))
    return Bonmin(settings) if settings.solver == "bonmin" else Ipopt(settings)
