"""Where to look for a stated model's optimum, from nothing but its decisions' bounds and guesses."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from formulations._parameters import BaseParameters
from formulations._search import Point, Search
from formulations._stated.converting import as_function
from formulations._stated.cycle import Cycle, Decision
from formulations._stated.formulas import holds

_SCATTERED = 60
# A guess is likely to be right within this factor. The search ends this many times beyond it.
_ROUGHNESS, _REACH, _REACH_OF_COUNTS = 30.0, 1e4, 100.0
# Where each decision starts within its range, besides at its guess.
_OTHER_STARTS = (0.35, 0.6)


@dataclass(frozen=True)
class _Range:
    low: float
    high: float
    guess: float | None
    integer: bool

    @property
    def middle(self) -> float:
        if self.guess is not None:
            return min(max(self.guess, self.low), self.high)
        if self.high == math.inf:
            return max(2 * self.low, 1.0)
        is_wide = 0 < _ROUGHNESS * self.low < self.high
        return math.sqrt(self.low * self.high) if is_wide else (self.low + self.high) / 2

    @property
    def size(self) -> float:
        """The middle of a range says little, and too small a size does less harm than too large a one."""
        middle, width = abs(self.middle), self.high - self.low if self.high < math.inf else 0.0
        size = middle if self.guess is not None else max(middle / 10, min(width / 500, 10 * middle))
        return size or width / 10 or 1.0

    def at(self, share: float, by_ratio: bool, guided: bool = True) -> float:
        """Spread evenly, or by ratios, which alone reaches the small end of a wide range. Unless `guided`
        by the guess, the ratios span the bounds."""
        if self.high < math.inf and not (by_ratio and self.low >= 0 < self.high):
            return self.low + share * (self.high - self.low)
        factor = _ROUGHNESS**2 if by_ratio else _ROUGHNESS
        least, most = self.size / factor, self.size * factor
        if (self.guess is None or not guided) and self.high < math.inf:
            least, most = self.low or 1e-6 * self.high, self.high
        if self.integer and self.high == math.inf:
            most = min(most, self.size * _ROUGHNESS)
        least = min(max(least, self.low), self.high)
        return least * (min(max(most, least), self.high) / least) ** share


def plan_search(cycle: Cycle, parameters: BaseParameters) -> Search:
    data = cycle.values(parameters)
    readers = [(decision.name, _reader(decision)) for decision in cycle.decisions]

    def point(pick: Callable[[int, _Range], float]) -> Point:
        """A decision's bounds may depend on those before it."""
        values = dict(data)
        for index, (name, reach) in enumerate(readers):
            values[name] = pick(index, reach(values))
        return {name: values[name] for name, _ in readers}

    def spread(shares: list[float], by_ratio: bool, guided: bool = True) -> Point:
        # A time within a cycle is as likely late as early, however long the cycle is.
        ratios = [by_ratio and (guided or not holds(decision.high, "var")) for decision in cycle.decisions]
        return point(lambda index, reach: reach.at(shares[index], ratios[index], guided))

    first = point(lambda _, reach: reach.middle)
    search = Search([first], {})
    for share in _OTHER_STARTS:
        search.starts.append(spread([share] * len(readers), True))
    search.scattered = [spread(row, bool(n % 3), n % 3 == 1) for n, row in enumerate(_shares(len(readers)))]
    for decision, (name, reader) in zip(cycle.decisions, readers, strict=True):
        size = search.scales[name] = reader(data | first).size
        # A cycle of no length has no cost per unit time.
        least = size / _REACH**1.5 if name in cycle.lengths and decision.low == 0 else -math.inf
        most = math.ceil(size * _REACH_OF_COUNTS) if decision.integer else size * _REACH
        if decision.high is None or least > 0:
            search.limits[name] = least, most if decision.high is None else math.inf
    return search


def _reader(decision: Decision) -> Callable[[dict[str, Any]], _Range]:
    functions = [None if f is None else as_function(f) for f in (decision.low, decision.high, decision.guess)]

    def reach(values: dict[str, Any]) -> _Range:
        low, high, guess = (_number(function, values) for function in functions)
        low = low or 0.0
        return _Range(low, math.inf if high is None else max(high, low), guess, decision.integer)

    return reach


def _number(function: Callable[..., float] | None, values: dict[str, Any]) -> float | None:
    """A guess such as √(2K/hD) has no value for some data, and is then done without."""
    try:
        return None if function is None else function(values)
    except (ArithmeticError, ValueError):
        return None


@cache
def _shares(count: int) -> list[list[float]]:
    """A Latin hypercube, the same every time."""
    generator = np.random.default_rng(0)
    ranks = generator.permuted(np.tile(np.arange(_SCATTERED), (count, 1)), axis=1).T
    return ((ranks + 0.5) / _SCATTERED).tolist()
