"""Writes a plan as CSV, TSV or xlsx. A workbook also gets the summary, and a sheet for reading."""

from collections.abc import Sequence
from typing import Any

from perishopt._cycles.catalogue.loading import Catalogue
from perishopt._cycles.catalogue.results import Plan, Summary
from perishopt._cycles.catalogue.writing.columns import plan_columns
from perishopt._cycles.catalogue.writing.glance import glance_sheet
from perishopt._cycles.catalogue.writing.summary import LIMIT_HEADER, limit_rows, totals
from perishopt._io.tables.names import PLAN_SHEETS
from perishopt._io.tables.saving.files import is_workbook, write_table
from perishopt._io.tables.saving.workbook import WIDEST, refuse_past_excel, write_row
from perishopt._io.tables.table import Table


def check_fits(path: str, table: Table) -> None:
    if is_workbook(path):
        refuse_past_excel(table)


def write_plan(path: str, catalogue: Catalogue, plan: Plan) -> None:
    def more_sheets(book: Any, header: Any) -> None:
        _summary_sheet(plan.summary, book, header)
        glance_sheet(catalogue, plan, book, header)

    write_table(path, plan_columns(catalogue, plan), PLAN_SHEETS[0], more_sheets)


def _summary_sheet(summary: Summary, book: Any, header: Any) -> None:
    sheet = book.add_worksheet(PLAN_SHEETS[1])
    wrapped = book.add_format({"text_wrap": True, "align": "left", "valign": "top"})
    sheet.set_column(0, 0, 36)
    sheet.set_column(1, 1, WIDEST)
    sheet.set_column(2, len(LIMIT_HEADER) - 1, 16)
    facts = [*totals(summary), *(("note", warning) for warning in summary.warnings)]
    rows: list[tuple[Sequence[Any], Any]] = [(("summary", "value"), header), *((f, wrapped) for f in facts)]
    if summary.limits:
        rows += [((), None), (LIMIT_HEADER, header), *((row, wrapped) for row in limit_rows(summary))]
    for number, (cells, style) in enumerate(rows):
        write_row(sheet, number, cells, style)
