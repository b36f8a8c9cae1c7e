"""The report on a policy under random demand."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from formulations._daily.parameters import WEEKDAYS, Parameters
from perishopt._base.models import POLICY
from perishopt._daily.pages import policy_words
from perishopt._daily.policy.results import OrdersByStock, PolicyResult, PolicyStudy
from perishopt._io.parameters.validation import symbol_and_unit
from perishopt._io.tables.source import FilePath
from perishopt._pages.charts import Axis, Plot, waterfall
from perishopt._pages.page import VERDICTS, write_page

_MOST_AGE_BANDS = 5


@dataclass(frozen=True)
class Band:
    colour: str
    name: str


def write_policy_report(path: FilePath, result: PolicyResult, study: PolicyStudy | None) -> None:
    fields = Parameters.model_fields
    parameters = [
        (name, value, symbol_and_unit(POLICY, name)[1], fields[name].description)
        for name, value in result.parameters.items()
        if value != fields[name].default or name == "lead_time"
    ]
    tone, badge, _ = VERDICTS[result.status]
    facts: dict[str, Any] = {"verdict": ("good", "Simulated") if result.interval else (tone, badge)}
    if study and result.objective is not None:
        weeks, bands = _stock_by_age(study, result.parameters["shelf_life"] is not None)
        top = max(float(chart.high.max()) for chart in study.orders)
        facts |= {
            "orders": [_orders_plot(chart, top) for chart in study.orders],
            "commonest": policy_words.commonest_states(result, 12),
            "weeks": weeks,
            "bands": bands,
            "flows": _flows_plot(study),
            "curve": _curve_plot(study, result),
            "money": waterfall({name: amount for name, amount in result.costs.items() if amount}, "profit"),
        }
    write_page(
        path,
        __package__,
        "policy.html",
        result=result,
        study=study,
        say=policy_words,
        parameters=parameters,
        **facts,
    )


def _orders_plot(chart: OrdersByStock, top: float) -> Plot:
    day = "Units " if chart.weekday is None else f"{WEEKDAYS[chart.weekday].title()}: "
    stock = chart.stock.tolist()
    plot = Plot(
        Axis.over([min(stock) - 0.5, max(stock) + 0.5], 0.02),
        Axis(0, 1.08 * top or 1),
        f"{day}on hand and on order",
        "The order for each amount of stock",
        whole_x=True,
    )
    plot.band(stock, chart.low.tolist(), chart.high.tolist())
    plot.line(list(zip(stock, chart.mean.tolist(), strict=True)))
    for units, order in zip(stock, chart.mean.tolist(), strict=True):
        plot.dot(round(units, 1), round(order, 1))
    return plot


def _bars(days: int, values: Any) -> tuple[list[float], list[float]]:
    """The outline of a bar for each day, with a gap between days."""
    return (np.arange(days)[:, None] + [0.6, 0.6, 1.4, 1.4]).ravel().tolist(), np.outer(
        values, [0, 1, 1, 0]
    ).ravel().tolist()


def _day_axis(days: int) -> tuple[Axis, str]:
    return Axis(0.4, days + 0.6), "Day (day 1 is a Monday)"


def _stock_by_age(study: PolicyStudy, expires: bool) -> tuple[Plot, list[Band]]:
    days, ages = study.shelves.shape
    oldest = int(np.flatnonzero(study.shelves.any(axis=0)).max(initial=0))
    axis, label = _day_axis(days)
    top = 1.05 * max(study.shelves.sum(axis=1).max(), study.units["demand"].max(), 1)
    plot, bands, below = (
        Plot(axis, Axis(0, top), label, "Stock by age at opening time", whole_x=True),
        [],
        np.zeros(days),
    )
    groups = np.array_split(np.arange(oldest + 1), min(oldest + 1, _MOST_AGE_BANDS))
    for place, group in enumerate(part.tolist() for part in groups):
        # The last colour is for the last day, if the ages are few enough to have one each.
        last = ages - 1 if ages <= _MOST_AGE_BANDS else len(groups) - 1
        colour = f"age{round(place / max(last, 1) * (_MOST_AGE_BANDS - 1))}"
        name = (
            f"{group[0]} to {group[-1]} days old"
            if len(group) > 1
            else f"{group[0]} day{'s' * (group[0] != 1)} old"
        )
        name = {(0,): "arrived today"}.get(tuple(group), name)
        if group[-1] == ages - 1 and not expires:
            name = f"{group[0]} days old or more" if ages > 1 else "in stock"
        above = below + study.shelves[:, group].sum(axis=1)
        (across, low), (_, high) = _bars(days, below), _bars(days, above)
        plot.band(across, low, high, f"solid {colour}")
        bands.append(Band(colour, name + ", last day" * (expires and group[0] == ages - 1)))
        below = above
    plot.line(list(enumerate(study.units["demand"].tolist(), 1)), "ink")
    return plot, bands


def _flows_plot(study: PolicyStudy) -> Plot | None:
    wasted, short = study.units["wasted"], study.units["demand"] - study.units["served"]
    if not (wasted.any() or short.any()):
        return None
    axis, label = _day_axis(len(wasted))
    levels = Axis.over([-max(short.max(), 1), max(wasted.max(), 1)], 0.05)
    plot = Plot(axis, levels, label, "Units wasted, and below zero demand not served", whole_x=True)
    for values, colour in ((wasted, "c4"), (-short, "c1")):
        across, heights = _bars(len(values), values)
        plot.band(across, [0.0] * len(across), heights, f"solid {colour}")
    return plot


def _curve_plot(study: PolicyStudy, result: PolicyResult) -> Plot | None:
    here = (100 * (result.fill_rate or 0), 100 * (result.waste_share or 0))
    points = [(100 * fill, 100 * waste) for fill, waste in study.curve if 100 * fill >= min(70, here[0] - 10)]
    if len(points) < 2 or max(waste for _, waste in points) < 0.01:
        return None
    rules = [(100 * rule.fill_rate, 100 * rule.waste_share, at) for at, rule in enumerate(result.rules, 1)]
    spots = [here, *points, *(rule[:2] for rule in rules)]
    plot = Plot(
        Axis.over((x for x, _ in spots), 0.04),
        Axis(0, 1.08 * max(y for _, y in spots)),
        "Fill rate, %",
        "The share wasted against the fill rate",
    )
    plot.line(points)
    for x, y, at in rules:
        plot.dot(x, y, f"rule c{(1, 3, 4)[at - 1]}")
    plot.dot(*here, "chosen")
    return plot
