"""Reading CSV and other delimited text into a grid."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import chain, islice

from perishopt._base.errors import InputError
from perishopt._io.tables import limits
from perishopt._io.tables.decoding import to_utf8
from perishopt._io.tables.grid import BLOCK_ROWS, HEAD_ROWS, Grid, GridBuilder
from perishopt._io.tables.names import KnownNames
from perishopt._io.tables.options import ReadOptions

# In order of preference: a comma or a bar is often part of a value, a tab or a semicolon seldom.
_DELIMITERS = "\t;,|"
_SEPARATOR_LINE = re.compile(rb'"?sep=([\t -/:-@|~^])"?[,; \t]*(?:\r\n?|\n)', re.IGNORECASE)
_MARKUP = re.compile(rb"\s*<(?:\?xml|!doctype|html|table)", re.IGNORECASE)
# Fed to the parser after the last line. It fails to come out as a row only if a quote is still open.
_END = "\0"


def read_delimited(content: bytes, source: str, options: ReadOptions, known: KnownNames) -> Grid:
    notes: list[str] = []
    content = to_utf8(content, options.encoding, source, notes)
    if _MARKUP.match(content):
        raise InputError(
            f"{source} is a web page or XML. Open it in a spreadsheet and save it as xlsx or CSV."
        )
    line_ends = content.count(b"\n")
    if b"\r" in content:
        line_ends += content.count(b"\r") - content.count(b"\r\n")
    limits.refuse_past(limits.MAX_ROWS, line_ends, "lines", source)
    declared = _SEPARATOR_LINE.match(content)
    delimiter = options.delimiter or (declared[1].decode() if declared else _detect_delimiter(content, known))

    text = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline=None)
    # A blank line stands in for the sep= line, to keep the line numbers.
    physical_lines = chain(["\n"] if declared else [], islice(text, 1 if declared else 0, None), [_END])
    reader = csv.reader(physical_lines, delimiter=delimiter, skipinitialspace=True)
    builder = GridBuilder(source, delimiter, line_ends + 1)
    rows: list[list[str]] = []
    lines: list[int] = []
    line = 1
    with suppress(csv.Error):  # a cell past the parser's size limit, reported below
        for row in reader:
            if len(rows) == BLOCK_ROWS:
                builder.add(rows, lines)
                rows, lines = [], []
            if reader.line_num > line and _swallowed_rows(row, delimiter):
                break
            if row == [_END]:
                builder.add(rows, lines)
                grid = builder.finish()
                grid.notes += notes
                grid.is_encoding_guessed = bool(notes)
                return grid
            if len(row) != 1 or not row[0].startswith("```"):  # the fence around a table copied from Markdown
                rows.append(row)
                lines.append(line)
            line = reader.line_num + 1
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
