"""Solving one item again and again, each time with one parameter changed."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import groupby

from formulations._parameters import BaseParameters
from perishopt._base.errors import InputError
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.item.request import Request
from perishopt._cycles.item.sensitivity.points import Point, Vary, is_number, plan
from perishopt._cycles.item.sensitivity.table import Sensitivity, SensitivityRow
from perishopt._cycles.item.solving import solve_again
from perishopt._cycles.notation.symbols import Symbols
from perishopt._cycles.result import Result
from perishopt._cycles.solvers.cases import objective_of
from perishopt._cycles.solvers.settings import Settings
from perishopt._io.parameters.validation import validate


class Variants:
    """The item's problem for other data, compiled again only when it must be.

    A model that the user built has no request to build it again from, so only its Params can change.
    """

    def __init__(self, problem: Problem, request: Request | None) -> None:
        self.entry, self.base, self.freed = problem.entry, problem.parameters, problem.declaration.free
        self._request = request
        self._compiled: dict[Hashable, Problem] = {self.entry.structure(self.base): problem}

    def row(self, point: Point, settings: Settings) -> SensitivityRow:
        try:
            parameters = validate(self.entry, dict(self.base) | {point.parameter: point.value})
            row = _row_of(solve_again(self._problem(parameters), settings).result)
        except InputError as error:
            row = SensitivityRow(status="invalid", warnings=[str(error)])
        return replace(row, parameter=point.parameter, value=point.value, percent=point.percent)

    def _problem(self, parameters: BaseParameters) -> Problem:
        request, structure = self._request, self.entry.structure(parameters)
        # An extension may read the data as plain numbers, and a freed range must be checked against it.
        # A published form has branches of its own.
        if request and (request.additions.extend or request.additions.free or request.form == "published"):
            return Problem(request.build(parameters))
        if structure not in self._compiled:
            if request is None:
                raise InputError("This value changes the model's structure. Build the model with it.")
            self._compiled[structure] = Problem(request.build(parameters))
        self._compiled[structure].set_parameters(parameters)
        return self._compiled[structure]


def sweep(
    request: Request,
    settings: Settings,
    vary: Vary,
    percent: Iterable[float],
    progress: Callable[[int, int], object] | None = None,
) -> Sensitivity:
    problem = Problem(request.build())
    variants = Variants(problem, request)
    points = plan(variants.entry, variants.base, variants.freed, vary, percent)
    result = solve_again(problem, settings).result
    base = replace(_row_of(result), warnings=[*request.inputs.notes, *result.warnings])
    solved = []
    for done, point in enumerate(points, start=1):
        solved.append(variants.row(point, settings))
        if progress:
            progress(done, len(points))
    rows = [replace(base, objective_percent=_change(base, base))]
    for name, series in groupby(solved, key=lambda row: str(row.parameter)):
        rows += _compared(list(series), base, getattr(variants.base, name))
    return Sensitivity(
        model=result.model,
        form=result.form,
        sense=result.sense,
        source=request.inputs.source,
        parameters=result.parameters,
        rows=rows,
        symbols=_symbols(problem, rows),
    )


def _symbols(problem: Problem, rows: list[SensitivityRow]) -> dict[str, str]:
    symbols = Symbols(problem.model)
    names = [name for row in rows for name in (*row.decisions, *{"lot_size"} & row.quantities.keys())]
    names += [row.parameter for row in rows if row.parameter]
    total = problem.declaration.total
    is_total = objective_of(problem.model).expr is problem.model.component(total)
    objective = (
        symbols.of(total) if is_total else symbols.unused(f"Z{prime}" for prime in ("", "'", "''", "_0"))
    )
    return {name: symbols.of(name) for name in names} | {"objective": objective}


def _row_of(result: Result) -> SensitivityRow:
    if not result.solved:
        return SensitivityRow(status=result.status, warnings=result.warnings)
    return SensitivityRow(
        status=result.status,
        objective=result.objective,
        decisions=result.decisions,
        quantities=result.quantities,
        regime=result.regime,
        warnings=result.warnings,
    )


def _compared(rows: list[SensitivityRow], base: SensitivityRow, base_value: object) -> list[SensitivityRow]:
    """Walk outwards from the base on each side, so that a switch is marked once, where it happens."""
    offsets = [_offset(row, base_value) for row in rows]
    last = {True: base, False: base}
    for index in sorted(range(len(rows)), key=lambda index: abs(offsets[index])):
        row, offset = rows[index], offsets[index]
        if row.solved:
            before = last[offset > 0] if offset else base
            rows[index] = replace(row, objective_percent=_change(base, row), switches=_switches(before, row))
            if offset:
                last[offset > 0] = row
    return rows


def _offset(row: SensitivityRow, base_value: object) -> float:
    """Where the row lies from the base, or 0 if its values have no order."""
    if row.percent is not None:
        return row.percent
    if not is_number(row.value):
        return 0.0
    # A limit that is not set lies beyond every value.
    return row.value if base_value == 0 else 1 / row.value if base_value is None and row.value else 0.0


def _change(base: SensitivityRow, row: SensitivityRow) -> float | None:
    if not base.objective or row.objective is None:
        return None
    return 100 * (row.objective - base.objective) / abs(base.objective)


def _switches(before: SensitivityRow, after: SensitivityRow) -> list[str]:
    if not before.solved:
        return []
    found = [
        f"{name}: {before.decisions[name]} -> {value}"
        for name, value in after.decisions.items()
        if isinstance(value, int) and before.decisions.get(name, value) != value
    ]
    left, entered = _only_in(before.regime, after.regime), _only_in(after.regime, before.regime)
    return [*found, f"regime: {left or 'none'} -> {entered or 'none'}"] if left or entered else found


def _only_in(regime: Sequence[str], other: Sequence[str]) -> str:
    # The price break is told as a whole-number decision.
    return ", ".join(name for name in regime if name not in other and not name.startswith("at_break"))
