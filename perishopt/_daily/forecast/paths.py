"""Equally likely courses of demand: each day's quantiles, put in an order that lets errors persist."""

from functools import cache, lru_cache
from math import exp, floor, log

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from perishopt._base.arrays import Array
from perishopt._base.compiling import kernel

# The normal scores at which the errors' shape is kept.
SCORES = np.linspace(-4, 4, 41)
# Below this mean, whole units are drawn from a negative binomial distribution.
FEW = 6.0
# The share of a day's error that is left after 1, 2, ... days, for a strength of 1.
_LAGS = np.arange(64)
_LEFT = 0.3 * 0.96**_LAGS + 0.7 * 0.75**_LAGS
_STRENGTHS = np.linspace(0, 1, 26)
_BLOCK = 32


def _persistence_at(strength: float) -> float:
    shares = np.append(1, strength * _LEFT[:3])
    return float((np.cumsum(shares) ** 2).sum() / np.cumsum(shares**2).sum())


_PERSISTENCES = np.array([_persistence_at(strength) for strength in _STRENGTHS])


def grade_of(persistence: Array) -> NDArray[np.uint8]:
    """The nearest of the strengths. Persistence is the variance of four days' total over their variances."""
    return np.interp(persistence, _PERSISTENCES, np.arange(len(_STRENGTHS))).round().astype(np.uint8)


def draw(
    mean: Array, sd: Array, absent: Array, shape: Array, grade: int, is_weighed: bool, count: int
) -> Array:
    """`sd` is that of a day on which the item is on offer, and `absent` the chance that it is not."""
    found, ranks = np.empty((count, len(mean))), _ranks(count, -(-len(mean) // _BLOCK), grade)
    _fill(found, ranks, mean, sd, absent, shape, _normal_scores(count), is_weighed, np.empty((2, count)))
    return found


@cache
def _normal_scores(count: int) -> Array:
    return ndtri((np.arange(count) + 0.5) / count)


@lru_cache(16)
def _shocks(count: int, blocks: int) -> Array:
    """Days by paths. Sobol's points at first; within a block of days, exactly uncorrelated."""
    from scipy.stats import qmc

    rng = np.random.default_rng(0)
    points = qmc.Sobol(_BLOCK, rng=rng).random_base2((count - 1).bit_length())[:count]
    shocks = ndtri(points.T.clip(0.5 / count, 1 - 0.5 / count))
    if count > _BLOCK:
        shocks -= shocks.mean(axis=1, keepdims=True)
        for day, row in enumerate(shocks):
            row -= ((shocks[:day] * row).sum(axis=1, keepdims=True) * shocks[:day]).sum(axis=0) / count
            row /= row.std()
    return np.vstack([shocks, *(shocks[:, rng.permutation(count)] for _ in range(blocks - 1))])


@lru_cache(128)
def _ranks(count: int, blocks: int, grade: int) -> NDArray[np.int32]:
    shocks = _shocks(count, blocks)
    errors = shocks.copy()
    for lag, left in enumerate(_STRENGTHS[grade] * _LEFT[: len(shocks) - 1], 1):
        errors[lag:] += left * shocks[:-lag]
    return np.ascontiguousarray(errors.argsort(kind="stable").argsort(), np.int32)


@kernel
def _fill(
    found: Array,
    ranks: NDArray[np.int32],
    means: Array,
    sds: Array,
    absences: Array,
    shape: Array,
    scores: Array,
    is_weighed: bool,
    room: Array,
) -> None:
    count, values, shaped = len(found), room[0], room[1]
    for path in range(count):
        place = (min(max(scores[path], -3.999), 3.999) - SCORES[0]) / (SCORES[1] - SCORES[0])
        below = int(place)
        shaped[path] = shape[below] + (place - below) * (shape[below + 1] - shape[below])
    for day in range(len(means)):
        idle = min(int(absences[day] * count + 0.5), count - 1)
        mean, sd, stretch = means[day] / (1 - absences[day]), sds[day], count / (count - idle)
        for path in range(count):
            values[path] = 0.0
        if mean > 0 and not is_weighed and mean < FEW and sd * sd > 0.6 * mean:
            excess = min(max(sd * sd / mean - 1, 1e-6), 200.0)
            units, chance = 0, exp(-mean * log(1 + excess) / excess)
            reached = chance
            for path in range(idle, count):
                while reached < (path - idle + 0.5) / (count - idle):
                    chance *= (mean + units * excess) / ((units + 1) * (1 + excess))
                    units, reached = units + 1, reached + chance
                values[path] = units
        elif mean > 0:
            third = min(sd / mean, 2.0) / 3
            for path in range(idle, count):
                root = max(1 - third * third + third * shaped[int((path - idle + 0.5) * stretch)], 0.0)
                values[path] = root * root * root
        total = 0.0
        for path in range(count):
            total += values[path]
        if total == 0:
            values[count - 1] = total = 1.0
        scale, owed = means[day] * count / total, 0.0
        for path in range(count):
            values[path] *= scale
            if not is_weighed:
                # What one path loses by rounding goes to the next, so that the mean is kept.
                owed += values[path]
                values[path] = max(floor(owed + 0.5), 0)
                owed -= values[path]
        for path in range(count):
            found[path, day] = values[ranks[day, path]]
