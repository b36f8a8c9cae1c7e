"""Clean sales as a regression needs them: one observation for each item and period."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Indices
from perishopt._base.errors import InputError
from perishopt._io.sales.cleaning import CleanSales, clean_sales
from perishopt._io.sales.loading import load_sales
from perishopt._io.sales.outliers import PRICE_FACTOR, price_outliers
from perishopt._io.sales.periods import period_numbers, periods_of
from perishopt._io.sales.request import SalesRequest
from perishopt._io.tables.limits import MAX_ROWS
from perishopt._io.tables.options import DETECT, ReadOptions

# With fewer items and units in a usual period, one without any sale is no sign of a closed shop.
_BUSY_ITEMS, _BUSY_UNITS = 3, 10


@dataclass(frozen=True)
class SalesHistory:
    sales: CleanSales
    unit: str
    # Sorted by item and period. Columns: item, period, quantity, sold_out, price, cost, then the controls.
    observations: pd.DataFrame
    # The periods in which the shop sold nothing at all.
    closed: Indices
    # For each item, the periods between its first and last that have no usable row.
    absent: Indices


def read_history(
    sources: Sequence[Any], request: SalesRequest, options: ReadOptions = DETECT
) -> SalesHistory:
    """`sources` are paths and DataFrames."""
    clock = request.clock()
    sales = clean_sales(*load_sales(sources, request, options), clock=clock)
    sales.notes.extend(clock.unused())
    items, dropped, request = sales.items, sales.dropped, sales.request
    periods, unit = _periods(sales)
    priced = np.flatnonzero(dropped.kept & (sales.price > 0))
    far_off = price_outliers(items[priced], periods[priced], sales.price[priced], sales.quantity[priced])
    dropped.add(f"an isolated price, over {PRICE_FACTOR} times above or below the others", priced[far_off])
    observations = _by_period(sales, periods)
    absent, closed = np.zeros(len(sales.keys), np.intp), np.zeros(0, np.int64)
    if request.date is not None:
        spans = observations.groupby("item")["period"].agg(["min", "max", "size"])
        absent[spans.index] = spans["max"] - spans["min"] + 1 - spans["size"]
        closed = _closed_periods(observations)
    if request.missing == "zero":
        unknown = pd.MultiIndex.from_arrays([items[dropped.unusable], periods[dropped.unusable]])
        observations = _with_zeros(observations, unknown, int(absent.sum()))
    if sales.marks is not None:
        observations["sold_out"] = _marked(sales, observations, unit)
    return SalesHistory(sales, unit, observations, closed, absent)


def _periods(sales: CleanSales) -> tuple[Indices, str]:
    dates, dated, wanted = sales.dates, np.flatnonzero(sales.is_dated), sales.request.period
    if sales.request.date is None:
        return dates.values.astype(np.intp), wanted or "period"
    found = periods_of(dates._replace(values=dates.values[dated]), sales.items[dated], wanted)
    sales.dropped.add(f"a date in an incomplete first or last {found.unit}", dated[found.partial])
    periods = np.full(len(sales.items), np.iinfo(np.intp).min)
    periods[dated] = found.numbers
    return periods, found.unit


def _by_period(sales: CleanSales, periods: Indices) -> pd.DataFrame:
    """Quantities add up. Prices, costs and controls are weighted by quantity, or evenly if none was sold."""
    kept = np.flatnonzero(sales.dropped.kept)
    order = kept[np.lexsort((periods[kept], sales.items[kept]))]
    items, periods, quantity = sales.items[order], periods[order], sales.quantity[order]
    sold_out = np.zeros(len(order)) if sales.sold_out is None else sales.sold_out[order]
    controls = (values for _, variables in sales.controls for values in variables.values())
    rates = {"price": sales.price, "cost": sales.cost} | {f"control_{n}": c for n, c in enumerate(controls)}
    is_first = np.r_[True, (np.diff(items) != 0) | (np.diff(periods) != 0)]
    group = is_first.cumsum() - 1
    sold = np.bincount(group, quantity)
    weights = np.divide(quantity, sold[group], out=np.ones(len(group)), where=sold[group] > 0)
    summed: dict[str, Any] = {"item": items[is_first], "period": periods[is_first], "quantity": sold}
    summed["sold_out"] = np.maximum.reduceat(sold_out, np.flatnonzero(is_first))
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


def _marked(sales: CleanSales, observations: pd.DataFrame, unit: str) -> Array:
    """Each observation's share without stock, by the table of sold-out periods."""
    assert sales.marks is not None
    periods = sales.marks.days.astype(np.int64)
    periods = period_numbers(periods, unit) if sales.dates.kind == "calendar" else periods
    shares = pd.Series(sales.marks.shares).groupby([sales.marks.items, periods]).max()
    observed = pd.MultiIndex.from_frame(observations[["item", "period"]])
    return np.asarray(shares.reindex(observed, fill_value=0.0), np.float64)


def _closed_periods(observations: pd.DataFrame) -> NDArray[np.int64]:
    """The periods within the history in which nothing at all was sold, in a shop too busy for chance."""
    trading = observations[(observations["quantity"] > 0) | (observations["sold_out"] > 0)]
    usual = trading.groupby("period")["quantity"].agg(["size", "sum"])
    first, last = observations["period"].agg(["min", "max"])
    is_busy = usual["size"].median() >= _BUSY_ITEMS or usual["sum"].median() >= _BUSY_UNITS
    if not is_busy or last - first > MAX_ROWS:
        return np.zeros(0, np.int64)
    return np.setdiff1d(np.arange(first, last + 1), usual.index)


def _with_zeros(observations: pd.DataFrame, unknown: pd.MultiIndex, absent: int) -> pd.DataFrame:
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
