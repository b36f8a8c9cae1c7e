"""What calamine does not report of an OpenDocument sheet: errors, percentages, codes and merged cells."""

import re
from xml.etree import ElementTree
from zipfile import ZipFile

from perishopt._io.tables import limits
from perishopt._io.tables.workbooks.cells import Marks, percent

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


def ods_marks(archive: ZipFile, sheet: str) -> Marks:
    marks = Marks()
    current, row = None, 0
    with archive.open("content.xml") as part:
        for event, element in ElementTree.iterparse(part, ("start", "end")):
            if event == "start" and element.tag == f"{_TABLE}table":
                current, row = element.get(f"{_TABLE}name"), 0
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                if current == sheet:
                    _mark_rows(element, range(row, min(row + repeats, limits.MAX_ROWS)), marks)
                row += repeats
                element.clear()
    return marks


def _mark_rows(cells: ElementTree.Element, rows: range, marks: Marks) -> None:
    column, texts = 0, dict[int, str]()
    for cell in cells:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if (text := _true_text(cell)) is not None:
            texts |= dict.fromkeys(range(column, column + min(repeats, limits.MAX_COLUMNS)), text)
        height, width = (int(cell.get(f"{_TABLE}number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if height * width > 1:
            marks.merged.append(((rows.start, column), (rows.start + height - 1, column + width - 1)))
        column += repeats
    if texts:
        marks.texts |= dict.fromkeys(rows, texts)


def _true_text(cell: ElementTree.Element) -> str | None:
    displayed, kind = "".join(cell.itertext()).strip(), cell.get(f"{_OFFICE}value-type")
    is_error = any(key.endswith("}value-type") and value == "error" for key, value in cell.items())
    if is_error or (kind == "float" and re.fullmatch(r"0[0-9]+", displayed)):
        return displayed or "#VALUE!"
    if kind == "percentage" or (kind == "float" and displayed.endswith("%")):
        return percent(float(cell.attrib[f"{_OFFICE}value"]), 2 if kind == "percentage" else 0)
    if (formula := cell.get(f"{_TABLE}formula")) and not len(cell) and kind is None:
        return "=" + formula.partition("=")[2]
    return None
