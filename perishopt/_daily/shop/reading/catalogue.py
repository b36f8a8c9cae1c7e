"""A catalogue as ordering needs it, whether made by hand, by fit or by batch."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from perishopt._base.errors import InputError
from perishopt._base.models import MODELS, ORDER
from perishopt._base.wording import QUANTITY_MEANINGS
from perishopt._daily.shop.reading.headers import CATALOGUE, ITEM, SUPPLIER, UNIT, columns_called
from perishopt._daily.shop.reading.matching import Matcher, name_of_each_row
from perishopt._daily.shop.reading.sheets import Desk
from perishopt._io.catalogue.cells import read_parameter
from perishopt._io.catalogue.fitted import OWN_COLUMNS, PRESENT_PRICE, numbers, texts
from perishopt._io.catalogue.headers import check_headers, label_column, parameter_columns
from perishopt._io.catalogue.items import ItemColumns
from perishopt._io.catalogue.mapping import time_in, with_parameter_names
from perishopt._io.sales.periods import DAYS_IN
from perishopt._io.tables import labels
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


def read_catalogue(desk: Desk, settings: dict[str, Any]) -> Listing:
    table = desk.table("items", [*CATALOGUE, *ITEM.split()])
    if table is None:
        raise InputError("The catalogue has no rows. Add one for each item, or leave it out.")
    # Out of sight of the mapping, since headers such as 'Shelf life (days)' are right here in any case.
    table = table.renamed({"time_unit": _TIME_UNIT})
    ways = desk.item_columns(table, ITEM)
    key = _key_columns(desk, table, ways)
    others = [*ways, *([column] for column in columns_called(table, ITEM) if [column] not in ways)]
    aliases = [name_of_each_row(table, columns) for columns in others if columns != key]
    mapped = desk.own_headers.within(table, CATALOGUE[1:])
    table, notes = with_parameter_names(ORDER, table, mapped, ("supplier", "unit"))
    columns = {
        name: column for name, column in parameter_columns(ORDER, table).items() if name != "max_cycle_time"
    }
    facts = {
        role: found[0]
        for role, called in (("supplier", SUPPLIER), ("unit", UNIT))
        if (found := [role] if role in table.columns else columns_called(table, called))
    }
    key = key or [column for column in [label_column(table, [*columns.values(), *facts.values()])] if column]
    names = name_of_each_row(table, key) if key else [""] * len(table)
    described = _described(
        desk, table, {*key, *columns.values(), *facts.values()}, {*columns, *settings}, notes
    )
    values, faults = _values(table, columns, settings, notes)
    _per_day(table, columns, values, notes)
    _prices(table, values, settings, notes)
    _check_names(table, names, faults, notes)
    desk.pass_on([*table.notes, *notes])
    return Listing(
        Matcher(
            [name or f"Line {line}" for name, line in zip(names, table.lines.tolist(), strict=True)], aliases
        ),
        ItemColumns(len(table), values).records(),
        faults,
        {role: name_of_each_row(table, [column]) for role, column in facts.items()},
        {table.header_of(column): _label_cells(table, column) for column in described},
    )


def _key_columns(desk: Desk, table: Table, ways: list[Sequence[str]]) -> list[str]:
    """Those that name an item. Their headers then serve in the other files too."""
    key = list(next(iter(ways), ()))
    if key:
        desk.key_headers.append([table.header_of(column) for column in key])
    if ["item"] in ways and "item" not in key and len(set(table.cells("item"))) == len(table):
        key = ["item"]
    if key == ["item"] and " / " in table.columns["item"][0]:  # fit writes a name's parts beside it
        start, names = table.names.index("item") + 1, table.cells("item")
        for count in range(2, names[0].count(" / ") + 2):
            if name_of_each_row(table, parts := table.names[start : start + count]) == names:
                desk.key_headers.insert(
                    0, [table.header_of(part).removeprefix(INPUT_PREFIX) for part in parts]
                )
    return key


def _described(desk: Desk, table: Table, used: set[str], given: set[str], notes: list[str]) -> list[str]:
    """The columns that only describe an item. Those that look meant for more are named."""
    of_cycles = {name for entry in MODELS.values() for name in entry.parameter_class.model_fields}
    rest = [name for name in table.names if name not in used and not name.startswith(INPUT_PREFIX)]
    if unused := [name for name in rest if name in of_cycles and (table.columns[name] != "").any()]:
        # Every catalogue of fit has the range of prices.
        code = "price_range_columns" if {*unused} <= {"min_price", "max_price"} else "cycle_columns"
        desk.note(code, source=table.source, columns=[*map(table.header_of, unused)])
    known = {_TIME_UNIT, *of_cycles, *OWN_COLUMNS}
    notes += check_headers(ORDER, table, given, used | known, _PLAN_COLUMNS)
    return [name for name in rest if name not in known and not (_is_plan(table) and name in _PLAN_COLUMNS)]


def _is_plan(table: Table) -> bool:
    return {"status", "objective", "cycle_time"} <= table.columns.keys()


def _values(
    table: Table, columns: dict[str, str], settings: dict[str, Any], notes: list[str]
) -> tuple[dict[str, Any], dict[int, dict[str, str]]]:
    values, faults = {}, {row: {"": problem} for row, problem in table.row_problems.items()}
    for name, column in columns.items():
        if name in settings:
            notes.append(f"{name} is set for every item, which overrides its column.")
            continue
        if name == "order_days":
            values[name] = np.array([text or None for text in table.cells(column)], object)
            continue
        values[name], problems = read_parameter(ORDER, name, table, column)
        for row in problems.keys() - table.row_problems.keys():
            faults.setdefault(row, {})[name] = f"{name}: {problems[row]}"
        if column != name:
            notes.append(f"{name} was read in percent, so 8 is 0.08.")
    return values, faults


def _per_day(table: Table, columns: dict[str, str], values: dict[str, Any], notes: list[str]) -> None:
    units = texts(table, _TIME_UNIT)
    if other := set(units) - {"", *DAYS_IN}:
        notes.append(f"{table.source} counts time by the {min(other)[:20]}, which is taken to be a day.")
    days = np.array([DAYS_IN.get(unit, 1.0) for unit in units])
    timed = [name for name in _TIMED if name in values and time_in(table.header_of(columns[name])) != "day"]
    if (days > 1).any() and timed:
        for name in timed:
            values[name] = values[name] * days ** _TIMED[name]
        if "price_sensitivity" in values and "demand_intercept" in timed:
            is_linear = [law in (None, "linear") for law in values.get("demand_law", [None] * len(table))]
            values["price_sensitivity"] = values["price_sensitivity"] / np.where(is_linear, days, 1)
        notes.append(
            f"{table.source} counts time in {units[days.argmax()]}s, so its {', '.join(timed)} were "
            "converted to days. Its other columns, and what --set gives, are in days."
        )
    life = values.get("shelf_life", days[:0])
    if (is_cut := (life > 1) & (life % 1 > 0)).any():
        life[is_cut] = np.floor(life[is_cut] + 1e-6)
        notes.append(
            f"{table.source}: items whose shelf_life was rounded down to whole days: {is_cut.sum():,}."
        )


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


def _check_names(table: Table, names: list[str], faults: dict[int, dict[str, str]], notes: list[str]) -> None:
    if code := labels.rounded_code(names):
        notes.append(f"{table.source}: {labels.rounding_explained(code)}")
    seen: dict[str, int] = {}
    for row, name in enumerate(names):
        if name and (first := seen.setdefault(labels.same_text(name), row)) != row:
            faults.setdefault(row, {})[""] = (
                f"{shown(name)} is also on line {table.lines[first]}, which is the one used. "
                "Give each item one row."
            )


def _label_cells(table: Table, column: str) -> list[Any]:
    return [labels.tidy_label(text) if text.endswith(".0") else text for text in table.cells(column)]
