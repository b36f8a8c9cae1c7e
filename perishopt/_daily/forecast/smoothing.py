"""An item's level, error variance and availability: three small models that are updated each day."""

from math import exp, isnan, sqrt

import numpy as np

from perishopt._base.arrays import Array, Flags, Record
from perishopt._base.compiling import inlined

# The level: a bank of exponential smoothers, each a random walk plus a damped transient in innovations form
# (Hyndman, Koehler, Ord and Snyder, "Forecasting with Exponential Smoothing"). They are weighted as in
# Raftery, Kárný and Ettler, "Online Prediction Under Model Uncertainty via Dynamic Model Averaging".

# Tuned: the grid of the level's and the transient's smoothing constants, and the transient's daily damping.
_ALPHAS, _BETAS = (
    grid.ravel() for grid in np.meshgrid([0.005, 0.02, 0.06, 0.16], [0, 0.12, 0.28, 0.5, 0.75])
)
_DAMPING = 0.85
# Powers are slow, and each prediction needs several.
_DAMPED = np.array([_DAMPING ** float(days) for days in range(256)])
# Tuned: the log prior weights, which favour slow smoothers. They count again for an item that sells few
# units, `_SLOW_PENALTY / (mean + _SLOW_OFFSET)` times, since a few units a week cannot show a transient.
LOG_PRIOR = -6 * _ALPHAS - 2 * _BETAS
# Tuned: added for sales by the week. In a week a level drifts further, and a transient has mostly passed.
WEEKLY_TILT = 10 * _ALPHAS - 3 * _BETAS
_SLOW_PENALTY, _SLOW_OFFSET = 2, 0.15
# Tuned: the log likelihoods' forgetting factor and tempering, their cap on a squared z-score, and burn-in.
_FORGETTING, _TEMPERING, _MOST_SQUARE, _BURN_IN = 0.996, 0.3, 25, 5
# Tuned: the smoothing constants of plain moving averages, from the last day alone to about a hundred.
_AVERAGE_GAINS = np.array([1, 0.35, 0.12, 0.04, 0.01])
LAST, SHORT, MEDIUM, LONG, LONGEST = range(5)
# Tuned: the level's floor as a share of the long average, and the horizon at which variance stops growing.
_LEVEL_FLOOR, _GROWTH_DAYS = 0.02, 60
_SMOOTHERS = len(_ALPHAS)

BANK = np.dtype(
    [(name, float, _SMOOTHERS) for name in ("levels", "transients", "log_likelihoods", "weights")]
    + [("averages", float, len(_AVERAGE_GAINS))]
    # The days observed, and then weighted means over the smoothers.
    + [(name, float) for name in ("days", "level", "transient", "alpha", "beta")]
)


@inlined
def _damped(days: int) -> float:
    return _DAMPED[days] if days < len(_DAMPED) else _DAMPING ** float(days)


@inlined
def level_ahead(bank: Record, horizon: int) -> float:
    return max(bank.level + bank.transient * _damped(horizon), _LEVEL_FLOOR * bank.averages[LONG], 1e-30)


@inlined
def update_levels(bank: Record, value: float, weight: float, variance: float, shift: float) -> None:
    """`value` is a day's demand without its effects. `shift` follows a change in their estimates."""
    bank.days += weight
    least = 1 / bank.days
    levels, transients, scores = bank.levels, bank.transients, bank.log_likelihoods
    for each in range(_SMOOTHERS):
        level, transient = levels[each] * shift, transients[each] * shift
        error, gain = value - level - transient, weight * max(_ALPHAS[each], least)
        if bank.days > _BURN_IN:
            square = min(error * error / variance, _MOST_SQUARE)
            scores[each] = _FORGETTING * scores[each] - _TEMPERING * weight * square / 2
        levels[each] = level + gain * error
        transients[each] = transient + weight * _BETAS[each] * (1 - gain) * error
    averages = bank.averages
    for each in range(len(_AVERAGE_GAINS)):
        averages[each] *= shift
        averages[each] += weight * max(_AVERAGE_GAINS[each], least) * (value - averages[each])


@inlined
def restart_levels(bank: Record, level: float) -> None:
    """From a level that counts for one day."""
    bank.days, bank.level, bank.transient = min(bank.days, 1.0), level, 0.0
    for each in range(_SMOOTHERS):
        bank.levels[each], bank.transients[each] = level, 0.0


@inlined
def reweight(bank: Record, log_prior: Array, is_count: float) -> None:
    weights, scores = bank.weights, bank.log_likelihoods
    best, total, penalty = -np.inf, 0.0, _SLOW_PENALTY * is_count / (bank.averages[LONGEST] + _SLOW_OFFSET)
    for each in range(_SMOOTHERS):
        best = max(best, scores[each])
    for each in range(_SMOOTHERS):
        weights[each] = exp(scores[each] - best + log_prior[each] + penalty * LOG_PRIOR[each])
        total += weights[each]
    bank.alpha = bank.beta = 0.0
    for each in range(_SMOOTHERS):
        weights[each] /= total
        bank.alpha += weights[each] * _ALPHAS[each]
        bank.beta += weights[each] * _BETAS[each] * (1 - _ALPHAS[each])


@inlined
def advance_levels(bank: Record) -> None:
    weights, transients, level, transient = bank.weights, bank.transients, 0.0, 0.0
    for each in range(_SMOOTHERS):
        transients[each] *= _DAMPING
        level += weights[each] * bank.levels[each]
        transient += weights[each] * transients[each]
    bank.level, bank.transient = level, transient


@inlined
def impulse_response(bank: Record, days: int) -> float:
    """The share of a day's error that is still there so many days later."""
    return max(bank.alpha, 1 / (bank.days + 1)) + bank.beta * _damped(days)


@inlined
def variance_growth(bank: Record, horizon: int) -> float:
    """The variance at this horizon over the first day's: 1 plus the sum of squared impulse responses."""
    days = min(horizon, _GROWTH_DAYS)
    alpha, beta = bank.alpha, bank.beta * _DAMPING
    cross = 2 * alpha * beta * (1 - _DAMPED[days]) / (1 - _DAMPING)
    return 1 + days * alpha**2 + cross + beta**2 * (1 - _DAMPED[2 * days]) / (1 - _DAMPING**2)


@inlined
def variance_ratio(bank: Record) -> float:
    """The variance of four days' total over the sum of their variances."""
    cumulative, total, separate, square = 1.0, 1.0, 1.0, 1.0
    for days in range(1, 4):
        response = impulse_response(bank, days)
        cumulative, square = cumulative + response, square + response * response
        total, separate = total + cumulative * cumulative, separate + square
    return total / separate


# The errors: their variance is a dispersion times a power of the mean (Taylor, "Aggregation, Variance and the
# Mean"). The dispersion is a blend of a slow and a fast moving average.

# Tuned: below about this mean, the variance of whole units grows like a Poisson count's.
_POISSON_UNITS = 3
# Tuned: the first guess of the relative variance, and its weight in days.
_FIRST_NOISE, _FIRST_DAYS = 0.1, 3.0
# Tuned: the two averages' smoothing constants, and the fast one's share. A young item's constants are those
# of a moving average over its age plus `_YOUNG_SPAN` days, so that its first guess is soon forgotten.
_SLOW_GAIN, _FAST_GAIN, _FAST_SHARE, _YOUNG_SPAN = 0.012, 0.07, 0.4, 14
# Tuned caps a·mean² + b·mean, with b for whole units only: on the variance, and on one day's squared error.
_MOST_VARIANCE, _MOST_OBSERVED = (0.7, 100), (3, 300)
# Tuned: demand is winsorised at the most of so many standard deviations, shares of the mean and units above
# the mean. That widens with the variance of the log mean, and with the probability of a zero.
_WINSOR_SDS, _WINSOR_SHARE, _WINSOR_UNITS, _WIDER_IF_UNSURE, _WIDER_IF_SLOW = 3.5, 0.5, 4, 3, 4
# Tuned smoothing constants of the trees' features: the bias, a weekday's bias, and the share sold out.
_BIAS_GAIN, _WEEKDAY_BIAS_GAIN, _SOLD_OUT_GAIN = 0.05, 0.25, 0.3
# Tuned, for the CUSUM of Page, "Continuous Inspection Schemes". Caps keep one outlier from tripping it.
_RISE_CAP, _RISE_ALLOWANCE, _FALL_CAP, _FALL_ALLOWANCE, _CUSUM_LIMIT = 3.4, 1.2, 3.2, 1.0, 6
# Tuned: a standing order has repeated for all but the item's first days, within these bounds.
_FEWEST_REPEATS, _MOST_REPEATS, _DAYS_BEFORE_REPEATS = 6, 21, 8
# Tuned: the first weeks are used if they have these degrees of freedom, and a weekday with so many units.
_FIRST_WEEKS, _LEAST_FREEDOM, _LEAST_UNITS = 4, 5, 5
# Tuned: the multiple of the sampling variance that is taken off the weekdays' variance, and a cap on that.
_SAMPLING_MULTIPLE, _MOST_WEEKDAY_VARIANCE = 2, 2

ERRORS = np.dtype(
    [(name, float, 7) for name in ("weekday_error", "weekday_bias", "weekday_sold")]
    + [(name, float) for name in ("slow", "slow_days", "fast", "fast_days", "age")]
    + [(name, float) for name in ("error", "error_before", "bias", "sold_out", "rise", "fall", "repeats")]
    + [(name, float) for name in ("is_count", "price", "usual_price", "cost", "usual_cost")]
)


def initial_variances(sold: Array, closed: Flags, is_weighed: Flags) -> tuple[Array, Array]:
    """Each item's dispersion, or NaN, and the variance of its log weekday means, by one-way ANOVA.

    Without these, a Saturday that sells ten times a Monday would be taken for noise for months.
    """
    days = (sold > 0).argmax(axis=1)[:, None] + np.arange(7 * _FIRST_WEEKS)
    within = np.minimum(days, sold.shape[1] - 1)
    first, is_count = np.take_along_axis(sold, within, axis=1), 1.0 - is_weighed[:, None]
    is_seen = (days == within) & (first > 0) & ~np.take_along_axis(closed, within, axis=1)
    weeks, is_seen = (each.reshape(-1, _FIRST_WEEKS, 7) for each in (np.where(is_seen, first, 0), is_seen))
    count = is_seen.sum(axis=1)
    mean = np.maximum(weeks.sum(axis=1) / np.maximum(count, 1), 1e-9)
    squares = (is_seen * (weeks - mean[:, None]) ** 2).sum(axis=1)
    unit_variance = mean * np.sqrt(mean + _POISSON_UNITS * is_count)
    freedom = np.maximum(count - 1, 0).sum(axis=1)
    dispersion = (squares / unit_variance).sum(axis=1) / np.maximum(freedom, 1)
    weekdays = np.maximum((count > 0).sum(axis=1), 1)
    logs = (count > 0) * np.log(mean)
    between = (logs**2).sum(axis=1) / weekdays - (logs.sum(axis=1) / weekdays) ** 2
    sampling = (count > 0) * dispersion[:, None] * unit_variance / mean**2 / np.maximum(count, 1)
    between = (between - _SAMPLING_MULTIPLE * sampling.sum(axis=1) / weekdays).clip(0, _MOST_WEEKDAY_VARIANCE)
    # A slow seller's days with sales are not a fair sample of its days.
    is_usable = (freedom >= _LEAST_FREEDOM) & (is_weighed | (mean.max(axis=1) >= _LEAST_UNITS))
    return np.where(is_usable, dispersion, np.nan), np.where(is_usable, between, 0)


@inlined
def _variance_function(errors: Record, mean: float) -> float:
    return mean * sqrt(mean + _POISSON_UNITS * errors.is_count)


@inlined
def start_errors(errors: Record, sold: float, is_weighed: bool, dispersion: float) -> None:
    errors.is_count = 0.0 if is_weighed else 1.0
    guess = (_FIRST_NOISE * sold + errors.is_count) * sold / _variance_function(errors, sold)
    errors.slow = errors.fast = guess if isnan(dispersion) else dispersion
    errors.slow_days = errors.fast_days = _FIRST_DAYS


@inlined
def observation_variance(errors: Record, mean: float, event_variance: float) -> float:
    """Of a day's demand about its true mean."""
    dispersion = (1 - _FAST_SHARE) * errors.slow + _FAST_SHARE * errors.fast
    most = mean * (_MOST_VARIANCE[0] * mean + _MOST_VARIANCE[1] * errors.is_count)
    return min(dispersion * _variance_function(errors, mean), most) + (1e-6 + event_variance) * mean * mean


@inlined
def winsorised(errors: Record, demand: float, mean: float, sd: float, q: float, p_zero: float) -> float:
    """One outlier must not carry the level off, but each of a slow seller's sales looks like one."""
    width = max(_WINSOR_SDS * sd, _WINSOR_SHARE * mean, _WINSOR_UNITS * errors.is_count)
    return min(demand, mean + width * (1 + _WIDER_IF_UNSURE * min(q, 1.0) + _WIDER_IF_SLOW * p_zero))


@inlined
def update_dispersion(errors: Record, square: float, mean: float, share: float, weight: float) -> None:
    """Of a squared error, `share` is observation noise, and the rest is the parameters' uncertainty."""
    most = mean * (_MOST_OBSERVED[0] * mean + _MOST_OBSERVED[1] * errors.is_count)
    observed = min(square * share, most) / _variance_function(errors, mean)
    # A slow seller tells of its spread only when it sells.
    weight *= min(2 * share, 1.0) * (min(mean, 1.0) if errors.is_count else 1.0)
    young_gain = 2 / (errors.age + _YOUNG_SPAN)
    errors.slow_days += weight * (1 - max(_SLOW_GAIN, young_gain) * errors.slow_days)
    errors.fast_days += weight * (1 - max(_FAST_GAIN, young_gain) * errors.fast_days)
    errors.slow += weight / errors.slow_days * (observed - errors.slow)
    errors.fast += weight / errors.fast_days * (observed - errors.fast)


@inlined
def record_error(errors: Record, z: float, weekday: int, weight: float) -> None:
    errors.error, errors.error_before = z * weight, errors.error
    errors.bias += _BIAS_GAIN * weight * (z - errors.bias)
    errors.weekday_error[weekday] = z * weight
    errors.weekday_bias[weekday] += _WEEKDAY_BIAS_GAIN * weight * (z - errors.weekday_bias[weekday])
    errors.age += weight
    errors.rise = max(errors.rise + weight * (min(z, _RISE_CAP) - _RISE_ALLOWANCE), 0.0)
    errors.fall = max(errors.fall + weight * (min(-z, _FALL_CAP) - _FALL_ALLOWANCE), 0.0)


@inlined
def has_level_shift(errors: Record) -> bool:
    return max(errors.rise, errors.fall) > _CUSUM_LIMIT


@inlined
def record_sales(errors: Record, sold: float, sold_out: float, weekday: int) -> None:
    is_repeat = sold_out == 0 and sold == errors.weekday_sold[weekday]
    errors.repeats = errors.repeats + (sold > 0) if is_repeat else 0.0
    errors.weekday_sold[weekday] = sold
    errors.sold_out = (1 - _SOLD_OUT_GAIN) * errors.sold_out + _SOLD_OUT_GAIN * sold_out


@inlined
def is_repeating(errors: Record) -> bool:
    """Whether each day has sold exactly what it did a week before, as under a standing order."""
    return errors.repeats >= max(min(errors.age - _DAYS_BEFORE_REPEATS, _MOST_REPEATS), _FEWEST_REPEATS)


# Availability: a hidden Markov chain over on offer, paused and gone, whose rates are estimated online from
# the item's expected transition counts. A day without sales then lowers a slow seller's level, but not that
# of one which sells dozens a day. Rabiner, "A Tutorial on Hidden Markov Models", has the forward recursion.

# Tuned pseudo-counts, as events and days: of a pause's starting, and of its going on.
_PAUSE_PRIOR, _STAY_PRIOR = (0.03, 10), (1.2, 3)
# Tuned: the share of each of those counts that a day forgets.
_PAUSE_FORGETTING, _STAY_FORGETTING = 0.015, 0.03
# Tuned daily probabilities: of delisting, at least and per one-day pause, and of a gone item's return.
_LEAST_DELISTING, _DELISTING_PER_PAUSE, _RETURN = 0.00005, 0.11, 0.008
# Tuned: the horizon beyond which availability is held, and the smoothing constant of recent absence.
_CHAIN_DAYS, _RECENT_GAIN = 13, 0.15

CHAIN = np.dtype(
    [(name, float) for name in ("paused", "gone", "pauses", "offers", "stays", "waits", "zero_run", "recent")]
)


@inlined
def pause_rate(chain: Record) -> float:
    return (chain.pauses + _PAUSE_PRIOR[0]) / (chain.offers + _PAUSE_PRIOR[1])


@inlined
def _transitions(chain: Record) -> tuple[float, float, float]:
    """The daily probabilities of a pause, of its going on, and of delisting."""
    pause, stay = pause_rate(chain), (chain.stays + _STAY_PRIOR[0]) / (chain.waits + _STAY_PRIOR[1])
    return pause, stay, _LEAST_DELISTING + _DELISTING_PER_PAUSE * pause * (1 - stay) * (1 - pause)


@inlined
def probability_absent(chain: Record, horizon: int) -> float:
    pause, stay, leave = _transitions(chain)
    paused, gone = chain.paused, chain.gone
    for _ in range(min(horizon, _CHAIN_DAYS) + 1):
        present = 1 - paused - gone
        paused, gone = present * pause + paused * stay, present * leave + gone * (1 - _RETURN)
    return paused + gone


@inlined
def update_availability(chain: Record, is_zero: bool, p_zero: float) -> float:
    """Returns the probability that the item was on offer. If so, `p_zero` is that of its selling nothing."""
    pause, stay, leave = _transitions(chain)
    present = max(1 - chain.paused - chain.gone, 0.0)
    begun, stayed, gone = present * pause, chain.paused * stay, present * leave + chain.gone * (1 - _RETURN)
    kept, resumed, returned = present - begun - present * leave, chain.paused - stayed, chain.gone * _RETURN
    if_absent, if_present = (1.0, p_zero) if is_zero else (0.0, 1.0)
    total = if_absent * (begun + stayed + gone) + if_present * (kept + resumed + returned)
    if_absent, if_present = if_absent / total, if_present / total
    offered, waited = if_absent * begun + if_present * kept, if_absent * stayed + if_present * resumed
    chain.pauses = (1 - _PAUSE_FORGETTING * offered) * chain.pauses + if_absent * begun
    chain.offers = (1 - _PAUSE_FORGETTING * offered) * chain.offers + offered
    chain.stays = (1 - _STAY_FORGETTING * waited) * chain.stays + if_absent * stayed
    chain.waits = (1 - _STAY_FORGETTING * waited) * chain.waits + waited
    chain.paused, chain.gone = if_absent * (begun + stayed), if_absent * gone
    chain.zero_run = chain.zero_run + 1 if is_zero else 0.0
    chain.recent += _RECENT_GAIN * (chain.paused + chain.gone - chain.recent)
    return max(1 - chain.paused - chain.gone, 0.0)
