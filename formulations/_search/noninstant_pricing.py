"""Where to look for noninstant_pricing's optimum, and a bound on its objective."""

from typing import TYPE_CHECKING

from pyomo.core import exp

from formulations._integrals import phi
from formulations._laws import largest, smallest
from formulations._model import Model, Term
from formulations._search import Point, Search, textbook

if TYPE_CHECKING:
    from formulations.noninstant_pricing import Parameters


def plan_search(p: "Parameters") -> Search:
    choke = p.demand_intercept / p.price_sensitivity
    price = min((choke + p.unit_cost) / 2, 0.9 * choke)
    demand = p.demand_intercept - p.price_sensitivity * price
    margin = max(price - p.unit_cost, 0.0)
    holding = p.holding_cost + p.unit_cost * p.deterioration_rate
    stocked = 1.0
    if p.allow_shortages:
        waiting = (p.backorder_cost or 0.0) + (p.lost_sale_cost + margin) * p.backlog_impatience
        stocked = min(waiting / (holding + waiting), 0.99) if holding + waiting else 0.5
    otherwise = textbook.natural_time(p.deterioration_rate, abs(p.demand_trend), p.holding_cost / choke)
    carrying = demand * (holding * stocked + margin * max(-p.demand_trend, 0.0))
    cycle = textbook.economic_cycle(p.setup_cost, carrying, otherwise)
    cycle = textbook.shortened_for_growth(
        cycle, abs(p.demand_trend) + p.deterioration_rate * stocked, p.max_cycle_time
    )

    def policy(price: float, stock_time: float, cycle: float) -> Point:
        fresh = min(stock_time, p.fresh_time)
        return {
            "price": price,
            "stockout_time": stock_time,
            "cycle_time": cycle,
            "fresh_length": fresh,
            "decay_length": stock_time - fresh,
            "shortage_length": cycle - stock_time,
        }

    # Without shortages a long cycle is all stock, whose decay must not overflow.
    fastest = max(abs(p.demand_trend), 0.0 if p.allow_shortages else p.deterioration_rate / 10)
    limits = textbook.cycle_limits(cycle, p.max_cycle_time, fastest)
    far = p.max_cycle_time or limits[1]
    far_stock = cycle * stocked if p.allow_shortages else far
    starts = [policy(price, cycle * stocked, cycle)]
    # Selling nothing, as rarely as possible, loses least when no price pays.
    extremes = [policy(choke, far_stock, far)]
    if p.demand_trend > 0:
        # Rising demand can make a second optimum at the longest cycle, at a higher price.
        rising = [policy(high, far_stock, far) for high in (price, 0.99 * choke)]
        # Or where the cycle ends as a unit has been held until its margin is gone.
        paying = (
            textbook.shortened_for_growth(margin / holding, p.deterioration_rate) + p.fresh_time
            if holding
            else far
        )
        held = min(0.8 * paying, far)
        if p.demand_trend * held > 1:
            starts.append(policy(price, held, 1.01 * held if p.allow_shortages else held))
        (starts if p.max_cycle_time else extremes).extend(rising)
    scales = dict.fromkeys(starts[0], cycle) | {"price": choke}
    return Search(starts, scales, extremes, {"cycle_time": limits})


def objective_bound(m: Model) -> Term:
    """No policy earns more than either of two bounds.

    For short cycles: every unit demanded earns the full margin, less the textbook cost of holding and
    waiting at the cycle's lowest demand. For long ones: a unit earns nothing once it has been held, or
    waited for, so long that its margin is gone.
    """
    cycle, trend = m.cycle_time, m.demand_trend
    margin = largest(m.price - m.unit_cost, 0)
    aged_cost = m.holding_cost + m.unit_cost * m.deterioration_rate
    paying_time = smallest(cycle, margin / m.holding_cost, m.fresh_time + margin / aged_cost)
    paying_units = paying_time * largest(1, exp(trend * paying_time))
    inverse_carrying = 1 / m.holding_cost
    if m.component("shortage_length") is not None:
        waiting = m.backorder_cost + m.lost_sale_cost * m.backlog_impatience
        inverse_carrying = inverse_carrying + (1 + m.backlog_impatience * cycle) / waiting
        paying_units = paying_units + margin / waiting * largest(1, exp(trend * cycle))
    carrying = smallest(1, exp(trend * cycle)) * cycle / (2 * inverse_carrying)
    short_cycles = margin * phi(m, 1, trend * cycle) - carrying
    return m.demand * smallest(short_cycles, margin * paying_units / cycle) - m.setup_cost / cycle


def plan_published_search(p: "Parameters") -> Search:
    exact = plan_search(p)

    def policy(price: float, stockout: float, cycle: float) -> Point:
        stockout = max(stockout, p.fresh_time)
        cycle = max(cycle, stockout)
        return {
            "price": price,
            "stockout_time": stockout,
            "cycle_time": cycle,
            "decay_length": stockout - p.fresh_time,
            "shortage_length": cycle - stockout,
        }

    price, cycle = exact.starts[0]["price"], max(exact.starts[0]["cycle_time"], p.fresh_time)
    choke = p.demand_intercept / p.price_sensitivity
    starts = [policy(price, cycle, cycle)]
    growth = max(abs(p.demand_trend), 1.0 if p.allow_shortages else p.deterioration_rate / 10)
    shortest, longest = textbook.cycle_limits(cycle, p.max_cycle_time, growth)
    longest = max(longest, 2 * cycle)
    far = longest if p.max_cycle_time is None else min(p.max_cycle_time, textbook.LARGEST_GROWTH)
    # With no demand and no shortage only the setup is paid, and the longest cycle spreads it thinnest.
    extremes = [policy(choke, far, far)]
    if p.allow_shortages:
        # The backlog of (8) pays most in the longest cycle, and costs least with no demand.
        extremes.append(policy(choke, p.fresh_time, far))
    scales = dict.fromkeys(starts[0], cycle) | {"price": choke}
    return Search(starts, scales, extremes, {"cycle_time": (shortest, longest)})
