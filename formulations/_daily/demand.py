"""One day's random demand, in whole units."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import ceil, isclose
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Distribution: TypeAlias = Literal["poisson", "negative_binomial", "gamma"]

# A variance this near the mean is Poisson's: people type a square root to four digits.
POISSON_TOLERANCE = 1e-3
# Demands rarer than this count as the largest one kept.
_NEGLIGIBLE = 1e-14
# A deviation of 0 is this share of the mean, since the gamma distribution divides by it.
_LEAST_SPREAD = 1e-7


@dataclass(frozen=True)
class Demand:
    """For `gamma`, the mean and deviation are those before rounding. A `table` lists P(0), P(1), ..."""

    kind: Distribution | Literal["table"]
    mean: float = 0.0
    deviation: float = 0.0
    table: tuple[float, ...] = ()

    @staticmethod
    @lru_cache(maxsize=8)
    def of(mean: float, deviation: float | None, kind: Distribution | None) -> "Demand":
        """Without a `kind`, the one that can have this mean and deviation."""
        if mean == 0:
            return Demand("table", table=(1.0,))
        deviation = mean**0.5 if deviation is None else max(deviation, _LEAST_SPREAD * mean)
        if kind is not None:
            return Demand(kind, mean, deviation)
        if is_poisson(mean, deviation):
            return Demand("poisson", mean, deviation)
        if deviation**2 > mean:
            return Demand("negative_binomial", mean, deviation)
        return Demand("gamma", _before_rounding(mean, deviation), deviation)

    @cached_property
    def probabilities(self) -> NDArray[np.float64]:
        if self.kind == "table":
            return np.trim_zeros(np.array(self.table), "b") / sum(self.table)
        top = ceil(self.mean + 9 * self.deviation + 10)
        while self._above(np.array([top]))[0] > _NEGLIGIBLE:
            top *= 2
        above = self._above(np.arange(top + 1))
        return -np.diff(above[above > _NEGLIGIBLE], prepend=1.0, append=0.0) + 0.0

    @cached_property
    def expected(self) -> float:
        return float(self.probabilities @ np.arange(len(self.probabilities)))

    @cached_property
    def variance(self) -> float:
        return float(self.probabilities @ (np.arange(len(self.probabilities)) - self.expected) ** 2)

    def loss(self, units: NDArray[np.intp]) -> NDArray[np.float64]:
        """The first-order loss function E[(D − n)⁺]: the mean demand that so many units leave unmet."""
        return self._losses[np.minimum(units, len(self._losses) - 1)]

    @cached_property
    def _losses(self) -> NDArray[np.float64]:
        return np.append(np.cumsum(np.cumsum(self.probabilities[:0:-1]))[::-1], 0.0)

    def _above(self, units: NDArray[np.int64]) -> NDArray[np.float64]:
        from scipy import special

        variance = self.deviation**2
        if self.kind == "poisson":
            return special.pdtrc(units, self.mean)
        if self.kind == "negative_binomial":
            return special.betainc(units + 1, self.mean**2 / (variance - self.mean), 1 - self.mean / variance)
        return special.gammaincc(self.mean**2 / variance, (units + 0.5) * self.mean / variance)


def is_poisson(mean: float, deviation: float) -> bool:
    return isclose(deviation**2, mean, rel_tol=POISSON_TOLERANCE)


def _before_rounding(mean: float, deviation: float) -> float:
    """The mean of a gamma distribution that has `mean` once rounded. A narrow one's would shift."""

    def excess(before: float) -> float:
        return Demand("gamma", before, deviation).expected - mean

    if abs(excess(mean)) <= 1e-5 * mean:
        return mean
    from scipy.optimize import brentq

    return brentq(excess, max(mean - 1, mean / 100), mean + 1, xtol=1e-14)
