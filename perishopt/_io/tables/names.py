"""Matching headers and names however they are spelt."""

import re
import unicodedata
from collections.abc import Collection, Iterable

CONSTRAINT_NAMES = ("constraint", "constraints")
PLAN_SHEETS = ("Plan", "Summary", "At a glance")
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")
_ASCII_WORDS = re.compile("[a-z0-9]+").findall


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
