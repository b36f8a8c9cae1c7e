"""Where to look for a model's optimum: starts, scales and limits, all worked out from the parameters.

Each model has a module of its name here, with `plan_search` and, if it can be proved without limits,
`objective_bound`. None of it is part of the maths: a poor start costs time, and a loose bound costs a proof.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice, product
from typing import Any, TypeAlias

from pyomo.core import Block, Constraint, Var
from pyomo.gdp import Disjunct

from formulations._model import Model, Ranges, Term
from formulations._parameters import BaseParameters

Point: TypeAlias = dict[str, float]

# The plain model's invented bounds lie this many times beyond its starts.
BOX = 5.0
_MOST_JOINT_STARTS = 16


@dataclass(slots=True)
class Search:
    # Points to solve from, the most promising first.
    starts: list[Point]
    # The usual size of each variable.
    scales: Point
    # Extreme policies. A solver goes there only if one looks better than all it has found.
    extremes: list[Point] = field(default_factory=list)
    # Where the search stops on variables that have no limit of their own. Never an optimum.
    limits: dict[str, tuple[float, float]] = field(default_factory=dict)
    # Values, beyond the starts, that the plain model's invented bounds must leave room for.
    covers: Point = field(default_factory=dict)
    # Points all over the decisions' ranges, for a model that cannot say where its optima lie. A solver
    # starts from the best of them in each case.
    scattered: list[Point] = field(default_factory=list)


def search_with_freed(search: Callable[[Any], Search], parameters: BaseParameters, free: Ranges) -> Search:
    """Join the searches for the middle and the ends of each freed parameter's range."""
    if not free:
        return search(parameters)
    joined = Search([], {name: max(abs(low), abs(high)) or 1.0 for name, (low, high) in free.items()})
    for values in _middle_and_ends(free):
        part = search(parameters.model_copy(update=values))
        joined.starts += [point | values for point in part.starts]
        joined.extremes += [point | values for point in part.extremes]
        joined.scattered += [point | values for point in part.scattered]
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


def side_by_side(searches: Mapping[str, Search]) -> Search:
    """One search over several items, each under the prefix of its names."""

    def prefixed(prefix: str, values: Mapping[str, Any]) -> dict[str, Any]:
        return {prefix + name: value for name, value in values.items()}

    starts = [[prefixed(prefix, point) for point in part.starts] for prefix, part in searches.items()]
    joined = Search([], {})
    for points in islice(product(*starts), _MOST_JOINT_STARTS):
        joined.starts.append({name: value for point in points for name, value in point.items()})
    for prefix, part in searches.items():
        joined.extremes += [joined.starts[0] | prefixed(prefix, point) for point in part.extremes]
        joined.scales |= prefixed(prefix, part.scales)
        joined.limits |= prefixed(prefix, part.limits)
    return joined


def initialise(
    m: Model,
    search: Callable[[Any], Search],
    objective_bound: Callable[[Model], Term] | None = None,
    only: list[str] | None = None,
) -> Model:
    """Give every variable, or `only` some, a starting value and finite bounds, and return the model."""
    declaration = m.declaration
    declaration.search, declaration.objective_bound = search, objective_bound
    found = search_with_freed(search, declaration.parameters, declaration.free)
    for var in m.component_objects(Var, descend_into=False) if only is None else map(m.component, only):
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
