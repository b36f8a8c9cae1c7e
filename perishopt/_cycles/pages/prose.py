"""A result in sentences, for a reader who knows the business and not the model."""

from collections.abc import Callable

from perishopt._base.wording import figure, listed, words
from perishopt._cycles.item.explaining.advice import NoTrade
from perishopt._cycles.item.explaining.losses import loss_warning
from perishopt._cycles.item.sensitivity.table import Surface
from perishopt._cycles.result import Result
from perishopt._pages.page import price


def _formats(result: Result) -> tuple[Callable[..., str], Callable[..., str]]:
    """For figures and for prices. Beside a threshold, both keep the digits that tell its sides apart."""

    def exact(value: float, digits: int = result.digits or 0) -> str:
        return figure(value, digits)

    return (exact, exact) if result.digits else (figure, price)


def policy_sentences(result: Result) -> list[str]:
    """Built from whichever of the shared decisions and quantities the model has."""
    chosen, units, (figure, price) = result.decisions, result.quantities, _formats(result)
    lot, cycle = units["lot_size"], units["cycle_time"]
    if lot <= 0:
        return ["Make and sell nothing."]
    if loss_warning(result.warnings, NoTrade):
        return ["Do not stock this item."]
    sentences = [f"Charge {price(chosen['price'])} a unit."] if "price" in chosen else []
    verb = "Produce" if "production" in result.costs or "production_time" in chosen else "Order"
    repeats = f", {chosen['cycles']} times in all" if chosen.get("cycles", 1) > 1 else ""
    tier = f", at price break {chosen['price_break']}" if "price_break" in chosen else ""
    packs = f" ({chosen['packs']} pack{'s' * (chosen['packs'] > 1)})" if "packs" in chosen else ""
    amount, interval = _counted(figure(lot), "unit"), _counted(figure(cycle), "time unit")
    sentences.append(f"{verb} {amount}{packs} every {interval}{repeats}{tier}.")
    if chosen.get("markdown") and "markdown_time" in chosen:
        when = figure(chosen["markdown_time"])
        cut = price((chosen.get("price") or result.parameters["price"] or 0) * (1 - chosen["markdown"]))
        sentences.append(
            f"Cut the price by {chosen['markdown']:.1%}, to {cut}, from time {when} in each cycle."
        )
    if "preservation" in chosen:
        spend = chosen["preservation"]
        sentences.append(
            f"Spend {price(spend)} per unit time on preservation."
            if spend > 1e-9
            else "Spend nothing on preservation."
        )
    if units["stockout_time"] < cycle * (1 - 1e-6):
        lost = f" and {figure(units['lost'], 3)} are lost" if units["lost"] > 1e-9 * lot else ""
        sentences.append(
            f"Let stock run out at time {figure(units['stockout_time'])}: orders for "
            f"{figure(units['backordered'], 3)} units wait{lost}."
        )
    binned = chosen.get("discarded", 0.0)
    if (decayed := units["spoiled"] - binned) > 1e-9 * lot:
        sentences.append(f"Expect {figure(100 * decayed / lot, 2)}% of each lot to spoil.")
    if binned > 1e-6 * lot:
        sentences.append(f"Bin the {figure(binned, 3)} left unsold at time {figure(units['stockout_time'])}.")
    if regime := [words(name) for name in result.regime if not name.startswith("at_break")]:
        sentences.append(f"The case that applies: {', '.join(regime)}.")
    return sentences


def stated_sentences(result: Result) -> list[str]:
    """For a model file, of which nothing is known but its names."""
    if loss_warning(result.warnings, NoTrade):
        return ["Do not stock this item."]
    chosen, units, (figure, price) = dict(result.decisions), result.quantities, _formats(result)
    sentences = [f"Charge {price(chosen.pop('price'))} a unit."] if "price" in chosen else []
    lot = units.get("lot_size", 0.0)
    if "cycle_time" in units:
        size = f", and its lot is {_counted(figure(lot), 'unit')}" if lot > 0 else ""
        sentences.append(f"A cycle lasts {_counted(figure(units['cycle_time']), 'time unit')}{size}.")
    elif lot > 0:
        sentences.append(f"The lot is {_counted(figure(lot), 'unit')}.")
    others = [f"{words(n)} to {figure(v)}" for n, v in chosen.items() if n not in ("cycle_time", "lot_size")]
    others[-1:] = [f"and {last}" if len(others) > 1 else last for last in others[-1:]]
    sentences += [f"Set {', '.join(others)}."] * bool(others)
    if (spoiled := units.get("spoiled", 0.0)) > 1e-9 * lot > 0:
        sentences.append(f"Expect {figure(spoiled, 3)} units to spoil in each cycle.")
    if result.regime:
        sentences.append(f"The case that applies: {', '.join(map(words, result.regime))}.")
    return sentences


def _counted(shown: str, unit: str) -> str:
    return f"{shown} {unit}{'s' * (shown != '1')}"


def checks(result: Result, is_stated: bool = False) -> list[tuple[str, str, str]]:
    """The tone, the name and the outcome of each check."""
    found = []
    if replay := result.replay:
        if result.form == "published":
            text = f"Carried out, the policy gives {figure(replay.objective, 7)}, against the formula's "
            found.append(("warn", "Simulation", f"{text}{figure(result.objective, 7)}."))
        elif replay.passed:
            text = f"Simulating the stock gives the same {figure(replay.objective, 7)}"
            text += "." if replay.balance_error is None else ", and all units balance."
            text += " This checks the numerics, and not the model's equations." * is_stated
            found.append(("good", "Simulation", text))
        else:
            found.append(("bad", "Simulation", "Simulating the stock does not confirm the policy."))
    if result.solved:
        was_sought = any(text.startswith("Optimality is not proved") for text in result.warnings)
        bound = "No global bound was obtained." + " Solve with --certify to seek one." * (not was_sought)
        if result.bound is not None:
            bound = f"No policy can beat {figure(result.bound, 7)}, a gap of {result.gap:.4%}."
        found.append(("good" if result.status == "optimal" else "quiet", "Proof", bound))
    if (check := result.cross_check) and not is_stated:
        if check.verdict == "not applicable":
            found.append(("quiet", "The paper's algorithm", f"Not applicable. {check.reason or ''}"))
        else:
            text = f"It {check.verdict}, at {figure(check.objective, 7)}."
            if not check.agrees:
                text += f" The {check.better}'s policy is better." if check.better else ""
                text += f" {check.reason or ''}"
            found.append(("good" if check.agrees else "warn", "The paper's algorithm", text))
    if test := result.second_order:
        tone = {"inconclusive": "quiet", "failed": "warn"}.get(test.outcome, "good")
        found.append((tone, "Second-order conditions", test.verdict))
    return found


def surface_sentences(surface: Surface, result: Result, is_marked: bool) -> list[str]:
    """What becomes of the decisions that are not on an axis. `is_marked` says if the printed policy is."""
    held = [
        f"{surface.meanings.get(name, words(name))} at {figure(value)}"
        for name, value in surface.held.items()
    ]
    sentences = [f"Held as in this policy: {listed(held)}."] if held else []
    if surface.following:
        sentences.append(f"Adjusted to keep the model's equations: {words(listed(surface.following))}.")
    if surface.whole:
        sentences.append(f"Only whole values of {words(listed(surface.whole))} are policies.")
    if not surface.has_all_cases:
        sentences.append("Time ran out before every case was drawn, so more may be feasible than is shown.")
    if result.paper and result.paper.policy and not is_marked:
        sentences.append("The printed policy is not on the chart.")
    elif result.paper and any(result.paper.policy.get(name) != v for name, v in surface.held.items()):
        sentences += [
            "The printed policy may differ in what is held, and then lies off this slice."
        ] * is_marked
    return sentences
