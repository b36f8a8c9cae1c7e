"""The one cleaner of sales, for `fit`, `order` and `backtest`: what each row says, and which rows count."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._base.errors import InputError
from perishopt._base.wording import named
from perishopt._io.columns.status import read_statuses
from perishopt._io.columns.vocabulary import hints_at
from perishopt._io.sales.columns import (
    LARGEST,
    Control,
    Dropped,
    is_dash,
    read_control,
    usable_numbers,
)
from perishopt._io.sales.items import Key, read_keys, refuse_rounded_codes, total_items
from perishopt._io.sales.money import (
    doubts_about_money,
    prices_as_written,
    read_costs,
    refuse_percentages,
    required_prices,
)
from perishopt._io.sales.outliers import date_outliers
from perishopt._io.sales.periods import dates_of_sales
from perishopt._io.sales.request import SalesRequest
from perishopt._io.sales.returns import settle_returns
from perishopt._io.sales.sold_out import (
    Marks,
    MarksTable,
    join_marks,
    read_in_stock,
    read_sold_out,
    unused_sold_out,
)
from perishopt._io.sales.splits import evident_splits, named_splits
from perishopt._io.sales.units import Conversion, UnitChoice, conversion_of, unit_column
from perishopt._io.tables.dates import Dates
from perishopt._io.tables.source import listing, shown
from perishopt._io.tables.stamps import ShopTime
from perishopt._io.tables.table import Table, parts_of
from perishopt._io.tables.totals import total_label

# The item of a history that names none.
ONLY_ITEM = "all"
_TOTAL = "a total of other rows"
# In days, or in periods where those are only numbered.
_RETURN_WINDOW = 31


@dataclass(frozen=True)
class CleanSales:
    # All the files as one, with a row for each sale or for each item and period.
    table: Table
    request: SalesRequest
    keys: list[Key]
    # For each key, whether it is an item, and no total, note or blank.
    is_real: Flags
    # From here on by row: its position in `keys`, its date, and whether it is an item's on a day in use.
    items: Indices
    dates: Dates
    is_dated: Flags
    # In its item's unit, net of returns, and 0 in a dropped row.
    quantity: Array
    # NaN where there is none.
    price: Array
    cost: Array
    # The share of the period without stock, or 1 for a flag. None without --sold-out.
    sold_out: Array | None
    # Each with its one variable, or its dummy variables.
    controls: list[tuple[Control, dict[str, Array]]]
    # The sold-out periods, if a table of their own gave them.
    marks: Marks | None
    conversion: Conversion
    # Whether the rows have times of day, and the columns of which nothing was read.
    has_times: bool
    unused: list[str]
    dropped: Dropped
    notes: list[str]

    def name_of(self, item: int) -> str:
        return _name(self.keys[item])


def clean_sales(
    table: Table,
    request: SalesRequest,
    marks_table: MarksTable | None = None,
    *,
    today: int | None = None,
    keeps_later_days: bool = True,
    clock: ShopTime | None = None,
    choose_units: UnitChoice | None = None,
) -> CleanSales:
    """For a regression on price, or with `today` for a forecast.

    A regression drops the rows that lack a price or a control, and nets a return against its sale. A forecast
    counts all that left the shelf, and lets no row change what was known on an earlier day.
    """
    taken = _named_columns(table, request)
    refuse_percentages(table, request)
    notes, dropped, is_regression = list(table.notes), Dropped(table), today is None
    dropped.add("more cells than the header", list(table.row_problems))
    items, keys = read_keys(table, request.item, request.merge_names, notes)
    refuse_rounded_codes(table, request.item, keys, notes)
    clock, has_times = clock or request.clock(), False
    if request.date is None:
        dates = Dates(pd.Series(items).groupby(items).cumcount().to_numpy().astype(float), "numbered")
    else:
        dates, has_times = dates_of_sales(table, request.date, request.date_order, clock, taken, notes)
    days = dates.values
    taken |= _drop_cancelled(table, request, taken, items, days, dropped, notes)
    is_real = _real_items(table, request, keys, items, days, dropped, notes)
    quantity = _quantities(table, request, dropped, notes)

    names, unit = [_name(key) for key in keys], unit_column(table, taken)
    conversion = conversion_of(
        table, request, unit, names, items, dropped.kept & (quantity != 0), choose_units
    )
    notes += conversion.notes
    if conversion.clashes and is_regression:
        _drop_clashes(conversion, names, items, dropped, notes)
    quantity = conversion.quantities(quantity)
    price = prices_as_written(table, request, quantity)
    if request.is_column("price", table):
        price = conversion.rates("price", price, items)
    if is_regression:
        price = required_prices(table, request, items, quantity, price, dropped)

    dropped.add("no readable date", np.isnan(days))
    is_dated = np.isfinite(days) & is_real[items]
    if today is not None and not keeps_later_days and dates.kind == "calendar":
        is_dated &= days < today
    if request.date is not None:
        far_off = np.flatnonzero(is_dated)[date_outliers(days[is_dated])]
        dropped.add("an isolated date, far from the others", far_off)
        is_dated[far_off] = False
        _drop_repeated_days(table, items, days, quantity, dropped, notes)

    quantity = settle_returns(items, days, quantity, price, dropped, _RETURN_WINDOW if is_regression else 0)
    if is_regression:
        dropped.add("a price of zero or less", price <= 0)
        # A till has no mean price for a day without a sale, but that day is not unknown.
        dropped.unusable &= quantity != 0
    else:
        dropped.add("a negative price (a refund)", (price < 0) & (quantity > 0), is_no_sale=True)
    price[~((price > 0) & (price < LARGEST))] = np.nan
    cost = read_costs(table, request, price, dropped.kept, notes)
    if request.is_column("cost", table):
        cost = conversion.rates("cost", cost, items)

    controls = [read_control(table, column, notes) for column in request.control]
    for control, variables in controls:
        is_unread = np.isnan(variables.get(control.column, 0.0))
        lack = f"no number for the control {control.column}"
        if is_regression:
            dropped.add(lack, np.flatnonzero(is_unread))
        elif is_unread.any():
            notes.append(f"Rows with {lack}, whose sales still count: {is_unread.sum():,}.")
    sold_out = _sold_out(table, request, dropped, notes, today is None or days < today)
    marks = None
    if marks_table is not None:
        marked = dates_of_sales(
            marks_table.table, marks_table.date, request.date_order or dates.order, clock, (), []
        )
        marks = join_marks(marks_table, marked[0].values, keys, notes, today)
    quantity = np.where(dropped.kept, quantity, 0)
    notes += doubts_about_money(table, request, items, quantity, {"price": price, "cost": cost})

    taken, counts = taken | {unit or ""}, dropped.kept & is_dated
    splits = named_splits(table, taken, items, counts)
    splits += evident_splits(table, taken, items, days, quantity, counts, has_times)
    notes += [_added_up(table, request, name) for name in splits]
    unused = [name for name in table.names if name not in taken]
    by_row = items, dates, is_dated, quantity, price, cost, sold_out, controls
    return CleanSales(
        table, request, keys, is_real, *by_row, marks, conversion, has_times, unused, dropped, notes
    )


def _name(key: Key) -> str:
    return " / ".join(key) or ONLY_ITEM


def _named_columns(table: Table, request: SalesRequest) -> set[str]:
    possible = [name for name in request.possible_columns() if table.has(name)]
    names = [table.find(column) for column in (*request.columns(), *possible)]
    for column in (request.price, request.revenue, request.quantity, request.marks_column, *request.item):
        if isinstance(column, str) and table.has(column) and names.count(table.find(column)) > 1:
            raise InputError(f"{table.place_of(column)} is named for two purposes. Name it once.")
    return set(names)


def _drop_cancelled(
    table: Table,
    request: SalesRequest,
    taken: set[str],
    items: Indices,
    days: Array,
    dropped: Dropped,
    notes: list[str],
) -> set[str]:
    """Returns the columns that were read for it."""
    statuses = read_statuses(table, taken, also_counted=["underway"], are_sales=True)
    left_out = statuses.left_out
    if statuses.is_void.any() and request.quantity is not None:
        # A void with a negative quantity reverses a sale. Unless that is marked too, it acts as a return.
        quantity = table.numbers(request.quantity).values
        marked = pd.Series(left_out & (quantity > 0)).groupby([items, days], dropna=False).transform("any")
        left_out = left_out & ~(statuses.is_void & (quantity < 0) & ~marked.to_numpy(bool))
    dropped.add(f"a cancelled, void or draft status ({listing(statuses.words)})", left_out, is_no_sale=True)
    notes += statuses.notes
    return set(statuses.columns)


def _drop_clashes(
    conversion: Conversion, names: list[str], items: Indices, dropped: Dropped, notes: list[str]
) -> None:
    clashes = [
        f"{shown(names[item])} ({conversion.units[item]} and {other})"
        for item, other in conversion.clashes.items()
    ]
    notes.append(
        f"Items not fitted, as their units cannot be converted: {named(clashes)}. Give each one unit."
    )
    dropped.add(
        f"an item whose units cannot be converted, such as {clashes[0]}",
        np.isin(items, list(conversion.clashes)),
    )


def _sold_out(
    table: Table, request: SalesRequest, dropped: Dropped, notes: list[str], seen: Any
) -> Array | None:
    if (column := request.marks_column) is None:
        notes += unused_sold_out(table, request.columns()) * (request.marks_table is None)
        return None
    if request.in_stock is not None:
        return read_in_stock(table, column, dropped)
    return read_sold_out(table, column, dropped, notes, seen)


def _added_up(table: Table, request: SalesRequest, column: str) -> str:
    header, labels = shown(table.header_of(column)), filter(None, table.column(column).distinct()[1])
    return (
        f"{table.source}: the sales of every {header} were added up ({listing(labels, 3)}). To keep them "
        f"apart, give it as --item{', and the column of items too' * bool(request.item)}. If they belong "
        "together, give it as --ignore."
    )


def _real_items(
    table: Table,
    request: SalesRequest,
    keys: list[Key],
    items: NDArray[np.int64],
    days: Array,
    dropped: Dropped,
    notes: list[str],
) -> NDArray[np.bool_]:
    if not request.item:
        return np.ones(1, bool)
    is_blank = np.array([not any(key) for key in keys])
    is_summed = np.zeros(len(table), bool)
    if request.date is not None:  # a row of totals may have its label in place of the date
        undated = np.flatnonzero(np.isnan(days))
        is_summed[undated] = table.column(request.date)[undated].map(total_label, bool)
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


def _quantities(table: Table, request: SalesRequest, dropped: Dropped, notes: list[str]) -> Array:
    if request.quantity is None:
        likely = [shown(table.header_of(name)) for name in table.names if hints_at(name, "quantity")]
        hint = f" If {likely[0]} holds the units sold, give it as --quantity." if likely else ""
        notes.append(f"Without --quantity each row is one unit.{hint}")
        return np.ones(len(table))
    dropped.add("a dash for a quantity", is_dash(table.column(request.quantity)), is_no_sale=True)
    quantity = usable_numbers(table, request.quantity, "quantity", dropped)
    if request.log_quantity:
        dropped.add("a quantity too large to be a logarithm", quantity > np.log(LARGEST))
        return np.exp(np.minimum(quantity, np.log(LARGEST)))
    return quantity


def _drop_repeated_days(
    table: Table, items: NDArray[np.int64], days: Array, quantity: Array, dropped: Dropped, notes: list[str]
) -> None:
    """Exports that overlap repeat whole days. Files from different tills share days, but not their sales."""
    if len(parts := parts_of(table)) == 1:
        return
    sales = pd.DataFrame({"item": items, "units": quantity})
    rows = sales.assign(day=days, mark=pd.util.hash_pandas_object(sales, index=False).to_numpy())
    rows["file"] = np.repeat(np.arange(len(parts)), [len(part) for part, _ in parts])
    daily = rows[dropped.kept].groupby(["file", "day"])["mark"].sum().reset_index()
    daily["same"] = daily.duplicated(["day", "mark"])
    shared = daily[daily.duplicated("day")]
    repeated = shared[shared["same"] & (shared.groupby("file")["same"].transform("mean") >= 0.5)]
    is_repeat = pd.MultiIndex.from_frame(rows[["file", "day"]]).isin(
        repeated.set_index(["file", "day"]).index
    )
    dropped.add("a day that an earlier file has too, with the same sales", is_repeat, is_no_sale=True)
    distinct = rows[dropped.kept].drop_duplicates(["file", "day", "item"])
    if count := int(distinct.duplicated(["day", "item"]).sum()):
        notes.append(
            f"The files overlap: {count:,} times, an item has sales on the same date in more than one. They "
            "were added up, as for different tills. If they are the same sales, export them only once."
        )
