"""Replay of equal production cycles over a horizon, each ending in a shortage."""

import math
from collections.abc import Mapping

from formulations.epq_preservation import Parameters
from perishopt._cycles.checks.replay.cycle import TOLERANCE, Cycle, positive
from perishopt._cycles.checks.replay.integrator import Phase
from perishopt._cycles.checks.replay.simulation import Simulation, reports_failure


@reports_failure
def simulate(parameters: Parameters, decisions: Mapping[str, float]) -> Simulation:
    """Profit over the horizon."""
    p, cycle = parameters, Cycle()
    cycles, price = positive("cycles", decisions["cycles"]), decisions["price"]
    length = p.horizon / cycles
    if abs(cycles - round(cycles)) > TOLERANCE * cycles:
        cycle.violations.append(f"cycles {cycles:.7g} is not a whole number.")
    cycle.at_most("cycles", cycles, "max_cycles", p.max_cycles)
    cycle.at_most("cycle_time", length, "max_cycle_time", p.max_cycle_time)
    spend = cycle.preservation(decisions["preservation"], p.max_preservation, p.preservation_efficiency)
    demand = cycle.demand(p.demand_intercept, p.price_sensitivity, price)
    decay = p.deterioration_rate * math.exp(-p.preservation_efficiency * spend)

    def stock_cycle(target: Cycle, base: float) -> None:
        def wanted(time: float, stock: float) -> float:
            return base + p.stock_sensitivity * stock

        stop, output = p.production_share * length, base / p.utilisation
        target.advance([Phase("producing", 0, stop, output, demand=wanted, decay=decay, price=price)])
        selling = Phase("selling from stock", stop, length, demand=wanted, decay=decay, price=price)
        target.advance([selling], until_empty=True)

    stock_cycle(cycle, demand)
    stockout_time = cycle.time
    if demand == 0:
        # Production follows demand, so the timing is the same at every demand: report that limit.
        with_demand = Cycle()
        stock_cycle(with_demand, 1.0)
        stockout_time = with_demand.time
    if cycle.stock > TOLERANCE * cycle.total("made"):
        cycle.violations.append(f"{cycle.stock:.7g} units are left when the cycle ends at {length:.7g}.")

    def waits(time: float, stock: float) -> float:
        return math.exp(-p.backlog_impatience * (length - time))

    cycle.run_short(stockout_time, length, demand, waits, price)
    lot_size = cycle.total("made") + cycle.peak_backlog
    money = {
        "revenue": cycle.total("revenue"),
        "production": -p.unit_cost * lot_size,
        "setup": -p.setup_cost,
        "holding": -p.holding_cost * cycle.stock_area,
        "deterioration": -p.deterioration_cost * cycle.total("spoiled"),
        "backorder": -p.backorder_cost * cycle.backlog_area,
        "lost_sales": -p.lost_sale_cost * cycle.total("lost"),
        "preservation_spend": -spend * length,
    }
    costs = {name: cycles * amount for name, amount in money.items()}
    return cycle.result(cycle_time=length, stockout_time=stockout_time, lot_size=lot_size, costs=costs)
