"""The textbook's estimates, from which the starts and scales are made."""

from math import exp, inf, log, sqrt
from typing import Any

# The search covers cycles this many times shorter and longer than the textbook estimate.
REACH = 1e5
# Where something grows or fades exponentially, the search ends at e to this power.
LARGEST_GROWTH = 30.0


def economic_cycle(setup_cost: float, carrying: float, otherwise: float) -> float:
    """The textbook cycle √(2K / carrying), where carrying is demand times the cost of holding a unit."""
    return sqrt(2 * setup_cost / carrying) if setup_cost > 0 and carrying > 0 else otherwise


def natural_time(*rates: float) -> float:
    """The time in which the fastest of these rates acts, for data with no economic cycle."""
    return 1 / (max(rates) or 1.0)


def cycle_limits(cycle: float, longest: float | None, growth: float = 0.0) -> tuple[float, float]:
    """The range of cycle times searched. A limit that the user set is a fact, and needs no other."""
    if longest is not None:
        return min(cycle, longest) / REACH, inf
    return cycle / REACH, min(cycle * REACH, LARGEST_GROWTH / growth) if growth > 0 else cycle * REACH


def worthwhile_spend(spoilage_cost: float, efficiency: float, most: float | None, law: str) -> float:
    """The spend at which preservation stops paying, were the cost of spoilage proportional to the rate."""
    payback = spoilage_cost * efficiency
    if payback <= 1:
        return 0.0
    spend = (log(payback) if law == "exponential" else sqrt(payback) - 1) / efficiency
    return spend if most is None else min(spend, most)


def remaining_share(spend: float, efficiency: float, law: str) -> float:
    return exp(-efficiency * spend) if law == "exponential" else 1 / (1 + efficiency * spend)


def spend_scale(efficiency: float, most: float | None, money_rate: float) -> float:
    """The usual size of the spend on preservation."""
    return min(1 / efficiency if efficiency else inf, most or inf, money_rate or inf, 1e15)


def cycle_and_spend(
    p: Any, demand: float, holding: float, spoilage: float, otherwise: float, law: str = "exponential"
) -> tuple[float, float, float]:
    """A cycle and a spend that suit each other, with the decay rate left. `spoilage` is per spoiled unit."""
    rate, spend, cycle = p.deterioration_rate / 100, 0.0, otherwise
    for _ in range(2):
        cycle = economic_cycle(p.setup_cost, demand * (holding + rate * spoilage), otherwise)
        spoilage_cost = p.deterioration_rate * spoilage * demand * cycle / 2
        spend = worthwhile_spend(spoilage_cost, p.preservation_efficiency, p.max_preservation, law)
        rate = p.deterioration_rate * remaining_share(spend, p.preservation_efficiency, law)
    cycle = economic_cycle(p.setup_cost, demand * (holding + rate * spoilage), otherwise)
    return cycle, spend, rate


def shortened_for_growth(cycle: float, rate: float, longest: float | None = None) -> float:
    """Shorten a cycle estimate that ignored exponential growth or decay at `rate`."""
    if rate * cycle > 1:
        cycle = (1 + log(rate * cycle)) / rate
    return cycle if longest is None else min(cycle, longest)
