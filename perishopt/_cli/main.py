"""Runs a command, and turns whatever happens into an exit status."""

import contextlib
import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from importlib import import_module

from perishopt._base.errors import InputError, check_not_shadowed
from perishopt._cli.arguments import parse


def main(argv: Sequence[str] | None = None) -> int:
    # The linear algebra here is tiny: more threads only spin, and compete with the worker processes.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    with (
        # Without a console, as under pythonw, a command still writes its files.
        contextlib.redirect_stdout(sys.stdout or io.StringIO()),
        contextlib.redirect_stderr(sys.stderr or io.StringIO()),
        _unwinding_on_sigterm() as received,
    ):
        status = _run(sys.argv[1:] if argv is None else list(argv), owns_process=argv is None)
    return 143 if received and status == 130 else status


@contextlib.contextmanager
def _unwinding_on_sigterm() -> Iterator[list[int]]:
    """SIGTERM acts as Ctrl-C does, so that workers are stopped and temporary files removed."""
    received: list[int] = []

    def interrupt(number: int, frame: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    if threading.current_thread() is not threading.main_thread():
        yield received
        return
    before = signal.signal(signal.SIGTERM, interrupt)
    try:
        yield received
    finally:
        signal.signal(signal.SIGTERM, before)


@contextlib.contextmanager
def _importing() -> Iterator[None]:
    """Modules live as long as the process, so the garbage collector need never look through them."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _run(argv: list[str], owns_process: bool) -> int:
    try:
        check_not_shadowed()
        arguments = parse(argv)
        module, _, function = arguments.run.partition(".")
        with _importing() if owns_process else contextlib.nullcontext():
            _spare_scipy_stats()
            command = getattr(import_module(f"perishopt._cli.{module}"), function)
        status: int = command(arguments)
        sys.stdout.flush()
        return status
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except ModuleNotFoundError as error:
        print(
            f"Error: the package '{error.name}' is not installed. Run 'make solve', or 'pip install .' "
            "in the project's folder.",
            file=sys.stderr,
        )
        return 2
    except KeyboardInterrupt:
        print("Interrupted. Nothing was written.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _spare_scipy_stats() -> None:
    """Pyomo imports scipy.stats as soon as anyone imports SciPy, which adds a quarter to a solve's time.
    SciPy loads its subpackages on demand, so nothing is lost by switching that off."""
    with contextlib.suppress(AttributeError):
        from pyomo.common.dependencies import scipy_available

        scipy_available._callback = None
