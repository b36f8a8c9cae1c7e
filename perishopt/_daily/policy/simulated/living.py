"""The compiled loops that live through simulated days."""

import math
from typing import NamedTuple

from formulations._daily import money
from perishopt._base.arrays import Array, Indices
from perishopt._base.compiling import ZERO, inlined, kernel
from perishopt._daily.policy.item import NO_LIMIT
from perishopt._daily.policy.simulated.rule import Rule, Terms, allowed, consult
from perishopt._daily.simulation.day import (
    BACKLOG,
    FRESHEST,
    Day,
    close,
    deliver,
    last_spoiling,
    purchase,
    serve,
)
from perishopt._daily.simulation.spoiling import spoiled_of

# The changes of an order that are tried: a notch less, a notch more, and none in place of one or the reverse.
LESS, MORE, FLIP = MOVES = range(3)


class Luck(NamedTuple):
    """The random numbers of some paths (rows) of days. All policies meet the same."""

    want_oldest: Indices
    want_freshest: Indices
    # Where the night's numbers, one for each age, start in the two pools.
    night: Indices
    uniform: Array
    normal: Array
    # For each weekday, the mean demand that 0, 1, 2, ... units leave unmet.
    unmet: Array


@inlined
def _live(
    day: Day, luck: Luck, path: int, today: int, log_kept: float, state: Indices, lot: int, counts: Array
) -> int:
    """From placing the order to the next morning's delivery. Returns the units that were on sale."""
    filled = 0 if day.lead_time else deliver(state, lot)
    oldest, freshest = luck.want_oldest[path, today], luck.want_freshest[path, today]
    counts[money.DAYS], counts[money.DEMAND] = 1, oldest + freshest
    counts[money.SHORT] = short = serve(day, state, oldest, freshest)
    wasted = held = 0
    for column in range(day.first_spoiling, last_spoiling(day) + 1):
        if state[column]:
            at = (luck.night[path, today] + column) & (len(luck.uniform) - 1)
            spoiled = spoiled_of(state[column], day.spoil_chance, log_kept, luck.uniform[at], luck.normal[at])
            state[column] -= spoiled
            wasted += spoiled
    counts[money.WASTED] = wasted = wasted + close(day, state)
    for column in range(FRESHEST, day.ages + 1):
        held += state[column]
    counts[money.HELD], counts[money.WAITING] = held, state[BACKLOG]
    counts[money.ORDERS], counts[money.ORDERED], counts[money.PURCHASES] = lot > 0, lot, purchase(day, lot)
    if day.lead_time:
        for column in range(len(state) - 1, day.ages, -1):
            lot, state[column] = state[column], lot
        filled = deliver(state, lot)
    counts[money.FILLED] = filled
    return oldest + freshest - short + wasted + held


@inlined
def _surprises(day: Day, unmet: Array, demand: float, on_sale: int, last: int) -> tuple[float, float]:
    """How far the day's shortage and expiry lay above their means, which scatter far less than they do.
    `last` units were on their last day."""

    def beyond(units: int) -> float:
        return max(demand - units, 0.0) - unmet[min(units, len(unmet) - 1)]

    if not day.expires or 0 < day.freshest_first_share < 1:
        return beyond(on_sale), 0.0
    before = on_sale - last if day.freshest_first_share else 0
    return beyond(on_sale), beyond(before + last) - beyond(before)


@kernel
def run(
    day: Day,
    terms: Terms,
    rule: Rule,
    luck: Luck,
    weights: Array,
    scratch: tuple[Indices, Indices, Array],
    totals: Array,
    record: tuple[Indices, Array],
) -> None:
    """Each path from an empty shelf. Adds each day's counts to its `totals`, once for each row of `weights`.
    The paths that `record` has room for are kept there, as each morning's state and each day's counts."""
    (state, shelf, counts), (states, daily), period = scratch, record, len(terms.means)
    log_kept = math.log1p(-min(day.spoil_chance, 1 - day.spoil_chance))
    for path in range(len(totals)):
        for column in range(len(state)):
            state[column] = 0
        weekday = turn = ZERO
        for today in range(weights.shape[1]):
            lot = ZERO
            if terms.can_order[weekday] and not turn:
                lot = consult(day, terms, rule, weekday, state, shelf)[0]
            if path < len(states):
                for column in range(len(state)):
                    states[path, today, column] = state[column]
            last = state[day.ages]
            on_sale = _live(day, luck, path, today, log_kept, state, lot, counts)
            last = on_sale if day.ages == 1 else last
            short, expired = _surprises(day, luck.unmet[weekday], counts[money.DEMAND], on_sale, last)
            for row in range(len(weights)):
                totals[path, row, money.SHORT] -= weights[row, today] * short
                totals[path, row, money.WASTED] -= weights[row, today] * expired
                for count in range(money.OVERFLOW):
                    totals[path, row, count] += weights[row, today] * counts[count]
            if path < len(states):
                for count in range(money.OVERFLOW):
                    daily[path, today, count] = counts[count]
            weekday += 1
            if weekday == period:
                weekday, turn = 0, (turn + 1 if turn + 1 < rule.every else 0)


@kernel
def decide(
    day: Day, terms: Terms, rule: Rule, weekday: int, states: Indices, shelf: Indices, out: Indices
) -> None:
    for row in range(len(states)):
        out[row] = consult(day, terms, rule, weekday, states[row], shelf)[0]


@inlined
def _moved(terms: Terms, move: int, lot: int, wanted: float, gap: float, position: int) -> int:
    """The order to try in place of `lot`, which it is if the move does not apply."""
    if move == LESS:
        return allowed(terms, lot - terms.notch, position) if lot > terms.smallest_lot else 0
    # An order far above the reorder point is not worth trying.
    if not lot and wanted < gap - 4 * terms.band - terms.means[0]:
        return 0
    if move == MORE:
        return allowed(terms, lot + terms.notch, position)
    if gap <= terms.notch + terms.smallest_lot or lot > gap + 4 * terms.band + terms.means[0] + terms.pack:
        return lot
    return 0 if lot > terms.smallest_lot else lot or allowed(terms, max(wanted, 1.0), position)


@kernel
def branch(
    day: Day,
    terms: Terms,
    rule: Rule,
    luck: Luck,
    record: tuple[Indices, Array],
    figures: tuple[Array, Array, Array],
    scratch: tuple[Indices, Indices, Array],
    keys: Indices,
    changes: Indices,
    gains: Array,
) -> int:
    """On each recorded order day, tries each move and follows the rule after it, with the same luck, until
    the path is rejoined. Returns the days lived.

    `figures` are rows of weights on the counts, their fading by day (to the end of the look ahead), and the
    worth of a unit that is left then. Each day gets its keys, and each move its change and its gains.
    """
    (state, shelf, counts), (states, daily), (weights, fading, leftover) = scratch, record, figures
    log_kept, period, lived = math.log1p(-min(day.spoil_chance, 1 - day.spoil_chance)), len(terms.means), 0
    for path in range(len(keys)):
        for first in range(keys.shape[1]):
            weekday = first % period
            if not terms.can_order[weekday]:
                continue
            usual, wanted, plain, position, cell, own = consult(
                day, terms, rule, weekday, states[path, first], shelf
            )
            keys[path, first, 0], keys[path, first, 1] = cell, own
            for move in range(FLIP + 1):
                lot = _moved(terms, move, usual, wanted, rule.gaps[weekday], position)
                if lot == usual:
                    continue
                changes[path, first, move] = lot - plain if lot else -NO_LIMIT
                gain, ahead, now, apart = gains[path, first, move], ZERO, weekday, True
                for column in range(len(state)):
                    state[column] = states[path, first, column]
                while apart and ahead < fading.shape[1] - 1:
                    if ahead:
                        lot = consult(day, terms, rule, now, state, shelf)[0] if terms.can_order[now] else 0
                    _live(day, luck, path, first + ahead, log_kept, state, lot, counts)
                    for row in range(len(weights)):
                        more = 0.0
                        for count in range(money.SHORT, money.OVERFLOW):
                            more += weights[row, count] * (counts[count] - daily[path, first + ahead, count])
                        gain[row] += fading[row, ahead] * more
                    ahead, now, apart = ahead + 1, (now + 1 if now + 1 < period else 0), False
                    for column in range(len(state)):
                        apart |= state[column] != states[path, first + ahead, column]
                lived += ahead
                for column in range(len(state) * apart):
                    left = (state[column] - states[path, first + ahead, column]) * (1 if column else -1)
                    for row in range(len(weights)):
                        gain[row] += fading[row, ahead] * leftover[row] * left
    return lived
