"""Headers and items' names: which spellings are one, which look alike, and which a spreadsheet spoilt."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from decimal import Decimal

from perishopt._io.tables.source import shown

CONSTRAINT_NAMES = ("constraint", "constraints")
PLAN_SHEETS = ("Plan", "Summary", "At a glance")
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")
_ASCII_WORDS = re.compile("[a-z0-9]+").findall
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufe0e\ufe0f\ufeff]")
_DECIMAL_ZEROS = re.compile(r"(\d+)[.,]00?").fullmatch
# 5E12 could be a real code, but not 5E+12 or 5.01E12.
_SCIENTIFIC = re.compile(r"(\d[.,]\d+|\d(?=[eE]\+))[eE]\+?0*([89]|1\d|2\d)").fullmatch
# A rounded code that was saved again in full. Excel keeps 6 digits.
_PADDED = re.compile(r"[1-9]\d{5}0{6,}").fullmatch


def normalise(text: str) -> str:
    """'Setup Cost', 'setup-cost' and 'SetupCost' all become 'setup_cost'.

    A percent sign becomes a word, so that 'Rate (%)' never passes for 'rate'.
    """
    text = unicodedata.normalize("NFKC", text).replace("%", " percent ")
    text = _CAMEL_CASE.sub(" ", text).lower()
    if text.isascii():
        return "_".join(_ASCII_WORDS(text))
    # Combining marks are part of the word in scripts such as Devanagari and Thai.
    return "_".join("".join(c if unicodedata.category(c)[0] in "LNM" else " " for c in text).split())


def squash(text: str) -> str:
    return normalise(text).replace("_", "")


class AsSpelt(str):
    """An expected name that is never normalised, such as a model file's H beside its h."""


def as_spelt(names: Iterable[str]) -> list[str]:
    return [name if name == normalise(name) else AsSpelt(name) for name in names]


class KnownNames:
    """The names that a caller expects to find in a file."""

    def __init__(self, expected: Collection[str]) -> None:
        self._spelt = {str(name) for name in expected if isinstance(name, AsSpelt)}
        self._by_letters = {squash(name): name for name in sorted(self._spelt)} | {
            squash(name): normalise(name) for name in expected if squash(name) and name not in self._spelt
        }
        self.names = frozenset({*self._by_letters.values(), *self._spelt})

    def __contains__(self, text: str) -> bool:
        return len(text) < 200 and squash(text) in self._by_letters

    def name_of(self, text: str) -> str:
        """The normalised text, spaced as expected: 'SET-UP COST' becomes 'setup_cost'."""
        if text.strip() in self._spelt:
            return text.strip()
        return self._by_letters.get(squash(text)) or normalise(text)

    def count_in(self, texts: Iterable[str]) -> int:
        if not self.names:
            return 0
        return len({squash(text) for text in set(texts) if text in self})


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
