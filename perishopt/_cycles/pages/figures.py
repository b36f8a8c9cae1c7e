"""One item's charts."""

from dataclasses import dataclass
from itertools import groupby

from perishopt._base.wording import figure, words
from perishopt._cycles.checks.replay.simulation import Trace
from perishopt._cycles.item.sensitivity.table import Profile, SensitivityRow, Swing
from perishopt._cycles.result import Result
from perishopt._pages.charts import Axis, Pair, Plot
from perishopt._pages.page import label

_COLOURS = 8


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
