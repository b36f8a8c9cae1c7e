"""The yearly season, as terms of the regression: what other years showed around each day.

It is a ratio-to-moving-average decomposition of what the filter leaves unexplained, first for the whole shop
and then for each item beyond that. Either has these parts, each shrunk by its sampling noise:

feasts    what stood out beyond doubt at this distance from the feast, such as a run-up
near      whatever else the days right around the date or feast showed
curve     the smooth course of the year, without the feasts
weekdays  how the week's pattern departs from the usual one at that time of year

The filter then learns how much of each part recurs. A day's own year never goes into its terms.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import exp
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._base.compiling import kernel
from perishopt._daily.forecast.counterparts import YEAR, Counterparts, OtherYears
from perishopt._daily.forecast.history import Window

# Tuned priors of the terms: the feasts, and then the shop's and the item's near part, curve and weekdays.
_PRIOR_MEAN = np.array([0.9, 0.6, 0.4, 0.8, 0.5, 0.8, 0.2])
_PRIOR_SD = np.array([0.15, 0.3, 0.3, 0.25, 0.25, 0.3, 0.3])
# Tuned: the squared z-scores below which smoothed days, and the curve's detail, count as noise. At the
# third, half of a feast's effect counts as beyond doubt.
_NEAR_THRESHOLD, _DETAIL_THRESHOLD, _SURE_THRESHOLD = 1.0, 1.5, 25.0
# Tuned: the weight of the prior that years agree, which decides where there is only one.
_DOUBT = 0.1
# Tuned: the curve's detail is what a kernel so many times as wide leaves.
_BROAD_SCALE = 3
# Tuned scales of the smoothing kernels: the near part's and the curve's in days, and the weekdays' in weeks.
_NEAR_DAYS, _CURVE_DAYS, _WEEKDAY_WEEKS = 1.5, 8.0, 3.5
# Tuned: across a gap, the curve is bridged by a kernel so many times as wide, with this weight.
_WIDE_SCALE, _WIDE_WEIGHT = 8, 1e-3
# Tuned: a single day recurs if its squared z-score passes this, at a feast and on an ordinary date. The
# latter is also averaged with so many years of zeros, since it seldom does.
_FESTIVE_THRESHOLD, _ORDINARY_THRESHOLD, _ORDINARY_YEARS = 1.5, 10.0, 1.5
# Tuned: the offset that keeps a day's log finite, as a share of its mean plus units.
_OFFSET_SHARE, _OFFSET_UNITS = 0.1, 0.5
# Tuned: a day is an outlier so many standard deviations above its neighbours.
_OUTLIER_SDS = 3
# Tuned: the relative variance of a day that no size of item averages out, which evens out their weights.
_ITEM_VARIANCE = 0.1
# Tuned: the prior variance of the items' loadings on the shop's season, and its weight in items. Then the
# relative variance that stands for a level's wandering, which makes days far less than independent.
_LOADING_VARIANCE, _LOADING_ITEMS, _WANDERING = 0.3, 2, 1.0
# Tuned: the weight in days of the filter's own weekdays, and bounds on a term and on a yearly level.
_USUAL_WEEKDAY_DAYS, _MOST_TERM, _LEAST_LEVEL = 10, 3, 0.05
_SCORING_STEPS, _EM_STEPS, _TINY = 4, 30, 1e-9


class Observed(NamedTuple):
    """Items by days. Both tables are 0 on a day that tells nothing."""

    demand: Array
    # The demand to be expected for each unit of the level.
    exposure: Array
    is_count: Flags


@dataclass(frozen=True)
class Season:
    first: int = 0
    # Days by parts, as log factors.
    shop: Array = field(default_factory=lambda: np.zeros((1, 0)))
    # By row of the sales, its place in the two tables below. Their last is that of any item without a past.
    places: Indices = field(default_factory=lambda: np.zeros(1, np.intp))
    loadings: Array = field(default_factory=lambda: np.ones(1))
    own: NDArray[np.float16] = field(default_factory=lambda: np.zeros((1, 1, 0), np.float16))

    @property
    def prior_mean(self) -> Array:
        return _PRIOR_MEAN[: max(2 * self.shop.shape[1] - 1, 0)]

    @property
    def prior_variance(self) -> Array:
        return _PRIOR_SD[: len(self.prior_mean)] ** 2

    def terms(self, rows: Indices, first: int, days: int) -> NDArray[np.float32]:
        """Items by days by terms. Beyond its last day the season stands still."""
        terms = np.empty((len(rows), days, len(self.prior_mean)), np.float32)
        if terms.size:
            places = self.places[np.minimum(rows, len(self.places) - 1)]
            at = (first - self.first + np.arange(days)).clip(0, len(self.shop) - 1)
            shop, own = self.shop[at], self.own[places].take(at, axis=1)
            terms[..., 1::2], terms[..., 2::2] = shop[:, 1:], own[..., 1:]
            # The weekdays' pattern does not follow the level's loading.
            terms[..., 1:4:2] *= self.loadings[places, None, None]
            terms[..., 0] = shop[:, 0] * self.loadings[places, None] + own[..., 0]
        return terms


def learn_season(window: Window, like: Counterparts, panel: Observed, batches: Iterable[Observed]) -> Season:
    """`batches` has all of the window's items, in their order."""
    period = window.periods.length
    ratio = np.ones((1, window.sold.shape[1]))
    # An item that was on offer for part of a year needs the shop's season to tell its level.
    for _ in range(2):
        demand, poisson = _over_level(panel, panel.exposure * ratio, period)
        noises = _noise(demand, panel.exposure * ratio, poisson)
        weights = 1 / (noises + _ITEM_VARIANCE / period)
        weights /= weights.sum()
        total, exposure = (_sum(weights * table, 0) for table in (demand, panel.exposure))
        least = _sum(weights**2 * poisson, 0) + 1e-3
        ratio = (total + least) / (exposure + least)
    # From one week to the next the season itself changes, so there only the items' own noise counts.
    noise = (
        _sum(weights**2 * noises, 0) if period > 1 else _noise(total, exposure, _sum(weights**2 * poisson, 0))
    )
    shop = _parts(total, exposure, noise, least, like, period)[0]
    curve = np.log(_local_ratio(total, exposure, noise, _CURVE_DAYS / period))
    loadings, own, between = [], [], _loading_variance(panel, panel.exposure * ratio, curve, period)
    for batch in batches:
        expected = batch.exposure * ratio
        loadings.append(loading := _loading(batch, expected, curve, period, between)[0])
        expected *= np.exp((loading - 1) * (curve - curve.mean()))
        demand, poisson = _over_level(batch, expected, period)
        parts = _parts(demand, expected, _noise(demand, expected, poisson), poisson, like, period)
        own.append(parts.astype(np.float16))
    places = np.full(window.rows.max() + 2, len(window.rows))
    places[window.rows] = np.arange(len(window.rows))
    own.append(np.zeros((1, *shop.shape), np.float16))
    return Season(window.first, shop, places, np.append(np.concatenate(loadings), 1), np.concatenate(own))


def _sum(table: Array, axis: int = 1) -> Array:
    return table.sum(axis=axis, keepdims=True)


def _mean(table: Array, weights: Array) -> Array:
    return _sum(table * weights) / (_sum(weights) + _TINY)


def _over_level(observed: Observed, exposure: Array, period: int) -> tuple[Array, Array]:
    """Demand over the level of the year around it, and a Poisson count's relative variance at that level."""
    known, year = exposure.shape[1], round(YEAR / period)
    start = (np.arange(known) - year // 2).clip(0, max(known - year, 0))
    end = np.minimum(start + year, known)
    demand, days = (np.pad(table.cumsum(axis=1), ((0, 0), (1, 0))) for table in (observed.demand, exposure))
    level = (demand[:, end] - demand[:, start]) / np.maximum(days[:, end] - days[:, start], _TINY)
    overall = demand[:, -1:] / (days[:, -1:] + _TINY) + _TINY
    poisson = observed.is_count[:, None] / np.maximum(overall, 1e-3)
    return observed.demand / np.maximum(level, _LEAST_LEVEL * overall), poisson


def _noise(demand: Array, exposure: Array, least: Array) -> Array:
    """Each row's variance per unit of exposure, from successive differences that are winsorised.

    Von Neumann and others, "The Mean Square Successive Difference".
    """
    one, other = exposure[:, 1:], exposure[:, :-1]
    is_pair = (one > 0.01) & (other > 0.01)
    differences = demand[:, 1:] * other - demand[:, :-1] * one
    squares = is_pair * differences**2 / (one * other * (one + other) + _TINY)
    pairs, noise = np.maximum(is_pair.sum(axis=1, keepdims=True), 1), np.full(least.shape, np.inf)
    for _ in range(3):
        noise = np.maximum(_sum(np.minimum(squares, _OUTLIER_SDS**2 * noise)) / pairs, least)
    return np.maximum(noise, 1e-4)


def _loading_variance(panel: Observed, expected: Array, curve: Array, period: int) -> float:
    """How much the items' loadings differ, by the EM algorithm."""
    loadings, variances = _loading(panel, expected, curve, period, between := _LOADING_VARIANCE)
    scores, precisions = (loadings - 1) / variances, 1 / variances - 1 / between
    for _ in range(_EM_STEPS):
        variances = 1 / (precisions + 1 / between)
        squares = float(((scores * variances) ** 2 + variances).sum())
        between = (squares + _LOADING_ITEMS * _LOADING_VARIANCE) / (len(scores) + _LOADING_ITEMS)
    return between


def _loading(
    observed: Observed, expected: Array, curve: Array, period: int, between: float
) -> tuple[Array, Array]:
    """How strongly each item follows the shop's curve, and the variance of that, by Poisson regression."""
    demand, poisson = _over_level(observed, expected, period)
    dispersion = _noise(demand, expected, poisson) + _WANDERING / period
    extra = variance = np.zeros(dispersion.shape)
    for _ in range(_SCORING_STEPS):
        mean = expected * np.exp(extra * curve)
        mean *= _sum(demand) / (_sum(mean) + _TINY)
        centred = curve - _mean(curve, mean)
        score = _sum((demand - mean) * centred) / dispersion - extra / between
        variance = 1 / (_sum(mean * centred**2) / dispersion + 1 / between)
        extra = extra + (score * variance).clip(-1, 1)
    return 1 + extra, variance


def _parts(
    demand: Array, exposure: Array, noise: Array, poisson: Array, like: Counterparts, period: int
) -> Array:
    """Rows by days by parts. `fitted` gathers each year's own parts, so that none is counted twice."""
    plain = 1 - like.festive[: demand.shape[1]]
    capped = _without_outliers(demand, exposure, noise) if period == 1 else demand
    total, days = like.by_date.sums(capped * plain, exposure * plain)
    parts = [_curve(total, days, noise, period)]
    fitted = exposure * np.exp(_curve(capped * plain, exposure * plain, noise, period))
    if period == 1:
        prior = _USUAL_WEEKDAY_DAYS * noise
        for day in range(7):
            seen, expected = (_sum(table[:, day::7] * plain[day::7]) + prior for table in (capped, fitted))
            fitted[:, day::7] *= seen / expected
        total, days = like.by_weekday.sums(capped * plain, fitted * plain)
        parts.append(_weekdays(total, days, noise))
        fitted *= np.exp(_weekdays(capped * plain, fitted * plain, noise))
    total, days = like.by_feast.sums(capped, fitted)
    nearby = smoothed(days, _NEAR_DAYS / period)
    near = _shrunk(smoothed(total, _NEAR_DAYS / period), nearby, noise)
    if period == 1:
        offset = _OFFSET_SHARE * fitted + _OFFSET_UNITS * poisson + _TINY
        is_seen = np.minimum(3 * exposure, 1)
        logs, years = like.by_feast.sums(is_seen * np.log((demand + offset) / (fitted + offset)), is_seen)
        near += _single_days(logs / (years + _TINY) - near, years, noise / (days + _TINY), like.festive > 0)
        in_own_year = _shrunk(smoothed(capped, _NEAR_DAYS), smoothed(fitted, _NEAR_DAYS), noise)
        near *= _agreement(like.by_feast, in_own_year, is_seen)
    squares = near**2 * nearby * np.exp(np.maximum(near, 0)) / noise
    sure = near * like.festive * squares**2 / (squares**2 + _SURE_THRESHOLD**2)
    return np.stack([sure, near - sure, *parts], axis=2).clip(-_MOST_TERM, _MOST_TERM)


def _curve(total: Array, days: Array, noise: Array, period: int) -> Array:
    """In logs. Noise that was left in it would teach the filter that the season does not recur."""
    scale = _CURVE_DAYS / period
    fine, broad = (np.log(_local_ratio(total, days, noise, each)) for each in (scale, _BROAD_SCALE * scale))
    sampling = noise / (4 * scale) * _mean(1 / (days + _TINY), days)
    # A Wiener filter: the share of the broad curve's variance that is not sampling noise.
    signal = _garrote(_mean((broad - _mean(broad, days)) ** 2, days), sampling / _BROAD_SCALE)
    local = smoothed((fine - broad) ** 2, scale) / smoothed(np.ones((1, fine.shape[1])), scale)
    return broad * signal + (fine - broad) * _garrote(local, _DETAIL_THRESHOLD * sampling / 3)


def _agreement(other: OtherYears, effects: Array, weights: Array) -> Array:
    """About 1 where the other years had the same effects around a day, and 0 where one of several had."""
    total, squares, years = other.sums(weights * effects, weights * effects**2, weights)
    products, most = total**2 - squares * np.minimum(years, 1), squares * np.maximum(years - 1, 0)
    shared, possible = (
        smoothed(table + _DOUBT * squares, 2 * _NEAR_DAYS) + _TINY for table in (products, most)
    )
    return (shared / possible).clip(0, 1)


def _garrote(square: Array, threshold: Array) -> Array:
    """The share of an effect to keep. Breiman, "Better Subset Regression Using the Nonnegative Garrote"."""
    return np.maximum(1 - threshold / (square + 1e-30), 0)


def _without_outliers(demand: Array, exposure: Array, noise: Array) -> Array:
    """One large order must not be smoothed over the days around it."""
    ratio = np.pad(demand / np.maximum(exposure, 1e-3), ((0, 0), (2, 2)))
    nearby = np.maximum(np.maximum(ratio[:, :-4], ratio[:, 1:-3]), np.maximum(ratio[:, 3:-1], ratio[:, 4:]))
    most = np.maximum(nearby, 1) * exposure
    return np.minimum(demand, most + _OUTLIER_SDS * np.sqrt(noise * most) + 2 * noise)


def _single_days(residuals: Array, years: Array, variance: Array, is_festive: Flags) -> Array:
    threshold = np.where(is_festive, _FESTIVE_THRESHOLD, _ORDINARY_THRESHOLD) * variance
    kept = _garrote(residuals**2, threshold)
    return residuals * kept * years / (years + _ORDINARY_YEARS * ~is_festive + _TINY)


def _weekdays(demand: Array, expected: Array, noise: Array) -> Array:
    total, days = smoothed(demand, _WEEKDAY_WEEKS, 7), smoothed(expected, _WEEKDAY_WEEKS, 7)
    whole_week = (smoothed(total, 7) + _TINY) / (smoothed(days, 7) + _TINY)
    return _shrunk(total, days * whole_week, noise)


def _shrunk(total: Array, expected: Array, noise: Array) -> Array:
    """The log of the ratio of two smoothed sums. It fades where under half a day's exposure is near."""
    kept = _garrote((total - expected) ** 2, _NEAR_THRESHOLD * noise * expected / 2) * np.minimum(
        2 * expected, 1
    )
    return np.log((total + noise) / (expected + noise)) * kept


def _local_ratio(total: Array, exposure: Array, noise: Array, scale: float) -> Array:
    total, exposure = (
        smoothed(table, scale) + _WIDE_WEIGHT * smoothed(table, _WIDE_SCALE * scale) + 1e-200
        for table in (total, exposure)
    )
    offset = noise / (2 * scale)
    return ((total / exposure + offset) / (1 + offset)).clip(exp(-_MOST_TERM), exp(_MOST_TERM))


def smoothed(table: Array, scale: float, stride: int = 1) -> Array:
    """Sums under a two-sided exponential kernel whose peak is 1, over columns that are `stride` apart."""
    sums = np.empty(table.shape)
    _smooth(np.ascontiguousarray(table, float), exp(-1 / scale), stride, sums)
    return sums


@kernel
def _smooth(table: Array, decay: float, stride: int, sums: Array) -> None:
    count = table.shape[1]
    for row in range(len(table)):
        for start in range(stride):
            running = 0.0
            for column in range(start, count, stride):
                running = sums[row, column] = decay * running + table[row, column]
            running = 0.0
            for column in range(start + (count - 1 - start) // stride * stride, -1, -stride):
                sums[row, column] += running
                running = decay * (running + table[row, column])
