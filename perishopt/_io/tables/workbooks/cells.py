"""What a cell's format and its merging add to the value that a workbook stores."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache

Row = list[object]
# The first and the last cell, each as a row and a column counted from 0.
Range = tuple[tuple[int, int], tuple[int, int]]
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]', re.IGNORECASE)
# The years 257 to 9999, as days from 1900.
_CALENDAR = (-600_000, 2_958_000)


class Percent(str):
    """A true number that is shown as a percentage. Its text has a decimal point and the sign."""


@dataclass
class Marks:
    """The true texts of some cells, by row and then column, both counted from 0."""

    texts: dict[int, dict[int, str]] = field(default_factory=dict)
    merged: list[Range] = field(default_factory=list)

    def set(self, row: int, column: int, text: str) -> None:
        self.texts.setdefault(row, {})[column] = text


def changes_meaning(pattern: str) -> bool:
    return "%" in pattern or bool(_code_pattern(pattern))


@lru_cache(maxsize=4096)
def as_formatted(number: float, pattern: str) -> str | None:
    """A percentage or a code with leading zeros. None if the format adds nothing to the number."""
    if "%" in pattern:
        if "%" in _LITERALS.sub("", pattern):
            return percent(number)
        # A sign in quotes is only printed: the cell holds 8 and shows 8%.
        return percent(number, 0) if "%" in re.sub(r"[_*].", "", pattern) else None
    if (code := _code_pattern(pattern)) and number >= 0 and number.is_integer():
        places = code.count("0")
        digits = f"{number:.0f}".zfill(places)
        return digits[:-places] + code.replace("0", "{}").format(*digits[-places:])
    return None


def percent(share: float, shift: int = 2) -> Percent:
    return Percent(f"{Decimal(repr(share)).scaleb(shift).normalize():f}%")


def _code_pattern(pattern: str) -> str | None:
    plain = re.sub(r'[\\"]', "", pattern)
    return plain if re.fullmatch("0[0-]*0", plain) else None


def shows_time(pattern: str) -> bool:
    return bool(re.search("[dmyhs]", _LITERALS.sub("", pattern), re.IGNORECASE))


def is_on_calendar(serial: float) -> bool:
    return _CALENDAR[0] < serial < _CALENDAR[1]


def unmerged(rows: Iterable[Row], merged: list[Range]) -> Iterator[Row]:
    """A merged number holds for each of its cells. A text only runs down, since across it is a heading."""
    starting: dict[int, list[Range]] = {}
    for cells in merged:
        starting.setdefault(cells[0][0], []).append(cells)
    running: list[tuple[object, int, range]] = []
    for index, row in enumerate(rows):
        for (_, left), (bottom, right) in starting.get(index, ()):
            if left < len(row) and row[left] != "":
                last = right if type(row[left]) in (float, Percent) else left
                running.append((row[left], bottom, range(left, min(last + 1, len(row)))))
        running = [entry for entry in running if entry[1] >= index]
        # A row with nothing of its own only makes the row above it taller.
        if running and any(cell != "" for cell in row):
            for value, _, columns in running:
                row[columns.start : columns.stop] = [value] * len(columns)
        yield row
