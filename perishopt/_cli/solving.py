"""The main command: solve one item."""

from argparse import Namespace
from typing import Any

from perishopt._cli.display import show
from perishopt._files.options import ReadOptions
from perishopt._files.settings import parse_setting
from perishopt._inputs import Inputs, gather
from perishopt._models import ModelEntry, find_model
from perishopt._solvers.settings import Settings


def pairs(texts: list[str], flag: str) -> dict[str, Any]:
    return dict(parse_setting(text, flag) for text in texts)


def read_options(arguments: Namespace) -> ReadOptions:
    return ReadOptions(
        arguments.encoding, arguments.delimiter, arguments.decimal, arguments.sheet, arguments.header_row
    )


def item(arguments: Namespace) -> tuple[ModelEntry, Inputs]:
    entry = find_model(arguments.model)
    changes = pairs(arguments.set, "--set")
    return entry, gather(entry, arguments.example, arguments.data, changes, read_options(arguments))


def solver_settings(arguments: Namespace) -> Settings:
    options = pairs(arguments.solver_option, "--solver-option")
    return Settings(arguments.solver, options, arguments.time_limit, arguments.verbose)


def solve(arguments: Namespace) -> int:
    settings = solver_settings(arguments)
    entry, inputs = item(arguments)

    from perishopt._api import solve_inputs

    result = solve_inputs(entry, inputs, arguments.form, settings)
    if arguments.json:
        print(result.to_json())
    else:
        show(result)
    return 0 if result.solved else 1
