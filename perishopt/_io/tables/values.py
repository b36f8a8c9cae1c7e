"""A value from its text: a number, a truth value, a list or a word."""

import re
from collections.abc import Sequence

from perishopt._base.errors import InputError
from perishopt._io.columns.vocabulary import terms
from perishopt._io.tables.numbers import has_percent_sign, read_number
from perishopt._io.tables.source import shown

Scalar = int | float | bool | str
_TRUTH_WORDS = dict.fromkeys(terms("words", "true"), True) | dict.fromkeys(terms("words", "false"), False)
_SWITCHES = dict.fromkeys(("", *terms("words", "no")), False) | dict.fromkeys(terms("words", "yes"), True)
_ZEROS = re.compile(r"^([01])[.,]0+$")


class Percentage(float):
    """A number that was written with a percent sign, which no sum of money is."""


def list_items(text: str, place: str) -> list[str] | None:
    """The items of 0|300|550 or [0, 300, 550], or None for a text that is no list."""
    bracketed = text.startswith("[") and text.endswith("]")
    if not bracketed and "|" not in text:
        return None
    inner = text[1:-1].strip() if bracketed else text
    separator = next((mark for mark in "|;" if mark in inner), ",")
    if separator == "," and re.search(r"\d,\d", inner) and ", " in inner:
        raise InputError(
            f"{place}: in {shown(text)} the commas could separate items or belong to numbers. "
            "Separate the items with bars, as in 0|300|550."
        )
    items = [item.strip() for item in inner.removesuffix(separator).split(separator)] if inner else []
    if not all(items):
        raise InputError(f"{place}: the list {shown(text)} has an empty item. Write it like 0|300|550.")
    return items


def is_comma_list(text: str) -> bool:
    """A list whose commas separate its items can only have decimal points."""
    return bool(re.fullmatch(r"\[[^|;]*,[^|;]*\]", text))


def as_comma_list(items: Sequence[object]) -> str:
    return f"[{', '.join(map(str, items))},]"


def read_switch(text: str) -> float | None:
    """1 for yes, 0 for no or a blank, and None for anything else."""
    word = _ZEROS.sub(r"\1", text.lower())
    said = _SWITCHES.get(word, _TRUTH_WORDS.get(word))
    return None if said is None else float(said)


def read_scalar(text: str, mark: str) -> Scalar:
    number = read_number(text, mark)
    if number is not None and has_percent_sign(text):
        return Percentage(number)
    if number is not None:
        is_whole = number.is_integer() and abs(number) < 2**53 and mark not in text
        return int(number) if is_whole else number
    if re.fullmatch(r"[-+]?(?:nan|inf|infinity)", text, re.IGNORECASE):
        return float(text)
    return _TRUTH_WORDS.get(text.lower(), text)


def read_typed_value(text: str, place: str) -> Scalar | list[Scalar]:
    """A value from outside a table, where the decimal mark is a point and 1,250 stays text."""
    items = list_items(text, place)
    values = [
        item if "," in item else read_scalar(item, ".") for item in ([text] if items is None else items)
    ]
    return values[0] if items is None else values
