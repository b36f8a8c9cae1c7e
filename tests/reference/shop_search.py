"""Brute force for general_cycle's discards, age limit and steps: every step, and grids that close in."""

from types import SimpleNamespace

import numpy as np

from benchmarks.random_items import Draw
from benchmarks.shop_items import shop_item
from tests.reference.general_cycle import _price_range
from tests.reference.general_profit import (
    Cycle,
    average_unit_cost,
    demand_at,
    good_output,
    where_one,
    with_defaults,
)

_TIMES = np.linspace(0, 1, 401)


def random_case(feature, seed):
    """A shop's item to which the feature matters."""
    draw, item = Draw(seed + 1000), shop_item(seed)
    for name in ("preservation_efficiency", "max_preservation", "max_markdown", "min_lot_size", "pack_size"):
        item.pop(name, None)
    p = with_defaults(item)
    cost = p.unit_cost or p.unit_costs[0]
    life = item["shelf_life"] = min(p.shelf_life or 20, 20)
    price = p.price or p.min_price or 1.3 * cost
    demand = demand_at(p, price)
    item["setup_cost"] = demand * life * (price - cost) * draw.scale(0.02, 0.3)
    pack = {"pack_size": demand * life * draw.scale(0.1, 1.0)}
    if feature == "allow_discards":
        return item | pack | {"allow_discards": True}
    if feature == "cycle_step":
        binning = (pack | {"allow_discards": True}) if draw.chance(0.5) else {}
        return item | binning | {"cycle_step": life / draw.uniform(1, 8)}
    if feature == "price_step":
        other = [{"max_markdown": 0.4}, {"pack_size": pack["pack_size"] / 4}, {"cycle_step": life / 5.5}]
        return item | other[seed % 3] | {"price_step": price * draw.uniform(0.03, 0.12)}
    for name in ("stock_sensitivity", "break_quantities", "unit_costs"):
        item.pop(name, None)
    item |= {"shelf_life_limits": "age", "max_cycle_time": 6 * life, "unit_cost": cost}
    item["setup_cost"] *= 3
    if seed % 3:
        item["production_rate"] = demand * draw.uniform(1.3, 3)
    if seed % 3 != 1:
        item |= {"backlog_law": "complete", "backorder_cost": (price - cost) / life * draw.scale(0.1, 1)}
    return item


def _running(values, times):
    steps = (values[:, 1:] + values[:, :-1]) / 2 * np.diff(times)
    return np.hstack([0 * times[:, :1], steps.cumsum(axis=1)])


def _worn(p, times):
    return p.deterioration_rate * np.maximum(times - p.fresh_time, 0) ** p.deterioration_shape


def _in_date(p, cycle):
    """Counted in units as if undecayed, what is sold by a time must cover what was made a life before."""
    stop, life = cycle.stock.stop, p.shelf_life
    kept = (cycle.stockout - stop <= life * (1 + 1e-12)) & (p.freshness_decline * cycle.stockout <= life)
    if not p.production_rate:
        return kept
    times = cycle.stockout[:, None] * _TIMES
    sales = demand_at(p, cycle.policy.price)[:, None] * cycle.stock.pull(times)
    earlier = np.clip(times - life, 0, stop[:, None])
    sold = _running(sales * np.exp(_worn(p, times)), times)
    due = good_output(p) * _running(np.exp(_worn(p, earlier)), earlier)
    return kept & (sold >= due * (1 - 1e-4)).all(axis=1)


def _with_surplus(p, cycle, profit):
    """The best of the lots that are at least what sells, with the rest kept to the end and binned."""
    times = cycle.stockout[:, None] * _TIMES
    kept = _running(np.exp(-_worn(p, times)), times)[:, -1]
    area, before = cycle.stock.total(cycle.stock.levels()), average_unit_cost(p, cycle.lot)
    options = []
    for least in p.break_quantities or [0]:
        lot = p.pack_size * np.ceil(np.maximum(cycle.lot, least) / p.pack_size - 1e-9)
        extra, cost = lot - cycle.lot, average_unit_cost(p, lot)
        spent = cost * lot - before * cycle.lot + (cost - before) * p.holding_rate * area
        spent += extra * (p.deterioration_cost + (p.holding_cost + p.holding_rate * cost) * kept)
        options.append(profit - spent / cycle.length)
    return np.fmax.reduce(options)


def _profit(p, length, price, share, markdown, full_price_share):
    aged = p.shelf_life_limits == "age"
    # The reference's own limit is on the cycle, so under an age limit it sees an equal decline and none.
    seen = SimpleNamespace(**vars(p))
    if aged:
        seen.shelf_life, seen.freshness_decline = 1e6 * p.shelf_life, 1e6 * p.freshness_decline
    if p.price_step and p.max_markdown:
        markdown = 1 - np.round(price * (1 - markdown) / p.price_step) * p.price_step / price
        markdown = np.where((markdown < 0) | (markdown > p.max_markdown), 0.0, markdown)
    policy = SimpleNamespace(
        price=price,
        preservation=0 * price,
        stocked_share=share,
        markdown=markdown,
        full_price_share=full_price_share,
    )
    cycle = Cycle(seen, policy, length)
    profit = np.where(_in_date(p, cycle), cycle.profit(), np.nan) if aged else cycle.profit()
    if not p.pack_size:
        return profit
    options = [_with_surplus(p, cycle, profit)] if p.allow_discards else []
    if not p.cycle_step:
        lot = p.pack_size * np.maximum(np.round(cycle.lot / p.pack_size), 1)
        even = where_one(lambda time: Cycle(seen, policy, time).lot / lot, length * lot / cycle.lot)
        options.append(Cycle(seen, policy, even).profit())
    return np.fmax.reduce(options)


def _axis(low, high, step, points):
    if step:
        return step * np.arange(max(np.ceil(low / step - 1e-9), 1), np.floor(high / step + 1e-9) + 1)
    return np.unique(np.linspace(low, high, points))


def best_profit(parameters):
    """Of a policy that can be carried out, so a bound on the optimum from below."""
    p = with_defaults(parameters)
    longest = p.max_cycle_time or p.shelf_life
    ranges = [
        (longest / 200, longest),
        _price_range(p, p.unit_cost or p.unit_costs[0]),
        (1.0 if p.backlog_law == "none" else 0.01, 1.0),
        (0.0, p.max_markdown),
        (0.0 if p.max_markdown else 1.0, 1.0),
    ]
    steps = [p.cycle_step, p.price_step if p.price is None else None, None, None, None]
    moving = sum(low < high and not step for (low, high), step in zip(ranges, steps, strict=True))

    def ranked(axes):
        points = np.array([values.ravel() for values in np.meshgrid(*axes)])
        profits = np.nan_to_num(_profit(p, *points), nan=-np.inf)
        order = np.argsort(-profits)
        return profits[order], points[:, order].T

    with np.errstate(all="ignore"):
        count = [1, 200, 40, 9][moving]
        profits, points = ranked(
            [_axis(*ends, step, count) for ends, step in zip(ranges, steps, strict=True)]
        )
        best = profits[0]
        for centre in points[:3] if moving else []:
            for reach in 2 / count * 0.55 ** np.arange(16):
                axes = [
                    [at]
                    if step
                    else np.unique(np.clip(at + reach * (high - low) * np.linspace(-1, 1, 5), low, high))
                    for at, (low, high), step in zip(centre, ranges, steps, strict=True)
                ]
                (found, *_), (centre, *_) = ranked(axes)
                best = max(best, found)
    return float(best)
