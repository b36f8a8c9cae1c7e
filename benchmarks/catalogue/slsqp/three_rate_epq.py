"""One search over the spend and the stages' lengths: the best shortage has a closed form."""

from math import exp, inf, sqrt
from typing import Any

from benchmarks.catalogue.slsqp.tools import build_up, descend, first_spend, least, sell_off


def solve(p: Any) -> float:
    paces, surplus = (1.0, p.second_multiplier, p.third_multiplier), p.production_rate - p.demand_rate
    longest, swing = p.max_cycle_time or inf, p.demand_rate * surplus / p.production_rate
    buying, waiting = p.unit_cost * p.demand_rate, p.backorder_cost * swing / 2

    def stocked(spend: float, *times: float) -> tuple[float, float]:
        """How long there is stock, and the cost until then. Given shares leave one time, the whole run."""
        decay = p.deterioration_rate * exp(-p.preservation_efficiency * spend)
        stages = [share * times[0] for share in p.stage_shares] if p.stage_shares else times
        stock, cost = 0.0, p.setup_cost
        for pace, time in zip(paces, stages, strict=True):
            stock, area = build_up(stock, pace * surplus, decay, time)
            cost += p.holding_cost * area + p.unit_cost * pace * p.production_rate * time
        selling, area = sell_off(stock, p.demand_rate, decay)
        return sum(stages) + selling, cost + p.holding_cost * area

    def loss(spend: float, *times: float) -> float:
        lasts, cost = stocked(spend, *times)
        cycle = lasts
        if p.allow_shortages:
            cycle = min(sqrt(lasts * lasts + max(cost - buying * lasts, 0.0) / waiting), longest)
        return spend + (cost + (buying + waiting * (cycle - lasts)) * (cycle - lasts)) / max(cycle, 1e-12)

    stock_time = min(sqrt(2 * p.setup_cost / (p.holding_cost * swing)), longest)
    run = stock_time * p.demand_rate / p.production_rate
    if p.stage_shares:
        run /= sum(share * pace for share, pace in zip(p.stage_shares, paces, strict=True))
    times = [run] if p.stage_shares else [run / pace / 3 for pace in paces]
    found, _ = descend(
        loss,
        [first_spend(p, p.unit_cost * p.deterioration_rate * swing * stock_time / 2), *times],
        [10 / p.preservation_efficiency] + [run] * len(times),
        [(0.0, p.max_preservation)] + [(0.0, inf)] * len(times),
        [lambda *point: 1 - stocked(*point)[0] / longest] if p.max_cycle_time else [],
    )
    return least([found])
