"""Building and solving one item from Python."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from formulations._model import Model
from perishopt._errors import InputError
from perishopt._files.options import DETECT, ReadOptions
from perishopt._inputs import Data, Inputs, gather
from perishopt._models import ModelEntry, find_model
from perishopt._papers.checks import paper_example, with_cross_check
from perishopt._problem import Problem
from perishopt._result import Result
from perishopt._solvers.settings import Settings


def build(
    model: str,
    *,
    example: str | None = None,
    data: Data | None = None,
    form: str = "exact",
    read_options: ReadOptions = DETECT,
    **parameters: Any,
) -> Model:
    entry = find_model(model)
    return formulate(entry, _inputs(entry, example, data, parameters, read_options), form)


def solve(
    model: str | Model,
    *,
    example: str | None = None,
    data: Data | None = None,
    form: str = "exact",
    solver: str = "auto",
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    verbose: bool = False,
    read_options: ReadOptions = DETECT,
    **parameters: Any,
) -> Result:
    settings = Settings(solver, solver_options or {}, time_limit, verbose)
    if not isinstance(model, str):
        if example is not None or data is not None or parameters:
            raise InputError("A built model already has its data. Change its Params, or build it again.")
        return solve_built(model, settings)
    entry = find_model(model)
    inputs = _inputs(entry, example, data, parameters, read_options)
    return solve_inputs(entry, inputs, form, settings)


def formulate(entry: ModelEntry, inputs: Inputs, form: str) -> Model:
    if form not in ("exact", "published"):
        raise InputError(f"Unknown form '{form}'. Choose exact or published.")
    if inputs.constraints:
        raise InputError("The data holds constraints, which cannot be applied. Remove them.")
    if form == "exact":
        return entry.formulation.build(inputs.parameters)
    try:
        return entry.published.build(inputs.parameters)
    except ValueError as error:
        raise InputError(str(error)) from None


def solve_inputs(entry: ModelEntry, inputs: Inputs, form: str, settings: Settings) -> Result:
    result = solve_built(formulate(entry, inputs, form), settings, as_declared=True)
    return replace(result, source=inputs.source, warnings=[*inputs.notes, *result.warnings])


def solve_built(model: Model, settings: Settings, as_declared: bool | None = None) -> Result:
    problem = Problem(model)
    result, best = problem.solve(settings)
    if problem.is_as_declared() if as_declared is None else as_declared:
        result = with_cross_check(result, problem.entry, problem.parameters)
        result = replace(result, paper=paper_example(problem.entry, problem.parameters))
    if best:
        problem.load(best)
    return result


def _inputs(
    entry: ModelEntry,
    example: str | None,
    data: Data | None,
    parameters: dict[str, Any],
    options: ReadOptions,
) -> Inputs:
    """Keywords that cover all required parameters are an item of their own; fewer change the example."""
    required = {name for name, field in entry.parameter_class.model_fields.items() if field.is_required()}
    if example is None and data is None and required <= set(parameters):
        return gather(entry, data=parameters)
    return gather(entry, example, data, parameters, options)
