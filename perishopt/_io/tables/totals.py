"""Telling rows of totals, and notes under a table, from its data."""

import re
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from perishopt._io.tables.names import normalise
from perishopt._io.tables.numbers import is_number

_TOTAL = re.compile(
    r"(?:sub|sous|grand|zwischen|tages|wochen|monats|gesamt|end|dag|eind|del|tussen|vali|väli)?"
    r"(?:total(?:s|e|es|i|t|en)?|totaux|totais|totaal|sum|summen?|summa|suma|somme|soma|somma|ergebnis)"
    r"|gesamt(?:umsatz|betrag|menge)?|insgesamt|razem|ogółem|łącznie|celkem|spolu|součet|összesen|toplam"
    r"|yhteensä|ialt|ukupno|skupaj|jumlah|tổng|итого?|всего|подытог|разом|всього|общо|σύνολο|รวม|कुल"
    r"|(?:ال)?(?:مجموع|إجمالي)|.{0,8}(?:[合总總小累][计計]|汇总|합계|소계|총계)"
)
_QUALIFIERS = frozenset(
    re.findall(
        r"\w+",
        "grand sub sous day daily week weekly month monthly year overall net gross sales sold units qty for "
        "the of all items products store shop tag woche monat général general generale geral du de del do "
        "jour journée día dia diario giorno giornaliero semaine mois genel ara за день cộng",
    )
)
_NOTE = re.compile(
    r"[*#†©(]|.*[:：]|.*\w{3}[.。!]$|(?:\S+\s+){6}|(?:notes?|source|generated|exported|printed|created|page"
    r"|end of|quelle|hinweis|erstellt|gedruckt|seite|remarque|imprimé|généré|nota|fuente|fonte)\b|备注|注",
    re.IGNORECASE,
)
_MOST_NOTES = 30
_FEWEST_SUMS = 5


def total_label(text: str) -> Literal["plain", "named"] | None:
    """'plain' for Total or Grand total, 'named' for Total dairy, which could also be a yoghurt."""
    words = normalise(text).split("_") if len(text) < 100 else []
    others = [word for word in words if not _TOTAL.fullmatch(word)]
    if len(others) == len(words):
        return None
    return "plain" if _QUALIFIERS.issuperset(others) else "named"


def sums_of_neighbours(
    values: NDArray[np.float64], is_total: NDArray[np.bool_], starts: NDArray[np.bool_]
) -> NDArray[np.int64]:
    """For each row marked as a total, how many rows it is the sum of, and 0 if it adds up to nothing.

    It may sum the rows just above or just below it, or all of its section. `starts` opens a section.
    """
    parts = np.where(is_total, 0, np.nan_to_num(values))
    rows, counts = np.flatnonzero(is_total), np.zeros(len(values), np.int64)
    after_total = np.r_[False, is_total[:-1]]
    everything = np.zeros(len(values), bool)
    for opens in (everything, starts, after_total, is_total, starts | after_total, starts | is_total):
        block = opens.cumsum()
        sums, sizes = (np.bincount(block, weights)[block[rows]] for weights in (parts, ~is_total))
        matches = np.isclose(values[rows], sums, rtol=1e-4, atol=0) & (sums != 0)
        counts[rows] = np.maximum(counts[rows], matches * sizes.astype(np.int64))
    return counts


def sums_the_rest(own: NDArray[np.float64], everything: NDArray[np.float64], is_labelled: bool) -> bool:
    """Whether `own` is always half of `everything`. Without a label, only varied figures rule out chance."""
    is_half = np.isclose(2 * own, everything, rtol=1e-4, atol=0)
    return bool(is_half.all()) and len(np.unique(own[own != 0])) >= (1 if is_labelled else _FEWEST_SUMS)


def count_notes(columns: list[NDArray[np.str_]], lines: NDArray[np.int64]) -> int:
    """How many of the last rows are remarks. A row that only lacks its numbers is still an item."""
    tail = [
        [cell for cell in row if cell]
        for row in zip(*(c[-_MOST_NOTES:].tolist() for c in columns), strict=True)
    ]
    first = [str(column[0]) for column in columns if column[0]]
    if len(first) < 2 or not any(map(is_number, first)):
        return 0
    count = 0
    for depth in range(1, len(tail)):
        cells = tail[-depth]
        is_sparse, is_prose = 2 * len(cells) <= len(first), bool(_NOTE.match(cells[0]))
        if any(map(is_number, cells)) and not (len(cells) == 2 < len(first) and cells[0].endswith(":")):
            break
        if not is_sparse and not is_prose:
            break
        if is_prose or lines[-depth] - lines[-depth - 1] > 1:
            count = depth
    return count
