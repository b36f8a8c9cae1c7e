"""One --set NAME=VALUE from the command line."""

import tomllib
from contextlib import suppress
from typing import Any

from perishopt._base.errors import InputError
from perishopt._io.tables.source import shown
from perishopt._io.tables.values import read_typed_value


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
