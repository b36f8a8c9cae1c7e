"""A policy's values and long-run shares by linear algebra.

Sweeps take very long to converge where orders lie hundreds of days apart. Such items have few states.
"""

from typing import Any

import numpy as np

from formulations._daily.money import Weights
from perishopt._base.arrays import Array, Indices
from perishopt._daily.policy.answer import Budget
from perishopt._daily.policy.exact.space import Space

# With one column of stock the matrix is a band, and more states can be taken.
_MOST_STATES, _MOST_IN_A_BAND = 2500, 8000
# Discounting this slightly keeps the equations regular where some states never meet.
_SLIGHT = 1e-12


def is_small(space: Space) -> bool:
    return space.states <= (_MOST_IN_A_BAND if space.item.width == 2 else _MOST_STATES)


def values_of(
    space: Space, orders: list[Indices], weights: Weights, discount: float, budget: Budget
) -> Array:
    """Monday's, less that of the start."""
    from scipy import sparse

    onward, metrics = _chain(space, orders, [np.ones(rows.shape) for rows in orders], discount, budget)
    # The start's value is 0, so its column can stand for the gain per day.
    system = (sparse.eye_array(space.states) - min(discount, 1 - _SLIGHT) * onward.T).tolil()
    system[:, [space.start]] = 1
    values = _solved(system, metrics @ weights, budget)[: space.weekdays[0].count]
    values[space.start] = 0
    return values


def shares_of(
    space: Space, orders: list[Indices], chances: list[Array], discount: float, budget: Budget
) -> Array:
    """The chance of each of Monday's states."""
    from scipy import sparse
    from scipy.sparse.csgraph import breadth_first_order

    onward = _chain(space, orders, chances, discount, budget)[0]
    reached = breadth_first_order(onward.T, space.start, return_predecessors=False)
    system = sparse.eye_array(len(reached)) - min(discount, 1 - _SLIGHT) * onward[reached][:, reached]
    shares = np.zeros(space.states)
    shares[reached] = np.maximum(_solved(system, (reached == space.start).astype(float), budget), 1e-100)
    monday = shares[: space.weekdays[0].count]
    return monday / monday.sum()


def _chain(
    space: Space, orders: list[Indices], chances: list[Array], discount: float, budget: Budget
) -> tuple[Any, Array]:
    """The chance of each state tomorrow (rows) after each today (columns), and each state's metrics."""
    from scipy import sparse

    from perishopt._daily.policy.exact.transitions import chosen, process_of

    # Writing a day out takes a sweep with a column for each shelf, where others have one for each lot.
    unwritten = [len(day.shelves) / len(day.lots) for day in space.weekdays if day.night_chances is None]
    budget.spend(0.2 * space.size.work * sum(unwritten) / len(space.weekdays))
    mixed = [np.nonzero(rows) for rows in chances]
    days = zip(space.weekdays, orders, mixed, strict=True)
    process = process_of(space, [chosen(day, at[1], rows[at]) for day, rows, at in days], discount)
    weights = np.concatenate([rows[at] for rows, at in zip(chances, mixed, strict=True)])
    of_states = sparse.csr_array((weights, (np.arange(len(weights)), process.state)))
    return (process.transition @ of_states).tocsr(), of_states.T @ process.metrics


def _solved(system: Any, sides: Array, budget: Budget) -> Array:
    from scipy.sparse.linalg import splu

    factors = splu(system.tocsc())
    budget.spend(3e6 + 200 * system.nnz + 0.3 * factors.nnz**2 / len(sides))
    return factors.solve(sides)
