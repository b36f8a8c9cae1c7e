"""The columns of dates in the files beside the sales."""

import re
from itertools import compress

import numpy as np

from perishopt._base.arrays import Array, Flags
from perishopt._base.errors import InputError
from perishopt._daily.shop.reading.files import ShopFile
from perishopt._daily.shop.reading.request import is_month
from perishopt._io.tables.dates import Dates, NoDates, OrderInDoubt, read_dates
from perishopt._io.tables.source import shown

# How systems write that there is no date. Odoo writes False.
_NONE = re.compile(r"|false|none|null|nan|nat|n/?a|[-–—]|[0\W]+", re.I).fullmatch
_NEVER = re.compile(r"never|.*(?<!\d)(?:2999|4712|9999)\b.*", re.I).fullmatch
_TEN_YEARS = 3650


def read_days(file: ShopFile, role: str, *, is_expiry: bool = False) -> tuple[Array, Flags]:
    """Each row's day, NaN where it has none, and the rows whose cell is filled but is no date."""
    rows, written = file.cells(role).distinct()
    is_never = np.array([is_expiry and bool(_NEVER(text)) for text in written])
    is_filled = np.array([not _NONE(text) for text in written]) & ~is_never
    days = np.full(len(written), np.nan)
    if cells := list(compress(written, is_filled)):
        days[is_filled] = _days(file, file.table.place_of(file.columns[role]), cells, is_expiry)
    days[is_never] = file.reader.request.today + _TEN_YEARS
    return days[rows], (is_filled & np.isnan(days))[rows]


def _days(file: ShopFile, place: str, cells: list[str], is_expiry: bool) -> Array:
    try:
        dates = _in_their_order(file, place, cells)
    except NoDates:
        return np.full(len(cells), np.nan)
    if dates.kind != "calendar" or (dates.unit and not is_expiry):
        raise InputError(f"{place} holds {shown(cells[0])}, which is no day. Write dates such as 2025-03-31.")
    is_monthly = np.array([is_month(c) or dates.unit == "month" for c in cells]) & np.isfinite(dates.values)
    if is_expiry and is_monthly.any():
        following = dates.values[is_monthly].astype(np.int64).astype("M8[D]").astype("M8[M]") + 1
        dates.values[is_monthly] = following.astype("M8[D]").astype(np.int64) - 1
        file.reader.note("month_as_expiry", place=place, cell=cells[is_monthly.argmax()])
    return dates.values


def _in_their_order(file: ShopFile, place: str, cells: list[str]) -> Dates:
    """A short list seldom shows whether the day or the month comes first, but a year of sales does."""
    reader, given, notes = file.reader, file.reader.request.date_order, list[str]()
    try:
        dates = read_dates(cells, given, place, notes)
        # A few dates such as 21.03.25 and 21.03.26 lie closest together with the year first.
        if (
            not given
            and dates.order == "ymd"
            and abs(np.nanmedian(dates.values) - reader.request.today) > 366
        ):
            raise OrderInDoubt(
                f"{place}: {shown(cells[0])} may have the day or the year first. "
                "Give --date-order dmy, mdy or ymd."
            )
    except OrderInDoubt:
        if reader.date_order is None:
            raise
        reader.note("date_order_of_sales", place=place, order=reader.date_order)
        dates = read_dates(cells, reader.date_order, place, notes)
    reader.pass_on(notes)
    return dates
