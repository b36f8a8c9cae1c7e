"""Where to look for three_rate_epq's optimum, and a bound on its objective."""

from typing import TYPE_CHECKING

from formulations import _laws
from formulations._model import Model, Term
from formulations._search import Point, Search, textbook

if TYPE_CHECKING:
    from formulations.three_rate_epq import Parameters

_STAGES = ("first_stage_time", "second_stage_time", "third_stage_time")


def plan_search(p: "Parameters") -> Search:
    d, load = p.demand_rate, p.demand_rate / p.production_rate
    multipliers = (1.0, p.second_multiplier, p.third_multiplier)
    slowest = multipliers.index(min(multipliers))
    shares = p.stage_shares or tuple(float(stage == slowest) for stage in range(3))
    speed = shares[0] + shares[1] * multipliers[1] + shares[2] * multipliers[2]

    def policy(production: float, selling: float, shortage: float, spend: float) -> Point:
        return {
            _STAGES[0]: shares[0] * production,
            _STAGES[1]: shares[1] * production,
            _STAGES[2]: shares[2] * production,
            "production_time": production,
            "selling_time": selling,
            "shortage_time": shortage,
            "stockout_time": production + selling,
            "cycle_time": production + selling + shortage,
            "preservation": spend,
        }

    def economic(spend: float, rate: float) -> Point:
        holding, waiting = p.holding_cost + p.unit_cost * rate, p.backorder_cost or 0.0
        stocked = waiting / (holding + waiting) if p.allow_shortages and holding + waiting else 1.0
        cycle = textbook.economic_cycle(p.setup_cost, d * (1 - load) * holding * stocked, otherwise)
        cycle = min(cycle, p.max_cycle_time or cycle)
        selling = textbook.shortened_for_growth(cycle * stocked * (1 - load), rate)
        return policy(cycle * stocked * load / speed, selling, cycle * (1 - stocked), spend)

    otherwise = textbook.natural_time(p.deterioration_rate, p.holding_cost / (p.unit_cost or 1.0))
    _, spend, rate = textbook.cycle_and_spend(p, d * (1 - load), p.holding_cost, p.unit_cost, otherwise)
    starts = [economic(spend, rate)]
    cycle = starts[0]["cycle_time"]
    # Fast decay caps the stock, and with it the holding cost: no preservation can be a second optimum.
    if spend > 0 and p.deterioration_rate * cycle > 0.5:
        starts.append(economic(0.0, p.deterioration_rate))
    limits = textbook.cycle_limits(cycle, p.max_cycle_time)
    far = p.max_cycle_time or limits[1]
    # Never stopping production saves every setup; so does never starting, when waiting is free.
    extremes = [policy(far, 0.0, 0.0, spent) for spent in {0.0, spend}]
    if p.allow_shortages:
        extremes.append(policy(0.0, 0.0, far, 0.0))
    scales = dict.fromkeys(starts[0], cycle) | dict.fromkeys((*_STAGES, "production_time"), cycle * load)
    money_rate = p.unit_cost * d + p.setup_cost / cycle
    scales["preservation"] = textbook.spend_scale(p.preservation_efficiency, p.max_preservation, money_rate)
    return Search(starts, scales, extremes, {"cycle_time": limits})


def objective_bound(m: Model) -> Term:
    """No policy costs less. Producing for a time t holds at least r·t²/(2 + θt) at the slowest net rate r;
    selling and waiting cost at least their textbook amounts; the cycle is split among the three at best."""
    p, d, decay = m.production_rate, m.demand_rate, m.decay_rate
    slowest = _laws.smallest(1, m.second_multiplier, m.third_multiplier)
    holding = m.holding_cost + m.unit_cost * decay
    building = holding * slowest * (p - d)
    inverse_carrying = 1 / building + 1 / (holding * d)
    if m.component("shortage_time") is not None:
        inverse_carrying = inverse_carrying + 1 / (m.backorder_cost * d * (1 - d / p))
    carrying = 1 / (decay / building + 2 * inverse_carrying / m.cycle_time)
    return m.unit_cost * d * slowest + m.preservation + m.setup_cost / m.cycle_time + carrying
