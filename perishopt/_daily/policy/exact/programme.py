"""The route `lp`: lists every choice with its chances, and has HiGHS solve Pyomo's programme."""

from typing import Any

import numpy as np

from formulations._daily import money, programme
from perishopt._base.arrays import Array
from perishopt._base.highs import solve_lp
from perishopt._base.threads import ignoring_warnings
from perishopt._daily.policy.answer import Budget
from perishopt._daily.policy.constraints import matrix
from perishopt._daily.policy.exact.column_generation import Optimum, gain
from perishopt._daily.policy.exact.iteration import iterate
from perishopt._daily.policy.exact.space import Space
from perishopt._daily.policy.exact.transitions import all_choices, process_of

_OPTIONS = {
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-9,
}
# With chances this small, now and then one way fails. Each is a method, and whether to presolve.
_WAYS = (("highs-ipm", False), ("highs-ipm", True), ("highs-ds", True))
_OUT_OF_TIME = 1


class NotSolvedError(Exception):
    """HiGHS gave no optimum."""


class Programme:
    def __init__(self, space: Space, discount: float, budget: Budget, seconds: float = 120) -> None:
        self._space, self._discount, self._budget, self._seconds = space, discount, budget, seconds
        self._gain, self._limits = gain(space), matrix(space.item.constraints)
        self._choices = [all_choices(day) for day in space.weekdays]
        self._process = process_of(space, self._choices, discount)

    def unconstrained(self) -> Optimum:
        return self._optimum(self._limits[:0], np.zeros(0))

    def __call__(self, margins: Array) -> Optimum:
        return self._optimum(self._limits, margins)

    def _optimum(self, limits: Array, margins: Array) -> Optimum:
        space, unit = self._space, self._space.item.unit_money
        tightened = limits - np.outer(margins, money.metric(money.DAYS))
        model = programme.build(self._process, self._gain / unit, list(tightened), self._discount)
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
    from scipy.optimize import OptimizeWarning

    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    rows, sides = form.A.tocsr(), np.asarray(form.rhs, float)
    # Pyomo marks an equation 0, and a lower limit -1.
    equal = np.array([row.bound_type == 0 for row in form.rows])
    problem = (form.c.toarray()[0], -rows[~equal], -sides[~equal], rows[equal], sides[equal])
    for method, presolve in _WAYS:
        # SciPy warns of each option that it passes on without knowing it.
        with ignoring_warnings(OptimizeWarning):
            solved = solve_lp(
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
