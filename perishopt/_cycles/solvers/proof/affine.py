"""Affine arithmetic on many boxes at once: each term as a plane over the box, and how far it strays from it.

Where an interval's excess shrinks with the box's width, this shrinks with its square, and terms that cancel
do so here too. Rounding is not directed. Whatever cannot be bounded in a box comes out as NaN.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from math import factorial

import numpy as np

from perishopt._base.arrays import Array, Flags


@dataclass(frozen=True)
class Affine:
    """Within `error` of centre + slopes · u, where u runs from −1 to 1 along each side of a box.
    The last axis runs over the boxes."""

    centre: Array
    slopes: Array
    error: Array

    @cached_property
    def radius(self) -> Array:
        return abs(self.slopes).sum(axis=0) + self.error


def sides(lower: Array, upper: Array) -> list[Affine]:
    """The variables themselves."""
    centre, half = (lower + upper) / 2, (upper - lower) / 2
    return [
        Affine(centre[i], half * along[:, None], np.zeros_like(centre[i]))
        for i, along in enumerate(np.eye(len(lower)))
    ]


def weighted_sum(constant: float, terms: Iterable[tuple[float, Affine]]) -> Affine:
    (weight, first), *rest = terms
    centre, slopes, error = constant + weight * first.centre, weight * first.slopes, abs(weight) * first.error
    for weight, term in rest:
        centre += weight * term.centre
        slopes += weight * term.slopes
        error += abs(weight) * term.error
    return Affine(centre, slopes, error)


def product(a: Affine, b: Affine) -> Affine:
    # The square of each u lies between 0 and 1, and not between −1 and 1.
    squares = a.slopes * b.slopes
    centre = a.centre * b.centre + squares.sum(axis=0) / 2
    error = abs(a.centre) * b.error + abs(b.centre) * a.error + a.radius * b.radius
    error -= np.abs(squares, out=squares).sum(axis=0) / 2
    slopes = np.multiply(a.centre, b.slopes, out=squares)
    slopes += b.centre * a.slopes
    return Affine(centre, slopes, error)


def _curved(x: Affine, function: Callable[[Array], Array], slope: Array, floor: float = -np.inf) -> Affine:
    """For a function that is convex or concave over x's range, and so furthest from its tangent at an end.
    x is known to stay above `floor`."""
    at, ends = function(x.centre), (np.maximum(x.centre - x.radius, floor), x.centre + x.radius)
    slope = np.where(x.radius == 0, 0.0, slope)
    below, above = (function(end) - at - slope * (end - x.centre) for end in ends)
    stray = np.where(abs(below) > abs(above), below, above + 0 * below) / 2
    return Affine(at + stray, slope * x.slopes, abs(slope) * x.error + abs(stray))


def _only_where(valid: Flags, x: Affine) -> Affine:
    return Affine(x.centre, x.slopes, np.where(valid, x.error, np.nan))


def exp(x: Affine) -> Affine:
    return _curved(x, np.exp, np.exp(x.centre))


def log(x: Affine) -> Affine:
    return _curved(x, np.log, 1 / x.centre)


def absolute(x: Affine) -> Affine:
    return _curved(x, np.abs, np.sign(x.centre))


# Odd functions that rise, and curve one way on each side of 0, with their derivatives.
SIGMOIDS: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array]]] = {
    "tanh": (np.tanh, lambda x: 1 - np.tanh(x) ** 2),
    "atan": (np.arctan, lambda x: 1 / (1 + x * x)),
    "sinh": (np.sinh, np.cosh),
    "asinh": (np.arcsinh, lambda x: (1 + x * x) ** -0.5),
    "asin": (np.arcsin, lambda x: (1 - x * x) ** -0.5),
    "atanh": (np.arctanh, lambda x: 1 / (1 - x * x)),
}


def sigmoid(x: Affine, name: str) -> Affine:
    """It is furthest from its tangent at an end, or opposite the centre, where its slope is the same."""
    function, derivative = SIGMOIDS[name]
    low, high, at, slope = x.centre - x.radius, x.centre + x.radius, function(x.centre), derivative(x.centre)
    points = np.array([low, high, x.centre, np.clip(-x.centre, low, high)])
    strays = function(points) - at - slope * (points - x.centre)
    least, most = strays.min(axis=0), strays.max(axis=0)
    tangent = Affine(at + (least + most) / 2, slope * x.slopes, slope * x.error + (most - least) / 2)
    return _or_level(tangent, function(low), function(high))


def sine(x: Affine) -> Affine:
    slope = np.cos(x.centre)
    tangent = Affine(np.sin(x.centre), slope * x.slopes, abs(slope) * x.error + x.radius**2 / 2)
    return _or_level(tangent, np.full_like(slope, -1.0), np.ones_like(slope))


def _or_level(plane: Affine, least: Array, most: Array) -> Affine:
    """Over a wide box, a function's range says more than its tangent."""
    level = plane.error > (most - least) / 2
    return Affine(
        np.where(level, (least + most) / 2, plane.centre),
        np.where(level, 0.0, plane.slopes),
        np.where(level, (most - least) / 2, plane.error),
    )


def cosh(x: Affine) -> Affine:
    return _curved(x, np.cosh, np.sinh(x.centre))


def acosh(x: Affine) -> Affine:
    return _curved(x, np.arccosh, (x.centre**2 - 1) ** -0.5)


def power(x: Affine, exponent: float) -> Affine:
    """Only even powers, and odd ones on one side of 0, curve one way throughout."""
    result = _curved(x, lambda base: base**exponent, exponent * x.centre ** (exponent - 1))
    return result if exponent > 0 and exponent % 2 == 0 else _only_where(abs(x.centre) >= x.radius, result)


def power_of_age(x: Affine, exponent: float) -> Affine:
    """No policy has an age below 0, even where its range reaches there."""
    result = _curved(x, lambda age: age**exponent, exponent * x.centre ** (exponent - 1), floor=0.0)
    return _only_where(x.centre >= 0, result)


def phi(x: Affine, order: int) -> Affine:
    slope = _phi(order, x.centre) - order * _phi(order + 1, x.centre)
    return _curved(x, lambda value: _phi(order, value), slope)


def _phi(order: int, x: Array) -> Array:
    closed, series = np.expm1(x) / x, np.zeros_like(x)
    for lower in range(1, order):
        closed = (closed - 1 / factorial(lower)) / x
    for degree in reversed(range(14)):
        series = series * x + 1 / factorial(degree + order)
    return np.where(abs(x) < 0.5, series, closed)


def within(x: Affine, size: float) -> Affine:
    return _only_where(abs(x.centre) + x.radius <= size, x)
