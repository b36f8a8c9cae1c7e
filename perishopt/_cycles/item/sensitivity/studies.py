"""The further solves behind a report: each decision held off its best, each case, each parameter moved."""

from copy import copy
from itertools import groupby
from math import ceil, floor

from pyomo.core import Var

from perishopt._base.clock import Clock
from perishopt._base.errors import InputError
from perishopt._base.wording import words
from perishopt._cycles.item.additions.conditions import fix_decisions
from perishopt._cycles.item.judging import judge
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.item.request import Request
from perishopt._cycles.item.sensitivity.points import plan
from perishopt._cycles.item.sensitivity.surface import surface
from perishopt._cycles.item.sensitivity.sweep import Variants
from perishopt._cycles.item.sensitivity.table import Choices, Profile, Study, Swing
from perishopt._cycles.item.solving import solve_again
from perishopt._cycles.result import Result
from perishopt._cycles.solvers.cases import Case, adds_to_total
from perishopt._cycles.solvers.output import solver_output
from perishopt._cycles.solvers.settings import Settings

_SWING_PERCENT = 10
_SHARES = (-0.3, -0.225, -0.15, -0.075, 0.075, 0.15, 0.225, 0.3)
_STUDY_SECONDS = 30.0
_SURFACE_SECONDS = 10.0
_MOST_CASES = 32
# A whole number with no more values than this is held at each.
_FEW_NUMBERS = 15
_SETTINGS = Settings(time_limit=5.0)


def study(problem: Problem, result: Result, request: Request | None) -> Study | None:
    """None if there is no policy."""
    if result.objective is None:
        return None
    model, left_out = problem.model, list[str]()
    profiles, whole_numbers = _profiles(problem, result, left_out)
    return Study(
        problem.simulate(result.decisions),
        {name: getattr(model.find_component(name), "doc", None) or "" for name in result.decisions},
        adds_to_total(model),
        profiles,
        _cases(problem) + whole_numbers,
        surface(problem, result, Clock(_SURFACE_SECONDS)),
        _swings(problem, request, left_out),
        _SWING_PERCENT,
        left_out,
    )


def _profiles(problem: Problem, result: Result, left_out: list[str]) -> tuple[list[Profile], list[Choices]]:
    """The best objective with one decision held and the others chosen again."""
    found, tables, clock = [], [], Clock(_STUDY_SECONDS)
    by_products = problem.entry.diagnostics(problem.parameters).by_products
    for name, best in result.decisions.items():
        # An extension's indexed variables and Booleans cannot be fixed by name.
        if getattr(problem.model.component(name), "ctype", None) is not Var or name in by_products:
            continue
        if not clock.left:
            left_out.append(name)
            continue
        model = problem.model.clone()
        for part in ("fixed_decisions", "fixed_values"):
            model.del_component(part)
        values = _values_around(problem, name, best)
        try:
            fix_decisions(model, result.fixed | {name: best})
            held = Problem(model)
        except InputError:
            continue
        results = {best: result}
        for value in values:
            model.fixed_values[name] = value
            results[value] = solve_again(held, _SETTINGS).result
        ordered, whole = sorted(results.items()), model.component(name).is_integer()
        found.append(Profile(name, whole, [(value, other.objective) for value, other in ordered]))
        # A number that each case defines, such as the price break, is in the table of the cases.
        if whole and values and any(name in case.names for case in problem.cases):
            tables.append(Choices(name, [(f"{value:g}", other) for value, other in ordered]))
    return found, tables


def _cases(problem: Problem) -> list[Choices]:
    """The best policy within each case, if the data leaves more than one."""
    cases = [instance.compiled for instance in problem.searcher(_SETTINGS).instances]
    rows, clock, alone = [], Clock(_STUDY_SECONDS), copy(problem)
    for number, case in enumerate(cases[:_MOST_CASES] if len(cases) > 1 else (), start=1):
        if clock.left:
            alone.cases = [case]
            with solver_output(shown=False):
                searcher = alone.searcher(_SETTINGS)
                searcher.run(thorough=False)
            result = judge(alone, searcher, None, _SETTINGS, explain=False).result
            rows.append((_case_name(case.case) or f"case {number}", result))
    return [Choices(None, rows, len(cases) - len(rows))] if rows else []


def _case_name(case: Case) -> str:
    """Its disjuncts' names, and its conditions. A disjunct that was made for an Expr_if may have no name."""
    named = [disjunct.name for disjunct in case.chosen if not disjunct.local_name.startswith("_")]
    within = tuple(f"{name}." for name in named)
    conditions = [row.text for row in case.rows if row.is_condition and not row.name.startswith(within)]
    names = [words(name).replace("[", " ").replace("]", "") for name in named]
    return ", ".join(dict.fromkeys([*names, *conditions, *case.remarks]))


def _values_around(problem: Problem, name: str, best: float) -> list[float]:
    var, declaration = problem.model.component(name), problem.declaration
    values: list[float]
    if var.is_integer():
        values = [best - 1, best + 1, *(best + step * max(abs(best) // 13, 1) for step in range(-4, 5))]
        if None not in problem.items.stated_bounds(var) and var.ub - var.lb < _FEW_NUMBERS:
            return [number for number in range(ceil(var.lb), floor(var.ub) + 1) if number != best]
    elif step := problem.entry.diagnostics(problem.parameters).steps().get(name):
        stride = step * max(round(best / step) // 13, 1)
        values = [best + count * stride for count in range(-4, 5) if best + count * stride > step / 2]
    else:
        usual = problem.search().scales.get(name, 1.0)
        size = abs(best) if abs(best) > 1e-6 * usual else usual
        values = [best + share * size for share in _SHARES]
    if var.lb is not None and name not in declaration.invented_lower:
        values = [max(value, ceil(var.lb) if var.is_integer() else var.lb) for value in values]
    if var.ub is not None and name not in declaration.invented_upper:
        values = [min(value, floor(var.ub) if var.is_integer() else var.ub) for value in values]
    return sorted({value for value in values if abs(value - best) > 1e-7 * abs(best)})


def _swings(problem: Problem, request: Request | None, left_out: list[str]) -> list[Swing]:
    """The best objective with each parameter a little lower and a little higher."""
    variants, clock = Variants(Problem(problem.model.clone()), request), Clock(_STUDY_SECONDS)
    points = plan(variants.entry, variants.base, variants.freed, None, (-_SWING_PERCENT, _SWING_PERCENT))
    found = []
    for name, series in groupby(points, key=lambda point: point.parameter):
        if not clock.left:
            left_out.append(name)
            continue
        rows = [variants.row(point, _SETTINGS) for point in series]
        # A small whole number rounds back to itself, which says nothing.
        if len(rows) == 2:
            found.append(Swing(name, *rows))
    return found
