"""Findings, amounts and counts as the workbook, the page and the terminal all put them."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from string import Formatter
from typing import Any

from perishopt._base.dates import date_of, day_name
from perishopt._base.wording import amount, cents, counted, named, number, words
from perishopt._daily.findings import Finding
from perishopt._daily.shop.results import Alert, Line, Orders
from perishopt._daily.shop.writing.sentences import ALSO_WARNINGS, EXCEPTIONS, KINDS, SENTENCES
from perishopt._io.tables.source import listing, shown

STATUSES = {"no_order": "No order", "not_order_day": "Not an order day", "error": "Needs mending"}


@dataclass(frozen=True)
class Wording:
    """Words findings. Days are named as seen from today."""

    today: int

    def sentence(self, finding: Finding) -> str:
        figures, said = finding.figures, []
        for needed, fields in _parts(finding.code):
            if all(map(figures.get, needed)):
                for literal, name, form in fields:
                    said += (literal, self._figure(figures[name], form) if name else "")
        return "".join(said)

    def alerts(self, findings: Iterable[Finding]) -> list[Alert]:
        return [
            Alert(KINDS[one.code], one.item, self.sentence(one), *map(one.figures.get, ("units", "money")))
            for one in findings
            if KINDS[one.code] in EXCEPTIONS
        ]

    def of_kind(self, findings: Iterable[Finding], *kinds: str) -> list[str]:
        return list(dict.fromkeys(self.sentence(one) for one in findings if KINDS[one.code] in kinds))

    def warnings(self, findings: Iterable[Finding]) -> list[str]:
        return self.of_kind(filter(is_warning, findings), *SENTENCES)

    def _figure(self, value: Any, form: str) -> str:
        if isinstance(value, Finding):
            return self.sentence(value)
        if isinstance(value, list):
            return _LISTS[form]([self._figure(one, "") for one in value])
        return _FORMS[form](self, value) if form in _FORMS else format(value, form)


_FORMS: dict[str, Callable[[Wording, Any], str]] = {
    "day": lambda say, day: day_name(day, say.today),
    "date": lambda _, day: date_of(day),
    "days": lambda _, count: counted(count, "day"),
    "number": lambda _, value: number(value),
    "rough": lambda _, value: number(value, 4),
    "shown": lambda _, text: shown(text),
    "words": lambda _, name: words(name),
    "like_it": lambda _, rows: f" Rows like it: {rows:,}." * (rows > 1),
}
_LISTS: dict[str, Callable[[list[str]], str]] = {
    "": ", ".join,
    "named": named,
    "listed": listing,
    "columns": lambda headers: listing(headers, 12),
}


@cache
def _parts(code: str) -> list[tuple[list[str], list[tuple[str, str, str]]]]:
    """A sentence's parts, each with the figures without which it is left out, and its texts and fields."""
    parts = []
    for place, text in enumerate(re.split(r"[\[\]]", SENTENCES[KINDS[code]][code])):
        fields = [(literal, name or "", form or "") for literal, name, form, _ in Formatter().parse(text)]
        parts.append(([name for _, name, _ in fields if name and place % 2], fields))
    return parts


def is_warning(finding: Finding) -> bool:
    return KINDS[finding.code] in ("warning", "routine") or finding.code in ALSO_WARNINGS


def rounded(units: float, is_weighed: bool) -> float:
    """As an exception's sentence has them: nobody counts 26.8 yogurts."""
    size = abs(units)
    return round(units, 0 if size >= (100 if is_weighed else 0.95) else 1 if size >= 0.1 else 3)


def estimate(units: float | None, unit: str = "", is_weighed: bool = True) -> str:
    if units is None:
        return ""
    units = rounded(units, is_weighed)
    return amount(units, unit or ("unit" if units == 1 else "units"))


def packs(line: Line) -> str:
    """Such as 3 × 12. Loose goods have none."""
    is_loose = line.pack_size in (None, 1) or (line.is_weighed and line.pack_size == 0.1)
    return "" if is_loose or not line.packs else f"{line.packs:,} × {amount(line.pack_size)}"


def headline(orders: Orders) -> str:
    summary = orders.summary
    if not summary.orders:
        return "Nothing to order today" if summary.planned else "No order could be made"
    cost = sum(round(line.cost or 0, 2) for line in orders.lines)
    return f"Order {counted(summary.orders, 'item')}" + (f" for {cents(cost)}" if cost else "")


def the_rest(orders: Orders) -> str:
    """What became of the items without an order."""
    statuses = orders.summary.statuses
    meanings = {
        "no_order": ("gets no order", "get no order"),
        "not_order_day": ("cannot be ordered today",) * 2,
        "error": ("has a problem to mend", "have a problem to mend"),
    }
    parts = [f"{n:,} {said[n > 1]}" for status, said in meanings.items() if (n := statuses.get(status))]
    listed = " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))
    return f"Of {counted(orders.summary.items, 'item')}, {listed}." if parts else ""
