"""Getting a file's bytes, also out of gzip and zip files, and quoting its content safely in messages."""

import gzip
import io
import lzma
import os
import stat
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from zipfile import BadZipFile, ZipFile, ZipInfo

from perishopt._base.errors import InputError
from perishopt._io.tables.limits import refuse_past

FilePath = str | os.PathLike[str]
TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
READABLE_ENDINGS = (*TABLE_ENDINGS, ".gz", ".zip")
_GZIP = b"\x1f\x8b"
_DAMAGE = (BadZipFile, EOFError, OSError, RuntimeError, ValueError, zlib.error, lzma.LZMAError)


def shown(text: str) -> str:
    """A user's text for a message: quoted, short, and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(texts: Iterable[str], most: int = 5) -> str:
    """The first few of a user's texts, and how many more there are."""
    every = list(texts)
    return ", ".join(map(shown, every[:most])) + (f" and {len(every) - most:,} more" if every[most:] else "")


def read_bytes(path: FilePath, endings: tuple[str, ...], limit: int) -> bytes:
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder. Name a file in it.")
        if Path(path).suffix.lower() not in endings:
            raise InputError(
                f"The ending of {path} does not name a format that can be read. "
                f"Save it as one of: {', '.join(endings)}."
            )
        refuse_past(limit, status.st_size, "bytes", str(path))
        with open(path, "rb") as file:
            # A pipe reports no size.
            content = file.read() if stat.S_ISREG(status.st_mode) else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the file's name and folder.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check its path and permissions."
        ) from None
    refuse_past(limit, len(content), "bytes", str(path))
    if not content:
        raise empty_error(str(path))
    return content


def empty_error(source: str) -> InputError:
    return InputError(f"{source} is empty. Save or export it again with its data.")


def files_among(*sources: Any) -> list[Any]:
    return [source for source in sources if isinstance(source, str | os.PathLike)]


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
        refuse_past(limit, sum(part.file_size for part in members), "bytes when unpacked", source)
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
