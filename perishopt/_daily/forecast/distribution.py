"""The predictive distribution: its calibration on a backtest's errors, and equally likely sample paths.

A day's demand is negative binomial for a few whole units. Otherwise it is gamma-like by the cube root of
Wilson and Hilferty, "The Distribution of Chi-Square". Days are coupled by their ranks.
"""

from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from perishopt._base.arrays import Array, Flags
from perishopt._base.compiling import kernel
from perishopt._daily.forecast.filtering import Predictions
from perishopt._daily.simulation.demand import Ranks, fill_negative_binomial, ranks_of

# The normal scores at which the errors' quantiles are kept.
SCORES = np.linspace(-4, 4, 41)
# Tuned: whole units are negative binomial below this mean, unless variance / mean is under the second.
_FEW_UNITS, _LEAST_DISPERSION = 6.0, 0.6
# Tuned caps: on the negative binomial's variance / mean − 1, and on the cube root's coefficient of variation.
_MOST_EXCESS, _MOST_CV = 200.0, 2.0
# Tuned: the weight, in observations, of the prior that the filter is calibrated, and more for the quantiles.
_PRIOR_ROWS, _QUANTILE_PRIOR_ROWS = 150, 600
# Tuned: the standard deviation follows a correction of the mean with this elasticity.
_SD_ELASTICITY = 0.75
# Tuned caps: on a z-score, on one after the cube root, and on the correction of the log variance.
_MOST_Z, _MOST_ROOT_Z, _MOST_LOG_CORRECTION = 4, 6, 3
# Tuned: quantiles are estimated only as far out as about this many errors support.
_TAIL_ROWS = 40
# Tuned bounds on `Calibration.ratio_shift` and `ratio_slope`, and the ridge on each.
_SHIFT_RANGE, _SLOPE_RANGE, _RATIO_RIDGE = (-0.05, 1), (0.5, 2), _PRIOR_ROWS * np.diag([4, 1])
_SCORING_STEPS, _LONGEST_STEP, _COVARIATES = 10, 0.5, 12
# Tuned: a slow and a fast decay make the errors' moving-average weights from lag 1, for a strength of 1.
_LAGS = np.arange(64)
_MA_WEIGHTS = 0.3 * 0.96**_LAGS + 0.7 * 0.75**_LAGS
# Strengths lie on a grid, so that items share their ranks.
STRONGEST = 25
_STRENGTHS = np.linspace(0, 1, STRONGEST + 1)


@dataclass(frozen=True)
class Calibration:
    # Of a regression for the log of the true variance over the filter's.
    slopes: Array = field(default_factory=lambda: np.zeros(_COVARIATES))
    # Of the errors after the cube root, at the normal `SCORES`.
    quantiles: Array = field(default_factory=lambda: SCORES)
    # What is added to the filter's variance ratio, and the factor on its excess over 1.
    ratio_shift: float = 0.0
    ratio_slope: float = 1.0

    def sd(self, predictions: Predictions, mean: Array) -> Array:
        log_factor = np.einsum("i,in->n", self.slopes, _covariates(predictions, mean))
        factor = np.exp(log_factor.clip(-_MOST_LOG_CORRECTION, _MOST_LOG_CORRECTION) / 2)
        return _filter_sd(predictions, mean) * np.where(predictions["is_exact"] > 0, 1, factor)

    def strength(self, predictions: Predictions) -> NDArray[np.uint8]:
        """The place in `_STRENGTHS` whose variance ratio of four days is nearest to the calibrated one."""
        ratio = 1 + self.ratio_shift + self.ratio_slope * (predictions["variance_ratio"].astype(float) - 1)
        return np.interp(ratio, _variance_ratios(), np.arange(len(_STRENGTHS))).round().astype(np.uint8)


def calibrate(
    predictions: Predictions, mean: Array, demand: Array, weights: Array, starts: Flags
) -> Calibration:
    """`starts` marks the first of four predictions for days in a row, from one origin.

    The variance is fitted by Fisher scoring with a ridge. Harvey, "Estimating Regression Models with
    Multiplicative Heteroscedasticity".
    """
    covariates = np.ascontiguousarray(_covariates(predictions, mean).T)
    squares = ((demand - mean) / _filter_sd(predictions, mean)) ** 2
    slopes, ridge = np.zeros(_COVARIATES), _PRIOR_ROWS * np.eye(_COVARIATES)
    information = np.einsum("ni,nj->ij", covariates * weights[:, None], covariates) + ridge
    limit = _MOST_Z**2 * np.maximum(1, predictions["cv"].astype(float) ** 2)
    for _ in range(_SCORING_STEPS):
        excess = np.minimum(squares / np.exp((covariates * slopes).sum(axis=1)), limit) - 1
        score = np.einsum("n,ni->i", weights * excess, covariates) - ridge @ slopes
        slopes += np.linalg.solve(information, score).clip(-_LONGEST_STEP, _LONGEST_STEP)
    sd = Calibration(slopes).sd(predictions, mean)
    is_large = (predictions["size"] >= _FEW_UNITS) & (weights > 0.5)
    quantiles = _error_quantiles(demand[is_large] / mean[is_large], sd[is_large] / mean[is_large])
    fours = np.flatnonzero(starts)[:, None] + np.arange(4)
    errors = (((demand - mean) / sd).clip(-_MOST_Z, _MOST_Z) * np.sqrt(weights))[fours]
    return Calibration(slopes, quantiles, *_fit_ratio(errors, predictions["variance_ratio"][starts] - 1.0))


def _filter_sd(predictions: Predictions, mean: Array) -> Array:
    return predictions["sd"] * (mean / np.maximum(predictions["mean"], 1e-30)) ** _SD_ELASTICITY


def _covariates(p: Predictions, mean: Array) -> Array:
    """A row for each. Their tuned caps, centres and scales bring them to about ±1, to suit one ridge."""
    rows = (
        np.ones(len(mean)),
        np.log1p(np.minimum(p["horizon"], 20)) - 1,
        p["volatility"].clip(-1.5, 1.5),
        np.log(p["cv"].clip(0.1, 2) / 0.4),
        np.log(np.maximum(mean, 1e-30) / np.maximum(p["mean"], 1e-30)).clip(-1, 1) * 3,
        p["long"].clip(-2, 2),
        abs(p["error"]).clip(0, 3) - 0.8,
        p["weekday_effect"].clip(-1, 1) * 3,
        2.0 * (np.minimum(p["until"], p["since"]) <= 1),
        3 / (p["age"] + 2),
        3 * p["recently_absent"],
        1 / (1 + p["size"]),
    )
    return np.array(rows, float)


def _error_quantiles(ratio: Array, cv: Array) -> Array:
    third = np.minimum(cv, _MOST_CV) / 3
    scores = (np.cbrt(ratio) - 1 + third**2) / third
    if not len(scores):
        return SCORES
    # Beyond the errors seen, the tails go on like a normal's.
    edge = np.sqrt(2 * np.log(1 + len(scores) / _TAIL_ROWS))
    inner = SCORES.clip(-edge, edge)
    share = len(scores) / (len(scores) + _QUANTILE_PRIOR_ROWS)
    return SCORES + share * (np.quantile(scores.clip(-_MOST_ROOT_Z, _MOST_ROOT_Z), ndtr(inner)) - inner)


def _fit_ratio(errors: Array, expected: Array) -> tuple[float, float]:
    """Regresses the errors' cross products on what the filter expects of them, by instrumental variables."""
    squares = (errors**2).sum(axis=1)
    terms = np.column_stack([squares, squares * expected]) / 4
    instruments = np.column_stack([np.ones(len(squares)), expected])
    missed = (errors.sum(axis=1) ** 2 - squares) / 4 - terms[:, 1]
    moments = np.einsum("ni,nj->ij", instruments, terms) + _RATIO_RIDGE
    shift, slope = np.linalg.solve(moments, np.einsum("ni,n->i", instruments, missed))
    return float(np.clip(shift, *_SHIFT_RANGE)), float(np.clip(1 + slope, *_SLOPE_RANGE))


@cache
def _variance_ratios() -> Array:
    weights = np.column_stack([np.ones(len(_STRENGTHS)), np.outer(_STRENGTHS, _MA_WEIGHTS[:3])])
    return (weights.cumsum(axis=1) ** 2).sum(axis=1) / (weights**2).cumsum(axis=1).sum(axis=1)


def sample_paths(
    mean: Array, sd: Array, absent: Array, quantiles: Array, strength: int, is_weighed: bool, count: int
) -> Array:
    """`sd` is that of a day on which the item is on offer, and `absent` the probability that it is not."""
    paths, ranks = np.empty((count, len(mean))), ranks_of(count, len(mean), _lag_weights(strength))
    _fill(paths, ranks, mean, sd, absent, quantiles, _normal_scores(count), is_weighed, np.empty((2, count)))
    return paths


@cache
def _normal_scores(count: int) -> Array:
    return ndtri((np.arange(count) + 0.5) / count)


@cache
def _lag_weights(strength: int) -> tuple[float, ...]:
    return tuple((_STRENGTHS[strength] * _MA_WEIGHTS).tolist())


@kernel
def _fill(
    paths: Array,
    ranks: Ranks,
    means: Array,
    sds: Array,
    absences: Array,
    quantiles: Array,
    scores: Array,
    is_weighed: bool,
    scratch: Array,
) -> None:
    """Each day's stratified quantiles, rescaled to its mean, and dealt to the paths by rank."""
    count, values, errors = len(paths), scratch[0], scratch[1]
    for path in range(count):
        place = (min(max(scores[path], -3.999), 3.999) - SCORES[0]) / (SCORES[1] - SCORES[0])
        below = int(place)
        errors[path] = quantiles[below] + (place - below) * (quantiles[below + 1] - quantiles[below])
    for day in range(len(means)):
        zeros = min(int(absences[day] * count + 0.5), count - 1)
        mean, sd, stretch = means[day] / (1 - absences[day]), sds[day], count / (count - zeros)
        for path in range(count):
            values[path] = 0.0
        if mean > 0 and not is_weighed and mean < _FEW_UNITS and sd * sd > _LEAST_DISPERSION * mean:
            fill_negative_binomial(values[zeros:], mean, min(sd * sd / mean - 1, _MOST_EXCESS))
        elif mean > 0:
            third = min(sd / mean, _MOST_CV) / 3
            for path in range(zeros, count):
                root = max(1 - third * third + third * errors[np.uint32((path - zeros + 0.5) * stretch)], 0.0)
                values[path] = root * root * root
        total = 0.0
        for path in range(count):
            total += values[path]
        if total == 0:
            values[count - 1] = total = 1.0
        scale, running, rounded = means[day] * count / total, 0.0, 0.0
        for path in range(count):
            values[path] *= scale
        if not is_weighed:
            # Rounding the running total, and not each value, keeps the mean.
            for path in range(count):
                running += values[path]
                values[path] = np.floor(running + 0.5) - rounded
                rounded = np.floor(running + 0.5)
        for path in range(count):
            paths[path, day] = values[ranks[day, path]]
