"""Weekdays, holidays, promotions and price, as factors on a wandering level.

This is the dynamic generalised linear model of West, Harrison and Migon, for quasi-Poisson counts.
"""

from math import exp, isnan, log, nan, sqrt
from typing import NamedTuple

import numpy as np

from perishopt._base.arrays import Array
from perishopt._base.compiling import inlined
from perishopt._daily.forecast.occasions import Occasions
from perishopt._daily.forecast.tracking.inputs import DRIFTING, LASTING, SWITCHED, Items

LEVEL, MONDAY, SATURDAY, SUNDAY = 0, 1, 6, 7
HOLIDAY, AS_SUNDAY, EVE, AS_SATURDAY, BEFORE_EVE, MORROW, BEFORE_SHUT, AFTER_SHUT = range(8, 16)
SHOP_ECHO, OWN_ECHO, PLANS = 16, 17, 18
PRIOR_MEAN = np.array([0.0] * 8 + [0, 0.4, 0.05, 0.3, 0, 0, 0.05, 0, 0.8, 0.6])
PRIOR_SD = np.array([3.0] + [0.3] * 7 + [0.3, 0.4, 0.2, 0.4, 0.1, 0.1, 0.25, 0.15, 0.2, 0.25])
_WEEKDAY_DRIFT = 1.5e-4


class Effects(NamedTuple):
    mean: Array
    covariance: Array
    # The terms of the day at hand, their average of late, and their covariance with the effects.
    terms: Array
    typical: Array
    pull: Array
    # What each plan is taken to be where none is given.
    assumed: Array
    # How far the price fell, as a logarithm, on the days when each was switched on.
    discounts: Array


def blank_effects(plans: int) -> Effects:
    size = PLANS + plans
    mean, terms, typical, pull = np.zeros((4, size))
    return Effects(mean, np.zeros((size, size)), terms, typical, pull, np.zeros(plans), np.zeros(plans))


@inlined
def start_effects(effects: Effects, mean: Array, variance: Array, more: float) -> None:
    for row in range(len(mean)):
        for column in range(len(mean)):
            effects.covariance[row, column] = variance[row] if row == column else 0.0
        effects.mean[row], effects.typical[row] = mean[row], 0.0
    for term in range(MONDAY, SUNDAY + 1):
        effects.covariance[term, term] += more
    for plan in range(len(effects.assumed)):
        effects.assumed[plan], effects.discounts[plan] = 0.0, nan


@inlined
def note_plans(effects: Effects, items: Items, item: int, day: int) -> None:
    is_regular = True
    for plan in range(len(effects.assumed)):
        value, kind = items.plans[item, day, plan], items.plan_kinds[plan]
        if isnan(value):
            continue
        if kind == SWITCHED:
            is_regular = is_regular and value == 0
        elif kind == DRIFTING:
            effects.assumed[plan] += 0.2 * (value - effects.assumed[plan])
        elif kind == LASTING and is_regular:
            # The price comes last. That of a promotion ends with it.
            effects.assumed[plan] = value
        else:
            cut = value - effects.assumed[plan]
            for other in range(plan):
                if items.plan_kinds[other] == SWITCHED and abs(items.plans[item, day, other]) > 0:
                    known = effects.discounts[other]
                    effects.discounts[other] = cut if isnan(known) else known + 0.2 * (cut - known)


@inlined
def set_terms(
    effects: Effects, items: Items, days: Occasions, item: int, day: int, is_told: np.bool_
) -> None:
    """All but the echoes."""
    terms, mean, weekday = effects.terms, effects.mean, MONDAY + days.weekday[day]
    for term in range(PLANS):
        terms[term] = 0.0
    terms[LEVEL] = terms[weekday] = 1.0
    if days.until[day] == 0:
        terms[HOLIDAY], terms[AS_SUNDAY] = 1.0, mean[SUNDAY] - mean[weekday]
    elif days.until[day] == 1 and weekday != SATURDAY:
        terms[EVE], terms[AS_SATURDAY] = 1.0, mean[SATURDAY] - mean[weekday]
    elif days.until[day] <= 2:
        terms[BEFORE_EVE] = 1.0
    terms[MORROW] = days.since[day] == 1
    for way, term in ((1, BEFORE_SHUT), (-1, AFTER_SHUT)):
        other = day + way
        while other >= 0 and abs(other - day) <= 4 and items.closed[item, other]:
            terms[term] += not items.weekly[item, other]
            other += way
        terms[term] = sqrt(min(terms[term], 2.0))
    discount = 0.0
    for plan in range(len(effects.assumed)):
        value = items.plans[item, day, plan]
        if isnan(value) or not (is_told or items.is_planned[plan]):
            # A promotion that is planned without its price has the discount of the earlier ones.
            value = effects.assumed[plan] + (discount if items.plan_kinds[plan] == LASTING else 0.0)
        elif value != 0 and effects.discounts[plan] < discount:
            discount = effects.discounts[plan]
        terms[PLANS + plan] = value


@inlined
def echo(surprise: Array, days: Occasions, day: int, seen: int, shop: float, noise: float) -> float:
    """The item's own surprise on this occasion in earlier years, where it stands out from the noise."""
    total, years, twin = 0.0, 0, days.twin[day]
    while twin >= 0:
        if twin <= seen and not isnan(surprise[twin]):
            total, years = total + surprise[twin] - shop, years + 1
        twin = days.twin[twin]
    if total * total <= days.proof[day] * noise * years:
        return 0.0
    return (total - days.proof[day] * noise * years / total) / (years + days.caution[day])


@inlined
def summed(effects: Effects, start: int, end: int) -> float:
    """The logarithm of the factor that these terms make."""
    total = 0.0
    for term in range(start, end):
        total += effects.terms[term] * effects.mean[term]
    return total


@inlined
def factor_of(effects: Effects) -> float:
    return exp(max(min(summed(effects, MONDAY, len(effects.mean)), 6.0), -6.0))


@inlined
def event_of(effects: Effects) -> float:
    """How far the day's holidays and plans move log demand from that of a typical day."""
    total = 0.0
    for term in range(HOLIDAY, len(effects.mean)):
        is_drifting = term >= PLANS and abs(effects.assumed[term - PLANS]) > 0
        total += (effects.terms[term] - is_drifting * effects.typical[term]) * effects.mean[term]
    return total


@inlined
def oddness(effects: Effects) -> float:
    """The relative variance that the day's events add. No two promotions or holidays are quite alike."""
    return 0.02 * event_of(effects) ** 2 + 0.03 * effects.terms[HOLIDAY] + 0.01 * effects.terms[EVE]


@inlined
def uncertainty(effects: Effects) -> float:
    """The variance of the day's log mean. It also sets `pull`."""
    terms, pull = effects.terms, effects.pull
    for row in range(len(terms)):
        pull[row] = 0.0
    for term in range(len(terms)):
        if terms[term] != 0:
            for row in range(len(terms)):
                pull[row] += terms[term] * effects.covariance[term, row]
    total = 0.0
    for term in range(len(terms)):
        total += terms[term] * pull[term]
    return max(total, 1e-12)


@inlined
def learn_effects(effects: Effects, demand: float, unsure: float, noise: float, pace: float) -> float:
    """`noise` is the day's variance over its mean squared. Returns the factor by which levels must follow."""
    expected = exp(max(min(summed(effects, LEVEL, len(effects.mean)), 50.0), -50.0))
    ratio = (noise + unsure * demand / expected) / (noise + unsure)
    # The conjugate step suits a count. A fall is as telling as a rise where there is little noise.
    if demand > 0 and noise < 0.1:
        ratio = ratio ** (10 * noise) * (demand / expected) ** ((1 - 10 * noise) * unsure / (noise + unsure))
    move, shrink, shift = log(max(ratio, 1e-3)) / unsure, 1 / (unsure + noise), 0.0
    pull = effects.pull
    for row in range(len(pull)):
        effects.mean[row] += pull[row] * move
        shift += effects.typical[row] * pull[row] * move * (row != LEVEL)
        effects.typical[row] += pace * (effects.terms[row] - effects.typical[row])
        if pull[row] != 0:
            scaled, covariances = pull[row] * shrink, effects.covariance[row]
            for column in range(len(pull)):
                covariances[column] -= scaled * pull[column]
    return exp(-shift)


@inlined
def let_drift(effects: Effects, noise: float, gain: float) -> None:
    """A level that is smoothed with this gain wanders by so much a day."""
    wander = noise * gain * gain / (1 - gain)
    effects.covariance[LEVEL, LEVEL] += min(wander, 0.1)
    for term in range(MONDAY, SUNDAY + 1):
        effects.covariance[term, term] += _WEEKDAY_DRIFT * min(noise, 0.1)
