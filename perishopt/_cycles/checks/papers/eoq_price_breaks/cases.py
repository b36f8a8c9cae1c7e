"""The data behind each printed row, and the figures that follow from them."""

from typing import TypeAlias, cast

from formulations.eoq_price_breaks import Parameters
from perishopt._base.models import find_model
from perishopt._cycles.checks.papers.eoq_price_breaks import algorithm
from perishopt._cycles.checks.papers.eoq_price_breaks import objective as eq
from perishopt._cycles.checks.papers.run import NotApplicableError

Figures: TypeAlias = dict[str, float]

MODEL = "eoq_price_breaks"
COLUMNS = ("cycle_time", "preservation", "lot_size", "objective")
# The paper prints γ this many times larger than the examples hold it.
MISPRINT = 10
# The last break that Table 1 was made with.
TABLE_BREAK = 500.0
# The decay rate behind the lots printed in the rows for C_d.
_STRAY_DECAY = 0.03
_NAMES = {
    "K": "setup_cost",
    "α": "demand_intercept",
    "β": "price_sensitivity",
    "γ": "stock_sensitivity",
    "C_h": "holding_cost",
    "p": "price",
    "C_d": "deterioration_cost",
    "η": "salvage_share",
    "θ": "deterioration_rate",
    "v": "preservation_efficiency",
}


def example(name: str) -> Parameters:
    return cast(Parameters, find_model(MODEL).example(name))


def changed(p: Parameters, **values: object) -> Parameters:
    return p.model_copy(update=values)


def with_printed_sensitivity(p: Parameters) -> Parameters:
    return changed(p, stock_sensitivity=MISPRINT * p.stock_sensitivity)


def with_table_break(p: Parameters) -> Parameters:
    return changed(p, break_quantities=(*p.break_quantities[:-1], TABLE_BREAK))


def table_case(base: Parameters, row: dict[str, str]) -> Parameters:
    symbol, value = row["parameter"], row["value"]
    if symbol == "C_i":
        return changed(base, unit_costs=tuple(map(float, value.split("|"))))
    return changed(base, **{_NAMES[symbol]: float(value) / (MISPRINT if symbol == "γ" else 1)})


def best(p: Parameters) -> Figures:
    """Where the algorithm ends. Empty if there is no best policy."""
    try:
        found = algorithm.run(p, "published")
    except NotApplicableError:
        return {}
    return found.decisions | {"objective": found.objective}


def stray_lot(p: Parameters) -> float:
    """The lot for the best cycle and spend, but at the wrong decay rate."""
    found = best(p)
    return eq.lot_for(changed(p, deterioration_rate=_STRAY_DECAY), found["cycle_time"], found["preservation"])


def at_break(p: Parameters, number: int, *, raised: bool) -> Figures:
    """The best policy at one break's cost, with any lot or with the lot raised to the break."""
    cost = p.unit_costs[number - 1]
    if raised:
        policy = algorithm.policy_at_lot(p, cost, p.break_quantities[number - 1])
    else:
        policy = algorithm.free_policy(p, cost) if best(p) else None
    if policy is None:
        return {}
    return policy._asdict() | {"objective": eq.published(p, cost, policy.cycle_time, policy.preservation)}
