"""What is known of days before they come: closures, days without orders, prices and controls."""

import numpy as np

from perishopt._base.arrays import Array, Indices
from perishopt._base.errors import InputError
from perishopt._daily.days import Calendar, Daily, days_of
from perishopt._daily.findings import Finding
from perishopt._daily.shop.reading.controls import Control, as_planned
from perishopt._daily.shop.reading.days import read_days
from perishopt._daily.shop.reading.headers import CALENDAR
from perishopt._daily.shop.reading.matching import Matcher
from perishopt._daily.shop.reading.sheets import BLANK, Desk, Sheet, open_sheet
from perishopt._io.tables.names import normalise
from perishopt._io.tables.source import listing
from perishopt._io.tables.switches import read_switch

_SWITCHES = ("closed", "no_order")


def read_calendar(
    desk: Desk, matcher: Matcher, sales: Daily | None, controls: list[Control], first: int, end: int
) -> Calendar:
    """For the days from `first` to before `end`, as far as anything is known of them."""
    request, sheet = desk.request, None
    if request.calendar is not None:
        # A control may be called closed or price, so it has a meaning of its own.
        roles = {control.column: normalise(control.column) for control in controls} | CALENDAR
        sheet = open_sheet(desk, "calendar", roles, ["date"])
    planned = {}
    if sales is not None and request.is_backtest:
        planned = {name: as_planned(seen) for name, seen in sales.controls.items()}
    elif lacking := [c.column for c in controls if sheet is None or c.column not in sheet.columns]:
        desk.note("controls_unplanned", columns=lacking)
    if sheet is None:
        return Calendar(first, controls=planned)
    owners, days = _rows(sheet, matcher, first, end)
    length = max(int(days.max(initial=-1)) + 1, *(table.shape[1] for table in planned.values()), 0)

    def spread(values: Array, below: Array | None = None) -> Array:
        return _spread(
            values, owners, days, np.full((1, length), np.nan) if below is None else below, matcher
        )

    closed, no_order = (spread(_switches(sheet, role)) > 0 for role in _SWITCHES)
    price = (
        spread(_checked(sheet, "price", _prices(sheet), "not_a_price")) if "price" in sheet.columns else None
    )
    planned = {
        name: days_of(table, first, first, length, np.nan).astype(np.float32)
        for name, table in planned.items()
    }
    for control in (control for control in controls if control.column in sheet.columns):
        fault = "not_a_level" if control.levels else "not_a_number"
        for name, values in control.planned(sheet.table, sheet.columns[control.column]).items():
            below = planned[name].astype(float) if name in planned else None
            planned[name] = spread(_checked(sheet, control.column, values, fault), below).astype(np.float32)
    return Calendar(first, closed, no_order, price, planned)


def _rows(sheet: Sheet, matcher: Matcher, first: int, end: int) -> tuple[Indices, Indices]:
    """Each row's product or BLANK for all, and its day from `first`, or −1 if the row is not used."""
    table, desk = sheet.table, sheet.desk
    owners = sheet.products(matcher) if sheet.item_columns else np.full(len(table), BLANK)
    if sheet.columns.keys() == {"date"}:
        raise InputError(
            f"{table.source} says nothing about its dates: it has {listing(table.headers, 12)}. Add a column "
            "closed, no_order or price, or one that --control names in the sales."
        )
    sheet.say_what_was_read(Finding("calendar_columns"))
    days = read_days(sheet, "date")[0]
    if np.isnan(days).all():
        raise InputError(f"{table.source} has no readable date. Write dates such as 2025-03-31.")
    if (undated := np.flatnonzero(np.isnan(days))).size:
        desk.note("row_without_date", place=sheet.place(undated[0]), rows=len(undated))
    if (last := int(np.nanmax(days))) < desk.request.today:
        desk.note("calendar_is_past", source=table.source, last=last)
    is_used = (days >= first) & (days < end) & ((owners >= 0) | (owners == BLANK))
    pairs = np.column_stack([owners, days])[is_used]
    if repeats := len(pairs) - len(np.unique(pairs, axis=0)):
        desk.note("calendar_repeats", source=table.source, count=repeats)
    return owners, np.where(is_used, days - first, -1).astype(np.int64)


def _spread(values: Array, owners: Indices, days: Indices, table: Array, matcher: Matcher) -> Array:
    """A row for an item holds over one for the whole shop. The table has one row while that is enough."""
    is_set = np.isfinite(values) & (days >= 0)
    shared, own = is_set & (owners == BLANK), is_set & (owners >= 0)
    table[:, days[shared]] = values[shared]
    if own.any():
        table = np.broadcast_to(table, (len(matcher.names), table.shape[1])).copy()
        table[owners[own], days[own]] = values[own]
    return table


def _switches(sheet: Sheet, role: str) -> Array:
    texts = sheet.texts(role)
    said = {text: 1.0 if normalise(text) == role else read_switch(text) for text in set(texts) if text}
    return _checked(sheet, role, np.array([said.get(text) for text in texts], float), "not_a_switch")


def _prices(sheet: Sheet) -> Array:
    prices = sheet.numbers("price").values
    return np.where(prices > 0, prices, np.nan)


def _checked(sheet: Sheet, role: str, values: Array, fault: str) -> Array:
    texts = sheet.texts(role)
    if (bad := np.flatnonzero(np.isnan(values) & (np.array(texts) != ""))).size:
        place, cell = sheet.place(bad[0]), texts[bad[0]]
        sheet.desk.note("bad_cell", place=place, column=role, cell=cell, fault=Finding(fault), rows=len(bad))
    return values
