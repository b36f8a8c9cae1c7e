"""The command `fit`."""

import json
from argparse import Namespace
from dataclasses import asdict

from perishopt._cli import terminal
from perishopt._cli.inputs import read_options
from perishopt._cycles.fit.fitting import FitSummary, fit_history
from perishopt._cycles.fit.history import read_history
from perishopt._cycles.fit.request import FitRequest
from perishopt._io.tables.saving.files import check_destination, write_table


def fit(arguments: Namespace) -> int:
    request = FitRequest.of(vars(arguments))
    check_destination(
        arguments.out, *filter(None, (*arguments.sales, arguments.loss_file, request.marks_table))
    )
    columns, summary = fit_history(read_history(arguments.sales, request, read_options(arguments)), request)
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
    unit = summary.time_unit
    facts = [
        ("demand law", summary.demand_law),
        ("time unit", unit),
        ("rows used", f"{summary.rows_used} of {summary.rows}"),
        ("curves that beat the no-price baseline", f"{summary.beat_baseline} of {summary.fitted}"),
    ]
    counts = {"items no longer sold": summary.no_longer_sold, f"sold-out {unit}s": summary.sold_out_periods}
    facts += [(label, str(count)) for label, count in counts.items() if count]
    if summary.fitted_revenue is not None:
        facts.append((f"revenue per {unit}, fitted at present prices", f"{summary.fitted_revenue:.2f}"))
        facts.append((f"revenue per {unit}, as sold lately", f"{summary.recent_revenue:.2f}"))
    terminal.section("Summary", facts)
    dropped = [
        (str(entry["rows"]), entry["reason"], str(entry["first_line"]), entry.get("file", ""))
        for entry in summary.dropped
    ]
    terminal.section("Dropped rows", dropped, numbers=(0, 2), header=("rows", "with", "first line", ""))
    flagged = [(str(count), flag) for flag, count in summary.flagged.items()]
    terminal.section("Flagged items, which keep their present price", flagged, numbers=(0,))
