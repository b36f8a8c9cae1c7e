"""The flags that several commands share, as values. Importing this loads no solver."""

from argparse import Namespace
from typing import Any

from perishopt._base.errors import InputError
from perishopt._io.parameters.file import parse_setting
from perishopt._io.tables.names import normalise
from perishopt._io.tables.numbers import no_sum_of_money
from perishopt._io.tables.options import ReadOptions
from perishopt._io.tables.values import Percentage


def pairs(texts: list[str], flag: str) -> dict[str, Any]:
    found = dict(parse_setting(text, flag) for text in texts)
    # What --set gives is checked against each parameter's unit later.
    for name, value in () if flag == "--set" else found.items():
        if isinstance(value, Percentage):
            if {"price", "cost", "preservation"} & set(normalise(name).split("_")):
                raise InputError(f"{flag} {name}: {no_sum_of_money(f'{100 * value:g}%')}")
            found[name] = float(value)
    return found


def free_ranges(texts: list[str]) -> dict[str, str]:
    """Not read as TOML, to which 10:30 is a time of day."""
    return {name.strip(): ends for name, _, ends in (text.partition("=") for text in texts)}


def read_options(arguments: Namespace) -> ReadOptions:
    return ReadOptions(
        arguments.encoding, arguments.delimiter, arguments.decimal, arguments.sheet, arguments.header_row
    )
