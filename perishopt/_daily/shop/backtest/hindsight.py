"""Has HiGHS solve the programme of hindsight. Beyond a few days, its whole numbers are chosen first."""

from collections import defaultdict
from math import ceil, exp, floor, inf
from typing import NamedTuple

import numpy as np

from formulations._daily import hindsight
from formulations._daily.hindsight import MISS_PENALTY, TIE_BREAK, Past, money_scale
from formulations._model import Model
from perishopt._base.arrays import Array, Indices
from perishopt._base.highs import solve_milp
from perishopt._daily.shop.backtest.history import COUNTED, SHORT, SOLD, WAITING, ItemHistory
from perishopt._daily.shop.morning import Morning
from perishopt._daily.simulation.terms import purchase_costs

# Over so few days, branch and bound is as quick as dynamic programming. Unlike a time limit, a limit on its
# nodes gives the same answer on any machine.
PROVED_DAYS, _MOST_NODES = 7, 200
# The programme's variable for each of COUNTED.
_VARIABLES = ("order", "sold", "wasted", None, "stock", "waiting")
# In dynamic programming, of stocks nearer than one in so many of their range, only the best is kept.
_BANDS = 400
_LONGEST_COVER = 90
# For `min_fill_rate`, the multiples of a unit's cost that are tried in turn as the price of a missed sale.
_MISS_PRICES = (0.0, 1.05, 1.3, 2.0, 5.0)


def in_hindsight(history: ItemHistory) -> tuple[Array, bool]:
    """The counts of each day, and whether they are proved best."""
    morning, p, past = history.morning, history.morning.parameters, history.past
    model = hindsight.build(p, past)
    has_whole_numbers = past.pack is not None or hasattr(model, "chosen")
    if not (is_proved := (not has_whole_numbers or history.days <= PROVED_DAYS) and _solve(model)):
        orders = _serving_orders(history)
        _fix(model, orders, morning.terms.break_lots, past.pack)
        if not (has_whole_numbers and _solve(model)):
            return history.counts(orders), False
    counts = np.zeros((len(COUNTED), len(past.demand)))
    for count, name in enumerate(_VARIABLES):
        if name and hasattr(model, name):
            counts[count] = [max(var.value or 0.0, 0.0) for var in getattr(model, name).values()]
    waits = p.backlog_law == "complete"
    counts[SHORT] = np.minimum(counts[WAITING], past.demand) if waits else past.demand - counts[SOLD]
    return counts, is_proved


def _serving_orders(history: ItemHistory) -> Array:
    """By Lagrangian relaxation: a missed sale is priced ever higher, until `min_fill_rate` is met."""
    morning, past, p = history.morning, history.past, history.morning.parameters
    prices = [multiple * morning.unit_cost for multiple in _MISS_PRICES]
    for price in dict.fromkeys(prices):
        orders = _whole_orders(morning, past, price)
        if not p.min_fill_rate or history.fill_rate(history.counts(orders)) >= p.min_fill_rate:
            return orders
    return _whole_orders(morning, past, MISS_PENALTY * money_scale(p, past))


def _fix(model: Model, orders: Array, breaks: Array, pack: float | None) -> None:
    for day, lot in enumerate(orders.round(6).tolist()):
        # Beyond its bound a lot is only wasted.
        lot = min(lot, model.order[day].ub)
        if pack is not None:
            model.packs[day].fix(round(lot / pack))
        if hasattr(model, "chosen"):
            tier = np.searchsorted(breaks, lot + 1e-6, side="right") - 1 if lot else None
            for other in range(len(breaks)):
                model.chosen[day, other].fix(int(other == tier))


def _solve(model: Model) -> bool:
    """Loads the optimum into the model, if HiGHS proves one within its limits."""
    from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
    from scipy.optimize import Bounds, LinearConstraint

    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    # Pyomo marks an upper limit 1, an equation 0, and a lower limit -1.
    kinds, sides = np.array([row.bound_type for row in form.rows]), np.asarray(form.rhs, float)
    rows = LinearConstraint(form.A, np.where(kinds > 0, -np.inf, sides), np.where(kinds < 0, np.inf, sides))
    lows, highs = np.array([column.bounds for column in form.columns], float).T
    solved = solve_milp(
        form.c.toarray()[0],
        constraints=rows,
        bounds=Bounds(lows, np.nan_to_num(highs, nan=np.inf)),
        integrality=[column.is_integer() for column in form.columns],
        options={"mip_rel_gap": 0, "node_limit": _MOST_NODES},
    )
    if not solved.success:
        return False
    for column, value in zip(form.columns, solved.x.round(6).tolist(), strict=True):
        column.set_value(value, skip_validation=True)
    return True


class _Stage(NamedTuple):
    """The states at a day's close, and how each was reached."""

    stock: Array
    earlier: Indices
    arrival: Array


def _whole_orders(morning: Morning, past: Past, miss_price: float) -> Array:
    """By dynamic programming, after Wagner and Whitin, "Dynamic version of the economic lot size model".

    With demand known, what would expire can be binned on arrival, so the state is the saleable stock.
    """
    p, terms, demand = morning.parameters, morning.terms, np.array(past.demand)
    days, waits, token = len(demand), p.backlog_law == "complete", TIE_BREAK * money_scale(p, past)
    # By day of arrival, the days whose orders come then: the cheapest first, and of those the latest.
    placing = defaultdict(list)
    for day in sorted(np.flatnonzero(past.can_order).tolist(), key=lambda day: (past.unit_costs[day], -day)):
        placing[past.arrivals[day]].append(day)
    life, cover = min(p.shelf_life or days, days), _cover(morning, past)
    # One rate stands for the fresh days and the later ones of a usual stay.
    stay = min(life, morning.economic_lot / max(demand.mean(), 1e-9) + 2)
    kept = exp(-p.deterioration_rate * max(1 - int(p.fresh_time) / stay, 0))
    binning, given = (1 - p.salvage_share) * p.deterioration_cost, np.zeros(days + 1)
    for units, day in past.open_orders:
        given[min(day, days)] += units
    stages = [_Stage(np.array([_saleable(past) - past.waiting]), np.zeros(1, np.intp), np.zeros(1))]
    value = np.zeros(1)
    for day in range(days):
        ahead = demand[day : day + life]
        needs = np.cumsum(ahead / np.maximum(kept ** np.arange(len(ahead)), 1e-3))
        before = stages[-1].stock[:, None]
        lots = np.zeros(before.shape)
        placed = placing[day][0] if placing[day] else max(day - p.lead_time, 0)
        if placing[day]:
            room = terms.max_stock - _position(stages, day - placed) - given[placed:].sum()
            room = np.minimum(room, len(placing[day]) * _largest_lot(morning, past.pack))
            lots = _candidates(morning, past.pack, needs[:cover] - before - given[day], room[:, None])
        unit_cost = past.unit_costs[placed]
        paid = purchase_costs(morning.terms, lots) if p.unit_costs else unit_cost * lots
        supply = before + given[day] + lots
        opening = np.minimum(supply, np.maximum(needs[-1], before))
        held, short = np.maximum(opening - demand[day], 0), np.maximum(demand[day] - opening, 0)
        sold = demand[day] - short - np.minimum(before, 0)
        total = value[:, None] + past.prices[day] * sold - paid - p.setup_cost * (lots > 0)
        total += token * (2 * sold - lots) - miss_price * np.minimum(short, demand[day])
        # What would expire after the last day may be kept instead.
        surplus = (
            binning if day + (p.shelf_life or inf) <= days else min(binning, p.holding_cost * (days - day))
        )
        total -= surplus * (supply - opening) + (binning * (1 - kept) + p.holding_cost * kept) * held
        total -= (p.backorder_cost if waits else p.lost_sale_cost) * short
        stock = (kept * held - short * waits).ravel()
        worth = past.prices[day] * np.maximum(-stock, 0) + (unit_cost or terms.break_costs[-1]) * stock
        # A backlog that only grows would stretch the bands.
        near = np.flatnonzero(
            stock >= min(-2 * demand[max(day - cover, 0) : day + 1].sum(), stock.max() - 1e-9)
        )
        best = near[_best_of_bands(stock[near], (total.ravel() + worth * (day < days - 1))[near])]
        stages.append(_Stage(stock[best], best // len(lots.T), lots.ravel()[best]))
        value = total.ravel()[best]
    orders, state = np.zeros(days), int(value.argmax())
    for day in range(days - 1, -1, -1):
        units, state = stages[day + 1].arrival[state], stages[day + 1].earlier[state]
        # More than the largest order is shared among the days that it can be ordered on.
        for placed in placing[day]:
            orders[placed] = min(units, _largest_lot(morning, past.pack))
            units = round(units - orders[placed], 9)
    return orders


def _largest_lot(morning: Morning, pack: float | None) -> float:
    most = morning.parameters.max_lot_size
    return inf if most is None else most if pack is None else pack * floor(most / pack + 1e-9)


def _cover(morning: Morning, past: Past) -> int:
    """The most days that a lot is worth buying for."""
    lasts = morning.economic_lot / max(float(np.mean(past.demand)), 1e-9)
    deliveries = np.array(past.arrivals)[np.array(past.can_order)]
    gap = int(np.diff(deliveries, prepend=0, append=len(past.demand)).max())
    costs_vary = max(past.unit_costs) > min(past.unit_costs)
    return min(ceil(2.5 * lasts) + gap + (14 if costs_vary else 3), _LONGEST_COVER)


def _saleable(past: Past) -> float:
    sold = 0.0
    for units, last in sorted(past.lots, key=lambda lot: lot[1]):
        sold = min(sold + units, sum(past.demand[: last + 1]))
    return sold


def _position(stages: list[_Stage], lead: int) -> Array:
    """For each state, the stock and our orders on the way, on the morning that its next lot is ordered."""
    states, on_order = np.arange(len(stages[-1].stock)), np.zeros(1)
    for stage in stages[: -lead - 1 : -1]:
        on_order, states = on_order + stage.arrival[states], stage.earlier[states]
    stock = stages[-lead - 1].stock[states]
    return (np.maximum(stock, 0) if lead else stock) + on_order


def _candidates(morning: Morning, pack: float | None, wanted: Array, room: Array) -> Array:
    """For each state (rows): no order, and those allowed nearest to whole days' needs and to each break."""
    p, breaks = morning.parameters, np.tile(morning.terms.break_lots[1:], (len(wanted), 1))
    least, most = p.min_lot_size or 0.0, room
    lots = np.hstack([wanted, breaks])
    if pack is not None:
        lots = pack * np.hstack([np.ceil(lots / pack - 1e-9), np.floor(wanted / pack + 1e-9)])
        least, most = pack * ceil(least / pack - 1e-9), pack * np.floor(most / pack + 1e-9)
    lots = np.minimum(np.maximum(lots, least), most)
    return np.hstack([np.zeros((len(lots), 1)), lots * (lots >= max(least - 1e-9, 1e-9))])


def _best_of_bands(stock: Array, worth: Array) -> Indices:
    bands = ((stock - stock.min()) * (_BANDS / max(np.ptp(stock), 1e-9)) + 0.5).astype(np.intp)
    best, chosen = np.full(_BANDS + 1, -inf), np.full(_BANDS + 1, -1)
    np.maximum.at(best, bands, worth)
    winners = np.flatnonzero(worth == best[bands])[::-1]
    chosen[bands[winners]] = winners
    return chosen[chosen >= 0]
