"""Any solver that Pyomo knows. It is handed each case as a small, scaled, continuous Pyomo model."""

import importlib
import shutil
import subprocess
import sysconfig
from contextlib import suppress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError

from perishopt._base.clock import Clock
from perishopt._base.errors import InputError
from perishopt._cycles.solvers.compiled import Vector
from perishopt._cycles.solvers.local.ipopt import LOSS_SIZE, Ending, Subproblem
from perishopt._cycles.solvers.output import native_output, no_pyomo_logging
from perishopt._cycles.solvers.settings import PYOMO_PREFIX, Settings
from perishopt._cycles.solvers.translation import Algebra, Translator

# A global solver would otherwise spend for ever on closing the last digits of one subproblem's gap.
_SECONDS_PER_CALL = 5.0


class _Restated(Algebra):
    name = "Pyomo"

    def __init__(self, target: Any) -> None:
        self._terms = target.terms = pyo.Expression(pyo.Any)

    def function(self, name: str, argument: Any) -> Any:
        return abs(argument) if name == "abs" else getattr(pyo, name)(argument)

    def shared(self, value: Any) -> Any:
        if type(value) is float:
            return value
        index = len(self._terms)
        self._terms[index] = value
        return self._terms[index]


class External:
    branches = False

    def __init__(self, settings: Settings) -> None:
        self.name = settings.solver
        self._settings = settings
        self._solver = _find(settings.solver.removeprefix(PYOMO_PREFIX))
        self._has_answered = False

    def solve(self, problem: Subproblem, clock: Clock) -> tuple[Vector, Ending]:
        try:
            model = _restate(problem)
        except (OverflowError, ZeroDivisionError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            return problem.start, "failed"
        seconds = clock.left if self._settings.time_limit else _SECONDS_PER_CALL
        try:
            with no_pyomo_logging(), native_output():
                results = self._solver.solve(
                    model,
                    options=dict(self._settings.options),
                    timelimit=max(seconds, 1e-3),
                    tee=self._settings.prints,
                    load_solutions=False,
                )
                if len(results.solution):
                    results.solver.status = pyo.SolverStatus.ok
                    model.solutions.load_from(results)
        except subprocess.TimeoutExpired:
            return problem.start, "stopped"
        # Every plug-in fails in its own way.
        except Exception as error:
            if self._has_answered:
                return problem.start, "failed"
            raise self._cannot_run(error) from None
        self._has_answered = True
        found = np.array([np.nan if z.value is None else z.value for z in model.z.values()], dtype=float)
        return found * problem.scaling.x, _ending(results.solver.termination_condition)

    def _cannot_run(self, error: Exception) -> InputError:
        cause = (
            "it exited with an error" if isinstance(error, ApplicationError) else str(error).split("\n")[0]
        )
        remedy = (
            "Check the solver options" if self._settings.options else "Check that it takes nonlinear models"
        )
        return InputError(f"{self.name} could not run: {cause[:200]}. {remedy}; --verbose shows its output.")


def _find(name: str) -> Any:
    # Plug-ins such as pyomo-pounce register their solver when imported.
    with suppress(ImportError):
        importlib.import_module(f"pyomo_{name}")
    # An environment that is not activated keeps its programs off the PATH.
    beside_python = None if shutil.which(name) else shutil.which(name, path=sysconfig.get_path("scripts"))
    with no_pyomo_logging():
        known = name in pyo.SolverFactory
        solver = pyo.SolverFactory(
            name, **({"executable": beside_python} if beside_python and not known else {})
        )
        with suppress(ApplicationError, RuntimeError, ImportError):
            if solver.available(exception_flag=False):
                return solver
    raise InputError(
        f"Pyomo cannot find the solver '{name}'. Install it and put its executable on the PATH, "
        "or use one that is built in: auto, ipopt, bonmin, scip."
    )


def _restate(problem: Subproblem) -> Any:
    compiled, scaling = problem.instance.compiled, problem.scaling
    case, model = compiled.case, pyo.ConcreteModel()
    model.z = pyo.Var(range(len(case.variables)))
    leaves = {}
    for index, var in enumerate(case.variables):
        z, scale = model.z[index], float(scaling.x[index])
        z.bounds = (problem.lower[index] / scale, problem.upper[index] / scale)
        z.set_value(problem.start[index] / scale, skip_validation=True)
        leaves[id(var)] = float(problem.lower[index]) if z.lb == z.ub else scale * z
    translate = Translator(case.model, _Restated(model), leaves, case.definitions)
    model.loss = pyo.Objective(expr=LOSS_SIZE / scaling.loss * translate(case.loss))
    model.rows = pyo.ConstraintList()
    for row, low, high in zip(compiled.general, *problem.row_bounds(), strict=True):
        body = translate(compiled.rows[row].body) / float(scaling.rows[row])
        if type(body) is not float and (np.isfinite(low) or np.isfinite(high)):
            model.rows.add(body == float(low) if low == high else (float(low), body, float(high)))
    return model


def _ending(condition: Any) -> Ending:
    conditions = pyo.TerminationCondition
    if condition in (conditions.optimal, conditions.locallyOptimal, conditions.globallyOptimal):
        return "converged"
    if condition == conditions.infeasible:
        return "infeasible"
    limits = (conditions.maxTimeLimit, conditions.maxIterations, conditions.maxEvaluations)
    return "stopped" if condition in limits else "failed"
