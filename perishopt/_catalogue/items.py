"""A catalogue as the planner takes it, and the plan's rows as it gives them back."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from perishopt._arrays import Array, Flags, Indices

# Among the numbers of a model file's rows: the grid that each was planned on.
FINENESS = "_fineness"
_PER_ITEM = ("status", "message", "case", "by_ipopt", "replayed", "settled")


@dataclass(frozen=True)
class Items:
    count: int
    # By parameter. Numbers are a float array with NaN, and anything else an object array with None, for
    # a value that is left out.
    values: dict[str, Any]
    # The same for every item; it overrides `values`.
    shared: dict[str, Any] = field(default_factory=dict)
    # The other columns that the shared limits name, with NaN for an empty cell.
    columns: dict[str, Array] = field(default_factory=dict)
    # Why a row cannot be planned, by its position.
    problems: dict[int, str] = field(default_factory=dict)

    def take(self, rows: Indices) -> "Items":
        values, columns = (
            {n: cells[rows] for n, cells in part.items()} for part in (self.values, self.columns)
        )
        problems = {i: self.problems[row] for i, row in enumerate(rows.tolist()) if row in self.problems}
        return Items(len(rows), values, self.shared, columns, problems)

    def records(self) -> list[dict[str, Any]]:
        """Each item's parameters. NaN is the one value that differs from itself."""
        names, cells = list(self.values), [column.tolist() for column in self.values.values()]
        rows = zip(*cells, strict=True) if cells else [()] * self.count
        return [
            {n: v for n, v in zip(names, row, strict=True) if v is not None and v == v} | self.shared
            for row in rows
        ]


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
