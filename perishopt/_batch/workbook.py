"""A plan as an Excel workbook, written a row at a time."""

from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from perishopt._batch.columns import Column, rows_of
from perishopt._batch.summary import LIMIT_HEADER, limit_rows, totals
from perishopt._catalogue.plan import Summary
from perishopt._errors import InputError
from perishopt._files.table import Table

MOST_ROWS, MOST_CHARACTERS = 1_048_575, 32_767
_ROWS_MEASURED = 200
# Excel shows a number in at most 11 characters.
_NUMBER_WIDTH, _WIDEST = 11, 60


def refuse_past_excel(table: Table) -> None:
    """The reader's own limit on columns is far below Excel's."""
    remedy = "Write the plan to a .csv file."
    if len(table) > MOST_ROWS:
        raise InputError(f"{table.source} has {len(table):,} rows, and Excel holds {MOST_ROWS:,}. {remedy}")
    for cells in table.columns.values():
        if (rows := np.flatnonzero(np.strings.str_len(cells) > MOST_CHARACTERS)).size:
            raise InputError(
                f"{table.source}, line {table.lines[rows[0]]}: a cell is longer than the "
                f"{MOST_CHARACTERS:,} characters that Excel holds. {remedy}"
            )


def write_workbook(path: Path, columns: Sequence[Column], summary: Summary) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    # The library's own scratch files would outlive an interrupt.
    with TemporaryDirectory(prefix="perishopt-") as scratch:
        book = Workbook(str(path), {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        header = book.add_format({"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F4E5F"})
        plan_sheet(book.add_worksheet("Plan"), columns, header)
        wrapped = book.add_format({"text_wrap": True, "align": "left", "valign": "top"})
        _summary_sheet(book.add_worksheet("Summary"), summary, header, wrapped)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None


def plan_sheet(sheet: Any, columns: Sequence[Column], header: Any) -> None:
    sample = zip(*islice(rows_of(columns), _ROWS_MEASURED), strict=True)
    for index, (column, cells) in enumerate(zip(columns, sample, strict=True)):
        widest = max(min(len(str(cell)), _WIDEST if type(cell) is str else _NUMBER_WIDTH) for cell in cells)
        # The filter's button covers the end of the name.
        sheet.set_column(index, index, min(max(widest + 2, len(column.name) + 4), _WIDEST))
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(columns[0].cells), len(columns) - 1)
    _write_row(sheet, 0, [column.name for column in columns], header)
    for number, row in enumerate(rows_of(columns), start=1):
        _write_row(sheet, number, row)


def _summary_sheet(sheet: Any, summary: Summary, header: Any, wrapped: Any) -> None:
    sheet.set_column(0, 0, 36)
    sheet.set_column(1, 1, _WIDEST)
    sheet.set_column(2, len(LIMIT_HEADER) - 1, 16)
    facts = [*totals(summary), *(("note", warning) for warning in summary.warnings)]
    rows: list[tuple[Sequence[Any], Any]] = [(("summary", "value"), header), *((f, wrapped) for f in facts)]
    if summary.limits:
        rows += [((), None), (LIMIT_HEADER, header), *((row, wrapped) for row in limit_rows(summary))]
    for number, (cells, style) in enumerate(rows):
        _write_row(sheet, number, cells, style)


def _write_row(sheet: Any, row: int, cells: Iterable[Any], style: Any = None) -> None:
    """Never the library's `write`, which makes formulas and links of texts."""
    for index, cell in enumerate(cells):
        kind = type(cell)
        if kind is bool:
            sheet.write_boolean(row, index, cell, style)
        elif kind is not str:
            if cell is not None:
                sheet.write_number(row, index, cell, style)
        elif cell.startswith("<r>") and cell.endswith("</r>"):
            # write_string would take this for ready-made markup.
            sheet.write_rich_string(row, index, cell[0], cell[1], cell[2:], *([style] if style else []))
        elif cell:
            sheet.write_string(row, index, cell, style)
