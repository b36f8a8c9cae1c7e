"""Printed numbers beside recomputed ones, the one rule that gives each its verdict, and the report."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from decimal import Decimal
from importlib import import_module
from typing import Any, Literal, TypeAlias

from perishopt._base.models import MODELS

Verdict: TypeAlias = Literal["reproduced", "reproduced after a correction", "not reproduced", "unreadable"]
VERDICTS: tuple[Verdict, ...] = (
    "reproduced",
    "reproduced after a correction",
    "not reproduced",
    "unreadable",
)
# In the data, a cell that cannot be read starts with this mark, followed by what stands there.
UNREADABLE = "?"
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


@dataclass(frozen=True)
class Cell:
    name: str
    printed: str
    recomputed: float | None
    verdict: Verdict
    correction: str | None = None


@dataclass(frozen=True)
class Row:
    label: str
    cells: list[Cell]

    @property
    def verdict(self) -> Verdict:
        """That of its worst readable cell."""
        readable = [cell.verdict for cell in self.cells if cell.verdict != "unreadable"]
        return max(readable, key=VERDICTS.index, default="unreadable")


@dataclass(frozen=True)
class Section:
    """One example or table. `method` says how its numbers were recomputed."""

    title: str
    method: str
    rows: list[Row]


@dataclass(frozen=True)
class Erratum:
    """`evidence` is a sentence that holds a computed figure."""

    where: str
    problem: str
    evidence: str


@dataclass(frozen=True)
class Findings:
    model: str
    authors: str
    title: str
    summary: str
    errata: list[Erratum]
    # Each correction's short name, as the cells give it, and what it changes.
    corrections: dict[str, str]
    sections: list[Section]

    def tally(self) -> Counter[Verdict]:
        return Counter(cell.verdict for s in self.sections for row in s.rows for cell in row.cells)


def last_place(printed: str) -> float:
    return 10.0 ** int(Decimal(printed).as_tuple().exponent)


def to_decimals(printed: str, decimals: int) -> str:
    """Restore the trailing zeros that a table dropped, to judge the cell at the table's precision."""
    return f"{Decimal(printed):.{decimals}f}" if last_place(printed) > 10.0**-decimals else printed


def to_digits(printed: str, digits: int) -> str:
    """The same for a table with a fixed number of significant digits."""
    return to_decimals(printed, max(digits - 1 - Decimal(printed).adjusted(), 0))


def matches(printed: str, value: float | None) -> bool:
    """Within one unit of the last printed digit, since papers both round and truncate."""
    return value is not None and abs(value - float(printed)) < last_place(printed) * (1 - 1e-9)


def judge(
    name: str, printed: str, as_printed: float | None, corrected: Mapping[str, float | None] | None = None
) -> Cell:
    """Compare with the value by the paper's own method, then with each named correction in turn.

    A cell that nothing reproduces shows the last value tried, with that correction's name.
    """
    tried: list[tuple[str | None, float | None]] = [(None, as_printed), *(corrected or {}).items()]
    finite = {key: float(v) for key, v in tried if v is not None and math.isfinite(v)}
    last = next(reversed(finite), None)
    if printed.startswith(UNREADABLE):
        return Cell(name, printed.removeprefix(UNREADABLE), finite.get(last), "unreadable", last)
    for correction, value in finite.items():
        if matches(printed, value):
            verdict: Verdict = "reproduced after a correction" if correction else "reproduced"
            return Cell(name, printed, value, verdict, correction)
    return Cell(name, printed, finite.get(last), "not reproduced", last)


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
