"""Getting a file's bytes, and quoting its content safely in messages."""

import os
import stat
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from perishopt._base.errors import InputError
from perishopt._io.tables.limits import refuse_past

FilePath = str | os.PathLike[str]
TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")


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
