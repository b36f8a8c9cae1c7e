"""The reproduction of all the papers, as Markdown or as plain data."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from importlib import import_module
from typing import Any

from perishopt._base.models import MODELS
from perishopt._cycles.checks.papers.findings import VERDICTS, Cell, Findings, Section, last_place

_INTRODUCTION = """\
# Reproduction of the papers

Written by `python solve.py reproduce`; do not edit. The printed numbers are in `data/papers/`, taken from
machine transcriptions of the papers. Each is recomputed by the paper's own method and gets one verdict:

| Verdict | Meaning | Shown as |
|---|---|---|
| reproduced | within one unit of the last printed digit | printed ✓ recomputed |
| reproduced after a correction | the same, once the named correction is made | printed ✓ᵃ recomputed |
| not reproduced | neither; the last value tried is shown | printed ✗ recomputed |
| unreadable | the transcription cannot be read there | as transcribed ? recomputed |

A raised letter names the correction used. A row takes the verdict of its worst readable cell.
A dash means that the paper's method gives no value."""
_MARKS = dict(zip(VERDICTS, "✓✓✗?", strict=True))
_LETTERS = "ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ"


def reproduce_all() -> list[Findings]:
    papers = [name for name, entry in MODELS.items() if entry.authors]
    return [
        import_module(f"perishopt._cycles.checks.papers.{name}.reproduction").reproduce() for name in papers
    ]


def as_data(papers: list[Findings]) -> dict[str, Any]:
    def paper(findings: Findings) -> dict[str, Any]:
        data = asdict(findings) | {"tally": {verdict: findings.tally()[verdict] for verdict in VERDICTS}}
        for section, plain in zip(findings.sections, data["sections"], strict=True):
            for row, plain_row in zip(section.rows, plain["rows"], strict=True):
                plain_row["verdict"] = row.verdict
        return data

    return {"papers": [paper(findings) for findings in papers]}


def as_markdown(papers: list[Findings]) -> str:
    tallies = [[paper.authors, *(str(paper.tally()[verdict]) for verdict in VERDICTS)] for paper in papers]
    blocks = [_INTRODUCTION, "## Summary", _table(["Printed numbers", *VERDICTS], tallies)]
    for paper in papers:
        errata = [[erratum.where, erratum.problem, erratum.evidence] for erratum in paper.errata]
        blocks += [
            f"### {paper.authors}",
            f'"{paper.title}". Model: `{paper.model}`.',
            paper.summary,
            _table(["Where", "Erratum", "Evidence"], errata),
        ]
    for paper in papers:
        blocks += _details(paper)
    return "\n\n".join(blocks) + "\n"


def _details(paper: Findings) -> Iterator[str]:
    letters = dict(zip(paper.corrections, _LETTERS, strict=False)) | {"": ""}
    yield f"## {paper.authors}: every number"
    if paper.corrections:
        yield "Corrections:"
        yield "\n".join(f"- {letters[name]} **{name}**: {text}" for name, text in paper.corrections.items())
    for section in paper.sections:
        yield from (f"### {section.title}", section.method, _section(section, letters))


def _section(section: Section, letters: dict[str, str]) -> str:
    columns = Counter(cell.name for row in section.rows for cell in row.cells)
    if len(section.rows) == 1 or min(columns.values()) < len(section.rows) / 2:
        cells = [(row.label, cell) for row in section.rows for cell in row.cells]
        lines = [[label, c.name, c.printed, _recomputed(c), _verdict(c.verdict, [c])] for label, c in cells]
        repeated = int(all(label == cell.name for label, cell in cells))
        header = ["", "Number", "Printed", "Recomputed", "Verdict"]
        return _table(header[repeated:], [line[repeated:] for line in lines])
    lines = []
    for row in section.rows:
        shown = {
            c.name: f"{c.printed} {_MARKS[c.verdict]}{letters[c.correction or '']} {_recomputed(c)}"
            for c in row.cells
        }
        lines.append(
            [row.label, *(shown.get(name, "") for name in columns), _verdict(row.verdict, row.cells)]
        )
    return _table(["", *columns, "Verdict"], lines)


def _verdict(verdict: str, cells: list[Cell]) -> str:
    names = ", ".join(dict.fromkeys(cell.correction for cell in cells if cell.correction))
    if verdict == "reproduced after a correction":
        return f"{verdict}: {names}"
    return f"{verdict} (tried: {names})" if names and len(cells) == 1 else verdict


def _recomputed(cell: Cell) -> str:
    """One digit more than was printed, and few enough that rounding noise never shows."""
    value = cell.recomputed
    if value is None:
        return "–"
    try:
        decimals = max(1 - round(math.log10(last_place(cell.printed))), 0)
    except (ArithmeticError, ValueError):
        return f"{value:.5g}"
    if abs(value) * 10**decimals >= 1e9 or "e" in cell.printed.lower():
        return f"{value:.7g}"
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def _table(header: list[str], rows: list[list[str]]) -> str:
    def line(cells: list[str]) -> str:
        return "| " + " | ".join(cell.replace("|", "\\|").replace("*", "\\*") for cell in cells) + " |"

    return "\n".join([line(header), "|" + "---|" * len(header), *map(line, rows)])
