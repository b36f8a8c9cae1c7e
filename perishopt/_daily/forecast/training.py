"""What is refitted every few weeks: a pooled prior, the season, trees and calibration.

The trees are LightGBM's (Ke and others, "LightGBM: A Highly Efficient Gradient Boosting Decision Tree").
They learn the filter's errors from rolling origins, and a holdout sets how much of their correction is used.
"""

from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit, softmax

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._daily.forecast.counterparts import Feasts, counterparts_of, feasts_of
from perishopt._daily.forecast.distribution import Calibration, calibrate
from perishopt._daily.forecast.filtering import (
    FEATURES,
    PANEL,
    History,
    Origins,
    Predictions,
    Prior,
    add_shop_errors,
    fitted_factors,
    run_filter,
)
from perishopt._daily.forecast.regression import (
    AMPLITUDE,
    LEVEL,
    MONDAY,
    PRIOR_MEAN,
    PRIOR_SD,
    REGRESSORS,
    SUNDAY,
    Series,
)
from perishopt._daily.forecast.season import Observed, Season, learn_season
from perishopt._daily.forecast.seasonal_items import Spells, learn_spells
from perishopt._daily.forecast.smoothing import LOG_PRIOR, WEEKLY_TILT

if TYPE_CHECKING:
    from lightgbm import Booster

# Tuned: the trees learn from forecasts up to so many days ahead, and correct no others.
_HORIZONS = 21
# Tuned: orders turn on the first few days, so most training rows are about those.
_HORIZON_WEIGHTS = 1 / (np.arange(_HORIZONS) + 2.0) ** 1.3
# Tuned, to bound the time of a refit: training rows in all and per origin, and the calibration's origins.
_MOST_ROWS, _ROWS_PER_ORIGIN, _MOST_HOLDOUT_ORIGINS = 36_000, 3, 4_000
# Tuned: an origin follows so many open days and a sale within so many, since dead months teach nothing more.
_BURN_IN, _ACTIVE_DAYS = 3, 45
# Tuned, but for the first five, which give the same trees on any machine.
_SETTINGS = {
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "verbosity": -1,
    "seed": 0,
    "max_bin": 31,
    "num_leaves": 16,
    "extra_trees": True,
    "min_data_in_leaf": 80,
    "lambda_l2": 30,
    "feature_fraction": 0.5,
    "bin_construct_sample_cnt": 5000,
}
_DEMAND = {"objective": "l2", "learning_rate": 0.06, "num_iterations": 90}
_ABSENCE = {"objective": "cross_entropy", "learning_rate": 0.2, "num_iterations": 25, "max_delta_step": 2}
# Tuned: trees need so many rows, and those for absence so many rows that were this probably absent.
_LEAST_ROWS, _LEAST_ABSENT, _PROBABLY_ABSENT = 1500, 200, 0.9
# Tuned: the ridge on the share of the correction, the least share worth using, and bounds on its factor.
_SHARE_RIDGE, _LEAST_SHARE, _LOWEST_FACTOR, _HIGHEST_FACTOR = 10, 0.1, 0.3, 3
# Tuned: labels are winsorised at this z-score. A row weighs its sd over the median, capped, to this power.
_MOST_Z, _MOST_SIZE, _SIZE_POWER = 4, 4, 0.7
# Tuned: the hyperprior's weight in items, its between-item variance as a share of the prior one, and
# bounds on that share. All items meet the same few holidays, so they agree more than the next holiday will.
_HYPERPRIOR_ITEMS, _HYPERPRIOR_SHARE, _BETWEEN_RANGE = 2, 0.25, (0.02, 4)
# Tuned: an item's estimate is winsorised at so many standard deviations. Then the two iterations' steps.
_MOST_SDS, _POOLING_STEPS, _EM_STEPS = 3, 12, 8
# Tuned: the Dirichlet prior on the smoothers weighs one item plus this share of them all.
_DIRICHLET_SHARE = 0.02
# Tuned: the season is learnt from so many days on, which is in time for the second year's first forecasts.
_SEASON_DAYS = 330


@dataclass(frozen=True)
class PooledPrior:
    """Empirical Bayes: each item starts from the others' weekdays, holidays and promotions."""

    # The mean and variance among the items of each coefficient, by its place or a regressor's name.
    coefficients: dict[int | str, tuple[float, float]] = field(default_factory=dict)
    log_weights: Array = field(default_factory=lambda: LOG_PRIOR)

    def prior(self, history: History) -> Prior:
        regressors, season = history.regressors, history.season
        mean = np.concatenate([PRIOR_MEAN, regressors.prior_mean, season.prior_mean])
        variance = np.concatenate([PRIOR_SD**2, regressors.prior_variance, season.prior_variance])
        for place, key in enumerate(_coefficient_keys(history)):
            mean[place], variance[place] = self.coefficients.get(key, (mean[place], variance[place]))
        return Prior(mean, variance, self.log_weights + WEEKLY_TILT * (history.window.periods.length > 1))


@dataclass(frozen=True)
class Trees:
    booster: "Booster | None" = None
    # The part of their correction that is applied.
    share: float = 0.0

    def correction(self, predictions: Predictions) -> Array:
        found = np.zeros(len(predictions))
        wanted = (predictions["horizon"] < _HORIZONS) & (predictions["is_exact"] == 0)
        if self.booster is not None and wanted.any():
            found[wanted] = self.booster.predict(
                _features(predictions)[wanted], raw_score=True, num_threads=1
            )
        return self.share * found

    def corrected_mean(self, predictions: Predictions) -> Array:
        mean = predictions["mean"].astype(float)
        corrected = mean + self.correction(predictions) * predictions["sd"]
        return np.clip(corrected, _LOWEST_FACTOR * mean, _HIGHEST_FACTOR * mean)

    def corrected_absence(self, predictions: Predictions) -> Array:
        return expit(logit(predictions["absent"].astype(float)) + self.correction(predictions))


@dataclass(frozen=True)
class Trained:
    pooled: PooledPrior = field(default_factory=PooledPrior)
    demand: Trees = field(default_factory=Trees)
    absence: Trees = field(default_factory=Trees)
    calibration: Calibration = field(default_factory=Calibration)
    holdout_days: int = 0
    season: Season = field(default_factory=Season)
    spells: Spells = field(default_factory=Spells)


def train(history: History, holidays: dict[int, str]) -> Trained:
    series, known = history.series(history.panel), history.window.sold.shape[1]
    pooled, spells = _pool(history, series), Spells()
    if known * history.window.periods.length >= _SEASON_DAYS:
        feasts = feasts_of(history.window, holidays)
        spells = learn_spells(history.window, history.closures.closed, feasts)
        history = history.with_season(_season(history, pooled.prior(history), feasts))
        series = history.series(history.panel)
        pooled = _pool(history, series)
    is_open = ~np.isnan(series.sold) & ~series.closed[:, :known]
    cut = known - known // 3
    origins, is_training, starts = _sample_origins(is_open, series.sold > 0, cut)
    predictions, filtered = run_filter(series, history.days, pooled.prior(history), origins)
    add_shop_errors(predictions, origins, filtered)
    at, is_holdout = (origins.item, origins.target), origins.target >= cut
    is_random = (predictions["sd"] > 0) & (predictions["is_exact"] == 0)
    is_usable = is_open[at] & is_random & ~np.isnan(filtered.demand[at])
    demand, availability = np.nan_to_num(filtered.demand[at]), np.nan_to_num(filtered.availability[at])
    rows = is_usable & is_training
    absence = _absence_trees(predictions[rows], 1 - availability[rows], is_holdout[rows])
    weights = np.where(is_usable & ~np.isnan(filtered.error[at]), availability, 0)
    rows = (weights > 0.01) & is_training
    trees, before_holdout = _demand_trees(predictions[rows], demand[rows], weights[rows], is_holdout[rows])
    rows = ~is_training & is_random
    starts[:-3] &= rows[:-3] & rows[1:-2] & rows[2:-1] & rows[3:]
    if not weights[rows].any():
        return Trained(pooled, trees, absence, season=history.season, spells=spells)
    # Stochastic imputation, since sold-out days at their means would make the errors look small.
    variance = filtered.imputation_variance
    draws = np.random.default_rng(0).standard_normal(variance.shape) * np.sqrt(variance)
    demand, held_out = np.maximum(demand + np.nan_to_num(draws[at]), 0), predictions[rows]
    mean = before_holdout.corrected_mean(held_out)
    calibration = calibrate(held_out, mean, demand[rows], weights[rows], starts[rows])
    return Trained(pooled, trees, absence, calibration, known - cut, history.season, spells)


def _season(history: History, prior: Prior, feasts: Feasts) -> Season:
    """From what the filter leaves unexplained without it."""

    def observed(rows: Indices) -> Observed:
        series = history.series(rows)
        filtered = run_filter(series, history.days, prior)[1]
        weights = np.where(np.isnan(filtered.error), 0, filtered.availability)
        factors = fitted_factors(series, history.days, filtered)
        return Observed(np.nan_to_num(filtered.demand) * weights, factors * weights, ~series.is_weighed)

    count, panel = len(history.window.rows), observed(history.panel)
    batches = np.split(np.arange(count), range(PANEL, count, PANEL))
    like = counterparts_of(history.window, feasts)
    return learn_season(history.window, like, panel, map(observed, batches) if count > PANEL else [panel])


def _sample_origins(is_open: Flags, is_sale: Flags, cut: int) -> tuple[Origins, Flags, Flags]:
    """Training rows from all the past, and from `cut` on, four days in a row and one more for calibration.

    Returns them with which are training rows, and which are the first of four days.
    """
    rng, known = np.random.default_rng(0), is_open.shape[1]
    sales = np.cumsum(is_sale, axis=1)
    is_active = sales > np.pad(sales, ((0, 0), (_ACTIVE_DAYS, 0)))[:, :known]
    is_active &= np.cumsum(is_open, axis=1) >= _BURN_IN

    def sample(among: Flags, most: int, repeats: int) -> tuple[Indices, Indices]:
        item, origin = np.divmod(rng.permutation(np.repeat(np.flatnonzero(among), repeats))[:most], known)
        return item, origin

    item, origin = sample(is_active, _MOST_ROWS, _ROWS_PER_ORIGIN)
    horizon = rng.choice(_HORIZONS, len(item), p=_HORIZON_WEIGHTS / _HORIZON_WEIGHTS.sum())
    day = np.arange(known)
    held_item, held_origin = sample(
        is_active & (day >= cut - 1) & (day < known - 4), _MOST_HOLDOUT_ORIGINS, 1
    )
    held_horizon = np.tile(np.arange(5), (len(held_item), 1))
    held_horizon[:, -1] = rng.integers(4, 14, len(held_item))
    is_training = np.arange(len(item) + held_horizon.size) < len(item)
    item, origin = np.append(item, np.repeat(held_item, 5)), np.append(origin, np.repeat(held_origin, 5))
    horizon = np.append(horizon, held_horizon)
    order = np.lexsort((origin, item))
    order = order[(origin + 1 + horizon)[order] < known]
    item, origin, horizon, is_training = item[order], origin[order], horizon[order], is_training[order]
    # Training rows are ex post, or the trees would learn to expect promotions that nobody planned.
    return (
        Origins(item, origin, origin + 1 + horizon, is_training),
        is_training,
        ~is_training & (horizon == 0),
    )


def _coefficient_keys(history: History) -> list[int | str]:
    """The season's terms count back from the end."""
    return [*range(REGRESSORS), *history.regressors.names, *range(-len(history.season.prior_mean), 0)]


def _pool(history: History, series: Series) -> PooledPrior:
    """A random-effects meta-analysis of the items' coefficients, after their prior is divided out.

    The iteration is that of Hardy and Thompson, "A Likelihood Approach to Meta-Analysis with Random Effects".
    """
    start = PooledPrior().prior(history)
    filtered = run_filter(series, history.days, start)[1]
    posterior = np.maximum(filtered.coefficient_variance, 1e-6 * start.variance)
    prior = np.tile(start.variance, (len(posterior), 1))
    prior[:, MONDAY : SUNDAY + 1] += series.weekday_variance[:, None]
    precision = np.maximum(1 / posterior - 1 / prior, 1e-6 / start.variance)
    limit = _MOST_SDS * np.sqrt(start.variance + 1 / precision)
    estimates = ((filtered.coefficients - start.mean) / posterior / precision).clip(-limit, limit)
    between = start.variance / 2
    for _ in range(_POOLING_STEPS):
        weights = 1 / (between + 1 / precision)
        centre_variance = 1 / (weights.sum(axis=0) + _HYPERPRIOR_ITEMS / start.variance)
        centre = (weights * estimates).sum(axis=0) * centre_variance
        reliability = (weights * between) ** 2
        squares = (reliability * ((estimates - centre) ** 2 - 1 / precision)).sum(axis=0)
        squares += _HYPERPRIOR_ITEMS * _HYPERPRIOR_SHARE * start.variance
        between = squares / (reliability.sum(axis=0) + _HYPERPRIOR_ITEMS)
        between = between.clip(*np.outer(_BETWEEN_RANGE, start.variance))
    pairs = zip((start.mean + centre).tolist(), (between + centre_variance).tolist(), strict=True)
    coefficients = dict(zip(_coefficient_keys(history), pairs, strict=True))
    del coefficients[LEVEL], coefficients[AMPLITUDE]
    return PooledPrior(coefficients, _mixture_weights(filtered.log_likelihoods))


def _mixture_weights(log_likelihoods: Array) -> Array:
    """The log of how many items each smoother suits, by some steps of the EM algorithm."""
    log_weights, prior = LOG_PRIOR, (1 + _DIRICHLET_SHARE * len(log_likelihoods)) * softmax(LOG_PRIOR)
    for _ in range(_EM_STEPS):
        log_weights = np.log(softmax(log_likelihoods + log_weights, axis=1).sum(axis=0) + prior)
    return log_weights


@cache
def has_lightgbm() -> bool:
    """Its wheel needs the system's OpenMP library."""
    try:
        import lightgbm  # noqa: F401
    except (ImportError, OSError):
        return False
    return True


def _demand_trees(rows: Predictions, demand: Array, weights: Array, is_holdout: Flags) -> tuple[Trees, Trees]:
    """Those grown on all rows, and those grown without the holdout."""
    # A slow seller's single sale is many standard deviations, and no outlier.
    limit = _MOST_Z * np.maximum(1, rows["cv"])
    errors = ((demand - rows["mean"]) / rows["sd"]).clip(-limit, limit)
    # Large sellers matter more, within bounds, so that one item's bad numbers cannot rule the rest.
    if len(errors):
        weights = weights * np.minimum(rows["sd"] / np.median(rows["sd"]), _MOST_SIZE) ** _SIZE_POWER
    trial = _grow(_DEMAND, rows[~is_holdout], errors[~is_holdout], weights[~is_holdout])
    found = Trees(trial, 1).correction(rows[is_holdout])
    weighted = weights[is_holdout] * found
    slope = (weighted * errors[is_holdout]).sum() / ((weighted * found).sum() + _SHARE_RIDGE)
    if (share := float(np.clip(slope, 0, 1))) < _LEAST_SHARE:
        return Trees(), Trees()
    return Trees(_grow(_DEMAND, rows, errors, weights), share), Trees(trial, share)


def _absence_trees(rows: Predictions, absent: Array, is_holdout: Flags) -> Trees:
    """Their share is the one with the least log loss on the holdout."""
    if (absent[~is_holdout] > _PROBABLY_ABSENT).sum() < _LEAST_ABSENT:
        return Trees()
    logits, weights = logit(rows["absent"].astype(float).clip(1e-6, 1 - 1e-6)), np.ones(len(absent))
    trial = _grow(_ABSENCE, rows[~is_holdout], absent[~is_holdout], weights[~is_holdout], logits[~is_holdout])
    shares = np.linspace(0, 1, 5)
    tried = logits[is_holdout] + shares[:, None] * Trees(trial, 1).correction(rows[is_holdout])
    share = float(shares[(np.logaddexp(0, tried) - absent[is_holdout] * tried).sum(axis=1).argmin()])
    return Trees(_grow(_ABSENCE, rows, absent, weights, logits), share) if share else Trees()


def _features(rows: Predictions) -> NDArray[np.float32]:
    return rows.view(np.float32).reshape(len(rows), -1)[:, : len(FEATURES)]


def _grow(
    task: dict[str, object], rows: Predictions, label: Array, weights: Array, offset: Array | None = None
) -> "Booster | None":
    if len(rows) < _LEAST_ROWS or not has_lightgbm():
        return None
    import lightgbm

    features = np.ascontiguousarray(_features(rows))
    data = lightgbm.Dataset(features, label, weight=weights, init_score=offset, params=_SETTINGS)
    return lightgbm.train(_SETTINGS | task, data)
