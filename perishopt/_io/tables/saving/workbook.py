"""An Excel workbook, written a row at a time."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from itertools import islice
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from perishopt._base.errors import InputError
from perishopt._io.tables.saving.columns import Column, rows_of
from perishopt._io.tables.table import Table

MOST_ROWS, MOST_CHARACTERS = 1_048_575, 32_767
HEADER_STYLE = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F4E5F"}
_ROWS_MEASURED = 200
# Excel shows a number in at most 11 characters.
_NUMBER_WIDTH, WIDEST = 11, 60
_DATE_FORMAT = "yyyy-mm-dd"
# What XML cannot hold, and what Excel would take for an escape of it, as _x000D_ is.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


def refuse_past_excel(table: Table) -> None:
    """The reader's own limit on columns is far below Excel's."""
    remedy = "Write the plan to a .csv file."
    if len(table) > MOST_ROWS:
        raise InputError(f"{table.source} has {len(table):,} rows, and Excel holds {MOST_ROWS:,}. {remedy}")
    for cells in table.columns.values():
        suspects = np.flatnonzero(np.strings.str_len(cells.array()) > MOST_CHARACTERS // 2)
        if rows := [row for row in suspects if _is_too_long(cells[row])]:
            raise InputError(
                f"{table.source}, line {table.lines[rows[0]]}: a cell is longer than the "
                f"{MOST_CHARACTERS:,} characters that Excel holds. {remedy}"
            )


def _is_too_long(text: str) -> bool:
    """Excel counts UTF-16 units, so an emoji is two characters."""
    return len(text) > MOST_CHARACTERS // 2 and len(text.encode("utf-16-le", "replace")) > 2 * MOST_CHARACTERS


@contextmanager
def new_workbook(path: Path) -> Iterator[tuple[Any, Any]]:
    """XlsxWriter's workbook, and the format of a header row."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    # The library's own scratch files would outlive an interrupt.
    with TemporaryDirectory(prefix="perishopt-") as scratch:
        options = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        book = Workbook(str(path), options | {"default_date_format": _DATE_FORMAT})
        yield book, book.add_format(HEADER_STYLE)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None


def columns_sheet(book: Any, name: str, columns: Sequence[Column], header: Any) -> None:
    sheet, sample = book.add_worksheet(name), list(islice(rows_of(columns), _ROWS_MEASURED))
    for index, column in enumerate(columns):
        cells = (row[index] for row in sample)
        widest = max(
            (min(len(str(c)), WIDEST if type(c) is str else _NUMBER_WIDTH) for c in cells), default=0
        )
        # The filter's button covers the end of the name.
        sheet.set_column(index, index, min(max(widest + 2, len(column.name) + 4), WIDEST))
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(columns[0].cells), len(columns) - 1)
    write_row(sheet, 0, [column.name for column in columns], header)
    _write_body(sheet, columns, book.add_format({"num_format": _DATE_FORMAT}))


def _write_body(sheet: Any, columns: Sequence[Column], dates: Any) -> None:
    """As XML, straight into the library's file of rows. Its calls for each cell are far slower."""
    from xlsxwriter.utility import xl_col_to_name

    if not (count := len(columns[0].cells)):
        return
    # The library must know of the last row, and have sent the header to the file.
    sheet._check_dimensions(count, 0)
    sheet._write_single_row(count + 1)
    letters, style = list(map(xl_col_to_name, range(len(columns)))), dates._get_xf_index()

    def rest_of(cell: Any, number: int) -> str:
        if type(cell) is bool:
            return f' t="b"><v>{cell:d}</v>'
        if type(cell) is date:
            return f' s="{style}"><v>{sheet._convert_date_time(cell):.16G}</v>'
        if not isinstance(cell, str) and isfinite(cell):
            return f"><v>{cell:.16G}</v>"
        if _is_too_long(text := str(cell)):
            raise _too_long(number - 1)
        text = _UNWRITABLE.sub(_escaped, text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'

    for number, row in enumerate(rows_of(columns), start=2):
        cells = (
            f'<c r="{letter}{number}"{rest_of(cell, number)}</c>'
            for letter, cell in zip(letters, row, strict=True)
            if cell is not None and cell != ""
        )
        sheet.fh.write(f'<row r="{number}">{"".join(cells)}</row>')


def _escaped(found: re.Match[str]) -> str:
    return f"_x{ord(found[0]):04X}_"


def _too_long(row: int) -> InputError:
    return InputError(
        f"Row {row + 1} would have a cell longer than the {MOST_CHARACTERS:,} characters that Excel holds. "
        "Write a .csv file."
    )


def write_row(sheet: Any, row: int, cells: Iterable[Any], style: Any = None, start: int = 0) -> None:
    """Never the library's `write`, which makes formulas and links of texts."""
    for index, cell in enumerate(cells, start):
        kind = type(cell)
        if kind is bool:
            sheet.write_boolean(row, index, cell, style)
        elif kind is date:
            sheet.write_datetime(row, index, cell, style)
        elif not isinstance(cell, str):
            if cell is not None:
                sheet.write_number(row, index, cell, style)
        elif _is_too_long(cell):
            raise _too_long(row)
        elif cell.startswith("<r>") and cell.endswith("</r>"):
            # write_string would take this for ready-made markup.
            sheet.write_rich_string(row, index, cell[0], cell[1], cell[2:], *([style] if style else []))
        elif cell:
            sheet.write_string(row, index, cell, style)
