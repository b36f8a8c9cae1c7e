"""The further solves behind a report: each decision held off its best, and each parameter moved."""

from itertools import groupby

from pyomo.core import Var

from perishopt._base.clock import Clock
from perishopt._base.errors import InputError
from perishopt._cycles.item.additions.conditions import fix_decisions
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.item.request import Request
from perishopt._cycles.item.sensitivity.points import plan
from perishopt._cycles.item.sensitivity.sweep import Variants
from perishopt._cycles.item.sensitivity.table import Profile, Study, Swing
from perishopt._cycles.item.solving import solve_again
from perishopt._cycles.result import Result
from perishopt._cycles.solvers.cases import adds_to_total
from perishopt._cycles.solvers.settings import Settings

_SWING_PERCENT = 10
_SHARES = (-0.3, -0.225, -0.15, -0.075, 0.075, 0.15, 0.225, 0.3)
_STUDY_SECONDS = 30.0
_SETTINGS = Settings(time_limit=5.0)


def study(problem: Problem, result: Result, request: Request | None) -> Study | None:
    """None if there is no policy."""
    if result.objective is None:
        return None
    model, left_out = problem.model, list[str]()
    return Study(
        problem.simulate(result.decisions),
        {name: getattr(model.find_component(name), "doc", None) or "" for name in result.decisions},
        adds_to_total(model),
        _profiles(problem, result, left_out),
        _swings(problem, request, left_out),
        _SWING_PERCENT,
        left_out,
    )


def _profiles(problem: Problem, result: Result, left_out: list[str]) -> list[Profile]:
    """The best objective with one decision held and the others chosen again."""
    found, clock = [], Clock(_STUDY_SECONDS)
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
        points = [(best, result.objective)]
        for value in values:
            model.fixed_values[name] = value
            points.append((value, solve_again(held, _SETTINGS).result.objective))
        found.append(
            Profile(name, model.component(name).is_integer(), sorted(points, key=lambda point: point[0]))
        )
    return found


def _values_around(problem: Problem, name: str, best: float) -> list[float]:
    var, declaration = problem.model.component(name), problem.declaration
    values: list[float]
    if var.is_integer():
        values = [best + step * max(abs(best) // 13, 1) for step in range(-4, 5)]
    elif step := problem.entry.diagnostics(problem.parameters).steps().get(name):
        stride = step * max(round(best / step) // 13, 1)
        values = [best + count * stride for count in range(-4, 5) if best + count * stride > step / 2]
    else:
        usual = problem.search().scales.get(name, 1.0)
        size = abs(best) if abs(best) > 1e-6 * usual else usual
        values = [best + share * size for share in _SHARES]
    if var.lb is not None and name not in declaration.invented_lower:
        values = [max(value, var.lb) for value in values]
    if var.ub is not None and name not in declaration.invented_upper:
        values = [min(value, var.ub) for value in values]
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
