"""Looks up headers and cells in vocabulary.toml, the one list of what they may be called."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache
from pathlib import Path

from perishopt._io.tables.names import normalise

_LISTS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


@cache
def terms(section: str, name: str) -> tuple[str, ...]:
    words = " ".join(_LISTS[section][name]).split()
    return tuple(
        term for word in words for term in (terms("headers", word[1:]) if word[0] == "@" else [word])
    )


def section(name: str) -> dict[str, tuple[str, ...]]:
    """Such as each column of a stock list, with its headers from the surest to the least sure."""
    return {meaning: terms(name, meaning) for meaning in _LISTS[name]}


@cache
def meanings(name: str) -> dict[str, str]:
    """Each term of a section with the list that it is in, such as kilos with kg."""
    return {term: meaning for meaning, listed in section(name).items() for term in listed}


def unit_sizes() -> dict[str, dict[str, float]]:
    return _LISTS["unit_sizes"]


@cache
def pattern(section: str, name: str) -> re.Pattern[str]:
    def any_term(reference: re.Match[str]) -> str:
        spellings = (plain_words(term).replace(" ", " ?") for term in terms("headers", reference[1]))
        return f"(?:{'|'.join(spellings)})"

    return re.compile(re.sub(r"@(\w+)", any_term, "|".join(_LISTS[section][name])))


def hints_at(header: str, *names: str) -> bool:
    return any(pattern("hints", name).search(plain_words(header)) for name in names)


def ranked(headers: Iterable[tuple[str, str]], wanted: Iterable[str]) -> list[str]:
    """Of the columns, each with its header, those that are called by one of the terms, the surest first."""
    rank = {letters(term): position for position, term in reversed(list(enumerate(wanted)))}
    found = []
    for column, header in headers:
        own = line_field(header)
        stem, unit = split_unit(own or header)
        # 'Expiry (In Days)' is no date, so it serves only if nothing else does.
        is_duration = unit is not None and time_unit_in(unit) is not None
        for has_unit, spelling in enumerate(map(letters, (own or header, stem))):
            if spelling in rank:
                found.append((is_duration, rank[spelling], not own, has_unit, column))
    return list(dict.fromkeys(column for *_, column in sorted(found)))


def line_field(header: str) -> str:
    """Quantity for 'Order Lines/Quantity' or 'Quantity (Items)', and '' for what heads no order's line."""
    lines, _, field = header.partition("/")
    if field and hints_at(lines, "order_lines"):
        return field
    return header.removesuffix("(Items)").strip() if header.endswith("(Items)") else ""


def split_unit(header: str) -> tuple[str, str | None]:
    """'Quantity (kg)' is Quantity and kg."""
    match = re.fullmatch(r"(.+?)\s*[(\[（]([^()\[\]]*)[)\]）]", header, re.S)
    return (match[1], match[2]) if match else (header, None)


def time_unit_in(header: str) -> str | None:
    words, units = normalise(header).split("_"), meanings("time_units")
    # A short word elsewhere, as in 'Price an item', is no unit.
    return next((units[w] for w in reversed(words) if w in units and (w[3:] or w == words[-1])), None)


@lru_cache(maxsize=4096)
def plain_words(header: str) -> str:
    """In lower case and without accents, with one space between them."""
    return normalise(re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", header))).replace("_", " ")


def letters(header: str) -> str:
    """The form in which headers and words are compared."""
    return plain_words(header).replace(" ", "")
