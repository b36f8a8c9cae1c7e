"""Replay of a lot bought at a quantity discount and sold without shortages."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from perishopt._replay.cycle import TOLERANCE, Cycle, per_unit_time, positive
from perishopt._replay.integrator import Phase
from perishopt._replay.simulation import Simulation, reports_failure

if TYPE_CHECKING:
    from formulations.eoq_price_breaks import Parameters

BREAK_TOLERANCE = 1e-7  # a lot this little below a break is a solver's way of writing the break


@reports_failure
def simulate(parameters: Parameters, decisions: Mapping[str, float]) -> Simulation:
    """Profit per unit time. The cycle ends when the lot is gone, whatever the policy states."""
    p, cycle = parameters, Cycle()
    stated = positive("cycle_time", decisions["cycle_time"])
    lot_size = cycle.opening = cycle.not_negative(
        "lot_size", decisions["lot_size"], p.demand_intercept * stated
    )
    spend = cycle.preservation(decisions["preservation"], p.max_preservation, p.preservation_efficiency)
    demand = cycle.demand(p.demand_intercept, p.price_sensitivity, p.price)
    effort = p.preservation_efficiency * spend
    decay = p.deterioration_rate * (
        math.exp(-effort) if p.preservation_law == "exponential" else 1 / (1 + effort)
    )

    def on_display(time: float, stock: float) -> float:
        return demand + p.stock_sensitivity * stock

    # Demand alone would take the lot in lot_size / demand, so it is gone well before this.
    latest = max(stated, 2 * lot_size / demand if demand else 0)
    selling = Phase("selling from stock", 0, latest, demand=on_display, decay=decay, price=p.price)
    length = cycle.sell_out([selling], "cycle_time", stated, stated)
    cycle.at_most("cycle_time", length, "max_cycle_time", p.max_cycle_time)
    _check_break(cycle, p, lot_size, decisions["price_break"])

    unit_cost = _average_unit_cost(p, lot_size)
    deterioration = p.deterioration_cost * cycle.total("spoiled")
    money = {
        "revenue": cycle.total("revenue"),
        "salvage": p.salvage_share * deterioration,
        "purchasing": -unit_cost * lot_size,
        "setup": -p.setup_cost,
        "holding": -(p.holding_cost + p.holding_rate * unit_cost) * cycle.stock_area,
        "deterioration": -deterioration,
        "preservation_spend": -spend * length,
    }
    costs = per_unit_time(money, length)
    return cycle.result(cycle_time=length, stockout_time=length, lot_size=lot_size, costs=costs)


def _tiers(p: Parameters) -> list[tuple[float, float, float]]:
    """Each break's smallest lot, largest lot and unit cost."""
    return list(zip(p.break_quantities, (*p.break_quantities[1:], math.inf), p.unit_costs, strict=True))


def _average_unit_cost(p: Parameters, lot_size: float) -> float:
    if p.discount_kind == "all_units" or lot_size == 0:
        reached = [cost for low, _, cost in _tiers(p) if lot_size >= low * (1 - BREAK_TOLERANCE)]
        return reached[-1] if reached else p.unit_costs[0]
    savings = (
        (p.unit_costs[0] - cost) * max(min(lot_size, high) - low, 0.0) for low, high, cost in _tiers(p)
    )
    return p.unit_costs[0] - sum(savings) / lot_size


def _check_break(cycle: Cycle, p: Parameters, lot_size: float, stated: float) -> None:
    number = round(stated)
    if abs(stated - number) > TOLERANCE or not 1 <= number <= len(p.unit_costs):
        cycle.violations.append(f"price_break {stated:.7g} is not one of 1 to {len(p.unit_costs)}.")
        return
    low, high, _ = _tiers(p)[number - 1]
    if not low * (1 - BREAK_TOLERANCE) <= lot_size <= high * (1 + TOLERANCE):
        cycle.violations.append(
            f"lot_size {lot_size:.9g} is outside price_break {number}, which runs from {low:.9g} "
            + (f"to {high:.9g}." if math.isfinite(high) else "upward.")
        )
