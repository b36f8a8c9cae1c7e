"""Random mixes of general_cycle's features, and a derivative-free search for their best policies."""

import math
from types import SimpleNamespace

import numpy as np
from scipy.optimize import differential_evolution

from benchmarks.random_items import Draw
from tests.reference.general_profit import (
    Cycle,
    break_number,
    demand_at,
    longest_cycle,
    where_one,
    with_defaults,
)
from tests.reference.search import Optimum, between, from_zero


def random_case(seed):
    """A profitable item, drawn around a typical cost, price, demand and cycle in arbitrary units."""
    draw = Draw(seed)
    cost, cycle, lot = draw.scale(1e-2, 1e4), draw.scale(1e-2, 1e2), draw.scale(10, 1e5)
    item = SimpleNamespace(cost=cost, price=cost * draw.uniform(1.8, 4), cycle=cycle, lot=lot)
    item.demand, item.holding = lot / cycle, cost * draw.scale(0.05, 0.5) / cycle
    case = {"holding_cost": item.holding, "setup_cost": item.holding * lot * cycle * draw.uniform(0.4, 1)}
    for features in (_pricing, _demand_effects, _decay, _supply, _shortages, _purchasing):
        case |= features(draw, item)
    if draw.chance(0.5):
        case["max_markdown"] = draw.uniform(0.1, 0.6)
    unbounded = "stock_sensitivity" in case or case.get("demand_trend", 0) > 0
    if draw.chance(0.2) or (unbounded and "shelf_life" not in case):
        case["max_cycle_time"] = cycle * draw.uniform(0.8, 3)
    # Fading demand must still take the smallest lot, rounded up to packs, within the longest cycle.
    p = with_defaults(case)
    sellable = 0.6 * item.demand * (1 - p.freshness_decline / 2) * longest_cycle(p)
    if p.pack_size:
        case["pack_size"] = min(p.pack_size, sellable / 2)
    if p.min_lot_size:
        case["min_lot_size"] = min(p.min_lot_size, sellable - case.get("pack_size", 0))
    return case


def _one_of(draw, *options):
    return options[int(draw.uniform(0, len(options)))]


def _pricing(draw, item):
    law = _one_of(draw, "linear", "exponential", "isoelastic")
    elasticity = item.price / (item.price - item.cost)  # at which the typical price is the best one
    case = {"demand_law": law}
    if draw.chance(0.4):
        # A given price is often too high, which is when a markdown pays.
        case["price"], elasticity = item.price, elasticity * draw.uniform(0.6, 1.8)
    elif draw.chance(0.5):
        case["min_price"] = item.price * draw.uniform(0.7, 1.15)
        case["max_price"] = max(case["min_price"] * 1.05, item.price * draw.uniform(0.9, 1.6))
    intercept = {"linear": 1 + elasticity, "exponential": math.exp(elasticity)}
    case["demand_intercept"] = item.demand * intercept.get(law, item.price**elasticity)
    slope = {"linear": elasticity * item.demand / item.price, "exponential": elasticity / item.price}
    return case | {"price_sensitivity": slope.get(law, elasticity)}


def _demand_effects(draw, item):
    case = {}
    if draw.chance(0.5):
        case["demand_trend"] = draw.uniform(-0.5, 0.25) / item.cycle
    if draw.chance(0.5):
        case["stock_sensitivity"] = draw.scale(0.02, 0.6) / item.cycle
    if draw.chance(0.5):
        case["shelf_life"] = item.cycle * draw.uniform(0.9, 3.5)
        case["freshness_decline"] = min(draw.often(draw.uniform(0.1, 1.2)), 1.0)
    return case


def _decay(draw, item):
    if draw.chance(0.25):
        return {}
    shape = draw.scale(0.3, 4) if draw.chance(0.6) else 1.0
    share = draw.scale(0.02, 0.5)
    case = {"deterioration_rate": share / item.cycle**shape, "deterioration_shape": shape}
    case["deterioration_cost"] = draw.often(item.cost * draw.uniform(0.05, 0.6))
    if draw.chance(0.5):
        case["fresh_time"] = item.cycle * draw.scale(0.05, 0.85)
    if draw.chance(0.5):
        case["salvage_share"] = draw.uniform(0.05, 0.8)
    if draw.chance(0.65):
        waste = share * item.cost * item.demand
        case["preservation_law"] = _one_of(draw, "exponential", "reciprocal")
        case["preservation_efficiency"] = draw.scale(1, 100) / waste
        if draw.chance(0.5):
            case["max_preservation"] = draw.scale(0.5, 10) / case["preservation_efficiency"]
    return case


def _supply(draw, item):
    case = {}
    if draw.chance(0.5):
        case["defect_share"] = draw.uniform(0.01, 0.15)
        case["disposal_cost"] = draw.often(item.cost * draw.uniform(0.05, 0.5))
    if draw.chance(0.5):
        case["production_rate"] = item.demand * draw.scale(2, 12)
    return case


def _shortages(draw, item):
    if draw.chance(0.45):
        return {}
    case = {"backlog_law": _one_of(draw, "complete", "exponential", "hyperbolic")}
    case["backorder_cost"] = item.holding * draw.scale(0.5, 8)
    if case["backlog_law"] != "complete":
        case["backlog_impatience"] = draw.scale(0.05, 2) / item.cycle
        case["lost_sale_cost"] = draw.often(item.cost * draw.uniform(0.1, 1))
    return case


def _purchasing(draw, item):
    case = {"unit_cost": item.cost}
    if draw.chance(0.5):
        quantities, costs = [0.0, item.lot * draw.uniform(0.4, 1.5)], [item.cost]
        quantities += [quantities[1] * draw.uniform(1.3, 2.2)] * draw.chance(0.6)
        for _ in quantities[1:]:
            costs.append(costs[-1] * (1 - draw.scale(0.01, 0.12)))
        case = {"break_quantities": quantities, "unit_costs": costs}
        case["discount_kind"] = _one_of(draw, "all_units", "incremental")
    if draw.chance(0.5):
        case["holding_rate"] = draw.uniform(0.1, 0.6) * item.holding / item.cost
    if draw.chance(0.4):
        case["pack_size"] = item.lot * draw.scale(0.02, 0.3)
    if draw.chance(0.4):
        case["min_lot_size"] = item.lot * draw.uniform(0.3, 0.9)
    return case


def _price_range(p, cost):
    if p.price is not None:
        return p.price, p.price
    if p.max_price is not None:
        highest = p.max_price
    elif p.demand_law == "linear":
        highest = p.demand_intercept / p.price_sensitivity
    elif p.demand_law == "exponential":
        highest = 2 * cost + 6 / p.price_sensitivity
    else:
        highest = 6 * cost * p.price_sensitivity / (p.price_sensitivity - 1)
    return p.min_price or min(cost, highest) / 2, highest


def _allowed_lot(p, lot):
    """A lot nearby that may be ordered. One just short of an all-units break moves up to the break."""
    floor = np.full_like(lot, p.min_lot_size or 0.0)
    if p.break_quantities and p.discount_kind == "all_units":
        for quantity in p.break_quantities:
            floor = np.where(lot > 0.93 * quantity, np.maximum(floor, quantity), floor)
    if not p.pack_size:
        return np.maximum(lot, floor)
    fewest = np.maximum(np.ceil(floor / p.pack_size - 1e-12), 1)
    return p.pack_size * np.maximum(np.round(lot / p.pack_size), fewest)


def _cycles_at(p, point):
    """The policies at points of the unit cube, each with its cycle stretched to fit an allowed lot."""
    length, price, spend, stocked, markdown, full_price = np.clip(point, 0, 1)
    cost = p.unit_costs[0] if p.unit_costs else p.unit_cost
    low, high = _price_range(p, cost)
    demand = demand_at(p, math.sqrt(low * high))
    classic = math.sqrt(2 * p.setup_cost / (demand * (p.holding_cost + p.holding_rate * cost)))
    longest = min(longest_cycle(p), 30 * classic)
    length = between(min(classic, longest) / 15, longest, length)
    most = 0.0
    if p.preservation_efficiency:
        most = 100 / p.preservation_efficiency if p.max_preservation is None else p.max_preservation
    policy = SimpleNamespace(
        price=between(low, high, price),
        preservation=most * from_zero(1 + most * p.preservation_efficiency, spend),
        stocked_share=np.maximum(stocked, 1e-9) if p.backlog_law != "none" else np.ones_like(stocked),
        markdown=p.max_markdown * markdown,
        full_price_share=full_price if p.max_markdown else np.ones_like(full_price),
    )
    cycle = Cycle(p, policy, length)
    lot = _allowed_lot(p, cycle.lot)
    if (np.abs(lot / cycle.lot - 1) > 0).any():
        length = where_one(lambda length: Cycle(p, policy, length).lot / lot, length * lot / cycle.lot)
        cycle = Cycle(p, policy, length)
    return cycle


def _decisions(p, cycle):
    policy, stock = cycle.policy, cycle.stock
    decisions = {"cycle_time": cycle.length, "stockout_time": cycle.stockout, "lot_size": cycle.lot}
    decisions["preservation"] = policy.preservation
    if p.price is None:
        decisions["price"] = policy.price
    if p.break_quantities:
        decisions["price_break"] = break_number(p, cycle.lot)
    if p.pack_size:
        decisions["packs"] = np.round(cycle.lot / p.pack_size)
    if p.max_markdown:
        decisions |= {"markdown": policy.markdown, "markdown_time": stock.markdown_time}
    if p.production_rate:
        decisions |= {"production_time": stock.stop, "restart_time": cycle.restart}
    return {name: float(values[0]) for name, values in decisions.items()}


def optimum(parameters):
    """The best policy that differential evolution finds. It is feasible, so it bounds the true optimum."""
    p = with_defaults(parameters)

    def loss(points):
        profit = _cycles_at(p, points).profit()
        return np.where(np.isfinite(profit), -profit, np.inf)

    with np.errstate(all="ignore"):
        # The box overhangs the cube, so that its faces are hit exactly.
        found = differential_evolution(
            loss, [(-0.1, 1.1)] * 6, popsize=8, recombination=0.9, mutation=(0.4, 0.9), tol=1e-8,
            maxiter=150, polish=False, vectorized=True, updating="deferred", seed=0,
        )  # fmt: skip
        cycle = _cycles_at(p, found.x[:, None])
        return Optimum(float(cycle.profit()[0]), _decisions(p, cycle))
