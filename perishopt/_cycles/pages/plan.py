"""The report on a whole catalogue."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from perishopt._base.arrays import Array, Indices
from perishopt._base.errors import InputError
from perishopt._cycles.catalogue.loading import Catalogue
from perishopt._cycles.catalogue.results import Plan
from perishopt._cycles.pages.demand import Curve, demand_plot
from perishopt._io.catalogue import fitted
from perishopt._io.catalogue.fitted import no_longer_sold
from perishopt._io.tables.source import FilePath
from perishopt._pages.charts import Axis, Plot
from perishopt._pages.page import write_page

MOST_GAINS, MOST_CHARTS, MOST_LISTED = 10, 200, 1000
_LONGEST_NAME = 120
_MAIN_RESULTS = ("price", "lot_size", "cycle_time", "preservation", "markdown")


@dataclass(frozen=True)
class Line:
    """One item. A number that it lacks is None."""

    row: int
    name: str
    has_ended: bool
    status: str
    message: str
    # Why the fit flagged it, if it did.
    reason: str
    numbers: dict[str, float | None]


def write_catalogue_report(path: FilePath, catalogue: Catalogue, plan: Plan) -> None:
    table, fit, count = catalogue.table, catalogue.fit, len(catalogue.table)
    numbers = _numbers(catalogue, plan)
    objective, gain = numbers["objective"], numbers["gain"]
    names, planned = catalogue.item_names(), np.isfinite(objective)
    ended = no_longer_sold(table)
    flagged = planned & (fit.flagged if fit else False)

    def lines(rows: Indices) -> list[Line]:
        return [
            Line(
                row,
                _shortened(names[row]),
                bool(ended[row]),
                plan.status[row],
                plan.message_in_cents(row),
                fit.reasons[row] if fit else "",
                {name: float(v[row]) if np.isfinite(v[row]) else None for name, v in numbers.items()},
            )
            for row in rows.tolist()
        ]

    # What matters most comes first, and so survives the caps.
    ranked = np.lexsort((-np.nan_to_num(abs(objective)), -np.nan_to_num(gain), flagged, ended))
    ranked = ranked[planned[ranked]]
    gainers = ranked[(gain[ranked].round(2) > 0) & ~ended[ranked]]
    axis = Axis.over([0.0, *gain[gainers[:1]]])
    charts, chartable = _charts(catalogue, ranked, numbers)
    total, _, period = catalogue.entry.objective.partition(" ")
    units = set(fitted.texts(table, "time_unit")) if fit else set()
    if len(units := units - {""}) == 1 and period:
        period = f"per {_shortened(units.pop())}"
    compared = np.isfinite(gain)
    write_page(
        path,
        __package__,
        "catalogue.html",
        source=table.source,
        summary=plan.summary,
        total=total,
        period=period,
        is_fitted=fit is not None,
        compared=int(compared.sum()),
        ended_gain=float(gain[compared & ended].sum()),
        gain=float(gain[compared].sum()),
        present=float(numbers["present_objective"][compared].sum()),
        spoiled_percent=_spoiled_percent(numbers),
        gains=[(line, axis.bar(0, gain[line.row])) for line in lines(gainers[:MOST_GAINS])],
        gainers=len(gainers),
        flagged=lines(ranked[flagged[ranked]][:MOST_LISTED]),
        flagged_count=int(flagged.sum()),
        failed=lines(np.flatnonzero(~planned)[:MOST_LISTED]),
        failed_count=count - int(planned.sum()),
        charts=list(zip(lines(np.array(list(charts), int)), charts.values(), strict=True)),
        charted=set(charts),
        chartable=chartable,
        listed=lines(ranked[:MOST_LISTED]),
        results=[
            name for name in _MAIN_RESULTS if name in plan.numbers and np.nan_to_num(numbers[name]).any()
        ],
    )


def _numbers(catalogue: Catalogue, plan: Plan) -> dict[str, Array]:
    nothing = np.full(len(catalogue.table), np.nan)
    optional = ("price", "gain", "present_objective", "price_low", "price_high", "profit_low", "profit_high")
    present = nothing if catalogue.present is None else catalogue.present
    given = {"price": fitted.parameter(catalogue.items, "price"), "present_price": present}
    return dict.fromkeys(optional, nothing) | given | plan.numbers


def _spoiled_percent(numbers: dict[str, Array]) -> float | None:
    """Cycles differ in length, so the units are counted per unit time."""
    if not {"spoiled", "lot_size", "cycle_time"} <= numbers.keys():
        return None
    spoiled, supplied = (np.nansum(numbers[name] / numbers["cycle_time"]) for name in ("spoiled", "lot_size"))
    return float(100 * spoiled / supplied) if supplied > 0 else None


def _charts(catalogue: Catalogue, ranked: Indices, numbers: dict[str, Array]) -> tuple[dict[int, Plot], int]:
    """The charts by row, and how many items have the data for one."""
    if catalogue.fit is None:
        return {}, 0
    prices, demand = (_lists(catalogue, name) for name in ("seen_prices", "seen_demand"))
    rows = [row for row in ranked.tolist() if prices[row] and len(prices[row]) == len(demand[row] or ())]
    laws = fitted.demand_laws(catalogue.items)
    intercept, slope = (np.nan_to_num(fitted.parameter(catalogue.items, name)) for name in fitted.CURVE[1:])
    numbers = numbers | catalogue.fit.numbers
    charts = {
        row: demand_plot(
            list(zip(prices[row], demand[row], strict=True)),
            None if catalogue.fit.reasons[row] else Curve(laws[row], intercept[row], slope[row]),
            {name: float(values[row]) for name, values in numbers.items()},
        )
        for row in rows[:MOST_CHARTS]
    }
    return charts, len(rows)


def _lists(catalogue: Catalogue, name: str) -> list[Any]:
    try:
        return catalogue.table.number_lists(name)[0]
    # The column is absent or unreadable. The plan does not rest on it, so it only goes without charts.
    except InputError:
        return [None] * len(catalogue.table)


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"
