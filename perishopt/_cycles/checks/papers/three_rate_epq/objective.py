"""Cost per unit time, exact and as printed in (3.23) and (4.1)."""

import math
from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

from scipy.optimize import brentq

from formulations.three_rate_epq import Parameters
from perishopt._cycles.checks.papers import Form

STAGES = ("first_stage_time", "second_stage_time", "third_stage_time")
# Larger exponents are cut, so that a hopeless policy is merely very costly.
_LARGEST_EXPONENT = 300.0


class Policy(NamedTuple):
    stages: tuple[float, ...]
    stockout_time: float
    cycle_time: float
    preservation: float

    @classmethod
    def of(cls, decisions: Mapping[str, float]) -> "Policy":
        return cls(tuple(decisions[name] for name in STAGES), *(decisions[name] for name in cls._fields[1:]))

    def decisions(self) -> dict[str, float]:
        return dict(zip((*STAGES, *self._fields[1:]), (*self.stages, *self[1:]), strict=True))


def decay_rate(p: Parameters, spend: float) -> float:
    return p.deterioration_rate * math.exp(-p.preservation_efficiency * spend)


def multipliers(p: Parameters) -> tuple[float, float, float]:
    return 1.0, p.second_multiplier, p.third_multiplier


def _level(rate: float, time: float) -> float:
    """The integral of e^(rate·t) up to `time`."""
    x = rate * time
    return time * (math.expm1(min(x, _LARGEST_EXPONENT)) / x) if x else time


def _area(rate: float, time: float) -> float:
    """The integral of `_level` up to `time`."""
    x = min(rate * time, _LARGEST_EXPONENT)
    if abs(x) < 1e-2:
        return time * time * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x / 5040)))))
    return time * time * ((math.expm1(x) / x - 1) / x)


def published_stocks(p: Parameters, policy: Policy) -> list[float]:
    """(3.13) to (3.15): each stage's stock, as though its rate had held since the cycle began."""
    decay, net = decay_rate(p, policy.preservation), p.production_rate - p.demand_rate
    ends = accumulate(policy.stages)
    return [pace * net * _level(-decay, end) for pace, end in zip(multipliers(p), ends, strict=True)]


def needed_stock(p: Parameters, policy: Policy) -> float:
    """(3.10) at t₃: the stock that lasts from the end of production to the stockout."""
    selling = policy.stockout_time - sum(policy.stages)
    return p.demand_rate * _level(decay_rate(p, policy.preservation), selling)


def waiting_weight(p: Parameters, form: Form) -> float:
    """A shortage of length u costs this times u². (3.21) lacks the factor ½."""
    printed = (p.backorder_cost or 0.0) * p.demand_rate * (1 - p.demand_rate / p.production_rate)
    return printed / 2 if form == "exact" else printed


def stocked_cost(
    p: Parameters, form: Form, stages: tuple[float, ...], stockout: float, spend: float
) -> float:
    """What a cycle costs up to the stockout, beyond preservation and making the first stage's demand."""
    decay, net = decay_rate(p, spend), p.production_rate - p.demand_rate
    time = stock = area = extra_demand = 0.0
    for pace, length in zip(multipliers(p), stages, strict=True):
        if not length:
            continue
        if form == "exact":
            built = _level(-decay, length)
            area += stock * built + pace * net * _area(-decay, length)
            stock = stock * math.exp(-decay * length) + pace * net * built
            extra_demand += (pace - 1) * p.demand_rate * length
        else:
            area += pace * net * (_area(-decay, time + length) - _area(-decay, time))
        time += length
    area += p.demand_rate * _area(decay, stockout - time)
    return p.setup_cost + (p.holding_cost + decay * p.unit_cost) * area + p.unit_cost * extra_demand


def cost(p: Parameters, form: Form, policy: Policy) -> float:
    """The exact form assumes that the stock made lasts exactly to the stockout."""
    stages, stockout, cycle, spend = policy
    waiting = waiting_weight(p, form) * (cycle - stockout) ** 2
    per_cycle = stocked_cost(p, form, stages, stockout, spend) + waiting
    return p.unit_cost * p.demand_rate + spend + per_cycle / cycle


def stages_for(
    p: Parameters, form: Form, shares: tuple[float, ...], stockout: float, spend: float
) -> tuple[float, ...]:
    """The stages that go with a stockout: by continuity if exact, by ∂TC/∂t₃ = 0 if published."""
    decay, net = decay_rate(p, spend), p.production_rate - p.demand_rate
    used = [(pace * net, share) for pace, share in zip(multipliers(p), shares, strict=True) if share]

    def surplus(fraction: float) -> float:
        production, selling = fraction * stockout, (1 - fraction) * stockout
        stock = done = 0.0
        for rate, share in used:
            if form == "exact":
                length = share * production
                stock = stock * math.exp(-decay * length) + rate * _level(-decay, length)
            else:
                before = done * _level(-decay, done * production)
                done += share
                stock += rate * (done * _level(-decay, done * production) - before)
        # Both sides are taken at the stockout, where nothing can overflow.
        return stock * math.exp(-decay * selling) - p.demand_rate * _level(-decay, selling)

    production = stockout * float(brentq(surplus, 0.0, 1.0, xtol=1e-300, rtol=1e-14, disp=False))
    return tuple(share * production for share in shares)
