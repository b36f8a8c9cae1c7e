"""The demand of periods in which stock ran out, whose sales are only a floor on it.

This is Tobin's censored regression, on the square root of demand, which is nearer to normal than demand is.
Hours without stock are not scaled up, since trade is far from even over a day.
"""

from math import log, pi, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from perishopt._base.arrays import Array
from perishopt._cycles.fit.regression import estimate, predict

# Stock that lacked for no more than this share of a day cost about that share of the sales.
_BRIEF = 0.05
_SPARE = 2
_MOST_STEPS = 60
# On the scale of mean sales. It keeps the root smooth at zero.
_SHIFT = 0.05
# With no noise at all the likelihood has no maximum.
_LEAST_NOISE = 1e-5


class Demand(NamedTuple):
    # The sales, or for a sold-out period the demand to be expected above them.
    units: Array
    # How much each period tells, against 1 for one that had stock throughout.
    information: Array
    # Whether too few periods had stock, so that `units` is still a floor.
    is_floor: bool = False


def demand_behind(sold: Array, sold_out: Array, design: Array, logarithmic: bool) -> Demand:
    """The design's first column is constant."""
    ones = np.ones(len(sold))
    if not sold_out.any():
        return Demand(sold, ones)
    is_censored = sold_out > _BRIEF
    floors = sold / (1 - np.where(sold_out < 1, np.minimum(sold_out, _BRIEF), 0))
    if not is_censored.any():
        return Demand(floors, ones)
    seen = design[~is_censored]
    if len(seen) < design.shape[1] + _SPARE or np.linalg.eigvalsh(seen.T @ seen)[0] < 1e-8:
        # Say, every Saturday sold out. Nothing then bounds its demand from above.
        design = design[:, :1]
    if len(seen) <= _SPARE or not floors[~is_censored].any():
        return Demand(floors, ones, is_floor=True)
    scale, shift = floors.mean(), _SHIFT
    if (sold == sold.round()).all():
        # Selling the last of 3 whole units shows a demand of over 2.5. The shift is Anscombe's, for counts.
        floors, shift = np.maximum(floors - 0.5 * (sold_out == 1), 0), 3 / 8 / scale
    found = _censored_fit(floors / scale, is_censored, design, logarithmic, shift)
    return Demand(np.maximum(found.units * scale, sold), found.information)


def _censored_fit(
    floors: Array, is_censored: NDArray[np.bool_], design: Array, logarithmic: bool, shift: float
) -> Demand:
    """Gauss-Newton steps on the coefficients and the logarithm of the noise."""

    def curve(coefficients: Array) -> tuple[Array, Array]:
        """The root of usual demand, and its slope in the linear predictor."""
        usual = np.maximum(predict(design, coefficients, logarithmic), 0)
        root = np.sqrt(usual + shift)
        return root, (usual if logarithmic else usual > 0) / (2 * root)

    count, seen = int((~is_censored).sum()), np.sqrt(floors + shift)
    coefficients = estimate(design, floors, logarithmic)
    noise = max(float(np.std(seen - curve(coefficients)[0])), _LEAST_NOISE)
    ridge = 1e-9 * np.eye(design.shape[1] + 1)
    for _ in range(_MOST_STEPS):
        root, slope = curve(coefficients)
        excess, spread = (seen - root) / noise, noise
        expected, information = _beyond(excess, is_censored)
        slopes = np.column_stack([design * (slope / noise)[:, None], excess])
        score, curvature = expected @ slopes, (slopes.T * information) @ slopes + ridge
        score[-1] -= count
        curvature[-1, -1] += count
        if noise <= _LEAST_NOISE and score[-1] < 0:
            score[-1], curvature[-1, :-1], curvature[:-1, -1] = 0, 0, 0
        step = np.linalg.solve(curvature + 1e-12 * np.diag(curvature.diagonal()), score)
        if step @ score < 1e-4:
            break
        step /= max(1.0, abs(step).max())
        coefficients, noise = coefficients + step[:-1], max(noise * float(np.exp(step[-1])), _LEAST_NOISE)
    # The mean of (root + spread × Z)² over the Z above the excess.
    squares = root**2 + 2 * root * spread * expected + spread**2 * (1 + excess * expected)
    return Demand(np.where(is_censored, squares - shift, floors), information)


def _beyond(excess: Array, is_censored: NDArray[np.bool_]) -> tuple[Array, Array]:
    """A standard normal's mean above each censored excess, and that mean's slope. Others keep theirs, 1."""
    expected, slope, floor = excess.copy(), np.ones(len(excess)), excess[is_censored]
    near = np.minimum(floor, 100)  # beyond it the mean is the floor itself, and the formula loses its digits
    mills = np.exp(-(near**2) / 2 - log(sqrt(2 * pi)) - log_ndtr(-near))
    expected[is_censored], slope[is_censored] = mills + floor - near, mills * (mills - near)
    return expected, np.maximum(slope, 1e-9)
