"""A sensitivity analysis as the table that papers print."""

import math
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from perishopt._base.wording import words
from perishopt._cycles.notation.latex import breakable, escaped, symbol_tex

if TYPE_CHECKING:
    from perishopt._cycles.item.sensitivity.table import Sensitivity, SensitivityRow

_OPENING = r"""\documentclass[10pt]{article}
\usepackage[a4paper,margin=18mm]{geometry}
\usepackage{booktabs,longtable}
\begin{document}
% Paste from here. It needs \usepackage{booktabs,longtable}."""
_CLOSING = "% Paste to here.\n\\end{document}\n"
# In digits of the table's font: a line, the gap between columns, and the most that the values take.
_LINE, _GAP, _WIDEST_VALUE = 110, 2, 18
_NO_POLICY = {"invalid": "invalid value", "infeasible": "infeasible", "unbounded": "unbounded"}


@dataclass(frozen=True)
class _Column:
    head: str
    cells: list[str]
    width: int


def latex_table(table: "Sensitivity") -> str:
    """Decisions that do not fit across the page go into further tables."""
    rows, symbols = table.rows, {name: symbol_tex(symbol) for name, symbol in table.symbols.items()}
    values = [_value(row.value) if row.parameter else "" for row in rows]
    given = [
        _Column(r"Change (\%)", [_percent(row.percent, "+.4g") for row in rows], 11),
        _Column(
            "Value", values, min(max(5, *(len(text.replace("$", "")) for text in values)), _WIDEST_VALUE)
        ),
    ]
    figures = [row.decisions | {n: v for n, v in row.quantities.items() if n == "lot_size"} for row in rows]
    names = list(dict.fromkeys(name for row in figures for name in row))
    columns = [_numbers(symbols[name], [row.get(name) for row in figures], 5) for name in names]
    regimes = [", ".join(words(n) for n in row.regime if not n.startswith("at_break")) for row in rows]
    cases = list(dict.fromkeys(filter(None, regimes)))
    if len(cases) > 1:
        columns.append(_Column("Case", [str(cases.index(name) + 1) if name else "" for name in regimes], 5))
    changes = [_percent(row.objective_percent if row.parameter else None, "+.2f") for row in rows]
    objective = [
        _numbers(symbols["objective"], [row.objective for row in rows], 7),
        _Column(rf"$\Delta {symbols['objective']}$ (\%)", changes, 9),
    ]

    parts: list[list[_Column]] = [[]]
    room = _LINE - 10 - sum(column.width + _GAP for column in given + objective)
    for column in columns:
        if parts[-1] and sum(other.width + _GAP for other in [*parts[-1], column]) > room:
            parts.append([])
        parts[-1].append(column)
    subject = f"{Path(table.model).name}, {table.form} form, {table.source}"
    caption = f"Sensitivity analysis of {breakable(subject)}"
    tables = [
        _longtable(
            rows, symbols, given, part + objective, caption + f" ({place} of {len(parts)})" * (len(parts) > 1)
        )
        for place, part in enumerate(parts, start=1)
    ]
    body = [r"\begingroup\small\setlength{\tabcolsep}{4pt}\setlength{\LTcapwidth}{\textwidth}", *tables]
    return "\n".join([_OPENING, *body, _legend(table, symbols, cases), r"\par\endgroup", _CLOSING])


def _longtable(
    rows: list["SensitivityRow"],
    symbols: dict[str, str],
    given: list[_Column],
    found: list[_Column],
    caption: str,
) -> str:
    value = "r" if given[1].width < _WIDEST_VALUE else f"p{{{_WIDEST_VALUE / 2:g}em}}"
    head = " & ".join(["Parameter", *(column.head for column in given + found)])
    lines = [
        rf"\begin{{longtable}}{{lr{value}{'r' * len(found)}}}",
        rf"\caption{{{caption}.}} \\",
        rf"\toprule {head} \\ \midrule \endfirsthead",
        rf"\toprule {head} \\ \midrule \endhead",
        r"\bottomrule \endfoot",
    ]
    for name, group in groupby(enumerate(rows), key=lambda pair: pair[1].parameter):
        members = list(group)
        for place, (index, row) in enumerate(members):
            # A long series may break across pages, so its symbol is repeated.
            label = "" if place % 12 else f"${symbols[name]}$" if name else "Base"
            cells = [column.cells[index] for column in found]
            if not row.solved:
                cells = [rf"\multicolumn{{{len(found)}}}{{c}}{{{_NO_POLICY.get(row.status, 'not solved')}}}"]
            elif row.status == "feasible":
                cells[-2] += r"\rlap{$^\dagger$}"
            ending = r"\\" if place == len(members) - 1 or place % 12 == 11 else r"\\*"
            lines.append(
                f"{' & '.join([label, *(column.cells[index] for column in given), *cells])} {ending}"
            )
        lines.append(r"\addlinespace")
    return "\n".join([*lines[:-1], r"\end{longtable}"])


def _legend(table: "Sensitivity", symbols: dict[str, str], cases: list[str]) -> str:
    meanings = [f"${symbol}$:~{breakable(words(name))}" for name, symbol in symbols.items()]
    sentences = [f"{'; '.join(meanings)}. A star marks a best value."]
    if len(cases) > 1:
        sentences += [f"Case~{place}: {breakable(name)}." for place, name in enumerate(cases, start=1)]
    if any(row.status == "feasible" for row in table.rows):
        sentences.append(r"$\dagger$~Feasible, but the search stopped at a limit, so it is no optimum.")
    return r"\raggedright\noindent " + "\n".join(sentences)


def _numbers(symbol: str, values: list[float | None], digits: int) -> _Column:
    """With the same decimals throughout, which give a usual value this many digits."""
    sizes = sorted(abs(value) for value in values if value)
    usual = sizes[len(sizes) // 2] if sizes else 10.0**digits
    is_whole = all(type(value) is int for value in values if value is not None)
    decimals = 0 if is_whole else max(digits - 1 - math.floor(math.log10(usual)), 0)
    texts = [
        ""
        if value is None
        else f"{value:z.{decimals}f}"
        if decimals < 10 and abs(value) < 1e12
        else f"{value:.4g}"
        for value in values
    ]
    width = max(4, *(len(text) + 3 * ("e" in text) for text in texts))
    return _Column(
        f"${{{symbol}}}^*$" if "'" in symbol or "*" in symbol else f"${symbol}^*$",
        list(map(_math, texts)),
        width,
    )


def _math(number: str) -> str:
    mantissa, _, exponent = number.partition("e")
    return rf"${mantissa} \cdot 10^{{{int(exponent)}}}$" if exponent else f"${number}$" if number else ""


def _percent(percent: float | None, style: str) -> str:
    return "" if percent is None else _math(f"{round(percent, 2) + 0.0:{style}}")


def _value(value: Any) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(map(_value, value))
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        return breakable(value) if isinstance(value, str) else escaped(str(value).lower())
    return _math(f"{value:.7g}")
