"""Fitted catalogues whose true demand is known, estimated here by plain least squares."""

import numpy as np
import pandas as pd

TRUTH = {"linear": (200.0, 20.0), "exponential": (900.0, 0.4), "isoelastic": (6000.0, 2.4)}
COSTS = {"unit_cost": 3.0, "setup_cost": 40.0, "holding_cost": 0.2, "deterioration_rate": 0.05}


def fitted_items(count, law="linear", seed=0, noise=0.15, periods=14, seen=(4.0, 8.5)):
    rng, (intercept, slope), rows = np.random.default_rng(seed), TRUTH[law], []
    for number in range(count):
        prices = np.linspace(*seen, periods)
        x = np.column_stack([np.ones(periods), -(np.log(prices) if law == "isoelastic" else prices)])
        y = x @ [intercept if law == "linear" else np.log(intercept), slope]
        y += rng.normal(0, noise * (y.mean() if law == "linear" else 1), periods)
        (a, b), (squares,), *_ = np.linalg.lstsq(x, y)
        covariance = squares / (periods - 2) * np.linalg.inv(x.T @ x)
        errors = np.sqrt(np.diag(covariance))
        rows.append(
            {
                "item": f"item {number}",
                "demand_law": law,
                "demand_intercept": a if law == "linear" else np.exp(a),
                "price_sensitivity": b,
                "min_price": seen[0],
                "max_price": seen[1],
                "price": np.nan,
                "present_price": 5.0,
                "lowest_price_seen": seen[0],
                "highest_price_seen": seen[1],
                "time_unit": "day",
                "periods": periods,
                "estimated_sensitivity": b,
                "price_sensitivity_se": errors[1],
                "demand_intercept_se": errors[0],
                "estimate_correlation": covariance[0, 1] / errors.prod(),
                "degrees_of_freedom": periods - 2,
                "flag": "",
                "flag_reason": "",
                "seen_prices": "|".join(f"{price:.4f}" for price in prices),
                "seen_demand": "|".join(f"{units:.4f}" for units in (y if law == "linear" else np.exp(y))),
            }
        )
    return pd.DataFrame(rows)


def flag(items, row, demand=80.0):
    changes = {"demand_law": "linear", "demand_intercept": demand, "price_sensitivity": 0.0, "price": 5.0}
    changes |= {"min_price": np.nan, "max_price": np.nan}
    changes |= {"flag": "insignificant", "flag_reason": "The slope could be chance."}
    items.loc[row, list(changes)] = list(changes.values())
    return items
