"""Replay of a lot bought at a quantity discount and sold without shortages."""

import math
from collections.abc import Mapping

from formulations.eoq_price_breaks import Parameters
from perishopt._cycles.checks.replay.cycle import Cycle, per_unit_time, positive
from perishopt._cycles.checks.replay.integrator import Phase
from perishopt._cycles.checks.replay.purchasing import Breaks, average_unit_cost, check_break, trading_money
from perishopt._cycles.checks.replay.simulation import Simulation, reports_failure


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
    breaks = Breaks(p.break_quantities, p.unit_costs, p.discount_kind)
    check_break(cycle, breaks, lot_size, decisions["price_break"])

    unit_cost = average_unit_cost(breaks, lot_size)
    money = {
        **trading_money(cycle, p, unit_cost, lot_size),
        "preservation_spend": -spend * length,
    }
    costs = per_unit_time(money, length)
    return cycle.result(cycle_time=length, stockout_time=length, lot_size=lot_size, costs=costs)
