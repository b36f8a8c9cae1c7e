"""Units of measure: which are of one kind, and how many of one make another."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from perishopt._io.columns.vocabulary import line_field, meanings, split_unit, unit_sizes
from perishopt._io.tables.cells import Cells
from perishopt._io.tables.names import normalise, squash, tidy_label
from perishopt._io.tables.numbers import is_number
from perishopt._io.tables.table import Table


class _Unit(NamedTuple):
    # For a unit that is not known, its own name.
    kind: str
    size: float


_KNOWN = {name: _Unit(kind, size) for kind, sizes in unit_sizes().items() for name, size in sizes.items()}
# 100 g, 0,75 l or 6 pcs. With three decimals the mark may be one for thousands.
_MULTIPLE = re.compile(r"(\d+(?:[.,]\d\d?)?|0[.,]\d+) ?([^\W\d].*)").fullmatch
_PACK = re.compile(r"(?:pack|box|case|tray|carton|crate) (?:of )?(\d+)|(\d+)(?:er)? ?pack").fullmatch
_PER = re.compile(
    r".*(?:/|(?<![^\W_])(?:per|pro|par|por|je|al)[ _])\s*([^/()（）\[\]]+)[)）\]]?", re.I
).fullmatch
# Prices and catalogues are mostly in these.
_STANDARD = ("kg", "l", "lb", "piece", "gal")


def _name(text: str) -> str | None:
    return meanings("units").get(squash(text))


@lru_cache(maxsize=1024)
def _unit(text: str) -> _Unit:
    if name := _name(text):
        return _KNOWN[name]
    if (
        (found := _MULTIPLE(text))
        and (name := _name(found[2]))
        and (count := float(found[1].replace(",", ".")))
    ):
        return _Unit(_KNOWN[name].kind, count * _KNOWN[name].size)
    if (found := _PACK(normalise(text).replace("_", " "))) and (count := float(found[1] or found[2])):
        return _Unit("count", count)
    # One box is one of the boxes, and one loaf one of the loaves.
    return _Unit(f"({re.sub('(?<=...)(?:ves|ies|es|[sfyen])$', '', squash(text)) or text})", 1.0)


def factor(given: str, wanted: str) -> float | None:
    """How many of `wanted` one of `given` is, or None if they differ in kind. An empty one is the other."""
    if not given or not wanted:
        return 1.0
    old, new = _unit(given), _unit(wanted)
    return float(f"{old.size / new.size:.15g}") if old.kind == new.kind else None


def is_measure(unit: str) -> bool:
    """Whether it is a weight or a volume. '500 g' is a packet."""
    return (name := _name(unit)) is not None and _KNOWN[name].kind != "count"


def is_standard(unit: str) -> bool:
    return _name(unit) in _STANDARD


def usual_unit(units: Iterable[str]) -> str:
    """Of those that an item's rows name, the one to count it in."""
    named = list(filter(None, units))
    return next(filter(is_standard, named), named[0] if named else "")


def units_of_rows(table: Table, column: str | None, quantity: str | None) -> Cells | None:
    """From the column of units, or else from a header such as 'Quantity (kg)'. None if there is neither."""
    header = "" if quantity is None else table.header_of(quantity)
    header = line_field(header) or header
    words = (split_unit(header)[1] or "", normalise(header).rpartition("_")[2])
    usual = next((word for word in (text.removeprefix("in ") for text in words) if _converts(word)), "")
    if column is None:
        return Cells.of([usual], np.zeros(len(table), np.int32)) if usual else None
    rows, texts = table.column(column).distinct()
    is_unit = (
        not is_number(text) and text.lower() not in ("", "false", "-", "n/a", "null") for text in texts
    )
    return Cells.of(
        [tidy_label(text) if holds else usual for text, holds in zip(texts, is_unit, strict=True)], rows
    )


def unit_of_rate(header: str) -> str:
    """The kg of 'Price per kg' or 'Cost (EUR/kg)', or ''."""
    return found[1].strip() if (found := _PER(header)) and _converts(found[1].strip()) else ""


def _converts(text: str) -> bool:
    """In a header, units or pieces is only a way to say how many."""
    return bool(text) and _unit(text).kind in unit_sizes() and _unit(text) != _KNOWN["piece"]
