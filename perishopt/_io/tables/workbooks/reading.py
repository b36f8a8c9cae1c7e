"""Choosing a workbook's sheet and reading it into a grid."""

import io
import zlib
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from functools import lru_cache
from itertools import chain, islice
from typing import TYPE_CHECKING
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile, ZipFile

import numpy as np
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from perishopt._base.errors import InputError
from perishopt._io.tables import limits
from perishopt._io.tables.grid import BLOCK_ROWS, HEAD_ROWS, Grid, GridBuilder
from perishopt._io.tables.names import PLAN_SHEETS, KnownNames
from perishopt._io.tables.options import SheetInDoubt
from perishopt._io.tables.source import empty_error, shown
from perishopt._io.tables.workbooks.cells import Marks, Percent, Range, Row, unmerged
from perishopt._io.tables.workbooks.ods import ods_marks
from perishopt._io.tables.workbooks.xlsx import refuse_vast_sheet, without_broken_dates, xlsx_marks

if TYPE_CHECKING:
    from perishopt._io.tables.workbooks.xls import OldBook

_DAMAGE = (
    CalamineError,
    BadZipFile,
    ParseError,
    zlib.error,
    EOFError,
    KeyError,
    StopIteration,
    ValueError,
    OSError,
    OverflowError,
    RuntimeError,
)


def read_workbook(content: bytes, source: str, sheet: str | int | None, known: KnownNames) -> Grid:
    try:
        return _Workbook(content, source).read(sheet, known)
    except InputError:
        raise
    except PasswordError:
        raise InputError(f"{source} is protected by a password. Save a copy without one.") from None
    except BaseException as error:
        # A failure in calamine's Rust code arrives as a class that cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{source} is damaged or is not a workbook ({shown(str(error))}). "
            "Open it in a spreadsheet program and save it again as xlsx or CSV."
        ) from None


def visible_sheets(content: bytes) -> list[str]:
    sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)).sheets_metadata
    return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]


class _Workbook:
    def __init__(self, content: bytes, source: str) -> None:
        self._source = source
        self._archive = ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
        if self._archive:
            unpacked = sum(part.file_size for part in self._archive.infolist())
            limits.refuse_past(limits.MAX_UNPACKED_BYTES, unpacked, "bytes when unpacked", source)
        self._is_ods = self._archive is not None and "content.xml" in self._archive.namelist()
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self._sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self._old = None if self._archive else _old_book(content)

    def read(self, wanted: str | int | None, known: KnownNames) -> Grid:
        name = self._likeliest(known) if wanted is None else self._named(str(wanted))
        source = f"{self._source}, sheet {shown(name)}" if len(self._sheets) > 1 else self._source
        stored, height, merged = self._content(name)
        builder = GridBuilder(source, None, height)
        rows = unmerged(stored, merged) if merged else stored
        line = 1
        while block := list(islice(rows, BLOCK_ROWS)):
            typed = np.array([[type(cell) in (float, Percent) for cell in row] for row in block], np.bool_)
            texts = [[cell if type(cell) is str else _text(cell) for cell in row] for row in block]
            _write_midnights(block, texts)
            builder.add(texts, range(line, line + len(block)), typed)
            line += len(block)
        grid = builder.finish()
        if wanted is None and len(self._sheets) > 1:
            grid.notes.append(f"{self._source}: read sheet {shown(name)}. For another, give --sheet.")
        if any(first[0] < last[0] for first, last in merged):
            grid.notes.append(f"{source}: a merged cell was read as the value of each row that it spans.")
        if self._archive is None and self._old is None:
            grid.notes.append(
                f"{self._source} is an unusual xls file, whose error cells read as empty and whose cell "
                "formats are lost. Save it as xlsx if it has errors, percentages or codes with leading zeros."
            )
        return grid

    def _content(self, name: str) -> tuple[Iterator[Row], int, list[Range]]:
        """The rows, their number, and the merged cells."""
        if self._old:
            height, width = self._old.size(name)
            limits.refuse_past(limits.MAX_SHEET_CELLS, height * width, "cells", self._source)
            return self._old.rows(name), height, self._old.merged(name)
        sheet = self._load(name)
        marks = (ods_marks if self._is_ods else xlsx_marks)(self._archive, name) if self._archive else Marks()
        height = max(sheet.end[0] if sheet.end else -1, max(marks.texts, default=-1)) + 1
        return _rows(sheet, marks, height), height, sheet.merged_cell_ranges or marks.merged

    def _load(self, name: str) -> CalamineSheet:
        book = self._book
        if self._archive and not self._is_ods:
            refuse_vast_sheet(self._archive, name, f"{self._source}, sheet {shown(name)},")
            if mended := without_broken_dates(self._archive, name):
                book = CalamineWorkbook.from_filelike(io.BytesIO(mended))
        sheet = book.get_sheet_by_name(name)
        limits.refuse_past(limits.MAX_SHEET_CELLS, sheet.height * sheet.width, "cells", self._source)
        return sheet

    def _named(self, wanted: str) -> str:
        names = [sheet.name for sheet in self._sheets]
        by_spelling = {str(number): name for number, name in enumerate(names, 1)}
        by_spelling |= {name.strip().casefold(): name for name in names}
        if found := by_spelling.get(wanted.strip().casefold()):
            return found
        raise InputError(
            f"{self._source} has no sheet {shown(wanted)}. Give --sheet {', '.join(map(shown, names))}."
        )

    def _likeliest(self, known: KnownNames) -> str:
        visible = [sheet.name for sheet in self._sheets if sheet.visible == SheetVisibleEnum.Visible]
        # The other sheets of a plan only repeat its first.
        if set(PLAN_SHEETS) <= set(visible):
            visible = [name for name in visible if name not in PLAN_SHEETS[1:]]
        if len(visible) == 1:
            return visible[0]
        matches = {}
        for name in visible:
            rows: Iterable[Iterable[object]] = (
                self._old.rows(name) if self._old else self._load(name).to_python(nrows=HEAD_ROWS)
            )
            cells: Row = list(chain.from_iterable(islice(rows, HEAD_ROWS)))
            if any(cell != "" for cell in cells):
                matches[name] = known.count_in(cell for cell in cells if isinstance(cell, str))
        if not matches:
            raise empty_error(self._source)
        most = max(matches.values())
        candidates = [name for name, count in matches.items() if count == most or count > most / 2]
        if len(candidates) > 1:
            raise SheetInDoubt(
                f"{self._source} has several sheets that could hold the data: "
                f"{', '.join(map(shown, candidates))}. Choose one with --sheet."
            )
        return candidates[0]


def _old_book(content: bytes) -> "OldBook | None":
    from perishopt._io.tables.workbooks.xls import OldBook

    try:
        return OldBook(content)
    # xlrd fails in many ways on what some tills write, and calamine may still read the values.
    except Exception:
        return None


def _rows(sheet: CalamineSheet, marks: Marks, height: int) -> Iterator[Row]:
    """Every row from the sheet's first, all equally wide, with the marked cells put right."""
    left = sheet.start[1] if sheet.start else 0
    width = max([left + sheet.width, *(max(texts) + 1 for texts in marks.texts.values())])
    # iter_rows starts at the first row but at the first filled column, and fails on an empty sheet.
    stored = sheet.iter_rows() if sheet.start else iter(())
    for index in range(height):
        row: Row = [""] * left
        row += next(stored, ())
        row = row[:width] + [""] * (width - len(row))
        for column, text in marks.texts.get(index, {}).items():
            row[column] = text
        yield row


def _write_midnights(block: list[Row], texts: list[list[str]]) -> None:
    """A sheet stores midnight as it does a bare date. Among times of day it is a time."""
    sampled = (block[0], block[len(block) // 2], block[-1])
    for column in {index for row in sampled for index, cell in enumerate(row) if type(cell) is datetime}:
        dated = [own for row, own in zip(block, texts, strict=True) if isinstance(row[column], date)]
        bare = [own for own in dated if ":" not in own[column]]
        for own in bare if 2 * len(bare) < len(dated) else ():
            own[column] += " 00:00:00"


@lru_cache(maxsize=1 << 16, typed=True)
def _text(cell: object) -> str:
    if isinstance(cell, float):
        if not cell.is_integer() or abs(cell) >= 1e21:
            return repr(cell)
        return f"{cell:.0f}"
    if isinstance(cell, bool):
        return "TRUE" if cell else "FALSE"
    if isinstance(cell, datetime) and cell.time() == time():
        return str(date(cell.year, cell.month, cell.day))
    return str(cell)
