"""The course of the stocks through one phase, and integrals along it."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.optimize import minimize_scalar
from scipy.special import roots_sh_legendre

from perishopt._base.threads import ignoring_warnings
from perishopt._cycles.checks.replay.simulation import CannotSimulate
from perishopt._cycles.checks.replay.stated.functions import Sides, UsersFunction

_TOLERANCE = 1e-10
# Each method, its tolerance beside that one, and the evaluations that it may take. An explicit method that
# needs more is most likely held back by stiffness, and LSODA then turns to BDF.
_METHODS = (("DOP853", 1.0, 3000), ("LSODA", 0.01, 60_000))
# Near a power of the time the clock v stands for v^12, and starts just above 0.
_GRADING, _EARLIEST = 12, 1e-20
# A stock that is 0 at an end may dip just short of it.
_SAMPLES = np.union1d(np.linspace(0.0, 1.0, 33), [1e-4, 1e-3, 1e-2, 1 - 1e-2, 1 - 1e-3, 1 - 1e-4])
_MANY_STEPS = 40
_GAUSS = np.column_stack(roots_sh_legendre(12))


@dataclass(frozen=True)
class _Leg:
    """The times anchor + reach · v^grading, for v up to 1, over which a function is smooth."""

    anchor: float
    reach: float
    grading: int
    sides: Sides

    @property
    def first(self) -> float:
        return _EARLIEST if self.grading > 1 else 0.0

    def offset_and_pace(self, v: Any) -> tuple[Any, Any]:
        return self.reach * v**self.grading, self.reach * self.grading * v ** (self.grading - 1)

    def distance(self, time: float) -> float:
        return abs((time - self.anchor) / self.reach - 0.5)

    def clock(self, time: float) -> float:
        return min(max((time - self.anchor) / self.reach, 0.0), 1.0) ** (1 / self.grading)


class _GivenUpError(Exception):
    pass


class Course:
    """All calls of the file's functions are made at once, while their loop variables are still current."""

    def __init__(
        self,
        rate: UsersFunction,
        times: tuple[float, float],
        ends: tuple[Mapping[str, float], ...],
        place: str,
    ) -> None:
        """`ends` has the stocks that are known at the start, and those that are known at the end."""
        self._rate, self.place = rate, place
        self.start, self.stated_end = times
        self.end = max(times)
        self.opening, self.closing = map(dict, ends)
        self._paths: list[tuple[tuple[str, ...], list[tuple[_Leg, Any]]]] = []
        self._forward = set(self.opening)
        self._known_at: dict[float, dict[str, float]] = {}
        for group in _groups(rate):
            self._follow(group)

    def _legs(self, function: UsersFunction, forward: bool = True) -> Iterator[_Leg]:
        """The kinks and singularities of the rates are those of the stocks too."""
        kinks = (time for time in function.kinks | self._rate.kinks if self.start < time < self.end)
        cuts = sorted({self.start, self.end, *kinks})
        for here, there in pairwise(cuts if forward else cuts[::-1]):
            sides = function.sides(middle := (here + there) / 2)
            if function.is_singular(sides) or self._rate.is_singular(self._rate.sides(middle)):
                yield _Leg(here, (there - here) / 2, _GRADING, sides)
                yield _Leg(there, (here - there) / 2, _GRADING, sides)
            else:
                yield _Leg(here, there - here, 1, sides)

    def _follow(self, group: tuple[str, ...]) -> None:
        forward, path = group[0] in self._forward, []
        levels = [(self.opening if forward else self.closing)[name] for name in group]
        for leg in self._legs(self._rate, forward):
            solution = self._integrate(group, leg, levels, outward=(leg.reach > 0) == forward)
            path.append((leg, solution))
            levels = solution.y[:, -1].tolist()
        (self.closing if forward else self.opening).update(zip(group, levels, strict=True))
        self._paths.append((group, path))
        self._known_at.clear()

    def _integrate(self, group: tuple[str, ...], leg: _Leg, levels: list[float], outward: bool) -> Any:
        faults, evaluator, left = [], self._rate.at, 0

        def rates(offset: float, state: list[float]) -> list[float]:
            stocks = self.at(leg.anchor + offset) if self._paths else {}
            found = self._rate(
                group, leg.anchor, offset, stocks | dict(zip(group, state, strict=True)), leg.sides
            )
            if math.isnan(sum(found)) and evaluator.fault not in ("", "too large"):
                time = leg.anchor + offset
                faults.append(f"{self.place}: the rate has no value at t = {time:.6g} ({evaluator.fault}).")
            return found

        def derivative(v: float, state: Any) -> list[float]:
            nonlocal left
            if (left := left - 1) < 0 or v != v:
                raise _GivenUpError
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
        for method, share, left in _METHODS:  # noqa: B007
            try:
                with np.errstate(all="ignore"), ignoring_warnings():
                    solution = solve_ivp(
                        derivative,
                        (leg.first, 1.0) if outward else (1.0, leg.first),
                        levels,
                        method=method,
                        rtol=_TOLERANCE * share,
                        atol=_TOLERANCE / 100 * share**2 * np.where(sizes > 0, sizes, sizes.max() or 1.0),
                        first_step=0.25 if share == 1 else 1e-10,
                        dense_output=True,
                    )
            except (_GivenUpError, ValueError):
                continue
            if solution.success and np.isfinite(solution.y).all():
                return solution
            # A stock that overflows is not stiff.
            if not abs(solution.y[:, -1]).max() < 1e100:
                break
        raise CannotSimulate(
            faults[-1] if faults else f"{self.place}: the stock changes too violently to be followed."
        )

    def at(self, time: float) -> dict[str, float]:
        if time not in self._known_at:
            found = self._known_at[time] = dict[str, float]()
            for group, path in self._paths:
                if not path:
                    found |= {name: self.opening[name] for name in group}
                    continue
                leg, solution = (
                    path[0] if len(path) == 1 else min(path, key=lambda step: step[0].distance(time))
                )
                found |= zip(group, solution.sol(leg.clock(time)).tolist(), strict=True)
        return self._known_at[time]

    @cached_property
    def curves(self) -> dict[str, tuple[Any, Any]]:
        """Each stock's times and levels, in order of time."""
        found: dict[str, tuple[Any, Any]] = {}
        for group, path in self._paths:
            times, levels = [np.array([self.start])], [np.array([[self.opening[name]] for name in group])]
            for leg, solution in path:
                steps = solution.t[:: 1 + len(solution.t) // 200]
                clocks = np.union1d(_SAMPLES ** (1 / leg.grading), steps[steps > 0.3 * (leg.grading > 1)])
                times.append(leg.anchor + leg.reach * clocks**leg.grading)
                levels.append(solution.sol(clocks))
            joined, order = np.unique(np.concatenate(times), return_index=True)
            found |= {name: (joined, row[order]) for name, row in zip(group, np.hstack(levels), strict=True)}
        return found

    def minima(self, name: str, size: float) -> Iterator[tuple[float, float]]:
        """The time and level of each local minimum that may be below 0."""
        times, levels = self.curves[name]
        padded = np.concatenate([[np.inf], levels, [np.inf]])
        is_lowest = (levels < padded[:-2]) & (levels <= padded[2:]) & (levels < 0.02 * size)
        for place in sorted(np.flatnonzero(is_lowest).tolist(), key=levels.__getitem__)[:_MANY_STEPS]:
            time, level = float(times[place]), float(levels[place])
            if (
                0 < place < len(times) - 1
                and max(levels[place - 1], levels[place + 1]) - level > 1e-12 * size
            ):
                low, high = times[place - 1], times[place + 1]
                found = minimize_scalar(
                    lambda t: self.at(t)[name], bounds=(low, high), options={"xatol": 1e-5 * (high - low)}
                )
                level, time = min((level, time), (float(found.fun), float(found.x)))
            yield time, level

    def stiffness(self) -> float:
        """How many times faster than the phase lasts a stock settles, early in each leg or halfway."""
        found = [0.0]
        for group, path in self._paths:
            sign = 1 if group[0] in self._forward else -1
            for leg, _ in path:
                # A rate that is singular in time is infinite at the start, but not for long.
                for offset in (leg.reach / 2, 1e-6 * leg.reach)[: 1 + (leg.grading == 1)]:
                    stocks = self.at(leg.anchor + offset)
                    # Secants, as I^β has no finite slope at 0.
                    steps = [abs(self.curves[name][1]).max() / 100 or 1e-9 for name in group]
                    moved = [stocks | {n: stocks[n] + step} for n, step in zip(group, steps, strict=True)]
                    rates = np.array(
                        [self._rate.traced(group, leg.anchor, offset, s, leg.sides) for s in (stocks, *moved)]
                    )
                    if np.isfinite(jacobian := (rates[1:] - rates[0]).T / steps).all():
                        found.append(float((-sign * np.linalg.eigvals(jacobian).real).max()))
        return max(found) * (self.end - self.start)

    def area(self, name: str) -> float:
        """The integrator's dense output is a polynomial on each step, for which this Gauss sum is exact."""
        group, path = next((group, path) for group, path in self._paths if name in group)
        total = 0.0
        for leg, solution in path:
            widths = np.diff(solution.t)[:, None]
            clocks = solution.t[:-1, None] + widths * _GAUSS[:, 0]
            levels = solution.sol(clocks.ravel())[group.index(name)].reshape(clocks.shape)
            total += float((abs(widths * leg.offset_and_pace(clocks)[1]) * _GAUSS[:, 1] * levels).sum())
        return total

    def integral(self, integrand: UsersFunction, start: float, end: float) -> float:
        total, needs_stock = 0.0, bool(integrand.needs(""))

        def density(v: float, leg: _Leg) -> float:
            offset, pace = leg.offset_and_pace(v)
            stocks = self.at(leg.anchor + offset) if needs_stock else {}
            return abs(pace) * integrand(("",), leg.anchor, offset, stocks, leg.sides)[0]

        integrand.kinks |= {time for time in (start, end) if math.isfinite(time)}
        for leg in self._legs(integrand):
            if start <= leg.anchor + leg.reach / 2 <= end:
                clocks = sorted({v for v in map(leg.clock, self._transients) if 0 < v < 1})
                settings = {"epsabs": 0, "epsrel": 1e-9, "limit": 100 + len(clocks), "points": clocks or None}
                total += quad(density, leg.first, 1.0, (leg,), full_output=1, **settings)[0]
        return total

    @cached_property
    def _transients(self) -> list[float]:
        """Some of the integrator's steps where it took many, so that no quadrature misses a thin layer."""
        return [
            leg.anchor + leg.offset_and_pace(v)[0]
            for _, path in self._paths
            for leg, solution in path
            if len(solution.t) > _MANY_STEPS
            for v in solution.t[:: len(solution.t) // 12].tolist()
        ]


def _groups(rate: UsersFunction) -> list[tuple[str, ...]]:
    """The stocks that depend on one another, each group after those that it needs."""
    needs = {name: rate.needs(name) | {name} for name in rate.terms}
    for _ in needs:
        needs = {name: frozenset().union(*(needs[other] for other in used)) for name, used in needs.items()}
    groups = {tuple(other for other in needs if needs[other] == needs[name]): None for name in needs}
    return sorted(groups, key=lambda group: len(needs[group[0]]))


def _seeds(rates: Callable[[list[float]], list[float]], count: int, length: float) -> list[float]:
    """With a rate such as I^β, an empty stock may stay empty or leave 0 at once. The second is what a model
    means, and it is found by starting from a level so small that it is reached in no time."""
    for digits in range(12, 300, 12):
        seeds = [10.0**-digits] * count
        if any(abs(rate) * length * _TOLERANCE > seeds[0] for rate in rates(seeds)):
            return seeds
    return [0.0] * count
