"""The kinds of column in a sales file that are more than numbers: shares, controls and sold-out marks."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from perishopt._base.errors import InputError
from perishopt._io.sales.dropped import Dropped
from perishopt._io.tables.grid import Cells, Flags
from perishopt._io.tables.names import squash
from perishopt._io.tables.numbers import is_number
from perishopt._io.tables.source import shown
from perishopt._io.tables.switches import read_switch
from perishopt._io.tables.table import Table

Floats = NDArray[np.float64]
# Squares of anything larger would overflow, and no shop has such figures.
LARGEST = 1e30
_MOST_LEVELS = 30
_SOLD_OUT = re.compile(
    r"soldout|outofstock|oos|stockout|out|ausverkauft|[eé]puis[eé]e?|rupture|agotad[oa]|esaurit[oa]|esgotad[oa]"
    r"|uitverkocht|售罄|缺货|完売|品切れ"
).fullmatch
_IN_STOCK = re.compile(
    r"instock|available|ok|vorrätig|verfügbar|disponible|disponibile|enstock|有货"
).fullmatch
_TIME_OF_DAY = re.compile(
    r"(?:.*[ T])?(?!00?:00)\d\d?(?:[:h]\d\d(?::\d\d)? ?(?:[ap]m|uhr)?|(?:\.\d\d)? ?(?:[ap]\.?m\.?|uhr))", re.I
).fullmatch
_SAYS_SOLD_OUT = re.compile(
    r"sold_?out|out_?of_?stock|stock_?out|(?:^|_)oos(?:_|$)|ausverkauft|售罄|缺货"
).search
_SAYS_IN_STOCK = re.compile(
    r"(?:is_)?(?:in_?stock|on_?hand|on_shelf|availab|stock$|stock_(?:level|left|on)|verfügbar|vorrätig|disponib"
    r"|en_stock|有货)"
).match


def place_of(table: Table, column: str) -> str:
    return f"{table.source}, column {shown(table.header_of(column))}"


def distinct_cells(table: Table, column: str) -> tuple[NDArray[np.int64], list[str]]:
    """Each row's number among the column's different texts, and those texts."""
    rows, texts = pd.factorize(np.array(table.cells(column), object))
    return rows, texts.tolist()


def is_dash(cells: Cells) -> Flags:
    """An accountant's nothing, which may also mean not on offer."""
    return (cells == "-") | (cells == "–") | (cells == "—")


def read_numbers(table: Table, column: str, what: str, dropped: Dropped, optional: Any = False) -> Floats:
    """Rows without a usable number are dropped, but in the `optional` rows an empty cell is NaN."""
    read = table.numbers(column)
    dropped.add(f"a {what} that is not a number", list(read.problems))
    dropped.add(f"no {what}", np.isnan(read.values) & ~np.asarray(optional))
    dropped.add(f"an impossibly large {what}", abs(read.values) > LARGEST)
    return read.values


def read_shares(table: Table, column: str, notes: list[str]) -> Floats:
    """8%, 0.08, and 8 in a column that is evidently in percent, are all 0.08."""
    values, cells = table.numbers(column).values, table.columns[table.find(column)]
    bare = np.isfinite(values) & (np.strings.find(cells, "%") < 0) & (np.strings.find(cells, "％") < 0)
    sizes = abs(values[bare & (values != 0)])
    if not sizes.size:
        return values
    if _is_named_percent(table, column) or (sizes >= 1).mean() > 0.1:
        reading = "so 8 is 0.08."
        if (most := sizes.max()) < 1:
            reading = (
                f"as its name says, so its largest cell is {most:g}%. "
                f"If that means {100 * most:g}%, take the percent out of the name."
            )
        notes.append(f"{place_of(table, column)} was read in percent, {reading}")
        values[bare] /= 100
    return values


def _is_named_percent(table: Table, column: str) -> bool:
    return bool({"percent", "pct"} & set(table.find(column).split("_")))


def read_control(table: Table, column: str, notes: list[str]) -> list[Floats]:
    """Numbers as they are, and words as one indicator for each but the first. NaN marks a bad cell."""
    if (numbers := control_numbers(table, column, notes)) is not None:
        return [numbers]
    rows, levels = distinct_cells(table, column)
    return [(rows == level).astype(float) for level in range(1, len(levels))]


def control_numbers(table: Table, column: str, notes: list[str]) -> Floats | None:
    """None if the column holds categories, and neither flags nor numbers."""
    rows, levels = distinct_cells(table, column)
    switches = [read_switch(level) for level in levels[:_MOST_LEVELS]]
    # Letters such as S and T are categories unless they are one yes and one no.
    letters = {level.lower() for level in levels if len(level) == 1 and level.isalpha()}
    if None not in switches and (
        letters <= {"x", "y", "n"} or len(set(map(read_switch, letters))) == len(letters)
    ):
        if "" in levels:
            blank = (rows == levels.index("")).sum()
            notes.append(f"{place_of(table, column)} holds flags. Blank cells read as 0 or no: {blank:,}.")
        return np.array(switches)[rows]
    read = table.numbers(column)
    if np.isfinite(read.values).sum() > len(read.problems):
        return read.values
    if len(levels) > _MOST_LEVELS:
        raise InputError(
            f"{place_of(table, column)} has {len(levels):,} different texts. "
            f"A control holds numbers, or at most {_MOST_LEVELS} categories."
        )
    return None


def read_sold_out(table: Table, column: str, dropped: Dropped, notes: list[str], seen: Any = True) -> Floats:
    """The share of the day without stock. It is 1 for a flag, which does not say for how long.

    Where the column holds times, the longest among the `seen` rows is a whole day.
    """
    rows, texts = distinct_cells(table, column)
    marks, values = (
        np.array([_sold_out_mark(text) for text in texts], float)[rows],
        table.numbers(column).values,
    )
    values[~((values >= 0) & (values < LARGEST))] = np.nan
    unread = np.isnan(marks) & np.isnan(values) & dropped.kept
    if 2 * unread.sum() > ((marks > 0) | (values > 0)).sum() + 2:
        row = unread.argmax()
        raise InputError(
            f"{place_of(table, column)}, line {table.lines[row]}: {shown(texts[rows[row]])} "
            "does not say whether the item was sold out. Write 1 or 0, yes or no, or the share of the day."
        )
    dropped.add("an unreadable sold-out mark", unread)
    if _SAYS_IN_STOCK(table.find(column)) and not any(_SOLD_OUT(squash(text)) for text in texts):
        notes.append(
            f"{place_of(table, column)} is named for stock on hand, but --sold-out read yes, or any number "
            "above 0, as sold out. If it means the opposite, give a column that is 1 on sold-out days."
        )
    if (most := np.nan_to_num(values)[dropped.kept & seen].max(initial=0)) > 1:
        whole = max(most, 100) if _is_named_percent(table, column) else most
        reading = f"was read as time out of stock, with {whole:g} as a whole day"
        table.routine_notes.append(f"{place_of(table, column)} {reading}.")
        values /= whole
    return np.nan_to_num(np.where(np.isnan(values), marks, np.minimum(values, 1)))


def unused_sold_out(table: Table, named: Collection[str]) -> list[str]:
    """A note on a column that probably marks sold-out days, which no flag names."""
    used = {table.find(column) for column in named}
    return [
        f"{place_of(table, name)} is not used, so sales on sold-out days count as the whole demand. "
        "If it marks such days, give it as --sold-out."
        for name in table.names
        if _SAYS_SOLD_OUT(name) and name not in used
    ][:1]


def _sold_out_mark(text: str) -> float | None:
    if (switch := read_switch(text)) is not None or is_number(text):
        return switch
    if _SOLD_OUT(letters := squash(text)) or _TIME_OF_DAY(text):
        return 1.0
    return 0.0 if _IN_STOCK(letters) or not text.strip("0:") else None
