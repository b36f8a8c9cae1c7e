"""Usable rows, summed to one observation for each item and period."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from perishopt._base.errors import InputError
from perishopt._io.sales.columns import Floats
from perishopt._io.tables.limits import MAX_ROWS

# With fewer items and units in a usual period, one without any sale is no sign of a closed shop.
_BUSY_ITEMS, _BUSY_UNITS = 3, 10


def by_period(
    items: NDArray[np.int64],
    periods: NDArray[np.int64],
    quantity: Floats,
    sold_out: Floats,
    rates: dict[str, Floats],
) -> pd.DataFrame:
    """Quantities add up. Prices, costs and controls are weighted by quantity, or evenly if none was sold."""
    order = np.lexsort((periods, items))
    items, periods, quantity = items[order], periods[order], quantity[order]
    is_first = np.r_[True, (np.diff(items) != 0) | (np.diff(periods) != 0)]
    group = is_first.cumsum() - 1
    sold = np.bincount(group, quantity)
    weights = np.divide(quantity, sold[group], out=np.ones(len(group)), where=sold[group] > 0)
    summed: dict[str, Any] = {"item": items[is_first], "period": periods[is_first], "quantity": sold}
    summed["sold_out"] = np.maximum.reduceat(sold_out[order], np.flatnonzero(is_first))
    for name, rate in rates.items():
        values = rate[order]
        known = np.isfinite(values)
        with np.errstate(invalid="ignore"):
            summed[name] = np.bincount(group, weights * np.where(known, values, 0)) / np.bincount(
                group, weights * known
            )
    observations = pd.DataFrame(summed, copy=False)
    if observations["price"].isna().any():  # takings from no units tell no price
        carried = observations.groupby("item")["price"].ffill()
        observations["price"] = carried.groupby(observations["item"]).bfill()
    return observations


def closed_periods(observations: pd.DataFrame) -> NDArray[np.int64]:
    """The periods within the history in which nothing at all was sold, in a shop too busy for chance."""
    trading = observations[(observations["quantity"] > 0) | (observations["sold_out"] > 0)]
    usual = trading.groupby("period")["quantity"].agg(["size", "sum"])
    first, last = observations["period"].agg(["min", "max"])
    is_busy = usual["size"].median() >= _BUSY_ITEMS or usual["sum"].median() >= _BUSY_UNITS
    if not is_busy or last - first > MAX_ROWS:
        return np.zeros(0, np.int64)
    return np.setdiff1d(np.arange(first, last + 1), usual.index)


def with_zeros(observations: pd.DataFrame, unknown: pd.MultiIndex, absent: int) -> pd.DataFrame:
    """An absent period sold nothing, at the last price seen. One whose rows were unusable stays unknown."""
    if absent > MAX_ROWS:
        raise InputError(
            f"--missing zero would add {absent:,} periods, more than the limit of {MAX_ROWS:,}. "
            "Look for mistyped dates, or give a longer --period."
        )
    same_item = np.diff(observations["item"], append=-1) == 0
    repeats = np.where(same_item, np.diff(observations["period"], append=0), 1)
    filled = observations.take(np.repeat(np.arange(len(repeats)), repeats)).reset_index(drop=True)
    later = np.arange(len(filled)) - np.repeat(repeats.cumsum() - repeats, repeats)
    filled["period"] += later
    filled.loc[later > 0, ["quantity", "sold_out"]] = 0.0
    if len(unknown):
        return filled[~((later > 0) & pd.MultiIndex.from_frame(filled[["item", "period"]]).isin(unknown))]
    return filled
