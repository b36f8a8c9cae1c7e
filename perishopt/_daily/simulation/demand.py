"""Draws demand by inverting its distribution, so that a similar item meets similar days.

Few paths are stratified: each day's quantiles are dealt to them by rank, as in Iman and Conover, "A
Distribution-Free Approach to Inducing Rank Correlation Among Input Variables".
"""

from collections.abc import Sequence
from functools import lru_cache
from math import exp, log1p

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv, ndtri

from formulations._daily.demand import POISSON_TOLERANCE, Demand
from perishopt._base.arrays import Array, Indices
from perishopt._base.compiling import inlined, kernel

# Unsigned indices spare a kernel the test for negative ones.
Ranks = NDArray[np.uint32]

_SOBOL_DAYS = 32
# Above this mean P(0) underflows, and above this variance / mean the tail is long. A gamma is then as good.
_MOST_COUNTED = 700


def inverse_cdf(demand: Demand, levels: Array) -> Indices:
    return np.searchsorted(np.cumsum(demand.probabilities)[:-1], levels, side="right")


def freshest_of(
    demand: Array, share: float, is_weighed: bool, rng: np.random.Generator | None = None
) -> Array:
    """The part that takes the freshest units: binomial, or for goods sold by weight a steady share."""
    if is_weighed or share in (0, 1):
        return share * demand
    return np.asarray((rng or np.random.default_rng(0)).binomial(demand.astype(np.int64), share), float)


def paths_of(demands: Sequence[Demand], count: int) -> Array:
    """Stratified paths (rows) of independent days with these distributions."""
    days = zip(demands, ranks_of(count, len(demands)), strict=False)
    return np.array([_quantiles(demand, count)[ranks] for demand, ranks in days]).T


def paths_with(means: Array, sds: Array, count: int, is_weighed: bool, is_gamma: bool = False) -> Array:
    """The same from each day's moments. Whole units have the kind of distribution that `Demand.of` picks."""
    excesses = sds**2 / np.maximum(means, 1e-300) - 1
    is_counted = (excesses >= -POISSON_TOLERANCE) & (np.maximum(means, excesses) <= _MOST_COUNTED)
    is_counted &= not (is_weighed or is_gamma)
    quantiles, paths = np.zeros((2, len(means), count))
    if len(days := np.flatnonzero(~is_counted & (means > 0))):
        # A shape's quantiles are slow to find, and two digits of it are more than a forecast knows.
        log_cvs = np.log(np.clip(sds[days] / means[days], 1e-6, 20)).round(2).tolist()
        smooth = means[days, None] * np.array([_gamma(log_cv, count) for log_cv in log_cvs])
        quantiles[days] = smooth if is_weighed else smooth.round() if is_gamma else _apportioned(smooth)
    _deal(paths, quantiles, ranks_of(count, len(means)), means * is_counted, excesses)
    return paths.T


def ranks_of(count: int, days: int, lag_weights: tuple[float, ...] = ()) -> Ranks:
    """Each path's rank (columns) on at least so many days, in a moving average with these weights."""
    return _ranks(count, -(-days // _SOBOL_DAYS), lag_weights)


@inlined
def fill_negative_binomial(quantiles: Array, mean: float, excess: float) -> None:
    """At the middles of equal strata, by Panjer's recursion. The variance is (1 + excess) × mean."""
    excess = max(excess, 1e-6)
    units, mass = 0, exp(-mean * log1p(excess) / excess)
    cumulative = mass
    for stratum in range(len(quantiles)):
        while cumulative * len(quantiles) < stratum + 0.5:
            mass *= (mean + units * excess) / ((units + 1) * (1 + excess))
            units, cumulative = units + 1, cumulative + mass
        quantiles[stratum] = units


@kernel
def _deal(paths: Array, quantiles: Array, ranks: Ranks, means: Array, excesses: Array) -> None:
    """A day with a mean is negative binomial. The others have their quantiles already."""
    for day in range(len(paths)):
        if means[day]:
            fill_negative_binomial(quantiles[day], means[day], excesses[day])
        for path in range(paths.shape[1]):
            paths[day, path] = quantiles[day, ranks[day, path]]


def _apportioned(quantiles: Array) -> Array:
    """Whole units with each row's total, by largest remainders. Rounding would shift a narrow row's mean."""
    whole = np.floor(quantiles)
    remainders = np.pad(quantiles - whole, ((0, 0), (0, 1)), constant_values=1)
    rounded_down = quantiles.shape[1] - remainders[:, :-1].sum(axis=1).round().astype(np.intp)
    return whole + (remainders[:, :-1] >= np.sort(remainders)[np.arange(len(whole)), rounded_down, None])


@lru_cache(256)
def _quantiles(demand: Demand, count: int) -> Array:
    return inverse_cdf(demand, (np.arange(count) + 0.5) / count).astype(float)


@lru_cache(2048)
def _gamma(log_cv: float, count: int) -> Array:
    quantiles = gammaincinv(np.exp(-2 * log_cv), (np.arange(count) + 0.5) / count)
    return quantiles / quantiles.mean()


@lru_cache(16)
def _innovations(count: int, blocks: int) -> Array:
    """Days by paths: Sobol' points, made exactly uncorrelated by Gram-Schmidt. Later blocks permute them."""
    from scipy.stats import qmc

    rng = np.random.default_rng(0)
    points = qmc.Sobol(_SOBOL_DAYS, rng=rng).random_base2((count - 1).bit_length())[:count]
    shocks = ndtri(points.T.clip(0.5 / count, 1 - 0.5 / count))
    if count > _SOBOL_DAYS:
        shocks -= shocks.mean(axis=1, keepdims=True)
        for day, row in enumerate(shocks):
            row -= ((shocks[:day] * row).sum(axis=1, keepdims=True) * shocks[:day]).sum(axis=0) / count
            row /= row.std()
    return np.vstack([shocks, *(shocks[:, rng.permutation(count)] for _ in range(blocks - 1))])


@lru_cache(128)
def _ranks(count: int, blocks: int, lag_weights: tuple[float, ...]) -> Ranks:
    shocks = _innovations(count, blocks)
    errors = shocks.copy()
    for lag, weight in enumerate(lag_weights[: len(shocks) - 1], 1):
        errors[lag:] += weight * shocks[:-lag]
    return np.ascontiguousarray(errors.argsort(kind="stable").argsort(), np.uint32)
