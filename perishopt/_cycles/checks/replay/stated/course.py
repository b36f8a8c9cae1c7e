"""The course of the stocks through one phase, and integrals along it."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import quad, solve_ivp

from formulations._stated.converting import as_function
from formulations._stated.cycle import StatedPhase
from formulations._stated.formulas import Formula, anchored, holds, kinks_in, moves, on_sides, roots_taken
from perishopt._cycles.checks.replay.simulation import CannotSimulate

_TOLERANCE = 1e-10
_MOST_EVALUATIONS = 60_000
# Near a power of the time the clock v stands for v^12, and starts just above 0.
_GRADING, _EARLIEST = 12, 1e-20
_SAMPLES = np.linspace(0.0, 1.0, 33)
_NO_VALUE = (ArithmeticError, ValueError)


@dataclass(frozen=True)
class _Leg:
    """The times anchor + reach · v^grading, for v up to 1, over which these laws are smooth."""

    anchor: float
    reach: float
    grading: int
    laws: tuple[Callable[..., float], ...]

    @property
    def first(self) -> float:
        return _EARLIEST if self.grading > 1 else 0.0

    def offset_and_pace(self, v: float) -> tuple[float, float]:
        return self.reach * v**self.grading, self.reach * self.grading * v ** (self.grading - 1)


@lru_cache(maxsize=1024)
def _kinks(formulas: tuple[Formula, ...]) -> list[Callable[..., float]]:
    return [as_function(kink) for kink in kinks_in(*formulas)]


@lru_cache(maxsize=1024)
def _laws(formulas: tuple[Formula, ...], sides: tuple[bool, ...]) -> tuple[Any, list[Callable[..., float]]]:
    """The functions that hold on these sides of the kinks, and the exponents of their powers of time."""
    laws = [on_sides(formula, dict(zip(kinks_in(*formulas), sides, strict=True))) for formula in formulas]
    exponents = [e for law in laws for base, e in roots_taken(law) if holds(base, "time")]
    return tuple(as_function(anchored(law)) for law in laws), [
        as_function(0.5 if moves(exponent) else exponent) for exponent in exponents
    ]


class Course:
    def __init__(self, phase: StatedPhase, values: Mapping[str, float]) -> None:
        self.phase, self._values = phase, values
        self.start, self.stated_end = (as_function(time)(values) for time in (phase.start, phase.end))
        self.end = max(self.start, self.stated_end)
        self.opening: dict[str, float] = {}
        self.closing: dict[str, float] = {}
        self._paths: list[tuple[tuple[str, ...], list[tuple[_Leg, Any]]]] = []
        self._known_at: dict[float, dict[str, float]] = {}
        for group in phase.groups():
            self._follow(group)

    def _legs(self, formulas: tuple[Formula, ...], forward: bool = True) -> Iterator[_Leg]:
        kinks = [kink(self._values) for kink in _kinks(formulas)]
        cuts = sorted({self.start, self.end, *(time for time in kinks if self.start < time < self.end)})
        for here, there in pairwise(cuts if forward else cuts[::-1]):
            laws, exponents = _laws(formulas, tuple(min(here, there) < time for time in kinks))
            if any(exponent(self._values) % 1 for exponent in exponents):
                yield _Leg(here, (there - here) / 2, _GRADING, laws)
                yield _Leg(there, (here - there) / 2, _GRADING, laws)
            else:
                yield _Leg(here, there - here, 1, laws)

    def _follow(self, group: tuple[str, ...]) -> None:
        stocks = [self.phase.stocks[name] for name in group]
        forward, path = stocks[0].forward, []
        known = levels = [float(as_function(stock.known)(self._values)) for stock in stocks]
        for leg in self._legs(tuple(stock.rate for stock in stocks), forward):
            solution = self._integrate(group, leg, levels, outward=(leg.reach > 0) == forward)
            path.append((leg, solution))
            levels = solution.y[:, -1].tolist()
        self.opening |= zip(group, known if forward else levels, strict=True)
        self.closing |= zip(group, levels if forward else known, strict=True)
        self._paths.append((group, path))
        self._known_at.clear()

    def _integrate(self, group: tuple[str, ...], leg: _Leg, levels: list[float], outward: bool) -> Any:
        place, evaluations, faults = self.phase.place, 0, []
        violent = CannotSimulate(f"{place}: the stock changes too violently to be followed.")

        def rates(offset: float, state: list[float]) -> list[float]:
            stocks = self.at(leg.anchor + offset) if self._paths else {}
            stocks = stocks | dict(zip(group, state, strict=True))
            try:
                return [law(self._values, leg.anchor, offset, stocks) for law in leg.laws]
            except _NO_VALUE as error:
                if not isinstance(error, OverflowError):
                    faults.append(
                        f"{place}: the rate has no value at t = {leg.anchor + offset:.6g} ({error})."
                    )
                return [math.nan] * len(group)

        def derivative(v: float, state: Any) -> list[float]:
            nonlocal evaluations
            if (evaluations := evaluations + 1) > _MOST_EVALUATIONS or v != v:
                raise CannotSimulate(faults[-1]) if faults else violent
            offset, pace = leg.offset_and_pace(float(v))
            return [pace * rate for rate in rates(offset, state.tolist())]

        flows = np.abs([rates(share * leg.reach, levels) for share in (0.25, 0.5, 1.0)]).max(axis=0)
        if faults:
            raise CannotSimulate(faults[0])
        sizes = np.maximum(np.abs(levels), flows * abs(leg.reach))
        if not sizes.any():
            levels = _seeds(lambda state: rates(leg.reach / 2, state), len(group), abs(leg.reach))
        # With a rate such as I^β, what follows from a tiny level depends on all its digits.
        sizes = np.where(levels, np.abs(levels), sizes)
        with np.errstate(all="ignore"):
            solution = solve_ivp(
                derivative,
                (leg.first, 1.0) if outward else (1.0, leg.first),
                levels,
                method="DOP853",
                rtol=_TOLERANCE,
                atol=_TOLERANCE / 100 * np.where(sizes > 0, sizes, sizes.max() or 1.0),
                first_step=0.25,
                dense_output=True,
            )
        if not (solution.success and np.isfinite(solution.y).all()):
            raise CannotSimulate(faults[-1]) if faults else violent
        return solution

    def at(self, time: float) -> dict[str, float]:
        if time not in self._known_at:
            found = self._known_at[time] = {}
            for group, path in self._paths:
                leg, solution = min(path, key=lambda step: abs((time - step[0].anchor) / step[0].reach - 0.5))
                v = min(max((time - leg.anchor) / leg.reach, 0.0), 1.0) ** (1 / leg.grading)
                found |= zip(group, solution.sol(v).tolist(), strict=True)
        return self._known_at[time]

    def curves(self) -> Iterator[tuple[str, Any, Any]]:
        """Each stock's name, and its times and levels in order of time."""
        for group, path in self._paths:
            times, levels = [np.array([self.start])], [np.array([[self.opening[name]] for name in group])]
            for leg, solution in path:
                clocks = np.union1d(_SAMPLES ** (1 / leg.grading), solution.t[solution.t > 0.3])
                times.append(leg.anchor + leg.reach * clocks**leg.grading)
                levels.append(solution.sol(clocks))
            order = np.argsort(joined := np.concatenate(times), kind="stable")
            for name, row in zip(group, np.hstack(levels), strict=True):
                yield name, joined[order], row[order]

    def integral(self, integrand: Formula) -> float:
        """The kinks of the rates are kinks of the stocks too."""
        total, needs_stock = 0.0, holds(integrand, "stock")

        def density(v: float, leg: _Leg) -> float:
            offset, pace = leg.offset_and_pace(v)
            stocks = self.at(leg.anchor + offset) if needs_stock else None
            return abs(pace) * leg.laws[0](self._values, leg.anchor, offset, stocks)

        for leg in self._legs((integrand, *(stock.rate for stock in self.phase.stocks.values()))):
            total += quad(density, leg.first, 1.0, (leg,), epsabs=0, epsrel=1e-9, limit=100, full_output=1)[0]
        return total

    def height(self, integrand: Formula, stocks: Mapping[str, float], times: tuple[float, ...]) -> float:
        """About how large the integrand can be, on either side of its kinks."""
        found, count = 0.0, len(_kinks((integrand,)))
        for side in (True, False):
            for time in times:
                with suppress(*_NO_VALUE):
                    (law,), _ = _laws((integrand,), (side,) * count)
                    found = max(found, abs(law(self._values, time, 0.0, stocks)))
        return found


def _seeds(rates: Callable[[list[float]], list[float]], count: int, length: float) -> list[float]:
    """With a rate such as I^β, an empty stock may stay empty or leave 0 at once. The second is what a model
    means, and it is found by starting from a level so small that it is reached in no time."""
    for digits in range(12, 300, 12):
        seeds = [10.0**-digits] * count
        if any(abs(rate) * length * _TOLERANCE > seeds[0] for rate in rates(seeds)):
            return seeds
    return [0.0] * count
