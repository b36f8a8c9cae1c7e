"""Reads and runs a model file. The same text is run once, and a changed one afresh."""

import linecache
import logging
import sys
import tokenize
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import lru_cache
from hashlib import sha256
from types import ModuleType
from typing import TYPE_CHECKING

from perishopt._base.errors import InputError
from perishopt._base.threads import PROCESS

if TYPE_CHECKING:
    from formulations._stated.building import Formulation


def read_source(path: str) -> str:
    try:
        with tokenize.open(path) as file:
            return file.read()
    except FileNotFoundError:
        raise InputError(f"There is no model file {path}. Check the path, or start one: new {path}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Give a Python file.") from None
    except (SyntaxError, UnicodeError):
        raise InputError(f"{path} is not text in UTF-8. Save it in that encoding.") from None


def formulation_in(name: str, source: str) -> "Formulation":
    # Messages quote these lines, and a worker may not have the file.
    linecache.cache[name] = len(source), None, source.splitlines(keepends=True), name
    return _run(name, source)


@lru_cache(maxsize=64)
def _run(name: str, source: str) -> "Formulation":
    def load() -> ModuleType:
        module = ModuleType("_model_file_" + sha256(f"{name}\n{source}".encode()).hexdigest()[:16])
        module.__file__ = name
        # pydantic and pickle look a class up by its module.
        sys.modules[module.__name__] = module
        exec(compile(source, name, "exec", dont_inherit=True), vars(module))
        return module

    return formulation_from(load, name)


def formulation_from(load: Callable[[], ModuleType], name: str) -> "Formulation":
    """The `build` of the module that `load` makes of the file of that name."""
    from formulations._stated.building import Formulation
    from formulations._stated.mistakes import located

    with users_code():
        try:
            module = load()
        except (Exception, SystemExit) as error:
            raise InputError(str(located(error, name, name))) from error
    build = vars(module).get("build")
    if isinstance(build, Formulation):
        return build
    if hasattr(build, "__code__"):
        place = f"{name}, line {build.__code__.co_firstlineno}"  # type: ignore[union-attr]
        raise InputError(f"{place}: build is not decorated. Put @formulation(Parameters) above def build(m).")
    remedy = (
        "Give it with --extend." if "extend" in vars(module) else "'new FILE.py' writes one to start from."
    )
    raise InputError(f"{name} defines no function build, so it is no model file. {remedy}")


@contextmanager
def users_code() -> Iterator[None]:
    """What a file prints must not end up in the JSON, and Pyomo's log would repeat each mistake.
    A mistake that has its place in the file is bad input."""
    loggers = [logging.getLogger(name) for name in ("pyomo.core", "pyomo.common.numeric_types")]
    silence = logging.Filter("nothing")
    with PROCESS, redirect_stdout(sys.stderr):
        for logger in loggers:
            logger.addFilter(silence)
        try:
            yield
        except ValueError as error:
            if hasattr(error, "place"):
                raise InputError(str(error)) from error
            raise
        finally:
            for logger in loggers:
                logger.removeFilter(silence)
