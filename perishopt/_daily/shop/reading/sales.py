"""The sales as a table of products by days. No row changes what is known of an earlier day."""

from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Indices
from perishopt._base.dates import date_of
from perishopt._base.errors import InputError
from perishopt._daily.days import Daily
from perishopt._daily.findings import Finding
from perishopt._daily.shop.reading.catalogue import Listing
from perishopt._daily.shop.reading.files import ShopReader
from perishopt._daily.shop.reading.matching import UNKNOWN, Matcher
from perishopt._daily.shop.reading.request import ShopRequest
from perishopt._daily.shop.reading.sales_columns import SalesFiles, load_with_columns
from perishopt._daily.shop.reading.units import catalogue_units
from perishopt._daily.shop.reading.weeks import has_one_weekday, summed_to_weeks, whole_weeks
from perishopt._io.columns.vocabulary import hints_at, section, terms
from perishopt._io.sales.cleaning import CleanSales, clean_sales
from perishopt._io.sales.columns import Control
from perishopt._io.sales.outliers import PRICE_FACTOR
from perishopt._io.sales.periods import spacing
from perishopt._io.sales.sold_out import Marks
from perishopt._io.sales.splits import is_circumstance
from perishopt._io.tables.cells import first_rows
from perishopt._io.tables.limits import MAX_CELLS
from perishopt._io.tables.names import tidy_label
from perishopt._io.tables.numbers import is_number
from perishopt._io.tables.source import listing

# Weighting leaves rounding errors, which would turn 2.49 into 2.4899999999999998.
_DECIMALS = 10
# A weekend and a holiday can pass without a sale.
_LONGEST_CLOSURE = 3
_FEWEST_GAPS = 3
_WEEKS_COMPARED, _BUSY_UNITS = 4, 50
_REMEDY = "Export them by week, day or sale, or fit them and order from that catalogue without --sales."


@dataclass(frozen=True)
class Sales:
    daily: Daily
    controls: list[Control]
    # Without a catalogue the products are those of the sales, with any supplier that they name.
    matcher: Matcher
    facts: dict[str, list[str]]
    # By product: the unit that it is counted in, and a unit of its rows that cannot be converted to that.
    units: dict[int, str]
    clashes: dict[int, str]
    source: str


def read_sales(reader: ShopReader, files: SalesFiles, catalogue: Listing | None) -> Sales:
    request, matcher = reader.request, catalogue.matcher if catalogue else None
    sales = clean_sales(
        *load_with_columns(reader, files, matcher),
        today=request.today,
        keeps_later_days=request.is_backtest,
        clock=request.clock,
        choose_units=partial(catalogue_units, catalogue) if catalogue else None,
    )
    table, reader.date_order = sales.table, sales.dates.order
    reader.key_headers.insert(0, [table.header_of(column) for column in sales.request.item] or ["item"])
    if not request.is_backtest and sales.dates.kind == "calendar":
        _check_today(reader, sales)
    unit = _time_unit(sales)
    _check_quantity(reader, sales)
    reader.pass_on([*sales.notes, *_notes_on_rows(sales)], table.routine_notes)

    matcher, products, facts = _products(reader, sales, matcher)
    daily = _by_period(reader, sales, products, len(matcher.names), unit)
    reader.findings += _notes_on_last_days(daily, table.source, request)
    owners, conversion = products.tolist(), sales.conversion
    units = {owner: unit for owner, unit in zip(owners, conversion.units, strict=True) if owner >= 0 and unit}
    clashes = {owners[key]: other for key, other in conversion.clashes.items() if owners[key] >= 0}
    return Sales(
        daily, [control for control, _ in sales.controls], matcher, facts, units, clashes, table.source
    )


def _by_period(reader: ShopReader, sales: CleanSales, products: Indices, count: int, unit: str) -> Daily:
    """`unit` is the time that a row stands for."""
    days = sales.dates.values[sales.is_dated]
    if reader.request.is_weekly:
        first, length, trading_days = whole_weeks(reader, sales, unit)
        pivot = _Pivot(sales, products, count, first, length, 7)
    else:
        pivot = _Pivot(sales, products, count, int(days.min()), int(np.ptp(days)) + 1)
    if pivot.step > 1 and unit == "day":
        by_day = _Pivot(sales, products, count, first, 7 * length)
        sold, sold_out = summed_to_weeks(_sold(sales, by_day), _sold_out(sales, by_day), trading_days)
    else:
        sold, sold_out = _sold(sales, pivot), _sold_out(sales, pivot)
    price, cost = (
        _without_outliers(pivot.mean(values, sales.dropped.kept, sales.quantity), name, reader.findings)
        if np.isfinite(values).any()
        else None
        for name, values in (("price", sales.price), ("cost", sales.cost))
    )
    variables = {name: values for _, own in sales.controls for name, values in own.items()}
    controls = {name: pivot.mean(values).astype(np.float32) for name, values in variables.items()}
    daily = Daily(pivot.first, sold, sold_out, price, cost, controls)
    return daily if pivot.step == 1 else daily.spread_weeks()


class _Pivot:
    """Aggregates the rows of the sales into a table of products by periods of `step` days."""

    def __init__(
        self, sales: CleanSales, products: Indices, count: int, first: int, length: int, step: int = 1
    ) -> None:
        self.first, self.step, self._products = first, step, products
        self._shape, self._size = (count, length), count * length
        if self._size * step > MAX_CELLS:
            raise InputError(
                f"{sales.table.source} runs from {date_of(first)} to {date_of(first + length * step - 1)}, "
                f"which for {count:,} items is more than {MAX_CELLS:,} days in all. Look for mistyped dates, "
                "or leave out the early years."
            )
        self._cells = self._cells_of(sales.items, sales.dates.values, sales.is_dated)

    def _cells_of(self, items: Indices, days: Array, is_dated: Any = True) -> Indices:
        """The rows of no product or period go to a spare cell at the end."""
        owners, periods, length = (
            self._products[items],
            np.floor((days - self.first) / self.step),
            self._shape[1],
        )
        is_used = is_dated & (owners >= 0) & (periods >= 0) & (periods < length)
        return np.where(is_used, owners * length + periods, self._size).astype(np.intp)

    def total(self, values: Any = None) -> Array:
        """Without values, the number of rows."""
        return (
            np.bincount(self._cells, values, self._size + 1)[:-1]
            .astype(float, copy=False)
            .reshape(self._shape)
        )

    def maximum(self, values: Array, marks: Marks | None = None) -> Array:
        """Of the sales' rows, or of these marks."""
        found = np.zeros(self._size + 1)
        np.maximum.at(
            found, self._cells if marks is None else self._cells_of(marks.items, marks.days), values
        )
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


def _sold_out(sales: CleanSales, pivot: _Pivot) -> NDArray[np.float32] | None:
    shares = sales.sold_out if sales.marks is None else sales.marks.shares
    return None if shares is None else pivot.maximum(shares, sales.marks).astype(np.float32)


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
        aliases, suppliers = (
            [table.columns[name][rows].map(tidy_label, object).tolist() for name in table.called(headers)]
            for headers in (terms("headers", role) for role in ("item", "supplier"))
        )
        return Matcher(names, aliases), products, {"supplier": suppliers[0]} if suppliers else {}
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


def _time_unit(sales: CleanSales) -> str:
    """Day, or with --period week also week: what a row stands for."""
    table, request, items = sales.table, sales.request, sales.items[sales.is_dated]
    dates = sales.dates._replace(values=sales.dates.values[sales.is_dated])
    if dates.kind != "calendar":
        raise InputError(f"{table.source} numbers its periods, but orders need dates. {_REMEDY}")
    if request.period == "week" and dates.unit != "month" and has_one_weekday(dates.values):
        return "week"
    try:
        unit = dates.unit or (
            "day" if request.period == "day" else spacing(dates.values, items, request.period)
        )
    except InputError:
        unit = "several days"
    # In a short file the few items that sold twice may have done so a week apart by chance.
    is_short = len(items) - np.count_nonzero(np.bincount(items)) <= _FEWEST_GAPS
    if unit == "day" or (is_short and not dates.unit and 1 in np.diff(np.unique(dates.values))):
        return "day"
    if unit == "week" and len(gaps := np.diff(np.unique(dates.values))) > _FEWEST_GAPS and gaps.min() > 7:
        unit = "several weeks"
    if unit == request.period:
        return unit
    remedy = "Give --period week." if unit == "week" else _REMEDY
    other = "" if dates.unit else " If each row is one day's sales, give --period day."
    raise InputError(
        f"{table.source} has sales by {unit}, but orders are planned day by day. {remedy}{other}"
    )


def _check_quantity(reader: ShopReader, sales: CleanSales) -> None:
    """Each row is one unit only in a till roll."""
    table, items = sales.table, sales.items[sales.is_dated]
    if sales.request.quantity is not None:
        return
    if len(np.unique(items + 1j * sales.dates.values[sales.is_dated])) == len(items):
        raise InputError(
            f"{table.source} has one row for each item and day, and none of {listing(table.headers, 12)} is "
            "known as the units sold. Name that column with --quantity, or give --wide if each item has one."
        )
    headers = {name: table.header_of(name) for name in sales.unused}
    known = table.called(chain(*section("sales").values()))
    unknown = [
        header for name, header in headers.items() if name not in known and not is_circumstance(header)
    ]
    numeric = [header for header in unknown if is_number(table.column(header)[int(sales.is_dated.argmax())])]
    if (
        numeric
        and not sales.has_times
        and not any(hints_at(header, "receipt") for header in headers.values())
    ):
        raise InputError(
            f"{table.source} has no column that is known as the units sold. Not used: "
            f"{listing(unknown, 12)}. Name the units with --quantity and the item with --item. "
            "If each row is one unit, give the others as --ignore."
        )
    if numeric := [header for header in numeric if not hints_at(header, "code", "money")]:
        reader.note("rows_counted", source=table.source, columns=numeric)


def _notes_on_rows(sales: CleanSales) -> list[str]:
    table, notes = sales.table, sales.dropped.notes()
    unpriced = np.flatnonzero((sales.quantity > 0) & np.isnan(sales.price))
    if sales.request.has_prices and unpriced.size:
        notes.append(
            f"{table.source}: rows with no price above 0, whose sales still count: {len(unpriced):,}, "
            f"the first on line {table.lines[unpriced[0]]}."
        )
    return notes


def _notes_on_last_days(daily: Daily, source: str, request: ShopRequest) -> list[Finding]:
    notes, last, today = [], daily.end - 1, request.today
    missing = today - daily.end
    # A shop that opens on some days only has no sales on the others.
    is_shut = missing < 7 < daily.sold.shape[1] and not any(
        np.nansum(daily.sold[:, day - 7 :: -7]) for day in range(missing)
    )
    if not request.is_backtest and missing >= _LONGEST_CLOSURE + daily.period and not is_shut:
        notes.append(Finding("sales_stop_early", source=source, last=last, days=today - last, today=today))
    latest = daily.sold[:, ::-7] if daily.period == 1 else daily.weeks().sold[:, ::-1]
    final, *earlier = np.nansum(latest[:, : _WEEKS_COMPARED + 1], axis=0).tolist()
    if len(earlier) == _WEEKS_COMPARED and min(earlier) >= _BUSY_UNITS and 0 < final < min(earlier) / 2:
        notes.append(
            Finding(
                "last_day_low" if daily.period == 1 else "last_week_low",
                source=source,
                last=last,
                weeks=_WEEKS_COMPARED,
            )
        )
    return notes
