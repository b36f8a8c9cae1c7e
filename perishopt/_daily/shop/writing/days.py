"""A backtest as a table: what our orders did for each item on each day."""

from functools import partial
from typing import Any

import numpy as np

from perishopt._daily.shop.results import DAY_COLUMNS, Backtest, Score
from perishopt._daily.shop.writing import verdict
from perishopt._daily.shop.writing.grouping import descriptions
from perishopt._io.tables.saving.columns import Column
from perishopt._io.tables.saving.files import write_table
from perishopt._io.tables.saving.reading_sheet import Field, ReadingSheet, fitting_width
from perishopt._io.tables.source import FilePath

_SCORE_FIELDS = (
    Field("Profit", 13, "money"),
    Field("Of hindsight", 14, "share"),
    Field("Waste", 9, "share"),
    Field("Fill rate", 11, "share"),
    *(Field(title, 12, "amount") for title in ("Ordered", "Sold", "Wasted", "Lost")),
)


def write_days(path: FilePath, backtest: Backtest) -> None:
    write_table(path, day_columns(backtest), "Days", partial(_score_sheets, backtest))


def day_columns(backtest: Backtest) -> list[Column]:
    rows = [row for row, days in enumerate(backtest.days) if days]
    tables = [backtest.days[row]["perishopt"] for row in rows]
    count = backtest.summary.days
    names = np.array([backtest.shop.products[row].name for row in rows], object)
    dates = (backtest.start + np.arange(count)).astype("datetime64[D]")
    values = np.hstack([np.empty((len(DAY_COLUMNS), 0)), *tables]).round(6) + 0.0
    return [
        Column("item", np.repeat(names, count)),
        Column("date", np.tile(dates, len(rows))),
        *map(Column, DAY_COLUMNS, values),
    ]


def _score_sheets(backtest: Backtest, book: Any, _header: Any) -> None:
    _totals(backtest, book)
    _by_item(backtest, book)


def _totals(backtest: Backtest, book: Any) -> None:
    summary = backtest.summary
    sheet = ReadingSheet(book, "Totals", [Field("Orders by", 18), *_SCORE_FIELDS])
    sheet.title(verdict.headline(summary))
    for sentence in (verdict.period(summary), *verdict.findings(summary)):
        sheet.text(sentence)
    for comparison in verdict.comparisons(summary):
        sheet.skip()
        sheet.band(comparison.title)
        sheet.header()
        for policy, score in comparison.scores.items():
            sheet.row((verdict.NAMES[policy], *_cells(score)))
    sheet.skip()
    notes = (verdict.coverage(summary), *verdict.caveats(summary), summary.forecast_method, *summary.warnings)
    for note in notes:
        sheet.text(note)
    sheet.activate()


def _by_item(backtest: Backtest, book: Any) -> None:
    items, names = backtest.summary.by_item, descriptions(backtest.shop)
    first = [Field("Item", fitting_width(one.item for one in items)), Field("Name", fitting_width(names))]
    held = [Field("80% held", 12, "share"), Field("95% held", 12, "share")]
    sheet = ReadingSheet(
        book, "By item", [*first, Field("Orders by", 16), *_SCORE_FIELDS, *held, Field("Note", 70)]
    )
    sheet.header(repeats=True)
    winners = set(backtest.summary.rule_of_thumb_wins)
    for one, name in zip(items, names, strict=True):
        if not one.policies:
            sheet.row((one.item, name, *[None] * (len(_SCORE_FIELDS) + 3), one.message))
        won = "It earned more than our orders. " * (one.item in winners)
        notes = {
            "perishopt": one.message,
            "rule_of_thumb": won + verdict.sentence(one.rule_of_thumb),
            "fixed_plan": verdict.sentence(one.fixed_plan),
        }
        for policy, score in one.policies.items():
            shares = [one.coverage.get(level) if policy == "perishopt" else None for level in ("80", "95")]
            sheet.row((one.item, name, verdict.NAMES[policy], *_cells(score), *shares, notes.get(policy)))
    sheet.add_filter()


def _cells(score: Score) -> tuple[float | None, ...]:
    units = (round(value, 1) for value in (score.ordered, score.sold, score.wasted, score.lost))
    return score.profit, score.share_of_hindsight, score.waste_share, score.fill_rate, *units
