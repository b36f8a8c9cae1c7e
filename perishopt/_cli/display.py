"""One result in the terminal: the policy, its units, its money and the checks."""

from perishopt._base.models import model_named
from perishopt._base.results import CrossCheck
from perishopt._base.wording import QUANTITY_MEANINGS, STATUS_MEANINGS, aligned, number, words
from perishopt._cli import terminal
from perishopt._cycles.item.explaining.advice import distinct
from perishopt._cycles.item.explaining.losses import loss_warning
from perishopt._cycles.item.explaining.printed import basis_of_real_value
from perishopt._cycles.result import CLAIM, PaperExample, Result, SecondOrder

_WIDEST_HESSIAN = 6
_MOST_PROBLEMS = 12


def show(result: Result) -> None:
    basis = model_named(result.model).objective
    terminal.heading(f"{result.model}, {result.form} form, {result.source}", style="")
    if result.objective is not None:
        label = "objective" if "user_terms" in result.costs else basis
        terminal.heading(f"{label.capitalize()}: {number(result.objective, 9)}")
    style = "green" if result.solved and result.status != "feasible" else "red"
    meaning = STATUS_MEANINGS[result.status]
    if result.status == "infeasible":
        meaning = "proved: no policy meets all the limits" if result.proved else f"{meaning}; not proved"
    terminal.heading(f"Status: {result.status} ({meaning})", style=style)
    if loss := loss_warning(result.warnings):
        terminal.heading(loss, style="red")
    if result.solved:
        _policy(result, basis)
        _additions(result)
        terminal.section("Checks", _checks(result))
    if result.second_order:
        _second_order(result.second_order)
    if result.paper:
        _paper(result, result.paper)
    terminal.notes("Notes", [text for text in result.warnings if text != loss])


def _policy(result: Result, basis: str) -> None:
    regime = [words(name) for name in result.regime if not name.startswith("at_break")]
    title = f"Policy ({', '.join(regime)})" if regime else "Policy"
    digits = result.digits or 7
    terminal.section(
        title,
        [
            (name, number(value, digits), "fixed" if name in result.fixed else "")
            for name, value in result.decisions.items()
        ],
        numbers=[1],
    )
    # A model file is given these so that constraints can name them, though it may know nothing of them.
    implied = ("spoiled", "scrapped", "backordered", "lost") if model_named(result.model).is_stated else ()
    units = [
        (name, number(value, digits), QUANTITY_MEANINGS.get(name, ""))
        for name, value in result.quantities.items()
        if value or name not in implied
    ]
    terminal.section("Each cycle", units, numbers=[1])
    amounts = aligned([*result.costs.values(), sum(result.costs.values())])
    total, _, period = basis.partition(" ")
    names = [*result.costs, "= objective" if "user_terms" in result.costs else f"= {total}"]
    terminal.section(f"Money {period}".strip(), zip(names, amounts, strict=True), numbers=[1])


def _additions(result: Result) -> None:
    terminal.constraints(result.constraints)
    if best := result.best_policy:
        share = f"{best.gain / abs(result.objective):.2%} better" if result.objective else ""
        rows = [
            ("objective", number(best.objective, 9), _listed(best.decisions)),
            ("gain", number(best.gain), share),
        ]
        terminal.section("With nothing fixed", rows, numbers=[1])


def _checks(result: Result) -> list[tuple[str, str]]:
    checks, is_stated = [("solver", result.solver)], model_named(result.model).is_stated
    if result.replay and result.replay.passed:
        replay = result.replay
        balance = "" if replay.balance_error is None else ", and units balance"
        scope = ". This checks the numerics, not the equations" * is_stated
        checks.append(
            (
                "replay",
                f"agrees: simulating the policy gives {number(replay.objective, 9)} "
                f"(relative error {replay.relative_error:.0e}){balance}{scope}",
            )
        )
    if result.cross_check and not is_stated:
        checks.append(("cross-check", _cross_check(result.cross_check)))
    if result.bound is not None:
        checks.append(("global bound", f"{number(result.bound, 9)}, a gap of {result.gap:.2g}"))
    return checks


def _cross_check(check: CrossCheck) -> str:
    if check.verdict == "not applicable":
        return f"not applicable. {check.reason}"
    found = f"{check.verdict}: the paper's algorithm ({check.algorithm}) gives {number(check.objective, 9)}"
    if check.agrees:
        return found
    better = f"; the {check.better}'s is better" if check.better else ""
    return f"{found} at {_listed(check.decisions)}{better}. {check.reason or ''}"


def _listed(decisions: dict[str, float], digits: int = 6) -> str:
    return ", ".join(f"{name} {number(value, digits)}" for name, value in decisions.items())


def _second_order(test: SecondOrder) -> None:
    matrix = test.hessian if len(test.hessian) <= _WIDEST_HESSIAN else []
    rows = [
        (name, number(slope, 2), *(number(entry, 6) for entry in (matrix[place] if matrix else ())))
        for place, (name, slope) in enumerate(test.gradient.items())
    ]
    header = (
        "",
        "gradient",
        *(f"Hessian: {name}" if not place else name for place, name in enumerate(test.gradient) if matrix),
    )
    title = "Second-order conditions"
    terminal.section(title, rows, numbers=range(1, len(header)), header=header)
    facts = [
        ("eigenvalues", ", ".join(number(value, 6) for value in test.eigenvalues)),
        ("leading minors", ", ".join(number(value, 6) for value in test.minors if len(matrix) > 1)),
        ("not free", "; ".join(f"{name} ({reason})" for name, reason in test.held.items())),
        ("verdict", test.verdict),
    ]
    terminal.section("" if rows else title, [fact for fact in facts if fact[1]])


def _paper(result: Result, paper: PaperExample) -> None:
    printed = paper.decisions | paper.quantities
    rows = [
        ("printed", number(paper.objective, 9), ", ".join(f"{n} {number(v, 9)}" for n, v in printed.items()))
    ]
    if printed:
        rows.append(("its real value", number(paper.real_objective, 9), basis_of_real_value(result, paper)))
    if result.solved and (result.form == "exact" or paper.authors == CLAIM):
        figures = result.decisions | result.quantities
        ours = {
            name: v for name, v in figures.items() if name in (paper.policy or result.decisions) | printed
        }
        label = "ours" if result.form == "exact" else "ours, by the formula"
        rows.append((label, number(result.objective, 9), _listed(ours, result.digits or 6)))
    terminal.section(f"Compared with {paper.authors}", rows, numbers=[1])
    remarks = [("problem", text) for text in distinct(paper.problems)[:_MOST_PROBLEMS]]
    terminal.section("", [*remarks, *(("note", text) for text in paper.notes), ("verdict", paper.verdict)])
