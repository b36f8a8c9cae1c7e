"""Numba kernels, with a disk cache that never costs more than compiling again."""

import logging
import multiprocessing
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from hashlib import sha256
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.extending import register_jitable

from perishopt._base.workers.runners import in_background, local_cores, most_processes

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they do without reference counting, which would take most of their time.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
# For a counter to start from. From a literal 0, each inlined function that takes it would be compiled twice.
ZERO = cast(int, np.intp(0))
_COMPILING = "Compiling for this machine. This takes up to half a minute, and later runs skip it."


def kernel(function: Function) -> Function:
    """A loop that Python calls. It is compiled on first use, and cached on disk if there is a place."""
    dispatcher = njit(**_OPTIONS)(function)
    dispatcher._cache = _Cache(function)
    # There is none under NUMBA_DISABLE_JIT.
    if compiler := getattr(dispatcher, "_compiler", None):
        compiler.compile = _keeping_interrupts()(compiler.compile)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A part of a loop, which only kernels call."""
    return cast(Function, njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """A loop that only kernels call. It is not copied into each caller, which would slow compiling."""
    return cast(Function, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def shared(function: Function) -> Function:
    """A plain function for Python, which kernels can inline as well."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def undispatched(loop: Function) -> Function:
    """For further calls with the types of one that has just been made. It does not check them, which for
    NamedTuples takes as long as a short run."""
    versions = list(getattr(loop, "overloads", {}).values())
    return cast(Function, versions[0].entry_point) if len(versions) == 1 else loop


@contextmanager
def compiling_ahead(loop: Any, first_call: Callable[[], object]) -> Iterator[None]:
    """If this kernel is not on disk, a fork compiles it by `first_call`. Its first use waits for that."""
    kept, caller = getattr(loop, "_cache", None), os.getpid()
    if not (kept and not loop.signatures and min(local_cores(), most_processes()) > 1 and kept.is_empty()):
        yield
        return

    def compile_in_a_fork() -> None:
        if os.getpid() != caller:
            first_call()

    _say_once(_COMPILING)
    with in_background(compile_in_a_fork, True) as wait:
        kept.waits.append(wait)
        try:
            yield
        finally:
            kept.waits.clear()


@contextmanager
def _keeping_interrupts() -> Iterator[None]:
    """Ctrl-C during LLVM's work is raised in one of its callbacks, where Python would print and drop it."""
    before, dropped = sys.unraisablehook, []

    def keep(unraisable: Any) -> None:
        if isinstance(unraisable.exc_value, KeyboardInterrupt):
            dropped.append(True)
        else:
            before(unraisable)

    sys.unraisablehook = keep
    try:
        yield
    finally:
        sys.unraisablehook = before
        if dropped:
            raise KeyboardInterrupt


class _Cache(NullCache):  # type: ignore[misc]
    """Whatever cannot be loaded is a miss, and whatever cannot be saved is a warning."""

    def __init__(self, function: Any) -> None:
        self._function = function
        self.waits: list[Callable[[], None]] = []

    @cached_property
    def _disk(self) -> Any:
        return _DiskCache(self._function)

    def is_empty(self) -> bool:
        """False if there is no folder to save in."""
        with suppress(OSError, RuntimeError):
            return not self._disk._cache_file._load_index()
        return False

    @_keeping_interrupts()
    def load_overload(self, signature: Any, context: Any) -> Any:
        while self.waits:
            self.waits.pop()()
        # Unpickling a damaged file, or a type that has been renamed, can raise anything.
        with suppress(Exception):
            if (found := self._disk.load_overload(signature, context)) is not None:
                return found
        _say_once(_COMPILING)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            self._disk.save_overload(signature, compiled)
        except (OSError, RuntimeError):
            _say_once(
                "The compiled code cannot be saved, so the next run will compile too. Free some disk space, "
                "or set NUMBA_CACHE_DIR to a folder that can be written."
            )


class _DiskCache(FunctionCache):  # type: ignore[misc]
    """Numba notices changes only in a kernel's own file. This notices them in all that the kernel uses."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = sha256(repr(list(_compiled_from(function, set()))).encode()).hexdigest()
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # Numba takes a NamedTuple whose fields have been reordered for the same type.
        return super()._index_key(signature, codegen), tuple(_field_names(signature))


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Damaged machine code would unpickle and then crash, so each entry has its key and a checksum."""

    def save(self, key: Any, data: Any) -> None:
        payload = self._dump((key, data))
        super().save(key, (self._checksum(payload), payload))

    def load(self, key: Any) -> Any:
        checksum, payload = super().load(key) or (None, b"")
        if checksum != self._checksum(payload):
            return None
        saved_for, data = pickle.loads(payload)
        return data if saved_for == key else None

    def _checksum(self, payload: bytes) -> str:
        return sha256(self._source_stamp.encode() + payload).hexdigest()

    def _load_index(self) -> Any:
        try:
            index = super()._load_index()
            return {
                key: name for key, name in index.items() if name == Path(name).name and name.isprintable()
            }
        except Exception:
            return {}


def _compiled_from(value: Any, seen: set[Any]) -> Iterator[Any]:
    """The bytecode of a function and of those that it calls, and the constants that Numba freezes in it."""
    value = getattr(value, "py_func", value)
    if isinstance(value, FunctionType) and value not in seen:
        seen.add(value)
        names = sorted({name for code in _nested(value.__code__) for name in code.co_names})
        for code in _nested(value.__code__):
            yield code.co_code, code.co_names, [c for c in code.co_consts if not isinstance(c, CodeType)]
        used = [value.__globals__[name] for name in names if name in value.__globals__]
        modules = [vars(module) for module in used if isinstance(module, ModuleType) and _is_ours(module)]
        for part in (*used, *(module[name] for module in modules for name in names if name in module)):
            yield from _compiled_from(part, seen)
        yield value.__defaults__
    elif isinstance(value, np.ndarray):
        yield value.tobytes()
    elif isinstance(value, int | float | str | tuple | range | np.generic | np.dtype):
        yield value
    elif isinstance(value, type):
        yield getattr(value, "_fields", None)


def _is_ours(module: ModuleType) -> bool:
    return module.__name__.partition(".")[0] not in ("math", "numpy")


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _field_names(types: Any) -> Iterator[str]:
    for member in getattr(types, "args", types):
        yield from getattr(member, "fields", ())
        yield from _field_names(getattr(member, "types", ()))


@cache
def _say_once(message: str) -> None:
    if multiprocessing.parent_process() is None:
        logging.getLogger("perishopt").warning(message)
