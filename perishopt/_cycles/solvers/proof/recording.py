"""A case's terms as a list of steps in affine arithmetic, recorded once and played for many boxes."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from math import log, pi
from typing import Any

import numpy as np

from formulations._integrals import gauss_rule
from perishopt._base.arrays import Array
from perishopt._cycles.solvers.intervals import phi
from perishopt._cycles.solvers.proof import affine
from perishopt._cycles.solvers.proof.affine import Affine
from perishopt._cycles.solvers.translation import Algebra

# Each argument of ψ may be this large before its sum is out by 1e-9.
_PSI_REACH = 20.0


@dataclass(frozen=True)
class Sum:
    """A constant plus multiples of steps. Sums are kept open, so that like terms cancel exactly."""

    recorder: "Recorder"
    weights: dict[int, float]
    constant: float = 0.0

    def __add__(self, other: "Sum | float") -> "Sum | float":
        if not isinstance(other, Sum):
            return Sum(self.recorder, self.weights, self.constant + other)
        weights = self.weights | {step: self.weights.get(step, 0.0) + w for step, w in other.weights.items()}
        weights = {step: weight for step, weight in weights.items() if weight}
        constant = self.constant + other.constant
        return Sum(self.recorder, weights, constant) if weights else constant

    def __mul__(self, other: "Sum | float") -> "Sum | float":
        if isinstance(other, Sum):
            (first, a), (second, b) = self._factored(), other._factored()
            return self.recorder.step(affine.product, tuple(sorted((first, second)))) * (a * b)
        weights = {step: weight * other for step, weight in self.weights.items()}
        return Sum(self.recorder, weights, self.constant * other) if other else 0.0

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Sum | float":
        return self * -1.0

    def __truediv__(self, other: "Sum | float") -> "Sum | float":
        return self * other**-1.0

    def __rtruediv__(self, other: float) -> "Sum | float":
        return self**-1.0 * other

    def __pow__(self, power: "Sum | float") -> "Sum | float":
        if isinstance(power, Sum):
            return self.recorder.apply("exp", power * self.through(affine.log))
        if power in (0, 1):
            return self if power else 1.0
        step, weight = self._factored()
        if weight > 0 and (exponent := self.recorder.exponents.get(step)):
            return self.recorder.apply("exp", exponent * power) * weight**power
        return self.through(affine.power, power)

    def __rpow__(self, base: float) -> "Sum | float":
        return self.recorder.apply("exp", self * log(base))

    def through(self, function: Callable[..., Affine], *numbers: Hashable) -> "Sum":
        return self.recorder.step(function, (self.closed(),), *numbers)

    def _factored(self) -> tuple[int, float]:
        if len(self.weights) == 1 and not self.constant:
            return next(iter(self.weights.items()))
        return self.closed(), 1.0

    def closed(self) -> int:
        """The step that works this sum out."""
        steps, weights = zip(*sorted(self.weights.items()), strict=True)
        if weights == (1.0,) and not self.constant:
            return int(steps[0])
        return self.recorder.step(_summed, steps, self.constant, weights).closed()


def _summed(*given: Any) -> Affine:
    *terms, constant, weights = given
    return affine.weighted_sum(constant, zip(weights, terms, strict=True))


class Recorder(Algebra):
    name = "the bound on boxes"

    def __init__(self, count: int) -> None:
        self.variables = [Sum(self, {place: 1.0}) for place in range(count)]
        # What each exponential is of, by its step.
        self.exponents: dict[int, Sum] = {}
        self._steps: dict[tuple[Callable[..., Affine], tuple[int, ...], tuple[Hashable, ...]], int] = {}

    def step(self, function: Callable[..., Affine], inputs: tuple[int, ...], *numbers: Hashable) -> Sum:
        number = self._steps.setdefault((function, inputs, numbers), len(self.variables) + len(self._steps))
        return Sum(self, {number: 1.0})

    def function(self, name: str, argument: Sum) -> Any:
        match name:
            case "exp":
                result = argument.through(affine.exp)
                self.exponents[result.closed()] = argument
                return result
            case "log" | "log10":
                return argument.through(affine.log) * (1.0 if name == "log" else 1 / log(10))
            case "sqrt":
                return argument**0.5
            case "abs" | "cosh" | "acosh":
                return argument.through(affine.absolute if name == "abs" else getattr(affine, name))
            case "sin":
                return argument.through(affine.sine)
            case "cos":
                return self.apply("sin", argument + pi / 2)
            case "tan":
                return self.apply("sin", argument) / self.apply("cos", argument)
            case "acos":
                return -self.apply("asin", argument) + pi / 2
        if name in affine.SIGMOIDS:
            return argument.through(affine.sigmoid, name)
        raise self.unsupported(name)

    def extreme(self, largest: bool, first: Any, second: Any) -> Any:
        distance = self.apply("abs", first + -second)
        return (first + second + (distance if largest else -distance)) * 0.5

    def special(self, kind: str, arguments: list[Any]) -> Any:
        first, last = arguments[0], arguments[-1]
        if kind == "power":
            plain = isinstance(first, Sum) and not isinstance(last, Sum)
            return first.through(affine.power_of_age, last) if plain else None
        if kind == "psi":
            x, y = (a.through(affine.within, _PSI_REACH) if isinstance(a, Sum) else a for a in arguments)
            return sum(
                w * s * self.apply("exp", s * x) * self.special("phi1", [s * y]) for s, w in gauss_rule()
            )
        order = int(kind[-1])
        return first.through(affine.phi, order) if isinstance(first, Sum) else phi(order, first)

    def player(self, terms: list[Sum]) -> Callable[[Array, Array], list[Affine]]:
        """A function from the boxes' lower and upper corners to these terms."""
        wanted = [term.closed() for term in terms]
        needed, steps = set(wanted), []
        for (function, inputs, numbers), number in reversed(self._steps.items()):
            if number in needed:
                # Dropping a result after its last use keeps the rest in the processor's cache.
                steps.append((number, function, inputs, numbers, set(inputs) - needed))
                needed.update(inputs)

        def play(lower: Array, upper: Array) -> list[Affine]:
            known = dict(enumerate(affine.sides(lower, upper)))
            with np.errstate(all="ignore"):
                for number, function, inputs, numbers, spent in reversed(steps):
                    known[number] = function(*(known[step] for step in inputs), *numbers)
                    for step in spent:
                        del known[step]
            return [known[step] for step in wanted]

        return play
