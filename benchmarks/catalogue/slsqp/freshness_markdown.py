"""For each phase that the stock can run out in, a search over the cycle time.

The closing stock is linear in the price, so the price that clears it needs no search.
"""

from itertools import pairwise
from math import inf
from typing import Any

from benchmarks.catalogue.slsqp.tools import build_up, descend, least, phi2, phi3


def _produce(p: Any, demand: float) -> tuple[float, float]:
    """The stock when production ends, and the area until then."""
    first, second = (1 - p.first_defect_share) * p.first_rate, (1 - p.second_defect_share) * p.second_rate
    stock, early = build_up(0.0, first - demand, p.stock_sensitivity, p.shift_time)
    stock, late = build_up(stock, second - demand, p.stock_sensitivity, p.production_time - p.shift_time)
    return stock, early + late


def _cycle(p: Any, price: float, cycle: float) -> tuple[float, float]:
    """The closing stock, and revenue less the cost of holding and decay."""
    demand, fresh, decay = (
        p.demand_intercept - p.price_sensitivity * price,
        min(cycle, p.fresh_time),
        p.deterioration_rate,
    )
    stock, producing = _produce(p, demand)
    stock, selling = build_up(stock, -demand, p.stock_sensitivity, fresh - p.production_time)
    money = price * demand * fresh + (price * p.stock_sensitivity - p.holding_cost) * (producing + selling)
    for begin, end, charged in (
        (p.fresh_time, min(cycle, p.markdown_time), price),
        (p.markdown_time, cycle, price * (1 - p.markdown)),
    ):
        if end > begin:
            time, demand = end - begin, p.demand_intercept - p.price_sensitivity * charged
            fading = demand * p.freshness_decline / p.shelf_life
            demand -= fading * (begin - p.production_time)
            stock, area = build_up(stock, -demand, decay, time)
            stock += fading * time**2 * phi2(-decay * time)
            area += fading * time**3 * phi3(-decay * time)
            money += charged * time * (demand - fading * time / 2)
            money -= (p.holding_cost + p.deterioration_cost * decay) * area
    return stock, money


def _latest(p: Any) -> float:
    unsaleable = p.production_time + p.shelf_life / p.freshness_decline if p.freshness_decline else inf
    return min(p.shelf_life, p.max_cycle_time or inf, max(unsaleable, p.fresh_time))


def sells_out(p: Any, price: float) -> bool:
    """Whether production keeps up with the demand at this price, and the stock is gone in time."""
    demand = p.demand_intercept - p.price_sensitivity * price
    keeps_up = (1 - p.first_defect_share) * p.first_rate >= demand and _produce(p, demand)[0] >= 0
    return keeps_up and _cycle(p, price, _latest(p))[0] <= 0


def solve(p: Any) -> float:
    choke = p.demand_intercept / p.price_sensitivity
    making = (
        p.first_setup_cost
        + p.second_setup_cost
        + (p.first_unit_cost + p.disposal_cost * p.first_defect_share) * p.first_rate * p.shift_time
        + (p.second_unit_cost + p.disposal_cost * p.second_defect_share)
        * p.second_rate
        * (p.production_time - p.shift_time)
    )
    # Below this price, demand outruns the first stage of production.
    cheapest = max(choke - (1 - p.first_defect_share) * p.first_rate / p.price_sensitivity, 0.0)

    def clearing_price(cycle: float) -> float:
        if_free, if_unsold = _cycle(p, 0.0, cycle)[0], _cycle(p, choke, cycle)[0]
        return choke * if_free / (if_free - if_unsold)

    def loss(cycle: float) -> float:
        return (making - _cycle(p, clearing_price(cycle), cycle)[1]) / cycle

    def within(begin: float, end: float) -> float:
        lowest, highest = clearing_price(begin), clearing_price(end)
        if highest < cheapest or lowest > choke:
            return inf
        slacks = [lambda cycle: (clearing_price(cycle) - cheapest) / choke] if lowest < cheapest else []
        if highest > choke:
            slacks.append(lambda cycle: 1 - clearing_price(cycle) / choke)
        return descend(loss, [(begin + end) / 2], [end], [(begin, end)], slacks)[0]

    latest = _latest(p)
    times = [min(time, latest) for time in (p.production_time, p.fresh_time, p.markdown_time, latest)]
    return -least(within(begin, end) for begin, end in pairwise(times) if begin < end)
