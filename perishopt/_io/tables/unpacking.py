"""Taking tables out of gzip and zip files, within the limit that holds for a plain file."""

import gzip
import io
import lzma
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import NamedTuple
from zipfile import BadZipFile, ZipFile, ZipInfo

from perishopt._base.errors import InputError
from perishopt._io.tables import limits
from perishopt._io.tables.source import TABLE_ENDINGS, empty_error, listing, shown

PACKED_ENDINGS = (".gz", ".zip")
_GZIP = b"\x1f\x8b"
_DAMAGE = (BadZipFile, EOFError, OSError, RuntimeError, ValueError, zlib.error, lzma.LZMAError)


class Unpacked(NamedTuple):
    source: str
    content: bytes


def unpack(content: bytes, source: str, limit: int, notes: list[str]) -> list[Unpacked]:
    """Each table in the file, which is the file itself unless it is packed."""
    if content.startswith(_GZIP):
        with _explained(source), gzip.open(io.BytesIO(content)) as file:
            # The size that a gzip file declares may be false.
            content = file.read(limit + 1)
        if len(content) > limit:
            raise InputError(
                f"{source} unpacks to more than the limit of {limit:,} bytes. "
                "Remove what is not needed, or split the file."
            )
        if not content:
            raise empty_error(source)
    if not source.lower().endswith(".zip") or not content.startswith(b"PK"):
        return [Unpacked(source, content)]
    with _explained(source), ZipFile(io.BytesIO(content)) as archive:
        if {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
            return [Unpacked(source, content)]
        members = _tables_in(archive, source, notes)
        limits.refuse_past(limit, sum(part.file_size for part in members), "bytes when unpacked", source)
        found = []
        for part in members:
            # Asking for a size keeps the library from inflating more than was declared.
            with archive.open(part) as member:
                found.append(Unpacked(f"{source}, file {shown(part.filename)}", member.read(part.file_size)))
        return found


def unpack_one(content: bytes, source: str, limit: int, notes: list[str]) -> Unpacked:
    first, *others = unpack(content, source, limit, notes)
    if others:
        raise InputError(f"{source} holds {len(others) + 1} tables. Unpack it, and name the one to read.")
    return first


def _tables_in(archive: ZipFile, source: str, notes: list[str]) -> list[ZipInfo]:
    files = [
        part
        for part in sorted(archive.infolist(), key=lambda part: part.filename)
        if not part.is_dir() and not PurePosixPath(part.filename).name.startswith((".", "~$"))
    ]
    tables = [part for part in files if part.filename.lower().endswith(TABLE_ENDINGS)]
    # Beside other tables, a text file is a read-me or a licence.
    tables = [part for part in tables if not part.filename.lower().endswith(".txt")] or tables
    if not tables:
        raise InputError(f"{source} holds no table. Pack a file that ends in {', '.join(TABLE_ENDINGS)}.")
    if any(part.flag_bits & 1 for part in tables):
        raise InputError(f"{source} is protected by a password. Unpack it, and name the table itself.")
    if others := [part.filename for part in files if part not in tables]:
        notes.append(f"{source}: files that were not read: {listing(others)}.")
    return tables


@contextmanager
def _explained(source: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{source} is damaged or cannot be unpacked ({shown(str(error))}). "
            "Fetch it again, or unpack it and name the table itself."
        ) from None
