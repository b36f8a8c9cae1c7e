"""Runs the user's `extend(model)`, and explains what goes wrong in it."""

import os
import runpy
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

from pyomo.core import Expression, Param, Var

from formulations._model import Model
from perishopt._base.errors import InputError, suggest
from perishopt._cycles.item.additions.conditions import vocabulary
from perishopt._cycles.solvers.output import no_pyomo_logging, solver_output

Extension: TypeAlias = str | os.PathLike[str] | Callable[[Any], object]

_SLIPS = {
    "Implicit conversion of Pyomo": "The functions of math and NumPy need a number. On a variable or a "
    "parameter use Pyomo's own: pyo.exp, pyo.log, pyo.sqrt.",
    "Cannot convert non-constant Pyomo": "A variable has no value until the model is solved, so it cannot "
    "steer if, and, or, min, max or a chained comparison. State either-or as a Disjunction from pyomo.gdp, "
    "and a range as two constraints.",
    "strict inequality": "Write <= or >= in place of < or >.",
    "trivial Boolean": "A constraint must hold a variable, and compare with <=, >= or ==.",
    "Invalid constraint expression": "A constraint must compare with <=, >= or ==.",
}


def extend_model(model: Model, extension: Extension) -> None:
    parts = model.component_objects((Param, Var, Expression), descend_into=False)
    before = {part.local_name: part for part in parts}
    if callable(extension):
        file = getattr(getattr(extension, "__code__", None), "co_filename", "extend")
    elif isinstance(extension, str | os.PathLike) and Path(extension).is_file():
        file = os.fspath(extension)
    else:
        raise InputError(
            f"The extension {extension} is not a file. Give a Python file that defines extend(model)."
        )
    names = list(vocabulary(model))
    try:
        # What the user prints must not end up in the JSON.
        with solver_output(shown=True), no_pyomo_logging():
            function = extension if callable(extension) else runpy.run_path(file).get("extend")
            returned = function(model) if callable(function) else None
    except (Exception, SystemExit) as error:
        raise InputError(_explained(error, file, names)) from error
    if not callable(function):
        raise InputError(
            f"{file} defines no function extend. Add 'def extend(model):' and change the model in it."
        )
    if isinstance(returned, type(model)) and returned is not model:
        raise InputError(f"{file}: extend returned another model. Change the one that it is given, in place.")
    for name, part in before.items():
        if model.component(name) is not part:
            raise InputError(
                f"{file} replaces or deletes model.{name}, which the model needs. Use another name."
            )


def _explained(error: BaseException, file: str, names: list[str]) -> str:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    message = " ".join(str(error).split())
    if isinstance(error, SyntaxError) and error.filename == file:
        place, message = f"{file}, line {error.lineno} ({(error.text or '').strip()})", error.msg
    else:
        place = f"{file}, line {frames[-1].lineno} ({frames[-1].line})" if frames else file
    for sign, advice in _SLIPS.items():
        if sign in message:
            return f"{place}: {advice}"
    if isinstance(error, AttributeError) and "ConcreteModel" in message:
        name = message.rpartition(" ")[2].strip("'")
        return f"{place}: the model has no '{name}'. {suggest(name, names)}"
    remedy = "Correct that line." if place != file else "It must be Python that defines extend(model)."
    return f"{place}: {type(error).__name__}: {message[:300].rstrip('.')}. {remedy}"
