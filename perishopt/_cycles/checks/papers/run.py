"""What a paper's algorithm returns."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Form: TypeAlias = Literal["exact", "published"]
# One step of an algorithm: what it did and where that left it.
Iteration: TypeAlias = dict[str, float | str]


@dataclass(frozen=True)
class Run:
    """The algorithm's last policy. `stopped` says why, if it ended without meeting its own test."""

    objective: float
    decisions: dict[str, float]
    iterations: list[Iteration]
    stopped: str | None = None


class NotApplicableError(Exception):
    """The data lies outside the paper's scope. The message is a sentence that says how."""
