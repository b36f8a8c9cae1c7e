"""Interval arithmetic over half-lines too. Rounding is not directed: errors stay near 1e-15."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from perishopt._cycles.solvers.translation import Algebra

INF = math.inf
# The functions that never fall, each with the ends of its domain.
_RISING = {
    "tanh": (np.tanh, -INF, INF),
    "atan": (np.arctan, -INF, INF),
    "sinh": (np.sinh, -INF, INF),
    "asinh": (np.arcsinh, -INF, INF),
    "asin": (np.arcsin, -1.0, 1.0),
    "atanh": (np.arctanh, -1.0, 1.0),
    "acosh": (np.arccosh, 1.0, INF),
}


@dataclass(frozen=True, slots=True)
class Interval:
    low: float
    high: float

    @staticmethod
    def of(value: "Interval | float") -> "Interval":
        return value if isinstance(value, Interval) else Interval(value, value)

    @property
    def size(self) -> float:
        return max(abs(self.low), abs(self.high))

    def __and__(self, other: "Interval") -> "Interval":
        return Interval(max(self.low, other.low), min(self.high, other.high))

    def __add__(self, other: "Interval | float") -> "Interval":
        other = Interval.of(other)
        low, high = self.low + other.low, self.high + other.high
        return Interval(-INF if math.isnan(low) else low, INF if math.isnan(high) else high)

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __sub__(self, other: "Interval | float") -> "Interval":
        return self + -other

    def __rsub__(self, other: float) -> "Interval":
        return -self + other

    def __mul__(self, other: "Interval | float") -> "Interval":
        other = Interval.of(other)
        # An infinite end stands for large finite numbers, so its product with 0 is 0.
        ends = [a * b if a and b else 0.0 for a in (self.low, self.high) for b in (other.low, other.high)]
        return Interval(min(ends), max(ends))

    __radd__, __rmul__ = __add__, __mul__

    def inverse(self) -> "Interval":
        """A divisor that reaches 0 from one side only, or is 0, is taken to approach it from that side."""
        if self.low >= 0:
            return Interval(1 / self.high if self.high else INF, 1 / self.low if self.low else INF)
        return -(-self).inverse() if self.high <= 0 else Interval(-INF, INF)

    def __truediv__(self, other: "Interval | float") -> "Interval":
        return self * Interval.of(other).inverse()

    def __rtruediv__(self, other: float) -> "Interval":
        return self.inverse() * other

    def __abs__(self) -> "Interval":
        return Interval(max(self.low, -self.high, 0.0), self.size)

    def __pow__(self, power: "Interval | float") -> "Interval":
        power = Interval.of(power)
        if power.low != power.high and self.low < 0:
            # A negative base has a value, of either sign, wherever the power is whole.
            size = (abs(self) ** power).high
            return Interval(-size, size)
        if power.low != power.high or not float(power.low).is_integer():
            return (self.log() * power).exp()
        whole = int(power.low)
        if whole < 0:
            return (self**-whole).inverse()
        base = self if whole % 2 else abs(self)
        return Interval(_power(base.low, whole), _power(base.high, whole))

    def __rpow__(self, base: float) -> "Interval":
        return Interval.of(base) ** self

    def exp(self) -> "Interval":
        return Interval(math.exp(min(self.low, 700.0)), math.exp(self.high) if self.high < 700 else INF)

    def log(self) -> "Interval":
        low, high = (math.log(end) if end > 0 else -INF for end in (self.low, self.high))
        return Interval(low, high)


def _power(base: float, whole: int) -> float:
    return math.prod([base] * whole)


def phi(order: int, x: float) -> float:
    if abs(x) < 0.5:
        return sum(x**power / math.factorial(power + order) for power in range(16))
    if x > 700:
        return INF
    result = math.expm1(x) / x
    for lower in range(1, order):
        result = (result - 1 / math.factorial(lower)) / x
    return result


def _rising(function: Any, x: Interval, lowest: float = -INF, highest: float = INF) -> Interval:
    with np.errstate(all="ignore"):
        return Interval(*function(np.clip([x.low, x.high], lowest, highest)).tolist())


def _wave(x: Interval) -> Interval:
    """The sine."""
    if not x.high - x.low < math.tau:
        return Interval(-1.0, 1.0)
    ends = math.sin(x.low), math.sin(x.high)
    crest, trough = ((turn * math.pi / 2 - x.low) % math.tau <= x.high - x.low for turn in (1, -1))
    return Interval(-1.0 if trough else min(ends), 1.0 if crest else max(ends))


class Intervals(Algebra):
    name = "interval arithmetic"

    def parameter(self, param: Any) -> Interval:
        # As an interval, so that dividing by a parameter of 0 gives infinity.
        return Interval.of(float(param.value))

    def function(self, name: str, argument: Interval) -> Interval:
        match name:
            case "exp":
                return argument.exp()
            case "log":
                return argument.log()
            case "log10":
                return argument.log() / math.log(10)
            case "sqrt":
                return argument**0.5
            case "abs":
                return abs(argument)
            case "sin" | "cos":
                return _wave(argument + (math.pi / 2 if name == "cos" else 0.0))
            case "tan":
                return _wave(argument) / _wave(argument + math.pi / 2)
            case "cosh":
                return _rising(np.cosh, abs(argument))
            case "acos":
                return math.pi / 2 - self.function("asin", argument)
        if name in _RISING:
            function, lowest, highest = _RISING[name]
            return _rising(function, argument, lowest, highest)
        raise self.unsupported(name)

    def special(self, kind: str, arguments: list[Any]) -> Interval:
        """φ and ψ rise with each argument, and ψ(x, y) lies between eˣφ₂(y) and φ₂(y)."""
        if kind == "power":
            return (Interval.of(arguments[0]) & Interval(0.0, INF)) ** arguments[1]
        *trend, x = (Interval.of(argument) for argument in arguments)
        order = 2 if trend else int(kind[-1])
        result = Interval(phi(order, min(x.low, 700.0)), phi(order, x.high))
        for growth in trend:
            result = result * Interval(min(growth.low, 0.0), max(growth.high, 0.0)).exp()
        return result

    def extreme(self, largest: bool, first: Any, second: Any) -> Interval:
        pick, first, second = max if largest else min, Interval.of(first), Interval.of(second)
        return Interval(pick(first.low, second.low), pick(first.high, second.high))
