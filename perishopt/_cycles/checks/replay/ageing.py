"""A Weibull hazard, and a clock on which it is smooth enough to integrate."""

from dataclasses import dataclass
from typing import Any

import numpy as np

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
