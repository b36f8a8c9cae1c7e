"""Profit of general_cycle for many policies at once, by integrating factor and Gauss-Legendre panels."""

from types import SimpleNamespace

import numpy as np
from numpy.polynomial import legendre
from scipy.special import exprel

DEFAULTS = {
    **dict.fromkeys(
        (
            "price_sensitivity", "demand_trend", "stock_sensitivity", "freshness_decline", "holding_rate",
            "deterioration_rate", "fresh_time", "deterioration_cost", "salvage_share", "defect_share",
            "preservation_efficiency", "disposal_cost", "lost_sale_cost", "backlog_impatience",
            "max_markdown",
        ),
        0.0,
    ),
    **dict.fromkeys(
        (
            "price", "min_price", "max_price", "shelf_life", "max_preservation", "production_rate",
            "backorder_cost", "unit_cost", "break_quantities", "unit_costs", "pack_size", "min_lot_size",
            "max_cycle_time", "cycle_step", "price_step",
        )
    ),
    "allow_discards": False,
    "shelf_life_limits": "cycle",
    "demand_law": "linear",
    "deterioration_shape": 1.0,
    "preservation_law": "exponential",
    "backlog_law": "none",
    "discount_kind": "all_units",
}  # fmt: skip

_ROOTS, _WEIGHTS = legendre.leggauss(28)
NODES, WEIGHTS = (_ROOTS + 1) / 2, _WEIGHTS / 2
# Values at the nodes, times this, are the integrals from each node to the panel's end.
TO_END = -legendre.legval(_ROOTS, legendre.legint(np.linalg.inv(legendre.legvander(_ROOTS, 27)), lbnd=1)) / 2


def with_defaults(parameters):
    return SimpleNamespace(**DEFAULTS | parameters)


def demand_at(p, price):
    if p.demand_law == "linear":
        return p.demand_intercept - p.price_sensitivity * price
    if p.demand_law == "exponential":
        return p.demand_intercept * np.exp(-p.price_sensitivity * price)
    return p.demand_intercept * price**-p.price_sensitivity


def where_one(ratio, guess):
    """Where a rising, roughly proportional function is 1, by secants in logarithms. NaN if not found."""
    x, slope = np.log(guess), 1.0
    miss = np.log(ratio(guess))
    for _ in range(8):
        unsettled = np.abs(miss) > 1e-11
        if not unsettled.any():
            break
        step = np.where(unsettled, -miss / slope, 0.0)
        x, before = x + step, miss
        miss = np.log(ratio(np.exp(x)))
        slope = np.clip((miss - before) / step, 0.05, 50)
    return np.where(np.abs(miss) < 1e-10, np.exp(x), np.nan)


class StockCurve:
    """The part of the cycle with stock. Arrays run over policies, then panels, then nodes."""

    def __init__(self, p, policy, stop, stockout):
        self.p, self.stop, shape = p, stop, p.deterioration_shape
        effort = p.preservation_efficiency * policy.preservation
        slowed = np.exp(-effort) if p.preservation_law == "exponential" else 1 / (1 + effort)
        self.rate = p.deterioration_rate * slowed
        self.markdown_time = stop + policy.full_price_share * (stockout - stop)
        edges = [0 * stockout, stockout]
        edges += [stop] * bool(p.production_rate) + [self.markdown_time] * bool(p.max_markdown)
        edges += [np.minimum(p.fresh_time, stockout)] * bool(p.fresh_time)
        edges = np.sort(np.stack(edges, axis=1), axis=1)[..., None]
        start, end = edges[:, :-1], edges[:, 1:]
        time, self.width = start + (end - start) * NODES, end - start
        if shape != 1:
            # Nodes crowd toward the onset of decay, where the hazard is not smooth.
            power, ageing = max(3.0, 2 / shape), start >= p.fresh_time
            first, last = (np.abs(edge - p.fresh_time) ** (1 / power) for edge in (start, end))
            root = first + (last - first) * NODES
            age = root**power
            time = np.where(ageing, p.fresh_time + age, time)
            self.width = np.where(ageing, (last - first) * power * root ** (power - 1), self.width)
            worn = np.where(ageing, age**shape, 0.0)
        else:
            worn = np.maximum(time - p.fresh_time, 0.0)
        self.factor = np.exp(p.stock_sensitivity * time + self.rate[:, None, None] * worn)
        reduced = start >= self.markdown_time[:, None, None]
        self.price = policy.price[:, None, None] * (1 - policy.markdown[:, None, None] * reduced)
        self.demand = demand_at(p, self.price) * self.pull(time)
        self.producing = start < stop[:, None, None]
        self.needed = self.total(self.demand * self.factor)

    def pull(self, time):
        p = self.p
        return np.exp(p.demand_trend * time) * (1 - p.freshness_decline * time / (p.shelf_life or np.inf))

    def total(self, values):
        return ((values * self.width) @ WEIGHTS).sum(axis=1)

    def supplied(self):
        return good_output(self.p) * self.total(self.factor * self.producing)

    def levels(self):
        drain = (self.demand - good_output(self.p) * self.producing) * self.factor * self.width
        panels = drain @ WEIGHTS
        later = panels.sum(axis=1, keepdims=True) - panels.cumsum(axis=1)
        return (drain @ TO_END + later[..., None]) / self.factor

    def growth_when_production_stops(self, price):
        p, shape = self.p, self.p.deterioration_shape
        age = np.maximum(self.stop - p.fresh_time, 0.0)
        factor = np.exp(p.stock_sensitivity * self.stop + self.rate * age**shape)
        level = self.total(self.demand * self.factor * ~self.producing) / factor
        hazard = self.rate * shape * age ** (shape - 1) * (age > 0) if shape >= 1 else 0.0
        demand = demand_at(p, price) * self.pull(self.stop)
        return good_output(p) - demand - (p.stock_sensitivity + hazard) * level


def good_output(p):
    return (1 - p.defect_share) * (p.production_rate or 0.0)


def shortage(p, price, stockout, restart, end):
    """Units that wait, are lost and are served after the restart, and the backlog's area."""
    gap, clearing = (restart - stockout)[:, None], (end - restart)[:, None]
    wait = gap * NODES
    arriving = demand_at(p, price)[:, None] * np.exp(p.demand_trend * (restart[:, None] - wait)) * gap
    impatience = 0 * wait if p.backlog_law == "complete" else p.backlog_impatience * wait
    waiting = arriving * (np.exp(-impatience) if p.backlog_law == "exponential" else 1 / (1 + impatience))
    at_restart = (demand_at(p, price) * np.exp(p.demand_trend * restart))[:, None]
    served = at_restart * clearing * exprel(p.demand_trend * clearing)
    net_output = good_output(p) - at_restart * np.exp(p.demand_trend * clearing * NODES)
    area = (waiting * wait + net_output * clearing**2 * NODES) @ WEIGHTS
    return waiting @ WEIGHTS, (arriving - waiting) @ WEIGHTS, served[:, 0], area


class Cycle:
    """Policies with a given cycle length, completed by the production times that balance them."""

    def __init__(self, p, policy, length):
        self.p, self.policy, self.length = p, policy, length
        self.stockout = stockout = length * policy.stocked_share
        stop, self.restart, output = 0 * length, length, good_output(p)

        def stocked(stop):
            stock = StockCurve(p, policy, stop, stockout)
            return stock.supplied() / stock.needed

        def cleared(clearing):
            waiting, _, served, _ = shortage(p, policy.price, stockout, length - clearing, length)
            return np.where(stockout < length, output * clearing / (waiting + served), 1.0)

        if output:
            load = np.minimum(demand_at(p, policy.price) / output, 0.9)
            stop = where_one(stocked, load * stockout)
            if p.backlog_law != "none":
                clearing = where_one(cleared, load * np.maximum(length - stockout, 1e-9 * length))
                self.restart = length - clearing * (stockout < length)
        self.stock = StockCurve(p, policy, stop, stockout)
        waiting, self.lost, served, self.backlog_area = shortage(
            p, policy.price, stockout, self.restart, length
        )
        self.sold_short = waiting + served
        self.into_stock = output * stop if output else self.stock.needed
        self.lot = (self.into_stock + self.sold_short) / (1 - p.defect_share)

    def keeps_the_rules(self):
        p, stock, price = self.p, self.stock, self.policy.price
        kept = (self.length <= longest_cycle(p) * (1 + 1e-12)) & (demand_at(p, price) > 0)
        if p.production_rate:
            rise = np.exp(max(p.demand_trend, 0) * self.length) if p.backlog_law != "none" else 1.0
            kept &= good_output(p) >= demand_at(p, price) * rise
            kept &= (stock.stop <= self.stockout) & (self.restart >= self.stockout)
            if p.demand_trend > 0 or p.deterioration_shape > 1:
                kept &= stock.growth_when_production_stops(price) >= 0
        return kept

    def profit(self):
        p, stock, levels = self.p, self.stock, self.stock.levels()
        sales = stock.demand + p.stock_sensitivity * levels
        unit_cost = average_unit_cost(p, self.lot)
        money = (
            stock.total(sales * stock.price)
            + self.policy.price * self.sold_short
            - (unit_cost + p.disposal_cost * p.defect_share) * self.lot
            - p.setup_cost
            - (p.holding_cost + p.holding_rate * unit_cost) * stock.total(levels)
            - (1 - p.salvage_share) * p.deterioration_cost * (self.into_stock - stock.total(sales))
            - (p.backorder_cost or 0.0) * self.backlog_area
            - p.lost_sale_cost * self.lost
        )
        return np.where(self.keeps_the_rules(), money / self.length - self.policy.preservation, np.nan)


def longest_cycle(p):
    return min(p.shelf_life or np.inf, p.max_cycle_time or np.inf)


def break_number(p, lot):
    return np.searchsorted(p.break_quantities, lot * (1 + 1e-9), side="right")


def average_unit_cost(p, lot):
    if not p.break_quantities:
        return p.unit_cost
    if p.discount_kind == "all_units":
        return np.array(p.unit_costs)[break_number(p, lot) - 1]
    beyond = np.maximum(lot[:, None] - np.array(p.break_quantities), 0.0)
    return beyond @ np.diff(p.unit_costs, prepend=0.0) / lot
