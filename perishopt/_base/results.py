"""The parts that the results of a solve and of a policy share."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

Status: TypeAlias = Literal["optimal", "locally_optimal", "feasible", "infeasible", "unbounded", "error"]
# A policy is called optimal when a global bound lies within this share of its objective.
PROVED_GAP = 1e-4


@dataclass(frozen=True, kw_only=True)
class Replay:
    """The policy run through a numerical integration of the differential equations."""

    objective: float | None
    relative_error: float | None
    # How far the units made are from those sold, spoiled and scrapped, as a share of the lot.
    balance_error: float | None
    passed: bool
    # Sentences: where the simulation and the formulation part, or why the policy cannot be carried out.
    problems: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class CrossCheck:
    """The paper's own algorithm, run on the same data and the same form of the objective."""

    algorithm: str | None = None
    verdict: Literal["agrees", "disagrees", "not applicable"]
    agrees: bool | None = None
    better: Literal["solver", "algorithm"] | None = None
    # Why it is not applicable, or why it stopped where it did.
    reason: str | None = None
    objective: float | None = None
    decisions: dict[str, float] = field(default_factory=dict)
    iterations: list[dict[str, float | str]] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class ConstraintResult:
    """One of the user's constraints. Without a policy, `binding` and `shadow_price` are None."""

    text: str
    binding: bool | None
    # The change in the objective per unit rise of the right-hand side.
    shadow_price: float | None


def plain(value: Any) -> Any:
    """The value as JSON can hold it: tuples become lists, and numbers that are not finite become None."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
