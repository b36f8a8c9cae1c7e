"""Reading a Parquet file into a grid, with its column names as the first row."""

import io
from typing import Any

import numpy as np
from arro3.core import DataType
from arro3.io import read_parquet

from perishopt._base.errors import InputError
from perishopt._io.tables import limits
from perishopt._io.tables.cells import Cells, trimmed
from perishopt._io.tables.grid import Grid
from perishopt._io.tables.source import empty_error, shown
from perishopt._io.tables.values import as_comma_list

# Small, since a batch of repeated long texts is inflated before it can be measured.
_BATCH_ROWS = 2_000
_NO_TEXT = (
    *(DataType.is_nested, DataType.is_binary, DataType.is_large_binary),
    *(DataType.is_binary_view, DataType.is_fixed_size_binary),
)
# How often 64 bits of nanoseconds wrap round between the years 1 and 9999, and how such a second ends.
_TURNS = (*range(14, 0, -1), -1, -2, -3)
_FRACTIONS = (0, 997_000_000, 999_000_000, 999_999_000, 999_999_900)


def read_parquet_grid(content: bytes, source: str) -> Grid:
    # Checked here, since the library would print a Rust panic about it.
    cause = "its end is missing"
    try:
        if content.endswith(b"PAR1") and int.from_bytes(content[-8:-4], "little") < len(content) - 8:
            return _read(content, source)
    except BaseException as error:
        # The library raises Exception itself, and for a panic a class that cannot be imported.
        is_failure = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if not is_failure or isinstance(error, InputError | MemoryError):
            raise
        cause = shown(str(error))
    raise InputError(f"{source} is damaged or is not a Parquet table ({cause}). Export it again.")


def _read(content: bytes, source: str) -> Grid:
    reader = read_parquet(io.BytesIO(content), batch_size=_BATCH_ROWS)
    schema = reader.schema
    # pandas saves its row numbers under such a name.
    kept = [index for index, name in enumerate(schema.names) if not name.startswith("__index_level_")]
    if not kept:
        raise empty_error(source)
    limits.refuse_past(limits.MAX_COLUMNS, len(kept), "columns", source)
    parts = [[Cells.of([schema.names[index].strip()])] for index in kept]
    rows = size = 0
    for batch in reader:
        rows += batch.num_rows
        limits.refuse_past(limits.MAX_ROWS, rows, "rows or more", source)
        limits.refuse_past(limits.MAX_CELLS, rows * len(kept), "cells or more", source)
        for index, blocks in zip(kept, parts, strict=True):
            texts = _texts(batch.column(index))
            size += sum(map(len, texts))
            limits.refuse_past(limits.MAX_TABLE_BYTES, size, "bytes or more when unpacked", source)
            blocks.append(Cells.of(trimmed(texts)))
    columns = [Cells.joined(parts.pop(0)) for _ in kept]
    for index, cells in zip(kept, columns, strict=True):
        if DataType.is_numeric(schema.types[index]):
            cells.typed = ~cells.among("", "inf", "-inf")
    lines = np.arange(1, rows + 2)
    return Grid(source, columns, lines, np.full(rows + 1, len(kept)), None, has_header=True)


def _texts(array: Any) -> list[str]:
    kind = array.type
    if DataType.is_dictionary(kind):
        return _texts(array.cast(kind.value_type))
    if any(holds(kind) for holds in _NO_TEXT):
        return [_composite(cell) for cell in array.to_pylist()]
    if DataType.is_timestamp(kind) and kind.time_unit == "ns":
        texts, counts = (array.cast(other).to_pylist() for other in (DataType.string(), DataType.int64()))
        return [_unwrapped(count) or text if text else "" for text, count in zip(texts, counts, strict=True)]
    empty = (None, "NaN") if DataType.is_numeric(kind) else (None,)
    return ["" if cell in empty else cell for cell in array.cast(DataType.string()).to_pylist()]


def _unwrapped(nanoseconds: int) -> str:
    """The date behind an INT96 stamp outside 1677 to 2262, whose nanoseconds overflowed. '' for any other."""
    for turns in _TURNS if nanoseconds % 1000 else ():
        seconds, fraction = divmod(nanoseconds + turns * 2**64, 10**9)
        if fraction in _FRACTIONS:
            return str(np.datetime64(seconds, "s"))
    return ""


def _composite(cell: object) -> str:
    if isinstance(cell, bytes):
        try:
            return cell.decode()
        except UnicodeDecodeError:  # such as a UUID
            return cell.hex()
    return "" if not cell else as_comma_list(cell) if isinstance(cell, list) else str(cell)
