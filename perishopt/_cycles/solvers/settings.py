"""The choice of solver, its options and its clock."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from perishopt._base.errors import InputError, suggest

SOLVERS = ("auto", "ipopt", "bonmin", "scip")
PYOMO_PREFIX = "pyomo:"
# How long a proof may take when no time limit is given.
PROOF_SECONDS = 30.0
# Setting one of these is asking the solver to print.
_LOG_OPTIONS = ("print_level", "log_level", "verblevel", "outlev")


@dataclass(frozen=True)
class Settings:
    solver: str = "auto"
    options: Mapping[str, Any] = field(default_factory=dict)
    time_limit: float | None = None
    verbose: bool = False
    certify: bool = False

    def __post_init__(self) -> None:
        external = isinstance(self.solver, str) and self.solver.removeprefix(PYOMO_PREFIX) not in (
            self.solver,
            "",
        )
        if self.solver not in SOLVERS and not external:
            known = (*SOLVERS, PYOMO_PREFIX + "NAME")
            raise InputError(f"Unknown solver '{self.solver}'. {suggest(str(self.solver), known)}")
        if not isinstance(self.options, Mapping):
            raise InputError('solver_options must be a dict, such as {"max_iter": 500}.')
        limit = self.time_limit
        if limit is not None and not (isinstance(limit, int | float) and 0 < limit < math.inf):
            raise InputError(f"The time limit is {limit}. Give a number of seconds above 0, or leave it out.")

    @property
    def proves(self) -> bool:
        return self.certify or self.solver == "scip"

    @property
    def prints(self) -> bool:
        return self.verbose or any(key.endswith(_LOG_OPTIONS) and on for key, on in self.options.items())
