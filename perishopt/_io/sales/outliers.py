"""Prices and dates so far from all others that they must be typing errors. In doubt a row is kept."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from perishopt._base.arrays import Array

PRICE_FACTOR = 4
_FEWEST_VALUES = 8
_RARE = 0.02
_PROMOTION_LIFT = 2
_DATE_STEPS = 30


def date_outliers(dates: Array) -> NDArray[np.bool_]:
    """Rare dates beyond a gap that is longer than the history itself."""
    distinct = np.unique(dates)
    if len(distinct) < _FEWEST_VALUES:
        return np.zeros(len(dates), bool)
    rare = _rare_count(len(distinct))
    gap = max(np.ptp(distinct[rare:-rare]), _DATE_STEPS * np.median(np.diff(distinct)))
    early, late = _beyond_gap(dates, gap)
    return early | late


def price_outliers(
    items: NDArray[np.int64], periods: NDArray[np.int64], price: Array, quantity: Array
) -> NDArray[np.bool_]:
    """Rare prices a large factor from the item's others, unless they lasted or sold as a promotion does."""
    is_outlier = np.zeros(len(price), bool)
    grouped = pd.Series(price).groupby(items)
    is_wide = grouped.transform("max") > PRICE_FACTOR * grouped.transform("min")
    wide = np.flatnonzero(is_wide)
    for positions in pd.Series(wide).groupby(items[wide]).indices.values():
        rows = wide[positions]
        is_outlier[rows] = _outliers_in_item(periods[rows], price[rows], quantity[rows])
    return is_outlier


def _outliers_in_item(periods: NDArray[np.int64], price: Array, quantity: Array) -> NDArray[np.bool_]:
    low, high = _beyond_gap(np.log(price), np.log(PRICE_FACTOR))
    _, group = np.unique(periods, return_inverse=True)
    sold = np.bincount(group, quantity)
    low &= sold[group] <= _PROMOTION_LIFT * np.median(sold)
    for side in (low, high):
        side &= ~np.isin(periods, np.r_[periods[side] - 1, periods[side] + 1])
    return low | high


def _beyond_gap(values: Array, gap: float) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The rare lowest and highest values that more than `gap` parts from the rest."""
    ordered, rare = np.sort(values), _rare_count(len(values))
    breaks = np.flatnonzero((np.diff(ordered) > gap) & (len(values) >= _FEWEST_VALUES)) + 1
    first = breaks[breaks <= rare].max(initial=0)
    end = breaks[breaks >= len(values) - rare].min(initial=len(values))
    return values < ordered[first], values > ordered[end - 1]


def _rare_count(count: int) -> int:
    return max(1, int(_RARE * count))
