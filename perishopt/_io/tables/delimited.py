"""Reading CSV and other delimited text into a grid."""

import csv
import io
import re
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

import numpy as np

from perishopt._base.arrays import Flags
from perishopt._base.errors import InputError
from perishopt._io.tables import limits
from perishopt._io.tables.cells import Cells, trimmed
from perishopt._io.tables.decoding import to_utf8
from perishopt._io.tables.grid import BLOCK_ROWS, HEAD_ROWS, Grid, GridBuilder
from perishopt._io.tables.names import KnownNames
from perishopt._io.tables.options import ReadOptions

# In order of preference: a comma or a bar is often part of a value, a tab or a semicolon seldom.
_DELIMITERS = "\t;,|"
_SEPARATOR_LINE = re.compile(rb'"?sep=([\t -/:-@|~^])"?[,; \t]*(?:\r\n?|\n)', re.IGNORECASE)
_MARKUP = re.compile(rb"\s*<(?:\?xml|!doctype|html|table)", re.IGNORECASE)
# Fed to the parser after the last line. It is read only if a quote is still open.
_END = "\0"
_BLOCK_BYTES = 1 << 21
# pandas parses several times as fast as csv. Below this size, importing it takes longer than that saves.
_WORTH_IMPORTING, _WORTH_CALLING = 1 << 24, 1 << 16


def read_delimited(content: bytes, source: str, options: ReadOptions, known: KnownNames) -> Grid:
    notes: list[str] = []
    content = to_utf8(content, options.encoding, source, notes)
    if _MARKUP.match(content):
        raise InputError(
            f"{source} is a web page or XML. Open it in a spreadsheet and save it as xlsx or CSV."
        )
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    line_ends = content.count(b"\n")
    limits.refuse_past(limits.MAX_ROWS, line_ends, "lines", source)
    declared = _SEPARATOR_LINE.match(content)
    delimiter = options.delimiter or (declared[1].decode() if declared else _detect_delimiter(content, known))
    is_large = len(content) > (_WORTH_CALLING if "pandas" in sys.modules else _WORTH_IMPORTING)

    stream, builder = io.BytesIO(content), GridBuilder(source, delimiter, line_ends + 1)
    stream.seek(declared.end() if declared else 0)
    line = 2 if declared else 1
    while (start := stream.tell()) < len(content):
        block = content[start : content.find(b"\n", start + _BLOCK_BYTES) + 1 or None]
        end = line + block.count(b"\n") + (not block.endswith(b"\n"))
        if is_large and (columns := _regular_columns(block, delimiter, end - line)):
            kept: Flags = np.logical_or.reduce([cells.filled for cells in columns])
            widths = np.full(kept.sum(), len(columns))
            builder.add_columns([cells[kept] for cells in columns], np.arange(line, end)[kept], widths)
            stream.seek(start + len(block))
            line = end
        else:
            line = _add_rows(builder, map(bytes.decode, stream), delimiter, range(line, end), source)
    grid = builder.finish()
    grid.notes += notes
    grid.is_encoding_guessed = bool(notes)
    return grid


def _regular_columns(block: bytes, delimiter: str, height: int) -> list[Cells] | None:
    """By pandas, if each line is one row and all are equally wide. It reports neither, so we count."""
    import pandas as pd

    width = block.count(delimiter.encode(), 0, block.find(b"\n")) + 1
    if delimiter not in _DELIMITERS or not 1 < width <= limits.MAX_COLUMNS or b"\n\n" in block:
        return None
    plain: dict[str, Any] = {"dtype": object, "na_filter": False, "skip_blank_lines": False, "header": None}
    try:
        frame = pd.read_csv(
            io.BytesIO(block), sep=delimiter, skipinitialspace=True, low_memory=False, **plain
        )
    except ValueError:  # a row wider than the first, or an open quote
        return None
    columns, separators = [], block.count(delimiter.encode())
    for _, series in frame.items():
        codes, distinct = pd.factorize(series.to_numpy())
        texts = distinct.tolist()
        if max(map(len, texts)) > csv.field_size_limit():
            return None
        if delimiter in "".join(texts):
            separators -= int(np.bincount(codes) @ [text.count(delimiter) for text in texts])
        columns.append(Cells.of(trimmed(texts), codes))
    is_regular = len(frame) == height and len(columns) > 1 and separators == height * (len(columns) - 1)
    return columns if is_regular and any(cells.filled.any() for cells in columns) else None


def _add_rows(builder: GridBuilder, texts: Iterator[str], delimiter: str, wanted: range, source: str) -> int:
    """Adds the rows that begin on the wanted lines, and returns the line after the last of them."""
    reader = csv.reader(chain(texts, [_END]), delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    lines: list[int] = []
    line = first = wanted.start
    with suppress(csv.Error):  # a cell past the parser's size limit, reported below
        for row in reader:
            following = first + reader.line_num
            if following > line + 1 and _swallowed_rows(row, delimiter):
                break
            if len(row) != 1 or not row[0].startswith("```"):  # the fence around a table copied from Markdown
                rows.append(row)
                lines.append(line)
            line = following
            if len(rows) == BLOCK_ROWS or line >= wanted.stop:
                builder.add(rows, lines)
                rows, lines = [], []
                if line >= wanted.stop:
                    return line
    raise InputError(
        f'{source}, line {line}: a cell opens with a quote (") that is not closed, or is too long. '
        "Close or remove the quote, or shorten the cell."
    )


def _swallowed_rows(row: list[str], delimiter: str) -> bool:
    """Whether a row that spans lines comes from a stray quote, and not from a line break in a text."""
    if row[-1].endswith(_END):
        return True
    return len(row) > 2 and any(
        "\n" in cell
        and len(re.findall(rf"{re.escape(delimiter)}\S", cell)) >= cell.count("\n") * (len(row) - 1)
        for cell in row
    )


def _detect_delimiter(content: bytes, known: KnownNames) -> str:
    sample = io.StringIO(content[:100_000].decode(errors="ignore"), newline=None)
    lines = list(islice(filter(str.strip, sample), HEAD_ROWS))

    def merit(delimiter: str) -> tuple[int, int]:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        split = [row for row in rows if len(row) > 1]
        of_usual_width = max(Counter(map(len, split)).values(), default=0)
        return known.count_in(chain.from_iterable(split)), len(split) + of_usual_width

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    best = max(merits, key=merits.__getitem__)
    return best if any(merits[best]) else ","
