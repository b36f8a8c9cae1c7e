"""Numbers, names and statuses as people read them."""

import math
import re
from typing import Any

STATUS_MEANINGS = {
    "optimal": "proved best by a global bound",
    "locally_optimal": "the best found over all discrete choices; not proved by a global bound",
    "feasible": "a policy that works, but the search stopped at a limit",
    "infeasible": "no policy was found that meets all the limits",
    "unbounded": "there is no best policy: the objective grows without end",
    "error": "no solution",
}
QUANTITY_MEANINGS = {
    "cycle_time": "length of a cycle",
    "stockout_time": "when stock runs out",
    "lot_size": "units made or bought",
    "peak_stock": "most units on hand",
    "average_stock": "units on hand, averaged over the cycle",
    "grown": "units gained by growth",
    "sold": "units sold, backorders included",
    "spoiled": "units lost to decay, or binned",
    "scrapped": "defective units",
    "backordered": "units waited for, at the backlog's peak",
    "lost": "sales lost in the shortage",
}


def number(value: float | None, digits: int = 7) -> str:
    """Significant digits, with an exponent only for the very large and the very small."""
    if value is None or math.isnan(value):
        return "-"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value + 0.0:.{digits}g}"


def amount(value: float | None, unit: str = "", decimals: int = 3, sign: str = "") -> str:
    """With grouped thousands, a true minus sign and no zeros at the end, such as 1,200.5 kg."""
    if value is None:
        return ""
    text = f"{value:{sign}z,.{decimals}f}".replace("-", "−")
    return f"{text.rstrip('0').rstrip('.') if decimals else text} {unit}".rstrip()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def percent(share: float | None) -> str:
    return "–" if share is None else f"{share:z.1%}".replace("-", "−")


def figure(value: Any, digits: int = 4, sign: str = "") -> str:
    """A value for a reader: grouped thousands, a true minus sign, and no more digits than help."""
    if isinstance(value, tuple | list):
        return " | ".join(figure(item, digits) for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return words(value)
    if value is None or not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    if 1e-5 <= abs(value) < 1e13:
        return amount(value, decimals=max(digits - 1 - math.floor(math.log10(abs(value))), 0), sign=sign)
    return f"{value:{sign}.{min(digits, 3)}g}".replace("-", "−")


def money(value: float | None, sign: str = "", decimals: int = 2) -> str:
    """To the cent. What rounds to nothing has no sign."""
    if value is None or not abs(value) < 1e13:
        return figure(value, sign=sign)
    rounded = round(value, decimals) + 0.0
    return f"{rounded:{sign if rounded else ''},.{decimals}f}".replace("-", "−")


def named(names: list[str]) -> str:
    """All of a few names, or the first two of many."""
    return ", ".join(names) if len(names) <= 3 else f"{names[0]}, {names[1]} and {len(names) - 2:,} more"


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def aligned(values: list[float], digits: int = 9) -> list[str]:
    """Sums of money with the same number of decimals, so that they can be added up by eye."""
    largest = max(map(abs, values), default=0.0)
    if not 1e-4 < largest < 1e15:
        return [number(value) for value in values]
    decimals = max(digits - 1 - math.floor(math.log10(largest)), 2)
    return [f"{round(value, decimals) + 0.0:.{decimals}f}" for value in values]


def as_typed(value: object) -> str:
    """A value as it is written after --set."""
    if isinstance(value, tuple | list):
        return "|".join(map(as_typed, value))
    return f"{value:g}" if isinstance(value, float) else str(value).lower()


def cents(value: float) -> str:
    return f"{round(value, 2) + 0.0:,.2f}"


def price_decimals(price: float) -> int:
    """Two, or more for a price such as 0.046 an ounce, where a cent is a large step."""
    if not 1e-6 < abs(price) < 0.25:
        return 2
    return max(len(f"{price:.{2 - math.floor(math.log10(abs(price)))}f}".rstrip("0").partition(".")[2]), 2)


def words(name: str) -> str:
    return name.replace("_", " ")


def printable(text: str) -> str:
    """Control characters in a user's text must not reach the terminal as commands."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)
