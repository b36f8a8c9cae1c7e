"""How inner loops are compiled."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar, cast
from zlib import crc32

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# The loops allocate nothing, so they do without counting references, which would take most of their time.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}


def kernel_using(steps: Iterable[Path]) -> Callable[[Function], Function]:
    """Marks a loop that Python calls, and that calls steps from these files. It is compiled on first use,
    and kept on disk if there is a place."""
    version = crc32(b"".join(path.read_bytes() for path in steps if path.exists()))

    def kernel(function: Function) -> Function:
        # Numba notices changes only in a kernel's own file, and names what it keeps after the function.
        function.__qualname__ += f"_{version:08x}"
        try:
            return cast(Function, njit(cache=True, **_OPTIONS)(function))
        except RuntimeError:
            return cast(Function, njit(**_OPTIONS)(function))

    return kernel


def step(function: Function) -> Function:
    """A part of a loop, which only kernels call."""
    return cast(Function, njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))
