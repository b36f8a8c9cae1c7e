"""Which product a name or code in another file stands for."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from functools import cached_property

import numpy as np

from perishopt._base.arrays import Indices
from perishopt._daily.findings import Finding
from perishopt._io.sales.items import combined_keys
from perishopt._io.tables.names import same_text, same_words, tidy_label
from perishopt._io.tables.table import Table

UNKNOWN = -1
# Odoo writes a product as [CODE] Name.
_CODED = re.compile(r"\[([^\]]+)\]\s*(.*)", re.S).fullmatch
_LEADING_ZEROS = re.compile(r"(?:^|(?<= / ))0+(?=\d+(?:$| / ))")
_NEIGHBOURS = 3


def names_in(table: Table, columns: Sequence[str]) -> tuple[Indices, list[str]]:
    """Each row's number among the different names, and those names, joined from their parts as by fit."""
    parts = (table.column(column).distinct() for column in columns)
    rows, keys = combined_keys(len(table), ((codes, [*map(tidy_label, texts)]) for codes, texts in parts))
    return rows, [" / ".join(key) if any(key) else "" for key in keys]


def name_of_each_row(table: Table, columns: Sequence[str]) -> list[str]:
    rows, names = names_in(table, columns)
    return [names[row] for row in rows.tolist()]


def _bare(name: str) -> str:
    return _LEADING_ZEROS.sub("", same_text(name))


def _loose(name: str) -> str:
    return same_words(_bare(name))


class _Spellings:
    """One way of naming the products, such as by code. A loose match counts only if it is the only one."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._exact = {same_text(name): row for row, name in reversed(list(enumerate(names))) if name}

    def _index(self, form: Callable[[str], str]) -> dict[str, int]:
        found: dict[str, int] = {}
        for name, row in self._exact.items():
            if key := form(name):
                found[key] = UNKNOWN if key in found else row
        return found

    @cached_property
    def _loosely(self) -> list[dict[str, int]]:
        def part(number: int) -> Callable[[str], str]:
            return lambda name: _loose(coded[number]) if (coded := _CODED(name)) else ""

        return [self._index(form) for form in (_bare, _loose, part(1), part(2))]

    def find(self, name: str) -> int:
        if (row := self._exact.get(same_text(name))) is not None:
            return row
        bare, loose, codes, titles = self._loosely
        tries = [(bare, _bare(name)), (loose, _loose(name))]
        if coded := _CODED(name):
            code = coded[1].strip()
            tries += [(self._exact, code), (loose, _loose(code)), (codes, _loose(code))]
            tries += [(self._exact, coded[2]), (loose, _loose(coded[2]))]
        else:
            tries += [(codes, _loose(name)), (titles, _loose(name))]
        return next((index[key] for index, key in tries if key in index), UNKNOWN)


class Matcher:
    def __init__(self, names: Sequence[str], aliases: Iterable[Sequence[str]] = ()) -> None:
        """`aliases` are other columns that tell the products apart, such as their barcodes."""
        self.names = names
        self._aliases = list(filter(_is_unique, aliases))
        self._spellings = [_Spellings(column) for column in (names, *self._aliases)]

    def extended(self, names: Sequence[str]) -> "Matcher":
        """With those of the names that stand for no product yet, each under its first spelling."""
        unknown = [
            name for name, row in zip(names, self.find(names).tolist(), strict=True) if name and row < 0
        ]
        new = list({_loose(name): name for name in reversed(unknown)}.values())[::-1]
        return Matcher([*self.names, *new], ([*column, *new] for column in self._aliases))

    def find(self, names: Sequence[str]) -> Indices:
        """Each name's product or UNKNOWN, by the one way of naming them that knows the most."""
        best = np.full(len(names), UNKNOWN)
        for spellings in self._spellings:
            found = np.array([spellings.find(name) if name else UNKNOWN for name in names], np.int64)
            best = found if (found >= 0).sum() > (best >= 0).sum() else best
            if (best >= 0).sum() == sum(map(bool, names)):
                break
        return best

    def best_column(self, table: Table, choices: Sequence[Sequence[str]]) -> Sequence[str]:
        """Of a file's ways to name an item, the first that finds the most products."""
        if len(choices) == 1:
            return choices[0]
        return max(choices, key=lambda columns: len({*self.find(names_in(table, columns)[1]), UNKNOWN}))

    def notes(self, source: str, names: Sequence[str], found: Indices) -> list[Finding]:
        pairs = [(name, self.names[row]) for name, row in zip(names, found.tolist(), strict=True) if row >= 0]
        if not pairs and any(names):
            name = next(filter(None, names))
            return [Finding("no_item_matches", source=source, name=name, product=self.names[0])]
        loose = [(a, b) for a, b in pairs if a != b and same_text(a) != same_text(b)]
        count = len(loose) if loose[1:] else None
        return [
            Finding("matched_loosely", source=source, name=name, product=product, count=count)
            for name, product in loose[:1]
        ]

    @cached_property
    def _sorted(self) -> tuple[dict[str, str], list[str], list[str]]:
        names = {name.casefold(): name for name in self.names}
        return names, sorted(names), sorted(name[::-1] for name in names)

    def nearest(self, name: str) -> str | None:
        """Only names that begin or end alike are compared, so that many unknown items stay cheap."""
        (names, forwards, backwards), wanted, near = self._sorted, name.casefold()[:100], []
        for ordered, step in ((forwards, 1), (backwards, -1)):
            place = bisect_left(ordered, wanted[::step])
            near += [text[::step] for text in ordered[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS]]
        close = get_close_matches(wanted, near, n=1, cutoff=0.75)
        return names[close[0]] if close else None


def _is_unique(names: Sequence[str]) -> bool:
    filled = list(filter(None, names))
    return len(set(filled)) == len(filled)
