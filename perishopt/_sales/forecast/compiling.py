"""How the forecast's loops are compiled."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast
from zlib import crc32

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])
# One row of a structured array, whose fields Numba reads and writes as attributes.
Record = Any

# The loops allocate nothing, so they do without counting references.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_STEPS = sorted(Path(__file__).with_name("tracking").glob("*.py"))
_VERSION = crc32(b"".join(path.read_bytes() for path in _STEPS))


def kernel(function: Function) -> Function:
    """A loop that Python calls. It is compiled on first use, and kept on disk if there is a place."""
    # Numba notices changes only in a kernel's own file, and names what it keeps after the function.
    function.__qualname__ += f"_{_VERSION:08x}"
    try:
        return cast(Function, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, njit(**_OPTIONS)(function))


def step(function: Function) -> Function:
    """A part of a loop, which only kernels call."""
    return cast(Function, njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))
