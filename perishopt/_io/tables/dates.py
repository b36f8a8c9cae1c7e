"""Dates as people write them. The order of day and month is settled for a whole column, never by guessing."""

import re
from datetime import date
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perishopt._base.dates import as_date, date_of, day_number
from perishopt._base.errors import InputError
from perishopt._io.tables.cells import Cells
from perishopt._io.tables.source import shown

_SHEET_EPOCH = day_number(date(1899, 12, 30))
# A sheet's serial numbers for 1982 to 2064.
_SERIALS = (30_000, 60_000)
_CLEAR_MAJORITY = 20
_TIME = re.compile(r"[T\s,]+(?:at )?\d{1,2}:\d\d.*?(?= (?:19|20)\d\d$|$)|(?<=\d{8})T\d{4,6}.*")
_NUMBERED = re.compile(r"(?:(week|wk|kw|w|day|month|period)[ ._-]*)?(-?\d{1,13})(?:\.0*)?", re.I).fullmatch
_SERIAL_WITH_TIME = re.compile(r"([3-5]\d{4})\.\d+").fullmatch
_YEAR_FIRST = re.compile(r"\d{4}\D\d\d?\D\d\d?").fullmatch
_DAY_OR_MONTH_FIRST = re.compile(r"\d\d?\W+\d\d?\W+\d{2,4}\.?").fullmatch
_ISO_WEEK = re.compile(r"(\d{4})[-/ ]?w(\d\d?)", re.I).fullmatch
_WEEKDAY = re.compile(r"^(?!mar)[^\W\d]{2,10}\.?,\s*(?=\d+\D+\d*\D*\d|[^\W\d])", re.I)
_LABEL_UNITS = {"week": "week", "wk": "week", "kw": "week", "w": "week", "day": "day", "month": "month"}
# How months begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTH_STARTS = (
    "jan ene gen jän",
    "feb fév fev",
    "mar mär mrz mrt maa",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez déc dic",
)


class Dates(NamedTuple):
    # Days since 1970, or period numbers. NaN for a cell that is neither.
    values: NDArray[np.float64]
    kind: Literal["calendar", "numbered"]
    # The unit, where the spelling names it.
    unit: str | None = None
    # The order of day, month and year, where the spelling needs one.
    order: str | None = None


class OrderInDoubt(InputError):
    """No date shows whether the day or the month comes first."""


class NoDates(InputError):
    """No cell of the column is a date."""


def read_dates(cells: list[str], order: str | None, place: str, notes: list[str] | None = None) -> Dates:
    """For a long column, give its distinct cells."""
    days, texts = Cells.of([_TIME.sub("", stamp[:80]) for stamp in cells]).distinct()
    dates = _read_distinct(texts, order, place, [] if notes is None else notes)
    if np.isnan(dates.values).all():
        example = next(filter(None, cells), "")
        raise NoDates(
            f"{place} holds no dates: its first cell is {shown(example)}. "
            "Write dates such as 2024-03-31, or period numbers such as 40."
        )
    return dates._replace(values=dates.values[days])


def time_in(stamp: str) -> str:
    """The part of a cell that holds its time of day and its zone."""
    return found[0] if (found := _TIME.search(stamp[:80])) else ""


def is_date(text: str) -> bool:
    """Whether a text, such as a header, names a day, week or month whatever the texts beside it."""
    text = _TIME.sub("", text[:80])
    if numbered := _NUMBERED(text):
        number = int(numbered[2])
        return bool(numbered[1]) or (len(text) == 8 and bool(np.isfinite(_compact(number))))
    return any(np.isfinite(_day(text, order)) for order in ("dmy", "mdy"))


def _compact(number: int) -> float:
    return _calendar(number // 10_000, number // 100 % 100, number % 100)


def _read_distinct(texts: list[str], order: str | None, place: str, notes: list[str]) -> Dates:
    numbered = [_NUMBERED(text) or _NUMBERED(_whole_serial(text)) for text in texts]
    readings = {name: np.array([_day(text, name) for text in texts]) for name in ("dmy", "mdy", "ymd")}
    written = max(np.isfinite(days).sum() for days in readings.values())
    serials = np.array([float(match[2]) if match and not match[1] else np.nan for match in numbered])
    is_serial = (serials > _SERIALS[0]) & (serials < _SERIALS[1])
    if sum(map(bool, numbered)) - (is_serial.sum() if written else 0) > written:
        label = next((match[1].lower() for match in numbered if match and match[1]), None)
        values = np.array([float(match[2]) if match else np.nan for match in numbered])
        return _from_numbers(values, _LABEL_UNITS.get(label or ""))
    settled = order or _settled_order(readings, texts, place)
    days = np.where(is_serial, serials + _SHEET_EPOCH, readings[settled])
    is_typed = np.array([bool(_DAY_OR_MONTH_FIRST(text)) for text in texts]) & np.isfinite(days)
    is_converted = (np.array([bool(_YEAR_FIRST(text)) for text in texts]) | is_serial) & np.isfinite(days)
    if settled != "ymd" and (swapped := _swapped_back(days[is_converted], days[is_typed])) is not None:
        row = int((swapped != days[is_converted]).argmax())
        read, meant = (date_of(day[row]) for day in (days[is_converted], swapped))
        cause = (
            f"{place}: a spreadsheet converted some dates and left others, such as "
            f"{shown(texts[is_typed.argmax()])}, as text. Day and month were swapped in the cells that it "
            f"converted, so {read} stands for {meant}."
        )
        if order is None:
            raise InputError(
                f"{cause} Give --date-order {settled} to swap them back, or use the original export."
            )
        notes.append(f"{cause} They were swapped back.")
        days[is_converted] = swapped
    return Dates(days, "calendar", None, settled if is_typed.any() else None)


def _swapped_back(converted: NDArray[np.float64], typed: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """The dates meant, if a spreadsheet that expects the other order converted all that it could."""
    if not converted.size or not typed.size:
        return None
    read, left = ([as_date(day) for day in days] for days in (converted, typed))
    if max(day.day for day in read) > 12 or min(day.day for day in left) <= 12:
        return None
    swapped = np.array([_calendar(day.year, day.day, day.month) for day in read])
    if (swapped == converted).all():
        return None
    # Over a whole year both readings fit alike, but then only a swap explains which cells stayed text.
    as_read, as_swapped = (np.ptp(np.r_[days, typed]) for days in (converted, swapped))
    return swapped if as_swapped <= as_read else None


def _whole_serial(text: str) -> str:
    return match[1] if (match := _SERIAL_WITH_TIME(text)) else ""


def _settled_order(readings: dict[str, NDArray[np.float64]], texts: list[str], place: str) -> str:
    valid = {name: np.isfinite(days) for name, days in readings.items()}
    spans = {name: np.ptp(days[valid[name]]) if valid[name].any() else 0 for name, days in readings.items()}
    day_first, month_first = (valid["dmy"] & ~valid["mdy"]).sum(), (valid["mdy"] & ~valid["dmy"]).sum()
    best = "dmy" if day_first >= month_first else "mdy"
    # With two-digit years, taking the day for the year scatters a history over decades.
    if valid["ymd"].sum() >= valid[best].sum() and 3 * spans["ymd"] < spans[best]:
        return "ymd"
    doubtful = np.flatnonzero(valid["dmy"] & valid["mdy"] & (readings["dmy"] != readings["mdy"]))
    if doubtful.size and max(day_first, month_first) <= _CLEAR_MAJORITY * min(day_first, month_first):
        raise OrderInDoubt(
            f"{place}: {shown(texts[doubtful[0]])} may have the day or the month first, and the other dates "
            "do not settle which. Give --date-order dmy or --date-order mdy."
        )
    return best


def _from_numbers(values: NDArray[np.float64], unit: str | None) -> Dates:
    """Whole numbers are period numbers, unless their size shows them to be dates."""
    usual = np.nanmedian(values)
    whole = np.nan_to_num(values).astype(np.int64).tolist()
    if 19_000_000 < usual < 22_000_000:
        return Dates(np.array([*map(_compact, whole)]), "calendar")
    if 190_000 < usual < 220_000:
        if unit == "week" or np.nanmax(values % 100) > 12:
            return Dates(np.array([_monday(n // 100, n % 100) for n in whole]), "calendar", "week")
        return Dates(np.array([_calendar(n // 100, n % 100, 1) for n in whole]), "calendar", "month")
    if unit is None and _SERIALS[0] < usual < _SERIALS[1]:
        return Dates(values + _SHEET_EPOCH, "calendar")
    for per_second in (1, 1000):
        if 6e8 < usual / per_second < 4e9:  # Unix time
            return Dates(values // (86_400 * per_second), "calendar")
    return Dates(values, "numbered", unit)


def _day(text: str, order: str) -> float:
    if week := _ISO_WEEK(text):
        return _monday(int(week[1]), int(week[2]))
    text = _WEEKDAY.sub("", text) if len(re.findall(r"[^\W\d]+|\d+", text)) > 3 else text
    parts = re.findall(r"\d+", text)
    numbers = [int(part) for part in parts]
    year_first = bool(parts) and len(parts[0]) == 4
    if month := _named_month(text):
        if len(parts) == 1:
            # Spreadsheets write a month as Jan-23, but "23 Jan" and "Jan 23" are days that lack their year.
            is_month = year_first or text[-3:-2] == "-"
            return _calendar(numbers[0], month, 1) if is_month else np.nan
        if len(parts) == 2:
            year, day = numbers if year_first else numbers[::-1]
            return _calendar(year, month, day)
    elif len(parts) == 2 and 4 in map(len, parts):
        return _calendar(max(numbers), min(numbers), 1)
    elif len(parts) == 3:
        fields = dict(zip("ymd" if year_first else order, numbers, strict=True))
        return _calendar(fields["y"], fields["m"], fields["d"])
    return np.nan


def _named_month(text: str) -> int | None:
    # From the end, since a weekday such as mardi comes first.
    for word in reversed(re.findall(r"[^\W\d]{3,}", text.lower())):
        for month, starts in enumerate(_MONTH_STARTS, start=1):
            if word.startswith(tuple(starts.split())):
                return month
    return None


def _calendar(year: int, month: int, day: int) -> float:
    if year < 100:
        year += 2000 if year < 69 else 1900
    try:
        return day_number(date(year, month, day)) if 1900 < year < 2200 else np.nan
    except (ValueError, OverflowError):
        return np.nan


def _monday(year: int, week: int) -> float:
    try:
        return day_number(date.fromisocalendar(year, week, 1))
    except (ValueError, OverflowError):
        return np.nan
