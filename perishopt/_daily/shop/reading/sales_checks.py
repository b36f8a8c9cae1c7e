"""Sales that cannot serve for daily orders, and doubts about those that can."""

import numpy as np

from perishopt._base.arrays import Array, Flags
from perishopt._base.errors import InputError
from perishopt._daily.days import Daily
from perishopt._daily.findings import Finding
from perishopt._daily.shop.reading.request import ShopRequest
from perishopt._io.sales.history import Rows
from perishopt._io.sales.periods import periods_of
from perishopt._io.sales.request import SalesRequest
from perishopt._io.tables.source import listing
from perishopt._io.tables.table import Table

# A weekend and a holiday can pass without a sale.
_LONGEST_CLOSURE = 3
_FEWEST_GAPS = 3
_WEEKS_COMPARED, _BUSY_UNITS = 4, 50
_REMEDY = "Export them by day or by sale, or fit them and order from that catalogue without --sales."


def check_daily(table: Table, request: SalesRequest, rows: Rows, is_dated: Flags) -> None:
    dates, items = rows.dates._replace(values=rows.dates.values[is_dated]), rows.items[is_dated]
    if dates.kind != "calendar":
        raise InputError(f"{table.source} numbers its periods, but orders need dates. {_REMEDY}")
    try:
        unit = dates.unit or periods_of(dates, items, request.period).unit
    except InputError:
        unit = "several days"
    # In a short file the few items that sold twice may have done so a week apart by chance.
    is_short = len(items) - len(np.unique(items)) <= _FEWEST_GAPS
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


def notes_on_rows(table: Table, request: SalesRequest, rows: Rows, price: Array) -> list[str]:
    notes = [
        f"{entry.get('file', table.source)}: rows left out for {entry['reason']}: {entry['rows']:,}, "
        f"the first on line {entry['first_line']}."
        for entry in rows.dropped.reasons
    ]
    unpriced = np.flatnonzero(rows.dropped.kept & (rows.quantity > 0) & np.isnan(price))
    if request.has_prices and unpriced.size:
        notes.append(
            f"{table.source}: rows with no price above 0, whose sales still count: {len(unpriced):,}, "
            f"the first on line {table.lines[unpriced[0]]}."
        )
    return notes


def notes_on_last_days(daily: Daily, source: str, request: ShopRequest) -> list[Finding]:
    notes, last, today = [], daily.end - 1, request.today
    if not request.is_backtest and request.today - daily.end > _LONGEST_CLOSURE:
        notes.append(Finding("sales_stop_early", source=source, last=last, days=today - last, today=today))
    final, *earlier = np.nansum(daily.sold[:, ::-7][:, : _WEEKS_COMPARED + 1], axis=0).tolist()
    if len(earlier) == _WEEKS_COMPARED and min(earlier) >= _BUSY_UNITS and 0 < final < min(earlier) / 2:
        notes.append(Finding("last_day_low", source=source, last=last, weeks=_WEEKS_COMPARED))
    return notes
