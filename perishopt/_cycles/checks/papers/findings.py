"""Printed numbers beside recomputed ones, and the one rule that gives each its verdict."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, TypeAlias

Verdict: TypeAlias = Literal["reproduced", "reproduced after a correction", "not reproduced", "unreadable"]
VERDICTS: tuple[Verdict, ...] = (
    "reproduced",
    "reproduced after a correction",
    "not reproduced",
    "unreadable",
)
# In the data, a cell that cannot be read starts with this mark, followed by what stands there.
UNREADABLE = "?"


@dataclass(frozen=True)
class Cell:
    name: str
    printed: str
    recomputed: float | None
    verdict: Verdict
    correction: str | None = None


@dataclass(frozen=True)
class Row:
    label: str
    cells: list[Cell]

    @property
    def verdict(self) -> Verdict:
        """That of its worst readable cell."""
        readable = [cell.verdict for cell in self.cells if cell.verdict != "unreadable"]
        return max(readable, key=VERDICTS.index, default="unreadable")


@dataclass(frozen=True)
class Section:
    """One example or table. `method` says how its numbers were recomputed."""

    title: str
    method: str
    rows: list[Row]


@dataclass(frozen=True)
class Erratum:
    """`evidence` is a sentence that holds a computed figure."""

    where: str
    problem: str
    evidence: str


@dataclass(frozen=True)
class Findings:
    model: str
    authors: str
    title: str
    summary: str
    errata: list[Erratum]
    # Each correction's short name, as the cells give it, and what it changes.
    corrections: dict[str, str]
    sections: list[Section]

    def tally(self) -> Counter[Verdict]:
        return Counter(cell.verdict for s in self.sections for row in s.rows for cell in row.cells)


def last_place(printed: str) -> float:
    return 10.0 ** int(Decimal(printed).as_tuple().exponent)


def to_decimals(printed: str, decimals: int) -> str:
    """Restore the trailing zeros that a table dropped, to judge the cell at the table's precision."""
    return f"{Decimal(printed):.{decimals}f}" if last_place(printed) > 10.0**-decimals else printed


def to_digits(printed: str, digits: int) -> str:
    """The same for a table with a fixed number of significant digits."""
    return to_decimals(printed, max(digits - 1 - Decimal(printed).adjusted(), 0))


def matches(printed: str, value: float | None) -> bool:
    """Within one unit of the last printed digit, since papers both round and truncate."""
    return value is not None and abs(value - float(printed)) < last_place(printed) * (1 - 1e-9)


def judge(
    name: str, printed: str, as_printed: float | None, corrected: Mapping[str, float | None] | None = None
) -> Cell:
    """Compare with the value by the paper's own method, then with each named correction in turn.

    A cell that nothing reproduces shows the last value tried, with that correction's name.
    """
    tried: list[tuple[str | None, float | None]] = [(None, as_printed), *(corrected or {}).items()]
    finite = {key: float(v) for key, v in tried if v is not None and math.isfinite(v)}
    last = next(reversed(finite), None)
    if printed.startswith(UNREADABLE):
        return Cell(name, printed.removeprefix(UNREADABLE), finite.get(last), "unreadable", last)
    for correction, value in finite.items():
        if matches(printed, value):
            verdict: Verdict = "reproduced after a correction" if correction else "reproduced"
            return Cell(name, printed, value, verdict, correction)
    return Cell(name, printed, finite.get(last), "not reproduced", last)
