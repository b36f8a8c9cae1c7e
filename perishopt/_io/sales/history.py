"""The one reader of sales: exports of any shape in, an observation for each item and period out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from perishopt._base.errors import InputError
from perishopt._io.sales.columns import (
    LARGEST,
    Floats,
    is_dash,
    place_of,
    read_control,
    read_numbers,
    read_sold_out,
    unused_sold_out,
)
from perishopt._io.sales.dropped import Dropped
from perishopt._io.sales.files import dates_of, drop_repeated_days
from perishopt._io.sales.loading import load_sales
from perishopt._io.sales.money import doubts_about_money, prices_as_written, read_costs, read_prices
from perishopt._io.sales.names import Key, read_keys, refuse_rounded_codes
from perishopt._io.sales.observations import by_period, closed_periods, with_zeros
from perishopt._io.sales.periods import periods_of
from perishopt._io.sales.request import SalesRequest
from perishopt._io.sales.returns import settle_returns
from perishopt._io.sales.strays import PRICE_FACTOR, stray_dates, stray_prices
from perishopt._io.sales.totals import total_items
from perishopt._io.tables.dates import Dates
from perishopt._io.tables.options import DETECT, ReadOptions
from perishopt._io.tables.source import shown
from perishopt._io.tables.table import Table
from perishopt._io.tables.totals import total_label

_TOTAL = "a total of other rows"
NAMES_UNITS = re.compile(
    r"(?:^|_)(?:qty|quantit\w+|units|menge|anzahl|stück|qté|qte|cantidad|quantidade|aantal|ilość|количество)(?:_|$)"
    r"|数量|销量|수량"
).search


@dataclass(frozen=True)
class History:
    # All the files as one, with a row for each sale or for each item and period, and its key columns.
    table: Table
    key_columns: Sequence[str]
    keys: list[Key]
    # The positions in `keys` of the real items. The others are totals, notes or blanks.
    items: list[int]
    # For each row of the table.
    row_items: NDArray[np.int64]
    dropped: Dropped
    unit: str
    # Whether periods count from 1970, and not as the file numbers them.
    is_calendar: bool
    # Sorted by item and period. Columns: item, period, quantity, sold_out (the share of the period without
    # stock, or 1 for a flag), price and cost (NaN if not given), then the controls.
    observations: pd.DataFrame
    # The periods in which the shop sold nothing at all.
    closed: NDArray[np.int64]
    # For each item, the periods between its first and last that have no usable row.
    absent: NDArray[np.int64]
    notes: list[str]


class Rows(NamedTuple):
    """What each row of the table says: its position in `keys`, its date and its quantity."""

    items: NDArray[np.int64]
    dates: Dates
    quantity: Floats
    keys: list[Key]
    # For each key, whether it is an item, and no total, note or blank.
    is_real: NDArray[np.bool_]
    dropped: Dropped
    notes: list[str]


def read_rows(table: Table, request: SalesRequest) -> Rows:
    _refuse_reuse(table, request)
    notes, dropped = list(table.notes), Dropped(table)
    dropped.add("more cells than the header", list(table.row_problems))
    items, keys = read_keys(table, request.item, request.merge_names, notes)
    refuse_rounded_codes(table, request.item, keys, notes)
    if request.date is None:
        dates = Dates(pd.Series(items).groupby(items).cumcount().to_numpy().astype(float), "numbered")
    else:
        dates = dates_of(table, request.date, request.date_order, notes)
    is_real = _real_items(table, request, keys, items, dates.values, dropped, notes)
    return Rows(items, dates, _quantities(table, request, dropped, notes), keys, is_real, dropped, notes)


def read_history(sources: Sequence[Any], request: SalesRequest, options: ReadOptions = DETECT) -> History:
    """`sources` are paths and DataFrames."""
    table, request = load_sales(sources, request, options)
    items, dates, quantity, keys, is_real, dropped, notes = read_rows(table, request)
    rates = {"price": read_prices(table, request, items, quantity, dropped)}
    dropped.add("no readable date", np.isnan(dates.values))
    if request.date is not None:
        drop_repeated_days(table, items, dates.values, quantity, dropped, notes)
    quantity = settle_returns(items, dates.values, quantity, rates["price"], dropped)
    dropped.add("a price of zero or less", rates["price"] <= 0)
    # A till has no mean price for a day without a sale, but that day is not unknown.
    dropped.unusable &= quantity != 0
    rates["cost"] = read_costs(table, request, rates["price"], dropped.kept, notes)
    notes += doubts_about_money(table, request, items, np.where(dropped.kept, quantity, 0), rates)
    for column in request.control:
        for values in read_control(table, column, notes):
            dropped.add(f"no number for the control {column}", ~(abs(values) < LARGEST))
            rates[f"control_{len(rates)}"] = values
    if request.sold_out:
        sold_out = read_sold_out(table, request.sold_out, dropped, notes)
    else:
        sold_out = np.zeros(len(table))
        notes += unused_sold_out(table, request.columns())
    periods, unit = _periods(dates, request, items, is_real[items], dropped)
    priced = np.flatnonzero(dropped.kept & (rates["price"] > 0))
    stray = stray_prices(items[priced], periods[priced], rates["price"][priced], quantity[priced])
    dropped.add(f"an isolated price, over {PRICE_FACTOR} times above or below the others", priced[stray])

    kept = dropped.kept
    rates = {name: values[kept] for name, values in rates.items()}
    observations = by_period(items[kept], periods[kept], quantity[kept], sold_out[kept], rates)
    absent, closed = np.zeros(len(keys), np.int64), np.zeros(0, np.int64)
    if request.date is not None:
        spans = observations.groupby("item")["period"].agg(["min", "max", "size"])
        absent[spans.index] = spans["max"] - spans["min"] + 1 - spans["size"]
        closed = closed_periods(observations)
    if request.missing == "zero":
        unknown = pd.MultiIndex.from_arrays([items[dropped.unusable], periods[dropped.unusable]])
        observations = with_zeros(observations, unknown, int(absent.sum()))
    return History(
        table=table,
        key_columns=request.item,
        keys=keys,
        items=np.flatnonzero(is_real).tolist(),
        row_items=items,
        dropped=dropped,
        unit=unit,
        is_calendar=dates.kind == "calendar",
        observations=observations,
        closed=closed,
        absent=absent,
        notes=[*table.routine_notes, *notes],
    )


def _refuse_reuse(table: Table, request: SalesRequest) -> None:
    possible = [name for name in request.possible_columns() if table.has(name)]
    names = [table.find(column) for column in (*request.columns(), *possible)]
    for column in (request.price, request.revenue, request.quantity, request.sold_out, *request.item):
        if isinstance(column, str) and table.has(column) and names.count(table.find(column)) > 1:
            raise InputError(f"{place_of(table, column)} is named for two purposes. Name it once.")


def _real_items(
    table: Table,
    request: SalesRequest,
    keys: list[Key],
    items: NDArray[np.int64],
    days: Floats,
    dropped: Dropped,
    notes: list[str],
) -> NDArray[np.bool_]:
    if not request.item:
        return np.ones(1, bool)
    is_blank = np.array([not any(key) for key in keys])
    is_summed = np.zeros(len(table), bool)
    if request.date is not None:  # a row of totals may have its label in place of the date
        undated = np.flatnonzero(np.isnan(days))
        cells = table.columns[table.find(request.date)][undated].tolist()
        labels = set(filter(total_label, set(cells)))
        is_summed[undated] = [cell in labels for cell in cells]
    dropped.add(_TOTAL, is_summed, is_no_sale=True)
    dropped.add("no item", is_blank[items])
    quantity = np.ones(len(table)) if request.quantity is None else table.numbers(request.quantity).values
    is_note = np.isnan(days) & (np.isnan(quantity) | (request.quantity is None))
    price = prices_as_written(table, request, quantity)
    is_total = total_items(keys, items, days, np.where(dropped.kept, quantity, np.nan), price, notes)
    dropped.add(_TOTAL, is_total[items], is_no_sale=True)
    is_only_notes = np.bincount(items, ~(is_note | is_summed)) == 0
    dropped.add("neither a date nor a quantity (a note)", is_only_notes[items], is_no_sale=True)
    return ~(is_blank | is_total | is_only_notes)


def _quantities(table: Table, request: SalesRequest, dropped: Dropped, notes: list[str]) -> Floats:
    if request.quantity is None:
        likely = [shown(table.header_of(name)) for name in table.names if NAMES_UNITS(name)]
        hint = f" If {likely[0]} holds the units sold, give it as --quantity." if likely else ""
        notes.append(f"Without --quantity each row is one unit.{hint}")
        return np.ones(len(table))
    dropped.add(
        "a dash for a quantity", is_dash(table.columns[table.find(request.quantity)]), is_no_sale=True
    )
    quantity = read_numbers(table, request.quantity, "quantity", dropped)
    if request.log_quantity:
        dropped.add("a quantity too large to be a logarithm", quantity > np.log(LARGEST))
        return np.exp(np.minimum(quantity, np.log(LARGEST)))
    return quantity


def _periods(
    dates: Dates,
    request: SalesRequest,
    items: NDArray[np.int64],
    is_real: NDArray[np.bool_],
    dropped: Dropped,
) -> tuple[NDArray[np.int64], str]:
    if request.date is None:
        return dates.values.astype(np.int64), request.period or "period"
    dated = np.isfinite(dates.values) & is_real
    far_off = np.flatnonzero(dated)[stray_dates(dates.values[dated])]
    dropped.add("an isolated date, far from the others", far_off)
    dated[far_off] = False
    found = periods_of(dates._replace(values=dates.values[dated]), items[dated], request.period)
    dropped.add(f"a date in an incomplete first or last {found.unit}", np.flatnonzero(dated)[found.partial])
    periods = np.full(len(items), np.iinfo(np.int64).min)
    periods[dated] = found.numbers
    return periods, found.unit
