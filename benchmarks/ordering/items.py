"""Seeded items with random demand, as mixed as users' are."""

from typing import Any

import numpy as np

_WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.3, 1.5, 0.7])


def random_item(
    seed: int, demand: tuple[float, float], longest_life: int, longest_lead: int
) -> dict[str, Any]:
    """The mean demand lies within `demand`, and each feature is switched on by chance."""
    rng = np.random.default_rng(seed)

    def sometimes(share: float) -> bool:
        return bool(rng.random() < share)

    def between(low: float, high: float) -> float:
        return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}")

    mean, cost = between(*demand), between(0.5, 20)
    item: dict[str, Any] = {
        "lead_time": int(rng.integers(longest_lead + 1)),
        "holding_cost": cost * between(0.003, 0.1),
    }
    means = mean * _WEEK if sometimes(0.3) else np.array([mean])
    item["mean_demand"] = means.round(3).tolist()
    if sometimes(0.5):
        item["demand_sd"] = (
            np.hypot(means**0.5 * between(0.6, 1.4), means * between(0.02, 0.3)).round(3).tolist()
        )
    if sometimes(0.85):
        item["shelf_life"] = max(round(between(1.3, longest_life)), 1)
        item["freshest_first_share"] = float(rng.choice([0, 0, 0.4, 1]))
    if sometimes(0.3):
        item |= {"deterioration_rate": between(0.01, 0.3), "fresh_time": int(rng.integers(2))}
    if sometimes(0.3):
        item["order_days"] = str(rng.choice(["mon|wed|fri", "mon-fri", "tue|fri", "mon-sat"]))
    if sometimes(0.4):
        item["setup_cost"] = cost * mean * between(0.03, 0.6)
    if sometimes(0.3):
        item["pack_size"] = max(round(mean * between(0.1, 1.5)), 2)
    if sometimes(0.15):
        item["min_lot_size"] = round(mean * between(0.8, 2)) + 1
    if sometimes(0.2):
        item |= {
            "break_quantities": [0, round(mean * between(1.2, 3)) + 1],
            "unit_costs": [cost, 0.88 * cost],
        }
        item["discount_kind"] = str(rng.choice(["all_units", "incremental"]))
    else:
        item["unit_cost"] = cost
    if sometimes(0.2):
        item |= {"backlog_law": "complete", "backorder_cost": cost * between(0.1, 1), "price": 2 * cost}
    elif sometimes(0.7):
        item["price"] = cost * between(1.4, 3)
    else:
        item["lost_sale_cost"] = cost * between(2, 8)
    if sometimes(0.3):
        item |= {"deterioration_cost": cost * between(0.1, 1), "salvage_share": float(rng.choice([0, 0.5]))}
    if sometimes(0.15):
        item["discount_factor"] = float(rng.choice([0.9, 0.99]))
    if sometimes(0.15) and "order_days" not in item:
        item["min_fill_rate"] = float(rng.choice([0.9, 0.98]))
    if sometimes(0.1):
        smallest = item.get("min_lot_size", 0) + item.get("pack_size", 1)
        item["max_stock"] = round(smallest + mean * (item["lead_time"] + 4))
    return item
