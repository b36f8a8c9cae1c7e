"""The day of each row of a history, its time unit, and the period that the row belongs to."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perishopt._base.dates import weekday_of
from perishopt._base.errors import InputError
from perishopt._io.columns.vocabulary import hints_at, terms
from perishopt._io.tables.cells import Cells
from perishopt._io.tables.dates import Dates, OrderInDoubt, read_dates
from perishopt._io.tables.stamps import ShopTime, Times, times_of_day, times_of_stamps
from perishopt._io.tables.table import Table, parts_of

DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365.25 / 12}
# The column that --column names as the time of day.
TIME = "(time)"
_NEARLY_ALL = 0.9
_ENOUGH_TIMES = 10_000


class Periods(NamedTuple):
    # Neighbouring periods differ by 1.
    numbers: NDArray[np.int64]
    unit: str
    # Rows in a week or month that the file covers only in part.
    partial: NDArray[np.bool_]


def dates_of_sales(
    table: Table, column: str, order: str | None, clock: ShopTime, taken: Collection[str], notes: list[str]
) -> tuple[Dates, bool]:
    """Each row's day by the shop's clock, and whether any has a time of day."""
    dates, has_times = _written_dates(table, column, order, notes), False
    for part, rows in parts_of(table) if dates.kind == "calendar" and not dates.unit else ():
        days = dates.values[rows]
        # Without a flag the times only have to show the hours of trade.
        step = 1 if clock.is_set else max(len(part) // _ENOUGH_TIMES, 1)
        times = _times(part, column, taken, step)
        has_times |= not times.are_dates
        notes += clock.doubts_about_sales(days[::step], times, part.place_of(column))
        if clock.is_set:
            days[:] = clock.days(days, times, are_sales=True)
    return dates, has_times


def _times(table: Table, column: str, taken: Collection[str], step: int) -> Times:
    """Of every so many rows: those within the dates, or else in a column beside them."""
    header, cells = table.header_of(column), table.column(column)
    times = times_of_stamps(cells if step == 1 else Cells.of(cells[::step].array()), header)
    beside = [TIME] if TIME in table.columns else table.called(terms("headers", "time"))
    beside = [name for name in beside if name not in taken]
    if times.are_dates and beside and not hints_at(header, "business_day"):
        return times_of_day(table.columns[beside[0]][::step], f"{header} {table.header_of(beside[0])}")
    return times


def _written_dates(table: Table, column: str, order: str | None, notes: list[str]) -> Dates:
    """A file whose dates do not show their order takes that of the others, if they agree."""

    def read(part: Table, order: str | None) -> Dates:
        rows, texts = part.column(column).distinct()
        dates = read_dates(texts, order, part.place_of(column), notes)
        return dates._replace(values=dates.values[rows])

    parts = [part for part, _ in parts_of(table)]
    found: list[Dates | OrderInDoubt] = []
    for part in parts:
        try:
            found.append(read(part, order))
        except OrderInDoubt as doubt:
            found.append(doubt)
    orders = {dates.order for dates in found if isinstance(dates, Dates)} - {None}
    every = []
    for part, dates in zip(parts, found, strict=True):
        if isinstance(dates, OrderInDoubt) and len(orders) != 1:
            raise dates
        every.append(dates if isinstance(dates, Dates) else read(part, next(iter(orders))))
    if len({(dates.kind, dates.unit) for dates in every}) > 1:
        raise InputError(
            f"{table.place_of(column)}: the files count time in different ways, such as by day and by week. "
            "Export them alike."
        )
    return every[0]._replace(values=np.concatenate([dates.values for dates in every]))


def periods_of(dates: Dates, items: NDArray[np.int64], wanted: str | None) -> Periods:
    """`dates` has no NaN."""
    days, none = dates.values.astype(np.int64), np.zeros(len(items), bool)
    if dates.kind == "numbered":
        if wanted and dates.unit and wanted != dates.unit:
            raise InputError(f"The dates are numbered {dates.unit}s, not {wanted}s. Leave out --period.")
        return Periods(days, wanted or dates.unit or "period", none)
    found = dates.unit or spacing(days, items, wanted)
    unit = wanted or found
    if (found, unit) == ("week", "month"):
        raise InputError("The rows are weeks, which do not add up to months. Leave out --period.")
    numbers = period_numbers(days, unit)
    if found != "day":
        return Periods(numbers, unit, none)
    outside = period_numbers(np.array([days.min() - 1, days.max() + 1]), unit)
    return Periods(numbers, unit, np.isin(numbers, outside))


def first_day(period: int, unit: str) -> str:
    """The date on which a calendar period begins."""
    if unit == "month":
        return f"{np.datetime64(period, 'M')}-01"
    return str(np.datetime64(7 * period - weekday_of(0) if unit == "week" else period, "D"))


def period_numbers(days: NDArray[np.int64], unit: str) -> NDArray[np.int64]:
    if unit == "month":
        return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    # Weeks begin on Monday.
    return (days + weekday_of(0)) // 7 if unit == "week" else days


def spacing(days: NDArray[Any], items: NDArray[np.int64], wanted: str | None) -> str:
    """The time unit that the gaps between an item's dates show."""
    days = days.astype(np.int64, copy=False)
    first, span = days.min(), np.ptp(days) + 1
    items, days = np.divmod(np.sort(items * span + (days - first)), span)
    gaps = np.diff(days)
    follows = (np.diff(items) == 0) & (gaps > 0)
    gaps = gaps[follows]
    if not gaps.size or (gaps == 1).mean() > 0.5:
        return "day" if gaps.size else wanted or "day"
    months = np.diff(period_numbers(days + first, "month"))[follows]
    if _mostly(gaps % 7 == 0) and not _mostly(months == 1):
        unit, steps = "week", gaps // 7
    elif _mostly((months > 0) & (abs(gaps - months * DAYS_IN["month"]) < 5)) and not _mostly(gaps == 28):
        unit, steps = "month", months
    else:
        unit, steps = "day", gaps
    step = int(np.median(steps))
    if wanted is None and step > 1 and len(steps) > 3 and _mostly(steps == step):
        raise InputError(
            f"The dates are {step} {unit}s apart, so a row may hold the sales of one {unit} or of {step}. "
            f"Give --period {unit} for the first, or leave out --date to make each row one period."
        )
    return unit


def _mostly(holds: Any) -> bool:
    return bool(holds.mean() >= _NEARLY_ALL)
