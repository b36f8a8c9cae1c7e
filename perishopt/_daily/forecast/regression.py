"""Weekdays, special days, controls, price and the season, as factors on a random-walk level.

West, Harrison and Migon, "Dynamic Generalized Linear Models and Bayesian Forecasting", with a log link and
quasi-Poisson counts. A new effect needs a place and a prior below, and its value in `set_design`.
"""

from math import exp, isnan, log, nan, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._base.compiling import inlined
from perishopt._daily.forecast.history import CONTINUOUS, INDICATOR, PRICE
from perishopt._daily.forecast.special_days import DayFeatures

# The coefficients' places. AMPLITUDE stretches or flattens the weekdays' pattern for some weeks. A holiday is
# partly like a Sunday, and its eve like a Saturday. After the regressors come the season's terms, if any.
LEVEL, MONDAY, SATURDAY, SUNDAY, AMPLITUDE = 0, 1, 6, 7, 8
HOLIDAY, AS_SUNDAY, EVE, AS_SATURDAY, BEFORE_EVE, DAY_AFTER, BEFORE_CLOSURE, AFTER_CLOSURE = range(9, 17)
BRIDGE, LONG_WEEKEND, REGRESSORS = 17, 18, 19
# Tuned, in the same order. `training.py` replaces them with what the shop's items show.
PRIOR_MEAN = np.array([0.0] * 9 + [0, 0.4, 0.05, 0.3, 0, 0, 0.05, 0, 0.05, 0])
PRIOR_SD = np.array([3.0] + [0.3] * 7 + [0.01, 0.3, 0.4, 0.2, 0.4, 0.1, 0.1, 0.25, 0.15, 0.15, 0.1])
# Tuned: the amplitude's daily evolution variance and decay, and a cap on the log factor that it stretches.
_AMPLITUDE_DRIFT, _AMPLITUDE_DECAY, _MOST_STRETCHED = 0.003, 0.98, 0.5
# The season's first terms are those of feasts and single dates, which count as events.
_SEASON_EVENTS = 3
# Tuned: a weekday's evolution variance per unit of relative variance, and caps on the latter and the level's.
_WEEKDAY_DRIFT, _MOST_WEEKDAY_NOISE, _MOST_LEVEL_DRIFT = 1.5e-4, 0.1, 0.1
# Tuned: the smoothing constant of a continuous control's average, and of a promotion's usual discount.
_DEFAULT_GAIN = 0.2
# Tuned: how far a closure is looked for on either side, and the most of its days that count.
_CLOSURE_REACH, _MOST_CLOSED_DAYS = 4, 2.0
# Tuned: the relative variance added per squared log effect of a day's events, on a holiday and on its eve.
_EVENT_VARIANCE, _HOLIDAY_VARIANCE, _EVE_VARIANCE = 0.02, 0.03, 0.01
# Tuned: below this relative variance, the update is blended with a log-normal one.
_LOW_NOISE = 0.1
# Guards against overflow.
_MOST_LOG_FACTOR, _MOST_LOG_MEAN = 6.0, 50.0


class Series(NamedTuple):
    """The filter's input, a row for each item. The sales end with the window, and the other tables go on."""

    sold: Array
    sold_out: Array
    cost: Array
    is_weighed: Flags
    closed: Flags
    closed_weekly: Flags
    regressors: NDArray[np.float32]
    kinds: Indices
    is_planned: Flags
    # Items by days by the terms of `season.py`, of which a short history has none.
    season: NDArray[np.float32]
    # From its first weeks: the dispersion to start from, and what to add to its weekdays' prior variance.
    first_dispersion: Array
    weekday_variance: Array


class Regression(NamedTuple):
    """One item's state. In the paper's letters these are m and C, then F, its moving average, and C·F."""

    mean: Array
    covariance: Array
    design: Array
    usual_design: Array
    cross_covariance: Array
    # What each regressor is taken to be where none is given.
    defaults: Array
    # The change in log price on the days when each indicator was on.
    discounts: Array


def allocate(series: Series) -> Regression:
    regressors = len(series.kinds)
    size = REGRESSORS + regressors + series.season.shape[2]
    mean, design, usual, cross = np.zeros((4, size))
    return Regression(mean, np.zeros((size, size)), design, usual, cross, *np.zeros((2, regressors)))


@inlined
def start(model: Regression, mean: Array, variance: Array, weekday_variance: float) -> None:
    for row in range(len(mean)):
        for column in range(len(mean)):
            model.covariance[row, column] = variance[row] if row == column else 0.0
        model.mean[row], model.usual_design[row] = mean[row], 0.0
    for term in range(MONDAY, SUNDAY + 1):
        model.covariance[term, term] += weekday_variance
    for each in range(len(model.defaults)):
        model.defaults[each], model.discounts[each] = 0.0, nan


@inlined
def update_defaults(model: Regression, series: Series, item: int, day: int) -> None:
    is_regular = True
    for each in range(len(model.defaults)):
        value, kind = series.regressors[item, day, each], series.kinds[each]
        if isnan(value):
            continue
        if kind == INDICATOR:
            is_regular = is_regular and value == 0
        elif kind == CONTINUOUS:
            model.defaults[each] += _DEFAULT_GAIN * (value - model.defaults[each])
        elif kind == PRICE and is_regular:
            # The price comes last. That of a promotion ends with it.
            model.defaults[each] = value
        else:
            cut = value - model.defaults[each]
            for other in range(each):
                if series.kinds[other] == INDICATOR and abs(series.regressors[item, day, other]) > 0:
                    known = model.discounts[other]
                    model.discounts[other] = cut if isnan(known) else known + _DEFAULT_GAIN * (cut - known)


@inlined
def set_design(
    model: Regression, series: Series, days: DayFeatures, item: int, day: int, is_ex_post: np.bool_
) -> None:
    design, mean, weekday = model.design, model.mean, MONDAY + days.weekday[day]
    for term in range(REGRESSORS):
        design[term] = 0.0
    design[LEVEL] = design[weekday] = 1.0
    design[AMPLITUDE] = mean[weekday]
    for term in range(MONDAY, SUNDAY + 1):
        design[AMPLITUDE] -= mean[term] / 7
    design[AMPLITUDE] = max(min(design[AMPLITUDE], _MOST_STRETCHED), -_MOST_STRETCHED)
    design[BRIDGE], design[LONG_WEEKEND] = days.is_bridge[day], days.is_long_weekend[day]
    if days.until[day] == 0:
        design[HOLIDAY], design[AS_SUNDAY] = 1.0, mean[SUNDAY] - mean[weekday]
    elif days.until[day] == 1 and weekday != SATURDAY:
        design[EVE], design[AS_SATURDAY] = 1.0, mean[SATURDAY] - mean[weekday]
    elif days.until[day] <= 2:
        design[BEFORE_EVE] = 1.0
    design[DAY_AFTER] = days.since[day] == 1
    for way, term in ((1, BEFORE_CLOSURE), (-1, AFTER_CLOSURE)):
        other = day + way
        while other >= 0 and abs(other - day) <= _CLOSURE_REACH and series.closed[item, other]:
            design[term] += not series.closed_weekly[item, other]
            other += way
        design[term] = sqrt(min(design[term], _MOST_CLOSED_DAYS))
    # When weekends stand out less than usual, so do holidays.
    stretch = exp(max(min(mean[AMPLITUDE], 1.0), -1.0))
    for term in range(HOLIDAY, REGRESSORS):
        design[term] *= stretch
    discount = 0.0
    for each in range(len(model.defaults)):
        value = series.regressors[item, day, each]
        if isnan(value) or not (is_ex_post or series.is_planned[each]):
            # A promotion that is planned without its price has the discount of the earlier ones.
            value = model.defaults[each] + (discount if series.kinds[each] == PRICE else 0.0)
        elif value != 0 and model.discounts[each] < discount:
            discount = model.discounts[each]
        design[REGRESSORS + each] = value
    for each in range(series.season.shape[2]):
        design[first_of_season(model) + each] = series.season[item, day, each]


@inlined
def first_of_season(model: Regression) -> int:
    return REGRESSORS + len(model.defaults)


@inlined
def linear_predictor(model: Regression, first: int, end: int) -> float:
    total = 0.0
    for term in range(first, end):
        total += model.design[term] * model.mean[term]
    return total


@inlined
def factor(model: Regression) -> float:
    """What the day's effects multiply the level by."""
    total = linear_predictor(model, MONDAY, len(model.mean))
    return exp(max(min(total, _MOST_LOG_FACTOR), -_MOST_LOG_FACTOR))


@inlined
def event_effect(model: Regression) -> float:
    """How far the day's holidays and regressors move log demand from that of a typical day."""
    total = 0.0
    season = first_of_season(model)
    for term in range(HOLIDAY, min(season + _SEASON_EVENTS, len(model.mean))):
        is_centred = REGRESSORS <= term < season and abs(model.defaults[term - REGRESSORS]) > 0
        total += (model.design[term] - is_centred * model.usual_design[term]) * model.mean[term]
    return total


@inlined
def event_variance(model: Regression, effect: float) -> float:
    """Relative to the mean squared. No two promotions or holidays are quite alike."""
    design = model.design
    return _EVENT_VARIANCE * effect**2 + _HOLIDAY_VARIANCE * design[HOLIDAY] + _EVE_VARIANCE * design[EVE]


@inlined
def predictor_variance(model: Regression) -> float:
    """q = Fᵀ·C·F, the variance of the day's log mean. It also sets `cross_covariance`."""
    design, cross = model.design, model.cross_covariance
    for row in range(len(design)):
        cross[row] = 0.0
    for term in range(len(design)):
        value = design[term]
        if value != 0:
            for row in range(len(design)):
                cross[row] += value * model.covariance[term, row]
    total = 0.0
    for term in range(len(design)):
        total += design[term] * cross[term]
    return max(total, 1e-12)


@inlined
def update(model: Regression, demand: float, q: float, noise: float, gain: float) -> float:
    """The conjugate gamma update of the mean, and then the linear Bayes update of the coefficients.

    `noise` is the day's variance over its mean squared, and `gain` is that of `usual_design`.
    Returns the factor by which the smoothers' levels must follow the change in the effects.
    """
    expected = exp(max(min(linear_predictor(model, LEVEL, len(model.mean)), _MOST_LOG_MEAN), -_MOST_LOG_MEAN))
    ratio = (noise + q * demand / expected) / (noise + q)
    # The conjugate step suits a count. A fall is as telling as a rise where there is little noise.
    if demand > 0 and noise < _LOW_NOISE:
        share = noise * (1 / _LOW_NOISE)
        ratio = ratio**share * (demand / expected) ** ((1 - share) * q / (noise + q))
    step, precision, shift = log(max(ratio, 1e-3)) / q, 1 / (q + noise), 0.0
    cross = model.cross_covariance
    for row in range(len(cross)):
        model.mean[row] += cross[row] * step
        shift += model.usual_design[row] * cross[row] * step * (row != LEVEL)
        model.usual_design[row] += gain * (model.design[row] - model.usual_design[row])
        if cross[row] != 0:
            scaled, covariances = cross[row] * precision, model.covariance[row]
            for column in range(len(cross)):
                covariances[column] -= scaled * cross[column]
    return exp(-shift)


@inlined
def evolve(model: Regression, noise: float, gain: float) -> None:
    """Adds a day's evolution variance. The level's is that for which `gain` is the steady Kalman gain.

    Muth, "Optimal Properties of Exponentially Weighted Forecasts".
    """
    model.covariance[LEVEL, LEVEL] += min(noise * gain * gain / (1 - gain), _MOST_LEVEL_DRIFT)
    for term in range(MONDAY, SUNDAY + 1):
        model.covariance[term, term] += _WEEKDAY_DRIFT * min(noise, _MOST_WEEKDAY_NOISE)
    model.mean[AMPLITUDE] *= _AMPLITUDE_DECAY
    for term in range(len(model.mean)):
        model.covariance[AMPLITUDE, term] *= _AMPLITUDE_DECAY
        model.covariance[term, AMPLITUDE] *= _AMPLITUDE_DECAY
    model.covariance[AMPLITUDE, AMPLITUDE] += _AMPLITUDE_DRIFT
