"""What the search asks of a local solver, and Ipopt and Bonmin from the CasADi wheel."""

import re
import signal
import threading
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import casadi as ca
import numpy as np

from perishopt._base.clock import SECONDS_PER_CALL, Clock
from perishopt._base.errors import InputError
from perishopt._cycles.solvers.compiled import FEASIBLE, CompiledCase, Vector, column
from perishopt._cycles.solvers.instance import Instance, Scaling
from perishopt._cycles.solvers.output import native_output
from perishopt._cycles.solvers.settings import Settings

Ending = Literal["converged", "infeasible", "stopped", "failed"]

# The loss is scaled to about this, so that the barrier does not pull a start out of its basin.
LOSS_SIZE = 100.0
QUIET = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
}
IPOPT_OPTIONS = {
    "tol": 1e-9,
    "constr_viol_tol": 1e-10,
    "acceptable_tol": 1e-7,
    "acceptable_constr_viol_tol": 1e-8,
    "max_iter": 300,
    "max_wall_time": SECONDS_PER_CALL,
    "mu_init": 1e-2,
    "bound_push": 1e-3,
    "bound_frac": 1e-3,
    # Lengths below zero have no meaning, and fractional powers of them no value.
    "bound_relax_factor": 0.0,
    "nlp_scaling_method": "none",
    "sb": "yes",
}


@dataclass(frozen=True)
class Subproblem:
    """An instance within a box, scaled for a start."""

    instance: Instance
    start: Vector
    lower: Vector
    upper: Vector
    scaling: Scaling
    # The places of variables that cannot move and have no slope where they are, as k at 0 in sqrt(k).
    held: tuple[int, ...] = ()

    def valueless_rows(self) -> tuple[int, ...]:
        """Those that are left out, and would stop a solver all the same."""
        if not self.instance.left_out:
            return ()
        at = self.instance.linearise(self.start)
        return tuple(row for row in self.instance.left_out if not (at.body[row] or at.jacobian[row].any()))

    def row_bounds(self) -> tuple[Vector, Vector]:
        """The general rows' scaled bounds, eased a little to leave an interior-point method room."""
        instance, rows = self.instance, self.instance.compiled.general
        lower, upper = (
            side[rows] / self.scaling.rows[rows] for side in (instance.row_lower, instance.row_upper)
        )
        equal = lower == upper
        overdetermined = equal.sum() > (self.lower < self.upper).sum()
        ease = np.where(equal & ~overdetermined, 0.0, FEASIBLE / 10)
        return lower - ease, upper + ease


class LocalSolver(Protocol):
    name: str
    # Whether the solver keeps integer variables whole by itself.
    branches: bool

    def solve(self, problem: Subproblem, clock: Clock) -> tuple[Vector, Ending]: ...


class Ipopt:
    name = "ipopt"
    branches = False

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def solve(self, problem: Subproblem, clock: Clock) -> tuple[Vector, Ending]:
        instance, scaling = problem.instance, problem.scaling
        compiled = instance.compiled
        scale = self._variable_scale(problem)
        row_lower, row_upper = problem.row_bounds()
        solver = self._solver(compiled, problem.held, problem.valueless_rows())
        # A held variable is a constant to the solver, and its value goes in the place of its scale.
        factors = scale.copy()
        factors[list(problem.held)] = problem.lower[list(problem.held)]
        try:
            answer = solver(
                x0=problem.start / scale,
                lbx=problem.lower / scale,
                ubx=problem.upper / scale,
                lbg=row_lower,
                ubg=row_upper,
                p=np.concatenate([instance.p, factors, [scaling.loss], scaling.rows[compiled.general]]),
            )
        except RuntimeError as error:
            if "KeyboardInterrupt" in str(error):
                raise KeyboardInterrupt from None
            self._refuse_options(error)
            return problem.start, "failed"
        return answer["x"].full().ravel() * scale, self._ending(solver.stats()["return_status"])

    def _variable_scale(self, problem: Subproblem) -> Vector:
        return problem.scaling.x

    def _ending(self, status: str) -> Ending:
        if status == "NonIpopt_Exception_Thrown":
            raise KeyboardInterrupt
        if status == "Invalid_Option":
            raise self._bad_option("one of them has a value that it does not accept")
        if status in ("Solve_Succeeded", "Solved_To_Acceptable_Level", "Feasible_Point_Found"):
            return "converged"
        if status == "Infeasible_Problem_Detected":
            return "infeasible"
        return "stopped" if status.startswith("Maximum") else "failed"

    def _options(self, compiled: CompiledCase) -> dict[str, Any]:
        settings = self._settings
        own = IPOPT_OPTIONS | {"print_level": 5 if settings.verbose else 0}
        if settings.time_limit:
            own["max_wall_time"] = float(settings.time_limit)
        return {"ipopt": own | dict(settings.options)}

    def _solver(self, compiled: CompiledCase, held: tuple[int, ...], ignored: tuple[int, ...]) -> Any:
        key = (self.name, repr(self._settings), held, ignored)
        if key not in compiled.cache:
            general = compiled.general.tolist()
            z, scale = (ca.SX.sym(name, len(compiled.names)) for name in ("z", "scale"))
            loss_scale, row_scale = ca.SX.sym("loss_scale"), ca.SX.sym("row_scale", len(general))
            x = column([scale[i] if i in held else scale[i] * z[i] for i in range(len(compiled.names))])
            body = column([ca.SX(0) if row in ignored else compiled.body[row] for row in general])
            loss, body = ca.substitute([compiled.loss, body], [compiled.x], [x])
            nlp = {
                "x": z,
                "p": ca.vertcat(compiled.p, scale, loss_scale, row_scale),
                "f": ca.densify(LOSS_SIZE * loss / loss_scale),
                "g": ca.densify(body / row_scale),
            }
            try:
                compiled.cache[key] = ca.nlpsol("case", self.name, nlp, QUIET | self._options(compiled))
            except (RuntimeError, NotImplementedError) as error:
                self._refuse_options(error)
                raise
        return compiled.cache[key]

    def _refuse_options(self, error: Exception) -> None:
        if not self._settings.options or "Uncaught error" in str(error):
            return
        unknown = re.search(r"No such \w+ option: (\S+)", str(error))
        problem = f"it has no option '{unknown[1]}'" if unknown else "one has a value that it does not accept"
        raise self._bad_option(problem) from None

    def _bad_option(self, problem: str) -> InputError:
        given = ", ".join(f"{key}={value}" for key, value in self._settings.options.items())
        return InputError(
            f"{self.name.title()} refused the solver options ({given}): {problem}. "
            f"Check them against {self.name.title()}'s list of options."
        )


class Bonmin(Ipopt):
    """Branches on the integers of each case. It assumes convexity, so it never gets to rule out a case."""

    name = "bonmin"
    branches = True

    def solve(self, problem: Subproblem, clock: Clock) -> tuple[Vector, Ending]:
        handler = signal.getsignal(signal.SIGINT)
        try:
            with native_output():
                return super().solve(problem, clock)
        finally:
            # Bonmin takes over Ctrl-C and keeps it.
            if handler is not None and threading.current_thread() is threading.main_thread():
                signal.signal(signal.SIGINT, handler)

    def _variable_scale(self, problem: Subproblem) -> Vector:
        return np.where(problem.instance.compiled.integer, 1.0, problem.scaling.x)

    def _ending(self, status: str) -> Ending:
        endings: dict[str, Ending] = {
            "SUCCESS": "converged",
            "INFEASIBLE": "infeasible",
            "LIMIT_EXCEEDED": "stopped",
        }
        return endings.get(status, "failed")

    def _options(self, compiled: CompiledCase) -> dict[str, Any]:
        settings = self._settings
        own = IPOPT_OPTIONS | {
            "algorithm": "B-BB",
            "cutoff_decr": 1e-9,
            "integer_tolerance": 1e-8,
            "mu_strategy": "monotone",
            "nlp_failure_behavior": "stop",
            "print_level": 0,
            "bb_log_level": int(settings.verbose),
            "time_limit": float(settings.time_limit or SECONDS_PER_CALL),
        }
        return {"discrete": compiled.integer.tolist(), "bonmin": own | dict(settings.options)}
