"""The parameters of one item, from TOML, JSON or a small table, and one --set NAME=VALUE."""

import json
import re
import sys
import tomllib
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from perishopt._base.errors import InputError
from perishopt._io.tables.decoding import to_utf8
from perishopt._io.tables.limits import MAX_NESTING, MAX_PARAMETER_BYTES
from perishopt._io.tables.names import CONSTRAINT_NAMES, KnownNames
from perishopt._io.tables.options import DETECT, ReadOptions
from perishopt._io.tables.source import (
    READABLE_ENDINGS,
    FilePath,
    empty_error,
    read_bytes,
    shown,
    unpack_one,
)
from perishopt._io.tables.values import read_typed_value

_EXAMPLES = {".toml": "setup_cost = 100", ".json": '{"setup_cost": 100}'}


def read_parameter_file(
    path: FilePath,
    options: ReadOptions = DETECT,
    *,
    expected: Collection[str] = (),
    notes: list[str] | None = None,
) -> dict[str, Any]:
    """Each name with its value, unknown names included. What was guessed is added to `notes`."""
    source, ending = str(path), Path(path).suffix.lower()
    notes = [] if notes is None else notes
    content = read_bytes(path, (*_EXAMPLES, *READABLE_ENDINGS), MAX_PARAMETER_BYTES)
    if ending in _EXAMPLES:
        document = _parse(to_utf8(content, options.encoding, source, notes).decode(), ending, source)
        entries = _without_repeats(list(_flatten(document, KnownNames(expected), source, 1)), source)
        parameters = {name: value for name, value in entries.items() if value not in (None, "")}
    else:
        # Only tables need NumPy.
        from perishopt._io.parameters.table import read_parameter_table

        source, content = unpack_one(content, source, MAX_PARAMETER_BYTES, notes)
        parameters = read_parameter_table(content, source, options, expected, notes)
    if not parameters:
        example = _EXAMPLES.get(ending, "setup_cost,100")
        raise InputError(f"{source} holds no parameters. Give each a name and a value, as in {example}")
    return parameters


def _parse(text: str, ending: str, source: str) -> dict[str, Any]:
    if not text.strip():
        raise empty_error(source)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Text copied from a web page or a word processor has spaces that only look like spaces.
    text = re.sub(r"[^\S\n\t]", " ", re.sub("[\u200b\u200e\u200f\u2060\ufeff]", "", text))
    try:
        if ending == ".toml":
            return tomllib.loads(text)
        document = json.loads(text, object_pairs_hook=lambda pairs: _without_repeats(pairs, source))
    except InputError:
        raise
    except RecursionError:
        raise _nesting_error(source) from None
    except ValueError as error:
        raise _syntax_error(error, text, ending, source) from None
    if isinstance(document, list) and len(document) == 1:
        document = document[0]
    if not isinstance(document, dict):
        raise InputError(f"{source} must hold one object of names and values, as in {_EXAMPLES[ending]}")
    return document


def _syntax_error(error: ValueError, text: str, ending: str, source: str) -> InputError:
    cause = str(error).partition(": value has")[0]
    line = cause.rpartition("line ")[2].replace(",", " ").partition(" ")[0]
    lines = text.split("\n")
    quoted = (
        f" in {shown(lines[int(line) - 1].strip())}" if line.isdigit() and int(line) <= len(lines) else ""
    )
    remedy = (
        "Give each name once."
        if cause.startswith("Cannot overwrite")
        else f"Write it like {_EXAMPLES[ending]}, with a decimal point and straight quotes around words."
    )
    return InputError(f"{source} is not valid {ending[1:].upper()}: {cause}{quoted}. {remedy}")


def _nesting_error(source: str) -> InputError:
    return InputError(
        f"{source} is nested more than {MAX_NESTING} levels deep. Write a flat list of names and values."
    )


def _without_repeats(pairs: list[tuple[str, Any]], source: str) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for name, value in pairs:
        if name in entries:
            raise InputError(f"{source} gives {shown(name)} twice. Keep one.")
        entries[name] = value
    return entries


def _flatten(
    section: dict[str, Any], known: KnownNames, source: str, depth: int
) -> Iterator[tuple[str, Any]]:
    """Sections only group names, so their own names are dropped."""
    if depth > MAX_NESTING:
        raise _nesting_error(source)
    for name, value in section.items():
        place = f"{source}, {shown(name)}"
        if isinstance(value, dict) and name not in known:
            yield from _flatten(value, known, source, depth + 1)
        else:
            is_prose = name in CONSTRAINT_NAMES
            if isinstance(value, list):
                yield name, [_single(item, place, is_prose) for item in value]
            else:
                yield name, None if value is None else _single(value, place, is_prose)


def _single(value: object, place: str, is_prose: bool) -> object:
    if isinstance(value, str) and not is_prose:
        return read_typed_value(value.strip(), place)
    if value is None or isinstance(value, dict | list):
        raise InputError(f"{place}: the value is nested or has a gap. Give a number, a word or a flat list.")
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise InputError(f"{place}: the number is too large. Check its digits.")
    return value if isinstance(value, int | float) else str(value)


def parse_setting(text: str, flag: str = "--set") -> tuple[str, Any]:
    """VALUE is read as in TOML, and failing that as people type it: .5, True, 8%, 0|300|550, a bare word."""
    name, _, value = (part.strip() for part in text.partition("="))
    place = f"{flag} {shown(text)}"
    if not name or not value:
        raise InputError(f"{place} needs a name and a value. Write it as {flag} NAME=VALUE.")
    # TOML would drop what follows a # or a line break.
    if "\n" not in value and ("#" not in value or value[0] in "\"'"):
        with suppress(ValueError, RecursionError):
            parsed = tomllib.loads(f"value = {value}")["value"]
            if isinstance(parsed, int | float | str | list):
                return name, parsed
    if value.startswith("[") and not value.endswith("]"):
        raise InputError(f"{place}: the list is not closed. Write it without spaces, as in [0,300,550].")
    return name, read_typed_value(value, place)
