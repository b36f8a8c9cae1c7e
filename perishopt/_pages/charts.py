"""Chart geometry, in percent of the plot. `charts.html` draws it.

Shapes are stretched SVG and labels are HTML, so that text keeps its size from a phone to paper.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from perishopt._base.wording import figure, price_decimals

Pair = tuple[float, float]


@dataclass(frozen=True)
class Axis:
    low: float
    high: float

    @staticmethod
    def over(values: Iterable[float], margin: float = 0.0) -> "Axis":
        values = list(values)
        low, high = min(values, default=0.0), max(values, default=0.0)
        # Rounding noise must not be stretched into a shape.
        if high - low <= 1e-7 * max(abs(low), abs(high)):
            room = abs(low) / 100 or 1.0
        else:
            room = margin * (high - low)
        return Axis(low - room, high + room)

    def at(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 2)

    def bar(self, start: float, end: float) -> Pair:
        """The left edge and the width."""
        left, right = sorted((self.at(start), self.at(end)))
        return left, round(right - left, 2)

    def ticks(self, most: int = 5, whole: bool = False) -> list[tuple[float, str]]:
        rough = max((self.high - self.low) / most, float(whole))
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
        values = [step * n for n in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]
        return [(self.at(value), figure(value, 9)) for value in values]


@dataclass
class Plot:
    x: Axis
    y: Axis
    x_label: str
    description: str
    whole_x: bool = False
    y_label: str = ""
    whole_y: bool = False
    # Each shape has the CSS classes that style it.
    paths: list[tuple[str, str]] = field(default_factory=list)
    dots: list[tuple[str, float, float, str]] = field(default_factory=list)

    def line(self, points: Sequence[Pair], style: str = "") -> None:
        self.paths.append((f"line {style}", self._path(points)))

    def area(self, points: Sequence[Pair], style: str = "") -> None:
        self.paths.append((f"area {style}", self._path([(points[0][0], 0), *points, (points[-1][0], 0)])))

    def band(self, x: Sequence[float], low: Sequence[float], high: Sequence[float], style: str = "") -> None:
        outline = [*zip(x, high, strict=True), *reversed(list(zip(x, low, strict=True)))]
        self.paths.append((f"area {style}", self._path(outline)))

    def region(self, loops: Sequence[Sequence[Pair]], style: str) -> None:
        """What these closed loops enclose. One within another is a hole."""
        if loops:
            self.paths.append((f"region {style}", "".join(f"{self._path(loop)}Z" for loop in loops)))

    def dot(self, x: float, y: float, style: str = "") -> None:
        self.dots.append((style, self.x.at(x), self.y.at(y), f"{figure(x, 5)}: {figure(y, 7)}"))

    def covers(self, x: float, y: float) -> bool:
        return self.x.low <= x <= self.x.high and self.y.low <= y <= self.y.high

    def _path(self, points: Sequence[Pair]) -> str:
        return "M" + " ".join(f"{self.x.at(x):g},{100 - self.y.at(y):.2f}" for x, y in points)


@dataclass(frozen=True)
class Step:
    name: str
    text: str
    bar: Pair
    style: str


def waterfall(amounts: dict[str, float], total: str, rise_is_good: bool = True) -> list[Step]:
    """Each amount starts where the one before it ended, and the last bar is their sum."""
    levels = [0.0]
    for amount in amounts.values():
        levels.append(levels[-1] + amount)
    axis = Axis.over(levels)
    size = max(map(abs, levels)) or 1.0
    # The same decimals throughout, so that the column can be added up by eye.
    decimals = price_decimals(size)

    def text(amount: float) -> str:
        return f"{amount:z,.{decimals}f}".replace("-", "−")

    steps = [
        Step(name, text(amount), axis.bar(at, at + amount), "good" if (amount > 0) == rise_is_good else "bad")
        for (name, amount), at in zip(amounts.items(), levels, strict=False)
    ]
    return [*steps, Step(total, text(levels[-1]), axis.bar(0, levels[-1]), "total")]
