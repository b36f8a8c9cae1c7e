"""Writing a file whole or not at all, never over an input, and with users' text as text."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from perishopt._base.errors import InputError
from perishopt._io.tables.source import FilePath

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def check_writable(path: FilePath, *, inputs: Iterable[FilePath] = ()) -> None:
    """Fail now, before any long work, if `path` cannot be written or is one of the inputs."""
    for source in inputs:
        with suppress(OSError):  # a file that does not exist is not the same as any other
            if os.path.samefile(path, source):
                raise InputError(f"Writing {path} would overwrite the input {source}. Choose another name.")
    with _temporary_beside(path):
        pass


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """An empty temporary file with the same ending, which replaces `path` if the block succeeds."""
    with _temporary_beside(path) as (temporary, target):
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)


@contextmanager
def _temporary_beside(path: FilePath) -> Iterator[tuple[Path, Path]]:
    # A symbolic link stays a link: the file that it points at is replaced.
    target = Path(os.path.realpath(path))
    temporary = target.parent / f".perishopt-{secrets.token_hex(6)}{Path(path).suffix}"
    try:
        _refuse_unfit_target(path, target)
        # Unlike tempfile's private files, this one gets the permissions of any new file.
        temporary.touch(exist_ok=False)
        yield temporary, target
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. Check the folder's permissions and free "
            "space, close any program that has the file open, or choose another place."
        ) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def _refuse_unfit_target(path: FilePath, target: Path) -> None:
    if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        raise InputError(f"{path} is a folder. Name a file in it.")
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path} is a device or a pipe. Name an ordinary file.")
    if not target.parent.is_dir():
        raise InputError(
            f"{path} cannot be written: the folder {target.parent} does not exist. Create it first."
        )
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"{path} is read-only. Change its permissions, or choose another name.")


def inert(cell: Any) -> Any:
    """Text that a spreadsheet would run gets a leading apostrophe. Numbers stay numbers."""
    if isinstance(cell, str) and (cell.startswith(("\t", "\r")) or cell.lstrip().startswith(_FORMULA_STARTS)):
        return f"'{cell}"
    return cell
