"""The command `batch`."""

import json
from argparse import Namespace
from dataclasses import asdict
from typing import Any

from perishopt._base.models import find_model
from perishopt._base.wording import number
from perishopt._cli import terminal
from perishopt._cli.inputs import pairs, read_options
from perishopt._cycles.catalogue.loading import catalogue_of, expected_names
from perishopt._cycles.catalogue.planning import plan_catalogue
from perishopt._cycles.catalogue.results import Plan
from perishopt._cycles.catalogue.writing import LIMIT_HEADER, check_fits, limit_rows, totals, write_plan
from perishopt._io.columns.mapping import mapping_of
from perishopt._io.tables.reading import read_table
from perishopt._io.tables.saving.files import check_destination
from perishopt._io.tables.table import Table

_FAILURES_SHOWN = 5


def batch(arguments: Namespace) -> int:
    entry, settings = find_model(arguments.model), pairs(arguments.set, "--set")
    check_destination(arguments.out, arguments.items)
    if arguments.report is not None:
        from perishopt._cycles.pages.plan import write_catalogue_report
        from perishopt._pages.page import check_page_path

        check_page_path(arguments.report, [arguments.items, arguments.out])
    mapped = mapping_of(arguments.column)
    table = read_table(arguments.items, read_options(arguments), expected=expected_names(entry, mapped))
    catalogue = catalogue_of(entry, table, settings, arguments.limit, mapped, arguments.active_only)
    check_fits(arguments.out, catalogue.table)
    # Before the long part, so that a misspelt column can be mended without waiting.
    terminal.warn(catalogue.warnings)
    with terminal.staged_bar("Planning") as update:
        plan = plan_catalogue(
            catalogue,
            constraints=arguments.constraint,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            progress=update,
        )
        summary = plan.summary
        update("Writing", summary.items, summary.items)
        write_plan(arguments.out, catalogue, plan)
        if arguments.report is not None:
            write_catalogue_report(arguments.report, catalogue, plan)
    terminal.warn(warning for warning in summary.warnings if warning not in catalogue.warnings)
    if arguments.json:
        print(json.dumps(asdict(summary), indent=2))
    else:
        _show(plan, catalogue.table)
        written = " and ".join(filter(None, (arguments.out, arguments.report)))
        terminal.heading(f"\nWritten to {written}", style="")
    return 0 if summary.planned == summary.items else 1


def _show(plan: Plan, table: Table) -> None:
    summary = plan.summary
    terminal.heading(f"Planned {summary.planned} of {summary.items} items from {table.source}")
    gains = [gain for gain in map(float, plan.numbers.get("gain", ())) if gain == gain]
    facts = totals(summary, sum(gains) if gains else None)
    terminal.section("Summary", [(label, _text(value)) for label, value in facts])
    limits = [tuple(map(_text, row)) for row in limit_rows(summary)]
    terminal.section("Shared limits", limits, numbers=(1, 2, 4), header=LIMIT_HEADER)
    failed = [row for row, value in enumerate(plan.numbers["objective"].tolist()) if value != value]
    codes = table.columns.get("item")
    lines = [
        (str(table.lines[row]), "" if codes is None else codes[row][:40], plan.status[row], plan.message[row])
        for row in failed[:_FAILURES_SHOWN]
    ]
    title = "Rows with no policy" + (
        f", the first {len(lines)} of {len(failed)}" if failed[len(lines) :] else ""
    )
    terminal.section(title, lines, numbers=(0,), header=("line", "item", "status", "message"))


def _text(value: Any) -> str:
    return value if isinstance(value, str) else number(value)
