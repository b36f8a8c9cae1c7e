"""What a solve returns."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from perishopt._base.results import ConstraintResult, CrossCheck, Replay, Status, plain


@dataclass(frozen=True, kw_only=True)
class PaperExample:
    """What the paper prints for this data, and what its policy is really worth."""

    authors: str
    decisions: dict[str, float]
    objective: float
    # From the replay. If there are problems, it is that of the nearest policy that can be carried out.
    real_objective: float | None
    problems: list[str]
    # The quantities of the policy that `real_objective` belongs to.
    simulated: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class BestPolicy:
    """The best policy with nothing fixed, and how much better it is than the one with the fixes."""

    objective: float
    gain: float
    decisions: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class Result:
    """The best policy found, how far it is proved, and how it was checked."""

    model: str
    form: str
    solver: str
    sense: Literal["maximize", "minimize"]
    status: Status
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    decisions: dict[str, float] = field(default_factory=dict)
    # The disjuncts that hold, such as "sold_out_before_markdown".
    regime: list[str] = field(default_factory=list)
    quantities: dict[str, float] = field(default_factory=dict)
    # Signed, so that they add up to the objective.
    costs: dict[str, float] = field(default_factory=dict)
    replay: Replay | None = None
    cross_check: CrossCheck | None = None
    paper: PaperExample | None = None
    constraints: list[ConstraintResult] = field(default_factory=list)
    # If infeasible: a smallest set of the user's constraints and fixes that cannot hold together.
    conflict: list[str] = field(default_factory=list)
    fixed: dict[str, float] = field(default_factory=dict)
    best_policy: BestPolicy | None = None
    warnings: list[str] = field(default_factory=list)
    parameters: dict[str, Any] = field(default_factory=dict)
    source: str = ""

    @property
    def solved(self) -> bool:
        """Whether there is a policy to act on."""
        return self.status in ("optimal", "locally_optimal", "feasible")

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `--json` prints it."""
        return plain(asdict(self))

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)


def clean_lot(units: float) -> float:
    """A lot on a price break must not read as 2499.9999999999995."""
    return float(f"{units:.12g}")
