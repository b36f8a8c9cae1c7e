"""The best way to order under random demand, as a linear programme over state and order.

A state is a weekday, the stock by age, any backlog and the orders on the way. After Manne, "Linear
programming and sequential decisions".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.core import ConcreteModel, Constraint, Expression, NonNegativeReals, Objective, Var, maximize
from pyomo.core.expr import LinearExpression

from formulations._daily.money import METRICS, Weights
from formulations._model import Model, Term


@dataclass(frozen=True)
class Process:
    """A choice is a state with an order that may be placed in it."""

    # Each choice's state.
    state: NDArray[np.intp]
    # A SciPy sparse matrix: the chance of each state tomorrow (rows) after each choice (columns).
    transition: Any
    # What each choice (rows) is expected to add to each of the day's METRICS (columns).
    metrics: NDArray[np.float64]
    # The state of an empty Monday morning.
    start: int


def build(process: Process, profit: Weights, limits: Sequence[Weights], discount: float) -> Model:
    """Maximise `profit`, with each of `limits` at least 0."""
    m = ConcreteModel("policy")
    states, choices = process.transition.shape

    # The share of days, discounted if need be, on which the shop is in a state and places an order.
    m.share = Var(range(choices), domain=NonNegativeReals)
    shares = list(m.share.values())

    def total(which: NDArray[np.intp], weights: NDArray[np.float64]) -> Term:
        return LinearExpression(
            [w * shares[i] for i, w in zip(which.tolist(), weights.tolist(), strict=True)]
        )

    # A state is left as often as it is entered.
    leaving = type(process.transition)((np.ones(choices), (process.state, np.arange(choices))))
    net = (leaving - discount * process.transition).tocsr()

    def balance(m: Model, state: int) -> Term:
        row = slice(*net.indptr[state : state + 2])
        return total(net.indices[row], net.data[row]) == (1 - discount) * (state == process.start)

    m.balance = Constraint(range(states), rule=balance)
    m.metric = Expression(
        METRICS, rule=lambda m, name: total(*_nonzero(process.metrics[:, METRICS.index(name)]))
    )
    if discount == 1:
        # In the long run the start is forgotten: its balance follows from the others', and shares sum to 1.
        m.balance[process.start].set_value(m.metric["days"] == 1)

    def weighted(weights: Weights) -> Term:
        return sum(float(weight) * m.metric[name] for name, weight in zip(METRICS, weights, strict=True))

    m.limit = Constraint(range(len(limits)), rule=lambda m, number: weighted(limits[number]) >= 0)
    m.objective = Objective(expr=weighted(profit), sense=maximize)
    return m


def _nonzero(values: NDArray[np.float64]) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    which = np.flatnonzero(values)
    return which, values[which]
