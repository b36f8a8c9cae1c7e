"""A sheet laid out for reading and printing: a title, sentences, and rows in groups."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from perishopt._io.tables.saving.workbook import HEADER_STYLE, write_row

_LINE_HEIGHT, _MOST_LINES, _WIDEST_NAME = 15, 27, 36
# Blank room of one digit. LibreOffice loses an indent between neighbouring cells of one number format.
_STYLES: dict[str, dict[str, Any]] = {
    "text": {"align": "left", "text_wrap": True},
    "right": {"align": "right", "num_format": "@_0"},
    "date": {"align": "right", "num_format": "ddd d mmm_0"},
    "money": {"align": "right", "num_format": "#,##0.00_0;[Red]-#,##0.00_0"},
    "share": {"align": "right", "num_format": "0.0%_0"},
    "whole": {"align": "right", "num_format": "#,##0_0"},
    "amount": {"align": "right", "num_format": "#,##0.0##_0"},
}
_ROW = {"valign": "top", "bottom": 1, "bottom_color": "#DDE3E5"}
_BAND = {"bold": True, "bg_color": "#E4EEEE", "text_wrap": False}


class Field(NamedTuple):
    title: str
    # In characters. A field of width 0 is left out, with its cells.
    width: int
    style: str = "text"


def fitting_width(texts: Iterable[str]) -> int:
    longest = max(map(len, texts), default=0)
    return longest and min(max(longest + 3, 7), _WIDEST_NAME)


class ReadingSheet:
    """Written from top to bottom, since the workbook keeps only one row in memory."""

    def __init__(self, book: Any, name: str, fields: Sequence[Field]) -> None:
        self._book, self._sheet, self._row = book, book.add_worksheet(name), 0
        self._kept = [field.width > 0 for field in fields]
        self._fields = [field for field in fields if field.width]
        self._styles = {name: book.add_format(style | _ROW) for name, style in _STYLES.items()}
        self._bands = {name: book.add_format(style | _BAND) for name, style in _STYLES.items()}
        self._page_breaks: list[int] = []
        for index, field in enumerate(self._fields):
            self._sheet.set_column(index, index, field.width)
        self._sheet.hide_gridlines(2)
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)

    def title(self, text: str) -> None:
        self._sheet.set_row(self._row, 24)
        self._line(text, self._book.add_format({"bold": True, "font_size": 15, "valign": "top"}))

    def text(self, sentences: str) -> None:
        """Across all the columns."""
        if sentences:
            self._fit(math.ceil(len(sentences) / sum(field.width for field in self._fields)))
            style = self._book.add_format(_STYLES["text"] | {"valign": "top"})
            self._sheet.merge_range(self._row, 0, self._row, len(self._fields) - 1, "", style)
            self._line(sentences, style)

    def header(self, repeats: bool = False) -> None:
        """If it repeats, it stays in view and heads each printed page, with what stands above it."""
        for index, field in enumerate(self._fields):
            side = {"align": "left"} if field.style == "text" else _STYLES["right"]
            write_row(
                self._sheet, self._row, [field.title], self._book.add_format(HEADER_STYLE | side), index
            )
        if repeats:
            self._sheet.freeze_panes(self._row + 1, 0)
            self._sheet.repeat_rows(0, self._row)
        self._row += 1

    def band(self, heading: str, totals: Mapping[str, float | None] | None = None) -> None:
        """A group's heading, with its totals by the titles of their fields."""
        for index, field in enumerate(self._fields):
            if (total := (totals or {}).get(field.title)) is not None:
                self._sheet.write_number(self._row, index, round(total, 2), self._bands[field.style])
            else:
                self._sheet.write_blank(self._row, index, None, self._bands["text"])
        self._line(heading, self._bands["text"])

    def row(self, cells: Sequence[Any], folded: bool = False) -> None:
        shown, lines = [cell for cell, kept in zip(cells, self._kept, strict=True) if kept], 1
        for index, (field, cell) in enumerate(zip(self._fields, shown, strict=True)):
            style = field.style
            if isinstance(cell, str):
                lines = max(lines, math.ceil(len(cell) / field.width))
            elif cell is not None and style in ("money", "amount"):
                cell = round(float(cell), 2 if style == "money" else 6) + 0.0
                style = "whole" if style == "amount" and cell.is_integer() else style
            if cell is None or cell == "":
                self._sheet.write_blank(self._row, index, None, self._styles[style])
            else:
                write_row(self._sheet, self._row, (cell,), self._styles[style], index)
        self._fit(lines, {"level": 1, "hidden": True} if folded else None)
        self._row += 1

    def fold(self, text: str) -> None:
        """The line below folded rows, which carries the button that shows them."""
        self._sheet.set_row(self._row, None, None, {"collapsed": True})
        self._line(text, self._book.add_format({"italic": True, "font_color": "#5A6B74"}))

    def skip(self) -> None:
        self._row += 1

    def new_page(self) -> None:
        self._page_breaks.append(self._row)
        self._sheet.set_h_pagebreaks(self._page_breaks)

    def add_filter(self) -> None:
        self._sheet.autofilter(0, 0, self._row - 1, len(self._fields) - 1)

    def activate(self) -> None:
        self._sheet.activate()

    def _line(self, text: str, style: Any) -> None:
        write_row(self._sheet, self._row, [text], style)
        self._row += 1

    def _fit(self, lines: int, options: dict[str, Any] | None = None) -> None:
        """Not every spreadsheet fits a row to its wrapped text on opening."""
        if lines > 1 or options:
            self._sheet.set_row(self._row, _LINE_HEIGHT * min(lines, _MOST_LINES), None, options)
