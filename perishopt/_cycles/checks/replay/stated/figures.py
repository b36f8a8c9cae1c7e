"""A policy's units and money from the course of its phases, and what is wrong with it."""

import math
from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import Any

from formulations._model import Declaration
from formulations._parameters import BaseParameters
from formulations._stated.converting import as_function
from formulations._stated.cycle import BALANCE, Cycle
from perishopt._base.wording import words
from perishopt._cycles.checks.replay.comparison import TOLERANCE
from perishopt._cycles.checks.replay.simulation import CannotSimulate, Simulation, Trace
from perishopt._cycles.checks.replay.stated.course import Course

# A figure that is this small beside its kind is judged by that size, and not by its own.
_SMALL = 1e-3
_NO_PHASE = "The model has no phase, so the replay had no equation to integrate."


class _Values(dict[str, Any]):
    """Works out a phase's results when they are first asked for, as phases may rest on one another."""

    def __init__(self, cycle: Cycle, given: Mapping[str, Any]) -> None:
        super().__init__(given)
        self._cycle, self._courses = cycle, dict[str, Course]()

    def course(self, name: str) -> Course:
        if name not in self._courses:
            self._courses[name] = Course(self._cycle.phases[name], self)
        return self._courses[name]

    def __missing__(self, name: str) -> float:
        result = self._cycle.results[name]
        try:
            course = self.course(result.phase)
            if result.kind == "integral":
                self[name] = course.integral(result.formula)
            else:
                self[name] = getattr(course, result.kind)[result.formula.name]
        except CannotSimulate:
            raise
        except (ArithmeticError, ValueError) as error:
            raise CannotSimulate(f"{result.place}: this has no value ({error}).") from None
        return self[name]


def simulate(declaration: Declaration, parameters: BaseParameters, inputs: Mapping[str, float]) -> Simulation:
    """`inputs` has a value for each name in the cycle's `inputs`."""
    cycle = declaration.cycle
    assert cycle is not None
    values = _Values(cycle, cycle.values(parameters) | {name: inputs[name] for name in cycle.inputs})
    try:
        results = {name: values[name] for name in cycle.results}
        figures = {name: _figure(cycle, name, values) for name in cycle.figures}
    except CannotSimulate as error:
        return Simulation(math.nan, {}, {}, (str(error),), ())
    costs = {name: sign * figures.pop(name) + 0.0 for name, sign in declaration.money.items()}
    courses = sorted(map(values.course, cycle.phases), key=lambda course: course.start)
    curves = [(course, *curve) for course in courses for curve in course.curves()]
    largest = dict.fromkeys((name for _, name, _, _ in curves), 0.0)
    for _, name, _, levels in curves:
        largest[name] = max(largest[name], float(abs(levels).max()))
    span = max((abs(time) for course in courses for time in (course.start, course.end)), default=0.0)

    # A stock that is never used, such as that of a store not rented, is 0 only up to rounding.
    floor = _SMALL * max(largest.values(), default=0.0)
    sizes = {name: size if size > 1e-9 * floor else floor for name, size in largest.items()}
    yardsticks = {name: _yardstick(cycle, name, values, sizes, span) for name in results}
    violations = [text for course in courses for text in _backward(course, span)]
    violations += [text for curve in curves for text in _negative(*curve, sizes)]
    has_account = {"lot_size", "sold"} <= figures.keys()
    balance = None
    if has_account:
        units = max(abs(figures.get(name, 0.0)) for name in BALANCE)
        missing = sum(sign * figures.get(name, 0.0) for name, sign in BALANCE.items())
        balance = abs(missing) / units if units else 0.0
        yardsticks |= {name: units for name in BALANCE if name in figures}
        violations += [_imbalance(figures, missing)] * (balance > TOLERANCE)
    notes = [] if has_account and (balance or 0.0) <= TOLERANCE else list(_jumps(courses, sizes))
    return Simulation(
        sum(costs.values()),
        figures | results,
        costs,
        (*violations, *(notes if has_account else ())),
        tuple(_trace(*curve, len(largest) > 1) for curve in curves),
        yardsticks=yardsticks,
        balance=balance,
        notes=(*notes, *[_NO_PHASE] * (not courses)),
    )


def _figure(cycle: Cycle, name: str, values: _Values) -> float:
    try:
        if math.isfinite(found := as_function(cycle.figures[name])(values)):
            return found
        raise OverflowError("too large")
    except (ArithmeticError, ValueError) as error:
        place = cycle.figure_places.get(name, cycle.formulation.file)
        raise CannotSimulate(f"{place}: {name} has no value ({error}).") from None


def _yardstick(cycle: Cycle, name: str, values: _Values, sizes: Mapping[str, float], span: float) -> float:
    result = cycle.results[name]
    if result.kind != "integral":
        return sizes[result.formula.name]
    course = values.course(result.phase)
    height = course.height(result.formula, sizes, ((course.start + course.end) / 2, course.start + span))
    return max(abs(values[name]), _SMALL * span * height)


def _backward(course: Course, span: float) -> Iterator[str]:
    if course.stated_end < course.start - TOLERANCE * span:
        yield f"The phase '{course.phase.name}' ends at {course.stated_end:.7g}, before it starts."


def _negative(
    course: Course, name: str, times: Any, levels: Any, sizes: Mapping[str, float]
) -> Iterator[str]:
    lowest = levels.argmin()
    if not course.phase.stocks[name].is_backlog and levels[lowest] < -TOLERANCE * sizes[name]:
        yield (
            f"{course.phase.place}: '{name}' turns negative, down to {levels[lowest]:.7g} at t = "
            f"{times[lowest]:.6g}. Check the rate's sign. Add a Constraint that keeps it at 0 or above, or "
            "give shortage=True if it is a backlog."
        )


def _imbalance(figures: Mapping[str, float], missing: float) -> str:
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


def _jumps(courses: list[Course], sizes: Mapping[str, float]) -> Iterator[str]:
    """For each stock, the first time that no other phase takes it on as it is."""
    joints = [
        (name, first, second, abs(first.closing[name] - second.opening[name]) > 10 * TOLERANCE * sizes[name])
        for first, second in permutations(courses, 2)
        if first.phase.end == second.phase.start
        for name in sorted(first.closing.keys() & second.opening.keys())
    ]
    told = set()
    for name, first, second, jumps in joints:
        if (
            jumps
            and name not in told
            and not any(n == name and f is first and not j for n, f, _, j in joints)
        ):
            told.add(name)
            yield (
                f"'{name}' jumps from {first.closing[name]:.7g} to {second.opening[name]:.7g} between the "
                f"phases '{first.phase.name}' and '{second.phase.name}'. Unless goods arrive or leave then, "
                "tie the two with a Constraint."
            )


def _trace(course: Course, name: str, times: Any, levels: Any, several: bool) -> Trace:
    # A backlog is drawn below zero, whichever way the model counts it.
    if course.phase.stocks[name].is_backlog and levels.max() > -levels.min() * 1e3:
        levels = -levels
    label = words(course.phase.name) + (f": {words(name)}" if several else "")
    return Trace(label, tuple(times.tolist()), tuple(levels.tolist()))
