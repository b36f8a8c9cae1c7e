"""A user's own headers as parameters: those named with --column, and those that only add a unit."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from perishopt._base.errors import InputError, suggest
from perishopt._base.models import ModelEntry
from perishopt._io.catalogue.fitted import PRESENT_PRICE, texts
from perishopt._io.parameters.validation import symbol_and_unit
from perishopt._io.tables.names import KnownNames, as_spelt, normalise
from perishopt._io.tables.saving.columns import names_beside
from perishopt._io.tables.source import shown
from perishopt._io.tables.table import Table

_BRACKETED = re.compile(r"(.+?)\s*[(\[（]([^()\[\]]+)[)\]）]", re.S).fullmatch
_TIMES = {
    "hour": "h hr hrs hour hours std stunde stunden heure heures hora horas ore uur 小时",
    "day": "d day days tag tage tagen j jour jours día días dia dias giorno giorni dag dagen dni дней 天 日",
    "week": "wk wks week weeks woche wochen semaine semaines semana semanas settimane weken 周",
    "month": "month months monat monate mois mes meses mesi maanden 月",
    "year": "yr year years pa jahr jahre an ans año años anni jaar 年",
}
_TIME_OF = {word: unit for unit, words in _TIMES.items() for word in words.split()}
_PLAIN_UNITS = re.compile(
    r"in|per|pro|par|por|each|ea|units?|pcs?|pieces?|items?|order|kg|stk|stück|pièces?|unités?|unidades|uds"
    r"|usd|eur|euros?|gbp|chf|jpy|cny|rmb|inr|cad|aud|nzd|sek|nok|dkk|pln|czk|huf|brl|mxn|zar|kr|zł|元|円"
).fullmatch


def mapping_of(flags: Sequence[str]) -> dict[str, str]:
    mapped: dict[str, str] = {}
    for text in flags:
        header, _, name = (part.strip() for part in text.rpartition("="))
        if not header or not name:
            raise InputError(
                f'--column {shown(text)} needs a header and a name. Write it as "Days to expiry=shelf_life".'
            )
        if mapped.setdefault(header, name) != name:
            raise InputError(f"--column gives {shown(header)} two meanings. Keep one.")
    return mapped


def checked_mapping(given: Any) -> dict[str, str]:
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not all(isinstance(t, str) for pair in given.items() for t in pair):
        raise InputError('columns must map headers to names, as in {"Days to expiry": "shelf_life"}.')
    return dict(given)


def with_parameter_names(
    entry: ModelEntry, table: Table, mapped: Mapping[str, str], for_limits: Collection[str]
) -> tuple[Table, list[str]]:
    """The table with its columns under the names that they stand for, and notes on what that assumed."""
    fields = entry.parameter_class.model_fields
    known = KnownNames(("item", PRESENT_PRICE, *as_spelt(fields), *for_limits))
    names, notes = _named(entry, table, mapped, known), []
    time_unit = next(filter(None, texts(table, "time_unit")), None)
    for column, name in names.items():
        if (unit := time_in(table.header_of(column))) and unit != (time_unit or "day"):
            notes.append(
                f"The column {shown(table.header_of(column))} is in {unit}s, and units are not converted. "
                f"{name} must be in the demand's time unit{f', the {time_unit}' if time_unit else ''}."
            )
    for column, header in zip(table.names, table.headers, strict=True):
        match = _BRACKETED(header)
        name = known.name_of(match[1]) if match else ""
        is_free = column not in names and name not in (*table.columns, *names.values())
        if match and name in (*fields, PRESENT_PRICE) and is_free and _is_own_unit(match[2], time_unit):
            names[column] = name
            notes.append(
                f"The column {shown(header)} was read as {name}. Units are not converted, so all columns "
                f"must use the same. To confirm it, give {column_flag(header, name)}."
            )
    displaced = [name for name in names.values() if name in table.columns and name not in names]
    moved = dict(zip(table.names, names_beside(table.names, displaced), strict=True))
    for name in displaced:
        names[name] = moved[name]
        notes.append(f"The column {shown(table.header_of(name))} is not used: --column gives {name} another.")
    return table.renamed(names), notes


def may_be_percent(entry: ModelEntry, name: str) -> bool:
    return symbol_and_unit(entry, name)[1].startswith(("share", "1/time"))


def column_flag(header: str, name: str) -> str:
    return f'--column "{shown(header)[1:-1]}={name}"'


def time_in(header: str) -> str | None:
    """The unit of time that a header names."""
    words = normalise(header).split("_")
    # A short word elsewhere, as in 'Price an item', is no unit.
    return next((_TIME_OF[w] for w in reversed(words) if w in _TIME_OF and (w[3:] or w == words[-1])), None)


def _is_own_unit(bracketed: str, time_unit: str | None) -> bool:
    """Whether the words in brackets only name a currency, a piece, or the time unit that is in use."""
    words = filter(None, normalise(bracketed).split("_"))
    return all(_PLAIN_UNITS(word) or _TIME_OF.get(word) == (time_unit or "day") for word in words)


def _named(entry: ModelEntry, table: Table, mapped: Mapping[str, str], known: KnownNames) -> dict[str, str]:
    names: dict[str, str] = {}
    for header, meant in mapped.items():
        if meant not in known:
            remedy = suggest(normalise(meant), sorted(known.names))
            if header in known and table.has(meant):
                remedy = f"The header comes first: {column_flag(meant, header)}."
            raise InputError(
                f"--column names {shown(meant)}, which is no parameter of {entry.name}. {remedy}"
            )
        column, name = table.find(header), known.name_of(meant)
        is_parameter = name in entry.parameter_class.model_fields
        if {"percent", "pct"} & set(column.split("_")) and is_parameter:
            if not may_be_percent(entry, name):
                raise InputError(
                    f"{shown(header)} is in percent, but {name} is no share. Name another column."
                )
            name += "_percent"
        if column in names or name in names.values():
            raise InputError(f"--column names {shown(header) if column in names else name} twice. Keep one.")
        names[column] = name
    return names
