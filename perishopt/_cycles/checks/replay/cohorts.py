"""What becomes of the units made at each moment: those that will be binned, and those past their date."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from scipy.integrate import quad

from perishopt._cycles.checks.replay.ageing import Weibull
from perishopt._cycles.checks.replay.simulation import Trace


@dataclass(frozen=True)
class Cohorts:
    """Units that are made evenly until `stop`, or all at once if that is 0, and decay alike."""

    decay: Weibull
    stop: float

    def left(self, time: float, made_after: float = 0.0) -> float:
        """What remains at this time of an output of 1 per unit time, or of a lot of 1."""
        worn = self.decay.cumulative(time)
        if not self.stop:
            return math.exp(-worn)
        first, last = max(made_after, 0.0), min(time, self.stop)
        onset = min(max(self.decay.onset, first), last)
        if last <= first:
            return 0.0

        def surviving(made: float) -> float:
            return math.exp(self.decay.cumulative(made) - worn)

        later = quad(surviving, onset, last, epsabs=0, epsrel=1e-10, full_output=True)[0]
        return (onset - first) * math.exp(-worn) + float(later)

    def ending_as(self, units: float, end: float) -> Callable[[float], float]:
        """Over time, the part of the stock of which this many units remain at the end."""
        if not units:
            return lambda time: 0.0
        size = units / self.left(end)
        return lambda time: size * self.left(time)

    def most_overdue(self, traces: Iterable[Trace], output: float, life: float) -> tuple[float, float]:
        """The most units on hand beyond all that remains of one life's output, and when. As the oldest are
        sold first, those are past their date."""
        curve = (point for trace in traces for point in zip(trace.times, trace.stock, strict=True))
        overdue = ((stock - output * self.left(time, time - life), time) for time, stock in curve)
        return max(overdue, default=(0.0, 0.0))
