"""What a replay returns."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

ParametersT = TypeVar("ParametersT")


@dataclass(frozen=True)
class Trace:
    """The stock curve of one phase, in time since the cycle began. A backlog is negative stock."""

    name: str
    times: tuple[float, ...]
    stock: tuple[float, ...]


@dataclass(frozen=True)
class Dip:
    """A local minimum below 0 of a stock in a model file's phase."""

    phase: str
    stock: str
    time: float
    # The level, as a share of the stock's largest.
    share: float


@dataclass(frozen=True)
class Simulation:
    """A policy's outcome: units per cycle, and money signed so that `costs` sum to `objective`.

    `violations` say why the policy cannot be carried out; the figures are then those of the nearest
    policy that can. Where there is none, the objective is NaN and the other fields are empty.
    """

    objective: float
    quantities: dict[str, float]
    costs: dict[str, float]
    violations: tuple[str, ...]
    phases: tuple[Trace, ...]
    # A model file's replay says which of its figures to compare, and beside what size; what share of the
    # units is unaccounted for, if the file keeps an account; and what is odd but may be meant.
    yardsticks: dict[str, float] | None = None
    balance: float | None = None
    notes: tuple[str, ...] = ()
    # The file's bounds and constraints that do not hold, by name. Each sentence is in `violations` too.
    broken: dict[str, str] = field(default_factory=dict)
    # For choosing the grid: where stocks turn negative, and a function that gives each phase's stiffness.
    dips: tuple[Dip, ...] = ()
    stiffness: dict[str, Callable[[], float]] = field(default_factory=dict, compare=False, repr=False)


class CannotSimulate(ArithmeticError):
    """The policy gives no figures at all. The message is a sentence that says why."""


def reports_failure(
    simulate: Callable[[ParametersT, Mapping[str, float]], Simulation],
) -> Callable[[ParametersT, Mapping[str, float]], Simulation]:
    """Make a policy that has no figures come back as a violation, not as an exception."""

    @functools.wraps(simulate)
    def guarded(parameters: ParametersT, decisions: Mapping[str, float]) -> Simulation:
        try:
            for name, value in decisions.items():
                if not math.isfinite(value):
                    raise CannotSimulate(f"{name} is {value}, not a finite number.")
            simulation = simulate(parameters, decisions)
            if not math.isfinite(simulation.objective):
                raise OverflowError
        except CannotSimulate as error:
            reason = str(error)
        except (OverflowError, FloatingPointError):
            reason = "The policy's units or money are too large to compute."
        else:
            return simulation
        return Simulation(math.nan, {}, {}, (reason,), ())

    return guarded
