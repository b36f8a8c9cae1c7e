"""A bank of exponential smoothers, each a lasting level plus a swing that fades, weighed by their errors."""

from math import exp

import numpy as np

from perishopt._base.arrays import Array, Record
from perishopt._base.compiling import inlined

# The shares of an error that go to the level and to the swing, and the share of a swing left after a day.
_LASTING, _SWING = (
    grid.ravel() for grid in np.meshgrid([0.005, 0.02, 0.06, 0.16], [0, 0.12, 0.28, 0.5, 0.75])
)
_FADE = 0.85
# The logarithms of the odds of each, before any sales are seen.
ODDS = -6 * _LASTING - 2 * _SWING
_MEMORY, _TRUST = 0.996, 0.3
# Plain averages, from the last day alone to about a hundred.
_PACES = np.array([1, 0.35, 0.12, 0.04, 0.01])
_COUNT = len(_LASTING)

LEVELS = np.dtype(
    [(name, float, _COUNT) for name in ("levels", "swings", "scores", "weights")]
    + [("averages", float, len(_PACES))]
    + [(name, float) for name in ("days", "level", "swing", "lasting", "swinging")]
)


@inlined
def level_ahead(bank: Record, ahead: int) -> float:
    return max(bank.level + bank.swing * _FADE ** float(ahead), 0.02 * bank.averages[3], 1e-30)


@inlined
def learn_levels(bank: Record, value: float, weight: float, variance: float, shift: float) -> None:
    """`value` is a day's demand without its effects. `shift` follows a change in their estimates."""
    bank.days += weight
    least = 1 / bank.days
    levels, swings, scores = bank.levels, bank.swings, bank.scores
    for each in range(_COUNT):
        level, swing = levels[each] * shift, swings[each] * shift
        error, gain = value - level - swing, weight * max(_LASTING[each], least)
        if bank.days > 5:
            scores[each] = _MEMORY * scores[each] - _TRUST * weight * min(error * error / variance, 25) / 2
        levels[each] = level + gain * error
        swings[each] = swing + weight * _SWING[each] * (1 - gain) * error
    averages = bank.averages
    for each in range(len(_PACES)):
        averages[each] *= shift
        averages[each] += weight * max(_PACES[each], least) * (value - averages[each])


@inlined
def restart(bank: Record, level: float) -> None:
    """From a level that counts for one day."""
    bank.days, bank.level, bank.swing = min(bank.days, 1.0), level, 0.0
    for each in range(_COUNT):
        bank.levels[each], bank.swings[each] = level, 0.0


@inlined
def end_day(bank: Record, odds: Array, unit: float, reweigh: bool) -> None:
    weights, swings = bank.weights, bank.swings
    if reweigh:
        # A few units a week cannot show a swing, however much the other items have.
        best, total, caution = -np.inf, 0.0, 2 * unit / (bank.averages[4] + 0.15)
        for each in range(_COUNT):
            best = max(best, bank.scores[each])
        for each in range(_COUNT):
            weights[each] = exp(bank.scores[each] - best + odds[each] + caution * ODDS[each])
            total += weights[each]
        bank.lasting = bank.swinging = 0.0
        for each in range(_COUNT):
            weights[each] /= total
            bank.lasting += weights[each] * _LASTING[each]
            bank.swinging += weights[each] * _SWING[each] * (1 - _LASTING[each])
    level, swing = 0.0, 0.0
    for each in range(_COUNT):
        swings[each] *= _FADE
        level, swing = level + weights[each] * bank.levels[each], swing + weights[each] * swings[each]
    bank.level, bank.swing = level, swing


@inlined
def carried(bank: Record, days: int) -> float:
    """The share of a day's error that is still there so many days later."""
    return max(bank.lasting, 1 / (bank.days + 1)) + bank.swinging * _FADE ** float(days)


@inlined
def growth(bank: Record, ahead: int) -> float:
    """The variance so many days ahead, against that of the first day."""
    days = float(min(ahead, 60))
    lasting, swinging = bank.lasting, bank.swinging * _FADE
    cross = 2 * lasting * swinging * (1 - _FADE**days) / (1 - _FADE)
    return 1 + days * lasting**2 + cross + swinging**2 * (1 - _FADE ** (2 * days)) / (1 - _FADE**2)


@inlined
def persistence(bank: Record) -> float:
    """The variance of four days' total, against the sum of their variances."""
    share, total, apart, square = 1.0, 1.0, 1.0, 1.0
    for days in range(1, 4):
        left = carried(bank, days)
        share, square = share + left, square + left * left
        total, apart = total + share * share, apart + square
    return total / apart
