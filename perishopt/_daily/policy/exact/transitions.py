"""The decision process written out as a matrix, which only a small one can be."""

from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from formulations._daily import money
from formulations._daily.programme import Process
from perishopt._base.arrays import Array, Indices
from perishopt._daily.policy.exact.space import Space, Weekday
from perishopt._daily.policy.exact.sweeps import expect

# HiGHS drops smaller coefficients, whatever it is told.
_LEAST_CHANCE = 2e-12
_COLUMNS_AT_ONCE = 256

# For each pair of a state and an order: its state, block, shelf at opening time, and lot.
Choices: TypeAlias = tuple[Indices, Indices, Indices, Indices]


def process_of(space: Space, choices: list[Choices], discount: float) -> Process:
    days = space.weekdays
    firsts = np.cumsum([0, *(day.count for day in days)])
    states, transitions, metrics = [], [], []
    for at, (day, (state, block, shelf, lot)) in enumerate(zip(days, choices, strict=True)):
        choice, later, chance, filled = _outcomes(day, state, block, shelf, lot)
        later = later + firsts[(at + 1) % len(days)]
        transitions.append(sparse.csc_array((chance, (later, choice)), (space.states, len(state))))
        states.append(state + firsts[at])
        metrics.append(day.shelf_metrics[shelf] + day.lot_metrics[lot])
        metrics[-1][:, money.FILLED] = filled * (discount if space.item.terms.lead_time else 1)
    return Process(
        np.concatenate(states), sparse.hstack(transitions, format="csc"), np.vstack(metrics), space.start
    )


def all_choices(day: Weekday) -> Choices:
    stage, (block, row) = day.stage, _places(day, np.arange(day.count))
    if len(stage.next_states):
        return chosen(day, *np.nonzero(stage.stocked[row] >= 0))
    return chosen(day, *np.nonzero(day.lots <= (stage.room[block] - stage.units[row])[:, None]))


def chosen(day: Weekday, state: Indices, lot: Indices) -> Choices:
    block, row = _places(day, state)
    return state, block, day.stage.stocked[row, lot] if len(day.stage.next_states) else row, lot


def _places(day: Weekday, state: Indices) -> tuple[Indices, Indices]:
    block = np.searchsorted(day.starts, state, side="right") - 1
    return block, state - day.starts[block]


def _outcomes(
    day: Weekday, state: Indices, block: Indices, shelf: Indices, lot: Indices
) -> tuple[Indices, Indices, Array, Array]:
    """Each outcome's choice, state tomorrow and chance, and each choice's mean backorders filled."""
    stage, outcomes = day.stage, _night_chances(day)[shelf].tocoo()
    choice, carryover = outcomes.coords
    if len(stage.next_states):
        return choice, stage.next_states[carryover], outcomes.data, stage.filled[state, lot].astype(float)
    arriving, following = np.divmod((block * len(day.lots) + lot)[choice], len(stage.next_starts) - 1)
    filled = np.bincount(choice, outcomes.data * stage.filled[carryover, arriving], len(state)).astype(float)
    return choice, stage.next_starts[following] + stage.stocked[carryover, arriving], outcomes.data, filled


def _night_chances(day: Weekday) -> Any:
    """The chance that sales and decay leave each carryover (columns) of each shelf (rows)."""
    if day.night_chances is not None:
        return day.night_chances
    carryovers, shelves, room, parts = (
        len(day.scratch[0]),
        len(day.shelves),
        len(day.selling.carryovers_up_to) - 1,
        [],
    )
    for first in range(0, carryovers, _COLUMNS_AT_ONCE):
        tonight = np.eye(carryovers, min(_COLUMNS_AT_ONCE, carryovers - first), -first)
        chances = np.empty((shelves, tonight.shape[1]))
        expect(day.selling, tonight, np.empty_like(tonight), chances, room, shelves)
        parts.append(sparse.csr_array(np.where(chances > _LEAST_CHANCE, chances, 0.0)))
    kept = sparse.hstack(parts, format="csr")
    day.night_chances = (sparse.diags_array(1 / kept.sum(axis=1)) @ kept).tocsr()
    return day.night_chances
