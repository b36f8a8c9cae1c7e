"""What calamine does not report: error cells, formulas with no result, and codes formatted as 000000."""

import html
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from zipfile import ZipFile

from perishopt._errors import InputError
from perishopt._tables import limits

_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_CELL_POSITION = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ATTRIBUTE = re.compile(rb'(\w+)="([^"]*)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f(?:\s[^>]*)?/?>([^<]*)")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^>]*)?>([^<]+)")
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


@dataclass
class Marks:
    """The true texts of some cells, by row and then column, both counted from 0."""

    texts: dict[int, dict[int, str]] = field(default_factory=dict)

    def set(self, row: int, column: int, text: str) -> None:
        self.texts.setdefault(row, {})[column] = text


def sheet_marks(archive: ZipFile, sheet: str) -> Marks:
    return _ods_marks(archive, sheet) if "content.xml" in archive.namelist() else _xlsx_marks(archive, sheet)


def refuse_vast_sheet(archive: ZipFile, sheet: str, source: str) -> None:
    """Calamine allocates the whole rectangle, so one stray cell far away would exhaust the memory."""
    if "content.xml" in archive.namelist():
        return
    rows = columns = 0
    for block in _row_blocks(archive, sheet):
        declared = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', block[:5_000])
        if declared and _column_number(declared[1]) * int(declared[2]) <= limits.MAX_SHEET_CELLS:
            return
        # The declared size also counts cells that are only formatted.
        if positions := _CELL_POSITION.findall(block):
            rows = max(rows, int(positions[-1][1]))
            columns = max(columns, *map(_column_number, {letters for letters, _ in positions}))
        if rows * columns > limits.MAX_SHEET_CELLS:
            raise InputError(
                f"{source} reaches row {rows:,} and column {columns:,}, past the limit of "
                f"{limits.MAX_SHEET_CELLS:,} cells in a sheet. Delete stray cells, or save it as CSV."
            )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _row_blocks(archive: ZipFile, sheet: str) -> Iterator[bytes]:
    """The sheet's XML in pieces that end with a row."""
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    entry = next(entry for entry in sheets if entry.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
    with archive.open(posixpath.normpath(posixpath.join("xl", target)).lstrip("/")) as part:
        rest = b""
        while block := part.read(1 << 18):
            whole_rows, end, rest = (rest + block).rpartition(b"row>")
            yield whole_rows + end


def _code_formats(archive: ZipFile) -> dict[bytes, str]:
    """The styles that pad a whole number with zeros, with patterns such as 000000 or 000-0000."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    patterns = {
        entry.get("numFmtId"): re.sub(r'[\\"]', "", entry.get("formatCode", ""))
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    return {
        str(index).encode(): pattern
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if re.fullmatch("0[0-]*0", pattern := patterns.get(style.get("numFmtId"), ""))
    }


def _xlsx_marks(archive: ZipFile, sheet: str) -> Marks:
    formats = _code_formats(archive)
    # Libraries that cannot calculate store 0 for each formula and ask for a calculation on opening.
    never_calculated = re.search(rb'fullCalcOnLoad="(?:1|true)"', archive.read("xl/workbook.xml"))
    signs = [b't="e"', b"<f", b":f>", b":f ", *(b' s="%b"' % style for style in formats)]
    marks = Marks()
    for block in _row_blocks(archive, sheet):
        if not any(sign in block for sign in signs):
            continue
        is_suspect = re.compile(b"|".join(signs)).search
        for cell in _CELL.finditer(block):
            if not is_suspect(cell[0]):
                continue
            attributes = dict(_ATTRIBUTE.findall(cell[1]))
            kind = attributes.get(b"t", b"n")
            formula, stored = _FORMULA.search(cell[2]), _VALUE.search(cell[2])
            value = stored[1].decode() if stored else ""
            if kind == b"e":
                text = value or "#VALUE!"
            elif formula and ((not value and kind != b"str") or (value == "0" and never_calculated)):
                text = "=" + html.unescape(formula[1].decode())
            elif kind == b"n" and attributes.get(b"s") in formats and value.removesuffix(".0").isdigit():
                text = _padded(value.removesuffix(".0"), formats[attributes[b"s"]])
            else:
                continue
            position = re.fullmatch(rb"([A-Z]+)(\d+)", attributes.get(b"r", b""))
            if position is None:
                raise ValueError(f"a cell that holds {text!r} has no address")
            marks.set(int(position[2]) - 1, _column_number(position[1]) - 1, text)
    return marks


def _padded(digits: str, pattern: str) -> str:
    places = pattern.count("0")
    digits = digits.zfill(places)
    return digits[:-places] + pattern.replace("0", "{}").format(*digits[-places:])


def _ods_marks(archive: ZipFile, sheet: str) -> Marks:
    marks = Marks()
    current, row = None, 0
    with archive.open("content.xml") as part:
        for event, element in ElementTree.iterparse(part, ("start", "end")):
            if event == "start" and element.tag == f"{_ODS_TABLE}table":
                current, row = element.get(f"{_ODS_TABLE}name"), 0
            elif event == "end" and element.tag == f"{_ODS_TABLE}table-row":
                if current == sheet:
                    _mark_ods_row(element, row, marks)
                row += int(element.get(f"{_ODS_TABLE}number-rows-repeated", 1))
                element.clear()
    return marks


def _mark_ods_row(cells: ElementTree.Element, row: int, marks: Marks) -> None:
    column = 0
    for cell in cells:
        repeats = int(cell.get(f"{_ODS_TABLE}number-columns-repeated", 1))
        displayed = "".join(cell.itertext()).strip()
        formula = cell.get(f"{_ODS_TABLE}formula")
        is_error = any(key.endswith("}value-type") and value == "error" for key, value in cell.items())
        text = None
        if is_error or (cell.get(_ODS_VALUE_TYPE) == "float" and re.fullmatch(r"0[0-9]+", displayed)):
            text = displayed or "#VALUE!"
        elif formula and not len(cell) and cell.get(_ODS_VALUE_TYPE) is None:
            text = "=" + formula.partition("=")[2]
        if text is not None:
            for offset in range(min(repeats, limits.MAX_COLUMNS)):
                marks.set(row, column + offset, text)
        column += repeats
