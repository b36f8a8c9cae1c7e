"""Seeded items for general_cycle as a shop has them: in days, mostly in packs, and hardly two of a kind."""

from math import exp

from benchmarks.random_items import Draw, Item
from formulations.general_cycle import Parameters


def shop_item(seed: int) -> Item:
    """Some cannot sell a pack within their shelf life, and some lose money."""
    draw = Draw(seed)
    normal, choice = draw.generator.standard_normal, draw.generator.choice
    cost, demand = 2 * exp(1.15 * normal()), min(max(16 * exp(2.3 * normal()), 0.1), 5000)
    life = max(round(12 * exp(1.25 * normal())), 1)
    item: Item = {"setup_cost": 10 * exp(1.2 * normal()), "holding_cost": cost * draw.scale(5e-4, 1e-2)}
    item |= _pricing(draw, cost * draw.uniform(1.25, 2.5), cost, demand) | _decay(draw, cost, demand, life)
    if draw.chance(0.93):
        item["shelf_life"] = life
        if draw.chance(0.3):
            item["freshness_decline"] = draw.uniform(0.1, 0.8)
        if draw.chance(0.065):
            item["stock_sensitivity"] = draw.scale(0.03, 0.4) / life
    if draw.chance(0.125):
        item["max_markdown"] = float(choice([0.25, 0.3, 0.5]))
    if draw.chance(0.86):
        sizes = [4, 6, 6, 8, 10, 12, 12, 20, 24] + [48, 100] * (demand > 20) + [500] * (demand > 500)
        item["pack_size"] = int(choice(sizes))
    if draw.chance(0.07):
        item["min_lot_size"] = max(round(demand * life * draw.uniform(0.05, 0.6)), 1)
    if draw.chance(0.155):
        first = max(round(demand * life * draw.uniform(0.1, 0.7)), 2)
        breaks = 2 + draw.chance(0.5)
        item["break_quantities"] = [0, first, round(2.5 * first)][:breaks]
        item["unit_costs"] = [cost, cost * draw.uniform(0.95, 0.99), cost * draw.uniform(0.88, 0.94)][:breaks]
        item |= {"discount_kind": "incremental"} if draw.chance(0.1) else {}
    else:
        item["unit_cost"] = cost
    return item


def wide_item(seed: int) -> Item:
    """A shop's item, with any of the model's other features switched on too."""
    item, draw = shop_item(seed), Draw(2**32 + seed)
    p = Parameters(**item)
    life, cost = item.setdefault("shelf_life", 30), p.unit_cost or item["unit_costs"][0]
    price = p.price or p.min_price or 1.2 * cost
    if draw.chance(0.3):
        item["production_rate"] = p._demand_at(price) * draw.scale(1.5, 10)
    if draw.chance(0.3):
        item["backlog_law"] = str(draw.generator.choice(["complete", "exponential", "hyperbolic"]))
        item |= {"backorder_cost": cost / life * draw.scale(0.1, 2), "backlog_impatience": 1 / life}
    if draw.chance(0.3):
        item["demand_trend"] = draw.uniform(-0.5, 0.2) / life
    if draw.chance(0.2):
        item |= {"shelf_life_limits": "age", "max_cycle_time": 4 * life}
    if draw.chance(0.4):
        item["allow_discards"] = True
        item |= {"cycle_step": 1} if draw.chance(0.5) else {}
    return item | ({"price_step": price / 40} if draw.chance(0.2) else {})


def _pricing(draw: Draw, price: float, cost: float, demand: float) -> Item:
    """A curve on which `price` is about the best, and sells `demand`."""
    if draw.chance(0.14):
        return {"demand_law": "linear", "price": price, "demand_intercept": demand}
    law = str(draw.generator.choice(["linear", "isoelastic", "exponential"], p=[0.36, 0.36, 0.28]))
    elasticity = price / (price - cost)
    intercept, sensitivity = {
        "linear": (1 + elasticity, elasticity * demand / price),
        "exponential": (exp(elasticity), elasticity / price),
        "isoelastic": (price**elasticity, elasticity),
    }[law]
    item = {"demand_law": law, "demand_intercept": demand * intercept, "price_sensitivity": sensitivity}
    if draw.chance(0.18):
        return item | {"price": price * draw.uniform(0.9, 1.15)}
    today = price * draw.uniform(0.85, 1.15)
    return item | ({"min_price": 0.8 * today, "max_price": 1.15 * today} if draw.chance(0.28) else {})


def _decay(draw: Draw, cost: float, demand: float, life: float) -> Item:
    if draw.chance(0.15):
        return {}
    shape = float(draw.generator.choice([0.6, 1.5, 2, 3])) if draw.chance(0.12) else 1.0
    share = draw.scale(0.03, 0.8)
    item: Item = {"deterioration_rate": share / life**shape, "deterioration_shape": shape}
    if draw.chance(0.14):
        item["fresh_time"] = life * draw.uniform(0.1, 0.4)
    if draw.chance(0.37):
        item["deterioration_cost"] = cost * draw.uniform(0.02, 0.15)
    if draw.chance(0.025):
        item["preservation_efficiency"] = efficiency = draw.scale(3, 60) / (share * cost * demand)
        item["preservation_law"] = "reciprocal" if draw.chance(0.5) else "exponential"
        item |= {"max_preservation": draw.scale(1, 10) / efficiency} if draw.chance(0.3) else {}
    return item
