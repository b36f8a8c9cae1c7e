"""Replay of a batch made at two rates, which loses freshness and is then marked down."""

import math
from collections.abc import Mapping

from formulations.freshness_markdown import Parameters
from perishopt._cycles.checks.replay.cycle import TOLERANCE, Cycle, per_unit_time, positive
from perishopt._cycles.checks.replay.integrator import Phase, cut_at
from perishopt._cycles.checks.replay.simulation import Simulation, reports_failure


@reports_failure
def simulate(parameters: Parameters, decisions: Mapping[str, float]) -> Simulation:
    """Profit per unit time. The cycle ends when the stock does, whatever the policy states."""
    p, cycle = parameters, Cycle()
    price, stated = decisions["price"], positive("cycle_time", decisions["cycle_time"])
    demand = cycle.demand(p.demand_intercept, p.price_sensitivity, price)
    reduced_price = (1 - p.markdown) * price
    reduced_demand = max(p.demand_intercept - p.price_sensitivity * reduced_price, 0.0)

    def on_display(time: float, stock: float) -> float:
        return demand + p.stock_sensitivity * stock

    def freshness(time: float) -> float:
        return 1 - p.freshness_decline * (time - p.production_time) / p.shelf_life

    def ageing(name: str, start: float, end: float, base: float, charged: float) -> Phase:
        def wanted(time: float, stock: float) -> float:
            return base * max(freshness(time), 0.0)

        return Phase(name, start, end, demand=wanted, decay=p.deterioration_rate, price=charged)

    production_cost = 0.0
    for stage, start, end, output, defects, unit_cost in (
        ("first", 0.0, p.shift_time, p.first_rate, p.first_defect_share, p.first_unit_cost),
        ("second", p.shift_time, p.production_time, p.second_rate, p.second_defect_share, p.second_unit_cost),
    ):
        made_before = cycle.total("made")
        name = f"producing at the {stage} rate"
        cycle.advance([Phase(name, start, end, output, defects, demand=on_display, price=price)])
        production_cost += unit_cost * (cycle.total("made") - made_before)

    selling = [
        Phase("selling fresh stock", p.production_time, p.fresh_time, demand=on_display, price=price),
        ageing("selling ageing stock", p.fresh_time, p.markdown_time, demand, price),
        ageing("selling at the markdown", p.markdown_time, math.inf, reduced_demand, reduced_price),
    ]
    length = cycle.sell_out(cut_at(selling, 2 * max(stated, p.shelf_life)), "cycle_time", stated, stated)
    cycle.at_most("cycle_time", length, "max_cycle_time", p.max_cycle_time)
    cycle.at_most("cycle_time", length, "shelf_life", p.shelf_life)
    if length > p.fresh_time * (1 + TOLERANCE):
        cycle.not_negative(f"Freshness at time {length:.7g}", freshness(length), 1.0)

    money = {
        "revenue": cycle.total("revenue"),
        "production": -production_cost,
        "setup": -(p.first_setup_cost + p.second_setup_cost),
        "holding": -p.holding_cost * cycle.stock_area,
        "deterioration": -p.deterioration_cost * cycle.total("spoiled"),
        "disposal": -p.disposal_cost * cycle.total("scrapped"),
    }
    costs = per_unit_time(money, length)
    return cycle.result(cycle_time=length, stockout_time=length, lot_size=cycle.total("made"), costs=costs)
