"""The flags that several commands share, as values. Importing this loads no solver."""

from argparse import Namespace
from typing import Any

from perishopt._io.parameters.file import parse_setting
from perishopt._io.tables.options import ReadOptions


def pairs(texts: list[str], flag: str) -> dict[str, Any]:
    return dict(parse_setting(text, flag) for text in texts)


def free_ranges(texts: list[str]) -> dict[str, str]:
    """Not read as TOML, to which 10:30 is a time of day."""
    return {name.strip(): ends for name, _, ends in (text.partition("=") for text in texts)}


def read_options(arguments: Namespace) -> ReadOptions:
    return ReadOptions(
        arguments.encoding, arguments.delimiter, arguments.decimal, arguments.sheet, arguments.header_row
    )
