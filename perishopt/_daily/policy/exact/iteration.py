"""Value iteration, with its bound."""

from dataclasses import dataclass

import numpy as np

from formulations._daily import money
from perishopt._base.arrays import Array
from perishopt._daily.policy.answer import Budget
from perishopt._daily.policy.exact import direct
from perishopt._daily.policy.exact.fixed_point import fixed_point
from perishopt._daily.policy.exact.space import Space
from perishopt._daily.policy.exact.sweeps import backward
from perishopt._daily.policy.exact.table import Table, occupancy_of

# The bounds' distance, as a share of the objective.
TOLERANCE = 1e-7
_MOST_POLICIES = 40
_ROUNDS = (100, 200, 400, 800, 1600, 3200)


@dataclass(frozen=True)
class Iterated:
    table: Table
    # Monday's values, to start a similar problem from.
    values: Array
    # No policy within the caps earns more per day.
    upper: float


def iterate(
    space: Space,
    weights: money.Weights,
    discount: float,
    budget: Budget,
    start: Array | None = None,
    tolerance: float | None = None,
) -> Iterated:
    """Maximise `weights` times the metrics, until the bounds lie within `tolerance` per day.

    They are those of MacQueen and of Odoni: the least and the greatest change in one step, which hold
    whatever values the step started from.
    """
    item, days = space.item, space.weekdays
    rounding = 1e-12 * max(abs(weights[money.SHORT : money.ORDERS]).max(), item.unit_money)
    # The smaller order wins a tie.
    leaning = weights - rounding * money.metric(money.ORDERED)
    rewards = [(d.shelf_metrics @ weights, d.lot_metrics @ leaning, weights[money.FILLED]) for d in days]
    values = [np.empty(day.count) for day in days]
    table = Table.of(space, [np.zeros(day.count, np.intp) for day in days])
    discounting, upper = discount**item.period, 0.0

    def close_enough() -> float:
        return max(tolerance or TOLERANCE * abs(upper), 10 * rounding * space.caps.position, 1e-300)

    def week(monday: Array) -> tuple[Array, float]:
        nonlocal upper
        budget.spend(space.size.work)
        later = monday
        for day, reward, out, orders in reversed(list(zip(days, rewards, values, table.orders, strict=True))):
            backward(day.selling, day.stage, reward, discount, later, day.scratch, out, orders[0])
            later = out
        change = later - monday
        ends = np.array([change.min(), change.max()])
        if discount == 1:
            lower, upper = ends / item.period
        else:
            lower, upper = (later[space.start] + discounting / (1 - discounting) * ends) * (1 - discount)
        change -= change[space.start]
        return change, (upper - lower) / close_enough()

    monday = np.zeros(days[0].count) if start is None else start
    for sweeps in _ROUNDS:
        monday, converged = fixed_point(week, monday, sweeps)
        # Howard's policy iteration, whose steps are dearer and far fewer.
        for _ in range(_MOST_POLICIES if not converged and direct.is_small(space) else 0):
            before = np.hstack(table.orders)
            monday = direct.values_of(space, table.orders, leaning, discount, budget)
            converged = week(monday)[1] <= 1
            if converged or (np.hstack(table.orders) == before).all():
                break
        # States that the policy never reaches can hold the lower bound back. Its own payoff is one too.
        if converged or upper - weights @ occupancy_of(table, discount, budget).metrics <= close_enough():
            break
    return Iterated(table, monday, float(upper))
