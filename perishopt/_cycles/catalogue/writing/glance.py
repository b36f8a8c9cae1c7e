"""The sheet that a plan's workbook opens on: only the answer, rounded for reading."""

import math
from typing import Any

import numpy as np

from perishopt._base.wording import price_decimals
from perishopt._cycles.catalogue.loading import Catalogue
from perishopt._cycles.catalogue.results import Plan
from perishopt._cycles.catalogue.writing.remarks import to_the_cent
from perishopt._cycles.item.explaining.advice import NO_TRADE
from perishopt._io.catalogue.fitted import parameter, texts
from perishopt._io.tables.names import PLAN_SHEETS
from perishopt._io.tables.saving.workbook import HEADER_STYLE, write_row

_MESSAGE_WIDTH, _WIDEST_NAME, _NUMBER_WIDTH = 100, 40, 13
_LINE_HEIGHT, _MOST_LINES = 15, 27
_NAMES_MEASURED = 1000
_RIGHT = {"align": "right", "valign": "top"}
# Blank room of two digits. LibreOffice loses an indent between neighbouring cells of one number format.
_PADDING = "_0_0"


def glance_sheet(catalogue: Catalogue, plan: Plan, book: Any, header: Any) -> None:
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
    for row, (item, message) in enumerate(zip(names, map(to_the_cent, plan.message), strict=True)):
        # Not every spreadsheet fits a row to its wrapped text on opening.
        if (lines := math.ceil(len(message) / _MESSAGE_WIDTH)) > 1:
            sheet.set_row(row + 1, _LINE_HEIGHT * min(lines, _MOST_LINES))
        write_row(sheet, row + 1, [item], top)
        # Where the search stopped for an item that is not worth stocking is no answer.
        for index, (name, values) in enumerate(
            () if message.startswith(NO_TRADE) else columns.items(), start=1
        ):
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
