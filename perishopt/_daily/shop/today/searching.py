"""The compiled search, on common paths: first for the rule of the later days, then for today's order."""

from typing import NamedTuple

from perishopt._base.arrays import Array
from perishopt._base.compiling import kernel
from perishopt._daily.shop.today.living import BY_RULE, EXTRA, LEAST, SAFETY, TRUST, Case, allowed, live
from perishopt._daily.shop.today.shelf import NOTHING

# A change must gain this share of the loss, or rounding would decide between orders that are as good.
_GAIN = 1 - 1e-9
_MOST_STEPS = 40


class Search(NamedTuple):
    length: int
    # Rows of rules to start from, and the first step of each number, or 0 for one that stays.
    starts: Array
    steps: Array
    # The most units short that `min_fill_rate` allows the later orders.
    short_later: float
    penalty: float
    # The stock that counts against `max_stock`.
    position: float
    # Empty arrays, for when nothing is recorded.
    no_record: Array
    no_waste: Array


@kernel
def _judged(case: Case, search: Search, rule: Array) -> tuple[float, float, float]:
    loss, _, short, order, carried = live(
        case, rule, BY_RULE, search.length, search.no_record, search.no_waste
    )
    return loss + search.penalty * max(short - search.short_later, 0.0), order, carried


@kernel
def tune(case: Case, search: Search, rule: Array, trial: Array) -> float:
    """Leaves the best rule that a pattern search finds in `rule`, and returns its order for today."""
    best, order, carried = float("inf"), 0.0, 0.0
    for start in search.starts:
        loss, its_order, its_carried = _judged(case, search, start)
        if loss < best:
            best, order, carried = loss, its_order, its_carried
            for number in range(LEAST + 1):
                rule[number] = start[number]
    for share in (1.0, 0.5, 0.25):
        for moved in (SAFETY, EXTRA, TRUST):
            step, turned = share * search.steps[moved], False
            for tries in range(_MOST_STEPS if step else 0):
                for number in range(LEAST + 1):
                    trial[number] = rule[number]
                trial[moved] += step
                # Trusting the stock less would raise every order, unless the safety falls with it.
                trial[SAFETY] += step * carried * (moved == TRUST)
                loss, its_order, its_carried = best, order, carried
                if 0 <= trial[TRUST] <= 1 + NOTHING and trial[EXTRA] >= 0:
                    loss, its_order, its_carried = _judged(case, search, trial)
                if loss < best - (1 - _GAIN) * abs(best):
                    best, order, carried = loss, its_order, its_carried
                    rule[moved], rule[SAFETY] = trial[moved], trial[SAFETY]
                    step *= 2 if tries > 1 and moved != TRUST else 1
                elif tries or turned:
                    break
                else:
                    step, turned = -step, True
    return order


@kernel
def least_order(case: Case, search: Search, rule: Array, most: float, short: float) -> float:
    """The smallest order that is at most `short` short, or that comes as near to it as any up to `most`."""
    pack, length, record, waste = case.terms.pack, case.days.ends[0], search.no_record, search.no_waste
    most = allowed(case.terms, most, search.position)
    unavoidable = live(case, rule, most, length, record, waste)[1]
    limit = short if unavoidable <= short else unavoidable + short / 4
    too_few, enough = -1, int(most / pack + 0.5)
    while enough - too_few > 1:
        packs = (too_few + enough) // 2
        if live(case, rule, packs * pack, length, record, waste)[1] <= limit + NOTHING:
            enough = packs
        else:
            too_few = packs
    return allowed(case.terms, enough * pack, search.position) if enough else 0.0


@kernel
def best_order(case: Case, search: Search, rule: Array, starts: Array, least: float) -> float:
    """The order of at least `least` with the smallest loss. Of two that are as good, the smaller."""
    terms, length, record, waste = case.terms, search.length, search.no_record, search.no_waste
    order, best = 0.0, float("inf")
    for start in starts:
        lot = allowed(terms, max(start, least), search.position)
        if lot != order:
            loss = live(case, rule, lot, length, record, waste)[0]
            if loss < best:
                order, best = lot, loss
    spread = max(case.days.spreads[0], 0.25 * rule[EXTRA])
    step, finest = -max(int(0.3 * spread / terms.pack), 1), max(int(0.04 * spread / terms.pack), 1)
    gains = misses = 0
    while order and abs(step) >= finest and gains < _MOST_STEPS:
        lot, loss = allowed(terms, max(order + step * terms.pack, least), search.position), float("inf")
        if lot and lot != order:
            loss = live(case, rule, lot, length, record, waste)[0]
        if loss < best + (1 - _GAIN) * abs(best) * (1 if step < 0 else -1):
            # The way back is known to be worse.
            order, best, gains, misses = lot, loss, gains + 1, 1
            if gains % 3 == 0:
                step, misses = 2 * step, 0
        elif misses:
            step, misses = abs(step) // 2 * (1 if step > 0 else -1), 0
        else:
            step, misses = -step, 1
    if least or not order:
        return order
    return order if best < _GAIN * live(case, rule, 0.0, length, record, waste)[0] else 0.0
