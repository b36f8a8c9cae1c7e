"""The time unit of a history, and the period that each row belongs to."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perishopt._base.dates import weekday_of
from perishopt._base.errors import InputError
from perishopt._io.tables.dates import Dates

DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365.25 / 12}
_NEARLY_ALL = 0.9


class Periods(NamedTuple):
    # Neighbouring periods differ by 1.
    numbers: NDArray[np.int64]
    unit: str
    # Rows in a week or month that the file covers only in part.
    partial: NDArray[np.bool_]


def periods_of(dates: Dates, items: NDArray[np.int64], wanted: str | None) -> Periods:
    """`dates` has no NaN."""
    days, none = dates.values.astype(np.int64), np.zeros(len(items), bool)
    if dates.kind == "numbered":
        if wanted and dates.unit and wanted != dates.unit:
            raise InputError(f"The dates are numbered {dates.unit}s, not {wanted}s. Leave out --period.")
        return Periods(days, wanted or dates.unit or "period", none)
    found = dates.unit or _spacing(days, items, wanted)
    unit = wanted or found
    if (found, unit) == ("week", "month"):
        raise InputError("The rows are weeks, which do not add up to months. Leave out --period.")
    numbers = _numbered(days, unit)
    if found != "day":
        return Periods(numbers, unit, none)
    outside = _numbered(np.array([days.min() - 1, days.max() + 1]), unit)
    return Periods(numbers, unit, np.isin(numbers, outside))


def first_day(period: int, unit: str) -> str:
    """The date on which a calendar period begins."""
    if unit == "month":
        return f"{np.datetime64(period, 'M')}-01"
    return str(np.datetime64(7 * period - weekday_of(0) if unit == "week" else period, "D"))


def _numbered(days: NDArray[np.int64], unit: str) -> NDArray[np.int64]:
    if unit == "month":
        return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    # Weeks begin on Monday.
    return (days + weekday_of(0)) // 7 if unit == "week" else days


def _spacing(days: NDArray[np.int64], items: NDArray[np.int64], wanted: str | None) -> str:
    """The time unit that the gaps between an item's dates show."""
    first, span = days.min(), np.ptp(days) + 1
    items, days = np.divmod(np.sort(items * span + (days - first)), span)
    gaps = np.diff(days)
    follows = (np.diff(items) == 0) & (gaps > 0)
    gaps = gaps[follows]
    if not gaps.size or (gaps == 1).mean() > 0.5:
        return "day" if gaps.size else wanted or "day"
    months = np.diff(_numbered(days + first, "month"))[follows]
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
