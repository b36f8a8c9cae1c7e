"""What calamine does not report of an xlsx sheet, and what it cannot survive."""

import html
import io
import posixpath
import re
from collections.abc import Iterator
from functools import cache
from xml.etree import ElementTree
from zipfile import ZIP_DEFLATED, ZipFile

from perishopt._base.errors import InputError
from perishopt._io.tables import limits
from perishopt._io.tables.workbooks.cells import (
    Marks,
    as_formatted,
    changes_meaning,
    is_on_calendar,
    shows_time,
)

_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_CELL_POSITION = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ATTRIBUTE = re.compile(rb'(\w+)="([^"]*)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f(?:\s[^>]*)?/?>([^<]*)")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^>]*)?>([^<]+)")
_LARGE_VALUE = re.compile(rb"v>(-?(?:\d{6,}(?:\.\d*)?|\d+(?:\.\d*)?[eE]\+?\d+))<")
# The formats that a workbook may use without spelling them out, as far as they matter here.
_BUILT_IN = {"9": "0%", "10": "0.00%"} | dict.fromkeys(map(str, (*range(14, 23), 45, 46, 47)), "d h")


def refuse_vast_sheet(archive: ZipFile, sheet: str, source: str) -> None:
    """Calamine allocates the whole rectangle, so one stray cell far away would exhaust the memory."""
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


@cache
def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _part_of(archive: ZipFile, sheet: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    entry = next(entry for entry in sheets if entry.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
    return posixpath.normpath(posixpath.join("xl", target)).lstrip("/")


def _row_blocks(archive: ZipFile, sheet: str) -> Iterator[bytes]:
    """The sheet's XML in pieces that end with a row, and then the rest."""
    with archive.open(_part_of(archive, sheet)) as part:
        rest = b""
        while block := part.read(1 << 18):
            whole_rows, end, rest = (rest + block).rpartition(b"row>")
            yield whole_rows + end
        yield rest


def _patterns(archive: ZipFile) -> dict[bytes, str]:
    """Each style's number format."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    patterns = _BUILT_IN | {
        entry.get("numFmtId", ""): entry.get("formatCode", "")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    return {
        str(index).encode(): patterns.get(style.get("numFmtId", ""), "")
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    }


def without_broken_dates(archive: ZipFile, sheet: str) -> bytes | None:
    """A copy in which dates off the calendar, which crash calamine, are plain numbers. None without any."""
    timed = {style for style, pattern in _patterns(archive).items() if shows_time(pattern)}

    def has_vast_number(xml: bytes) -> bool:
        return not all(is_on_calendar(float(value)) for value in set(_LARGE_VALUE.findall(xml)))

    def plain(cell: re.Match[bytes]) -> bytes:
        if has_vast_number(cell[2]) and dict(_ATTRIBUTE.findall(cell[1])).get(b"s") in timed:
            return re.sub(rb'\ss="\d+"', b"", cell[0], count=1)
        return cell[0]

    def mended(block: bytes) -> bytes:
        return _CELL.sub(plain, block) if has_vast_number(block) else block

    if not timed or all(mended(block) == block for block in _row_blocks(archive, sheet)):
        return None
    copy, own_part = io.BytesIO(), _part_of(archive, sheet)
    with ZipFile(copy, "w", ZIP_DEFLATED, compresslevel=1) as target:
        for name in dict.fromkeys(archive.namelist()):
            with target.open(name, "w") as part:
                part.writelines(
                    map(mended, _row_blocks(archive, sheet)) if name == own_part else [archive.read(name)]
                )
    return copy.getvalue()


def xlsx_marks(archive: ZipFile, sheet: str) -> Marks:
    formats = {style: pattern for style, pattern in _patterns(archive).items() if changes_meaning(pattern)}
    # Libraries that cannot calculate store 0 for each formula and ask for a calculation on opening.
    never_calculated = re.search(rb'fullCalcOnLoad="(?:1|true)"', archive.read("xl/workbook.xml"))
    signs = [b't="e"', b"<f", b":f>", b":f ", *(b' s="%b"' % style for style in formats)]
    is_suspect = re.compile(b"|".join(signs)).search
    usual = re.compile(rb'<c r="([A-Z]+)(\d+)" s="(%b)"(?: t="n")?><v>([^<]+)</v></c>' % b"|".join(formats))
    marks = Marks()
    for block in _row_blocks(archive, sheet):
        if not (count := sum(map(block.count, signs))):
            continue
        # Formatted numbers in their usual spelling, and nothing else to find, are read several times faster.
        if len(numbers := usual.findall(block)) == count:
            for letters, line, style, number in numbers:
                if shown := as_formatted(float(number), formats[style]):
                    marks.set(int(line) - 1, _column_number(letters) - 1, shown)
            continue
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
            elif kind == b"n" and value and (pattern := formats.get(attributes.get(b"s", b""))):
                if not (text := as_formatted(float(value), pattern) or ""):
                    continue
            else:
                continue
            position = re.fullmatch(rb"([A-Z]+)(\d+)", attributes.get(b"r", b""))
            if position is None:
                raise ValueError(f"a cell that holds {text!r} has no address")
            marks.set(int(position[2]) - 1, _column_number(position[1]) - 1, text)
    return marks
