"""One item's charts."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from perishopt._base.arrays import Flags
from perishopt._base.wording import figure, words
from perishopt._cycles.checks.replay.simulation import Trace
from perishopt._cycles.item.sensitivity.table import Profile, SensitivityRow, Surface, Swing
from perishopt._cycles.result import Result
from perishopt._pages.charts import Axis, Pair, Plot
from perishopt._pages.contours import levels, outlines
from perishopt._pages.page import label

_COLOURS = 8
# The last of the bands in the style sheet.
_DARKEST = 6


def stock_plot(phases: list[Trace]) -> tuple[Plot, list[tuple[str, Trace]]]:
    """The plot, and each phase with its colour."""
    times = Axis.over(time for phase in phases for time in phase.times)
    stock = Axis.over([0.0, *(units for phase in phases for units in phase.stock)], margin=0.05)
    plot = Plot(times, stock, "Time since the cycle began", "Units in stock over one cycle")
    legend = [(f"c{index % _COLOURS}", phase) for index, phase in enumerate(phases)]
    for colour, phase in legend:
        points = list(zip(phase.times, phase.stock, strict=True))
        plot.area(points, colour)
        plot.line(points, colour)
    return plot, legend


def profile_plot(profile: Profile, result: Result) -> Plot | None:
    solved = [(x, y) for x, y in profile.points if y is not None]
    if len(solved) < 2 or result.objective is None:
        return None
    chosen, name = result.decisions[profile.decision], profile.decision
    plot = Plot(
        Axis.over((x for x, _ in profile.points), margin=0.05),
        Axis.over((y for _, y in solved), margin=0.12),
        label(name),
        f"The objective for each {words(name)} around {figure(chosen)}",
        whole_x=profile.whole,
    )
    for _, run in groupby(profile.points, key=lambda point: point[1] is None):
        if points := [(x, y) for x, y in run if y is not None]:
            plot.line(points, "dashed" if plot.whole_x else "")
    for x, y in profile.points:
        plot.dot(x, plot.y.low if y is None else y, "none" if y is None else "chosen" * (x == chosen))
    return plot


def surface_plot(surface: Surface, result: Result, total: str) -> tuple[Plot, list[tuple[str, str]]] | None:
    """Contours over two decisions, or a curve over one, and the legend as styles and texts."""
    assert result.objective is not None
    feasible = (surface.margin >= 0) & np.isfinite(surface.objective)
    if feasible.sum() < 2:
        return None
    printed = result.paper.policy if result.paper else {}
    marks = [[point.get(name) for name in surface.axes] for point in (surface.policy, printed)]
    if len(surface.axes) == 1:
        # The curve is the objective that was solved for, which a published form's real value is not.
        real = result.paper.real_objective if result.paper and result.form == "exact" else None
        marks = [[*marks[0], result.objective], [*marks[1], real]]
        plot, legend = _curve(surface, feasible, total, real), list[tuple[str, str]]()
    else:
        plot, legend = _contours(surface, feasible, result)
    if not feasible.all():
        legend.append(("barred", "No feasible policy"))
    for (x, y), style, text in zip(marks, ("chosen", "printed"), ("This policy", "As printed"), strict=True):
        if x is not None and y is not None and plot.covers(x, y):
            plot.dot(x, y, style)
            legend.append((style, text))
    return plot, legend


def _contours(surface: Surface, feasible: Flags, result: Result) -> tuple[Plot, list[tuple[str, str]]]:
    (across, x), (up, y) = surface.axes.items()
    description = f"Contours of the objective over {words(across)} and {words(up)}"
    plot = Plot(Axis.over(x), Axis.over(y), label(across), description, across in surface.whole)
    plot.y_label, plot.whole_y = label(up), up in surface.whole
    sign, (better, worse) = (1, "><") if result.sense == "maximize" else (-1, "<>")
    heights = sign * surface.objective
    steps = levels(heights[feasible], sign * (result.objective or 0.0))
    plot.region(outlines(x, y, np.ones_like(heights)), "band0")
    legend = [("band0", f"{worse} {figure(sign * steps[0], 9)}" if steps else figure(result.objective, 7))]
    for place, step in enumerate(steps, start=1):
        style = f"band{round(place * _DARKEST / len(steps))}"
        plot.region(outlines(x, y, heights - step), style)
        legend.insert(0, (style, f"{better} {figure(sign * step, 9)}"))
    plot.region(outlines(x, y, -surface.margin), "barred")
    return plot, legend


def _curve(surface: Surface, feasible: Flags, total: str, printed: float | None) -> Plot:
    ((name, x),) = surface.axes.items()
    heights = [*surface.objective[feasible].tolist(), *[printed or 0.0] * (printed is not None)]
    description = f"The objective for each {words(name)}"
    plot = Plot(Axis.over(x), Axis.over(heights, 0.08), label(name), description, name in surface.whole)
    plot.y_label = label(total)
    barred = np.tile(-surface.margin[:, None], 2)
    plot.region(outlines(x, [plot.y.low, plot.y.high], barred), "barred")
    for holds, run in groupby(zip(x, surface.objective.tolist(), feasible, strict=True), key=lambda p: p[2]):
        if holds:
            plot.line([(at, height) for at, height, _ in run], "dashed" * plot.whole_x)
    return plot


@dataclass(frozen=True)
class Arm:
    side: str
    text: str
    bar: Pair | None


def tornado(swings: list[Swing], base: float) -> list[tuple[str, list[Arm]]]:
    """Each parameter's two arms, the widest first."""

    def reach(swing: Swing) -> float:
        return max(abs(row.objective - base) if row.objective is not None else 0 for row in _rows(swing))

    widest = max([*map(reach, swings), 1e-9 * abs(base)]) or 1.0
    axis, chart = Axis(-widest, widest), []
    for swing in sorted(swings, key=reach, reverse=True):
        arms = []
        for side, row in zip(("lower", "higher"), _rows(swing), strict=True):
            if row.objective is None:
                arms.append(Arm(side, "not found" if row.status == "error" else row.status, None))
            else:
                change = row.objective - base if abs(row.objective - base) > 1e-7 * abs(base) else 0.0
                arms.append(Arm(side, figure(change, 3, "+"), axis.bar(0, change)))
        chart.append((swing.parameter, arms))
    return chart


def _rows(swing: Swing) -> tuple[SensitivityRow, SensitivityRow]:
    return swing.lower, swing.higher
