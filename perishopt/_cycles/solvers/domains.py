"""Domains other than an interval of real or whole numbers: lists, steps, and ranges with gaps."""

import math
from dataclasses import dataclass

import numpy as np
from pyomo.core.base.global_set import GlobalSetBase
from pyomo.core.base.range import NumericRange

from formulations._model import Term
from perishopt._base.errors import InputError

# Decimal steps are not exact in binary, so members this close, as a share of their size, are the same.
_SAME = 1e-12


@dataclass(frozen=True)
class Piece:
    """The numbers from `low` to `high`: all of them, or with a `step` only `origin` plus its multiples."""

    low: float
    high: float
    step: float = 0.0
    origin: float = 0.0

    def nearest(self, value: float) -> float:
        if self.step:
            value = self.origin + self.step * round((value - self.origin) / self.step)
        return min(max(value, self.low), self.high)


def is_plain(var: Term) -> bool:
    """Whether the variable's bounds, and whether it is whole, say all that its domain does."""
    domain = var.domain
    if isinstance(domain, GlobalSetBase) and (var.is_continuous() or var.is_integer()):
        return True
    pieces = pieces_of(var)
    return len(pieces) == 1 and pieces[0].step == var.is_integer()


def pieces_of(var: Term) -> list[Piece]:
    ranges = _ranges(var)
    points = sorted({float(r.start) for r in ranges if r.start == r.end})
    pieces = [
        Piece(float(min(r.start, r.end)), float(max(r.start, r.end)), abs(r.step), r.start if r.step else 0.0)
        for r in ranges
        if r.start != r.end
    ]
    if len(points) > 1:
        step = (points[-1] - points[0]) / (len(points) - 1)
        if np.allclose(np.diff(points), step, rtol=0, atol=_SAME * max(map(abs, points))):
            return [*pieces, Piece(points[0], points[-1], step, points[0])]
    return pieces + [Piece(point, point) for point in points]


def nearest_member(var: Term, value: float) -> float:
    """The member itself, so that 3 steps of 0.1 are the 0.3 that the user listed."""
    members = [float(r.start) if r.start == r.end else _within(r, value) for r in _ranges(var)]
    return min(members, key=lambda member: abs(member - value))


def is_member(var: Term, value: float) -> bool:
    return math.isfinite(value) and math.isclose(nearest_member(var, value), value, rel_tol=_SAME)


def _within(numbers: NumericRange, value: float) -> float:
    low, high = sorted((numbers.start, numbers.end))
    return float(Piece(low, high, abs(numbers.step), numbers.start if numbers.step else 0.0).nearest(value))


def _ranges(var: Term) -> list[NumericRange]:
    ranges = list(var.domain.ranges())
    if not ranges or not all(isinstance(r, NumericRange) for r in ranges):
        raise InputError(
            f"The domain of {var.name} is empty, or holds something other than numbers. "
            "Give it a set of numbers, such as pyo.Reals or pyo.Set(initialize=[100, 250])."
        )
    # A stepped range may state an end that no step lands on.
    return [NumericRange(*_ends(r), r.step) if r.step and math.isfinite(r.end) else r for r in ranges]


def _ends(numbers: NumericRange) -> tuple[float, float]:
    return numbers.start, numbers.start + numbers.step * ((numbers.end - numbers.start) // numbers.step)
