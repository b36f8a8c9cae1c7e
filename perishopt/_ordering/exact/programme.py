"""The route `lp`: lists every choice with its chances, and has HiGHS solve Pyomo's programme."""

from typing import Any

import numpy as np
from scipy import sparse

from formulations._ordering import money, programme
from perishopt._arrays import Array, Indices
from perishopt._ordering.budget import Budget
from perishopt._ordering.conditions import matrix
from perishopt._ordering.exact.iteration import iterate
from perishopt._ordering.exact.mixing import Optimum, gain
from perishopt._ordering.exact.space import Space, Weekday
from perishopt._ordering.exact.sweeps import expect
from perishopt._threads import ignoring_warnings

# HiGHS drops smaller coefficients, whatever it is told.
_LEAST_CHANCE = 2e-12
_OPTIONS = {
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-9,
}
# With chances this small, now and then one way fails. Each is a method, and whether to presolve.
_WAYS = (("highs-ipm", False), ("highs-ipm", True), ("highs-ds", True))
_OUT_OF_TIME = 1
_COLUMNS_AT_ONCE = 256


class NotSolvedError(Exception):
    """HiGHS gave no optimum."""


class Programme:
    def __init__(self, space: Space, discount: float, budget: Budget, seconds: float = 120) -> None:
        self._space, self._discount, self._budget, self._seconds = space, discount, budget, seconds
        days, self._gain, self._limits = space.weekdays, gain(space), matrix(space.item.conditions)
        firsts = np.cumsum([0, *(day.count for day in days)])
        self._choices = [_choices(day) for day in days]
        states, transitions, counts = [], [], []
        for at, (day, (state, block, shelf, lot)) in enumerate(zip(days, self._choices, strict=True)):
            choice, later, chance, filled = _outcomes(day, state, block, shelf, lot)
            later = later + firsts[(at + 1) % len(days)]
            transitions.append(sparse.csc_array((chance, (later, choice)), (space.states, len(state))))
            states.append(state + firsts[at])
            counts.append(day.shelf_counts[shelf] + day.lot_counts[lot])
            counts[-1][:, money.FILLED] = filled * (discount if space.item.day.lead_time else 1)
        transition = sparse.hstack(transitions, format="csc")
        self._process = programme.Process(np.concatenate(states), transition, np.vstack(counts), space.start)

    def unconditioned(self) -> Optimum:
        return self._optimum(self._limits[:0], np.zeros(0))

    def __call__(self, margins: Array) -> Optimum:
        return self._optimum(self._limits, margins)

    def _optimum(self, limits: Array, margins: Array) -> Optimum:
        space, unit = self._space, self._space.item.unit_money
        spared = limits - np.outer(margins, money.count(money.DAYS))
        model = programme.build(self._process, self._gain / unit, list(spared), self._discount)
        value, shares, duals = _solved(model, self._seconds)
        prices = np.zeros(len(self._limits))
        prices[: len(limits)] = abs(duals) * unit
        # The programme says nothing about states that it never enters, such as those of the first days.
        otherwise = iterate(space, self._gain + prices @ self._limits, self._discount, self._budget).table
        parts = np.split(shares, np.cumsum([len(choices[0]) for choices in self._choices])[:-1])
        choices = [
            (state[share > 1e-10], lot[share > 1e-10], share[share > 1e-10])
            for (state, _, _, lot), share in zip(self._choices, parts, strict=True)
        ]
        return Optimum(
            otherwise.mixed_in(choices), value * unit + float(prices[: len(limits)] @ margins), prices
        )


def _solved(model: Any, seconds: float) -> tuple[float, Array, Array]:
    """The objective, the shares and the limits' prices. HiGHS is SciPy's, and gets Pyomo's matrices."""
    from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
    from scipy.optimize import OptimizeWarning, linprog

    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    rows, sides = form.A.tocsr(), np.asarray(form.rhs, float)
    # Pyomo marks an equation 0, and a lower limit -1.
    equal = np.array([row.bound_type == 0 for row in form.rows])
    problem = (form.c.toarray()[0], -rows[~equal], -sides[~equal], rows[equal], sides[equal])
    for method, presolve in _WAYS:
        # SciPy warns of each option that it passes on without knowing it.
        with ignoring_warnings(OptimizeWarning):
            solved = linprog(
                *problem, method=method, options=_OPTIONS | {"presolve": presolve, "time_limit": seconds}
            )
        if solved.status == 0:
            shares, prices = np.zeros(len(model.share)), np.zeros(len(model.limit))
            shares[[column.index() for column in form.columns]] = solved.x
            limits = [row.constraint.index() for row in form.rows if row.bound_type]
            prices[limits] = -solved.ineqlin.marginals
            return -solved.fun, shares, prices
        if solved.status == _OUT_OF_TIME:
            break
    raise NotSolvedError("it ran out of time" if solved.status == _OUT_OF_TIME else "it found no optimum")


def _choices(day: Weekday) -> tuple[Indices, Indices, Indices, Indices]:
    """Each allowed pair of a state and an order: its state, block, shelf at opening time, and lot."""
    stage, numbers = day.stage, np.arange(day.count)
    block = np.searchsorted(stage.starts, numbers, side="right") - 1
    row = numbers - stage.starts[block]
    if len(stage.carried):
        state, lot = np.nonzero(stage.stocked[row] >= 0)
        return state, block[state], stage.stocked[row[state], lot], lot
    state, lot = np.nonzero(day.lots <= (stage.room[block] - stage.units[row])[:, None])
    return state, block[state], row[state], lot


def _outcomes(
    day: Weekday, state: Indices, block: Indices, shelf: Indices, lot: Indices
) -> tuple[Indices, Indices, Array, Array]:
    """Each outcome's choice, state tomorrow and chance, and each choice's mean backorders filled."""
    stage, outcomes = day.stage, _night_chances(day)[shelf].tocoo()
    choice, core = outcomes.coords
    if len(stage.carried):
        return choice, stage.carried[core], outcomes.data, stage.filled[state, lot].astype(float)
    arriving, following = np.divmod((block * len(day.lots) + lot)[choice], len(stage.next_starts) - 1)
    filled = np.bincount(choice, outcomes.data * stage.filled[core, arriving], len(state)).astype(float)
    return choice, stage.next_starts[following] + stage.stocked[core, arriving], outcomes.data, filled


def _night_chances(day: Weekday) -> Any:
    """The chance that sales and decay leave each core (columns) of each shelf (rows)."""
    cores, shelves, room, parts = len(day.scratch[0]), len(day.shelves), len(day.selling.cores_up_to) - 1, []
    for first in range(0, cores, _COLUMNS_AT_ONCE):
        tonight = np.eye(cores, min(_COLUMNS_AT_ONCE, cores - first), -first)
        chances = np.empty((shelves, tonight.shape[1]))
        expect(day.selling, tonight, np.empty_like(tonight), chances, room, shelves)
        parts.append(sparse.csr_array(np.where(chances > _LEAST_CHANCE, chances, 0.0)))
    kept = sparse.hstack(parts, format="csr")
    return (sparse.diags_array(1 / kept.sum(axis=1)) @ kept).tocsr()
