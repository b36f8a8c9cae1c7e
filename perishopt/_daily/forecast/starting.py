"""What an item's first weeks say of its noise and of how much its weekdays differ.

Without these, a Saturday that sells ten times a Monday would be taken for noise for months.
"""

import numpy as np

from perishopt._base.arrays import Array, Flags

_WEEKS = 4
_LEAST_PAIRS = 5


def first_weeks(sold: Array, closed: Flags, is_weighed: Flags) -> tuple[Array, Array]:
    """The noise as `tracking/noise.py` scales it, or NaN, and the variance of the weekdays' logarithms."""
    days = (sold > 0).argmax(axis=1)[:, None] + np.arange(7 * _WEEKS)
    within = np.minimum(days, sold.shape[1] - 1)
    first, unit = np.take_along_axis(sold, within, axis=1), 1.0 - is_weighed[:, None]
    is_seen = (days == within) & (first > 0) & ~np.take_along_axis(closed, within, axis=1)
    weeks, is_seen = (each.reshape(-1, _WEEKS, 7) for each in (np.where(is_seen, first, 0), is_seen))
    count = is_seen.sum(axis=1)
    mean = np.maximum(weeks.sum(axis=1) / np.maximum(count, 1), 1e-9)
    squares = (is_seen * (weeks - mean[:, None]) ** 2).sum(axis=1)
    law, pairs = mean * np.sqrt(mean + 3 * unit), np.maximum(count - 1, 0).sum(axis=1)
    noise = (squares / law).sum(axis=1) / np.maximum(pairs, 1)
    weekdays = np.maximum((count > 0).sum(axis=1), 1)
    logs = (count > 0) * np.log(mean)
    between = (logs**2).sum(axis=1) / weekdays - (logs.sum(axis=1) / weekdays) ** 2
    by_chance = (count > 0) * noise[:, None] * law / mean**2 / np.maximum(count, 1)
    between = (between - 2 * by_chance.sum(axis=1) / weekdays).clip(0, 2)
    # A slow seller's days with sales are not a fair sample of its days.
    is_told = (pairs >= _LEAST_PAIRS) & (is_weighed | (mean.max(axis=1) >= 5))
    return np.where(is_told, noise, np.nan), np.where(is_told, between, 0)
