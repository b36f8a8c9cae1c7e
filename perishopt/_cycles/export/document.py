"""A model as a LaTeX document."""

from pathlib import Path

from formulations._model import Model
from perishopt._base.models import model_of
from perishopt._cycles.export.equations import Entry, printed
from perishopt._cycles.notation.latex import breakable, escaped, symbol_tex

_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[a4paper,margin=18mm]{geometry}
\usepackage{amsmath,amssymb,array,booktabs,longtable}
\allowdisplaybreaks
\setlength{\parindent}{0pt}
\newcolumntype{P}[1]{>{\raggedright\arraybackslash}p{#1}}
\begin{document}"""
_TABLE_HEAD = r"""\subsection*{Notation}
{\small
\begin{longtable}{l P{36mm} P{53mm} P{27mm} P{22mm}}
\toprule Symbol & Name & Meaning & Unit & Value \\ \midrule \endhead
\bottomrule \endfoot"""


def latex_document(model: Model) -> str:
    entry, content = model_of(model.declaration), printed(model)
    credit = f" After {entry.authors}" if entry.authors else ""
    parts = [
        _PREAMBLE,
        rf"\section*{{\raggedright {breakable(Path(entry.name).name)}, {model.declaration.form} form}}",
        escaped(f"{entry.summary}.{credit}".rstrip(".") + "."),
        _TABLE_HEAD,
        *map(_table_row, content.notation),
        r"\end{longtable}}",
    ]
    for heading, rows in content.groups:
        parts += [
            rf"\subsection*{{{escaped(heading)}}}",
            r"\begin{align*}",
            " \\\\\n".join(rows),
            r"\end{align*}",
        ]
    return "\n".join([*parts, r"\end{document}", ""])


def _table_row(entry: Entry) -> str:
    symbol = f"${symbol_tex(entry.symbol)}$" if entry.symbol else ""
    cells = map(breakable, (entry.name, entry.meaning, entry.unit, entry.value))
    return " & ".join([symbol, *cells]) + r" \\"
