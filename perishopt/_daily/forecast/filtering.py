"""Filters each item day by day, so that one pass gives out-of-sample predictions from any origins."""

from dataclasses import dataclass, field, replace
from math import erfc, exp, isnan, log, nan, pi, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Flags, Indices, Record
from perishopt._base.compiling import inlined, kernel
from perishopt._daily.days import Calendar, Daily
from perishopt._daily.forecast import regression, smoothing
from perishopt._daily.forecast.closures import Closures, closures_of
from perishopt._daily.forecast.history import PRICE, Regressors, Window, regressors_of
from perishopt._daily.forecast.regression import LEVEL, MONDAY, SUNDAY, Regression, Series
from perishopt._daily.forecast.season import Season
from perishopt._daily.forecast.special_days import DayFeatures, day_features
from perishopt._daily.forecast.weeks import week_features

# The most items that stand for the whole shop, and that are filtered at once.
PANEL = 600
# A day's forecast looks this far on for closures, and the notes for regressors.
_MARGIN = 7
# Tuned: a level is estimated anew after so many days without sales, if the item was this probably gone.
_AWAY_DAYS, _PROBABLY_GONE = 10, 0.9
# Tuned: it restarts at no less than this share of the day's sales, with this added to its log's variance.
_RESTART_FLOOR, _RESTART_VARIANCE = 0.1, 1.0
# Tuned: the days of a level, and of an item, before an error says anything of the noise.
_LEVEL_BURN_IN, _ITEM_BURN_IN = 3, 6.5
# Tuned caps: on a z-score, and on its square for the dispersion, plus so much times a zero's probability.
_MOST_Z, _MOST_SQUARE, _MORE_IF_SLOW = 5.0, 12, 100
# Tuned caps on the variance of the log mean: when a day is observed, and when one is predicted.
_MOST_Q_OBSERVED, _MOST_Q_PREDICTED = 1.0, 0.6
# Tuned: the least gain of the usual design, and the transient's share in the level's gain, with a cap.
_DESIGN_GAIN, _TRANSIENT_SHARE, _MOST_LEVEL_GAIN = 0.05, 0.6, 0.7
# Tuned: the days between reweightings of the smoothers, and the smoothing constant of price and cost.
_REWEIGHT_DAYS, _MONEY_GAIN = 3, 0.15
# Tuned: trade is uneven over a day, so demand lies between sales / (share with stock) ** these exponents.
_LOW_EXPONENT, _HIGH_EXPONENT = 0.4, 1.6
# Tuned caps: on the spread of a root against that root, and on the features `size` and `age`.
_MOST_ROOT_SPREAD, _MOST_SIZE, _MOST_AGE = 0.8, 100.0, 60.0
# Tuned: a standing order is expected to repeat unless events move log demand by this much.
_NO_EVENT = 0.02
# Tuned: the weights of the shop's mean errors on the latest days, and on the same weekday of earlier weeks.
_SHOP_TREND, _SHOP_WEEKDAY = 0.25 * 0.75 ** np.arange(14), np.kron([0.4, 0.3, 0.2, 0.1], np.eye(7)[0])

# For the trees. Levels and errors are in standard deviations, so that items of any size can be pooled.
FEATURES = (
    *("horizon", "weekday", "until", "since", "weekday_effect", "event", "cv", "size", "gain", "age"),
    *("last", "short", "medium", "long", "longest", "error", "error_before", "bias", "weekday_error"),
    *("weekday_bias", "volatility", "uncertainty", "zero_run", "pause_rate", "price", "cost", "sold_out"),
    *("shop_error", "shop_trend", "shop_weekday", "absent", "recently_absent"),
)
# The mean and the standard deviation are those of a day on which the item is on offer.
_PREDICTION = np.dtype(
    [(name, np.float32) for name in (*FEATURES, "mean", "sd", "variance_ratio", "is_exact")]
)
Predictions = NDArray[np.void]


@dataclass(frozen=True)
class History:
    """All that is known on one morning."""

    window: Window
    days: DayFeatures
    closures: Closures
    regressors: Regressors
    cost: Array
    season: Season = field(default_factory=Season)

    @classmethod
    def of(cls, sales: Daily, calendar: Calendar, window: Window, today: int, days: int) -> "History":
        span, unknown = today + days + _MARGIN - window.first, np.broadcast_to(np.nan, window.sold.shape)
        if window.periods.length > 1:
            features, closures = week_features(window, calendar, span)
        else:
            features = day_features(calendar.holidays, window.first, span)
            closures = closures_of(window, calendar, features)
        cost = unknown if sales.cost is None else window.cut(sales.cost, sales.first)
        regressors = regressors_of(sales, calendar, window, today, span)
        return cls(window, features, closures, regressors, cost)

    def with_season(self, season: Season) -> "History":
        return replace(self, season=season)

    @property
    def panel(self) -> Indices:
        """Items of all sizes."""
        count = len(self.window.rows)
        return np.linspace(0, count - 1, min(count, PANEL)).round().astype(np.intp)

    def series(self, rows: Indices) -> Series:
        window, closures, given = self.window, self.closures, self.regressors
        tables = (window.sold, window.sold_out, self.cost, window.is_weighed, *closures[:2], given.values)
        # One layout of each array means one compiled kernel.
        taken = (np.ascontiguousarray(table[rows]) for table in tables)
        first = smoothing.initial_variances(window.sold[rows], closures.closed[rows], window.is_weighed[rows])
        added = np.maximum(first[1] - regression.PRIOR_SD[MONDAY] ** 2, 0)
        season = self.season.terms(window.rows[rows], window.first, len(self.days.weekday))
        return Series._make((*taken, given.kinds, given.is_planned, season, first[0], added))


class Prior(NamedTuple):
    """What is expected of an item before its own sales are seen."""

    mean: Array
    variance: Array
    # Of the smoothers.
    log_weights: Array


class Origins(NamedTuple):
    """The predictions wanted, in order of item and then of origin: the last day that each may see."""

    item: Indices
    origin: Indices
    target: Indices
    # Whether it knows the target's promotions and price, even if the calendar does not plan them.
    is_ex_post: Flags


NO_ORIGINS = Origins(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0, bool))


class Filtered(NamedTuple):
    """By item and day, and then each item's final state."""

    # Imputed on a sold-out day, with that imputation's variance.
    demand: Array
    imputation_variance: Array
    # The probability that the item was on offer.
    availability: Array
    # The one-step error as a z-score.
    error: Array
    coefficients: Array
    coefficient_variance: Array
    # Of the smoothers.
    log_likelihoods: Array


def run_filter(
    series: Series, days: DayFeatures, prior: Prior, origins: Origins = NO_ORIGINS
) -> tuple[Predictions, Filtered]:
    count, predictions = len(series.sold), np.zeros(len(origins.item), _PREDICTION)
    states = [np.zeros(count, kind) for kind in (smoothing.BANK, smoothing.CHAIN, smoothing.ERRORS)]
    tables = (*np.full((4, *series.sold.shape), np.nan), *np.zeros((2, count, len(prior.mean))))
    filtered = Filtered._make((*tables, np.zeros((count, len(prior.log_weights)))))
    model = regression.allocate(series)
    _filter(series, days, prior, origins, predictions, filtered, model, *states)
    filtered.log_likelihoods[:] = states[0]["log_likelihoods"]
    return predictions, filtered


def fitted_factors(series: Series, days: DayFeatures, filtered: Filtered) -> Array:
    """What each past day's effects multiplied the level by, under the final coefficients."""
    factors = np.empty(series.sold.shape)
    _fit(series, days, filtered.coefficients, regression.allocate(series), factors)
    return factors


@kernel
def _fit(series: Series, days: DayFeatures, coefficients: Array, model: Regression, factors: Array) -> None:
    for item in range(len(factors)):
        regression.start(model, coefficients[item], coefficients[item], 0.0)
        model.mean[regression.AMPLITUDE] = 0.0
        for day in range(factors.shape[1]):
            regression.set_design(model, series, days, item, day, np.bool_(True))
            regression.update_defaults(model, series, item, day)
            factors[item, day] = regression.factor(model)


def mean_by_day(table: Array) -> Array:
    """Over the items of which it is known, or 0."""
    return np.nansum(table, axis=0) / np.maximum((~np.isnan(table)).sum(axis=0), 1)


def add_shop_errors(predictions: Predictions, origins: Origins, panel: Filtered) -> None:
    """Weather, paydays and school holidays move all items together."""
    errors, origin = mean_by_day(panel.error), origins.origin
    trend, weekly = np.convolve(errors, _SHOP_TREND), np.convolve(errors, _SHOP_WEEKDAY)
    same_weekday = origin - (origin - origins.target) % 7
    predictions["shop_error"], predictions["shop_trend"] = errors[origin], trend[origin]
    predictions["shop_weekday"] = np.where(same_weekday >= 0, weekly[same_weekday], 0)


@kernel
def _filter(
    series: Series,
    days: DayFeatures,
    prior: Prior,
    origins: Origins,
    predictions: Predictions,
    filtered: Filtered,
    model: Regression,
    banks: Record,
    chains: Record,
    all_errors: Record,
) -> None:
    done = 0
    for item in range(len(series.sold)):
        bank, chain, errors = banks[item], chains[item], all_errors[item]
        regression.start(model, prior.mean, prior.variance, series.weekday_variance[item])
        for day in range(series.sold.shape[1]):
            # First the day itself, then the predictions from it. One loop inlines `set_design` only once.
            target, is_ex_post, is_prediction = day, np.bool_(True), False
            while True:
                regression.set_design(model, series, days, item, target, is_ex_post)
                if is_prediction:
                    _predict(predictions[done], model, bank, chain, errors, days, day, target)
                    done += 1
                else:
                    _observe(series, days, prior, filtered, model, bank, chain, errors, item, day)
                if done == len(predictions) or origins.item[done] != item or origins.origin[done] != day:
                    break
                target, is_ex_post, is_prediction = origins.target[done], origins.is_ex_post[done], True
        _store_coefficients(model, filtered, item)


@inlined
def _observe(
    series: Series,
    days: DayFeatures,
    prior: Prior,
    filtered: Filtered,
    model: Regression,
    bank: Record,
    chain: Record,
    errors: Record,
    item: int,
    day: int,
) -> None:
    sold, sold_out, is_weighed = series.sold[item, day], series.sold_out[item, day], series.is_weighed[item]
    is_open = not isnan(sold) and not series.closed[item, day]
    factor, weekday = regression.factor(model), days.weekday[day]
    if bank.days == 0:
        if not (is_open and sold > 0):
            return
        smoothing.start_errors(errors, sold, is_weighed, series.first_dispersion[item])
        bank.level = sold / factor
        model.mean[LEVEL] = log(bank.level)
    regression.update_defaults(model, series, item, day)
    _record_money(errors, series, item, day)
    is_back = chain.zero_run >= _AWAY_DAYS and chain.gone > _PROBABLY_GONE
    if is_open and sold > 0 and (is_back or smoothing.has_level_shift(errors)):
        # The weekdays and the other effects stay.
        average = bank.averages[smoothing.MEDIUM if is_back else smoothing.LAST]
        smoothing.restart_levels(bank, max(average, _RESTART_FLOOR * sold / factor))
        model.covariance[LEVEL, LEVEL] += _RESTART_VARIANCE
        model.mean[LEVEL], errors.rise, errors.fall = log(bank.level), 0.0, 0.0
    mean = smoothing.level_ahead(bank, 0) * factor
    plain_noise = smoothing.observation_variance(errors, mean, 0.0)
    if is_open:
        events = regression.event_variance(model, regression.event_effect(model))
        noise, q = smoothing.observation_variance(errors, mean, events), regression.predictor_variance(model)
        variance = noise + min(q, _MOST_Q_OBSERVED) * mean * mean
        sd, demand, imputed = sqrt(variance), sold, 0.0
        if sold_out > 0 and bank.days > 0:
            demand, imputed = _impute_censored(sold, sold_out, mean, sd, is_weighed)
        p_zero = 0.0 if is_weighed else _probability_of_zero(mean, variance)
        offered = smoothing.update_availability(chain, sold == 0 and sold_out == 0, p_zero)
        filtered.demand[item, day], filtered.imputation_variance[item, day] = demand, imputed
        filtered.availability[item, day] = offered
        smoothing.record_sales(errors, sold, sold_out, weekday)
        if offered > 1e-3 and (sold > 0 or sold_out <= 0.5):
            # The first sight of a weekday, or of a new level, says nothing of the noise.
            if bank.days > _LEVEL_BURN_IN and errors.age > _ITEM_BURN_IN:
                demand = smoothing.winsorised(errors, demand, mean, sd, q, p_zero)
                square = min((demand - mean) ** 2, (_MOST_SQUARE + _MORE_IF_SLOW * p_zero) * variance)
                smoothing.update_dispersion(errors, square + imputed, mean, plain_noise / variance, offered)
            z = filtered.error[item, day] = max(min((demand - mean) / sd, _MOST_Z), -_MOST_Z)
            smoothing.record_error(errors, z, weekday, offered)
            gain = max(_DESIGN_GAIN, offered / (bank.days + offered))
            shift = regression.update(model, demand, q, noise / (mean * mean * offered), gain)
            factor = regression.factor(model)
            # A day with events, or a quiet weekday, says less of the level.
            weight = offered * plain_noise / noise * min(sqrt(2 * factor), 1.0)
            smoothing.update_levels(bank, demand / factor, weight, variance / factor**2, shift)
    elif series.closed_weekly[item, day]:
        # If it opens after all, it has no standing order to repeat.
        errors.weekday_sold[weekday] = nan
    if day % _REWEIGHT_DAYS == 0 or bank.days < _LEVEL_BURN_IN:
        smoothing.reweight(bank, prior.log_weights, errors.is_count)
    smoothing.advance_levels(bank)
    if chain.gone < _PROBABLY_GONE:
        gain = min(bank.alpha + _TRANSIENT_SHARE * bank.beta, _MOST_LEVEL_GAIN)
        regression.evolve(model, plain_noise / (mean * mean), gain)


@inlined
def _probability_of_zero(mean: float, variance: float) -> float:
    """For a negative binomial count."""
    excess = max(variance / mean - 1, 1e-6)
    return exp(-mean * log(1 + excess) / excess)


@inlined
def _impute_censored(
    sold: float, share: float, mean: float, sd: float, is_weighed: bool
) -> tuple[float, float]:
    """The mean and variance of demand on a day of which `share` was without stock.

    The root of demand is taken to be normal. The moments of its truncation are in Johnson, Kotz and
    Balakrishnan, "Continuous Univariate Distributions".
    """
    low, high = sold, sold + 20 * (mean + sd)
    if share < 1 and sold > 0:
        low, high = sold / (1 - share) ** _LOW_EXPONENT, sold / (1 - share) ** _HIGH_EXPONENT
    elif not is_weighed:
        low = max(sold - 0.5, 0.0)
    if sold == 0 and share > 0.5:
        return mean, sd * sd
    if sold == 0 and share < 1:
        high = (mean + sd) * share
    spread = min(sd / (2 * sqrt(mean)), _MOST_ROOT_SPREAD * sqrt(mean))
    root = sqrt(mean - spread * spread)
    below, above = (sqrt(low) - root) / spread, (sqrt(high) - root) / spread
    mass = (erfc(below / sqrt(2)) - erfc(above / sqrt(2))) / 2
    if mass < 1e-9:
        return max(sold, min(max(mean, low), high)), 0.0
    left, right = exp(-below * below / 2) / sqrt(2 * pi), exp(-above * above / 2) / sqrt(2 * pi)
    centre = (left - right) / mass
    variance = max(1 + (below * left - above * right) / mass - centre * centre, 0.0) * spread * spread
    root += spread * centre
    return max(root * root + variance, sold), min(4 * root * root * variance, sd * sd)


@inlined
def _record_money(errors: Record, series: Series, item: int, day: int) -> None:
    last = len(series.kinds) - 1
    if last >= 0 and series.kinds[last] == PRICE and not isnan(series.regressors[item, day, last]):
        errors.price = series.regressors[item, day, last]
        errors.usual_price += _MONEY_GAIN * (errors.price - errors.usual_price)
    if series.cost[item, day] > 0:
        errors.cost = series.cost[item, day]
        errors.usual_cost += (_MONEY_GAIN if errors.usual_cost else 1.0) * (errors.cost - errors.usual_cost)


@inlined
def _predict(
    out: Record,
    model: Regression,
    bank: Record,
    chain: Record,
    errors: Record,
    days: DayFeatures,
    origin: int,
    target: int,
) -> None:
    if bank.days == 0:
        return
    horizon, weekday, event = target - origin - 1, days.weekday[target], regression.event_effect(model)
    level = smoothing.level_ahead(bank, horizon)
    q = min(regression.predictor_variance(model), _MOST_Q_PREDICTED)
    mean = level * regression.factor(model)
    noise = smoothing.observation_variance(errors, mean, regression.event_variance(model, event))
    variance = noise + q * mean * mean
    sd = sqrt(variance * smoothing.variance_growth(bank, horizon))
    out.mean, out.sd, out.variance_ratio = mean, sd, smoothing.variance_ratio(bank)
    out.absent, out.recently_absent = smoothing.probability_absent(chain, horizon), chain.recent
    out.horizon, out.weekday, out.until, out.since = horizon, weekday, days.until[target], days.since[target]
    out.weekday_effect, out.event, out.cv = model.mean[MONDAY + weekday], event, sd / mean
    out.size = min(mean, _MOST_SIZE) if errors.is_count else _MOST_SIZE
    out.gain, out.age = smoothing.impulse_response(bank, horizon + 1), min(bank.days, _MOST_AGE)
    unit, averages = level * sd / mean, bank.averages
    out.last, out.short = (averages[0] - level) / unit, (averages[1] - level) / unit
    out.medium, out.long = (averages[2] - level) / unit, (averages[3] - level) / unit
    out.longest = (averages[4] - level) / unit
    out.error, out.error_before, out.bias = errors.error, errors.error_before, errors.bias
    out.weekday_error, out.weekday_bias = errors.weekday_error[weekday], errors.weekday_bias[weekday]
    out.volatility = log((errors.fast + 1e-30) / (errors.slow + 1e-30))
    out.uncertainty = q * mean * mean / variance
    out.zero_run, out.pause_rate = chain.zero_run, smoothing.pause_rate(chain)
    out.price, out.sold_out = errors.price - errors.usual_price, errors.sold_out
    out.cost = errors.cost / errors.usual_cost if errors.usual_cost else 1.0
    if smoothing.is_repeating(errors) and abs(event) < _NO_EVENT and errors.weekday_sold[weekday] >= 0:
        out.mean = errors.weekday_sold[weekday]
        out.sd, out.absent, out.is_exact = 1e-6 * out.mean, 0.0, 1.0


@inlined
def _store_coefficients(model: Regression, filtered: Filtered, item: int) -> None:
    for term in range(len(model.mean)):
        filtered.coefficients[item, term] = model.mean[term]
        filtered.coefficient_variance[item, term] = model.covariance[term, term]
    # Only the weekdays' contrasts are identified, not what they share with the level.
    shared = 0.0
    for row in range(MONDAY, SUNDAY + 1):
        for column in range(MONDAY, SUNDAY + 1):
            shared += model.covariance[row, column] / 49
            filtered.coefficient_variance[item, row] -= 2 * model.covariance[row, column] / 7
    for row in range(MONDAY, SUNDAY + 1):
        filtered.coefficient_variance[item, row] += shared
