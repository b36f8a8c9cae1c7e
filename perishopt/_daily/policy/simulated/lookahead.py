"""The route `lookahead`: tune a rule, correct it by looking ahead, and measure it on fresh paths."""

from functools import cache

import numpy as np

from perishopt._daily.policy.answer import Answer, NoPolicyError, Worth
from perishopt._daily.policy.budget import SECOND
from perishopt._daily.policy.item import Item
from perishopt._daily.policy.simulated import rollouts
from perishopt._daily.policy.simulated.families import Numbers
from perishopt._daily.policy.simulated.sample import (
    CHECKING,
    LOOKING_AHEAD,
    MEASURING,
    Sample,
    days_in,
    listing_of,
    orders_of,
    work_per_day,
    work_to_draw,
    worth_of,
)
from perishopt._daily.policy.simulated.tuning import MARGIN, Point, RuleSearch, Tuned, general_rule
from perishopt._daily.simulation.rule import Rule
from perishopt._daily.simulation.shelf import BIN_KEY, STATE_KEY

# The shares of the work.
_TUNING, _LOOKING, _CHECKING, _MEASURING = 0.28, 0.42, 0.15, 0.15
_ROUNDS = 4
_FEWEST_CYCLES = 10_000
_RECURRING = 0.002
_REPAIR_TRIALS = 8
_DAYS_AT_ONCE = 400_000
_LISTED_DAYS = 50_000


def look_ahead(numbers: Numbers, simple: dict[str, Tuned], seed: int, seconds: float) -> Answer:
    item = numbers.item
    tuned = general_rule(numbers, simple, seed, _TUNING * seconds)
    rule = rollouts.corrected(item, numbers.rule(tuned.point.numbers), {})
    # Under conditions, the margin that a small sample needs costs more than looking ahead gains.
    checks, shifted = (2 * _REPAIR_TRIALS + 3 * _ROUNDS, 0.2) if item.conditions else (4 + _ROUNDS, 0.0)
    days = min(days_in((_CHECKING + shifted) * seconds / checks, item, rule), 2 * _DAYS_AT_ONCE)
    sample = Sample(item, [seed, CHECKING], days, paths=8)

    search = RuleSearch(numbers, sample.worth, margin=MARGIN)
    for numbers_of in (tuned.point.numbers, *(t.point.numbers for t in simple.values()), numbers.never()):
        if numbers_of[numbers.every] == 1:
            search.at(numbers_of)
    if item.conditions:
        rival = max(simple.values(), key=lambda t: (t.point.numbers[numbers.every] == 1, t.point.rank))
        for start in (tuned, rival):
            search.repair(start.point.numbers, [numbers.common_level()], trials=_REPAIR_TRIALS)
    best = numbers.rule(search.best.numbers)
    work = (_LOOKING - shifted) * seconds * SECOND
    # With years of life, there is no time for enough tries of any order.
    if work > _FEWEST_CYCLES * item.pace * work_per_day(item, rule):
        best = _improved(best, search.best, sample, seed, work)

    worth = measured(item, best, seed, _MEASURING * seconds)
    if worth.missed(item, MARGIN) or (item.conditions and worth.falls_behind(item)):
        raise NoPolicyError(worth, listed=False, proved=False)
    return Answer(
        item,
        worth,
        lambda day, states, _: orders_of(item, best, day, states),
        cache(lambda: listing_of(item, best, seed, _LISTED_DAYS)),
        rule=best,
    )


def _improved(best: Rule, point: Point, sample: Sample, seed: int, work: float) -> Rule:
    """Policy iteration by simulation: first for bins of states, then for single states if they recur."""
    item, corrections, key = sample.item, dict[float, float](), BIN_KEY
    for turn in range(_ROUNDS):
        rule = rollouts.corrected(item, best, corrections)
        if turn == _ROUNDS // 2 and listing_of(item, rule, seed, 10_000).share.max(initial=0) > _RECURRING:
            key = STATE_KEY
        moves = rollouts.try_moves(item, rule, key, [seed, LOOKING_AHEAD, turn], work / _ROUNDS)
        spare = point.spare
        for _ in range(3 if item.conditions else 1):
            if not (changes := rollouts.chosen(moves, spare)):
                break
            trial = rollouts.corrected(item, rule, corrections | changes)
            tried = Point.of(item, point.numbers, sample.worth(trial), MARGIN)
            if tried.rank > point.rank and not tried.worth.falls_behind(item):
                best, point, corrections = trial, tried, corrections | changes
            missing = np.maximum(-tried.spare, 0)
            if not missing.any():
                break
            spare = spare - 1.5 * missing
    return best


def measured(item: Item, rule: Rule, seed: int, seconds: float) -> Worth:
    days = seconds * SECOND / (work_per_day(item, rule) + work_to_draw(item))
    parts = max(round(days / _DAYS_AT_ONCE), 1)
    samples = (
        Sample(item, [seed, MEASURING, part], days / parts, 24, 32 // parts + 1) for part in range(parts)
    )
    return worth_of(item, np.concatenate([sample.totals(rule) for sample in samples]))
