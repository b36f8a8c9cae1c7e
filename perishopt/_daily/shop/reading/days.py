"""The columns of dates in the files beside the sales."""

import re

import numpy as np

from perishopt._base.arrays import Array, Flags
from perishopt._base.errors import InputError
from perishopt._daily.shop.reading.request import is_month
from perishopt._daily.shop.reading.sheets import Sheet
from perishopt._io.sales.columns import place_of
from perishopt._io.tables.dates import Dates, NoDates, OrderInDoubt, read_dates
from perishopt._io.tables.source import shown

# How systems write that there is no date. Odoo writes False.
_NONE = re.compile(r"|false|none|null|nan|nat|n/?a|[-–—]|[0\W]+", re.I).fullmatch
_NEVER = re.compile(r"never|.*(?<!\d)(?:2999|4712|9999)\b.*", re.I).fullmatch
_TEN_YEARS = 3650


def read_days(sheet: Sheet, role: str, *, is_expiry: bool = False) -> tuple[Array, Flags]:
    """Each row's day, NaN where it has none, and the rows whose cell is filled but is no date."""
    written = sheet.texts(role)
    never = {text for text in set(written) if is_expiry and _NEVER(text)}
    blanks = never | set(filter(_NONE, set(written)))
    is_filled = np.array([text not in blanks for text in written])
    days = np.full(len(written), np.nan)
    if cells := [text for text in written if text not in blanks]:
        days[is_filled] = _days(sheet, place_of(sheet.table, sheet.columns[role]), cells, is_expiry)
    days[[text in never for text in written]] = sheet.desk.request.today + _TEN_YEARS
    return days, is_filled & np.isnan(days)


def _days(sheet: Sheet, place: str, cells: list[str], is_expiry: bool) -> Array:
    try:
        dates = _in_their_order(sheet, place, cells)
    except NoDates:
        return np.full(len(cells), np.nan)
    if dates.kind != "calendar" or (dates.unit and not is_expiry):
        raise InputError(f"{place} holds {shown(cells[0])}, which is no day. Write dates such as 2025-03-31.")
    months = set(filter(is_month, set(cells)))
    is_monthly = np.array([text in months or dates.unit == "month" for text in cells]) & np.isfinite(
        dates.values
    )
    if is_expiry and is_monthly.any():
        following = dates.values[is_monthly].astype(np.int64).astype("M8[D]").astype("M8[M]") + 1
        dates.values[is_monthly] = following.astype("M8[D]").astype(np.int64) - 1
        sheet.desk.note("month_as_expiry", place=place, cell=cells[is_monthly.argmax()])
    return dates.values


def _in_their_order(sheet: Sheet, place: str, cells: list[str]) -> Dates:
    """A short list seldom shows whether the day or the month comes first, but a year of sales does."""
    desk, given, notes = sheet.desk, sheet.desk.request.date_order, list[str]()
    try:
        dates = read_dates(cells, given, place, notes)
        # A few dates such as 21.03.25 and 21.03.26 lie closest together with the year first.
        if not given and dates.order == "ymd" and abs(np.nanmedian(dates.values) - desk.request.today) > 366:
            raise OrderInDoubt(
                f"{place}: {shown(cells[0])} may have the day or the year first. "
                "Give --date-order dmy, mdy or ymd."
            )
    except OrderInDoubt:
        if desk.date_order is None:
            raise
        desk.note("date_order_of_sales", place=place, order=desk.date_order)
        dates = read_dates(cells, desk.date_order, place, notes)
    desk.pass_on(notes)
    return dates
