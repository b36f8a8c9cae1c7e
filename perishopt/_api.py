"""Building and solving one item from Python."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

from formulations._model import Model
from perishopt._additions.assembly import Additions
from perishopt._additions.extension import Extension
from perishopt._errors import InputError
from perishopt._files.options import DETECT, ReadOptions
from perishopt._inputs import Data
from perishopt._request import Request, solve_built
from perishopt._result import Result
from perishopt._solvers.settings import Settings


def build(
    model: str,
    *,
    example: str | None = None,
    data: Data | None = None,
    form: Literal["exact", "published"] = "exact",
    constraints: str | Sequence[str] = (),
    fix: Mapping[str, float] | None = None,
    free: Mapping[str, tuple[float, float]] | None = None,
    extend: Extension | Sequence[Extension] | None = None,
    read_options: ReadOptions = DETECT,
    **parameters: Any,
) -> Model:
    """The plain, untransformed Pyomo model of one item, with the user's additions. See `solve`."""
    additions = Additions.of(constraints, fix, free, extend)
    return Request.from_keywords(model, example, data, parameters, read_options, form, additions).build()


def solve(
    model: str | Model,
    *,
    example: str | None = None,
    data: Data | None = None,
    form: Literal["exact", "published"] = "exact",
    constraints: str | Sequence[str] = (),
    fix: Mapping[str, float] | None = None,
    free: Mapping[str, tuple[float, float]] | None = None,
    extend: Extension | Sequence[Extension] | None = None,
    solver: str = "auto",
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    certify: bool = False,
    verbose: bool = False,
    report: str | os.PathLike[str] | None = None,
    read_options: ReadOptions = DETECT,
    **parameters: Any,
) -> Result:
    """The best policy for one item, checked by simulation.

    `model` is a model's name, or what `build` returned. The data is a shipped `example`, or `data` (a file
    or a dict), changed by any parameters given as keywords. `constraints` are texts such as "price <= 9".
    `fix` holds decisions at a value, `free` makes parameters decisions within (low, high), and `extend` is
    a function, or a file that defines one, that changes the Pyomo model. `certify` asks SCIP for a proof.
    `report` is where to write an HTML page about the result.

    Bad input raises `InputError`. Finding no policy raises nothing: see `Result.solved`.
    """
    settings = Settings(solver, solver_options or {}, time_limit, verbose, certify)
    additions = Additions.of(constraints, fix, free, extend)
    if isinstance(model, str):
        model = Request.from_keywords(model, example, data, parameters, read_options, form, additions)
    elif example is not None or data is not None or parameters or additions or form != "exact":
        raise InputError(
            "A built model already has its data and additions. Change the model, or build it again."
        )
    if report is not None:
        from perishopt._report.item import solve_and_report

        return solve_and_report(model, settings, report, data)
    if isinstance(model, Request):
        return model.solve(settings)[1].result
    return replace(solve_built(model, settings)[1].result, source="a built model")
