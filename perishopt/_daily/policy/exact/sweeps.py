"""One day's step of the decision process, backward for values and forward for probabilities.

No transition matrix is formed. With M the effect of one customer, a day's demand is Σ P(d)·Mᵈ, which Horner's
scheme applies in one pass for each d. Units on their last day never reach tomorrow, so where all customers
take the same end of the shelf they only hold off the first few, and the passes run over the other ages alone:
the shelf's *carryover*. What happens on the shelf does not depend on the orders on the way, so each list of
them is a block of its own, with a column for each order that can be placed today.

A step from one row leads to an earlier one, which lets every pass work in place.
"""

from typing import NamedTuple

from perishopt._base.arrays import Array, Indices
from perishopt._base.compiling import ZERO, inlined, kernel


class Selling(NamedTuple):
    """A weekday's demand and decay, on its carryovers."""

    chances: Array
    freshest_first_share: float
    # The carryover after a customer of either kind.
    without_oldest: Indices
    without_freshest: Indices
    # A pass matters only to the carryovers that so many customers can leave: the greatest such demand for
    # each, and how many of the first carryovers hold at most 0, 1, 2, ... units.
    deepest: Indices
    carryovers_up_to: Indices
    # For each age that spoils: each carryover's units of it, and the carryover with one less.
    spoilable: Indices
    without_one: Indices
    # The chance that of n units k spoil.
    spoil_chances: Array
    # Each shelf's carryover, and the shelves in order of how many customers their last-day units hold off.
    carryover: Indices
    by_held_off: Indices
    held_off_starts: Indices


class Stage(NamedTuple):
    """A weekday's states, in blocks: one for each list of orders on the way."""

    lots: Indices
    # How many of them hold at most 0, 1, 2, ... units.
    lots_up_to: Indices
    units: Indices
    # For each block: where its states start, how many more units may be on hand and ordered, and how many
    # of the shelves fit.
    starts: Indices
    room: Indices
    shelves: Indices
    # The shelf that a lot (columns) makes of what was carried over (rows), or -1, and the backorders it
    # fills. With a lead time the rows are carryovers, and the shelf is tomorrow's.
    stocked: Indices
    filled: Indices
    # Without a lead time: tomorrow's state for each carryover. Otherwise empty.
    next_states: Indices
    # Where tomorrow's blocks start.
    next_starts: Indices


@inlined
def _before_decay(selling: Selling, tonight: Array, work: Array, room: int) -> None:
    """From values on the carryovers left after the night's decay, to their mean before it. Clears `work`."""
    carryovers, width = selling.carryovers_up_to[room], tonight.shape[1]
    for age in range(len(selling.spoilable)):
        for carryover in range(carryovers - 1, -1, -1):
            units, left = selling.spoilable[age, carryover], carryover
            for column in range(width):
                tonight[carryover, column] *= selling.spoil_chances[units, 0]
            for spoiled in range(1, min(units + 1, selling.spoil_chances.shape[1])):
                left, chance = selling.without_one[age, left], selling.spoil_chances[units, spoiled]
                for column in range(width):
                    tonight[carryover, column] += chance * tonight[left, column]
    for carryover in range(carryovers):
        for column in range(width):
            work[carryover, column] = 0.0


@inlined
def _one_pass(selling: Selling, tonight: Array, work: Array, room: int, demand: int) -> None:
    chance, width, share = selling.chances[demand], tonight.shape[1], selling.freshest_first_share
    for carryover in range(selling.carryovers_up_to[max(room - demand, 0)] - 1, -1, -1):
        if selling.deepest[carryover] < demand:
            continue
        total, here, old = work[carryover], tonight[carryover], work[selling.without_oldest[carryover]]
        if 0 < share < 1:
            fresh = work[selling.without_freshest[carryover]]
            for column in range(width):
                total[column] = chance * here[column] + (1 - share) * old[column] + share * fresh[column]
        else:
            for column in range(width):
                total[column] = chance * here[column] + old[column]


@kernel
def expect(selling: Selling, tonight: Array, work: Array, out: Array, room: int, shelves: int) -> None:
    """From values on the carryovers after the night's decay, to their mean for each shelf before sales."""
    _before_decay(selling, tonight, work, room)
    fewer = 1.0
    for demand in range(len(selling.chances) - 1, -1, -1):
        fewer -= selling.chances[demand]
        _one_pass(selling, tonight, work, room, demand)
        for place in range(selling.held_off_starts[demand], selling.held_off_starts[demand + 1]):
            shelf = selling.by_held_off[place]
            if shelf >= shelves:
                break
            mean, total, here = out[shelf], work[selling.carryover[shelf]], tonight[selling.carryover[shelf]]
            for column in range(len(mean)):
                mean[column] = total[column] + fewer * here[column]


@inlined
def _spread(selling: Selling, mass: Array, work: Array, tonight: Array, units: int, shelves: int) -> None:
    """The transpose of `expect`."""
    chances, width, share = selling.chances, tonight.shape[1], selling.freshest_first_share
    carryovers = selling.carryovers_up_to[units]
    for carryover in range(carryovers):
        for column in range(width):
            work[carryover, column] = tonight[carryover, column] = 0.0
    fewer = 0.0
    for demand in range(len(chances)):
        for place in range(selling.held_off_starts[demand], selling.held_off_starts[demand + 1]):
            shelf = selling.by_held_off[place]
            if shelf >= shelves:
                break
            carryover = selling.carryover[shelf]
            for column in range(width):
                work[carryover, column] += mass[shelf, column]
                tonight[carryover, column] += fewer * mass[shelf, column]
        chance = chances[demand]
        fewer += chance
        for carryover in range(selling.carryovers_up_to[max(units - demand, 0)]):
            if selling.deepest[carryover] < demand:
                continue
            old, fresh = selling.without_oldest[carryover], selling.without_freshest[carryover]
            for column in range(width):
                here = work[carryover, column]
                if here != 0:
                    tonight[carryover, column] += chance * here
                    work[carryover, column] = 0.0
                    work[old, column] += (1 - share) * here
                    work[fresh, column] += share * here
    for age in range(len(selling.spoilable)):
        for carryover in range(carryovers):
            units = selling.spoilable[age, carryover]
            for column in range(width):
                here, left = tonight[carryover, column], carryover
                if here != 0:
                    tonight[carryover, column] = here * selling.spoil_chances[units, 0]
                    for spoiled in range(1, min(units + 1, selling.spoil_chances.shape[1])):
                        left = selling.without_one[age, left]
                        tonight[left, column] += here * selling.spoil_chances[units, spoiled]


@inlined
def _tomorrow(stage: Stage, carryover: int, arriving: int, block: int) -> int:
    """The state that follows, or -1 past the caps, where no allowed order leads."""
    if len(stage.next_states):
        return stage.next_states[carryover]
    shelf = stage.stocked[carryover, arriving]
    state = stage.next_starts[block] + shelf
    return state if shelf >= 0 and state < stage.next_starts[block + 1] else -1


@kernel
def backward(
    selling: Selling,
    stage: Stage,
    rewards: tuple[Array, Array, float],
    discount: float,
    later: Array,
    scratch: tuple[Array, Array, Array],
    values: Array,
    orders: Indices,
) -> None:
    """Each state's best order and value, given tomorrow's values.

    `rewards` are those of each shelf's day, of each lot, and of a backorder filled.
    """
    of_shelf, of_lot, of_filled = rewards
    tonight, work, ahead = scratch
    at_once, width, next_blocks = len(stage.next_states) > 0, tonight.shape[1], len(stage.next_starts) - 1
    for block in range(len(stage.room)):
        if stage.room[block] < 0:
            continue
        for column in range(width):
            arriving, following = divmod(block * width + column, next_blocks)
            for carryover in range(selling.carryovers_up_to[stage.room[block]]):
                state = _tomorrow(stage, carryover, arriving, following)
                filled = 0 if at_once else stage.filled[carryover, arriving]
                tonight[carryover, column] = (
                    discount * (later[state] + of_filled * filled) if state >= 0 else 0.0
                )
        start, room, fewer = stage.starts[block], stage.room[block], 1.0
        # As `expect`, but each shelf's order is chosen as its values come, which spares storing them all.
        _before_decay(selling, tonight, work, room)
        for demand in range(len(selling.chances) - 1, -1, -1):
            fewer -= selling.chances[demand]
            _one_pass(selling, tonight, work, room, demand)
            for place in range(selling.held_off_starts[demand], selling.held_off_starts[demand + 1]):
                shelf = selling.by_held_off[place]
                if shelf >= stage.shelves[block]:
                    break
                total, here = work[selling.carryover[shelf]], tonight[selling.carryover[shelf]]
                if at_once:
                    ahead[shelf, 0] = of_shelf[shelf] + total[0] + fewer * here[0]
                    continue
                best, chosen = -1e300, 0
                for lot in range(stage.lots_up_to[room - stage.units[shelf]]):
                    value = of_lot[lot] + total[lot] + fewer * here[lot]
                    best, chosen = (value, lot) if value > best else (best, chosen)
                values[start + shelf], orders[start + shelf] = best + of_shelf[shelf], chosen
        for row in range(len(values) * at_once):
            best, chosen = -1e300, 0
            for lot in range(len(stage.lots)):
                if stage.stocked[row, lot] < 0:
                    break
                value = of_lot[lot] + of_filled * stage.filled[row, lot] + ahead[stage.stocked[row, lot], 0]
                best, chosen = (value, lot) if value > best else (best, chosen)
            values[row], orders[row] = best, chosen


@kernel
def forward(
    selling: Selling,
    stage: Stage,
    orders: Indices,
    today: Array,
    scratch: tuple[Array, Array, Array],
    tomorrow: Array,
    on_shelf: Array,
    on_lot: Array,
) -> float:
    """Adds up the chances of tomorrow's states and today's shelves and lots. Returns backorders filled."""
    tonight, work, mass = scratch
    at_once, width, next_blocks = len(stage.next_states) > 0, tonight.shape[1], len(stage.next_starts) - 1
    filled = 0.0
    for block in range(len(stage.room)):
        start, shelves = stage.starts[block], ZERO
        for row in range(stage.starts[block + 1] - start):
            if today[start + row] != 0:
                shelves = max(shelves, (stage.stocked[row, orders[start + row]] if at_once else row) + 1)
        for shelf in range(shelves):
            for column in range(width):
                mass[shelf, column] = 0.0
        if not shelves:
            continue
        for row in range(stage.starts[block + 1] - start):
            chance, lot = today[start + row], orders[start + row]
            if chance != 0:
                shelf = stage.stocked[row, lot] if at_once else row
                mass[shelf, 0 if at_once else lot] += chance
                on_shelf[shelf] += chance
                on_lot[lot] += chance
                filled += chance * stage.filled[row, lot] if at_once else 0.0
        _spread(selling, mass, work, tonight, stage.units[shelves - 1], shelves)
        for column in range(width):
            arriving, following = divmod(block * width + column, next_blocks)
            for carryover in range(selling.carryovers_up_to[stage.units[shelves - 1]]):
                if tonight[carryover, column] != 0:
                    tomorrow[_tomorrow(stage, carryover, arriving, following)] += tonight[carryover, column]
                    filled += (
                        0.0 if at_once else tonight[carryover, column] * stage.filled[carryover, arriving]
                    )
    return filled
