"""What the course of a model file's stocks shows: their sizes, their faults and their curves."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise, permutations

from formulations._stated.cycle import BALANCE
from perishopt._base.wording import words
from perishopt._cycles.checks.replay.comparison import TOLERANCE
from perishopt._cycles.checks.replay.simulation import Dip, Trace
from perishopt._cycles.checks.replay.stated.rerun import Phase, Result

# A figure that is this small beside its kind is judged by that size, and not by its own.
_SMALL = 1e-3
# A stock that is less than this share of its size below 0 is within the integrator's own error.
_NOISE = 1e-8


class Stocks:
    def __init__(self, phases: list[Phase]) -> None:
        self._phases = sorted(phases, key=lambda phase: phase.course.start)
        self._each = [(phase, name) for phase in self._phases for name in phase.stocks]
        largest = dict.fromkeys((name for _, name in self._each), 0.0)
        for phase, name in self._each:
            largest[name] = max(largest[name], float(abs(phase.course.curves[name][1]).max()))
        # A stock that is never used, such as that of a store not rented, is 0 only up to rounding.
        floor = _SMALL * max(largest.values(), default=0.0)
        self._sizes = {name: size if size > 1e-9 * floor else floor for name, size in largest.items()}
        self._span = max((abs(t) for p in phases for t in (p.course.start, p.course.end)), default=0.0)
        self.dips = [
            Dip(phase.name, name, time, level / (self._sizes[name] or 1.0))
            for phase, name in self._each
            if name not in phase.backlogs
            for time, level in phase.course.minima(name, self._sizes[name])
            if level < -_NOISE * self._sizes[name]
        ]

    def size_of(self, result: Result) -> float:
        if result.kind in ("opening", "closing"):
            return self._sizes[result.of]
        if result.kind == "area":
            return max(abs(result.number), _SMALL * self._span * self._sizes[result.of])
        # About how large the integrand can be, on any side of its kinks.
        course, integrand = result.phase.course, result.of
        edges = sorted({course.start - self._span, course.end + self._span, *integrand.kinks})
        heights = [
            abs(integrand.traced(("",), time, 0.0, self._sizes, integrand.sides((first + last) / 2))[0])
            for first, last in pairwise(edges)
            for time in ((course.start + course.end) / 2, course.start + self._span)
        ]
        return max(abs(result.number), _SMALL * self._span * max(filter(math.isfinite, heights), default=0.0))

    def faults(self) -> Iterator[str]:
        for phase in self._phases:
            if (end := phase.course.stated_end) < phase.course.start - TOLERANCE * self._span:
                yield f"The phase '{phase.name}' ends at {end:.7g}, before it starts."
        for phase, name in self._each:
            dips = [dip for dip in self.dips if (dip.phase, dip.stock) == (phase.name, name)]
            if dips and (dip := min(dips, key=lambda dip: dip.share)).share < -TOLERANCE:
                yield (
                    f"{phase.course.place}: '{name}' turns negative, down to "
                    f"{dip.share * self._sizes[name]:.7g} at t = {dip.time:.6g}. Check the rate's sign, or "
                    "give shortage=True if it is a backlog."
                )

    def jumps(self) -> Iterator[str]:
        """For each stock, the first time that no other phase takes it on as it is."""
        joints = [
            (name, first, second, abs(first.course.closing[name] - second.course.opening[name]))
            for first, second in permutations(self._phases, 2)
            if first.course.stated_end == second.course.start
            and (first.end is second.start or str(first.end) == str(second.start))
            for name in sorted({*first.stocks} & {*second.stocks})
        ]
        met = {
            (name, first.name) for name, first, _, gap in joints if gap <= 10 * TOLERANCE * self._sizes[name]
        }
        told = set()
        for name, first, second, _ in joints:
            if name not in told and (name, first.name) not in met:
                told.add(name)
                yield (
                    f"'{name}' jumps from {first.course.closing[name]:.7g} to "
                    f"{second.course.opening[name]:.7g} between the phases '{first.name}' and "
                    f"'{second.name}'. Unless goods arrive or leave then, tie the two with a Constraint."
                )

    def traces(self) -> Iterator[Trace]:
        for phase, name in self._each:
            times, levels = phase.course.curves[name]
            # A backlog is drawn below zero, whichever way the model counts it.
            if name in phase.backlogs and levels.max() > -levels.min() * 1e3:
                levels = -levels
            label = words(phase.name) + (f": {words(name)}" if len(self._sizes) > 1 else "")
            yield Trace(label, tuple(times.tolist()), tuple(levels.tolist()))


def imbalance(figures: Mapping[str, float], missing: float) -> str:
    came, went = (
        " + ".join(
            f"{name} {figures[name]:.7g}" for name in BALANCE if name in figures and BALANCE[name] == sign
        )
        for sign in (1, -1)
    )
    return (
        f"Units do not balance: {came} is {abs(missing):.4g} {'more' if missing > 0 else 'less'} than "
        f"{went}. Check these quantities against the rates."
    )
