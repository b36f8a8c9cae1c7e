"""Gathers one item's data from an example or a file, and the user's changes to it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from formulations._parameters import BaseParameters
from perishopt._errors import InputError
from perishopt._item.additions.freeing import freed_range
from perishopt._item.validation import tidy, validate
from perishopt._models import ModelEntry
from perishopt._tables.options import DETECT, ReadOptions
from perishopt._tables.parameters.file import read_parameter_file

Data: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]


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
    if example is None and data is None and changes and _is_whole_item(entry, changes, free or {}):
        data, changes = changes, None
    notes: list[str] = []
    if isinstance(data, Mapping):
        values, source = dict(data), "the values given"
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
    values = tidy(entry, values) | changed
    for name in (free or {}).keys() & entry.parameter_class.model_fields.keys() - values.keys():
        values[name] = sum(freed_range(entry, name, (free or {})[name])) / 2
    return Inputs(validate(entry, values), source, tuple(constraints), tuple(notes))


def _is_whole_item(entry: ModelEntry, values: Mapping[str, Any], free: Mapping[str, Any]) -> bool:
    """Values that cover every required parameter are an item of their own. Fewer change the example."""
    given = {*tidy(entry, values), *free}
    fields = entry.parameter_class.model_fields
    return all(name in given for name, field in fields.items() if field.is_required())


def _texts(given: Any) -> list[str]:
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise InputError('constraints must be a list of texts, such as constraints = ["price <= 9"].')
    return list(texts)
