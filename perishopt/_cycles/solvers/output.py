"""Keeps solvers quiet without silencing the rest of the process, whose other threads may print or solve."""

import ctypes
import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import (
    AbstractContextManager,
    ExitStack,
    contextmanager,
    redirect_stderr,
    redirect_stdout,
    suppress,
)
from typing import Any, Literal

from perishopt._base.threads import PROCESS

# Where this thread's writing goes, by the name of the stream. One that is not named is left alone.
_Routes = dict[str, Literal["stderr", "nowhere"]]
_thread = threading.local()


class _Shared:
    """A change to the whole process, made by the first thread to need it and undone by the last."""

    def __init__(self, change: Callable[[], AbstractContextManager[None]]) -> None:
        self._change, self._users, self._undo = change, 0, ExitStack()

    def __enter__(self) -> None:
        with PROCESS:
            if not self._users:
                self._undo.enter_context(self._change())
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with PROCESS:
            self._users -= 1
            if not self._users:
                self._undo.close()


class _Routed:
    """Stands in for sys.stdout or sys.stderr."""

    def __init__(self, name: str, stream: Any) -> None:
        self._name, self.stream = name, stream

    def write(self, text: str) -> int:
        route = _routes().get(self._name)
        if route == "stderr" and self._name == "stdout":
            return sys.stderr.write(text) if sys.stderr else len(text)
        if route == "nowhere" or self.stream is None:
            return len(text)
        # Another thread may have the descriptors diverted.
        with PROCESS:
            return self.stream.write(text)

    def flush(self) -> None:
        with PROCESS:
            if self.stream is not None:
                self.stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


# These live on: print() in another thread may hold one without a reference of its own.
_STAND_INS = {name: _Routed(name, None) for name in ("stdout", "stderr")}


@contextmanager
def _standing_in() -> Iterator[None]:
    for name, stand_in in _STAND_INS.items():
        if getattr(sys, name) is not stand_in:
            stand_in.stream = getattr(sys, name)
            setattr(sys, name, stand_in)
    try:
        yield
    finally:
        for name, stand_in in _STAND_INS.items():
            # A stream that the program has put there in the meantime stays.
            if getattr(sys, name) is stand_in:
                setattr(sys, name, stand_in.stream)


@contextmanager
def _pyomo_silenced() -> Iterator[None]:
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


_stand_ins, _quiet_pyomo = _Shared(_standing_in), _Shared(_pyomo_silenced)


def _routes() -> _Routes:
    return getattr(_thread, "routes", {})


@contextmanager
def _routed(routes: _Routes) -> Iterator[None]:
    before = _routes()
    with _stand_ins:
        _thread.routes = routes
        try:
            yield
        finally:
            _thread.routes = before


def solver_output(shown: bool) -> AbstractContextManager[None]:
    """Send what this thread prints through Python, as CasADi and Ipopt do, to standard error or nowhere."""
    return _routed({"stdout": "stderr"} if shown else {"stdout": "nowhere", "stderr": "nowhere"})


@contextmanager
def native_output() -> Iterator[None]:
    """Within `solver_output`, do the same with what C prints, as Bonmin does whatever its options."""
    with PROCESS, ExitStack() as undo:
        _flush()
        if shown := _routes().get("stdout") == "stderr":
            # Pyomo copies a solver's log from threads of its own, which must not wait for this one.
            undo.enter_context(redirect_stdout(_STAND_INS["stderr"].stream))
            undo.enter_context(redirect_stderr(_STAND_INS["stderr"].stream))
        # Without a console there are no descriptors to divert.
        with suppress(OSError):
            for number in (1, 2):
                os.fstat(number)
            target = os.dup(2) if shown else os.open(os.devnull, os.O_WRONLY)
            undo.callback(os.close, target)
            for number in (1, 2):
                undo.callback(os.close, copy := os.dup(number))
                undo.callback(os.dup2, copy, number)
                os.dup2(target, number)
        undo.callback(_flush)
        yield


def no_pyomo_logging() -> AbstractContextManager[None]:
    return _quiet_pyomo


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
    # Windows has no process-wide C library to ask.
    with suppress(OSError, TypeError, AttributeError):
        ctypes.CDLL(None).fflush(None)
