"""The simple rules beside the best policy: what each gives away."""

from dataclasses import replace

import numpy as np

from formulations._daily.money import OVERFLOW, share_of
from perishopt._base.arrays import Array
from perishopt._daily.policy.answer import Answer, Worth
from perishopt._daily.policy.budget import Budget, OverBudgetError
from perishopt._daily.policy.exact.caps import Caps
from perishopt._daily.policy.exact.sizes import size_of
from perishopt._daily.policy.exact.solving import effort
from perishopt._daily.policy.exact.space import Space
from perishopt._daily.policy.exact.table import Evaluated, Table
from perishopt._daily.policy.results import SimpleRule
from perishopt._daily.policy.rule_words import order_up_to, standing_order
from perishopt._daily.policy.simulated.families import Numbers
from perishopt._daily.policy.simulated.sample import (
    MEASURING,
    Sample,
    days_in,
    listing_of,
    orders_of,
    worth_of,
)
from perishopt._daily.policy.simulated.tuning import MARGIN, RuleSearch, Tuned
from perishopt._daily.simulation.rule import Rule
from perishopt._daily.simulation.shelf import BACKLOG, FRESHEST
from perishopt._daily.simulation.terms import NO_LIMIT


def compare_rules(answer: Answer, tuned: dict[str, Tuned], seed: int, seconds: float) -> list[SimpleRule]:
    item, numbers, rules = answer.item, Numbers(answer.item), []
    slowest = [numbers.rule(t.point.numbers) for t in tuned.values()] + [answer.rule] * bool(answer.rule)
    days = min(
        days_in(seconds / (len(slowest) + 2 + 8 * bool(item.conditions)), item, rule) for rule in slowest
    )
    sample = Sample(item, [seed, MEASURING], min(days, 1e6), 24, paths=8)
    # On the same paths, the difference from a simulated policy is far surer than either figure.
    theirs = sample.totals(answer.rule) if answer.rule else None
    for name, found in tuned.items():
        exact = _exactly(numbers, found, seed, seconds / len(tuned)) if answer.listed else None
        if exact is not None:
            x, worth = exact
        else:
            x = found.point.numbers
            if item.conditions:
                search = RuleSearch(numbers, sample.worth, 6, MARGIN)
                x = search.repair(x, found.family.directions[:1]).numbers
            ours = sample.totals(numbers.rule(x))
            worth = worth_of(item, ours)
            if theirs is not None:
                apart = (ours - theirs)[:, -1] @ item.profit * item.horizon
                error = float(apart.std(ddof=1) / len(apart) ** 0.5)
                worth = replace(worth, objective=answer.worth.objective + apart.mean(), standard_error=error)
        parameters, text = (standing_order if name == "standing_order" else order_up_to)(
            item, numbers.rule(x)
        )
        meets, loss = not worth.missed(item), float(answer.worth.objective - worth.objective)
        if (
            meets
            and answer.listed
            and -loss <= MARGIN * worth.standard_error + 1e-7 * item.turnover * item.horizon
        ):
            # Only chance or rounding lifts a rule above the optimum.
            loss = max(loss, 0.0)
        rules.append(
            SimpleRule(
                name=name,
                text=text,
                parameters=parameters,
                objective=answer.worth.objective - loss,
                gives_away=loss,
                standard_error=worth.standard_error,
                fill_rate=share_of("fill_rate", worth.long_run),
                waste_share=share_of("waste_share", worth.long_run),
                meets_constraints=meets,
            )
        )
    return rules


def _exactly(numbers: Numbers, found: Tuned, seed: int, seconds: float) -> tuple[Array, Worth] | None:
    """The rule tuned again and valued on a list of states, if that is quick and the rule keeps within it."""
    item, rule = numbers.item, numbers.rule(found.point.numbers)
    if rule.every > 1:
        return None
    met = listing_of(item, rule, seed, 10_000)
    room, backlog = 2 * item.pack, int(2.5 * met.states[:, BACKLOG].max() + 10) * item.terms.customers_wait
    position = int((met.states[:, FRESHEST:].sum(axis=1) + met.order).max()) + room + item.smallest_lot
    order = item.whole_packs(met.order.max() + room + backlog)
    if not rule.stock_weight:
        position = NO_LIMIT if item.terms.expires else 2 * position
    caps = Caps(
        order,
        position + int(rule.waste_weight * position / 4) + backlog * bool(item.terms.lead_time),
        backlog,
    ).within(item)
    each = effort(item, size_of(item, caps)) / (1 + 5 * len(item.conditions)) / 2 + 0.003
    if each > seconds:
        return None
    space, budget = Space(item, caps), Budget(2 * seconds)
    search = RuleSearch(numbers, lambda rule: _worth(space, rule, budget), seconds / each)
    try:
        search.repair(found.point.numbers, found.family.directions)
    except OverBudgetError:
        if not search.seen:
            return None
    usable = search.at(found.point.numbers).worth.objective > -np.inf
    return (search.best.numbers, search.best.worth) if usable else None


def _worth(space: Space, rule: Rule, budget: Budget) -> Worth:
    item, orders, clipped = space.item, [], []
    for weekday, day in enumerate(space.weekdays):
        states = day.describe(np.arange(day.count))
        wanted = orders_of(item, rule, weekday, states)
        room = space.caps.position - day.positions() + states[:, BACKLOG] * (not item.terms.lead_time)
        orders.append(np.searchsorted(day.lots, np.minimum(wanted, room), side="right") - 1)
        clipped.append(day.lots[orders[-1]] != wanted)
    evaluated = Evaluated.of(Table.of(space, orders), budget)
    astray = max(
        sum(share @ where for share, where in zip(followed.shares, clipped, strict=True))
        + followed.counts[OVERFLOW]
        for followed in (evaluated.weighted, evaluated.long_run)
    )
    return evaluated.worth if astray < 1e-6 else replace(evaluated.worth, objective=-np.inf)
