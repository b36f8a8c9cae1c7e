"""What the methods share: the work that each may do, and the answer that it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import TYPE_CHECKING, TypeAlias

from formulations._daily.money import FILLED, SHORT
from perishopt._base.arrays import Array, Indices
from perishopt._daily.policy.constraints import slacks
from perishopt._daily.policy.item import Item
from perishopt._daily.simulation.shelf import BACKLOG, FRESHEST

if TYPE_CHECKING:
    from perishopt._daily.policy.exact.space import Space
    from perishopt._daily.simulation.rule import Rule

# From the day's number, rows of states and a uniform random number for each, to their orders.
Decide: TypeAlias = Callable[[int, Indices, Array], Indices]
# A unit of work is about a nanosecond of one core. Work is counted and not timed, so that answers repeat.
SECOND = 1e9


@dataclass(frozen=True)
class Payoff:
    """A policy's metrics per day: as the objective weighs the days, and in the long run."""

    metrics: Array
    long_run: Array
    objective: float
    # All are 0 for figures that were worked out and not simulated.
    standard_error: float = 0.0
    slack_errors: Array | float = 0.0
    paths: int = 0

    @staticmethod
    def of(item: Item, metrics: Array, long_run: Array) -> "Payoff":
        per_day = float(item.profit @ metrics)
        return Payoff(
            metrics, long_run, per_day * item.horizon if abs(per_day) > 1e-12 * item.turnover else 0.0
        )

    def falls_behind(self, item: Item) -> bool:
        """Whether a simulated backlog grows by more than the end of a path can explain."""
        return item.terms.customers_wait and self.long_run[SHORT] - self.long_run[FILLED] > 0.03 * item.mean

    def missed(self, item: Item, errors: float = 0.0) -> list[str]:
        """The constraints that fail by more than so many standard errors."""
        slack = slacks(item.constraints, self.long_run) + errors * self.slack_errors
        failing = zip(item.constraints, slack < -item.slack_tolerance, strict=True)
        return list(dict.fromkeys(constraint.text for constraint, fails in failing if fails))


@dataclass(frozen=True)
class Listing:
    """The states that occur on order days. One in which two orders are mixed has two rows."""

    weekday: Indices
    states: Indices
    order: Indices
    # The share of days on which the row applies, in the long run.
    share: Array
    # The chance of this order in this state.
    chance: Array
    # The share of order days on which the state will be none of these.
    unlisted: float = 0.0

    @property
    def net_stock(self) -> Indices:
        """The units on hand and on the way, less the backlog."""
        return self.states[:, FRESHEST:].sum(axis=1) - self.states[:, BACKLOG]


@dataclass(frozen=True)
class Answer:
    item: Item
    payoff: Payoff
    decide: Decide
    listing: Callable[[], Listing]
    bound: float | None = None
    # For each of the item's constraints, what the objective gains per day as it is eased by 1.
    multipliers: Array | None = None
    # The states, if they were listed, and the invented caps that bind, each with its share of days.
    listed: "Space | None" = None
    binding: dict[str, float] = field(default_factory=dict)
    # The rule, if the policy is one.
    rule: "Rule | None" = None

    @property
    def gap(self) -> float:
        if self.bound is None:
            return inf
        size = max(abs(self.payoff.objective), 1e-5 * self.item.turnover * self.item.horizon)
        return abs(self.bound - self.payoff.objective) / size

    @property
    def is_discounted_and_constrained(self) -> bool:
        return self.item.discount < 1 and self.multipliers is not None and bool(self.multipliers.any())

    def missed(self) -> list[str]:
        return self.payoff.missed(self.item)


class NoPolicyError(Exception):
    """No policy was found that meets the item's constraints."""

    def __init__(self, nearest: Payoff, *, listed: bool, proved: bool) -> None:
        super().__init__()
        self.nearest, self.listed, self.proved = nearest, listed, proved


class OverBudgetError(Exception):
    """The work allowed is used up."""


class Budget:
    def __init__(self, seconds: float) -> None:
        self.left = seconds * SECOND

    def spend(self, work: float) -> None:
        self.left -= work
        if self.left < 0:
            raise OverBudgetError
