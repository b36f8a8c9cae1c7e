"""Turns names and values into a model's validated parameters, or into one message that says what to fix."""

import re
import unicodedata
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, get_args, get_origin

from pydantic import ValidationError

from formulations._parameters import BaseParameters
from perishopt._base.errors import InputError
from perishopt._base.models import ORDER, POLICY, ModelEntry, all_models
from perishopt._io.columns.vocabulary import terms
from perishopt._io.tables.names import normalise
from perishopt._io.tables.numbers import has_percent_sign, no_sum_of_money
from perishopt._io.tables.source import shown
from perishopt._io.tables.values import Percentage, read_typed_value

_MOST_PROBLEMS = 6
# A model file's units are its author's own words.
_MONEY = re.compile(rf"(list of )?([$€£¥₹]|(money|currency|{'|'.join(terms('words', 'currency'))})\b)").match
_LIMITS = {
    "greater_than_equal": ("ge", "at least"),
    "greater_than": ("gt", "above"),
    "less_than_equal": ("le", "at most"),
    "less_than": ("lt", "below"),
}


def symbol_and_unit(entry: ModelEntry, name: str) -> tuple[str, str]:
    extra: Any = entry.parameter_class.model_fields[name].json_schema_extra
    return extra["symbol"], extra["unit"]


def holds(annotation: Any, kind: Any) -> bool:
    """Whether a field's annotation admits `kind`, such as tuple, bool or NoneType."""
    return any(kind in (option, get_origin(option)) for option in (annotation, *get_args(annotation)))


def tidy(entry: ModelEntry, values: Mapping[str, Any]) -> dict[str, Any]:
    """Accept names in any case or spacing, one number for a list, and `none` for no limit."""
    fields, tidied = entry.parameter_class.model_fields, {}
    for given, value in values.items():
        name = given if given in fields or normalise(str(given)) not in fields else normalise(given)
        if name in tidied:
            raise InputError(f"{name} is given twice. Remove one.")
        if name in fields:
            annotation = fields[name].annotation
            if hasattr(value, "tolist"):
                value = value.tolist()
            if isinstance(value, str) and value.lower() == "none" and holds(annotation, type(None)):
                value = None
            elif isinstance(value, str) and normalise(value) in get_args(annotation):
                value = normalise(value)
            elif type(value) in (int, float, Percentage) and holds(annotation, tuple):
                value = [value]
            elif isinstance(value, str) and "|" in value and holds(annotation, tuple):
                value = read_typed_value(value, name)
            if isinstance(value, Percentage | str | list):
                value = _without_percentages(entry, name, value)
        tidied[name] = value
    return tidied


def is_money(entry: ModelEntry, name: str) -> bool:
    return bool(_MONEY(symbol_and_unit(entry, name)[1].lower()))


def _without_percentages(entry: ModelEntry, name: str, value: Any) -> Any:
    if isinstance(value, list):
        return [_without_percentages(entry, name, one) for one in value]
    is_percentage = isinstance(value, Percentage)
    if (is_percentage or (isinstance(value, str) and has_percent_sign(value))) and is_money(entry, name):
        raise InputError(f"{name}: {no_sum_of_money(f'{100 * value:g}%' if is_percentage else shown(value))}")
    return float(value) if is_percentage else value


def validate(entry: ModelEntry, values: Mapping[str, Any]) -> BaseParameters:
    try:
        return entry.parameter_class(**{str(name): value for name, value in values.items()})
    except ValidationError as error:
        raise InputError(explain(entry, error)) from None


def clash_in(entry: ModelEntry, values: Mapping[str, Any]) -> str | None:
    """Refuses a value that is bad in itself. A clash between values is returned, as others may settle it."""
    try:
        entry.parameter_class.model_validate(values)
    except ValidationError as error:
        if any(detail["loc"] for detail in error.errors()):
            raise InputError(explain(entry, error)) from None
        return explain(entry, error)
    return None


def explain(entry: ModelEntry, error: ValidationError) -> str:
    details = error.errors()
    unknown = [str(d["loc"][0]) for d in details if d["type"] == "extra_forbidden"]
    meant = {intended_name(entry, name) for name in unknown}
    missing = [str(d["loc"][0]) for d in details if d["type"] == "missing" and d["loc"][0] not in meant]
    strangers = [name for name in unknown if intended_name(entry, name) is None]
    if len(strangers) > 1 and (other := _model_that_fits(unknown)):
        return f"{entry.name} has no parameters {', '.join(unknown)}. They belong to --model {other}."
    problems = [unknown_name(entry, name) for name in unknown]
    problems += [_bad_value(entry, d) for d in details if d["type"] not in ("missing", "extra_forbidden")]
    if len(missing) == 1:
        meaning = entry.parameter_class.model_fields[missing[0]].description
        problems.append(
            f"{missing[0]} is missing ({meaning}). Add it to the data or give --set {missing[0]}=VALUE."
        )
    elif missing:
        problems.append(f"{', '.join(missing)} are missing. Add them; 'describe {entry.name}' explains each.")
    problems = list(dict.fromkeys(problems))
    more = len(problems) - _MOST_PROBLEMS
    return " ".join(problems[:_MOST_PROBLEMS]) + (f" There are {more} more problems." if more > 0 else "")


def _model_that_fits(names: list[str]) -> str | None:
    models = all_models().values()
    return next((m.name for m in models if set(names) <= set(m.parameter_class.model_fields)), None)


def intended_name(entry: ModelEntry, given: str) -> str | None:
    near = get_close_matches(given.lower(), entry.parameter_class.model_fields, n=1, cutoff=0.7)
    return name_of_symbol(entry, given) or (near[0] if near else None)


def unknown_name(entry: ModelEntry, given: str) -> str:
    if entry is POLICY and normalise(given) in ORDER.parameter_class.model_fields:
        return f"policy does not take {normalise(given)}: only order and backtest do. Leave it out."
    if name := name_of_symbol(entry, given):
        return f"'{given}' is the paper's symbol, not a name. Write {name}."
    if name := intended_name(entry, given):
        return f"{entry.name} has no parameter '{given}'. Did you mean '{name}'?"
    return f"{entry.name} has no parameter '{given}'. 'describe {entry.name}' lists its parameters" + (
        ", and its decisions, which are set with --fix." if entry is not POLICY else "."
    )


def name_of_symbol(entry: ModelEntry, given: str) -> str | None:
    symbols = {name: spelt(symbol_and_unit(entry, name)[0]) for name in entry.parameter_class.model_fields}
    wanted = spelt(given)
    exact = [name for name, symbol in symbols.items() if symbol == wanted]
    loose = [name for name, symbol in symbols.items() if symbol.lower() == wanted.lower()]
    return (exact or loose)[0] if wanted and loose else None


def spelt(symbol: str) -> str:
    """θ̃ as theta and k₁ as k1: the way people type them."""
    letters = []
    for letter in unicodedata.normalize("NFKD", symbol):
        name = unicodedata.name(letter, "")
        if name.startswith("GREEK"):
            letters.append(name.split()[-1].lower().replace("lamda", "lambda"))
        elif letter.isalnum():
            letters.append(letter)
    return "".join(letters)


def _bad_value(entry: ModelEntry, detail: Any) -> str:
    if not detail["loc"] or detail["type"] == "value_error":
        return str(detail["ctx"]["error"])
    name, kind, given = str(detail["loc"][0]), detail["type"], detail["input"]
    text = repr(given) if len(repr(given)) <= 40 else repr(given)[:37] + "..."
    subject = f"{name} holds {text}" if len(detail["loc"]) > 1 else f"{name} is {text}"
    field = entry.parameter_class.model_fields[name]
    if kind in _LIMITS:
        key, words = _LIMITS[kind]
        remedy = f"Give a value {words} {detail['ctx'][key]:g} ({field.description})"
    elif kind == "finite_number":
        remedy = "Give a finite number" + (", or leave it out" if holds(field.annotation, type(None)) else "")
    elif kind == "literal_error":
        remedy = f"Give {detail['ctx']['expected']}"
    elif kind.startswith("tuple"):
        remedy = "Give a list of numbers, such as [0, 300, 550] or 0|300|550"
    else:
        wanted = {"int": "a whole number", "bool": "true or false"}.get(kind.split("_")[0], "a number")
        remedy = f"Give {wanted} ({field.description})"
    return f"{subject}. {remedy}."
