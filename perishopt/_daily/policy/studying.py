"""What a report adds to the result: the policy at a glance, some weeks of it, and waste against service."""

from copy import copy

import numpy as np

from formulations._daily.money import SHORT, metric, share_of
from perishopt._daily.policy.answer import Answer, Budget, OverBudgetError, Payoff
from perishopt._daily.policy.checking import replayed
from perishopt._daily.policy.exact.shelves import size_of
from perishopt._daily.policy.exact.solving import effort, solve_listed, starting_caps
from perishopt._daily.policy.item import Item
from perishopt._daily.policy.results import OrdersByStock, PolicyStudy
from perishopt._daily.policy.simulated.families import Layout
from perishopt._daily.policy.simulated.sample import SHOWING, Sample, days_in
from perishopt._daily.policy.simulated.tuning import general_rule, tune_order_up_to
from perishopt._daily.simulation.rule import Corrections
from perishopt._daily.simulation.terms import cost_per_sale

_POINTS = 13
_SECONDS, _EXACT_SECONDS = 1.5, 3.0
_MOST_STEPS = 40
_RARE = 0.002


def study(answer: Answer, seed: int) -> PolicyStudy:
    item = answer.item
    shown, warm_up = 7 * int(np.clip(round(3 * item.cycle / 7), 4, 26)), 7 * (item.mixing_time // 3 + 2)
    weeks = replayed(answer, warm_up + shown, 1, [seed, SHOWING])
    plain = copy(item)
    plain.constraints = []
    payoffs = _best_for_each_service(plain) if answer.listed else []
    exact = bool(payoffs)
    points = {
        (share_of("fill_rate", w.long_run), share_of("waste_share", w.long_run))
        for w in payoffs or _shifted(answer, seed)
    }
    return PolicyStudy(
        _orders_by_stock(answer),
        weeks.shelves[warm_up:],
        {name: table[warm_up:, 0] for name, table in weeks.units.items()},
        sorted(points),
        exact,
    )


def _orders_by_stock(answer: Answer) -> list[OrdersByStock]:
    listing, charts = answer.listing(), []
    position = listing.net_stock
    for weekday in np.unique(listing.weekday).tolist():
        on = (listing.weekday == weekday) & (listing.share > 0)
        stock, order, share = position[on], listing.order[on], listing.share[on] / listing.share[on].sum()
        if not on.any():
            continue
        ends = np.quantile(stock, [_RARE, 1 - _RARE], weights=share, method="inverted_cdf")
        width, rows = int(np.ptp(ends)) // _MOST_STEPS + 1, []
        for first in range(int(ends[0]), int(ends[1]) + 1, width):
            if (among := (stock >= first) & (stock < first + width)).any():
                low, high = np.quantile(
                    order[among], [0.05, 0.95], weights=share[among], method="inverted_cdf"
                )
                means = (np.average(values[among], weights=share[among]) for values in (stock, order))
                rows.append((*means, low, high))
        charts.append(OrdersByStock(weekday if answer.item.period > 1 else None, *np.array(rows, float).T))
    return charts


def _best_for_each_service(item: Item) -> list[Payoff]:
    """The best policy for each of a range of values put on a unit served. None if that would take long."""
    p, budget, payoffs = item.parameters, Budget(2 * _EXACT_SECONDS), []
    if 2 * _POINTS * effort(item, size_of(item, caps := starting_caps(item, 0.005))) > _EXACT_SECONDS:
        return []
    cost = cost_per_sale(item.parameters, item.terms, item.mean, np.array(item.economic_lots[:1], float))[0]
    margin = 0.0 if item.terms.customers_wait else (p.price or 0.0) + p.lost_sale_cost - cost
    for value in (cost + p.deterioration_cost + p.holding_cost) * np.geomspace(0.1, 40, _POINTS):
        trial = copy(item)
        trial.profit = item.profit - (value - margin) * metric(SHORT)
        try:
            found = solve_listed(
                trial, caps, budget, lambda size: effort(item, size) < _EXACT_SECONDS / 4, thorough=False
            )
        except OverBudgetError:
            break
        payoffs.append(found.payoff)
    return payoffs if len({round(share_of("fill_rate", w.long_run), 4) for w in payoffs}) > 2 else []


def _shifted(answer: Answer, seed: int) -> list[Payoff]:
    """One tuned rule, with its levels lowered and raised."""
    item, layout = answer.item, Layout(answer.item)
    rule = answer.rule
    if rule is None or not rule.stock_weight:
        simple = {"order_up_to": tune_order_up_to(layout, seed, 0.4 * (_SECONDS / 6))}
        rule = layout.rule(general_rule(layout, simple, seed, _SECONDS / 3).point.x)
    rule = rule._replace(corrections=Corrections())
    sample = Sample(item, [seed, SHOWING], min(days_in(_SECONDS / 2 / _POINTS, item, rule), 2e5))
    shifts = np.linspace(-1.5, 1.5, _POINTS) * layout.spread
    return [
        sample.payoff(
            rule._replace(
                levels=rule.levels + by, least=rule.least + by / 2, most=max(rule.most + by / 2, 1.0)
            )
        )
        for by in shifts.tolist()
    ]
