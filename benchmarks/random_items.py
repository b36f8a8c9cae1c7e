"""Seeded random items for each paper's model, with data that spans several orders of magnitude."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from benchmarks.catalogue.slsqp.freshness_markdown import sells_out

Item = dict[str, Any]


class Draw:
    """Seeded random numbers for the generators."""

    def __init__(self, seed: int) -> None:
        self.generator = np.random.default_rng(seed)

    def uniform(self, low: float, high: float) -> float:
        return float(self.generator.uniform(low, high))

    def scale(self, low: float, high: float) -> float:
        return low * (high / low) ** self.uniform(0, 1)

    def chance(self, probability: float) -> bool:
        return self.uniform(0, 1) < probability

    def often(self, value: float) -> float:
        """The value, or one time in five zero."""
        return 0.0 if self.chance(0.2) else value


def epq_preservation(seed: int) -> Item:
    draw = Draw(seed)
    length, demand, cost = draw.scale(0.05, 50), draw.scale(5, 5000), draw.scale(0.2, 200)
    cycles, outlay = round(draw.scale(2, 12)), demand * cost
    utilisation, efficiency = draw.uniform(0.1, 0.9), draw.scale(20, 3000) / outlay
    max_cycles = max(2, round(cycles * draw.uniform(0.7, 2)))
    return {
        "horizon": cycles * length,
        "demand_intercept": 2 * demand,
        "price_sensitivity": 2 * demand / (cost * draw.scale(2.5, 8)),
        "stock_sensitivity": draw.often(draw.scale(0.005, 0.5) / length),
        "unit_cost": cost,
        "holding_cost": draw.scale(0.01, 0.4) * cost / length,
        "deterioration_cost": draw.often(draw.scale(0.02, 1) * cost),
        "backorder_cost": draw.scale(0.02, 1) * cost / length,
        "lost_sale_cost": draw.often(draw.scale(0.1, 1.5) * cost),
        "production_share": utilisation * draw.uniform(0.4, 1),
        "utilisation": utilisation,
        "deterioration_rate": draw.scale(0.02, 3) / length,
        "preservation_efficiency": efficiency,
        "max_preservation": draw.scale(0.5, 30) / efficiency,
        "backlog_impatience": draw.often(draw.often(draw.scale(0.05, 5) / length)),
        "setup_cost": draw.often(draw.scale(0.005, 0.2) * outlay * length),
        "max_cycles": max_cycles,
        "max_cycle_time": cycles * length / max_cycles * draw.uniform(1, 2) if draw.chance(0.25) else None,
    }


def noninstant_pricing(seed: int) -> Item:
    draw = Draw(seed)
    length, demand, cost = draw.scale(0.05, 50), draw.scale(5, 5000), draw.scale(0.2, 200)
    growing, holding = draw.chance(0.25), draw.scale(0.01, 0.3)
    return {
        "setup_cost": holding * draw.scale(0.1, 0.6) * demand * cost * length,
        "unit_cost": cost,
        "holding_cost": holding * cost / length,
        "backorder_cost": holding * draw.scale(0.3, 10) * cost / length,
        "lost_sale_cost": draw.often(draw.scale(0.05, 2) * cost),
        "deterioration_rate": draw.scale(0.01, 3) / length,
        "fresh_time": draw.often(draw.scale(0.05, 2) * length),
        "demand_intercept": 2 * demand,
        "price_sensitivity": 2 * demand / (cost * draw.scale(2.5, 8)),
        "demand_trend": (draw.scale(0.01, 0.5) if growing else draw.often(-draw.scale(0.01, 1))) / length,
        "backlog_impatience": draw.often(draw.scale(0.02, 5) / length),
        "allow_shortages": draw.chance(0.75),
        "max_cycle_time": draw.scale(0.4, 5) * length if growing or draw.chance(0.2) else None,
    }


def three_rate_epq(seed: int) -> Item:
    draw = Draw(seed)
    length, demand, cost = draw.scale(0.05, 50), draw.scale(5, 5000), draw.scale(0.2, 200)
    holding, efficiency = draw.scale(0.02, 2), draw.scale(10, 2000) / (demand * cost)
    second, first_share, second_share = draw.uniform(1.1, 3), draw.uniform(0.1, 0.5), draw.uniform(0.1, 0.4)
    shares = [first_share, second_share, 1 - first_share - second_share]
    return {
        "setup_cost": holding * draw.scale(0.1, 0.6) * demand * cost * length,
        "production_rate": demand * draw.scale(1.5, 30),
        "demand_rate": demand,
        "second_multiplier": second,
        "third_multiplier": second * draw.uniform(1.05, 2),
        "holding_cost": holding * cost / length,
        "unit_cost": cost,
        "backorder_cost": holding * draw.scale(0.5, 10) * cost / length,
        "deterioration_rate": draw.scale(0.02, 1.5) / length,
        "preservation_efficiency": efficiency,
        "max_preservation": draw.scale(0.5, 30) / efficiency,
        "allow_shortages": draw.chance(0.6),
        "stage_shares": shares if draw.chance(0.5) else None,
        "max_cycle_time": draw.scale(0.4, 3) * length if draw.chance(0.3) else None,
    }


def freshness_markdown(seed: int) -> Item:
    """Drawn again until some price clears the stock in time."""
    draw = Draw(seed)
    while True:
        run, demand, cost = draw.scale(0.05, 50), draw.scale(5, 5000), draw.scale(0.2, 200)
        rate, fresh = demand * draw.scale(1.5, 8), run * (1 + draw.scale(0.1, 4))
        markdown_time = fresh + run * draw.scale(0.1, 4)
        case = {
            "demand_intercept": 2 * demand,
            "price_sensitivity": 2 * demand / (cost * draw.scale(3, 50)),
            "stock_sensitivity": draw.often(draw.scale(0.02, 2) / run),
            "first_rate": rate,
            "second_rate": rate * draw.uniform(0.5, 1),
            "first_defect_share": draw.often(draw.uniform(0, 0.15)),
            "second_defect_share": draw.often(draw.uniform(0, 0.2)),
            "first_unit_cost": cost,
            "second_unit_cost": cost * draw.uniform(0.8, 1.5),
            "first_setup_cost": draw.scale(0.02, 1) * demand * cost * run,
            "second_setup_cost": draw.often(draw.scale(0.02, 1) * demand * cost * run),
            "holding_cost": draw.scale(0.005, 0.2) * cost / run,
            "deterioration_cost": draw.often(draw.scale(0.1, 2) * cost),
            "disposal_cost": draw.often(draw.scale(0.1, 1) * cost),
            "deterioration_rate": draw.scale(0.003, 0.6) / run,
            "shelf_life": markdown_time * draw.scale(1.05, 6),
            "freshness_decline": draw.often(draw.uniform(0.1, 1)),
            "markdown": draw.often(draw.uniform(0.05, 0.6)),
            "shift_time": run * draw.uniform(0.1, 0.9),
            "production_time": run,
            "fresh_time": fresh,
            "markdown_time": markdown_time,
            "max_cycle_time": run * draw.scale(1.5, 8) if draw.chance(0.3) else None,
        }
        p = SimpleNamespace(**case)
        if any(sells_out(p, share * 2 * demand / p.price_sensitivity) for share in (0.2, 0.4, 0.6)):
            return case


def eoq_price_breaks(seed: int) -> Item:
    draw = Draw(seed)
    length, demand, cost = draw.scale(0.05, 50), draw.scale(5, 5000), draw.scale(0.2, 200)
    holding, efficiency = draw.scale(0.03, 0.6), draw.scale(20, 3000) / (demand * cost)
    price, intercept = cost * draw.scale(2, 10), demand * draw.uniform(1, 3)
    breaks, costs = [0.0], [cost]
    for _ in range(int(draw.uniform(0.5, 5))):
        breaks.append(breaks[-1] + demand * length * draw.scale(0.15, 1.5))
        costs.append(costs[-1] * (1 - draw.scale(0.005, 0.15)))
    # Display pays for more than its holding only where a limit on the cycle keeps the profit finite.
    limited = draw.chance(0.3)
    display = draw.uniform(0, 2 if limited else 0.8) * holding * cost / length / (price - costs[-1])
    return {
        "setup_cost": holding * draw.scale(0.1, 0.8) * demand * cost * length,
        "demand_intercept": intercept,
        "price_sensitivity": (intercept - demand) / price,
        "stock_sensitivity": draw.often(display),
        "price": price,
        "holding_cost": holding * cost / length,
        "deterioration_cost": draw.often(draw.scale(0.05, 1) * cost),
        "salvage_share": draw.often(draw.uniform(0, 0.8)),
        "deterioration_rate": draw.scale(0.01, 3) / length,
        "preservation_efficiency": efficiency,
        "preservation_law": "exponential" if draw.chance(0.5) else "reciprocal",
        "max_preservation": draw.scale(0.5, 30) / efficiency,
        "break_quantities": breaks,
        "unit_costs": costs,
        "holding_rate": draw.scale(0.01, 0.3) / length if draw.chance(0.4) else 0.0,
        "discount_kind": "all_units" if draw.chance(0.6) else "incremental",
        "max_cycle_time": draw.scale(0.4, 3) * length if limited else None,
    }


GENERATORS: dict[str, Callable[[int], Item]] = {
    generator.__name__: generator
    for generator in (
        epq_preservation,
        noninstant_pricing,
        three_rate_epq,
        freshness_markdown,
        eoq_price_breaks,
    )
}
