"""The loop over each item's days."""

from math import exp, isnan, log, sqrt

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Record
from perishopt._base.compiling import inlined, kernel
from perishopt._daily.forecast.occasions import Occasions
from perishopt._daily.forecast.tracking import effects as fx
from perishopt._daily.forecast.tracking import levels, noise, presence
from perishopt._daily.forecast.tracking.answering import answer
from perishopt._daily.forecast.tracking.censoring import demand_above
from perishopt._daily.forecast.tracking.inputs import ANSWER, LASTING, Items, Prior, Questions, Trace

Answers = NDArray[np.void]
# After so many days away, an item's level is learnt anew.
_AWAY = 10


def follow(items: Items, days: Occasions, prior: Prior, questions: Questions) -> tuple[Answers, Trace]:
    count, answers = len(items.sold), np.zeros(len(questions.item), ANSWER)
    states = [np.zeros(count, kind) for kind in (levels.LEVELS, presence.PRESENCE, noise.NOISE)]
    tables = (*np.full((5, *items.sold.shape), np.nan), *np.zeros((2, count, len(prior.mean))))
    trace = Trace._make((*tables, np.zeros((count, len(prior.odds)))))
    _follow(items, days, prior, questions, answers, trace, fx.blank_effects(len(items.plan_kinds)), *states)
    trace.scores[:] = states[0]["scores"]
    return answers, trace


@kernel
def _follow(
    items: Items,
    days: Occasions,
    prior: Prior,
    questions: Questions,
    answers: Answers,
    trace: Trace,
    effects: fx.Effects,
    banks: Record,
    chains: Record,
    noises: Record,
) -> None:
    asked = 0
    for item in range(len(items.sold)):
        bank, chain, errors, surprise = banks[item], chains[item], noises[item], trace.surprise[item]
        fx.start_effects(effects, prior.mean, prior.variance, items.weekday_variance[item])
        for day in range(items.sold.shape[1]):
            # First the day itself, then the questions that may see it.
            target, is_told, is_question = day, np.bool_(True), False
            while True:
                fx.set_terms(effects, items, days, item, target, is_told)
                shop = effects.terms[fx.SHOP_ECHO] = prior.echo[target]
                effects.terms[fx.OWN_ECHO] = fx.echo(surprise, days, target, day, shop, errors.surprise)
                if is_question:
                    is_weighed = items.is_weighed[item]
                    answer(
                        answers[asked], effects, bank, chain, errors, days, surprise, day, target, is_weighed
                    )
                    asked += 1
                else:
                    _see(items, prior, trace, effects, bank, chain, errors, item, day, days.weekday[day])
                if asked == len(answers) or questions.item[asked] != item or questions.seen[asked] != day:
                    break
                target, is_told, is_question = questions.target[asked], questions.is_told[asked], True
        _report(effects, trace, item)


@inlined
def _see(
    items: Items,
    prior: Prior,
    trace: Trace,
    effects: fx.Effects,
    bank: Record,
    chain: Record,
    errors: Record,
    item: int,
    day: int,
    weekday: int,
) -> None:
    sold, share, is_weighed = items.sold[item, day], items.sold_out[item, day], items.is_weighed[item]
    is_open = not isnan(sold) and not items.closed[item, day]
    factor = fx.factor_of(effects)
    if bank.days == 0:
        if not (is_open and sold > 0):
            return
        noise.start_noise(errors, sold, is_weighed, items.first_noise[item])
        bank.level = sold / factor
        effects.mean[fx.LEVEL] = log(bank.level)
    fx.note_plans(effects, items, item, day)
    _note_money(errors, items, item, day)
    is_back = chain.idle >= _AWAY and chain.gone > 0.9
    if is_open and sold > 0 and (is_back or noise.has_broken(errors)):
        # The weekdays and the other effects stay.
        levels.restart(bank, max(bank.averages[2 if is_back else 0], 0.1 * sold / factor))
        effects.covariance[fx.LEVEL, fx.LEVEL] += 1.0
        effects.mean[fx.LEVEL], errors.rise, errors.fall = log(bank.level), 0.0, 0.0
    mean = levels.level_ahead(bank, 0) * factor
    plain = noise.noise_at(errors, mean, 0.0)
    if is_open:
        scatter, unsure = noise.noise_at(errors, mean, fx.oddness(effects)), fx.uncertainty(effects)
        variance = scatter + min(unsure, 1.0) * mean * mean
        sd, demand, hidden = sqrt(variance), sold, 0.0
        if share > 0 and bank.days > 0:
            demand, hidden = demand_above(sold, share, mean, sd, is_weighed)
        by_chance = 0.0 if is_weighed else presence.chance_of_none(mean, variance)
        offered = presence.learn_presence(chain, sold == 0 and share == 0, by_chance)
        trace.demand[item, day], trace.hidden[item, day], trace.presence[item, day] = demand, hidden, offered
        noise.note_sales(errors, sold, share, weekday)
        if offered > 1e-3 and (sold > 0 or share <= 0.5):
            slow = bank.averages[2] * factor / exp(fx.summed(effects, fx.SHOP_ECHO, fx.PLANS))
            trace.surprise[item, day] = noise.note_surprise(errors, demand, slow)
            # The first sight of a weekday, or of a new level, says nothing of the noise.
            if bank.days > 3 and errors.age > 6.5:
                demand = noise.tamed(errors, demand, mean, sd, unsure, by_chance)
                square = min((demand - mean) ** 2, (12 + 100 * by_chance) * variance) + hidden
                noise.learn_noise(errors, square, mean, plain / variance, offered)
            error = trace.error[item, day] = max(min((demand - mean) / sd, 5.0), -5.0)
            noise.note_error(errors, error, weekday, offered)
            pace = max(0.05, offered / (bank.days + offered))
            shift = fx.learn_effects(effects, demand, unsure, scatter / (mean * mean * offered), pace)
            factor = fx.factor_of(effects)
            weight = offered * plain / scatter * min(sqrt(2 * factor), 1.0)
            levels.learn_levels(bank, demand / factor, weight, variance / factor**2, shift)
    levels.end_day(bank, prior.odds, errors.unit, day % 3 == 0 or bank.days < 3)
    if chain.gone < 0.9:
        fx.let_drift(effects, plain / (mean * mean), min(bank.lasting + 0.6 * bank.swinging, 0.7))


@inlined
def _note_money(errors: Record, items: Items, item: int, day: int) -> None:
    plans = len(items.plan_kinds)
    if plans and items.plan_kinds[plans - 1] == LASTING and not isnan(items.plans[item, day, plans - 1]):
        errors.price = items.plans[item, day, plans - 1]
        errors.usual_price += 0.15 * (errors.price - errors.usual_price)
    if items.cost[item, day] > 0:
        errors.cost = items.cost[item, day]
        errors.usual_cost += (0.15 if errors.usual_cost else 1.0) * (errors.cost - errors.usual_cost)


@inlined
def _report(effects: fx.Effects, trace: Trace, item: int) -> None:
    for term in range(len(effects.mean)):
        trace.effects[item, term] = effects.mean[term]
        trace.effect_variance[item, term] = effects.covariance[term, term]
    # Sales tell only how the weekdays differ, not what they share with the level.
    shared = 0.0
    for row in range(fx.MONDAY, fx.SUNDAY + 1):
        for column in range(fx.MONDAY, fx.SUNDAY + 1):
            shared += effects.covariance[row, column] / 49
            trace.effect_variance[item, row] -= 2 * effects.covariance[row, column] / 7
    for row in range(fx.MONDAY, fx.SUNDAY + 1):
        trace.effect_variance[item, row] += shared
