"""What a solve returns."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from perishopt._base.results import ConstraintResult, CrossCheck, Replay, Status, plain

# The authors of a printed example that the user gave.
CLAIM = "the claim"


@dataclass(frozen=True, kw_only=True)
class PaperExample:
    """What the paper prints for this data, and what its policy is really worth."""

    authors: str
    decisions: dict[str, float]
    objective: float | None
    # From the replay. If the policy cannot be carried out, it is that of the nearest one that can.
    real_objective: float | None
    # Sentences: the limits that the policy breaks, and why it cannot be carried out.
    problems: list[str]
    # The quantities of the policy that `real_objective` belongs to.
    simulated: dict[str, float] = field(default_factory=dict)
    # What is printed besides the decisions, and the real value of each that does not follow from them.
    quantities: dict[str, float] = field(default_factory=dict)
    mismatches: dict[str, float] = field(default_factory=dict)
    # Every decision that was replayed. The notes say how those were found that are not as printed.
    policy: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # For a claim: the constraints, bounds and fixes that no reading of its rounded figures meets.
    broken: list[str] = field(default_factory=list)
    can_be_carried_out: bool = True
    # Each is None where there is nothing to compare.
    objective_agrees: bool | None = None
    is_optimal: bool | None = None
    # How much worse than ours a feasible policy is.
    shortfall: float | None = None
    verdict: str = ""


@dataclass(frozen=True, kw_only=True)
class SecondOrder:
    """The objective's slope and curvature at the policy, over the decisions that are free to move.

    The other decisions follow, so that all that is held stays so. Units and signs are the objective's own.
    """

    outcome: Literal["strict", "vertex", "inconclusive", "failed"]
    verdict: str
    # By free decision, in the order of the Hessian's rows.
    gradient: dict[str, float]
    # These three are empty at a kink.
    hessian: list[list[float]]
    eigenvalues: list[float]
    # The leading principal minors. The last is the determinant.
    minors: list[float]
    # Each decision that is not free, each binding constraint and the case, with the reason.
    held: dict[str, str]
    # Limits that bind with a multiplier of 0. They are not held.
    weakly_active: list[str]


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
    # Whether the status is a proof: always if it is "optimal", and sometimes if it is "infeasible".
    proved: bool = False
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    decisions: dict[str, float] = field(default_factory=dict)
    # Set where rounding to fewer significant digits could put the policy across a condition's threshold.
    digits: int | None = None
    # The disjuncts that hold, such as "sold_out_before_markdown".
    regime: list[str] = field(default_factory=list)
    quantities: dict[str, float] = field(default_factory=dict)
    # Signed, so that they add up to the objective.
    costs: dict[str, float] = field(default_factory=dict)
    replay: Replay | None = None
    cross_check: CrossCheck | None = None
    paper: PaperExample | None = None
    second_order: SecondOrder | None = None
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
