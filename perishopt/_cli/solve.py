"""The main command: solve one item."""

from argparse import Namespace

from perishopt._base.errors import InputError
from perishopt._base.models import find_model
from perishopt._cli import terminal
from perishopt._cli.display import show
from perishopt._cli.inputs import free_ranges, pairs, read_options
from perishopt._cycles.item.additions.assembly import Additions
from perishopt._cycles.item.request import Request
from perishopt._cycles.item.solving import solve_item
from perishopt._cycles.solvers.settings import Settings
from perishopt._io.parameters.inputs import gather
from perishopt._io.tables.source import shown


def _claim(texts: list[str]) -> dict[str, str]:
    """The values stay text, because their digits say how precise they are."""
    claim: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(
                f"--claim {shown(text)} needs a name and a value. Write it as --claim NAME=VALUE."
            )
        if name in claim:
            raise InputError(f"The claim gives {shown(name)} twice. Remove one.")
        claim[name] = value
    return claim


def request_of(arguments: Namespace) -> Request:
    entry = find_model(arguments.model)
    changes, fix = pairs(arguments.set, "--set"), pairs(arguments.fix, "--fix")
    free = free_ranges(arguments.free)
    inputs = gather(entry, arguments.example, arguments.data, changes, read_options(arguments), free)
    return Request(
        entry, inputs, arguments.form, Additions(arguments.constraint, fix, free, arguments.extend)
    )


def solver_settings(arguments: Namespace) -> Settings:
    options = pairs(arguments.solver_option, "--solver-option")
    return Settings(arguments.solver, options, arguments.time_limit, arguments.verbose, arguments.certify)


def input_files(arguments: Namespace) -> list[str]:
    return [path for path in (arguments.data, *arguments.extend) if path]


def _check_outputs(arguments: Namespace) -> None:
    if arguments.report is not None:
        from perishopt._pages.page import check_page_path

        check_page_path(arguments.report, input_files(arguments))
    for path in arguments.export:
        from perishopt._cycles.export.formats import check_export_path
        from perishopt._io.tables.writing import check_writable

        check_export_path(path)
        check_writable(path, inputs=input_files(arguments))


def solve(arguments: Namespace) -> int:
    settings = solver_settings(arguments)
    _check_outputs(arguments)
    request = request_of(arguments)
    problem, result = solve_item(request, settings, _claim(arguments.claim))
    written = list(arguments.export)
    for path in arguments.export:
        from perishopt._api.cycles import export

        export(problem.model, path)
    if arguments.report:
        from perishopt._cycles.item.sensitivity.studies import study
        from perishopt._cycles.pages.item import write_report

        write_report(arguments.report, result, study(problem, result, request))
        written.append(arguments.report)
    if arguments.json:
        print(result.to_json())
    else:
        show(result)
        if written:
            terminal.heading(f"\nWritten to {', '.join(written)}", style="")
    return 0 if result.solved else 1
