"""Opens a file other than the sales, which may come from another program or share their workbook."""

import os
from contextlib import suppress
from dataclasses import replace
from typing import Any

from perishopt._base.errors import InputError
from perishopt._base.wording import words
from perishopt._daily.shop.reading.request import ShopRequest
from perishopt._io.tables.options import DETECT, ReadOptions, SheetInDoubt
from perishopt._io.tables.reading import read_tables
from perishopt._io.tables.table import Table


def read_beside(request: ShopRequest, argument: str, known: list[str]) -> list[Table]:
    """--delimiter and its like are about the main file. For the others they only settle doubts."""
    path, options = getattr(request, argument), request.options
    first = next(
        (name for name in ("items", "forecast", "stock") if getattr(request, name) is not None), None
    )
    if argument == first and not request.sales:
        return _read(path, options, argument, known)
    if any(map(_is_workbook, request.sales or [first and getattr(request, first)])):
        options = replace(options, sheet=None)
    detect = replace(DETECT, sheet=options.sheet)
    try:
        tables = _read(path, detect, argument, known)
    except InputError:
        if options == detect:
            raise
        return _read(path, options, argument, known)
    if options.encoding and any(table.is_encoding_guessed for table in tables):
        tables = _read(path, replace(detect, encoding=options.encoding), argument, known)
    return [table.with_usual_decimal(options.decimal) for table in tables]


def _read(path: Any, options: ReadOptions, argument: str, known: list[str]) -> list[Table]:
    """A sheet called Stock is the stock, whatever columns the other sheets have."""
    title = words(argument).capitalize()
    if options.sheet is None and _is_workbook(path):
        with suppress(InputError):
            return list(read_tables(path, replace(options, sheet=title), known))
    try:
        return list(read_tables(path, options, known))
    except SheetInDoubt as error:
        raise InputError(f"{error} Or call its sheet '{title}'.") from None


def _is_workbook(source: Any) -> bool:
    endings = (".xlsx", ".xlsm", ".xls", ".ods")
    return isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(endings)
