"""What a backtest found, in words and as a table or workbook."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from perishopt._base.dates import date_of, written
from perishopt._base.wording import cents, counted
from perishopt._daily.shop.results import (
    DAY_COLUMNS,
    INTERVALS,
    POLICIES,
    Backtest,
    BacktestSummary,
    ItemReplay,
    ItemScores,
    Score,
    scores_of,
)
from perishopt._daily.shop.writing.wording import Wording, descriptions, is_warning, joined
from perishopt._io.tables.saving.columns import Column
from perishopt._io.tables.saving.files import write_table
from perishopt._io.tables.saving.reading_sheet import Field, ReadingSheet, fitting_width
from perishopt._io.tables.source import FilePath

NAMES = dict(zip(POLICIES, ("Our orders", "Rule of thumb", "Fixed plan", "Hindsight"), strict=True))
_WINNERS_NAMED, _ROWS_NAMED = 5, 5
# An interval is off if it held this much more or less often than it claims.
_TOLERATED = 0.05
_SCORE_FIELDS = (
    Field("Profit", 13, "money"),
    Field("Of hindsight", 14, "share"),
    Field("Waste", 9, "share"),
    Field("Fill rate", 11, "share"),
    *(Field(title, 12, "amount") for title in ("Ordered", "Sold", "Wasted", "Lost")),
)


class BacktestReport:
    """What the table, the page, the terminal and the JSON all show."""

    def __init__(self, backtest: Backtest) -> None:
        self.shop, self.start, self.items = backtest.shop, backtest.start, backtest.items
        self.names, say = descriptions(backtest.shop), Wording(backtest.start)
        by_item = [
            _item_scores(say, one.name, own) for one, own in zip(self.shop.products, self.items, strict=True)
        ]
        totals, loss_cut = scores_of(self.items), None
        if totals and (loss := totals["hindsight"].profit - totals["rule_of_thumb"].profit) > 1e-9:
            loss_cut = (totals["perishopt"].profit - totals["rule_of_thumb"].profit) / loss
        # A backtest lists no exceptions, so the first few are among its warnings.
        alerts = say.alerts(one for one in backtest.findings if not is_warning(one))
        rows = [": ".join(filter(None, (alert.item, alert.message))) for alert in alerts[:_ROWS_NAMED]]
        rows += [f"There are {len(alerts) - len(rows):,} more rows like these."] * (len(alerts) > len(rows))
        self.warnings = say.of_kind(filter(is_warning, backtest.findings), "warning", "check_data") + rows
        self.routine = say.of_kind(backtest.findings, "routine")
        self.summary = BacktestSummary(
            start=date_of(self.start),
            end=date_of(self.start + backtest.days - 1),
            days=backtest.days,
            items=len(self.items),
            replayed=sum(bool(one.tables) for one in self.items),
            policies=totals,
            loss_cut=loss_cut,
            rule_of_thumb_wins=[one.item for one in by_item if one.policies and lead(one.policies) < 0],
            coverage=_coverage(self.items),
            by_item=by_item,
            forecast_method=say.sentence(backtest.forecast_method),
            caveats=say.of_kind(backtest.findings, "caveat"),
            workers=backtest.workers,
            warnings=say.warnings(backtest.findings) + rows,
        )
        # By their titles, sets of policies whose totals are over the same items.
        self.comparisons: dict[str, dict[str, Score]] = {}
        if count := self.summary.replayed:
            whole = {name: score for name, score in totals.items() if score.items == count}
            self.comparisons[f"All {count:,} items" if count > 1 else "The one item"] = whole
        if 0 < len(planned := [one for one in self.items if "fixed_plan" in one.tables]) < count:
            self.comparisons[f"Only the {counted(len(planned), 'item')} with a fixed plan"] = scores_of(
                planned
            )

    @property
    def headline(self) -> str:
        if not (scores := self.summary.policies):
            return "No item could be replayed"
        ahead, ours, rule = lead(scores), scores["perishopt"], scores["rule_of_thumb"]
        if self._is_without_money:
            return f"Our orders {_service(ours)}; the rule of thumb {_service(rule)}"
        if ahead > 0:
            return f"Our orders earned {cents(ahead)} more than the rule of thumb{self._but(ours, rule)}"
        if ahead < 0:
            return f"The rule of thumb earned {cents(-ahead)} more than our orders{self._but(rule, ours)}"
        return "Our orders and the rule of thumb earned the same"

    @property
    def _is_without_money(self) -> bool:
        scores = self.summary.policies
        return bool(scores and scores["perishopt"].ordered) and not any(
            score.profit for score in scores.values()
        )

    def _but(self, winner: Score, loser: Score) -> str:
        """Where selling earns nothing, as in a pharmacy without prices, whoever serves least spends least."""
        if (
            self.summary.policies["hindsight"].profit > 0
            or (winner.fill_rate or 0) > (loser.fill_rate or 0) - 0.001
        ):
            return ""
        return f", but served {winner.fill_rate or 0:.1%} of demand against {loser.fill_rate or 0:.1%}"

    @property
    def period(self) -> str:
        summary = self.summary
        start, end = (written(self.start + day, "{day} {month} {year}") for day in (0, summary.days - 1))
        items = f"{summary.replayed:,} of " * (summary.replayed < summary.items) + counted(
            summary.items, "item"
        )
        return f"Replayed {items} over {counted(summary.days, 'day')}, from {start} to {end}."

    @property
    def outcomes(self) -> list[str]:
        if not (scores := self.summary.policies):
            return []
        if self._is_without_money:
            return [f"No price or cost is given. Hindsight {_service(scores['hindsight'])}."]
        said = [f"Our orders made {_outcome(scores['perishopt'])}."]
        said.append(f"The rule of thumb made {_outcome(scores['rule_of_thumb'])}.")
        if not scores["hindsight"].ordered:
            said.append(
                "Hindsight ordered nothing, since no order would have paid for itself within these days."
            )
        else:
            said.append(f"Hindsight, which knew every day's sales, made {_result(scores['hindsight'])}.")
            if (cut := self.summary.loss_cut) and round(cut, 2):
                verb = "closed" if cut > 0 else "widened"
                said[-1] += f" Our orders {verb} the rule of thumb's gap to it by {abs(cut):.0%}."
        return [*said, *filter(None, (self._fixed_plan(), self.rule_wins))]

    def _fixed_plan(self) -> str:
        *_, scores = self.comparisons.values()
        if (plan := scores.get("fixed_plan")) is None:
            return "A fixed plan applies to none of the items."
        if plan.items == self.summary.replayed:
            return f"The fixed plan made {_outcome(plan)}."
        return (
            f"A fixed plan applies to only {plan.items:,} of the items. There it made {_result(plan)}, "
            f"and our orders {_result(scores['perishopt'])}."
        )

    @property
    def rule_wins(self) -> str:
        if self.summary.replayed == 1 or self._is_without_money:  # the headline has said it
            return ""
        leads = [(lead(one.policies), one.item) for one in self.summary.by_item if one.policies]
        if not (winners := sorted(pair for pair in leads if pair[0] < 0)):
            return "The rule of thumb earned more on no item."
        named = ", ".join(f"{item} (by {cents(-ahead)})" for ahead, item in winners[:_WINNERS_NAMED])
        more = f" and {len(winners) - _WINNERS_NAMED:,} more" * (len(winners) > _WINNERS_NAMED)
        among = f"{len(winners):,} of {counted(self.summary.replayed, 'item')}"
        return f"The rule of thumb earned more on {among}: {named}{more}."

    @property
    def coverage(self) -> str:
        return " ".join(
            f"The forecast's {level}% interval held on {held:.1%} of days: {interval_verdict(level, held)}."
            for level, held in self.summary.coverage.items()
        )


def _item_scores(say: Wording, name: str, replay: ItemReplay) -> ItemScores:
    said = [alert.message for alert in say.alerts(replay.findings)] + say.of_kind(replay.findings, "remark")
    return ItemScores(
        item=name,
        status="replayed" if replay.tables else "error",
        message=" ".join(said),
        policies=scores_of([replay]),
        rule_of_thumb=say.sentence(replay.rule_of_thumb),
        fixed_plan=say.sentence(replay.fixed_plan),
        coverage=_coverage([replay]),
    )


def _coverage(items: Sequence[ItemReplay]) -> dict[str, float]:
    held = np.hstack([np.zeros((len(INTERVALS), 0)), *(one.held for one in items)])
    return dict(zip(map(str, INTERVALS), held.mean(axis=1).tolist(), strict=True)) if held.size else {}


def lead(scores: dict[str, Score]) -> float:
    """What our orders earned above the rule of thumb, to the cent."""
    return round(scores["perishopt"].profit - scores["rule_of_thumb"].profit, 2)


def _result(score: Score) -> str:
    return f"a {'profit' if score.profit >= 0 else 'loss'} of {cents(abs(score.profit))}"


def _service(score: Score) -> str:
    return f"served {score.fill_rate or 0:.1%} of demand and wasted {score.waste_share or 0:.1%} of the goods"


def _outcome(score: Score) -> str:
    parts = [_result(score)]
    parts += [f"wasted {score.waste_share:.1%} of the goods"] if score.waste_share is not None else []
    parts += [f"served {score.fill_rate:.1%} of demand"] if score.fill_rate is not None else []
    return joined(parts)


def interval_verdict(level: str, held: float) -> str:
    miss = round(held - int(level) / 100, 3)
    return "about right" if abs(miss) <= _TOLERATED else "wider than needed" if miss > 0 else "too narrow"


def as_sentence(text: str) -> str:
    return text and f"{text[0].upper()}{text[1:]}."


def write_days(path: FilePath, report: BacktestReport) -> None:
    write_table(path, day_columns(report), "Days", partial(_score_sheets, report))


def day_columns(report: BacktestReport) -> list[Column]:
    """What our orders did for each item on each day."""
    rows, days = [row for row, one in enumerate(report.items) if one.tables], report.summary.days
    tables = [report.items[row].tables["perishopt"] for row in rows]
    names = np.array([report.shop.products[row].name for row in rows], object)
    dates = (report.start + np.arange(days)).astype("datetime64[D]")
    values = np.hstack([np.empty((len(DAY_COLUMNS), 0)), *tables]).round(6) + 0.0
    return [
        Column("item", np.repeat(names, days)),
        Column("date", np.tile(dates, len(rows))),
        *map(Column, DAY_COLUMNS, values),
    ]


def _score_sheets(report: BacktestReport, book: Any, _header: Any) -> None:
    summary, sheet = report.summary, ReadingSheet(book, "Totals", [Field("Orders by", 18), *_SCORE_FIELDS])
    sheet.title(report.headline)
    for sentence in (report.period, *report.outcomes):
        sheet.text(sentence)
    for title, scores in report.comparisons.items():
        sheet.skip()
        sheet.band(title)
        sheet.header()
        for policy, score in scores.items():
            sheet.row((NAMES[policy], *_cells(score)))
    sheet.skip()
    for note in (report.coverage, *summary.caveats, summary.forecast_method, *summary.warnings):
        sheet.text(note)
    sheet.activate()
    _by_item(report, book)


def _by_item(report: BacktestReport, book: Any) -> None:
    items, names = report.summary.by_item, report.names
    first = [Field("Item", fitting_width(one.item for one in items)), Field("Name", fitting_width(names))]
    held = [Field(f"{level}% held", 12, "share") for level in INTERVALS]
    sheet = ReadingSheet(
        book, "By item", [*first, Field("Orders by", 16), *_SCORE_FIELDS, *held, Field("Note", 70)]
    )
    sheet.header(repeats=True)
    for one, name in zip(items, names, strict=True):
        if not one.policies:
            sheet.row((one.item, name, *[None] * (len(_SCORE_FIELDS) + 3), one.message))
            continue
        won = "It earned more than our orders. " * (lead(one.policies) < 0)
        notes = {
            "perishopt": one.message,
            "rule_of_thumb": won + as_sentence(one.rule_of_thumb),
            "fixed_plan": as_sentence(one.fixed_plan),
        }
        for policy, score in one.policies.items():
            shares = [one.coverage.get(str(level)) if policy == "perishopt" else None for level in INTERVALS]
            sheet.row((one.item, name, NAMES[policy], *_cells(score), *shares, notes.get(policy)))
    sheet.add_filter()


def _cells(score: Score) -> tuple[float | None, ...]:
    units = (round(value, 1) for value in (score.ordered, score.sold, score.wasted, score.lost))
    return score.profit, score.share_of_hindsight, score.waste_share, score.fill_rate, *units
