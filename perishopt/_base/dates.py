"""Days as whole numbers from 1 January 1970, as NumPy counts them, and as people read them."""

from datetime import date
from functools import lru_cache

_EPOCH = date(1970, 1, 1)
# In English, whatever the machine's language.
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
# Further from today than this, a day needs its year.
_HALF_YEAR = 180


def day_number(when: date) -> int:
    return when.toordinal() - _EPOCH.toordinal()


def as_date(day: float) -> date:
    return date.fromordinal(int(day) + _EPOCH.toordinal())


def weekday_of(day: int) -> int:
    """0 is Monday."""
    return (day + _EPOCH.weekday()) % 7


def date_of(day: float) -> str:
    """Such as 2025-10-02."""
    return as_date(day).isoformat()


@lru_cache(maxsize=1024)
def written(day: int, pattern: str) -> str:
    """The pattern may name the weekday, day, month and year. {month:.3} is the month's short name."""
    when = as_date(day)
    weekday, month = _WEEKDAYS[when.weekday()], _MONTHS[when.month - 1]
    return pattern.format(weekday=weekday, day=when.day, month=month, year=when.year)


def day_name(day: int, today: int) -> str:
    """Such as Thu 2 Oct."""
    return written(day, "{weekday:.3} {day} {month:.3}" + " {year}" * bool(abs(day - today) > _HALF_YEAR))


def full_date(day: int) -> str:
    return written(day, "{weekday} {day} {month} {year}")
