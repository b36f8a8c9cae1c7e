"""Gathers one item's data from an example or a file, and the user's changes to it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from pydantic import ValidationError

from formulations._parameters import BaseParameters
from perishopt._base.errors import InputError
from perishopt._base.models import ModelEntry
from perishopt._base.wording import as_typed
from perishopt._io.parameters.file import read_parameter_file
from perishopt._io.parameters.freeing import freed_range
from perishopt._io.parameters.validation import tidy, validate
from perishopt._io.tables.options import DETECT, ReadOptions

Data: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

# This many values are no attempt at a whole item.
_FEW = 2


@dataclass(frozen=True)
class Inputs:
    parameters: BaseParameters
    # Where the values came from, in words.
    source: str
    constraints: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def gather(
    entry: ModelEntry,
    example: str | None = None,
    data: Data | None = None,
    changes: Mapping[str, Any] | None = None,
    options: ReadOptions = DETECT,
    free: Mapping[str, Any] | None = None,
) -> Inputs:
    """A parameter in `free` need not be in the data."""
    if example is not None and data is not None:
        raise InputError("Both an example and data were given. Give one: data never borrows from an example.")
    if example is None and data is None and changes and not _missing(entry, changes, free or {}):
        data, changes = changes, None
    borrows = example is None and data is None
    notes: list[str] = []
    if isinstance(data, Mapping):
        values, source = dict(data), "the values given"
    elif data is None and entry.is_stated:
        example = entry.default_example if example is None else example
        values = entry.example_values(example)
        source = f"example '{example}'" if entry.source is None else "the file's own values"
    elif data is None or isinstance(data, str | os.PathLike):
        example = entry.default_example if example is None else example
        path, source = (
            (entry.example_file(example), f"example '{example}'") if data is None else (data, str(data))
        )
        expected = (*entry.parameter_class.model_fields, "constraint", "constraints")
        values = read_parameter_file(
            path, DETECT if data is None else options, expected=expected, notes=notes
        )
    else:
        raise InputError(f"data is a {type(data).__name__}. Give a file's path, or a dict of parameters.")
    # A row copied from a catalogue brings its label along.
    values.pop("item", None)
    constraints = [text for key in ("constraint", "constraints") for text in _texts(values.pop(key, []))]
    changed = tidy(entry, changes or {})
    if changed and values:
        source += " with " + ", ".join(f"{name} = {value}" for name, value in changed.items())
    if note := borrows and _note_on_borrowing(entry, tidy(entry, values), changed, free or {}):
        notes.append(note)
    values = tidy(entry, values) | changed
    for name in (free or {}).keys() & entry.parameter_class.model_fields.keys() - values.keys():
        values[name] = sum(freed_range(entry, name, (free or {})[name])) / 2
    try:
        return Inputs(validate(entry, values), source, tuple(constraints), tuple(notes))
    except InputError as error:
        # The example's values may be what the user's clash with.
        raise (InputError(f"{error} {note}") if note else error) from None


def _required(entry: ModelEntry) -> list[str]:
    return [name for name, field in entry.parameter_class.model_fields.items() if field.is_required()]


def _missing(entry: ModelEntry, values: Mapping[str, Any], free: Mapping[str, Any]) -> list[str]:
    """Values that cover every required parameter are an item of their own. Fewer change the example."""
    given = {*tidy(entry, values), *free}
    return [name for name in _required(entry) if name not in given]


def _is_most_of_an_item(entry: ModelEntry, changed: Mapping[str, Any], missing: Mapping[str, Any]) -> bool:
    """It has most required values, or some of them and all else that is needed, such as a price."""
    given = len(_required(entry)) - len(missing)
    if len(changed) <= _FEW or not given or len(missing) > max(given, _FEW):
        return False
    try:
        entry.parameter_class.model_validate({**missing, **changed})
    except ValidationError:
        return given > len(missing)
    return True


def _note_on_borrowing(
    entry: ModelEntry, example: Mapping[str, Any], changed: Mapping[str, Any], free: Mapping[str, Any]
) -> str | None:
    """Whoever gives most of an item probably meant to give it all, and not to change the example."""
    fields, missing = entry.parameter_class.model_fields, _missing(entry, changed, free)
    if not _is_most_of_an_item(entry, changed, {name: example[name] for name in missing}):
        return None
    filled = [
        f"{name} = {as_typed(value)}"
        for name, value in example.items()
        if name not in changed and name not in free and value != fields[name].default
    ]
    which = f"{missing[0]} is" if len(missing) == 1 else f"{', '.join(missing[:-1])} and {missing[-1]} are"
    return (
        f"{which} missing, so your values only change the example '{entry.default_example}', which filled in "
        f"{', '.join(filled)}. For an item of your own, add {' '.join(f'--set {n}=VALUE' for n in missing)}. "
        f"To change the example, say --example {entry.default_example}."
    )


def _texts(given: Any) -> list[str]:
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise InputError('constraints must be a list of texts, such as constraints = ["price <= 9"].')
    return list(texts)
