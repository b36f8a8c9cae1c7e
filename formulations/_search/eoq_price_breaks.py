"""Where to look for eoq_price_breaks's optimum, and a bound on its objective."""

from math import exp
from typing import TYPE_CHECKING

from formulations._integrals import phi
from formulations._model import Model, Term
from formulations._search import Point, Search, textbook

if TYPE_CHECKING:
    from formulations.eoq_price_breaks import Parameters


def plan_search(p: "Parameters") -> Search:
    demand = p.demand_intercept - p.price_sensitivity * p.price
    cost, display = p.unit_costs[-1], p.stock_sensitivity
    holding = p.holding_cost + p.holding_rate * cost
    net_holding = max(holding - display * (p.price - cost), holding / 10)
    spoilage = cost + (1 - p.salvage_share) * p.deterioration_cost
    otherwise = p.break_quantities[-1] / demand or textbook.natural_time(
        p.deterioration_rate, display, holding / (cost or p.price or 1.0)
    )
    cycle, spend, rate = textbook.cycle_and_spend(
        p, demand, net_holding, spoilage, otherwise, p.preservation_law
    )
    cycle = textbook.shortened_for_growth(cycle, display + rate, p.max_cycle_time)

    def policy(cycle: float, spend: float) -> Point:
        lot = max(demand * cycle * exp(min(display * cycle, 600.0)), p.break_quantities[-1])
        return {"cycle_time": cycle, "lot_size": lot, "preservation": spend, "price_break": len(p.unit_costs)}

    starts = [policy(cycle, spend)]
    if p.max_cycle_time and spend > 0 and demand * p.max_cycle_time < p.break_quantities[-1]:
        # A break beyond what can be sold in time may still be reached by letting stock spoil.
        starts.append(policy(p.max_cycle_time, 0.0))
    extremes: list[Point] = []
    limits = textbook.cycle_limits(cycle, p.max_cycle_time, display)
    if display * (p.price - cost) > holding:
        # Stock on display earns more than it costs to hold, so a very long, well-preserved cycle may win.
        far = p.max_cycle_time or limits[1]
        spoiling = p.deterioration_rate * max(spoilage, p.price) * policy(far, 0.0)["lot_size"]
        far_spend = textbook.worthwhile_spend(
            spoiling, p.preservation_efficiency, p.max_preservation, p.preservation_law
        )
        (starts if p.max_cycle_time else extremes).append(policy(far, far_spend))
    money_rate = demand * max(p.price, cost) + p.setup_cost / cycle
    scales = {
        "cycle_time": cycle,
        "lot_size": demand * cycle,
        "preservation": textbook.spend_scale(p.preservation_efficiency, p.max_preservation, money_rate),
        "break_cost": p.unit_costs[0],
        "surcharge": p.unit_costs[0] * p.break_quantities[-1],
    }
    last_break = {"cycle_time": 1.5 * textbook.shortened_for_growth(p.break_quantities[-1] / demand, display)}
    return Search(starts, scales, extremes, {"cycle_time": limits}, last_break)


def objective_bound(m: Model) -> Term:
    """No policy earns more than it would at the lowest unit cost."""
    cost, cycle = m.unit_costs[len(m.unit_costs)], m.cycle_time
    spoilage = m.decay_rate * (cost + (1 - m.salvage_share) * m.deterioration_cost)
    stock_earns = m.stock_sensitivity * (m.price - cost) - m.holding_cost - m.holding_rate * cost - spoilage
    stock = cycle * phi(m, 2, (m.stock_sensitivity + m.decay_rate) * cycle)
    return m.demand * (m.price - cost + stock_earns * stock) - m.setup_cost / cycle - m.preservation
