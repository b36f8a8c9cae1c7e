"""The command `fit`."""

import json
from argparse import Namespace
from dataclasses import asdict

from perishopt._cli import terminal
from perishopt._cli.solving import read_options
from perishopt._sales.curves.fitting import FitSummary, fit_table
from perishopt._sales.request import FitRequest
from perishopt._tables.reading import read_table
from perishopt._tables.saving.files import check_destination, write_table


def fit(arguments: Namespace) -> int:
    request = FitRequest.of(vars(arguments))
    for source in filter(None, (arguments.sales, arguments.loss_file)):
        check_destination(arguments.out, source)
    table = read_table(arguments.sales, read_options(arguments), expected=request.columns())
    columns, summary = fit_table(table, request)
    write_table(arguments.out, columns, "Items")
    terminal.warn(summary.warnings)
    if arguments.json:
        print(json.dumps(asdict(summary), indent=2))
        return 0
    _show(summary)
    unknown = ["setup_cost", "holding_cost", *([] if request.cost or request.margin else ["unit_cost"])]
    terminal.heading(
        f"\nWritten to {arguments.out}. Plan it with batch --model general_cycle "
        f"{' '.join(f'--set {name}=...' for name in unknown)}, where holding_cost is per unit and "
        f"{summary.time_unit}.",
        style="",
    )
    return 0


def _show(summary: FitSummary) -> None:
    terminal.heading(f"Fitted {summary.fitted} of {summary.items} items from {summary.source}")
    facts = [
        ("demand law", summary.demand_law),
        ("time unit", summary.time_unit),
        ("rows used", f"{summary.rows_used} of {summary.rows}"),
        ("curves that beat the no-price baseline", f"{summary.beat_baseline} of {summary.fitted}"),
    ]
    terminal.section("Summary", facts)
    dropped = [(str(entry["rows"]), entry["reason"], str(entry["first_line"])) for entry in summary.dropped]
    terminal.section("Dropped rows", dropped, numbers=(0, 2), header=("rows", "with", "first line"))
    flagged = [(str(count), flag) for flag, count in summary.flagged.items()]
    terminal.section("Flagged items, which keep their present price", flagged, numbers=(0,))
