"""One item's demand curve, or the reason why its sales do not show one."""

from math import exp, log, sqrt
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from perishopt._base.arrays import Array
from perishopt._cycles.fit.regression import estimate, predict, uncertainty
from perishopt._cycles.fit.sold_out import Demand, demand_behind
from perishopt._io.catalogue.fitted import RESIDUAL_SD

_FEWEST_PERIODS, _FEWEST_SPARE = 8, 5
_SPARE_FOR_LEVEL = 3
_LEAST_PRICE_RANGE = 1e-3
_HELD_OUT = 0.2
_CHART_POINTS = 40
_LARGEST_EXPONENT = 600


class Series(NamedTuple):
    """An item's periods in order of time."""

    price: Array
    sold: Array
    sold_out: Array
    controls: Array
    # The controls at which the curve is stated. Demand is averaged over these rows.
    reference: Array
    # The same for a flagged item's level, or None if nothing in the controls moves with time.
    present: Array | None


def fit_curve(series: Series, law: str, present_price: float) -> dict[str, Any]:
    """The item's cells by column, with its `demand` in each period and its `present_demand`."""
    if not series.sold.any():
        return {"flag": "no_sales", "flag_reason": "No usable row shows a sale."}
    controls, reference, present = _independent(series)
    found = _curve(series, law, controls, reference, present_price)
    if "flag" in found:
        found |= _level(series, controls, present)
    return found


def _curve(series: Series, law: str, controls: Array, reference: Array, present: float) -> dict[str, Any]:
    price, sold = series.price, series.sold
    needed = max(_FEWEST_PERIODS, controls.shape[1] + 1 + _FEWEST_SPARE)
    if len(sold) < needed:
        return _flagged("too_few_rows", f"A curve needs {needed} periods, and there are {len(sold)}.")
    selling = price[sold > 0]
    if selling.max() - selling.min() < _LEAST_PRICE_RANGE * selling.max():
        return _flagged("constant_price", "Every sale was at the same price, to within 0.1%.")
    regressor = np.log(price) if law == "isoelastic" else price
    centre = regressor.mean()
    width = sqrt((regressor - centre) @ (regressor - centre) / len(sold))
    standard = (regressor - centre) / width
    if ((standard @ controls / len(sold)) ** 2).sum() > 1 - 1e-6:
        return _flagged("confounded", "The price moved only with the controls, which hide its effect.")
    design = np.column_stack([controls, standard])
    return _estimated(series, law, design, reference, centre, width, present)


def _independent(series: Series) -> tuple[Array, Array, Array | None]:
    """A constant and uncorrelated combinations of the controls, with variance 1, and the same for the
    reference and the present. Controls that never vary, or repeat others, fall away."""
    ones = np.ones((len(series.sold), 1))
    if not series.controls.size:
        return ones, ones, None
    centre = series.controls.mean(axis=0)
    centred = series.controls - centre
    sizes = abs(centred).max(axis=0)
    sizes[sizes <= 1e-12 * abs(centre)] = np.inf
    centred /= sizes
    variances, directions = np.linalg.eigh(centred.T @ centred / len(ones))
    kept = variances > 1e-10
    basis = directions[:, kept] / np.sqrt(variances[kept])

    def combined(values: Array) -> Array:
        return np.hstack([ones, (values - centre) / sizes @ basis])

    present = None if series.present is None else combined(series.present)
    return combined(series.controls), combined(series.reference), present


def _estimated(
    series: Series, law: str, design: Array, reference: Array, centre: float, width: float, present: float
) -> dict[str, Any]:
    logarithmic = law != "linear"
    demand = demand_behind(series.sold, series.sold_out, design, logarithmic)
    scale = demand.units.mean()
    sold = demand.units / scale
    coefficients = estimate(design, sold, logarithmic)
    fitted = predict(design, coefficients, logarithmic)
    residuals = sold - fitted
    # Demand at the central price, period by period, under the reference controls.
    levels = predict(reference, coefficients[:-1], logarithmic)
    level, slope = levels.mean(), coefficients[-1]
    gradients = np.zeros((design.shape[1], 2))
    gradients[:-1, 0] = levels @ reference / levels.sum() if logarithmic else reference.mean(axis=0)
    gradients[-1, 1] = 1
    root = np.sqrt(demand.information * (np.maximum(fitted, 1e-12) if logarithmic else 1))
    covariance, freedom = uncertainty(design * root[:, None], residuals / root, gradients)
    # From the level and the standardised slope to the intercept, or its logarithm, and the sensitivity.
    unit = 1.0 if logarithmic else scale
    change = unit * np.array([[1, -centre / width], [0, -1 / width]])
    covariance = change @ covariance @ change.T
    intercept, sensitivity = (change @ (log(level * scale) if logarithmic else level, slope)).tolist()
    intercept_se, sensitivity_se = (sqrt(max(variance, 0)) for variance in covariance.diagonal())
    product, variation = intercept_se * sensitivity_se, (sold - 1) @ (sold - 1)
    cells = {
        "estimated_sensitivity": sensitivity,
        "price_sensitivity_se": sensitivity_se,
        "degrees_of_freedom": freedom,
        "r_squared": 1 - residuals @ residuals / variation if variation > 1e-20 else 0.0,
        **_held_out(design, sold, coefficients, logarithmic, scale),
    }
    margin = stdtrit(freedom, 0.975) * sensitivity_se
    found = f"price_sensitivity is {sensitivity:.3g} ± {margin:.3g} at 95%"
    if slope > 1e-9 and -sensitivity > margin:
        return cells | _flagged("upward_slope", f"More was sold at higher prices: {found}.")
    if sensitivity <= margin or slope > -1e-9:
        return cells | _flagged("insignificant", f"The price's effect is lost in the noise: {found}.")
    if logarithmic and abs(intercept) > _LARGEST_EXPONENT:
        return cells | _flagged("implausible", f"The curve is too steep to compute with: {found}.")
    if not logarithmic and intercept <= sensitivity * present:
        reason = f"The curve leaves no demand at the present price of {present:g}: {found}."
        return cells | _flagged("implausible", reason)
    if logarithmic:
        net = sold * level / np.maximum(predict(design[:, :-1], coefficients[:-1], True), 1e-12)
    else:
        net = np.maximum(residuals + level + slope * design[:, -1], 0)
    at_present = intercept - sensitivity * (log(present) if law == "isoelastic" else present)
    at_present = exp(min(at_present, _LARGEST_EXPONENT)) if logarithmic else at_present
    # Under a logarithmic law the controls' effects grow with the level, and so does the noise's variance.
    noise, swings = residuals * scale, levels * scale
    if logarithmic:
        noise, swings = noise * sqrt(at_present / scale), levels * (at_present / level)
    return cells | {
        **_demand_cells(demand, at_present),
        **_spread(noise, swings, demand, design.shape[1]),
        "demand_law": law,
        "demand_intercept": exp(intercept) if logarithmic else intercept,
        "price_sensitivity": sensitivity,
        "demand_intercept_se": intercept_se,
        "estimate_correlation": max(-1.0, min(covariance[0, 1] / product, 1.0)) if product else 0.0,
        **_chart(series.price, net * scale),
    }


def _held_out(design: Array, sold: Array, start: Array, logarithmic: bool, scale: float) -> dict[str, float]:
    """Root mean squared errors on the last periods of fits to the rest, with the price and without."""
    split = len(sold) - max(round(_HELD_OUT * len(sold)), 2)
    if not sold[:split].any() or np.ptp(design[:split, -1]) < 1e-9:
        return {}
    errors = {}
    for name, columns, guess in (("holdout_error", design, start), ("baseline_error", design[:, :-1], None)):
        coefficients = estimate(columns[:split], sold[:split], logarithmic, guess)
        misses = sold[split:] - np.maximum(predict(columns[split:], coefficients, logarithmic), 0)
        errors[name] = scale * sqrt(misses @ misses / len(misses))
    return errors


def _flagged(flag: str, reason: str) -> dict[str, Any]:
    return {"flag": flag, "flag_reason": reason}


def _level(series: Series, controls: Array, present: Array | None) -> dict[str, Any]:
    """A flagged item's present demand under the controls, whatever the price."""
    is_supported = len(controls) >= controls.shape[1] + _SPARE_FOR_LEVEL
    demand = demand_behind(series.sold, series.sold_out, controls if is_supported else controls[:, :1], False)
    level = demand.units.mean()
    if is_supported and present is not None:
        sold = demand.units / level
        line = estimate(controls, sold, False)
        # A falling line that reaches zero is no demand to plan for, so demand is then taken to fade.
        fades = (present @ line).mean() < 1e-6 or (controls @ line).min() < -1e-6
        level *= predict(present, estimate(controls, sold, True) if fades else line, fades).mean()
    cells: dict[str, Any] = {"demand_law": "linear", "demand_intercept": level, "price_sensitivity": 0.0}
    explained = controls @ estimate(controls, demand.units, False) if is_supported else np.full(1, level)
    swings = (
        present @ estimate(controls, demand.units, False)
        if is_supported and present is not None
        else explained
    )
    cells |= _spread(demand.units - explained, swings, demand, controls.shape[1] if is_supported else 1)
    return cells | _demand_cells(demand, level) | _chart(series.price, demand.units)


def _spread(residuals: Array, swings: Array, demand: Demand, terms: int) -> dict[str, Any]:
    """The deviation of a period's demand from the stated curve, which leaves out the controls' `swings`."""
    # A sold-out period's residual is only its expected value, so it counts for what it tells.
    freedom = demand.information.sum() - terms
    return (
        {RESIDUAL_SD: sqrt(residuals @ residuals / freedom + swings.var())}
        if freedom >= _SPARE_FOR_LEVEL
        else {}
    )


def _demand_cells(demand: Demand, at_present: float) -> dict[str, Any]:
    return {"demand": demand.units, "is_floor": demand.is_floor, "present_demand": at_present}


def _chart(price: Array, sold: Array) -> dict[str, str]:
    """The points in order of price, or the means of equally full bins of them."""
    order = price.argsort(kind="stable")
    bins = np.arange(len(price)) * min(_CHART_POINTS, len(price)) // len(price)
    counts = np.bincount(bins)
    return {
        name: "|".join([f"{mean:.6g}" for mean in (np.bincount(bins, values[order]) / counts).tolist()])
        for name, values in (("seen_prices", price), ("seen_demand", sold))
    }
