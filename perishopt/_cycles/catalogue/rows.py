"""The rows of a plan, as arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from perishopt._base.arrays import Array, Flags, Indices

# Among the numbers of a model file's rows: the grid that each was planned on.
FINENESS = "_fineness"
_PER_ITEM = ("status", "message", "case", "by_ipopt", "replayed", "settled")


@dataclass
class Rows:
    """The outcome for each item. `numbers` holds the model's outputs, with NaN where there is none."""

    status: Any
    message: Any
    numbers: dict[str, Array]
    # Which of the model's cases the policy lies in.
    case: Indices
    by_ipopt: Flags
    replayed: Flags
    # False for a policy that is feasible but not known to be the best; only drafts have these.
    settled: Flags
    # The items' decisions, and whether each is a whole number.
    decisions: dict[str, bool] = field(default_factory=dict)

    @staticmethod
    def blank(count: int, message: str = "") -> "Rows":
        status, messages = np.full(count, "error", object), np.full(count, message, object)
        no = np.zeros(count, bool)
        return Rows(status, messages, {}, np.full(count, -1), by_ipopt=no, replayed=no.copy(), settled=~no)

    @property
    def solved(self) -> Flags:
        return self.case >= 0

    def column(self, name: str) -> Array:
        if name not in self.numbers:
            self.numbers[name] = np.full(len(self.case), np.nan)
        return self.numbers[name]

    def values_of(self, row: int) -> dict[str, float]:
        """The outputs that this item has."""
        return {name: value for name, cells in self.numbers.items() if (value := cells.item(row)) == value}

    def add_to_message(self, row: int, sentences: Iterable[str]) -> None:
        self.message[row] = " ".join([self.message[row], *sentences]).strip()

    def put(self, rows: Indices | Sequence[int], other: "Rows") -> None:
        self.decisions |= other.decisions
        for name in _PER_ITEM:
            getattr(self, name)[rows] = getattr(other, name)
        for name in [*self.numbers, *other.numbers]:
            self.column(name)[rows] = other.numbers.get(name, np.nan)

    def take(self, rows: Indices) -> "Rows":
        numbers = {name: values[rows] for name, values in self.numbers.items()}
        return replace(self, numbers=numbers, **{name: getattr(self, name)[rows] for name in _PER_ITEM})

    def fail(self, rows: Any, status: str, message: str) -> None:
        self.status[rows], self.message[rows], self.case[rows] = status, message, -1
        for values in self.numbers.values():
            values[rows] = np.nan
