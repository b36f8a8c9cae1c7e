"""The simple rules beside the best policy: what each gives away, and the sentence to follow it by."""

from dataclasses import replace
from typing import Any

import numpy as np

from formulations._daily.money import OVERFLOW, share_of
from formulations._daily.parameters import WEEKDAYS
from perishopt._base.arrays import Array
from perishopt._daily.policy.answer import Answer, Budget, OverBudgetError, Payoff
from perishopt._daily.policy.exact.caps import Caps
from perishopt._daily.policy.exact.shelves import size_of
from perishopt._daily.policy.exact.solving import effort
from perishopt._daily.policy.exact.space import Space
from perishopt._daily.policy.exact.table import Evaluated, Table
from perishopt._daily.policy.item import Item
from perishopt._daily.policy.results import SimpleRule
from perishopt._daily.policy.simulated.families import Layout
from perishopt._daily.policy.simulated.sample import (
    MEASURING,
    Sample,
    days_in,
    listing_of,
    payoff_of,
    policy_of,
)
from perishopt._daily.policy.simulated.tuning import MARGIN, RuleSearch, Tuned
from perishopt._daily.simulation.rule import Rule
from perishopt._daily.simulation.shelf import BACKLOG, FRESHEST
from perishopt._daily.simulation.terms import NO_LIMIT

_NOTHING = "Order nothing."


def compare_rules(answer: Answer, tuned: dict[str, Tuned], seed: int, seconds: float) -> list[SimpleRule]:
    item, layout, rules = answer.item, Layout(answer.item), []
    slowest = [layout.rule(t.point.x) for t in tuned.values()] + [answer.rule] * bool(answer.rule)
    days = min(
        days_in(seconds / (len(slowest) + 2 + 8 * bool(item.constraints)), item, rule) for rule in slowest
    )
    sample = Sample(item, [seed, MEASURING], min(days, 1e6), 24, paths=8)
    # On the same paths, the difference from a simulated policy is far surer than either figure.
    theirs = sample.totals(answer.rule) if answer.rule else None
    for name, found in tuned.items():
        exact = _exactly(layout, found, seed, seconds / len(tuned)) if answer.listed else None
        if exact is not None:
            x, payoff = exact
        else:
            x = found.point.x
            if item.constraints:
                search = RuleSearch(layout, sample.payoff, 6, MARGIN)
                x = search.repair(x, found.family.directions[:1]).x
            ours = sample.totals(layout.rule(x))
            payoff = payoff_of(item, ours)
            if theirs is not None:
                apart = (ours - theirs)[:, -1] @ item.profit * item.horizon
                error = float(apart.std(ddof=1) / len(apart) ** 0.5)
                payoff = replace(
                    payoff, objective=answer.payoff.objective + apart.mean(), standard_error=error
                )
        parameters, text = (standing_order if name == "standing_order" else order_up_to)(item, layout.rule(x))
        meets, loss = not payoff.missed(item), float(answer.payoff.objective - payoff.objective)
        if (
            meets
            and answer.listed
            and -loss <= MARGIN * payoff.standard_error + 1e-7 * item.turnover * item.horizon
        ):
            # Only chance or rounding lifts a rule above the optimum.
            loss = max(loss, 0.0)
        rules.append(
            SimpleRule(
                name=name,
                text=text,
                parameters=parameters,
                objective=answer.payoff.objective - loss,
                gives_away=loss,
                standard_error=payoff.standard_error,
                fill_rate=share_of("fill_rate", payoff.long_run),
                waste_share=share_of("waste_share", payoff.long_run),
                meets_constraints=meets,
            )
        )
    return rules


def _exactly(layout: Layout, found: Tuned, seed: int, seconds: float) -> tuple[Array, Payoff] | None:
    """The rule tuned again and valued on a list of states, if that is quick and the rule keeps within it."""
    item, rule = layout.item, layout.rule(found.point.x)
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
    each = effort(item, size_of(item, caps)) / (1 + 5 * len(item.constraints)) / 2 + 0.003
    if each > seconds:
        return None
    space, budget = Space(item, caps), Budget(2 * seconds)
    search = RuleSearch(layout, lambda rule: _payoff(space, rule, budget), seconds / each)
    try:
        search.repair(found.point.x, found.family.directions)
    except OverBudgetError:
        if not search.seen:
            return None
    usable = search.at(found.point.x).payoff.objective > -np.inf
    return (search.best.x, search.best.payoff) if usable else None


def _payoff(space: Space, rule: Rule, budget: Budget) -> Payoff:
    item, orders, clipped = space.item, [], []
    for weekday, day in enumerate(space.weekdays):
        states = day.describe(np.arange(day.count))
        wanted = policy_of(item, rule)(weekday, states)
        room = space.caps.position - day.positions() + states[:, BACKLOG] * (not item.terms.lead_time)
        orders.append(np.searchsorted(day.lots, np.minimum(wanted, room), side="right") - 1)
        clipped.append(day.lots[orders[-1]] != wanted)
    evaluated = Evaluated.of(Table.of(space, orders), budget)
    astray = max(
        sum(share @ where for share, where in zip(occupancy.shares, clipped, strict=True))
        + occupancy.metrics[OVERFLOW]
        for occupancy in (evaluated.weighted, evaluated.long_run)
    )
    return evaluated.payoff if astray < 1e-6 else replace(evaluated.payoff, objective=-np.inf)


def standing_order(item: Item, rule: Rule) -> tuple[dict[str, Any], str]:
    empty = np.zeros((1, item.width), np.intp)
    lots = [int(policy_of(item, rule)(weekday, empty)[0]) for weekday in range(item.period)]
    days = rule.every * item.period
    often = {1: "every day", 7: "every week"}.get(days, f"every {days} days")
    text = f"Order {_listed(item, lots)} {often}, whatever the stock."
    return {"quantity": _by_weekday(item, lots), "every_days": days}, text if any(lots) else _NOTHING


def order_up_to(item: Item, rule: Rule) -> tuple[dict[str, Any], str]:
    levels, points = rule.levels.astype(int).tolist(), np.floor(rule.levels - rule.gaps).astype(int).tolist()
    parameters = {"level": _by_weekday(item, levels), "reorder_point": _by_weekday(item, points)}
    counts_below_zero = item.terms.customers_wait or rule.waste_weight

    def on_a_day(level: int, point: int) -> str:
        if point < 0 and not counts_below_zero:
            return "0"
        return str(level) if level - point == 1 else f"{level} when at {point} or less"

    texts = list(map(on_a_day, levels, points))
    if not rule.stock_weight or set(np.array(texts)[item.can_order]) == {"0"}:
        return parameters, _NOTHING
    counted = "stock on hand and on order" + ", less the backlog" * item.terms.customers_wait
    counted += ", less what will be wasted at mean demand" * bool(rule.waste_weight)
    packs = f", to the nearest pack of {item.pack}" * (item.pack > 1)
    packs += f", at least {item.smallest_lot}" * (item.smallest_lot > item.pack)
    return parameters, f"Count {counted}. Order up to {_listed(item, texts)}{packs}."


def _by_weekday(item: Item, values: list[int]) -> Any:
    days = [value if can else None for value, can in zip(values, item.can_order, strict=True)]
    return days if item.period > 1 else days[0]


def _listed(item: Item, values: list[int] | list[str]) -> str:
    if item.period == 1:
        return str(values[0])
    return ", ".join(f"{WEEKDAYS[day][:3].title()} {values[day]}" for day in np.flatnonzero(item.can_order))
