"""Days as a planner reads them: in English, whatever the machine's language."""

from datetime import date, timedelta
from functools import lru_cache

from formulations._daily.parameters import WEEKDAYS

_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
# Further from today than this, a day needs its year.
_HALF_YEAR = 180


def as_date(day: int) -> date:
    return date(1970, 1, 1) + timedelta(int(day))


@lru_cache(maxsize=1024)
def written(day: int, pattern: str) -> str:
    """The pattern may name the weekday, day, month and year. {month:.3} is the month's short name."""
    when = as_date(day)
    weekday, month = WEEKDAYS[when.weekday()].title(), _MONTHS[when.month - 1]
    return pattern.format(weekday=weekday, day=when.day, month=month, year=when.year)


def day_name(day: int, today: int) -> str:
    """Such as Thu 2 Oct."""
    return written(day, "{weekday:.3} {day} {month:.3}" + " {year}" * bool(abs(day - today) > _HALF_YEAR))


def full_date(day: int) -> str:
    return written(day, "{weekday} {day} {month} {year}")
