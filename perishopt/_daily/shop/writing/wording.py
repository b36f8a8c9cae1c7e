"""Findings, amounts and counts as the workbook, the page and the terminal all put them."""

import re
import tomllib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any

from perishopt._base.dates import date_of, day_name
from perishopt._base.wording import amount, cents, counted, named, number, words
from perishopt._daily.findings import Finding
from perishopt._daily.shop.results import Alert, OrderLine
from perishopt._daily.shop.shop import Shop
from perishopt._io.tables.names import normalise
from perishopt._io.tables.source import listing, shown

_TABLE = tomllib.loads(Path(__file__).with_name("sentences.toml").read_text(encoding="utf-8"))
EXCEPTIONS: dict[str, str] = _TABLE["exceptions"]
KINDS: dict[str, str] = {code: kind for kind, sentences in _TABLE["kinds"].items() for code in sentences}
STATUSES = {"no_order": "No order", "not_order_day": "Not an order day", "error": "Needs mending"}
_NAME_WORDS = {"name", "description", "title", "bezeichnung", "nom", "nombre", "nome", "naam"}
_NAME_WORDS |= {"item", "product", "article", "artikel", "long", "short"}


@dataclass(frozen=True)
class Wording:
    """Words findings. Days are named as seen from today, and amounts are in the item's unit."""

    today: int
    unit: str = ""
    is_weighed: bool = False

    def sentence(self, finding: Finding | None) -> str:
        if finding is None:
            return ""
        figures, said = finding.figures, list[str]()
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
        return self.of_kind(filter(is_warning, findings), *_TABLE["kinds"])

    def _figure(self, value: Any, form: str) -> str:
        if type(value) is Finding:
            return self.sentence(value)
        if type(value) is list:
            return _LISTS[form]([self._figure(one, "") for one in value])
        return _FORMS[form](self, value) if form in _FORMS else format(value, form)

    def _exact(self, units: float) -> str:
        return amount(units, self.unit * self.is_weighed)

    def _about(self, units: float, has_unit: bool = True) -> str:
        decimals = 0 if units >= (20 if self.is_weighed else 0.95) else 1
        return amount(units, self.unit * (self.is_weighed and has_unit), decimals)

    def _range(self, ends: tuple[float, float]) -> str:
        low, high = (self._about(end, has_unit=False) for end in ends)
        return f" ({low} to {high})" * (low != high)

    def _when(self, day: int, preposition: str = "") -> str:
        return "today" if day == self.today else preposition + day_name(day, self.today)


_FORMS: dict[str, Callable[[Wording, Any], str]] = {
    "exact": Wording._exact,
    "about": Wording._about,
    "range": Wording._range,
    "when": Wording._when,
    "on": lambda say, day: say._when(day, "on "),
    "through": lambda say, day: say._when(day, "through "),
    "day": lambda say, day: day_name(day, say.today),
    "date": lambda _, day: date_of(day),
    "days": lambda _, count: counted(count, "day"),
    "lately": lambda _, days: "today" if days == 1 else f"evenly over the last {days} days",
    "number": lambda _, value: number(value),
    "rough": lambda _, value: number(value, 4),
    "cents": lambda _, value: cents(value),
    "percent": lambda _, share: f"{100 * share:g}%",
    "shown": lambda _, text: shown(text),
    "words": lambda _, name: words(name),
    "is": lambda _, count: "is" if count == 1 else "are",
    "like_it": lambda _, rows: f" Rows like it: {rows:,}." * (rows > 1),
    # Only decides whether its part is said.
    "flag": lambda _, __: "",
}
_LISTS: dict[str, Callable[[list[str]], str]] = {
    "": ", ".join,
    "and": " and ".join,
    "or": " or ".join,
    "sentences": " ".join,
    "named": named,
    "listed": listing,
    "columns": lambda headers: listing(headers, 12),
}


def template(code: str) -> str:
    return re.sub(r"\{>(\w+)\}", lambda part: template(part[1]), _TABLE["kinds"][KINDS[code]][code])


@cache
def _parts(code: str) -> list[tuple[list[str], list[tuple[str, str, str]]]]:
    """A sentence's parts, each with the figures without which it is left out, and its texts and fields."""
    parts = []
    for place, text in enumerate(re.split(r"[\[\]]", template(code))):
        fields = [(literal, name or "", form or "") for literal, name, form, _ in Formatter().parse(text)]
        parts.append(([name for _, name, _ in fields if name and place % 2], fields))
    return parts


def is_warning(finding: Finding) -> bool:
    return KINDS[finding.code] in ("warning", "routine") or finding.code in _TABLE["also_warnings"]


def rounded(units: float, is_weighed: bool) -> float:
    """As an exception's sentence has them: nobody counts 26.8 yogurts."""
    size = abs(units)
    return round(units, 0 if size >= (100 if is_weighed else 0.95) else 1 if size >= 0.1 else 3)


def estimate(units: float | None, unit: str = "", is_weighed: bool = True) -> str:
    if units is None:
        return ""
    units = rounded(units, is_weighed)
    return amount(units, unit or ("unit" if units == 1 else "units"))


def packs(line: OrderLine) -> str:
    """Such as 3 × 12. Loose goods have none."""
    is_loose = line.pack_size in (None, 1) or (line.is_weighed and line.pack_size == 0.1)
    return "" if is_loose or not line.packs else f"{line.packs:,} × {amount(line.pack_size)}"


def joined(parts: list[str]) -> str:
    """Such as a, b and c."""
    return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))


def descriptions(shop: Shop) -> list[str]:
    """What each product is called beside its code, if the catalogue says."""
    for header, cells in shop.labels.items():
        if set(normalise(header).split("_")) <= _NAME_WORDS:
            texts = [cell if isinstance(cell, str) else "" for cell in cells]
            return ["" if text == one.name else text for text, one in zip(texts, shop.products, strict=True)]
    return [""] * len(shop.products)
