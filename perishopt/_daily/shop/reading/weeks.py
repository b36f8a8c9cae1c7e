"""Sales by the week: on which day the weeks begin, and which of them are whole."""

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Flags
from perishopt._base.dates import date_of, weekday_of, written
from perishopt._base.errors import InputError
from perishopt._daily.shop.reading.files import ShopReader
from perishopt._io.columns.vocabulary import hints_at
from perishopt._io.sales.cleaning import CleanSales

_MONDAY, _FRIDAY = 0, 4


def has_one_weekday(days: Array) -> bool:
    """An export may date its first week and its last by the days on which it was cut."""
    distinct = np.unique(days)
    inner = distinct[1:-1] if len(distinct) > 3 else distinct
    return len(np.unique(inner % 7)) == 1 and bool((np.diff(inner) == 7).any() or len(inner) == 1)


def whole_weeks(reader: ShopReader, sales: CleanSales, unit: str) -> tuple[int, int, Flags]:
    """Their first day, their number, and which of a week's days have rows. A row stands for one `unit`."""
    request, source = reader.request, sales.table.source
    days = np.unique(sales.dates.values[sales.is_dated]).astype(np.int64)
    first, last = int(days[0]), int(days[-1])
    if unit == "day":
        if request.week_date:
            raise InputError(
                f"{source} has sales by day, which are summed from Monday. Leave out --week-date."
            )
        reader.note("days_summed", source=source)
        start = first - weekday_of(first)
        trading_days = np.bincount((days - start) % 7, minlength=7) > 0
        # No day is missing from a week that lacks only weekdays on which the shop never sells.
        is_cut = any(trading_days[: first - start]), any(trading_days[(last - start) % 7 + 1 :])
    else:
        usual = int(days[days % 7 == np.bincount(days % 7).argmax()][0])
        is_last = _are_last_days(reader, sales, usual)
        start, trading_days = first - (first - usual - is_last) % 7, np.ones(7, bool)
        is_cut = not is_last and first != start, is_last and (last - start) % 7 != 6
    count = (last - start) // 7 + 1
    is_running = not request.is_backtest and start + 7 * count > request.today
    for week, is_partial in ((0, is_cut[0]), (count - 1, is_cut[1] or is_running)):
        if is_partial:
            reader.note("part_week_unused", source=source, first=start + 7 * week)
    start, count = start + 7 * int(is_cut[0]), count - int(is_cut[0]) - int(is_cut[1] or is_running)
    if count < 1:
        raise InputError(
            f"{source} has no whole week{f' before {date_of(request.today)}' * (not request.is_backtest)}. "
            "Give earlier sales too."
        )
    return start, count, trading_days


def _are_last_days(reader: ShopReader, sales: CleanSales, day: int) -> bool:
    """By --week-date, or else by the header, or else by the weekday: a week ends from Friday to Sunday."""
    if reader.request.week_date:
        return reader.request.week_date == "last"
    header = sales.table.header_of(str(sales.request.date))
    if hints_at(header, "week_start") != hints_at(header, "week_end"):
        return hints_at(header, "week_end")
    is_last = weekday_of(day) >= _FRIDAY
    if weekday_of(day) != _MONDAY:
        first, last = (written(day + is_last + shift, "{weekday}") for shift in (0, 6))
        end, other = ("last", "first") if is_last else ("first", "last")
        reader.note("weeks_dated", source=sales.table.source, end=end, other=other, first=first, last=last)
    return is_last


def summed_to_weeks(
    sold: Array, sold_out: NDArray[np.float32] | None, trading_days: Flags
) -> tuple[Array, NDArray[np.float32] | None]:
    """A week is unknown if one of its trading days is. It lacked stock for the mean share of those."""

    def by_week(table: NDArray[np.floating]) -> NDArray[np.floating]:
        return table.reshape(len(table), -1, 7)[:, :, trading_days]

    # A slow seller's first row comes some days into its first week.
    begun = np.logical_or.accumulate(np.isfinite(sold), axis=1)
    totals = by_week(np.where(begun, sold, 0)).sum(axis=2).round(10)
    totals[~by_week(begun.astype(float)).any(axis=2)] = np.nan
    return totals.astype(float), None if sold_out is None else by_week(sold_out).mean(axis=2).astype(
        np.float32
    )
