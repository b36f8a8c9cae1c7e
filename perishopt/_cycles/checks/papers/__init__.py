"""Each paper on its own terms: its algorithm in NumPy and SciPy, and the reproduction of its numbers."""

import csv
import tomllib
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal, TypeAlias

from perishopt._base.models import DATA

_FOLDER = DATA / "papers"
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


def printed_table(model: str, name: str) -> list[dict[str, str]]:
    """The cells stay text, because their digits say how precise they are. Lines with # are comments."""
    lines = (_FOLDER / model / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def printed_policies(model: str) -> dict[str, dict[str, Any]]:
    """The objective and decisions that the paper gives for each shipped example that is its own."""
    path = _FOLDER / model / "policies.toml"
    return tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


def algorithm_of(model: str) -> Any:
    return import_module(f"{__name__}.{model}.algorithm")
