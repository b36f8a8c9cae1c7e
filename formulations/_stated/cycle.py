"""The record of what a model file states. It holds formulas and names, and no component."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

from formulations._parameters import BaseParameters
from formulations._stated.formulas import Formula, leaves

# The components that the helpers add for their own use.
NUMERICS, CHOICES = "_numerics", "_choices"
# The objective, if `build` itself has made it more than the sum of the money.
CHANGED_OBJECTIVE = "_objective"
# The kind of a comparison "at most" for which a tie may count either way.
LOOSE = "<~"
# lot_size and grown come in, and the others go out.
BALANCE = {"lot_size": 1, "grown": 1, "sold": -1, "spoiled": -1, "scrapped": -1}


@dataclass(frozen=True)
class Decision:
    name: str
    low: Formula
    high: Formula | None
    guess: Formula | None
    integer: bool
    symbol: str
    # The file and line that state it.
    place: str


@dataclass(frozen=True)
class Stock:
    rate: Formula
    # Its level at the start of the phase if `forward`, and else at the end.
    known: Formula
    forward: bool
    is_backlog: bool


@dataclass(frozen=True)
class StatedPhase:
    name: str
    start: Formula
    end: Formula
    stocks: dict[str, Stock]
    place: str

    def needed_by(self, name: str) -> set[str]:
        """The stock, and all that its rate depends on, however indirectly."""
        found, pending = set(), [name]
        while pending:
            found.add(current := pending.pop())
            used = {leaf.name for leaf in leaves(self.stocks[current].rate) if leaf.kind == "stock"}
            pending += used - found
        return found

    def groups(self) -> list[tuple[str, ...]]:
        """The stocks that depend on one another, each group after those that it needs."""
        needs = {name: self.needed_by(name) for name in self.stocks}
        groups = {tuple(other for other in needs if needs[other] == needs[name]): None for name in needs}
        return sorted(groups, key=lambda group: len(needs[group[0]]))


@dataclass(frozen=True)
class PhaseResult:
    """What a phase gives the model: a stock's "opening" or "closing" level, an "integral", or the
    "derivative" of another result."""

    phase: str
    kind: str
    # The stock, the integrand, or a node whose parts are the result and what it is differentiated by.
    formula: Formula
    place: str


@dataclass
class Cycle:
    # What made the model, and can make it again.
    formulation: Any
    # Its function as it was then, and each part that it stated, by which later changes are told.
    script: Any = None
    fingerprints: dict[str, Hashable] = field(default_factory=dict)
    # Which grid the equations are on, from 0, and the phases that needed one.
    fineness: int = 0
    on_grid: set[str] = field(default_factory=set)
    # The start and end of each segment between a phase's kinks. By phase, stock and segment: the shares of
    # its length at which the stock is constrained to be at least 0.
    segments: dict[str, list[tuple[Formula, Formula]]] = field(default_factory=dict)
    checkpoints: dict[tuple[str, str, int], list[float]] = field(default_factory=dict)
    # The names of their rows, in the same order.
    checkpoint_rows: dict[tuple[str, str, int], list[str]] = field(default_factory=dict)
    # The decisions that are the length of a cycle.
    lengths: tuple[str, ...] = ("cycle_time",)
    basis: str = ""
    decisions: list[Decision] = field(default_factory=list)
    # By name. Once the model is finished, the only conditions left in them are those on the time.
    phases: dict[str, StatedPhase] = field(default_factory=dict)
    results: dict[str, PhaseResult] = field(default_factory=dict)
    # The same as the file wrote them, and what each entry of CHOICES stands for, to be printed.
    written_phases: dict[str, StatedPhase] = field(default_factory=dict)
    written_results: dict[str, PhaseResult] = field(default_factory=dict)
    choices: list[Formula] = field(default_factory=list)
    # The file and line of each quantity and sum of money.
    figure_places: dict[str, str] = field(default_factory=dict)
    # The values of the file's own Params, and the names of those and of all its variables.
    constants: dict[str, float] = field(default_factory=dict)
    inputs: list[str] = field(default_factory=list)
    # The conditions on the data that shaped the equations, each with its truth.
    settled: dict[Formula, bool] = field(default_factory=dict)
    # Whether the first of a pair is at most the second: 1, 0, or a disjunct's binary variable.
    orders: dict[tuple[Formula, Formula], Formula] = field(default_factory=dict)
    # Pairs that are in order whatever is decided, and the disjunctions made for the others.
    ordered: list[tuple[Formula, Formula]] = field(default_factory=list)
    branching_parts: list[str] = field(default_factory=list)
    # What each of those disjuncts stands for, by its name: a node of the kind "<", "<=" or LOOSE.
    comparisons: dict[str, Formula] = field(default_factory=dict)

    @property
    def has_grid(self) -> bool:
        return bool(self.on_grid)

    def values(self, parameters: BaseParameters) -> dict[str, Any]:
        """The value of each Param, by its name in the model."""
        return self.constants | dict(_entries(parameters))


def _entries(parameters: BaseParameters) -> Iterator[tuple[str, Any]]:
    for name, value in parameters.__dict__.items():
        if isinstance(value, tuple):
            yield from ((f"{name}[{place}]", entry) for place, entry in enumerate(value, start=1))
        else:
            yield name, value
