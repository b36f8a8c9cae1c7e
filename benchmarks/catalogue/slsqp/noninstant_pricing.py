"""For selling out fresh and after decay sets in, a search over the two times: the price has a closed form."""

from functools import partial
from math import exp, inf, log1p, sqrt
from typing import Any

from numpy.polynomial.legendre import leggauss

from benchmarks.catalogue.slsqp.tools import best_margin, descend, least, phi1, phi2

_RULE = [(float(node + 1) / 2, float(weight) / 2) for node, weight in zip(*leggauss(8), strict=True)]


def _shortage(p: Any, cycle: float, shortage: float) -> tuple[float, float]:
    """The backlog and its area. They have no closed form, and are integrated over ln(1 + δ·wait) / δ."""
    impatience, backlog, area = p.backlog_impatience, 0.0, 0.0
    span = log1p(impatience * shortage) / impatience if impatience else shortage
    for node, weight in _RULE:
        wait = span * node * phi1(impatience * span * node)
        arriving = span * weight * exp(p.demand_trend * (cycle - wait))
        backlog, area = backlog + arriving, area + arriving * wait
    return backlog, area


def _loss(p: Any, stocked: float, shortage: float = 0.0) -> float:
    trend, decay, cycle = p.demand_trend, p.deterioration_rate, stocked + shortage
    fresh = min(stocked, p.fresh_time)
    old, level = stocked - fresh, exp(trend * fresh)
    old_stock = level * old * phi1((trend + decay) * old)
    spoiled = old_stock - level * old * phi1(trend * old)
    area = spoiled / decay + fresh * (old_stock + fresh * (phi1(trend * fresh) - phi2(trend * fresh)))
    backlog, waiting = _shortage(p, cycle, shortage) if shortage else (0.0, 0.0)
    sold = stocked * phi1(trend * stocked) + backlog
    cost = p.unit_cost * (sold + spoiled) + p.holding_cost * area
    cost += (p.backorder_cost + p.lost_sale_cost * p.backlog_impatience) * waiting
    return (p.setup_cost - best_margin(p, sold, cost)) / cycle


def solve(p: Any) -> float:
    margin = (p.demand_intercept / p.price_sensitivity - p.unit_cost) / 2
    holding = p.holding_cost + p.unit_cost * p.deterioration_rate
    waiting = p.backorder_cost + (p.lost_sale_cost + margin) * p.backlog_impatience
    share = waiting / (waiting + holding) if p.allow_shortages else 1.0
    carrying = p.price_sensitivity * margin * (holding * share + margin * max(-p.demand_trend, 0.0))
    longest = p.max_cycle_time or inf
    cycle = min(sqrt(2 * p.setup_cost / carrying), longest)
    shortest, count = share * cycle / 1000, 2 if p.allow_shortages else 1
    slacks = [lambda *times: 1 - sum(times) / longest] if p.max_cycle_time and p.allow_shortages else []
    regimes = (shortest, min(p.fresh_time, longest)), (max(p.fresh_time, shortest), longest)
    start, scales = [share * cycle, (1 - share) * cycle][:count], [3 * cycle] * count
    return -least(
        descend(partial(_loss, p), start, scales, [(low, high), (0.0, longest)][:count], slacks)[0]
        for low, high in regimes
        if low < high
    )
