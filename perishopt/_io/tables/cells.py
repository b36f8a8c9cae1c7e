"""A column of texts, dictionary-encoded, so that each distinct text is stored and parsed about once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Flags

# NumPy's variable-width strings take 16 bytes for a short cell, a quarter of what Python's do.
_TEXT = np.dtypes.StringDType()
# So many texts exist as Python strings at a time.
_AT_ONCE = 20_000
_BLANKS = " \t\r\n\x0b\x0c\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"


@dataclass(eq=False)
class Cells:
    # Each row's position in `_texts`, which may hold a text twice, or one that no row has.
    _codes: NDArray[np.int32]
    _texts: NDArray[Any]
    # The rows that a sheet or DataFrame stores as numbers. Their text has a decimal point, if any mark.
    typed: Flags | None = None
    _is_compact: bool = False

    @staticmethod
    def of(texts: Any, codes: Any = None, typed: Flags | None = None) -> "Cells":
        """Without `codes`, a row for each text."""
        codes = np.arange(len(texts), dtype=np.int32) if codes is None else codes.astype(np.int32)
        return Cells(codes, np.asarray(texts, _TEXT), typed)

    @staticmethod
    def blank(count: int) -> "Cells":
        return Cells.of([""], np.zeros(count, np.int32))

    @staticmethod
    def joined(parts: Sequence["Cells"]) -> "Cells":
        """One below the other, as texts."""
        starts = np.cumsum([0, *(len(part._texts) for part in parts)]).tolist()
        codes = np.concatenate([part._codes + start for part, start in zip(parts, starts, strict=False)])
        return Cells(codes, np.concatenate([part._texts for part in parts]))

    def __len__(self) -> int:
        return len(self._codes)

    @overload
    def __getitem__(self, rows: int | np.integer[Any]) -> str: ...
    @overload
    def __getitem__(self, rows: slice | NDArray[Any]) -> "Cells": ...
    def __getitem__(self, rows: Any) -> "str | Cells":
        if isinstance(rows, int | np.integer):
            return self._texts[self._codes[rows]]
        return Cells(self._codes[rows], self._texts, None if self.typed is None else self.typed[rows])

    def array(self) -> NDArray[Any]:
        return self._texts[self._codes]

    def tolist(self) -> list[str]:
        return self.array().tolist()

    @property
    def filled(self) -> Flags:
        return (self._texts != "")[self._codes]

    def among(self, *texts: str) -> Flags:
        return np.logical_or.reduce([self._texts == text for text in texts])[self._codes]

    def where(self, rows: Flags, other: "Cells") -> "Cells":
        """These cells in the marked rows, and the other's in the rest."""
        if rows.all() or not rows.any():
            return self if rows.all() else other
        return Cells.joined([self, other])[np.arange(len(self)) + len(self) * ~rows]

    def distinct(self) -> tuple[NDArray[np.int32], list[str]]:
        """Each row's number among the different texts, and those texts in order of appearance."""
        if self._is_compact:
            return self._codes, self._texts.tolist()
        numbers: dict[str, int] = {}
        codes = np.zeros(len(self._texts), np.int32)
        for start in range(0, len(codes), _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            codes[part] = [numbers.setdefault(text, len(numbers)) for text in self._texts[part].tolist()]
        codes = codes[self._codes]
        first = first_rows(codes, len(numbers))
        order = np.argsort(first, kind="stable")
        texts = np.array([*numbers], object)[order[: np.count_nonzero(first < len(self))]].tolist()
        self._codes = np.argsort(order, kind="stable").astype(np.int32)[codes]
        self._texts, self._is_compact = np.array(texts, _TEXT), True
        return self._codes, texts

    def map(self, read: Callable[[str], Any], dtype: Any) -> NDArray[Any]:
        """What `read` makes of each cell. As a float, None is NaN."""
        codes, texts = self.distinct()
        return np.fromiter(map(read, texts), object, len(texts)).astype(dtype)[codes]


def first_rows(codes: NDArray[np.integer[Any]], count: int) -> NDArray[np.intp]:
    """The first row of each of so many codes, or the number of rows if it has none."""
    first = np.full(count, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    return first


def trimmed(texts: Sequence[str]) -> Sequence[str]:
    joined = "".join(texts)
    return [text.strip(_BLANKS) for text in texts] if any(blank in joined for blank in _BLANKS) else texts


def is_blank(row: Sequence[str]) -> bool:
    return not "".join(row).strip(_BLANKS)
