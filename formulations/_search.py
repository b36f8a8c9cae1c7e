"""Where to look for a model's optimum: starts, scales and limits, all worked out from the parameters."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from math import exp, inf, log, sqrt
from typing import Any, TypeAlias

from pyomo.core import Block, Constraint, Var
from pyomo.gdp import Disjunct

from formulations._model import Model, Ranges, Term
from formulations._parameters import BaseParameters

Point: TypeAlias = dict[str, float]

# The search covers cycles this many times shorter and longer than the textbook estimate.
REACH = 1e5
# Where something grows or fades exponentially, the search ends at e to this power.
LARGEST_GROWTH = 30.0
# The plain model's invented bounds lie this many times beyond its starts.
BOX = 5.0


@dataclass(slots=True)
class Search:
    # Points to solve from, the most promising first.
    starts: list[Point]
    # The usual size of each variable.
    scales: Point
    # Extreme policies. A solver goes there only if one looks better than all it has found.
    probes: list[Point] = field(default_factory=list)
    # Where the search stops on variables that have no limit of their own. Never an optimum.
    limits: dict[str, tuple[float, float]] = field(default_factory=dict)
    # Values, beyond the starts, that the plain model's invented bounds must leave room for.
    covers: Point = field(default_factory=dict)


def search_with_freed(search: Callable[[Any], Search], parameters: BaseParameters, free: Ranges) -> Search:
    """Join the searches for the middle and the ends of each freed parameter's range."""
    if not free:
        return search(parameters)
    joined = Search([], {name: max(abs(low), abs(high)) or 1.0 for name, (low, high) in free.items()})
    for values in _middle_and_ends(free):
        part = search(parameters.model_copy(update=values))
        joined.starts += [point | values for point in part.starts]
        joined.probes += [point | values for point in part.probes]
        joined.scales = part.scales | joined.scales
        joined.limits = part.limits | joined.limits
        joined.covers = part.covers | joined.covers
    return joined


def _middle_and_ends(free: Ranges) -> Iterator[Point]:
    middle = {name: (low + high) / 2 for name, (low, high) in free.items()}
    yield middle
    for name, ends in free.items():
        for end in ends:
            yield middle | {name: end}


def initialise(
    m: Model, search: Callable[[Any], Search], ceiling: Callable[[Model], Term] | None = None
) -> Model:
    """Give every variable a starting value and finite bounds, and return the model."""
    declaration = m.declaration
    declaration.search, declaration.ceiling = search, ceiling
    found = search_with_freed(search, declaration.parameters, declaration.free)
    for var in m.component_objects(Var, descend_into=False):
        name = var.local_name
        values = [point[name] for point in found.starts if name in point] or [var.lb or 0.0]
        if var.lower is None:
            divides = name in ("cycle_time", "lot_size")
            declaration.invented_lower[name] = min(values) / 100 if divides else 0.0
            var.setlb(declaration.invented_lower[name])
        if var.upper is None:
            highest = max(BOX * max(*values, found.scales.get(name, 0.0)), found.covers.get(name, 0.0))
            declaration.invented_upper[name] = round_up(highest, var)
            var.setub(declaration.invented_upper[name])
        var.set_value(round_up(min(max(values[0], var.lb), var.ub), var), skip_validation=True)
    parts = m.component_data_objects((Constraint, Var), descend_into=(Block, Disjunct))
    declaration.own = {part.name for part in parts}
    return m


def round_up(value: float, var: Any) -> float:
    return -(-value // 1) if var.is_integer() else value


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


def tamed(cycle: float, rate: float, longest: float | None = None) -> float:
    """Shorten a cycle estimate that ignored exponential growth or decay at `rate`."""
    if rate * cycle > 1:
        cycle = (1 + log(rate * cycle)) / rate
    return cycle if longest is None else min(cycle, longest)
