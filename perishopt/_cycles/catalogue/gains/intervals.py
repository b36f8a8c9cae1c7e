"""Carries the errors of fitted demand curves through to the best price and to the profit.

The estimates' ellipse has the radius of Student's t, so its shadow in any direction is that direction's
95% interval. A result's extremes around it are then an interval for that result, however skewed or cut off.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._cycles.catalogue.gains.replanning import Replanner, optima
from perishopt._io.catalogue.fitted import ERRORS, Fit, demand_laws, parameter

CONFIDENCE = 0.95
# A polygon with this many corners is nowhere more than 2% narrower than the ellipse.
CORNERS = 16
# A curve that slopes upwards cannot be solved. One with this share of the estimated slope stands in for it.
_NEXT_TO_NONE = 1e-3


@dataclass(frozen=True)
class Curves:
    """A row for each item and a column for each point of its ellipse."""

    intercept: Array
    sensitivity: Array


def has_errors(fit: Fit) -> Flags:
    intercept_se, sensitivity_se, correlation, freedom = (fit.numbers[name] for name in ERRORS)
    return (intercept_se >= 0) & (sensitivity_se >= 0) & (abs(correlation) <= 1) & ~(freedom < 1)


def curves_around(again: Replanner, fit: Fit, rows: Indices, prices: Array, corners: int) -> Curves:
    """The first point has the most demand at the planned price, and the opposite one the least."""
    laws = demand_laws(again.items)[rows, None]
    intercept, slope = (
        np.nan_to_num(parameter(again.items, name))[rows, None]
        for name in ("demand_intercept", "price_sensitivity")
    )
    intercept_se, slope_se, correlation, freedom = (fit.numbers[name][rows, None] for name in ERRORS)
    radius = stdtrit(np.nan_to_num(freedom, nan=1e9), (1 + CONFIDENCE) / 2)

    # Every law is a line, level = intercept − slope·x, on its own scales.
    linear, price = laws == "linear", prices[:, None]
    x = np.where(laws == "isoelastic", np.log(np.maximum(price, 1e-300)), price)
    level = np.where(linear, intercept, np.log(intercept)) - slope * x
    # The level's error is `along` times the slope's standard normal error, plus `apart` times another.
    along, apart = correlation * intercept_se - x * slope_se, intercept_se * np.sqrt(1 - correlation**2)
    turn = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    levels = level + radius * np.hypot(along, apart) * np.cos(turn)
    slopes = slope + radius * slope_se * np.cos(turn + np.arctan2(apart, along))
    slopes = np.maximum(slopes, _NEXT_TO_NONE * slope)
    lines = levels + slopes * x
    with np.errstate(over="ignore"):
        return Curves(np.where(linear, lines, np.exp(lines)), slopes)


def price_interval(again: Replanner, fit: Fit, rows: Indices, prices: Array) -> tuple[Array, Array]:
    """The upper end is infinite if a higher price may always earn more. NaN if some curve has no optimum."""
    curves = curves_around(again, fit, rows, prices, CORNERS)
    laws, uncapped = demand_laws(again.items)[rows], np.isnan(parameter(again.items, "max_price")[rows])
    least = np.where(
        laws == "isoelastic", 1.0, _NEXT_TO_NONE * parameter(again.items, "price_sensitivity")[rows]
    )
    endless = uncapped[:, None] & (curves.sensitivity <= least[:, None])
    # Where a curve leaves no demand at any price allowed, the lowest price is the nearest to selling.
    lowest = np.nan_to_num(parameter(again.items, "min_price")[rows, None])
    unsold = (laws == "linear")[:, None] & (curves.intercept <= curves.sensitivity * lowest)
    best, asked = np.where(endless, np.inf, lowest), ~endless & ~unsold
    if asked.any():
        changes = {
            "demand_intercept": curves.intercept[asked],
            "price_sensitivity": curves.sensitivity[asked],
        }
        best[asked] = optima(again.plan("Price intervals", rows[asked.nonzero()[0]], changes), "price")
    return np.minimum(best.min(axis=1), prices), np.maximum(best.max(axis=1), prices)


def profit_interval(
    again: Replanner, fit: Fit, rows: Indices, prices: Array, profits: Array
) -> tuple[Array, Array]:
    """The price is held, and the rest of the policy follows demand. NaN if some curve has no optimum."""
    # Without a markdown only the demand at this one price matters, and two points are its extremes.
    corners = CORNERS if (parameter(again.items, "max_markdown")[rows] > 0).any() else 2
    curves = curves_around(again, fit, rows, prices, corners)
    linear = (demand_laws(again.items)[rows] == "linear")[:, None]
    asked = ~linear | (curves.intercept > curves.sensitivity * prices[:, None])
    # With no demand nothing is ordered, and nothing earned.
    earned = np.zeros(asked.shape)
    if asked.any():
        which = asked.nonzero()[0]
        changes = again.held_at(rows[which], prices[which])
        changes |= {
            "demand_intercept": curves.intercept[asked],
            "price_sensitivity": curves.sensitivity[asked],
        }
        earned[asked] = optima(again.plan("Profit intervals", rows[which], changes), "objective")
    return np.minimum(earned.min(axis=1), profits), np.maximum(earned.max(axis=1), profits)
