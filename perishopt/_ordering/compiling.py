"""How the inner loops are compiled."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast
from zlib import crc32

import numpy as np
from numba import njit

from formulations._ordering import money

Function = TypeVar("Function", bound=Callable[..., Any])

# The loops allocate nothing, so they do without counting references, which would take most of their time.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}


@cache
def _version_of_steps() -> int:
    here = Path(__file__).parent
    names = ("day.py", "spoiling.py", "simulated/rule.py", "today/shelf.py", "today/living.py")
    sources = (*(here / name for name in names), Path(money.__file__))
    return crc32(b"".join(path.read_bytes() for path in sources if path.exists()))


def kernel(function: Function) -> Function:
    """A loop that Python calls. It is compiled on first use, and kept on disk if there is a place."""
    # Numba notices changes only in a kernel's own file, and names what it keeps after the function.
    function.__qualname__ += f"_{_version_of_steps():08x}"
    try:
        return cast(Function, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, njit(**_OPTIONS)(function))


def step(function: Function) -> Function:
    """A part of a loop, which only kernels call."""
    return cast(Function, njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


# For a counter to start from. From a literal 0, each step that takes it would be compiled twice.
ZERO = cast(int, np.intp(0))
