"""Rows that a status word or a flag marks as cancelled, void or a draft."""

import re
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from perishopt._base.arrays import Flags
from perishopt._io.columns.vocabulary import (
    hints_at,
    letters,
    line_field,
    pattern,
    plain_words,
    section,
    terms,
)
from perishopt._io.tables.cells import Cells
from perishopt._io.tables.names import tidy_label
from perishopt._io.tables.numbers import is_number
from perishopt._io.tables.source import listing
from perishopt._io.tables.table import Table
from perishopt._io.tables.values import read_switch

# The column that --column names as the status. No header is normalised to this.
STATUS = "(status)"
_MEANINGS = {letters(word): meaning for meaning, words in section("status").items() for word in words}
_CANCELLED = frozenset(("void", "cancelled"))
_NEVER_COUNT = _CANCELLED | {"draft"}
_COUNT = frozenset(("standing", "odoo", "finished", "done"))
_DOCSTATUS = {"0": "draft", "1": "standing", "2": "cancelled"}
# As in 'Order cancelled' and 'Voided by manager'.
_AROUND = re.compile(r"^(?:order|sale|line|item) | (?:by|vom|von|durch|par|por|due|wegen) .*")
# As in 'Cancelled - out of stock' and 'Void (wrong item)'.
_REMARK = re.compile(r"\s+[-–—]\s|\s*[(:,（]")
_DRAFT_FLAGS = frozenset(map(letters, terms("words", "draft_flags")))
_REGION = re.compile("[A-Z]{2}|").fullmatch
_SAMPLE, _MOST_WORDS = 1000, 12


class Statuses(NamedTuple):
    # By row: whether it does not count, and whether that is because it is void.
    left_out: Flags
    is_void: Flags
    # The words or flags that left rows out, and the columns that were read.
    words: list[str]
    columns: list[str]
    notes: list[str]


def read_statuses(
    table: Table,
    taken: Collection[str],
    also_left_out: Collection[str] = (),
    also_counted: Collection[str] = (),
    *,
    are_sales: bool = False,
) -> Statuses:
    """From the columns that are not `taken`. A file may add meanings of [status] to those of every file."""
    left_out, counted = {*_NEVER_COUNT, *also_left_out}, {*_COUNT, *also_counted}
    found = Statuses(np.zeros(len(table), bool), np.zeros(len(table), bool), [], [], [])
    items = table.called(terms("headers", "item"))
    for name in (name for name in table.names if name not in taken and name not in items):
        if (read := _read_column(table, name, are_sales, "not_for_sale" in left_out)) is None:
            continue
        (meanings, is_flag), (rows, texts) = read, table.columns[name].distinct()
        found.left_out[:] |= np.array([meaning in left_out for meaning in meanings])[rows]
        found.is_void[:] |= np.array([meaning == "void" for meaning in meanings])[rows]
        words = [text for text, meaning in zip(texts, meanings, strict=True) if meaning in left_out]
        header = table.header_of(name)
        found.words.extend([header] * bool(words) if is_flag else words)
        found.columns.append(name)
        unknown = [code for code, meaning in enumerate(meanings) if meaning not in left_out | counted]
        if count := int((np.isin(rows, unknown) & ~found.left_out).sum()):
            named = listing(tidy_label(texts[code]) for code in unknown)
            found.notes.append(
                f"{table.place_of(name)}: it is not known what {named} "
                f"says about a row, so those rows count: {count:,}. If they should not, remove them, or "
                f"write {'yes' if is_flag and not _is_docstatus(header) else 'cancelled'} there."
            )
    return found


def flag_meaning(header: str) -> str | None:
    """What a yes means under a header such as 'Void?' or 'Is cancelled'."""
    word = letters(pattern("hints", "flag_affix").sub("", plain_words(header)))
    return _MEANINGS[word] if _MEANINGS.get(word) in _CANCELLED or word in _DRAFT_FLAGS else None


def _read_column(table: Table, name: str, are_sales: bool, is_stock: bool) -> tuple[list[str], bool] | None:
    """The meaning of each distinct cell, and whether the header has the word. None for any other column."""
    header, cells = line_field(table.header_of(name)) or table.header_of(name), table.columns[name]
    if _is_docstatus(header):
        meanings = [_DOCSTATUS.get(tidy_label(text)) or _meaning(text) for text in cells.distinct()[1]]
        # ERPNext's batches and bins are never submitted, so all of them are drafts.
        return None if is_stock and set(meanings) == {"draft"} else (meanings, True)
    if meaning := flag_meaning(header):
        return _flags(cells.distinct()[1], meaning), True
    word = pattern("hints", "entry_affix").sub("", plain_words(header))
    # A 'Cancel date' is the day by which an order must have come.
    if (meaning := _meaning(word)) in _CANCELLED and word != "cancel":
        return ["standing" if _is_empty(text) else meaning for text in cells.distinct()[1]], True
    # No other check looks at a column about the receipt, so its words must be known or named.
    is_of_receipt = hints_at(header, "receipt") and hints_at(header, "other_status")
    is_of_receipt = (
        is_of_receipt and len(plain_words(header).split()) == 2 and not hints_at(header, "billing")
    )
    if name == STATUS or is_of_receipt or hints_at(header, "status"):
        meanings = _words(texts := cells.distinct()[1], header)
        is_region = letters(header) in ("state", "estado") and all(map(_REGION, texts)) and "" in meanings
        return None if is_region else (meanings, False)
    found = _by_its_words(header, cells, are_sales)
    return None if found is None else (found, False)


def _by_its_words(header: str, cells: Cells, are_sales: bool) -> list[str] | None:
    """Under any other header the cells must show that they are statuses."""
    sample = {*cells[:: max(len(cells) // _SAMPLE, 1)].tolist()} - {""}
    is_billing = hints_at(header, "billing")
    if len(sample) > _MOST_WORDS or any(map(is_number, sample)) or hints_at(header, "variant"):
        return None
    if is_billing and not are_sales:  # a cancelled bill cancels no delivery
        return None
    meanings = _words(cells.distinct()[1], header)
    if _CANCELLED.isdisjoint(meanings):
        # What is sold may be a draft too, or on offer.
        return meanings if "draft" in meanings and "" not in meanings and not are_sales else None
    if not is_billing and 2 * meanings.count("") <= len(meanings):
        return meanings
    return [meaning if meaning in _CANCELLED else "standing" for meaning in meanings]


def _is_empty(text: str) -> bool:
    return read_switch(text) == 0 or text.lower() in ("null", "none", "nat", "n/a")


def _is_docstatus(header: str) -> bool:
    return letters(header) == "docstatus"


@lru_cache(maxsize=1024)
def _meaning(text: str) -> str:
    """'' for a word that is not known. An empty cell says nothing against its row."""
    if not text:
        return "standing"
    if meaning := _MEANINGS.get(letters(text)) or _MEANINGS.get(letters(_AROUND.sub("", plain_words(text)))):
        return meaning
    word, *remark = _REMARK.split(text, maxsplit=1)
    # 'Cancelled (partly)' may still stand.
    if remark and not hints_at(remark[0], "in_part") and _meaning(word) in _NEVER_COUNT:
        return _meaning(word)
    return ""


def _words(texts: list[str], header: str) -> list[str]:
    meanings = [*map(_meaning, texts)]
    if header == "state" or "odoo" in meanings or {"cancel", "RFQ"} & set(texts):
        return ["draft" if meaning == "draft_in_odoo" else meaning for meaning in meanings]
    return meanings


def _flags(texts: list[str], meaning: str) -> list[str]:
    switches = [1.0 if text == "-1" else read_switch(text) for text in texts]
    if any(switch is None and is_number(text) for text, switch in zip(texts, switches, strict=True)):
        # It counts what was cancelled, so a 1 is no yes.
        return ["standing" if switch == 0 else "" for switch in switches]
    return [
        _meaning(text) if switch is None else meaning if switch else "standing"
        for text, switch in zip(texts, switches, strict=True)
    ]
