"""Writes a plan as CSV, TSV or xlsx. A workbook also gets the summary, and a sheet for reading."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from perishopt._base.models import model_named
from perishopt._base.wording import price_decimals
from perishopt._cycles.catalogue.columns import plan_columns
from perishopt._cycles.catalogue.loading import Catalogue
from perishopt._cycles.catalogue.results import Plan, Summary
from perishopt._io.catalogue.fitted import parameter, texts
from perishopt._io.tables.names import PLAN_SHEETS
from perishopt._io.tables.saving.files import is_workbook, write_table
from perishopt._io.tables.saving.workbook import HEADER_STYLE, WIDEST, refuse_past_excel, write_row
from perishopt._io.tables.table import Table

LIMIT_HEADER = ("shared limit", "used", "limit", "binding", "shadow price")
_MESSAGE_WIDTH, _WIDEST_NAME, _NUMBER_WIDTH = 100, 40, 13
_LINE_HEIGHT, _MOST_LINES = 15, 27
_NAMES_MEASURED = 1000
_RIGHT = {"align": "right", "valign": "top"}
# Blank room of two digits. LibreOffice loses an indent between neighbouring cells of one number format.
_PADDING = "_0_0"


def check_fits(path: str, table: Table) -> None:
    if is_workbook(path):
        refuse_past_excel(table)


def write_plan(path: str, catalogue: Catalogue, plan: Plan) -> None:
    def more_sheets(book: Any, header: Any) -> None:
        _summary_sheet(plan.summary, book, header)
        _reading_sheet(catalogue, plan, book, header)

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


def totals(summary: Summary, gain: float | None = None) -> list[tuple[str, Any]]:
    """The summary as labelled values, for the terminal and the workbook alike."""
    facts = [
        ("items that lose money", summary.loss_makers or None),
        ("model", summary.model),
        (f"total {model_named(summary.model).objective}", summary.objective),
        ("total without items no longer sold", summary.active_objective),
        ("gain over present prices", gain),
        ("planned revenue", summary.planned_revenue),
        ("recent real revenue", summary.recent_revenue),
        ("items", summary.items),
        ("items with a policy", summary.planned),
        ("items no longer sold", summary.no_longer_sold or None),
        *((f"status {status}", count) for status, count in summary.statuses.items()),
        ("replayed by simulation", summary.replayed),
        ("solved by Ipopt", summary.solved_by_ipopt),
        ("bound on the total", summary.bound),
        ("gap to the bound (%)", None if summary.gap is None else 100 * summary.gap),
        ("what the bound rests on", summary.bound_basis),
    ]
    return [(label, value) for label, value in facts if value is not None]


def limit_rows(summary: Summary) -> list[tuple[Any, ...]]:
    words = {True: "yes", False: "no", None: None}
    return [(one.text, one.used, one.limit, words[one.binding], one.shadow_price) for one in summary.limits]


def _reading_sheet(catalogue: Catalogue, plan: Plan, book: Any, header: Any) -> None:
    """The sheet that the workbook opens on: only the answer, rounded for reading."""
    numbers = {"price": parameter(catalogue.items, "price")} | plan.numbers
    titles = _titles(catalogue, numbers)
    names, last = catalogue.item_names(), len(titles) + 1
    sheet = book.add_worksheet(PLAN_SHEETS[2])
    top = book.add_format({"valign": "top"})
    wrapped = book.add_format({"align": "left", "valign": "top", "text_wrap": True, "indent": 1})
    patterns = [f"#,##0.{'0' * decimals}".rstrip(".") for decimals in range(9)]
    styles = [
        book.add_format(_RIGHT | {"num_format": f"{p}{_PADDING};[Red]-{p}{_PADDING}"}) for p in patterns
    ]
    sheet.set_column(0, 0, min(max(10, *map(len, names[:_NAMES_MEASURED])) + 3, _WIDEST_NAME))
    for index, title in enumerate(titles.values(), start=1):
        sheet.set_column(index, index, max(len(title) + 6, _NUMBER_WIDTH))
    sheet.set_column(last, last, _MESSAGE_WIDTH)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(names), last)
    write_row(sheet, 0, ["item"], header)
    # The indent leaves room for the filter's button.
    write_row(sheet, 0, titles.values(), book.add_format(HEADER_STYLE | _RIGHT | {"indent": 2}), 1)
    write_row(sheet, 0, ["message"], book.add_format(HEADER_STYLE | {"align": "left", "indent": 1}), last)
    columns = {name: numbers[name].tolist() for name in titles}
    for row, item in enumerate(names):
        message = plan.message_in_cents(row)
        # Not every spreadsheet fits a row to its wrapped text on opening.
        if (lines := math.ceil(len(message) / _MESSAGE_WIDTH)) > 1:
            sheet.set_row(row + 1, _LINE_HEIGHT * min(lines, _MOST_LINES))
        write_row(sheet, row + 1, [item], top)
        for index, (name, values) in enumerate(() if plan.no_trade[row] else columns.items(), start=1):
            if math.isfinite(value := values[row]):
                decimals = _decimals(name, value)
                sheet.write_number(row + 1, index, round(value, decimals) + 0.0, styles[decimals])
        write_row(sheet, row + 1, [message], wrapped, last)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.activate()


def _titles(catalogue: Catalogue, numbers: dict[str, Any]) -> dict[str, str]:
    """The heading of each result that the plan has."""
    units = set(texts(catalogue.table, "time_unit")) if catalogue.fit else set()
    unit = units.pop() if units in ({"day"}, {"week"}, {"month"}) else None
    per, total = f" per {unit}" if unit else "", catalogue.entry.objective.split()[0]
    titles = {
        "price": "price",
        "lot_size": "lot",
        "cycle_time": f"cycle in {unit}s" if unit else "cycle",
        "objective": total + per,
        "gain": "gain" + per,
    }
    return {name: title for name, title in titles.items() if np.isfinite(numbers.get(name, np.nan)).any()}


def _decimals(name: str, value: float) -> int:
    """Money to the cent. Lots and times to three digits, and none after the point if they are whole."""
    if name in ("lot_size", "cycle_time"):
        is_whole = abs(value - round(value)) <= 1e-6 * abs(value)
        return 0 if is_whole else min(max(2 - math.floor(math.log10(abs(value))), 0), 8)
    return price_decimals(value) if name == "price" else 2
