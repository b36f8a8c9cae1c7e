"""A plain simulation of a policy under random demand. It shares no code with the methods that find one."""

from collections.abc import Callable
from dataclasses import dataclass
from math import exp, inf
from typing import TypeAlias

import numpy as np

from formulations._daily.demand import Demand
from formulations._daily.parameters import Parameters
from perishopt._base.arrays import Array, Indices

# From the day's number, each path's backlog, stock by age and orders on the way in one row, and a uniform
# random number for each path, to the orders.
Policy: TypeAlias = Callable[[int, Indices, Array], Indices]
UNITS = ("demand", "served", "ordered", "wasted")


@dataclass(frozen=True)
class Simulated:
    """Each array has a row for each day and a column for each path."""

    profit: Array
    # The day's money without its signs.
    turnover: Array
    units: dict[str, Array]
    # The first path's stock by age when the shop opens.
    shelves: Indices
    # The units that are not accounted for, as a share of those ordered.
    balance_error: float
    problems: list[str]


def simulate(
    p: Parameters, spend: float, policy: Policy, days: int, paths: int, rng: np.random.Generator
) -> Simulated:
    effort, demands, waits = p.preservation_efficiency * spend, p._demands(), p.backlog_law == "complete"
    kept = exp(-effort) if p.preservation_law == "exponential" else 1 / (1 + effort)
    spoil_chance = 1 - exp(-p.deterioration_rate * kept)
    # At the close, a unit that arrived this morning is one day old.
    spoils = (np.arange(p._ages()) + 1 > p.fresh_time) & (spoil_chance > 0)
    stock, on_the_way = np.zeros((paths, p._ages()), int), np.zeros((paths, p.lead_time + 1), int)
    waiting, sold_in_all = np.zeros((2, paths), int)
    profit, turnover, *counted = np.zeros((2 + len(UNITS), days, paths))
    shelves, problems, can_spoil = np.zeros((days, p._ages()), int), set(), spoils.any()

    def receive() -> Indices:
        collected = np.minimum(waiting, on_the_way[:, 0])
        waiting[:] -= collected
        stock[:, 0] += on_the_way[:, 0] - collected
        on_the_way[:, 0] = 0
        return collected

    for day in range(days):
        sold = receive()
        order = policy(day, np.column_stack([waiting, stock, on_the_way[:, 1:-1]]), rng.random(paths))
        on_the_way[:, -1] = order
        if not p.lead_time:
            sold += receive()
        if order.any():
            problems |= _broken_terms(p, day, order, stock.sum(axis=1) + on_the_way.sum(axis=1))
        shelves[day] = stock[0]

        demand = _draw(demands[day % 7], paths, rng)
        if p.freshest_first_share:
            choosy = rng.binomial(demand, p.freshest_first_share)
            served = _take(stock, choosy) + _take(stock[:, ::-1], demand - choosy)
        else:
            served = _take(stock[:, ::-1], demand)
        sold += served
        waiting += (demand - served) * waits

        wasted = np.zeros(paths, int)
        if p.shelf_life:
            wasted += stock[:, -1]
            stock[:, -1] = 0
        if can_spoil:
            spoiled = rng.binomial(stock * spoils, spoil_chance)
            stock -= spoiled
            wasted += spoiled.sum(axis=1)
        income = (p.price or 0) * sold
        outlay = _invoice(p, order) + p.setup_cost * (order > 0) + spend
        outlay += p.holding_cost * stock.sum(axis=1) + p.backorder_cost * waiting
        outlay += (1 - p.salvage_share) * p.deterioration_cost * wasted
        outlay += p.lost_sale_cost * (demand - served) * (not waits)
        profit[day], turnover[day] = income - outlay, income + outlay
        for table, today in zip(counted, (demand, served, order, wasted), strict=True):
            table[day] = today
        sold_in_all += sold

        oldest = stock[:, -1].copy()
        stock[:, 1:], stock[:, 0] = stock[:, :-1], 0
        stock[:, -1] += oldest
        on_the_way[:, :-1], on_the_way[:, -1] = on_the_way[:, 1:], 0

    units = dict(zip(UNITS, counted, strict=True))
    bought = units["ordered"].sum(axis=0)
    astray = bought - sold_in_all - units["wasted"].sum(axis=0) - stock.sum(axis=1) - on_the_way.sum(axis=1)
    error = float(abs(astray).sum() / max(bought.sum(), 1))
    return Simulated(profit, turnover, units, shelves, error, sorted(problems))


def _draw(demand: Demand, paths: int, rng: np.random.Generator) -> Indices:
    mean, variance = demand.mean, demand.deviation**2
    if demand.kind == "table":
        return rng.choice(len(demand.table), paths, p=np.divide(demand.table, sum(demand.table)))
    if demand.kind == "poisson":
        return rng.poisson(mean, paths)
    if demand.kind == "negative_binomial":
        return rng.negative_binomial(mean**2 / (variance - mean), mean / variance, paths)
    return np.rint(rng.gamma(mean**2 / variance, variance / mean, paths)).astype(int)


def _take(shelf: Indices, wanted: Indices) -> Indices:
    """Empties the first columns first."""
    taken = np.minimum(shelf.cumsum(axis=1), wanted[:, None])
    shelf -= taken
    shelf[:, 1:] += taken[:, :-1]
    return taken[:, -1]


def _invoice(p: Parameters, order: Indices) -> Array:
    if p.break_quantities is None or p.unit_costs is None:
        return (p.unit_cost or 0.0) * order.astype(float)
    starts, costs, lot = np.array(p.break_quantities), np.array(p.unit_costs), order[:, None]
    if p.discount_kind == "all_units":
        return order * costs[(lot >= starts).sum(axis=1) - 1]
    return np.clip(lot - starts, 0, np.diff(starts, append=inf)) @ costs


def _broken_terms(p: Parameters, day: int, order: Indices, position: Indices) -> set[str]:
    placed = order[order != 0]
    broken = {
        "order_days": not p._can_order()[day % 7],
        "pack_size": (placed % p.pack_size).any(),
        "min_lot_size": placed.min() < (p.min_lot_size or 0),
        "max_lot_size": placed.max() > (p.max_lot_size or inf),
        "max_stock": position.max() > (p.max_stock or inf),
    }
    return {f"An order breaks {name}." for name, breaks in broken.items() if breaks}
