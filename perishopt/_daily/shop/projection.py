"""What today's order leads to: the stock, the shortages and the waste of the coming days."""

from typing import NamedTuple

import numpy as np

from perishopt._base.arrays import Array
from perishopt._daily.shop.morning import Morning, place_of


class Projection(NamedTuple):
    """What follows from today's order, if the base policy places the later ones."""

    # Paths (rows) of days: the demand, the stock at opening, and the units short.
    demand: Array
    opening: Array
    short: Array
    # The mean units that expire, of each of the morning's lots, and that today's order wastes in any way.
    expiring: list[float]
    wasted: float
    fill_rate: float


def project(morning: Morning, rule: Array, order: float, days: int, served: slice) -> Projection:
    """Over at least so many days. The fill rate is that of the days `served`."""
    p, rollout = morning.parameters, morning.rollout(days)
    case, busy = rollout.case, morning.with_customers(rollout, served)
    demand, lots = case.days.demand, case.days.lots
    course, length = rollout.course(rule, order), demand.shape[1]
    # Lots with the same last day share their fate.
    supply, own = lots.copy(), morning.lead + case.terms.life - 1
    supply[case.terms.life - 1 : case.terms.life - 1 + length] += case.days.arrivals[:length]
    supply[own] += order
    expired, spoiled = np.array([course.expired, course.spoiled]) / np.maximum(supply, 1e-12)
    shares = [expired[place_of(p, case.terms, length, expiry)] for _, expiry in morning.lots]

    listed = [*morning.lots, *((units, _expiry(morning, day)) for units, day in morning.open_orders)]
    listed.append((order, _expiry(morning, morning.lead)))
    later = _expiring_later(listed, demand)
    short = (course if busy is rollout else busy.course(rule, order)).short[:, served].sum()
    wanted = busy.case.days.demand[:, served].sum()
    return Projection(
        demand,
        course.opening,
        course.short,
        [
            float(units * share + more)
            for (units, _), share, more in zip(morning.lots, shares, later, strict=False)
        ],
        min(order * float(expired[own] + spoiled[own]) + later[-1], order),
        max(float(1 - short / wanted), 0.0) if wanted else 1.0,
    )


def _expiry(morning: Morning, arrival: int) -> int | None:
    life = morning.parameters.shelf_life
    return None if life is None else arrival + life - 1


def _expiring_later(lots: list[tuple[float, int | None]], demand: Array) -> list[float]:
    """Of the lots that outlast the paths: each path goes on at its own pace, and sells the oldest first."""
    length, found = demand.shape[1], [0.0] * len(lots)
    dated = sorted((expiry, at) for at, (units, expiry) in enumerate(lots) if expiry is not None and units)
    if not dated or dated[-1][0] < length:
        return found
    pace, gone = demand.mean(axis=1), np.zeros(len(demand))
    for expiry, at in dated:
        wanted = demand[:, : expiry + 1].sum(axis=1) + pace * max(expiry + 1 - length, 0)
        sold = np.clip(wanted - gone, 0, lots[at][0])
        gone += sold
        found[at] = float(lots[at][0] - sold.mean()) * (expiry >= length)
    return found
