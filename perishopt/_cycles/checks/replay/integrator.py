"""Numerical integration of the stock level, and of every flow of units, through the phases of a cycle."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

from perishopt._base.threads import ignoring_warnings
from perishopt._cycles.checks.replay.ageing import AgeingClock, Weibull
from perishopt._cycles.checks.replay.simulation import CannotSimulate, Trace

Rate = float | Callable[[float, float], float]
"""A constant, or a function of the time since the cycle began and of the stock."""

RELATIVE_TOLERANCE = 1e-11
ABSOLUTE_TOLERANCE = 1e-13  # in the phase's own units, see _natural_units
STIFF_SPAN = 100.0  # time constants beyond which an explicit method crawls
MAX_EVALUATIONS = 100_000
TRACE_POINTS = 33
_SPOILING = np.array([-1.0, 0, 0, 0, 0, 1.0, 0, 0])  # what a spoiled unit does to each of the flows


@dataclass(frozen=True)
class Phase:
    """A stretch of time with one smooth law: dI/dt = (1 − scrap)·production − served·demand − decay·I."""

    name: str
    start: float
    end: float
    production: Rate = 0.0
    scrap_share: Rate = 0.0
    demand: Rate = 0.0
    served_share: Rate = 1.0  # in a shortage, the share of customers who wait; the rest are lost
    decay: Rate = 0.0
    price: Rate = 0.0
    shortage: bool = False
    ageing: Weibull | None = None  # a hazard on top of `decay`, which began no later than the phase


@dataclass(frozen=True)
class Passage:
    """What happened in a phase, which `end`s early if the stock ran out."""

    phase: Phase
    end: float
    opening: float
    closing: float
    highest: float
    lowest: float
    made: float
    scrapped: float
    sold: float
    lost: float
    spoiled: float
    revenue: float
    area: float  # the integral of the stock over time, negative in a shortage
    trace: Trace


def run(phases: Iterable[Phase], opening: float = 0.0, *, until_empty: bool = False) -> list[Passage]:
    """Follow the stock forward through the phases that have any length."""
    passages = []
    for phase in phases:
        if until_empty and opening <= 0:
            break
        if phase.end > phase.start:
            passages.append(_integrate(phase, opening, until_empty=until_empty))
            opening = passages[-1].closing
    return passages


def run_backward(phases: Sequence[Phase], closing: float = 0.0) -> list[Passage]:
    """Find the history that ends with the given stock. The passages come in order of time."""
    passages: list[Passage] = []
    for phase in reversed(phases):
        if phase.end > phase.start:
            passages.insert(0, _integrate(phase, closing, backward=True))
            closing = passages[0].opening
    return passages


def cut_at(phases: Iterable[Phase], end: float) -> list[Phase]:
    """The phases as far as the given time."""
    return [replace(phase, end=min(phase.end, end)) for phase in phases if phase.start < end]


def _function(rate: Rate) -> Callable[[float, float], float]:
    return rate if callable(rate) else lambda time, stock: rate


def _flows(phase: Phase) -> Callable[[float, float], list[float]]:
    """Rates of change of: stock, made, scrapped, sold, lost, spoiled, revenue, area."""
    production, scrap_share, demand, served_share, decay, price = map(
        _function,
        (phase.production, phase.scrap_share, phase.demand, phase.served_share, phase.decay, phase.price),
    )

    def flows(time: float, stock: float) -> list[float]:
        made = production(time, stock)
        scrapped = made * scrap_share(time, stock)
        wanted = demand(time, stock)
        sold = wanted * served_share(time, stock)
        spoiled = decay(time, stock) * stock
        change = made - scrapped - sold - spoiled
        return [change, made, scrapped, sold, wanted - sold, spoiled, sold * price(time, stock), stock]

    return flows


def _natural_units(phase: Phase, stock: float) -> tuple[float, Any]:
    """A time and a size for each integral, so that the tolerances mean the same in any units."""
    flows, length = _flows(phase), phase.end - phase.start
    times = (phase.start, phase.start + length / 2, phase.end)
    throughput = max(abs(flow) for time in times for flow in flows(time, 0.0)[:5])
    probe = max(abs(stock), throughput * length) or 1.0
    turnover = abs(flows(times[1], probe)[0] - flows(times[1], 0.0)[0]) / probe
    if phase.ageing:
        turnover += (phase.ageing.cumulative(phase.end) - phase.ageing.cumulative(phase.start)) / length
    duration = length / max(1.0, turnover * length)
    # Sized by the flow, not the stock: when a huge lot decays, its last few units decide when it runs out.
    units = throughput * duration or probe
    price = max(abs(_function(phase.price)(time, stock)) for time in times) or 1.0
    return duration, np.array([*[units] * 6, units * price, units * duration])


def _integrate(phase: Phase, stock: float, *, until_empty: bool = False, backward: bool = False) -> Passage:
    flows = _flows(phase)
    duration, sizes = _natural_units(phase, stock)
    span = (phase.end - phase.start) / duration
    origin, step = (phase.end, -duration) if backward else (phase.start, duration)
    units = float(sizes[0])
    failure = CannotSimulate(f"The stock changes too violently to follow in the phase '{phase.name}'.")
    evaluations = 0
    aged = AgeingClock(phase.ageing, phase.start, phase.end, span, backward) if phase.ageing else None

    def derivative(clock: float, state: Any) -> Any:
        nonlocal evaluations
        evaluations += 1
        if evaluations > MAX_EVALUATIONS:
            raise failure
        level = float(state[0]) * units
        if aged is None:
            return weights * flows(min(max(origin + step * float(clock), phase.start), phase.end), level)
        time, pace, hazard = aged.read(float(clock))
        return weights * (pace * np.array(flows(time, level)) + hazard * level * _SPOILING)

    def empty(clock: float, state: Any) -> float:
        return state[0]

    empty.terminal = True  # type: ignore[attr-defined]

    # LSODA warns of what its status also says.
    with np.errstate(over="raise", invalid="raise", divide="raise"), ignoring_warnings(UserWarning):
        # The flows are totals over the phase, so they grow whichever way the clock runs.
        weights = np.array([step, *[duration] * 7]) / sizes
        stiff = span > STIFF_SPAN and not backward
        try:
            solution = solve_ivp(
                derivative,
                (0.0, span),
                np.array([stock, *[0.0] * 7]) / sizes,
                method="LSODA" if stiff else "DOP853",
                first_step=1e-6 if stiff else 0.25,
                rtol=RELATIVE_TOLERANCE / 10 if stiff else RELATIVE_TOLERANCE,
                atol=ABSOLUTE_TOLERANCE,
                events=empty if until_empty else None,
                dense_output=True,
            )
        except ValueError as error:  # SciPy's root finder met a NaN
            raise failure from error
        if not solution.success or not np.isfinite(solution.y).all():
            raise failure
        final, made, scrapped, sold, lost, spoiled, revenue, area = (solution.y[:, -1] * sizes).tolist()

    ran_out = solution.status == 1
    last = float(solution.t[-1])
    end = phase.end if not ran_out else aged.read(last)[0] if aged else origin + step * last
    times = np.linspace(phase.start, end, TRACE_POINTS)
    clocks = np.linspace(0.0, last, TRACE_POINTS)
    if aged:
        clocks = aged.clocks_at(times[::-1] if backward else times)
    levels = solution.sol(clocks)[0] * units
    levels[0], levels[-1] = stock, 0.0 if ran_out else final

    def extreme(sign: float) -> float:
        best = int(np.argmax(sign * levels))
        low, high = clocks[max(best - 1, 0)], clocks[min(best + 1, TRACE_POINTS - 1)]

        def depth(share: float) -> float:
            return -sign * float(solution.sol(low + share * (high - low))[0]) * units

        # An end of the phase is the extreme unless the stock has turned just short of it.
        if best in (0, TRACE_POINTS - 1) and depth(1 - 1e-4 if best else 1e-4) >= -sign * levels[best]:
            return float(levels[best])
        return sign * float(max(-minimize_scalar(depth, bounds=(0, 1)).fun, sign * levels[best]))

    curve = tuple((levels[::-1] if backward else levels).tolist())
    trace = Trace(phase.name, tuple(times.tolist()), curve)
    totals = (made, scrapped, sold, lost, spoiled, revenue, area)
    return Passage(phase, end, curve[0], curve[-1], extreme(1), extreme(-1), *totals, trace)
