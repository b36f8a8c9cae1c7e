"""The column that names a catalogue's items, and those that look as if they were meant to be parameters."""

import re
from collections.abc import Collection
from difflib import get_close_matches

from perishopt._base.errors import InputError
from perishopt._base.models import MODELS, ModelEntry
from perishopt._io.columns.mapping import column_flag
from perishopt._io.columns.vocabulary import hints_at, terms, time_unit_in
from perishopt._io.parameters.validation import holds, name_of_symbol
from perishopt._io.tables.names import squash
from perishopt._io.tables.numbers import is_number
from perishopt._io.tables.saving.columns import INPUT_PREFIX
from perishopt._io.tables.source import shown
from perishopt._io.tables.table import Table
from perishopt._io.tables.totals import total_label

_DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{2,4}\b").match
_CELLS_SEEN = 200
CYCLE_PARAMETERS = frozenset(terms("catalogue", "cycle_parameters"))
# Each hint with the parameters that it may mean. The first of them that a model has is the one.
_HINTED = {
    "shelf_life": ("shelf_life", "max_cycle_time"),
    "unit_cost": ("unit_cost", "unit_costs"),
    "pack_size": ("pack_size",),
    "price": ("price",),
}


def label_column(table: Table, understood: Collection[str]) -> str | None:
    """The column that tells a reader which item a row is."""
    others = [name for name in table.names if name not in understood]
    likely = [name for name in others if name == "item"]
    likely += [name for kind in ("name", "code") for name in others if hints_at(name, kind)]
    likely += [name for name in table.called(terms("headers", "item")) if name in others]
    is_first_text = others[:1] == table.names[:1] and not any(map(is_number, _sample(table, others[0])))
    return likely[0] if likely else others[0] if is_first_text else None


def check_headers(
    entry: ModelEntry,
    table: Table,
    given: Collection[str],
    used: Collection[str],
    outputs: Collection[str] = (),
) -> list[str]:
    """Warnings about the columns that are not `used`. Raises if a required parameter is not `given`."""
    fields = entry.parameter_class.model_fields
    missing = [name for name, field in fields.items() if field.is_required() and name not in given]
    outputs = outputs or _usual_outputs(entry)
    warnings, hints = [], []
    for name, header in zip(table.names, table.headers, strict=True):
        if name in used or name in outputs or name.startswith(INPUT_PREFIX):
            continue
        column = f"The column {shown(header)}"
        models = MODELS.values() if name in CYCLE_PARAMETERS else ()
        owner = next((model.name for model in models if name in model.parameter_class.model_fields), None)
        if meant := name_of_symbol(entry, header):
            warning = f"{column} is not used: it is the paper's symbol for {meant}. "
            warning += _how_to_use(table, name, meant)
        else:
            meant = _meaning(entry, table, name, given, missing)
            if owner:
                warning = f"{column} is not used: it is a parameter of {owner}, but not of {entry.name}."
            elif meant:
                warning = f"{column} is not used: {entry.name} has no such parameter."
            else:
                continue
            if meant and not (owner and meant in given):
                warning += f" Did you mean '{meant}'? {_how_to_use(table, name, meant)}"
        warnings.append(warning)
        if meant in missing:
            hints.append(warning)
    if missing:
        raise InputError(
            f"{table.source} has no column for {', '.join(missing)}. {_remedy(table, missing, hints)}"
        )
    return warnings


def _meaning(
    entry: ModelEntry, table: Table, name: str, given: Collection[str], missing: list[str]
) -> str | None:
    """The parameter that a column may stand for. Names, codes and totals stand for none."""
    fields, cells = entry.parameter_class.model_fields, _sample(table, name)
    has_digits = not cells or any(re.match(r"\W*\d", cell) or is_number(cell) for cell in cells)
    if hints_at(name, "name", "code") or total_label(name):
        return None
    probable = _hinted_parameter(table.header_of(name), fields, given) if has_digits else None
    near = _near_miss(name, fields, given, missing)
    if near == "price":  # Purchase price holds the word price, but is a cost.
        return probable or near
    if (
        near
        and near not in name
        and holds(fields[near].annotation, float)
        and (not has_digits or any(map(_DATE, cells)))
    ):
        near = None
    return near or probable


def _hinted_parameter(header: str, fields: Collection[str], given: Collection[str]) -> str | None:
    """The parameter that the header probably means, unless that one is given already."""
    hint = next((hint for hint in ("other_figure", *_HINTED) if hints_at(header, hint)), "")
    meant = next((name for name in _HINTED.get(hint, ()) if name in fields), None)
    return None if meant in given or (meant == "unit_cost" and "unit_costs" in given) else meant


def _how_to_use(table: Table, name: str, meant: str) -> str:
    header = table.header_of(name)
    if any(map(_DATE, _sample(table, name))):
        return f"It holds dates, and {meant} is a length of time. Name a column of those with --column."
    unit = time_unit_in(header)
    caveat = f" Its {unit}s are not converted to the demand's time unit." if unit else ""
    return f"To use it, give {column_flag(header, meant)}.{caveat if unit != 'day' else ''}"


def _sample(table: Table, name: str) -> list[str]:
    cells = table.columns[name]
    return cells[cells.filled][:_CELLS_SEEN].tolist()


def _remedy(table: Table, missing: list[str], hints: list[str]) -> str:
    remedy = (
        f"Add {'them' if missing[1:] else 'it'}, or give every row one value with --set {missing[0]}=VALUE. "
        f'If it has another header, give --column "HEADER={missing[0]}".'
    )
    for other in MODELS.values():
        fields = other.parameter_class.model_fields
        if all(name in table.columns for name, field in fields.items() if field.is_required()):
            return " ".join([*hints, remedy, f"The columns fit --model {other.name}."])
    return " ".join([*hints, remedy])


def _near_miss(name: str, fields: Collection[str], given: Collection[str], missing: list[str]) -> str | None:
    # price_sensitivity_se is a column of its own beside price_sensitivity, but suspect without it.
    if within := [field for field in fields if f"_{field}_" in f"_{name}_"]:
        longest = max(within, key=len)
        return None if longest in given else longest
    # The more a parameter is missed, the less alike a name has to be.
    absent = [field for field in fields if field not in given]
    for candidates, cutoff in ((missing, 0.85), (fields, 0.88), (missing, 0.7), (absent, 0.75)):
        by_letters = {squash(field): field for field in candidates}
        if near := get_close_matches(squash(name), by_letters, n=1, cutoff=cutoff):
            return by_letters[near[0]]
    words = sorted(name.split("_"))
    return next((field for field in absent if sorted(field.split("_")) == words), None)


def _usual_outputs(entry: ModelEntry) -> set[str]:
    """A present price, or the columns of an earlier plan, are no misspelt parameters."""
    declaration = entry.formulation.build(entry.example()).declaration
    return {"status", "objective", "message", *declaration.decisions, *declaration.quantities}
