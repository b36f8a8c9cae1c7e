"""Replay of a bought lot that stays fresh for a while, then decays, then runs short."""

import math
from collections.abc import Mapping

from formulations.noninstant_pricing import Parameters
from perishopt._cycles.checks.replay.cycle import Cycle, per_unit_time, positive
from perishopt._cycles.checks.replay.integrator import Phase, cut_at, run_backward
from perishopt._cycles.checks.replay.simulation import Simulation, reports_failure


@reports_failure
def simulate(parameters: Parameters, decisions: Mapping[str, float]) -> Simulation:
    """Profit per unit time."""
    p, cycle = parameters, Cycle()
    price, length = decisions["price"], positive("cycle_time", decisions["cycle_time"])
    stockout_time = cycle.not_negative("stockout_time", decisions["stockout_time"], length)
    cycle.check_shortage(stockout_time, length, allowed=p.allow_shortages)
    length = max(length, stockout_time)
    cycle.at_most("cycle_time", length, "max_cycle_time", p.max_cycle_time)
    opening_demand = cycle.demand(p.demand_intercept, p.price_sensitivity, price)

    def demand(time: float, stock: float) -> float:
        return opening_demand * math.exp(p.demand_trend * time)

    def waits(time: float, stock: float) -> float:
        return 1 / (1 + p.backlog_impatience * (length - time))

    in_stock = [
        Phase("selling fresh stock", 0, p.fresh_time, demand=demand, price=price),
        Phase(
            "selling decaying stock",
            p.fresh_time,
            math.inf,
            demand=demand,
            decay=p.deterioration_rate,
            price=price,
        ),
    ]
    # The policy gives the time at which the stock is gone, so the opening stock is found from there.
    cycle.passages += run_backward(cut_at(in_stock, stockout_time))
    opening_stock = cycle.passages[0].opening if cycle.passages else 0.0
    cycle.run_short(stockout_time, length, demand, waits, price)
    lot_size = opening_stock + cycle.peak_backlog
    money = {
        "revenue": cycle.total("revenue"),
        "purchasing": -p.unit_cost * lot_size,
        "setup": -p.setup_cost,
        "holding": -p.holding_cost * cycle.stock_area,
        "backorder": -(p.backorder_cost or 0.0) * cycle.backlog_area,
        "lost_sales": -p.lost_sale_cost * cycle.total("lost"),
    }
    costs = per_unit_time(money, length)
    return cycle.result(cycle_time=length, stockout_time=stockout_time, lot_size=lot_size, costs=costs)
