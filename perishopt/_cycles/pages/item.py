"""The report on one item."""

from typing import Any

from perishopt._base.models import model_named
from perishopt._base.results import PROVED_GAP
from perishopt._base.wording import QUANTITY_MEANINGS, figure, listed
from perishopt._cycles.item.explaining.advice import distinct
from perishopt._cycles.item.explaining.losses import loss_first, loss_warning
from perishopt._cycles.item.explaining.printed import basis_of_real_value
from perishopt._cycles.item.sensitivity.table import Study
from perishopt._cycles.pages import figures, prose
from perishopt._cycles.result import CLAIM, Result
from perishopt._io.parameters.validation import symbol_and_unit
from perishopt._io.tables.source import FilePath
from perishopt._pages.charts import waterfall
from perishopt._pages.page import VERDICTS, write_page


def write_report(path: FilePath, result: Result, study: Study | None) -> None:
    entry = model_named(result.model)
    parameters = [
        (name, value, symbol_and_unit(entry, name)[1], entry.parameter_class.model_fields[name].description)
        for name, value in result.parameters.items()
        if value is not None
    ]
    total, _, period = entry.objective.partition(" ")
    if "user_terms" in result.costs:
        total = f"{total} with your terms" if study and study.adds_to_total else "objective"
    facts: dict[str, Any] = {"warnings": result.warnings, "verdict": VERDICTS[result.status]}
    if paper := result.paper:
        facts |= {"basis": basis_of_real_value(result, paper), "problems": distinct(paper.problems)}
        facts["is_claim"] = paper.authors == CLAIM
    if study:
        facts |= _policy_facts(result, study, total) | _study_facts(result, study, total)
    if result.status == "infeasible" and result.proved:
        facts["verdict"] = ("bad", "No policy fits", "It is proved that no policy meets all the limits.")
    if loss_warning(result.warnings):
        facts["verdict"] = ("bad", "Loses money", "No policy was found that makes a profit.")
    if result.solved and result.form == "published":
        meaning = "It optimises the paper's flawed formula. Do not plan by it: solve the exact form."
        facts["verdict"] = ("warn", "Published form", f"{meaning} {facts['verdict'][2]}")
    write_page(
        path,
        __package__,
        "item.html",
        result=result,
        entry=entry,
        total=total,
        period=period,
        parameters=parameters,
        checks=prose.checks(result, entry.is_stated),
        **facts,
    )


def _policy_facts(result: Result, study: Study, total: str) -> dict[str, Any]:
    simulation, is_stated = study.simulation, model_named(result.model).is_stated
    shortest = 1e-9 * max((phase.times[-1] for phase in simulation.phases if phase.times), default=0.0)
    phases = [p for p in simulation.phases if p.times and p.times[-1] - p.times[0] > shortest]
    amounts = {name: amount for name, amount in result.costs.items() if amount}
    return {
        "sentences": (prose.stated_sentences if is_stated else prose.policy_sentences)(result),
        "decisions": [(name, value, study.meanings[name]) for name, value in result.decisions.items()],
        "quantities": simulation.quantities if result.form == "published" else result.quantities,
        "meanings": QUANTITY_MEANINGS,
        "stock": figures.stock_plot(phases) if phases else None,
        "money": waterfall(amounts, total, result.sense == "maximize"),
    }


def _study_facts(result: Result, study: Study, total: str) -> dict[str, Any]:
    assert result.objective is not None
    profiles = study.profiles
    plots = {profile.decision: figures.profile_plot(profile, result) for profile in profiles}
    facts: dict[str, Any] = {
        "profiles": [plot for plot in plots.values() if plot],
        "immovable": [name for name, plot in plots.items() if plot is None],
        "tornado": figures.tornado(study.swings, result.objective),
        "swing": study.swing_percent,
        "left_out": study.left_out,
        "choices": study.choices,
        "surface": study.surface and figures.surface_plot(study.surface, result, total),
    }
    if study.surface and (drawn := facts["surface"]):
        is_marked = any(style == "printed" for style, *_ in drawn[0].dots)
        facts |= {
            "surface_axes": listed(list(study.surface.axes)),
            "surface_sentences": prose.surface_sentences(study.surface, result, is_marked),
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
    better += [
        f"The case '{name}' gives {figure(other.objective, 7)}, which beats this policy."
        for table in study.choices
        for name, other in table.rows
        if table.decision is None
        and other.objective is not None
        and sign * (other.objective - result.objective) > PROVED_GAP * abs(result.objective)
    ]
    if better and not (loss_warning(result.warnings) and result.status == "feasible"):
        facts |= {
            "warnings": loss_first([better[0], *result.warnings]),
            "verdict": VERDICTS["feasible"],
        }
    return facts
