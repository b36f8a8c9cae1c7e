"""The report on one item."""

import os
from dataclasses import replace
from typing import Any

from formulations._model import Model
from perishopt._files.source import FilePath
from perishopt._problem import Problem
from perishopt._report import figures, prose, studies
from perishopt._report.charts import waterfall
from perishopt._report.page import check_page_path, figure, write_page
from perishopt._request import Request, solve_built
from perishopt._result import Result
from perishopt._solvers.cases import adds_to_total
from perishopt._solvers.settings import PROVED_GAP, Settings
from perishopt._validation import symbol_and_unit
from perishopt._wording import QUANTITY_MEANINGS


def solve_and_report(item: Request | Model, settings: Settings, path: FilePath, data: Any = None) -> Result:
    """Solve a request or a built model and write its report. `data` is the file to spare, if it is one."""
    request = item if isinstance(item, Request) else None
    sources = [data, *(request.additions.extend if request else ())]
    check_page_path(path, [source for source in sources if isinstance(source, str | os.PathLike)])
    problem, outcome = request.solve(settings) if request else solve_built(item, settings)
    result = outcome.result if request else replace(outcome.result, source="a built model")
    write_report(path, problem, result, request)
    return result


def write_report(path: FilePath, problem: Problem, result: Result, request: Request | None) -> None:
    entry = problem.entry
    parameters = [
        (name, value, symbol_and_unit(entry, name)[1], entry.parameter_class.model_fields[name].description)
        for name, value in result.parameters.items()
        if value is not None
    ]
    total, _, period = entry.objective.partition(" ")
    if "user_terms" in result.costs:
        total = f"{total} with your terms" if adds_to_total(problem.model) else "objective"
    facts: dict[str, Any] = {"warnings": result.warnings, "verdict": prose.VERDICTS[result.status]}
    if result.objective is not None:
        facts |= _policy_facts(problem, result, total) | _study_facts(problem, result, request)
    if result.solved and result.form == "published":
        meaning = "It optimises the paper's flawed formula. Do not plan by it: solve the exact form."
        facts["verdict"] = ("warn", "Published form", f"{meaning} {facts['verdict'][2]}")
    write_page(
        path,
        "item.html",
        result=result,
        entry=entry,
        total=total,
        period=period,
        parameters=parameters,
        checks=prose.checks(result),
        **facts,
    )


def _policy_facts(problem: Problem, result: Result, total: str) -> dict[str, Any]:
    simulation = problem.simulate(result.decisions)
    shortest = 1e-9 * result.quantities["cycle_time"]
    phases = [p for p in simulation.phases if p.times and p.times[-1] - p.times[0] > shortest]
    amounts = {name: amount for name, amount in result.costs.items() if amount}
    return {
        "sentences": prose.policy_sentences(result),
        "decisions": [
            (name, value, getattr(problem.model.find_component(name), "doc", None) or "")
            for name, value in result.decisions.items()
        ],
        "quantities": simulation.quantities if result.form == "published" else result.quantities,
        "meanings": QUANTITY_MEANINGS,
        "stock": figures.stock_plot(phases) if phases else None,
        "money": waterfall(amounts, total, result.sense == "maximize"),
    }


def _study_facts(problem: Problem, result: Result, request: Request | None) -> dict[str, Any]:
    assert result.objective is not None
    left_out: list[str] = []
    profiles = studies.profiles(problem, result, left_out)
    plots = {profile.decision: figures.profile_plot(profile, result) for profile in profiles}
    facts = {
        "profiles": [plot for plot in plots.values() if plot],
        "immovable": [name for name, plot in plots.items() if plot is None],
        "tornado": figures.tornado(studies.swings(problem, request, left_out), result.objective),
        "swing": studies.SWING_PERCENT,
        "left_out": left_out,
    }
    sign = 1 if result.sense == "maximize" else -1
    better = [
        f"Holding {profile.decision} at {figure(x, 6)} gives {figure(y, 7)}, which beats this policy."
        for profile in profiles
        for x, y in profile.points
        if profile.decision not in result.fixed
        and y is not None
        and sign * (y - result.objective) > PROVED_GAP * abs(result.objective)
    ]
    if better:
        facts |= {"warnings": [better[0], *result.warnings], "verdict": prose.VERDICTS["feasible"]}
    return facts
