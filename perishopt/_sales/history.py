"""A table of sales as one observation for each item and period, with a count of the rows left out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from perishopt._errors import InputError
from perishopt._sales.columns import Floats, Key, place_of, read_control, read_keys, read_shares
from perishopt._sales.periods import periods_of
from perishopt._sales.request import FitRequest
from perishopt._sales.strays import PRICE_FACTOR, stray_dates, stray_prices
from perishopt._tables.dates import read_dates
from perishopt._tables.limits import MAX_ROWS
from perishopt._tables.table import Table

# Squares of anything larger would overflow, and no shop has such figures.
_LARGEST = 1e30


class Dropped:
    """Each row that is left out counts once, under the first reason found."""

    def __init__(self, table: Table) -> None:
        self.kept = np.ones(len(table), bool)
        self.reasons: list[dict[str, Any]] = []
        self._table = table

    def add(self, reason: str, rows: Any) -> None:
        marked = np.zeros_like(self.kept)
        marked[rows] = True
        marked &= self.kept
        if marked.any():
            line = int(self._table.lines[marked.argmax()])
            self.reasons.append({"reason": reason, "rows": int(marked.sum()), "first_line": line})
            self.kept &= ~marked
        if not self.kept.any():
            counts = ", ".join(f"{entry['rows']:,} with {entry['reason']}" for entry in self.reasons)
            raise InputError(f"{self._table.source} has no usable row: {counts}. Check the columns named.")


@dataclass(frozen=True)
class History:
    keys: list[Key]
    # For each row of the table.
    row_items: NDArray[np.int64]
    dropped: Dropped
    unit: str
    # Whether periods count from 1970, and not as the file numbers them.
    is_calendar: bool
    # Sorted by item and period. Columns: item, period, quantity, price, cost, then the controls.
    observations: pd.DataFrame
    # For each item, the periods between its first and last that have no usable row.
    absent: NDArray[np.int64]


def read_history(table: Table, request: FitRequest, notes: list[str]) -> History:
    _refuse_reuse(table, request)
    dropped = Dropped(table)
    dropped.add("more cells than the header", list(table.row_problems))
    items, keys = read_keys(table, request.item)
    dropped.add("no item", np.array([bool(key) and not any(key) for key in keys])[items])
    quantity = _numbers(table, request.quantity, "quantity", dropped)
    if request.log_quantity:
        dropped.add("a quantity too large to be a logarithm", quantity > np.log(_LARGEST))
        quantity = np.exp(np.minimum(quantity, np.log(_LARGEST)))
    dropped.add("a negative quantity (a return)", quantity < 0)
    price = _numbers(table, request.price, "price", dropped)
    dropped.add("a price of zero or less", price <= 0)
    rates = {"price": price, "cost": _costs(table, request, price, notes)}
    for column in request.control:
        for values in read_control(table, column, notes):
            dropped.add(f"no number for the control {column}", ~(abs(values) < _LARGEST))
            rates[f"control_{len(rates)}"] = values
    periods, unit, is_calendar = _periods(table, request, items, dropped)
    usable = np.flatnonzero(dropped.kept)
    stray = stray_prices(items[usable], periods[usable], price[usable], quantity[usable])
    dropped.add(f"an isolated price, over {PRICE_FACTOR} times above or below the others", usable[stray])
    kept = dropped.kept
    rows = pd.DataFrame({name: values[kept] for name, values in rates.items()}, copy=False)
    observations = _by_period(items[kept], periods[kept], quantity[kept], rows)
    spans = observations.groupby("item")["period"].agg(["min", "max", "size"])
    absent = np.zeros(len(keys), np.int64)
    absent[spans.index] = spans["max"] - spans["min"] + 1 - spans["size"]
    if request.date is None:
        absent[:] = 0
    elif request.missing == "zero":
        unknown = pd.MultiIndex.from_arrays(
            [items[~kept & ~(quantity < 0)], periods[~kept & ~(quantity < 0)]]
        )
        observations = _with_zeros(observations, unknown, int(absent.sum()))
    return History(keys, items, dropped, unit, is_calendar, observations, absent)


def _refuse_reuse(table: Table, request: FitRequest) -> None:
    names = [table.find(column) for column in request.columns()]
    for name in (names[0], names[1], *map(table.find, request.item)):
        if names.count(name) > 1:
            raise InputError(f"{place_of(table, name)} is named for two purposes. Name it once.")


def _numbers(table: Table, column: str, what: str, dropped: Dropped) -> Floats:
    read = table.numbers(column)
    dropped.add(f"a {what} that is not a number", list(read.problems))
    dropped.add(f"no {what}", np.isnan(read.values))
    dropped.add(f"an impossibly large {what}", abs(read.values) > _LARGEST)
    return read.values


def _costs(table: Table, request: FitRequest, price: Floats, notes: list[str]) -> Floats:
    """A row without a cost still tells about demand, so it is kept."""
    if request.cost is not None:
        costs = table.numbers(request.cost).values
    elif request.margin is not None:
        costs = price * (1 - read_shares(table, request.margin, notes))
    else:
        return np.full(len(table), np.nan)
    usable = (costs > 0) & (costs < _LARGEST)
    if not usable.all():
        notes.append(f"Rows with no cost above zero, used for demand only: {(~usable).sum():,}.")
    return np.where(usable, costs, np.nan)


def _periods(
    table: Table, request: FitRequest, items: NDArray[np.int64], dropped: Dropped
) -> tuple[NDArray[np.int64], str, bool]:
    if request.date is None:
        counted = pd.Series(items).groupby(items).cumcount().to_numpy().astype(np.int64)
        return counted, request.period or "period", False
    dates = read_dates(table.cells(request.date), request.date_order, place_of(table, request.date))
    dated = np.isfinite(dates.values)
    dropped.add("no readable date", ~dated)
    far_off = np.flatnonzero(dated)[stray_dates(dates.values[dated])]
    dropped.add("an isolated date, far from the others", far_off)
    dated[far_off] = False
    found = periods_of(dates._replace(values=dates.values[dated]), items[dated], request.period)
    dropped.add(f"a date in an incomplete first or last {found.unit}", np.flatnonzero(dated)[found.partial])
    periods = np.full(len(table), np.iinfo(np.int64).min)
    periods[dated] = found.numbers
    return periods, found.unit, dates.kind == "calendar"


def _by_period(
    items: NDArray[np.int64], periods: NDArray[np.int64], quantity: Floats, rates: pd.DataFrame
) -> pd.DataFrame:
    """Quantities add up. Prices, costs and controls are weighted by quantity, or evenly if none was sold."""
    order = np.lexsort((periods, items))
    items, periods, quantity = items[order], periods[order], quantity[order]
    is_first = np.r_[True, (np.diff(items) != 0) | (np.diff(periods) != 0)]
    group = is_first.cumsum() - 1
    sold = np.bincount(group, quantity)
    weights = np.divide(quantity, sold[group], out=np.ones(len(group)), where=sold[group] > 0)
    summed: dict[str, Any] = {"item": items[is_first], "period": periods[is_first], "quantity": sold}
    for name in rates:
        values = rates[name].to_numpy()[order]
        known = np.isfinite(values)
        with np.errstate(invalid="ignore"):
            summed[str(name)] = np.bincount(group, weights * np.where(known, values, 0)) / np.bincount(
                group, weights * known
            )
    return pd.DataFrame(summed, copy=False)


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
    filled.loc[later > 0, "quantity"] = 0.0
    if len(unknown):
        return filled[~((later > 0) & pd.MultiIndex.from_frame(filled[["item", "period"]]).isin(unknown))]
    return filled
