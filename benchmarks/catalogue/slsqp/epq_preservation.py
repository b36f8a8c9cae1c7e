"""For each number of cycles, a search over the spend alone: the best price has a closed form."""

from functools import partial
from math import ceil, exp
from typing import Any

from benchmarks.catalogue.slsqp.tools import (
    best_margin,
    build_up,
    descend,
    first_spend,
    least,
    phi1,
    phi2,
    sell_off,
)


def _loss(p: Any, cycles: int, spend: float) -> float:
    cycle = p.horizon / cycles
    decay = p.deterioration_rate * exp(-p.preservation_efficiency * spend)
    run, outflow = p.production_share * cycle, decay + p.stock_sensitivity
    peak, area_up = build_up(0.0, 1 / p.utilisation - 1, outflow, run)
    selling, area_down = sell_off(peak, 1.0, outflow)
    area, shortage = area_up + area_down, cycle - run - selling
    patience = -p.backlog_impatience * shortage
    waited = phi1(patience)
    backlog = shortage * waited
    cost = (
        p.unit_cost * (run / p.utilisation + backlog)
        + (p.holding_cost + p.deterioration_cost * decay) * area
        + p.backorder_cost * shortage * shortage * (waited - phi2(patience))
        + p.lost_sale_cost * (shortage - backlog)
    )
    sold = run + selling + p.stock_sensitivity * area + backlog
    return spend * p.horizon + cycles * (p.setup_cost - best_margin(p, sold, cost))


def solve(p: Any) -> float:
    fewest = ceil(p.horizon / p.max_cycle_time - 1e-9) if p.max_cycle_time else 1
    demand = (p.demand_intercept - p.price_sensitivity * p.unit_cost) / 2
    stock = demand * (1 / p.utilisation - 1) * p.production_share * p.horizon / fewest / 2
    point = [first_spend(p, (p.unit_cost + p.deterioration_cost) * p.deterioration_rate * stock)]
    losses = []
    for cycles in range(fewest, p.max_cycles + 1):
        # Each number of cycles starts from the last one's answer.
        loss, point = descend(
            partial(_loss, p, cycles), point, [10 / p.preservation_efficiency], [(0.0, p.max_preservation)]
        )
        losses.append(loss)
    return -least(losses)
