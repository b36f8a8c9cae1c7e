"""A catalogue as ordering needs it, whether made by hand, by fit or by batch."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from perishopt._base.errors import InputError
from perishopt._base.models import ORDER
from perishopt._base.wording import QUANTITY_MEANINGS
from perishopt._daily.shop.reading.files import ShopReader
from perishopt._daily.shop.reading.matching import Matcher, name_of_each_row
from perishopt._io.catalogue.fitted import OWN_COLUMNS, PRESENT_PRICE, numbers, spreads, texts
from perishopt._io.catalogue.headers import CYCLE_PARAMETERS, check_headers
from perishopt._io.catalogue.items import ItemColumns
from perishopt._io.catalogue.reading import FACTS, read_catalogue
from perishopt._io.columns.vocabulary import terms, time_unit_in
from perishopt._io.sales.periods import DAYS_IN
from perishopt._io.tables.names import same_text, tidy_label
from perishopt._io.tables.saving.columns import INPUT_PREFIX
from perishopt._io.tables.source import shown
from perishopt._io.tables.table import Table

_PLAN_COLUMNS = frozenset(("status", "objective", "message", "preservation", "markdown", *QUANTITY_MEANINGS))
# The parameters that the cycle models count in their own time unit, each with its power of time.
_TIMED = {
    **dict.fromkeys(("demand_intercept", "deterioration_rate", "holding_cost", "backorder_cost"), -1),
    **dict.fromkeys(("shelf_life", "fresh_time"), 1),
}
_TIME_UNIT = "(time unit)"
# Besides the item.
CATALOGUE_COLUMNS = (*FACTS, PRESENT_PRICE, *ORDER.parameter_class.model_fields)


@dataclass(frozen=True)
class Listing:
    """The products before their parameters are checked."""

    matcher: Matcher
    # For each product its own values, and what is wrong with each of its bad cells. "" is the whole row.
    records: list[dict[str, Any]]
    faults: dict[int, dict[str, str]] = field(default_factory=dict)
    # The supplier and the unit, and the columns that only describe.
    facts: dict[str, list[str]] = field(default_factory=dict)
    labels: dict[str, list[Any]] = field(default_factory=dict)
    # The standard deviation of a day's demand, for those that `fit` has seen.
    spreads: dict[int, float] = field(default_factory=dict)


def read_listing(reader: ShopReader, settings: dict[str, Any]) -> Listing:
    table = reader.table("items", [*CATALOGUE_COLUMNS, *terms("headers", "item")])
    if table is None:
        raise InputError("The catalogue has no rows. Add one for each item, or leave it out.")
    # Out of sight of the mapping, since headers such as 'Shelf life (days)' are right here in any case.
    table = table.renamed({"time_unit": _TIME_UNIT})
    ways = reader.item_columns(table)
    key = _key_columns(reader, table, ways)
    others = [*ways, *([column] for column in table.called(terms("headers", "item")) if [column] not in ways)]
    aliases = [name_of_each_row(table, columns) for columns in others if columns != key]
    named = reader.column_map.within(table, CATALOGUE_COLUMNS)
    read = read_catalogue(ORDER, table, named, settings, key=key, skipped=["max_cycle_time"])
    table, values, faults, notes = read.table, read.values, read.faults, read.notes
    names = name_of_each_row(table, read.key)
    used = {*read.key, *read.columns.values(), *read.facts.values()}
    described = _described(reader, table, used, {*read.columns, *settings}, notes)
    _per_day(table, read.columns, values, notes)
    _prices(table, values, settings, notes)
    _refuse_repeats(table, names, faults)
    reader.pass_on(notes)
    return Listing(
        Matcher(
            [name or f"Line {line}" for name, line in zip(names, table.lines.tolist(), strict=True)], aliases
        ),
        ItemColumns(len(table), values).records(),
        faults,
        {role: name_of_each_row(table, [column]) for role, column in read.facts.items()},
        {table.header_of(column): _label_cells(table, column) for column in described},
        _daily_spreads(table),
    )


def _key_columns(reader: ShopReader, table: Table, ways: list[Sequence[str]]) -> list[str]:
    """Those that name an item. Their headers then serve in the other files too."""
    key = list(next(iter(ways), ()))
    if key:
        reader.key_headers.append([table.header_of(column) for column in key])
    if ["item"] in ways and "item" not in key and len(set(table.cells("item"))) == len(table):
        key = ["item"]
    if key == ["item"] and " / " in table.columns["item"][0]:  # fit writes a name's parts beside it
        start, names = table.names.index("item") + 1, table.cells("item")
        for count in range(2, names[0].count(" / ") + 2):
            if name_of_each_row(table, parts := table.names[start : start + count]) == names:
                reader.key_headers.insert(
                    0, [table.header_of(part).removeprefix(INPUT_PREFIX) for part in parts]
                )
    return key


def _described(
    reader: ShopReader, table: Table, used: set[str], given: set[str], notes: list[str]
) -> list[str]:
    """The columns that only describe an item. Those that look meant for more are named."""
    rest = [name for name in table.names if name not in used and not name.startswith(INPUT_PREFIX)]
    if unused := [name for name in rest if name in CYCLE_PARAMETERS and table.columns[name].filled.any()]:
        # Every catalogue of fit has the range of prices.
        code = "price_range_columns" if {*unused} <= {"min_price", "max_price"} else "cycle_columns"
        reader.note(code, source=table.source, columns=[*map(table.header_of, unused)])
    known = {_TIME_UNIT, *CYCLE_PARAMETERS, *OWN_COLUMNS}
    notes += check_headers(ORDER, table, given, used | known, _PLAN_COLUMNS)
    return [name for name in rest if name not in known and not (_is_plan(table) and name in _PLAN_COLUMNS)]


def _is_plan(table: Table) -> bool:
    return {"status", "objective", "cycle_time"} <= table.columns.keys()


def _per_day(table: Table, columns: dict[str, str], values: dict[str, Any], notes: list[str]) -> None:
    units = texts(table, _TIME_UNIT)
    if other := set(units) - {"", *DAYS_IN}:
        notes.append(f"{table.source} counts time by the {min(other)[:20]}, which is taken to be a day.")
    days = np.array([DAYS_IN.get(unit, 1.0) for unit in units])
    timed = [
        name for name in _TIMED if name in values and time_unit_in(table.header_of(columns[name])) != "day"
    ]
    if (days > 1).any() and timed:
        for name in timed:
            values[name] = values[name] * days ** _TIMED[name]
        if "price_sensitivity" in values and "demand_intercept" in timed:
            is_linear = [law in (None, "linear") for law in values.get("demand_law", [None] * len(table))]
            values["price_sensitivity"] = values["price_sensitivity"] / np.where(is_linear, days, 1)
        notes.append(
            f"{table.source} counts time in {units[days.argmax()]}s, so its figures for {', '.join(timed)} "
            "were converted to days. Its other columns, and what --set gives, are in days."
        )
    life = values.get("shelf_life", days[:0])
    if (is_cut := (life > 1) & (life % 1 > 0)).any():
        life[is_cut] = np.floor(life[is_cut] + 1e-6)
        notes.append(
            f"{table.source}: items whose shelf_life was rounded down to whole days: {is_cut.sum():,}."
        )


def _daily_spreads(table: Table) -> dict[int, float]:
    """Days are taken to be independent, so their variances add up to that of the catalogue's time unit."""
    found = spreads(table) / np.sqrt([DAYS_IN.get(unit, 1.0) for unit in texts(table, _TIME_UNIT)])
    return {row: float(found[row]) for row in np.flatnonzero(found >= 0).tolist()}


def _prices(table: Table, values: dict[str, Any], settings: dict[str, Any], notes: list[str]) -> None:
    """Fit leaves the price open for batch to choose, and writes the present one beside it."""
    if "price" in settings:
        return
    if _is_plan(table) and "price" in values:
        notes.append(f"{table.source} is a plan, so its prices are taken to be those charged.")
    for column in (f"{INPUT_PREFIX}price", PRESENT_PRICE):
        if column in table.columns:
            price = values.get("price", np.full(len(table), np.nan))
            values["price"] = np.where(np.isnan(price), numbers(table, column), price)


def _refuse_repeats(table: Table, names: list[str], faults: dict[int, dict[str, str]]) -> None:
    seen: dict[str, int] = {}
    for row, name in enumerate(names):
        if name and (first := seen.setdefault(same_text(name), row)) != row:
            faults.setdefault(row, {})[""] = (
                f"{shown(name)} is also on line {table.lines[first]}, which is the one used. "
                "Give each item one row."
            )


def _label_cells(table: Table, column: str) -> list[Any]:
    return [tidy_label(text) if text.endswith(".0") else text for text in table.cells(column)]
