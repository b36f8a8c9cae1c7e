"""The sales as a table of products by days. No row changes what is known of an earlier day."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from perishopt._base.arrays import Array, Indices
from perishopt._base.dates import date_of
from perishopt._base.errors import InputError
from perishopt._daily.days import Daily
from perishopt._daily.findings import Finding
from perishopt._daily.shop.reading.files import ShopReader
from perishopt._daily.shop.reading.matching import UNKNOWN, Matcher
from perishopt._daily.shop.reading.request import ShopRequest
from perishopt._daily.shop.reading.sales_columns import load_with_columns
from perishopt._io.columns.vocabulary import terms
from perishopt._io.sales.cleaning import CleanSales, clean_sales
from perishopt._io.sales.columns import Control
from perishopt._io.sales.outliers import PRICE_FACTOR
from perishopt._io.sales.periods import periods_of
from perishopt._io.tables.cells import first_rows
from perishopt._io.tables.limits import MAX_CELLS
from perishopt._io.tables.names import tidy_label
from perishopt._io.tables.source import listing

# Weighting leaves rounding errors, which would turn 2.49 into 2.4899999999999998.
_DECIMALS = 10
# A weekend and a holiday can pass without a sale.
_LONGEST_CLOSURE = 3
_FEWEST_GAPS = 3
_WEEKS_COMPARED, _BUSY_UNITS = 4, 50
_REMEDY = "Export them by day or by sale, or fit them and order from that catalogue without --sales."


@dataclass(frozen=True)
class Sales:
    daily: Daily
    controls: list[Control]
    # Without a catalogue the products are those of the sales, with any supplier and unit that they name.
    matcher: Matcher
    facts: dict[str, list[str]]


def read_sales(reader: ShopReader, matcher: Matcher | None) -> Sales:
    today, is_backtest = reader.request.today, reader.request.is_backtest
    table, request = load_with_columns(reader, matcher)
    sales = clean_sales(table, request, today, keeps_later_days=is_backtest)
    reader.date_order = sales.dates.order
    reader.key_headers.insert(0, [table.header_of(column) for column in request.item] or ["item"])
    if not is_backtest and sales.dates.kind == "calendar":
        _check_today(reader, sales)
    _check_daily(sales)
    reader.pass_on([*sales.notes, *_notes_on_rows(sales)], table.routine_notes)

    matcher, products, facts = _products(reader, sales, matcher)
    pivot = _Pivot(sales, products, len(matcher.names))
    price, cost = (
        _without_outliers(pivot.mean(values, sales.dropped.kept, sales.quantity), name, reader.findings)
        if np.isfinite(values).any()
        else None
        for name, values in (("price", sales.price), ("cost", sales.cost))
    )
    sold_out = None if sales.sold_out is None else pivot.maximum(sales.sold_out).astype(np.float32)
    variables = {name: values for _, own in sales.controls for name, values in own.items()}
    controls = {name: pivot.mean(values).astype(np.float32) for name, values in variables.items()}
    daily = Daily(pivot.first, _sold(sales, pivot), sold_out, price, cost, controls)
    reader.findings += _notes_on_last_days(daily, table.source, reader.request)
    return Sales(daily, [control for control, _ in sales.controls], matcher, facts)


class _Pivot:
    """Aggregates the rows of the sales into a table of products by days."""

    def __init__(self, sales: CleanSales, products: Indices, count: int) -> None:
        days, owners = sales.dates.values, products[sales.items]
        self.first, last = int(days[sales.is_dated].min()), int(days[sales.is_dated].max())
        length = last - self.first + 1
        self._shape, self._size = (count, length), count * length
        if self._size > MAX_CELLS:
            raise InputError(
                f"{sales.table.source} runs from {date_of(self.first)} to {date_of(last)}, which for "
                f"{count:,} items is more than {MAX_CELLS:,} days in all. Look for mistyped dates, or leave "
                "out the early years."
            )
        # The rows of no product or day go to a spare cell at the end.
        is_used = sales.is_dated & (owners >= 0)
        self._cells = np.where(is_used, owners * length + days - self.first, self._size).astype(np.intp)

    def total(self, values: Any = None) -> Array:
        """Without values, the number of rows."""
        return (
            np.bincount(self._cells, values, self._size + 1)[:-1]
            .astype(float, copy=False)
            .reshape(self._shape)
        )

    def maximum(self, values: Array) -> Array:
        found = np.zeros(self._size + 1)
        np.maximum.at(found, self._cells, values)
        return found[:-1].reshape(self._shape)

    def mean(self, values: Array, kept: Any = True, quantity: Array | None = None) -> Array:
        """Weighted by `quantity`, or evenly on a day when nothing was sold. NaN where no row has a value."""
        is_known = np.isfinite(values) & kept
        values = np.where(is_known, values, 0)
        with np.errstate(invalid="ignore"):
            found = self.total(values) / self.total(is_known)
        if quantity is not None:
            weights = self.total(quantity * is_known)
            np.divide(self.total(quantity * values), weights, out=found, where=weights > 0)
        return found.round(_DECIMALS)


def _sold(sales: CleanSales, pivot: _Pivot) -> Array:
    sold = pivot.total(sales.quantity).round(_DECIMALS)
    if sales.request.missing == "zero":
        is_known = np.logical_or.accumulate(pivot.total() > 0, axis=1)
    else:
        is_known = pivot.total(sales.dropped.kept) > 0
    sold[~is_known | (pivot.total(sales.dropped.unusable) > 0)] = np.nan
    return sold


def _without_outliers(rates: Array, name: str, notes: list[Finding]) -> Array:
    """A price or cost far from both of the two before it is a slip. If it lasts, its second day counts."""
    products, days = np.nonzero(np.isfinite(rates))
    logs = np.log(np.maximum(rates[products, days], 10.0**-_DECIMALS))
    is_outlier = products[2:] == products[:-2]
    for earlier in (logs[1:-1], logs[:-2]):
        is_outlier &= abs(logs[2:] - earlier) > np.log(PRICE_FACTOR)
    if is_outlier.any():
        rates[products[2:][is_outlier], days[2:][is_outlier]] = np.nan
        notes.append(Finding("stray_rates", rate=name, factor=PRICE_FACTOR, count=int(is_outlier.sum())))
    return rates


def _products(
    reader: ShopReader, sales: CleanSales, matcher: Matcher | None
) -> tuple[Matcher, Indices, dict[str, list[str]]]:
    """The products, the one that each of the sales' keys stands for, and what the sales say about each."""
    table, dated = sales.table, np.flatnonzero(sales.is_dated)
    firsts = first_rows(sales.items[dated], len(sales.keys))
    listed = np.flatnonzero(firsts < len(dated))
    names, products = [*map(sales.name_of, listed.tolist())], np.full(len(sales.keys), UNKNOWN)
    if matcher is None:
        products[listed], rows = np.arange(len(listed)), dated[firsts[listed]]
        aliases, suppliers, units = (
            [table.columns[name][rows].map(tidy_label, object).tolist() for name in table.called(headers)]
            for headers in (terms("headers", role) for role in ("item", "supplier", "unit"))
        )
        facts = {name: found[0] for name, found in (("supplier", suppliers), ("unit", units)) if found}
        return Matcher(names, aliases), products, facts
    if not sales.request.item:
        if len(matcher.names) > 1:
            raise InputError(
                f"{table.source} has no column that tells the catalogue's items apart. Name one with --item, "
                "or give --wide if each item has a column."
            )
        return matcher, np.zeros(1, np.int64), {}
    products[listed] = found = matcher.find(names)
    reader.findings += matcher.notes(table.source, names, found)
    for position in np.flatnonzero(found == UNKNOWN).tolist():
        reader.unknown(names[position], table.source, matcher)
    return matcher, products, {}


def _check_today(reader: ShopReader, sales: CleanSales) -> None:
    days, today, source = sales.dates.values, reader.request.today, sales.table.source
    if not sales.is_dated.any():
        raise InputError(
            f"{source} begins on {date_of(np.nanmin(days))}, so it has no sales before {date_of(today)}. "
            "Check --today, or give earlier sales."
        )
    if later := (sales.is_real[sales.items] & (days >= today)).sum():
        reader.note("later_sales_unused", source=source, today=today, count=int(later))


def _check_daily(sales: CleanSales) -> None:
    table, request, items = sales.table, sales.request, sales.items[sales.is_dated]
    dates = sales.dates._replace(values=sales.dates.values[sales.is_dated])
    if dates.kind != "calendar":
        raise InputError(f"{table.source} numbers its periods, but orders need dates. {_REMEDY}")
    try:
        unit = dates.unit or periods_of(dates, items, request.period).unit
    except InputError:
        unit = "several days"
    # In a short file the few items that sold twice may have done so a week apart by chance.
    is_short = len(items) - np.count_nonzero(np.bincount(items)) <= _FEWEST_GAPS
    if unit != "day" and (dates.unit or not is_short or 1 not in np.diff(np.unique(dates.values))):
        other = "" if dates.unit else " If each row is one day's sales, give --period day."
        raise InputError(
            f"{table.source} has sales by {unit}, but orders are planned day by day. {_REMEDY}{other}"
        )
    if request.quantity is None and len(np.unique(items + 1j * dates.values)) == len(items):
        raise InputError(
            f"{table.source} has one row for each item and day, and none of {listing(table.headers, 12)} is "
            "known as the units sold. Name that column with --quantity, or give --wide if each item has one."
        )


def _notes_on_rows(sales: CleanSales) -> list[str]:
    table = sales.table
    notes = [
        f"{entry.get('file', table.source)}: rows left out for {entry['reason']}: {entry['rows']:,}, "
        f"the first on line {entry['first_line']}."
        for entry in sales.dropped.reasons
    ]
    unpriced = np.flatnonzero((sales.quantity > 0) & np.isnan(sales.price))
    if sales.request.has_prices and unpriced.size:
        notes.append(
            f"{table.source}: rows with no price above 0, whose sales still count: {len(unpriced):,}, "
            f"the first on line {table.lines[unpriced[0]]}."
        )
    return notes


def _notes_on_last_days(daily: Daily, source: str, request: ShopRequest) -> list[Finding]:
    notes, last, today = [], daily.end - 1, request.today
    if not request.is_backtest and request.today - daily.end > _LONGEST_CLOSURE:
        notes.append(Finding("sales_stop_early", source=source, last=last, days=today - last, today=today))
    final, *earlier = np.nansum(daily.sold[:, ::-7][:, : _WEEKS_COMPARED + 1], axis=0).tolist()
    if len(earlier) == _WEEKS_COMPARED and min(earlier) >= _BUSY_UNITS and 0 < final < min(earlier) / 2:
        notes.append(Finding("last_day_low", source=source, last=last, weeks=_WEEKS_COMPARED))
    return notes
