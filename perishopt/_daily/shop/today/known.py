"""Paths of a demand whose distribution is given for each day. The days are independent."""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from formulations._daily.demand import Demand
from perishopt._base.arrays import Array, Indices

_DAYS_AT_ONCE = 512


def counted_paths(demands: Sequence[Demand], count: int) -> Array:
    return np.column_stack(
        [_quantiles(demand, count)[_ranks(count)[day]] for day, demand in enumerate(demands)]
    )


def weighed_paths(means: Array, deviations: Array, count: int) -> Array:
    """Gamma distributions, unrounded."""
    # A shape's quantiles are slow to find, and two digits of it are more than a forecast knows.
    ratios = np.round(np.log(np.clip(deviations / np.maximum(means, 1e-12), 1e-6, 20)), 2).tolist()
    return means * np.column_stack(
        [_gamma(ratio, count)[_ranks(count)[day]] for day, ratio in enumerate(ratios)]
    )


@lru_cache(maxsize=256)
def _quantiles(demand: Demand, count: int) -> Array:
    chances = (np.arange(count) + 0.5) / count
    return np.searchsorted(np.cumsum(demand.probabilities)[:-1], chances).astype(float)


@lru_cache(maxsize=2048)
def _gamma(log_ratio: float, count: int) -> Array:
    from scipy.special import gammaincinv

    quantiles = gammaincinv(np.exp(-2 * log_ratio), (np.arange(count) + 0.5) / count)
    return quantiles / quantiles.mean()


@cache
def _ranks(count: int) -> Indices:
    """For each day, each path's rank. Sobol's points spread them more evenly than chance would."""
    from scipy.stats.qmc import Sobol

    return (Sobol(_DAYS_AT_ONCE, rng=0).random(count).T * count).astype(np.intp)
