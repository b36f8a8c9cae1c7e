"""The route `lookahead`: tune a rule, correct it by looking ahead, and measure it on fresh paths."""

from functools import cache

import numpy as np

from perishopt._daily.policy.answer import SECOND, Answer, NoPolicyError, Payoff
from perishopt._daily.policy.item import Item
from perishopt._daily.policy.simulated import rollouts
from perishopt._daily.policy.simulated.families import Layout
from perishopt._daily.policy.simulated.sample import (
    CHECKING,
    LOOKING_AHEAD,
    MEASURING,
    Sample,
    days_in,
    listing_of,
    payoff_of,
    policy_of,
    work_per_day,
    work_to_draw,
)
from perishopt._daily.policy.simulated.tuning import MARGIN, Point, RuleSearch, Tuned, general_rule
from perishopt._daily.simulation.rule import Rule
from perishopt._daily.simulation.shelf import BIN_KEY, STATE_KEY

# The shares of the work.
_TUNING, _LOOKING, _CHECKING, _MEASURING = 0.28, 0.42, 0.15, 0.15
_ROUNDS = 4
_FEWEST_MIXING_TIMES = 10_000
_RECURRING = 0.002
_REPAIR_TRIALS = 8
_DAYS_AT_ONCE = 400_000
_LISTED_DAYS = 50_000


def look_ahead(layout: Layout, simple: dict[str, Tuned], seed: int, seconds: float) -> Answer:
    item = layout.item
    tuned = general_rule(layout, simple, seed, _TUNING * seconds)
    rule = rollouts.corrected(item, layout.rule(tuned.point.x), {})
    # Under constraints, the margin that a small sample needs costs more than looking ahead gains.
    checks, shifted = (2 * _REPAIR_TRIALS + 3 * _ROUNDS, 0.2) if item.constraints else (4 + _ROUNDS, 0.0)
    days = min(days_in((_CHECKING + shifted) * seconds / checks, item, rule), 2 * _DAYS_AT_ONCE)
    sample = Sample(item, [seed, CHECKING], days, paths=8)

    search = RuleSearch(layout, sample.payoff, margin=MARGIN)
    for x in (tuned.point.x, *(t.point.x for t in simple.values()), layout.never()):
        if x[layout.every] == 1:
            search.at(x)
    if item.constraints:
        rival = max(simple.values(), key=lambda t: (t.point.x[layout.every] == 1, t.point.rank))
        for start in (tuned, rival):
            search.repair(start.point.x, [layout.common_level()], trials=_REPAIR_TRIALS)
    best = layout.rule(search.best.x)
    work = (_LOOKING - shifted) * seconds * SECOND
    # With years of life, there is no time for enough tries of any order.
    if work > _FEWEST_MIXING_TIMES * item.mixing_time * work_per_day(item, rule):
        best = _improved(best, search.best, sample, seed, work)

    payoff = measured(item, best, seed, _MEASURING * seconds)
    if payoff.missed(item, MARGIN) or (item.constraints and payoff.falls_behind(item)):
        raise NoPolicyError(payoff, listed=False, proved=False)
    orders = policy_of(item, best)
    return Answer(
        item,
        payoff,
        lambda day, states, _: orders(day, states),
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
        slack = point.slack
        for _ in range(3 if item.constraints else 1):
            if not (changes := rollouts.chosen(moves, slack)):
                break
            trial = rollouts.corrected(item, rule, corrections | changes)
            tried = Point.of(item, point.x, sample.payoff(trial), MARGIN)
            if tried.rank > point.rank and not tried.payoff.falls_behind(item):
                best, point, corrections = trial, tried, corrections | changes
            missing = np.maximum(-tried.slack, 0)
            if not missing.any():
                break
            slack = slack - 1.5 * missing
    return best


def measured(item: Item, rule: Rule, seed: int, seconds: float) -> Payoff:
    days = seconds * SECOND / (work_per_day(item, rule) + work_to_draw(item))
    parts = max(round(days / _DAYS_AT_ONCE), 1)
    samples = (
        Sample(item, [seed, MEASURING, part], days / parts, 24, 32 // parts + 1) for part in range(parts)
    )
    return payoff_of(item, np.concatenate([sample.totals(rule) for sample in samples]))
