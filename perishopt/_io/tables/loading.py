"""Sending a table's bytes to the reader for their real format, whatever the file's ending claims."""

from perishopt._io.tables.delimited import read_delimited
from perishopt._io.tables.grid import Grid
from perishopt._io.tables.names import KnownNames
from perishopt._io.tables.options import ReadOptions

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def load_grid(content: bytes, source: str, options: ReadOptions, known: KnownNames) -> Grid:
    if content.startswith(_WORKBOOK_SIGNATURES):
        from perishopt._io.tables.workbooks.reading import read_workbook

        return read_workbook(content, source, options.sheet, known)
    if content.startswith(b"PAR1") and (content.endswith(b"PAR1") or source.lower().endswith(".parquet")):
        from perishopt._io.tables.parquet import read_parquet_grid

        return read_parquet_grid(content, source)
    return read_delimited(content, source, options, known)
