"""Weibull decay: a change of time variable that makes it smooth, and the survival of each cohort of units."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import quad

from perishopt._cycles.checks.replay.simulation import Trace

SMOOTHNESS = 4  # the lowest power of the clock in which time and the cumulative hazard grow


@dataclass(frozen=True)
class Weibull:
    rate: float
    shape: float
    onset: float

    def cumulative(self, time: float) -> float:
        return float(self.rate * max(time - self.onset, 0.0) ** self.shape)


class AgeingClock:
    """Runs from 0 to `span` over a phase, evenly in a root of the age.

    Below shape 1 the hazard is infinite at its onset. This clock lingers there, so every rate is finite.
    """

    def __init__(self, law: Weibull, start: float, end: float, span: float, backward: bool) -> None:
        self.law, self.start, self.end, self.span, self.backward = law, start, end, span, backward
        self.power = SMOOTHNESS / min(law.shape, 1.0)
        self.oldest, self.worn = end - law.onset, law.cumulative(end)
        self.first_root = ((start - law.onset) / self.oldest) ** (1 / self.power)

    def read(self, clock: float) -> tuple[float, float, float]:
        """The time, the pace of time against that of an even clock, and the hazard times that pace."""
        share = min(max(clock / self.span, 0.0), 1.0)
        root = self.first_root + (1 - self.first_root) * (1 - share if self.backward else share)
        speed = self.power * (1 - self.first_root) / (self.end - self.start)
        time = min(max(self.law.onset + self.oldest * root**self.power, self.start), self.end)
        pace = speed * self.oldest * root ** (self.power - 1)
        return time, pace, speed * self.worn * self.law.shape * root ** (self.power * self.law.shape - 1)

    def clocks_at(self, times: Any) -> Any:
        roots = ((times - self.law.onset) / self.oldest) ** (1 / self.power)
        shares = np.clip((roots - self.first_root) / (1 - self.first_root or 1.0), 0.0, 1.0)
        return self.span * (1 - shares if self.backward else shares)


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
