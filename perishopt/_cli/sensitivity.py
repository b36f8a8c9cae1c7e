"""The command `sensitivity`."""

from argparse import Namespace
from pathlib import Path

from perishopt._base.errors import InputError
from perishopt._base.models import model_named
from perishopt._base.wording import as_typed, number
from perishopt._cli import terminal
from perishopt._cli.solve import input_files, request_of, solver_settings
from perishopt._cli.terminal import progress_bar
from perishopt._cycles.item.sensitivity.points import PERCENTS
from perishopt._cycles.item.sensitivity.sweep import sweep
from perishopt._cycles.item.sensitivity.table import Sensitivity, SensitivityRow
from perishopt._io.tables.writing import check_writable, replacing


def sensitivity(arguments: Namespace) -> int:
    ending = Path(arguments.out or "").suffix.lower()
    if arguments.out is not None:
        if ending not in (".csv", ".json", ".tex"):
            raise InputError(f"--out {arguments.out} has an unknown ending. Name a .tex, .csv or .json file.")
        check_writable(arguments.out, inputs=input_files(arguments))
    settings, percents = solver_settings(arguments), _percents(arguments.percent)
    with progress_bar("Solving", shown=not settings.prints) as update:
        table = sweep(request_of(arguments), settings, arguments.vary, percents, update)
    if arguments.out:
        with replacing(arguments.out) as temporary:
            writers = {".csv": table.to_csv, ".tex": table.to_latex, ".json": lambda: table.to_json() + "\n"}
            text = writers[ending]()
            temporary.write_text(text, encoding="utf-8", errors="replace", newline="")
    if arguments.json:
        print(table.to_json())
    elif arguments.csv:
        print(table.to_csv(), end="")
    else:
        _show(table)
        if arguments.out:
            terminal.heading(f"\nWritten to {arguments.out}", style="")
    return 0 if any(row.solved for row in table.rows) else 1


def _percents(text: str | None) -> list[float]:
    try:
        return list(PERCENTS) if text is None else [float(p.strip().rstrip("%")) for p in text.split(",")]
    except ValueError:
        raise InputError(f"--percent {text!r} is no list of numbers. Write it as -20,-10,10,20.") from None


def _show(table: Sensitivity) -> None:
    terminal.heading(f"{table.model}, {table.form} form, {table.source}", style="")
    decisions = list(dict.fromkeys(name for row in table.rows for name in row.decisions))
    # Most sentences come up in many rows, so each is told once and the rows point to it.
    sentences = dict.fromkeys(text for row in table.rows for text in row.warnings)
    notes = {text: f"[{index}]" for index, text in enumerate(sentences, start=1)}
    lines = [
        (
            row.parameter or "base",
            _signed(row.percent, "+.4g"),
            "" if row.parameter is None else as_typed(row.value),
            number(row.objective) if row.solved else row.status,
            _signed(row.objective_percent if row.parameter else None, "+.2f"),
            *(number(row.decisions.get(name), 5) for name in decisions),
            _remarks(row, notes),
        )
        for row in table.rows
    ]
    header = ("parameter", "by", "value", "objective", "change", *decisions, "switches and notes")
    title = f"Best {model_named(table.model).objective}, one parameter changed at a time"
    terminal.section(title, lines, numbers=range(1, len(header) - 1), header=header)
    terminal.section("Notes", [(mark, text) for text, mark in notes.items()])


def _signed(percent: float | None, style: str) -> str:
    return "" if percent is None else f"{round(percent, 2) + 0.0:{style}}%"


def _remarks(row: SensitivityRow, notes: dict[str, str]) -> str:
    switches = ["not optimal", *row.switches] if row.status == "feasible" else row.switches
    return " ".join(filter(None, ["; ".join(switches), *(notes[text] for text in row.warnings)]))
