"""What a backtest found, in the words that the workbook, the page and the terminal share."""

from dataclasses import dataclass
from datetime import date

from perishopt._base.dates import day_number, written
from perishopt._base.wording import cents, counted
from perishopt._daily.shop.results import POLICIES, BacktestSummary, ItemScores, Score

NAMES = dict(zip(POLICIES, ("Our orders", "Rule of thumb", "Fixed plan", "Hindsight"), strict=True))
_STAND_IN = (
    "Sales stand in for demand: customers who found the shelf empty left no trace, so they are not counted."
)
_WINNERS_NAMED = 5
# A range is off if it held this much more or less often than it claims.
_TOLERATED = 0.05


@dataclass(frozen=True)
class Comparison:
    """Policies whose totals are over the same items."""

    title: str
    scores: dict[str, Score]


def comparisons(summary: BacktestSummary) -> list[Comparison]:
    whole = {name: score for name, score in summary.policies.items() if score.items == summary.replayed}
    if not summary.replayed:
        return []
    found = [Comparison(f"All {summary.replayed:,} items" if summary.replayed > 1 else "The one item", whole)]
    planned = [one for one in summary.by_item if "fixed_plan" in one.policies]
    if planned and "fixed_plan" not in whole:
        title = f"Only the {counted(len(planned), 'item')} with a fixed plan"
        found.append(Comparison(title, {name: _total(planned, name) for name in planned[0].policies}))
    return found


def _total(items: list[ItemScores], policy: str) -> Score:
    scores = [one.policies[policy] for one in items]
    names = ("profit", "demand", "ordered", "sold", "wasted", "lost")
    sums = {name: sum(getattr(score, name) for score in scores) for name in names}
    served = sum((score.fill_rate or 0) * score.demand for score in scores)
    best = sum(one.policies["hindsight"].profit for one in items)
    return Score(
        **sums,
        fill_rate=served / sums["demand"] if sums["demand"] else None,
        waste_share=sums["wasted"] / sums["ordered"] if sums["ordered"] else None,
        share_of_hindsight=sums["profit"] / best if best > 0 else None,
        items=len(items),
    )


def lead(scores: dict[str, Score]) -> float:
    """What our orders earned above the rule of thumb, to the cent."""
    return round(scores["perishopt"].profit - scores["rule_of_thumb"].profit, 2)


def headline(summary: BacktestSummary) -> str:
    if not summary.replayed:
        return "No item could be replayed"
    ahead = lead(summary.policies)
    ours, rule = summary.policies["perishopt"], summary.policies["rule_of_thumb"]
    if ahead > 0:
        return f"Our orders earned {cents(ahead)} more than the rule of thumb{_but(summary, ours, rule)}"
    if ahead < 0:
        return f"The rule of thumb earned {cents(-ahead)} more than our orders{_but(summary, rule, ours)}"
    return "Our orders and the rule of thumb earned the same"


def _but(summary: BacktestSummary, winner: Score, loser: Score) -> str:
    """Where selling earns nothing, as in a pharmacy without prices, whoever serves least spends least."""
    if _pays_to_serve(summary) or (winner.fill_rate or 0) > (loser.fill_rate or 0) - 0.01:
        return ""
    return f", but served {winner.fill_rate or 0:.0%} of demand against {loser.fill_rate or 0:.0%}"


def _pays_to_serve(summary: BacktestSummary) -> bool:
    best = summary.policies.get("hindsight")
    return best is None or best.ordered > 0


def period(summary: BacktestSummary) -> str:
    days = (day_number(date.fromisoformat(day)) for day in (summary.start, summary.end))
    start, end = (written(day, "{day} {month} {year}") for day in days)
    some = f"{summary.replayed:,} of " * (summary.replayed < summary.items)
    items = some + counted(summary.items, "item")
    return f"Replayed {items} over {counted(summary.days, 'day')}, from {start} to {end}."


def findings(summary: BacktestSummary) -> list[str]:
    if not summary.replayed:
        return []
    ours, rule = summary.policies["perishopt"], summary.policies["rule_of_thumb"]
    said = [f"Our orders made {_outcome(ours)}.", f"The rule of thumb made {_outcome(rule)}."]
    if not _pays_to_serve(summary):
        said.append("Hindsight ordered nothing, since no order would have paid for itself within these days.")
    elif best := summary.policies.get("hindsight"):
        sentence = f"Hindsight, which knew every day's sales, made {_result(best)}."
        if (cut := summary.loss_cut) and round(cut, 2):
            verb = "closed" if cut > 0 else "widened"
            sentence += f" Our orders {verb} the rule of thumb's gap to it by {abs(cut):.0%}."
        said.append(sentence)
    return [*said, *filter(None, (_fixed_plan(summary), rule_wins(summary)))]


def _result(score: Score) -> str:
    return f"a {'profit' if score.profit >= 0 else 'loss'} of {cents(abs(score.profit))}"


def _outcome(score: Score) -> str:
    parts = [_result(score)]
    parts += [f"wasted {score.waste_share:.1%} of the goods"] if score.waste_share is not None else []
    parts += [f"served {score.fill_rate:.1%} of demand"] if score.fill_rate is not None else []
    return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))


def _fixed_plan(summary: BacktestSummary) -> str:
    scores = comparisons(summary)[-1].scores
    if "fixed_plan" not in scores:
        return "A fixed plan applies to none of the items."
    plan, ours = scores["fixed_plan"], scores["perishopt"]
    if plan.items == summary.replayed:
        return f"The fixed plan made {_outcome(plan)}."
    return (
        f"A fixed plan applies to only {plan.items:,} of the items. There it made {_result(plan)}, "
        f"and our orders {_result(ours)}."
    )


def rule_winners(summary: BacktestSummary) -> list[ItemScores]:
    """The items on which the rule of thumb earned more, its largest lead first."""
    names = set(summary.rule_of_thumb_wins)
    return sorted((one for one in summary.by_item if one.item in names), key=lambda one: lead(one.policies))


def rule_wins(summary: BacktestSummary) -> str:
    winners = rule_winners(summary)
    if summary.replayed == 1:  # the headline has said it
        return ""
    if not winners:
        return "The rule of thumb earned more on no item."
    named = ", ".join(f"{one.item} (by {cents(-lead(one.policies))})" for one in winners[:_WINNERS_NAMED])
    more = f" and {len(winners) - _WINNERS_NAMED:,} more" * (len(winners) > _WINNERS_NAMED)
    among = f"{len(winners):,} of {counted(summary.replayed, 'item')}"
    return f"The rule of thumb earned more on {among}: {named}{more}."


def range_verdict(level: str, held: float) -> str:
    miss = round(held - int(level) / 100, 3)
    return "about right" if abs(miss) <= _TOLERATED else "wider than needed" if miss > 0 else "too narrow"


def coverage(summary: BacktestSummary) -> str:
    return " ".join(
        f"The forecast's {level}% interval held on {held:.1%} of days: {range_verdict(level, held)}."
        for level, held in summary.coverage.items()
    )


def caveats(summary: BacktestSummary) -> list[str]:
    """The first is always that sales stand in for demand."""
    said = [text for text in summary.caveats if "stand in for demand" in text] or [_STAND_IN]
    return said + [text for text in summary.caveats if text not in said]


def sentence(text: str) -> str:
    return text and f"{text[0].upper()}{text[1:].rstrip('.')}."
