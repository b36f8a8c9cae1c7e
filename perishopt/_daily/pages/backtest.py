"""The page of a backtest."""

from dataclasses import dataclass

import numpy as np

from perishopt._base.arrays import Array
from perishopt._base.dates import as_date, written
from perishopt._daily.shop.results import DAY_COLUMNS
from perishopt._daily.shop.writing import backtest as say
from perishopt._io.tables.source import FilePath
from perishopt._pages.charts import Axis, Plot
from perishopt._pages.page import write_page

MOST_CHARTS, MOST_LISTED, CHARTED_DAYS = 200, 1000, 56
COLOURS = {"perishopt": "c0", "rule_of_thumb": "c2", "fixed_plan": "c3", "hindsight": "ink"}
_DEMAND, _PROFIT = DAY_COLUMNS.index("demand"), DAY_COLUMNS.index("profit")


@dataclass(frozen=True)
class DayAxis(Axis):
    """Days from 1970, labelled with a few Mondays, or the firsts of months."""

    def ticks(self, most: int = 5, whole: bool = False) -> list[tuple[float, str]]:
        days = range(int(np.ceil(self.low)), int(self.high) + 1)
        pattern = "{month:.3} {year}" if len(days) > 120 else "{day} {month:.3}"
        marked = [day for day in days if as_date(day).day == 1] if len(days) > 120 else list(days)
        if 14 < len(days) <= 120:
            marked = [day for day in days if as_date(day).weekday() == 0]
        # A label at the very edge would stick out of the chart.
        marked = [day for day in marked if self.at(day) < 94] or marked
        return [(self.at(day), written(day, pattern)) for day in marked[:: -(-len(marked) // 4)]]


def write_backtest_report(path: FilePath, backtest: say.BacktestReport) -> None:
    summary = backtest.summary
    items = summary.by_item
    replayed = [row for row, one in enumerate(items) if one.policies]
    # Where the rule of thumb wins comes first, and so survives the caps.
    leads = {row: say.lead(items[row].policies) for row in replayed}
    ranked = sorted(replayed, key=lambda row: (leads[row] >= 0, -abs(leads[row])))
    earned = {
        name: np.cumsum(sum(backtest.items[row].tables[name][_PROFIT] for row in replayed))
        for name in next(iter(backtest.comparisons.values()), ())
    }
    write_page(
        path,
        __package__,
        "backtest.html",
        report=backtest,
        summary=summary,
        say=say,
        colours=COLOURS,
        missed={
            row for row in replayed if any(one.code == "served_less" for one in backtest.items[row].findings)
        },
        winners=set(summary.rule_of_thumb_wins),
        earned=_running_plot(backtest.start, earned, "Cumulative profit") if earned else None,
        drawn=list(earned),
        ahead=_lead_plot(backtest.start, earned) if earned else None,
        listed=ranked[:MOST_LISTED],
        charts=[(row, _forecast_plot(backtest, row)) for row in ranked[:MOST_CHARTS]],
        charted_days=min(CHARTED_DAYS, summary.days),
        failed=[row for row, one in enumerate(items) if not one.policies][:MOST_LISTED],
    )


def _running_plot(start: int, totals: dict[str, Array], description: str) -> Plot:
    values = np.concatenate([[0.0], *totals.values()])
    days = len(next(iter(totals.values())))
    plot = Plot(DayAxis(start - 0.5, start + days - 0.5), Axis.over(values.tolist(), 0.04), "", description)
    for name, total in reversed(totals.items()):
        closes = enumerate([0.0, *total.tolist()], start)
        plot.line([(day - 0.5, value) for day, value in closes], COLOURS[name])
    return plot


def _lead_plot(start: int, earned: dict[str, Array]) -> Plot:
    ahead = {"perishopt": earned["perishopt"] - earned["rule_of_thumb"]}
    return _running_plot(start, ahead, "Cumulative profit of our orders above that of the rule of thumb")


def _forecast_plot(backtest: say.BacktestReport, row: int) -> Plot | None:
    forecast = backtest.items[row].forecasts
    if forecast is None:
        return None
    sold = np.nan_to_num(backtest.items[row].tables["perishopt"][_DEMAND, -CHARTED_DAYS:])
    _, low, high = forecast[:, -CHARTED_DAYS:]
    days = backtest.start + backtest.summary.days - len(sold) + np.arange(len(sold))
    known = np.isfinite(low + high)
    top = 1.05 * max(sold.max(), high[known].max(initial=0)) or 1.0
    plot = Plot(DayAxis(days[0] - 0.5, days[-1] + 0.5), Axis(0, top), "", "Sales and the forecast's interval")
    if known.any():
        # A step for each day, which is flat at nothing where there was no forecast.
        edges = (days[:, None] + [-0.5, 0.5]).ravel().tolist()
        lower, upper = (np.repeat(np.where(known, side, 0), 2).tolist() for side in (low, high))
        plot.band(edges, lower, upper)
    plot.line(list(zip(days.tolist(), sold.tolist(), strict=True)), "ink")
    return plot
