"""Items' names and codes: which spellings are one, which look alike, and which a spreadsheet spoilt."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from perishopt._io.tables.source import shown

_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufe0e\ufe0f\ufeff]")
_DECIMAL_ZEROS = re.compile(r"(\d+)[.,]00?").fullmatch
# 5E12 could be a real code, but not 5E+12 or 5.01E12.
_SCIENTIFIC = re.compile(r"(\d[.,]\d+|\d(?=[eE]\+))[eE]\+?0*([89]|1\d|2\d)").fullmatch
# A rounded code that was saved again in full. Excel keeps 6 digits.
_PADDED = re.compile(r"[1-9]\d{5}0{6,}").fullmatch


def tidy_label(text: str) -> str:
    """The text to show. 17.00 is the code 17, and 5.012345678901E+12 has all its digits."""
    if (match := _SCIENTIFIC(text)) and len(re.sub(r"\D", "", match[1])) == int(match[2]) + 1:
        return f"{Decimal(text.replace(',', '.')):f}"
    return whole[1] if (whole := _DECIMAL_ZEROS(text)) else unicodedata.normalize("NFC", text)


def same_text(label: str) -> str:
    """Equal for all Unicode forms of a text: composed or not, wide or narrow, with any kind of space."""
    return label if label.isascii() else unicodedata.normalize("NFKC", _INVISIBLE.sub("", label)).strip()


def same_words(label: str) -> str:
    """Equal for texts that differ only in case, spacing or punctuation. 1.5% is not 15%."""
    text = same_text(label).casefold().replace("ı", "i").replace("i\u0307", "i")
    return re.sub(r"(?<=\d)[\W_]+(?=\d)|[\W_]", _meaningful, text) or text


def _meaningful(marks: re.Match[str]) -> str:
    kept = "".join(mark for mark in marks[0] if mark == "%" or unicodedata.category(mark)[0] in "SM")
    before, after = marks.string[: marks.start()][-1:], marks.string[marks.end() :][:1]
    if before.isdigit() and after.isdigit():
        return kept + ("." if marks[0] in ".," else "-")
    return kept


def rounded_code(labels: Iterable[str]) -> str | None:
    """The first label that has lost digits to scientific notation."""
    return next((code for code in filter(_SCIENTIFIC, labels) if tidy_label(code) == code), None)


def padded_code(labels: Iterable[str]) -> str | None:
    """The first long code whose digits may have been rounded to zeros."""
    return next(filter(_PADDED, labels), None)


def rounding_explained(code: str) -> str:
    verb = "may have" if _PADDED(code) else "has"
    return (
        f"a spreadsheet {verb} rounded the codes, as in {shown(code)}, so different items can share one. "
        "Use the original export without saving it from a spreadsheet, or import its codes as text."
    )
