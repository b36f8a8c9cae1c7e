"""What planning a catalogue returns, and the rows as arrays while they are planned."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._base.wording import cents

# Among the numbers of a model file's rows: the grid that each was planned on.
FINENESS = "_fineness"
_PER_ITEM = ("status", "message", "case", "by_ipopt", "replayed", "settled", "dwindles")


@dataclass(frozen=True, kw_only=True)
class LimitResult:
    """One shared limit. `used` and `shadow_price` are None if there is no plan."""

    text: str
    limit: float
    used: float | None
    binding: bool | None
    # The change in the total objective per unit rise of the right-hand side.
    shadow_price: float | None


@dataclass(frozen=True, kw_only=True)
class Summary:
    model: str
    sense: str
    items: int
    planned: int
    statuses: dict[str, int]
    # The total over the planned items.
    objective: float | None
    bound: float | None = None
    gap: float | None = None
    bound_basis: str | None = None
    limits: list[LimitResult] = field(default_factory=list)
    solved_by_ipopt: int
    replayed: int
    workers: int
    warnings: list[str] = field(default_factory=list)
    # The items whose best policy loses money, and how much together.
    loss_makers: int = 0
    loss: float = 0.0
    no_longer_sold: int = 0
    # The total without those, if there are any.
    active_objective: float | None = None
    # For a fitted catalogue, per time unit: what the plan expects, and what its items took lately.
    planned_revenue: float | None = None
    recent_revenue: float | None = None


@dataclass(frozen=True)
class Plan:
    """In the catalogue's order. `numbers` has the objective, decisions and quantities; NaN where unsolved."""

    status: list[str]
    message: list[str]
    numbers: dict[str, Array]
    # The decisions that are whole numbers.
    whole: frozenset[str]
    summary: Summary
    # Each item's takings, over the same time as its objective. None if the model has none.
    revenue: Array | None
    # The items that are not worth stocking. Their numbers are only where the search stopped.
    no_trade: Flags

    def message_in_cents(self, row: int) -> str:
        """For pages and sheets. A loss of under half a cent keeps its digits, or it would read as no loss."""
        message, profit = self.message[row], self.numbers["objective"].item(row)
        if not round(profit, 2) < 0:
            return message
        return message.replace(f" is {profit:.6g}. ", f" is {cents(profit)}. ", 1)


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
    # True where there is no optimum, because trading less only loses less.
    dwindles: Flags
    # The items' decisions, and whether each is a whole number.
    decisions: dict[str, bool] = field(default_factory=dict)

    @staticmethod
    def blank(count: int, message: str = "") -> "Rows":
        status, messages = np.full(count, "error", object), np.full(count, message, object)
        by_ipopt, replayed, dwindles = np.zeros((3, count), bool)
        return Rows(
            status, messages, {}, np.full(count, -1), by_ipopt, replayed, np.ones(count, bool), dwindles
        )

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
        self.dwindles[rows] = False
        for values in self.numbers.values():
            values[rows] = np.nan


def with_remark(message: str, remark: str, is_loss: bool) -> str:
    """The remark comes first, unless the message is that the item loses money."""
    return (f"{message} {remark}" if is_loss else f"{remark} {message}").strip()
