"""Replay of production at three successive rates, then a shortage that production clears."""

import math
from collections.abc import Mapping

from formulations.three_rate_epq import Parameters
from perishopt._cycles.checks.replay.cycle import TOLERANCE, Cycle, per_unit_time, positive
from perishopt._cycles.checks.replay.integrator import Phase
from perishopt._cycles.checks.replay.simulation import Simulation, reports_failure

STAGES = ("first", "second", "third")


@reports_failure
def simulate(parameters: Parameters, decisions: Mapping[str, float]) -> Simulation:
    """Cost per unit time."""
    p, cycle = parameters, Cycle()
    length, demand = positive("cycle_time", decisions["cycle_time"]), p.demand_rate
    spend = cycle.preservation(decisions["preservation"], p.max_preservation, p.preservation_efficiency)
    decay = p.deterioration_rate * math.exp(-p.preservation_efficiency * spend)
    names = [f"{stage}_stage_time" for stage in STAGES]
    durations = [cycle.not_negative(name, decisions[name], length) for name in names]
    for name, duration, share in zip(names, durations, p.stage_shares or (), strict=False):
        if abs(duration - share * sum(durations)) > TOLERANCE * length:
            cycle.violations.append(
                f"{name} {duration:.7g} is not {share:.7g} of the production time {sum(durations):.7g}, "
                "as stage_shares asks."
            )

    multipliers = (1.0, p.second_multiplier, p.third_multiplier)
    for stage, duration, pace in zip(STAGES, durations, multipliers, strict=True):
        name, start = f"producing at the {stage} rate", cycle.time
        output = pace * p.production_rate
        cycle.advance([Phase(name, start, start + duration, output, demand=pace * demand, decay=decay)])

    # Demand alone would take the stock in stock / demand, so it is gone well before this.
    latest = max(length, decisions["stockout_time"], cycle.time + 2 * cycle.stock / demand if demand else 0)
    selling = Phase("selling from stock", cycle.time, latest, demand=demand, decay=decay)
    stockout_time = cycle.sell_out([selling], "stockout_time", decisions["stockout_time"], length)
    cycle.check_shortage(stockout_time, length, allowed=p.allow_shortages)
    length = max(length, stockout_time)
    cycle.at_most("cycle_time", length, "max_cycle_time", p.max_cycle_time)

    # Production restarts just in time to make all that is demanded during the shortage.
    restart = length - (length - stockout_time) * demand / p.production_rate
    cycle.advance(
        [
            Phase("out of stock", stockout_time, restart, demand=demand, shortage=True),
            Phase("clearing the backlog", restart, length, p.production_rate, demand=demand, shortage=True),
        ]
    )
    lot_size = cycle.total("made")
    money = {
        "production": p.unit_cost * lot_size,
        "setup": p.setup_cost,
        "holding": p.holding_cost * cycle.stock_area,
        "backorder": (p.backorder_cost or 0.0) * cycle.backlog_area,
        "preservation_spend": spend * length,
    }
    costs = per_unit_time(money, length)
    return cycle.result(cycle_time=length, stockout_time=stockout_time, lot_size=lot_size, costs=costs)
