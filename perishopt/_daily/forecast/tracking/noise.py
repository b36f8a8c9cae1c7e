"""The size of an item's errors, and what else its last days tell."""

from math import isnan, log, nan, sqrt

import numpy as np

from perishopt._base.arrays import Record
from perishopt._base.compiling import inlined

NOISE = np.dtype(
    [(name, float, 7) for name in ("weekday_error", "weekday_bias", "weekday_sold")]
    + [(name, float) for name in ("slow", "slow_days", "fast", "fast_days", "surprise", "age", "repeats")]
    + [(name, float) for name in ("error", "error_before", "bias", "sold_out", "rise", "fall", "unit")]
    + [(name, float) for name in ("price", "usual_price", "cost", "usual_cost")]
)


@inlined
def _law(noise: Record, mean: float) -> float:
    """Variance grows like a Poisson count's for a few units, then faster, but slower than the square."""
    return mean * sqrt(mean + 3 * noise.unit)


@inlined
def start_noise(noise: Record, sold: float, is_weighed: bool, first: float) -> None:
    noise.unit = 0.0 if is_weighed else 1.0
    guess = (0.1 * sold + noise.unit) * sold / _law(noise, sold)
    noise.slow = noise.fast = guess if isnan(first) else first
    noise.slow_days = noise.fast_days = 3.0
    noise.surprise = 0.2


@inlined
def noise_at(noise: Record, mean: float, oddness: float) -> float:
    """The variance of a day about its true mean."""
    usual = min(
        (0.6 * noise.slow + 0.4 * noise.fast) * _law(noise, mean), mean * (0.7 * mean + 100 * noise.unit)
    )
    return usual + (1e-6 + oddness) * mean * mean


@inlined
def tamed(noise: Record, demand: float, mean: float, sd: float, unsure: float, by_chance: float) -> float:
    """One wild day must not carry the level off. A slow seller's days are all wild."""
    most = mean + max(3.5 * sd, 0.5 * mean, 4 * noise.unit) * (1 + 3 * min(unsure, 1.0) + 4 * by_chance)
    return min(demand, most)


@inlined
def learn_noise(noise: Record, square: float, mean: float, share: float, weight: float) -> None:
    """Of a squared error, `share` is to be put down to noise, and the rest to what was not yet known."""
    seen = min(square * share, mean * (3 * mean + 300 * noise.unit)) / _law(noise, mean)
    # A slow seller tells of its spread only when it sells.
    weight *= min(2 * share, 1.0) * (min(mean, 1.0) if noise.unit else 1.0)
    # The first guess, and the errors of the first days, are soon forgotten.
    youth = 2 / (noise.age + 14)
    noise.slow_days += weight * (1 - max(0.012, youth) * noise.slow_days)
    noise.fast_days += weight * (1 - max(0.07, youth) * noise.fast_days)
    noise.slow += weight / noise.slow_days * (seen - noise.slow)
    noise.fast += weight / noise.fast_days * (seen - noise.fast)


@inlined
def note_error(noise: Record, error: float, weekday: int, weight: float) -> None:
    noise.error, noise.error_before = error * weight, noise.error
    noise.bias += 0.05 * weight * (error - noise.bias)
    noise.weekday_error[weekday] = error * weight
    noise.weekday_bias[weekday] += 0.25 * weight * (error - noise.weekday_bias[weekday])
    noise.age += weight
    # Page's cumulative sums, which one wild day cannot fill.
    noise.rise = max(noise.rise + weight * (min(error, 3.4) - 1.2), 0.0)
    noise.fall = max(noise.fall + weight * (min(-error, 3.2) - 1.0), 0.0)


@inlined
def has_broken(noise: Record) -> bool:
    """Whether the errors have run one way for so long that the level must have changed."""
    return max(noise.rise, noise.fall) > 6


@inlined
def note_surprise(noise: Record, demand: float, expected: float) -> float:
    if noise.age <= 14:
        return nan
    pad = 0.1 * expected + 0.5 * noise.unit + 1e-30
    surprise = log((demand + pad) / (expected + pad))
    noise.surprise += max(0.02, 1 / (noise.age - 10)) * (surprise * surprise - noise.surprise)
    return surprise


@inlined
def note_sales(noise: Record, sold: float, sold_out: float, weekday: int) -> None:
    is_repeat = sold_out == 0 and sold == noise.weekday_sold[weekday]
    noise.repeats = noise.repeats + (sold > 0) if is_repeat else 0.0
    noise.weekday_sold[weekday], noise.sold_out = sold, 0.7 * noise.sold_out + 0.3 * sold_out


@inlined
def is_repeating(noise: Record) -> bool:
    """Whether each day has sold exactly what it did a week before, as under a standing order."""
    return noise.repeats >= max(min(noise.age - 8, 21), 6)
