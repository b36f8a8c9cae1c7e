"""The command `new`."""

from argparse import Namespace
from pathlib import Path

from perishopt._base.errors import InputError
from perishopt._base.models import DATA


def new(arguments: Namespace) -> int:
    path, text = Path(arguments.file), (DATA / "own" / "start.py").read_bytes()
    if path.suffix != ".py":
        raise InputError(f"'{arguments.file}' is no Python file's name. End it in .py, as in my_model.py.")
    try:
        # This mode fails on anything that exists, even if it appears at the last moment.
        file = path.open("xb")
    except FileExistsError:
        raise InputError(f"{path} exists already, and is left as it is. Choose another name.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Check its folder.") from None
    try:
        with file:
            file.write(text)
    except OSError as error:
        path.unlink()
        raise InputError(f"{path} cannot be written: {error.strerror}. Check the free space.") from None
    print(f"Written to {path}. Edit it, and solve it with --model {path}")
    return 0
