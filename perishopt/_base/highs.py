"""Linear and mixed-integer programmes, by the HiGHS that SciPy ships. No call goes without a time limit."""

from typing import Any

from perishopt._base.clock import SECONDS_PER_CALL


def solve_lp(*problem: Any, options: dict[str, Any] | None = None, **more: Any) -> Any:
    """Takes and returns what `scipy.optimize.linprog` does."""
    from scipy.optimize import linprog

    return linprog(*problem, options={"time_limit": SECONDS_PER_CALL} | (options or {}), **more)


def solve_milp(*problem: Any, options: dict[str, Any] | None = None, **more: Any) -> Any:
    """Takes and returns what `scipy.optimize.milp` does."""
    from scipy.optimize import milp

    return milp(*problem, options={"time_limit": SECONDS_PER_CALL} | (options or {}), **more)
