"""A table with a column for each item, as one with a row for each item and period."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from perishopt._base.errors import InputError
from perishopt._io.sales.columns import is_dash
from perishopt._io.sales.request import SalesRequest
from perishopt._io.tables.grid import TEXT
from perishopt._io.tables.source import listing
from perishopt._io.tables.table import NumberColumn, Table
from perishopt._io.tables.totals import sums_the_rest, total_label

# No header is normalised to these.
ITEM, QUANTITY = "(item)", "(quantity)"
_CALENDAR = re.compile(
    r"(?:(?:iso|calendar|cal)_?)?(?:year|quarter|month|week|day|weekday|day_of_(?:week|month|year)|dow|hour|date"
    r"|jahr|monat|woche|kw|tag|wochentag|année|annee|mois|semaine|jour|año|mes|semana|día|dia|anno|mese|jaar"
    r"|maand|年|月|日|星期|index|id|row|no|nr|unnamed_\d+)(?:_(?:no|nr|number))?|(?:is|has)_.*"
).fullmatch
# Only as a whole header: a Weekend loaf is an item.
_CONDITIONS = re.compile(
    r"(?:(?:min|max|mean|avg)_)?(?:temp(?:erature?|eratura)?|température|rain(?:fall)?|precipitation|wind|clouds?"
    r"|sunshine|humidity|weather|wetter|regen|pluie|lluvia|holiday|feiertag|weekend|open|closed|promo(?:tion)?"
    r"|sold_?out|stock_?out|out_of_stock)"
    r"(?:_(?:c|f|mm|h|hours|speed|flag))?"
).fullmatch
_MONEY = re.compile(
    r"(?:^|_)(?:price|cost|revenue|takings|customers|preis|umsatz|kunden|prix|precio|prezzo|prijs|omzet)(?:_|$)"
).search
_PLACE = re.compile(
    r"(?:store|shop|branch|outlet|site|location|till|register|filiale?|laden|kasse|magasin|caisse|tienda|negozio"
    r"|loja|winkel|门店)(?:_?(?:id|no|nr|number|code))?"
).fullmatch
_DATE = re.compile(
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\w{1,3}[-/.](?:\d\d){1,2})(?:[ T]\d.*)?"
).fullmatch


@dataclass(eq=False)
class _Lengthened(Table):
    """Numbers are read from the wide table, where each column has its own decimal mark."""

    wide: Table
    rows: NDArray[np.int64]
    sold: NumberColumn

    def numbers(self, column: str) -> NumberColumn:
        if (name := self.find(column)) == QUANTITY:
            return NumberColumn(self.sold.values.copy(), self.sold.problems)
        read = self.wide.numbers(name)
        return NumberColumn(read.values[self.rows], _spread(read.problems, self.rows))


def lengthened(wide: Table, request: SalesRequest) -> Table:
    """An empty cell makes no row."""
    if request.date is None and 2 * sum(bool(_DATE(header)) for header in wide.headers) > len(wide.headers):
        raise InputError(
            f"{wide.source} has a column for each date, but --wide needs one for each item. "
            "Transpose the table, so that the dates run down, and give --date."
        )
    possible = [name for name in request.possible_columns() if wide.has(name)]
    named = list(dict.fromkeys(map(wide.find, (*request.columns(), *possible))))
    notes = list(wide.notes)
    items = _item_columns(wide, [name for name in wide.names if name not in named], notes)
    rows, which = np.nonzero(np.column_stack([wide.columns[name] != "" for name in items]))
    values = np.column_stack([read.values for read in items.values()])[rows, which]
    problems = dict.fromkeys(np.flatnonzero(np.isnan(values)).tolist(), "The cell is not a number.")
    columns = {name: wide.columns[name][rows] for name in named}
    columns[ITEM] = np.array([wide.header_of(name) for name in items], TEXT)[which]
    columns[QUANTITY] = np.column_stack([wide.columns[name] for name in items])[rows, which]
    headers = [*map(wide.header_of, named), "column name", "units sold"]
    shifted, sold = _spread(wide.row_problems, rows), NumberColumn(values, problems)
    return _Lengthened(
        wide.source,
        headers,
        [*columns],
        columns,
        wide.lines[rows],
        notes,
        shifted,
        {},
        None,
        None,
        wide,
        rows,
        sold,
        routine_notes=wide.routine_notes,
    )


def _spread(problems: dict[int, str], rows: NDArray[np.int64]) -> dict[int, str]:
    return {row: problems[rows[row]] for row in np.flatnonzero(np.isin(rows, list(problems))).tolist()}


def _item_columns(wide: Table, names: list[str], notes: list[str]) -> dict[str, NumberColumn]:
    items, others, totals, places = {}, [], [], []
    for name in names:
        header = wide.headers[wide.names.index(name)]
        read = wide.numbers(name) if header and not (_CALENDAR(name) or _CONDITIONS(name)) else None
        dashes = int(is_dash(wide.columns[name]).sum())
        if read is None or np.isfinite(read.values).sum() <= (len(read.problems) - dashes) / 4:
            others.append(header or name)
        elif _PLACE(name) and _is_label(read.values):
            places.append(header)
        elif total_label(header) == "plain":
            totals.append(header)
        else:
            items[name] = read
    if not items:
        raise InputError(
            f"{wide.source} has no column of units sold besides those named. --wide needs one for each item."
        )
    for name in _sums_among(items, wide):
        totals.append(wide.header_of(name))
        del items[name]
    wide.routine_notes.append(
        f"{wide.source}: columns read as items: {listing(map(wide.header_of, items), 20)}."
    )
    for reason, headers in (("totals", totals), ("text, calendar or weather", others)):
        if headers:
            wide.routine_notes.append(f"{wide.source}: columns left out as {reason}: {listing(headers, 20)}.")
    if places:
        notes.append(
            f"{wide.source}: {listing(places)} was left out, so all places are added up. "
            "To keep them apart, name it with --item."
        )
    if doubtful := [wide.header_of(name) for name in items if _MONEY(name)]:
        notes.append(
            f"{wide.source}: {listing(doubtful, 20)} may be no goods. Name each such column with --control, "
            "or leave it out with --ignore."
        )
    return items


def _is_label(values: NDArray[np.float64]) -> bool:
    """A store's number comes round evenly, and the sales of a department called Shop do not."""
    counts = np.unique(values, return_counts=True)[1]
    return bool(counts.min() >= max(2, counts.max() / 10))


def _sums_among(items: dict[str, NumberColumn], wide: Table) -> list[str]:
    """Columns such as 'Total bread' that add up their neighbours, and any that adds up all the others."""
    names, values = list(items), np.nan_to_num(np.column_stack([read.values for read in items.values()]))
    labelled = [bool(total_label(wide.header_of(name))) for name in names]
    found = []
    for index in np.flatnonzero(labelled).tolist():
        for side in (values[:, :index][:, ::-1], values[:, index + 1 :]):
            if np.isclose(side.cumsum(axis=1), values[:, [index]], rtol=1e-4).all(axis=0).any():
                found.append(index)
                break
    rest = [index for index in range(len(names)) if index not in found]
    everything = values[:, rest].sum(axis=1)
    found += [i for i in rest if len(rest) > 2 and sums_the_rest(values[:, i], everything, labelled[i])]
    # With one item, it and its total add up to each other.
    return [names[index] for index in found] if len(found) < len(names) else []
