"""Replay of a cycle with any mix of demand, decay, supply, shortage, purchasing and markdown features."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from formulations.general_cycle import Parameters
from perishopt._cycles.checks.replay.ageing import Cohorts, Weibull
from perishopt._cycles.checks.replay.cycle import TOLERANCE, Cycle, per_unit_time, positive
from perishopt._cycles.checks.replay.integrator import Phase, run
from perishopt._cycles.checks.replay.purchasing import Breaks, average_unit_cost, check_break, trading_money
from perishopt._cycles.checks.replay.simulation import Simulation, reports_failure


@dataclass(frozen=True)
class _Policy:
    """The decisions with their times in order. A lot that arrives at once has no production time."""

    price: float
    demand: float  # at the full price, when the cycle begins
    markdown: float
    spend: float
    production_time: float
    markdown_time: float
    stockout_time: float
    restart_time: float
    cycle_time: float
    discarded: float


@reports_failure
def simulate(parameters: Parameters, decisions: Mapping[str, float]) -> Simulation:
    """Profit per unit time. The stock runs out when it does, whatever the policy states."""
    p, cycle = parameters, Cycle()
    policy = _read_policy(cycle, p, decisions)
    stated_lot = cycle.not_negative("lot_size", decisions["lot_size"], policy.demand * policy.cycle_time)
    good_lot = (1 - p.defect_share) * stated_lot
    if p.production_rate is None:
        backlog = -sum(passage.closing for passage in run(_shortage(p, policy)))
        cycle.opening = cycle.not_negative("The lot less defects and backlog", good_lot - backlog, good_lot)

    policy = _sell(cycle, p, policy, good_lot)
    length = policy.cycle_time
    cycle.check_shortage(policy.stockout_time, length, allowed=p.backlog_law != "none")
    _check_shelf_life(cycle, p, policy)
    _check_steps(cycle, p, policy)
    cycle.at_most("cycle_time", length, "max_cycle_time", p.max_cycle_time)
    cycle.passages += run(_shortage(p, policy))

    if p.production_rate is None:
        lot_size = (cycle.opening + cycle.peak_backlog) / (1 - p.defect_share)
        cycle.scrapped_on_arrival = p.defect_share * lot_size
    else:
        lot_size = cycle.total("made")
        _check_production(cycle, policy, stated_lot)
    _check_lot(cycle, p, stated_lot, decisions)

    unit_cost = p.unit_cost or 0.0
    if p.break_quantities and p.unit_costs:
        breaks = Breaks(p.break_quantities, p.unit_costs, p.discount_kind)
        check_break(cycle, breaks, stated_lot, decisions["price_break"])
        unit_cost = average_unit_cost(breaks, stated_lot)
    money = {
        **trading_money(cycle, p, unit_cost, lot_size),
        "disposal": -p.disposal_cost * p.defect_share * lot_size,
        "backorder": -(p.backorder_cost or 0.0) * cycle.backlog_area,
        "lost_sales": -p.lost_sale_cost * cycle.total("lost"),
        "preservation_spend": -policy.spend * length,
    }
    costs = per_unit_time(money, length)
    return cycle.result(cycle_time=length, stockout_time=policy.stockout_time, lot_size=lot_size, costs=costs)


def _read_policy(cycle: Cycle, p: Parameters, decisions: Mapping[str, float]) -> _Policy:
    length = positive("cycle_time", decisions["cycle_time"])
    price = decisions["price"] if p.price is None else p.price
    cycle.at_least("price", price, "min_price", p.min_price)
    cycle.at_most("price", price, "max_price", p.max_price)
    if p.demand_law == "linear":
        demand = cycle.demand(p.demand_intercept, p.price_sensitivity, price)
    else:
        demand = _demand(p, price)
        cycle.not_negative("price", price, 1 / p.price_sensitivity if p.price_sensitivity else 1.0)
    markdown = cycle.not_negative("markdown", decisions.get("markdown", 0.0), 1.0)
    cycle.at_most("markdown", markdown, "max_markdown", p.max_markdown)
    spend = cycle.preservation(decisions["preservation"], p.max_preservation, p.preservation_efficiency)

    def ordered(name: str, default: float, first: tuple[str, float], last: tuple[str, float]) -> float:
        time = decisions.get(name, default)
        if time < first[1] - TOLERANCE * length:
            cycle.violations.append(f"{name} {time:.7g} is before {first[0]} {first[1]:.7g}.")
        elif time > last[1] + TOLERANCE * length:
            cycle.violations.append(f"{name} {time:.7g} is after {last[0]} {last[1]:.7g}.")
        return min(max(time, first[1]), last[1])

    start, end = ("the cycle's start at", 0.0), ("cycle_time", length)
    stockout = ordered("stockout_time", length, start, end)
    empty = ("stockout_time", stockout)
    stop = ordered("production_time", 0.0, start, empty)
    marked = ordered("markdown_time", stockout, ("production_time", stop) if stop else start, empty)
    restart = ordered("restart_time", length, empty, end)
    discarded = cycle.not_negative("discarded", decisions.get("discarded", 0.0), decisions["lot_size"])
    if discarded and not p.allow_discards:
        cycle.violations.append(f"{discarded:.7g} units are discarded, but allow_discards is off.")
    return _Policy(price, demand, markdown, spend, stop, marked, stockout, restart, length, discarded)


def _demand(p: Parameters, price: float) -> float:
    if p.demand_law == "linear":
        return max(p.demand_intercept - p.price_sensitivity * price, 0.0)
    if p.demand_law == "exponential" or not p.price_sensitivity:
        return p.demand_intercept * math.exp(-p.price_sensitivity * price)
    return float(p.demand_intercept * positive("The price", price) ** -p.price_sensitivity)


def _cohorts(p: Parameters, policy: _Policy) -> Cohorts:
    effort = p.preservation_efficiency * policy.spend
    rate = p.deterioration_rate * (
        math.exp(-effort) if p.preservation_law == "exponential" else 1 / (1 + effort)
    )
    return Cohorts(Weibull(rate, p.deterioration_shape, p.fresh_time), policy.production_time)


def _in_stock(p: Parameters, policy: _Policy, start: float, end: float) -> list[Phase]:
    """The phases with stock between two times, split wherever a law changes."""
    cohorts = _cohorts(p, policy)
    rate = cohorts.decay.rate
    # Units that end in the bin draw no customers.
    hidden = cohorts.ending_as(policy.discarded if p.stock_sensitivity else 0.0, policy.stockout_time)
    fading = p.freshness_decline / p.shelf_life if p.shelf_life else 0.0
    markdown_time = policy.markdown_time if policy.markdown else math.inf
    decay_time = p.fresh_time if rate else math.inf

    def phase(start: float, end: float) -> Phase:
        producing, reduced = start < policy.production_time, start >= markdown_time
        price = policy.price * (1 - policy.markdown) if reduced else policy.price
        base = _demand(p, price) if reduced else policy.demand

        def wanted(time: float, stock: float) -> float:
            freshness = max(1 - fading * time, 0.0)
            drawn = p.stock_sensitivity * (stock - hidden(time))
            return base * math.exp(p.demand_trend * time) * freshness + drawn

        name = "producing" if producing else "selling at the markdown" if reduced else "selling from stock"
        if 0 < decay_time < policy.stockout_time:
            name += ", decaying" if start >= decay_time else ", still fresh"
        output = (p.production_rate or 0.0) if producing else 0.0
        fresh = Phase(name, start, end, output, p.defect_share, demand=wanted, price=price)
        if start < decay_time:
            return fresh
        if p.deterioration_shape == 1:
            return replace(fresh, decay=rate)
        return replace(fresh, ageing=cohorts.decay)

    changes = (time for time in (policy.production_time, markdown_time, decay_time) if start < time < end)
    return list(itertools.starmap(phase, itertools.pairwise(sorted({start, end, *changes}))))


def _sell(cycle: Cycle, p: Parameters, policy: _Policy, good_lot: float) -> _Policy:
    """Run the phases with stock, and return the policy with the time at which the stock is really gone."""
    stop, stated = policy.production_time, policy.stockout_time
    cycle.advance(_in_stock(p, policy, 0.0, stop))
    as_stated = run(_in_stock(p, policy, stop, stated), cycle.stock)
    left = as_stated[-1].closing if as_stated else cycle.stock
    # Spoiled units are no yardstick: when a huge lot decays, its last few decide when it runs out.
    spoiled = cycle.total("spoiled") + sum(passage.spoiled for passage in as_stated)
    agrees = abs(left - policy.discarded) <= TOLERANCE * (good_lot - spoiled)
    if agrees or (p.allow_discards and left >= 0):
        if not agrees:
            cycle.violations.append(f"{left:.7g} units are left to discard, not {policy.discarded:.7g}.")
        cycle.passages += as_stated
        cycle.binned = max(left, 0.0) if p.allow_discards else 0.0
        return policy
    phases = _in_stock(p, policy, stop, 2 * policy.cycle_time)
    stockout = cycle.sell_out(phases, "stockout_time", stated, policy.cycle_time)
    length = stockout if stated == policy.cycle_time and stockout > 0 else max(policy.cycle_time, stockout)
    restart = length if p.production_rate is None else min(max(policy.restart_time, stockout), length)
    return replace(policy, stockout_time=stockout, restart_time=restart, cycle_time=length)


def _shortage(p: Parameters, policy: _Policy) -> list[Phase]:
    restart = policy.restart_time

    def wanted(time: float, stock: float) -> float:
        return policy.demand * math.exp(p.demand_trend * time)

    def waits(time: float, stock: float) -> float:
        impatience = p.backlog_impatience * (restart - time)
        if p.backlog_law == "exponential":
            return math.exp(-impatience)
        return 1 / (1 + impatience) if p.backlog_law == "hyperbolic" else 1.0

    short = Phase("out of stock", policy.stockout_time, restart, demand=wanted, price=policy.price)
    output = p.production_rate or 0.0
    clearing = Phase("clearing the backlog", restart, policy.cycle_time, output, p.defect_share, wanted)
    return [
        replace(short, served_share=waits, shortage=True),
        replace(clearing, price=policy.price, shortage=True),
    ]


def _check_shelf_life(cycle: Cycle, p: Parameters, policy: _Policy) -> None:
    if p.shelf_life is None or p.shelf_life_limits == "cycle":
        cycle.at_most("cycle_time", policy.cycle_time, "shelf_life", p.shelf_life)
        return
    last = policy.stockout_time - policy.production_time
    cycle.at_most("The last unit's age", last, "shelf_life", p.shelf_life)
    if p.production_rate is None or last > p.shelf_life * (1 + TOLERANCE):
        return
    output, traces = (1 - p.defect_share) * p.production_rate, [part.trace for part in cycle.passages]
    overdue, time = _cohorts(p, policy).most_overdue(traces, output, p.shelf_life)
    if overdue > TOLERANCE * output * max(p.shelf_life, policy.production_time):
        cycle.violations.append(f"At time {time:.7g}, {overdue:.7g} units are older than shelf_life.")


def _check_steps(cycle: Cycle, p: Parameters, policy: _Policy) -> None:
    cycle.in_steps("cycle_time", policy.cycle_time, "cycle_step", p.cycle_step)
    if p.price is None:
        cycle.in_steps("price", policy.price, "price_step", p.price_step)
    if policy.markdown and policy.markdown_time < policy.stockout_time:
        marked = policy.price * (1 - policy.markdown)
        cycle.in_steps("The marked-down price", marked, "price_step", p.price_step)


def _check_production(cycle: Cycle, policy: _Policy, stated_lot: float) -> None:
    made, left = cycle.total("made"), cycle.stock
    if abs(made - stated_lot) > TOLERANCE * max(made, stated_lot):
        cycle.violations.append(f"{made:.7g} units are made, not the stated lot_size {stated_lot:.7g}.")
    if policy.stockout_time < policy.cycle_time and abs(left) > TOLERANCE * made:
        what = f"A backlog of {-left:.7g} is not cleared" if left < 0 else f"{left:.7g} units are left"
        cycle.violations.append(f"{what} when the cycle ends at {policy.cycle_time:.7g}.")


def _check_lot(cycle: Cycle, p: Parameters, lot_size: float, decisions: Mapping[str, float]) -> None:
    cycle.at_least("lot_size", lot_size, "min_lot_size", p.min_lot_size)
    if p.pack_size is None:
        return
    packs = decisions["packs"]
    if round(packs) < 1 or abs(packs - round(packs)) > TOLERANCE * packs:
        cycle.violations.append(f"packs {packs:.7g} is not a whole number of at least 1.")
    if abs(lot_size - packs * p.pack_size) > TOLERANCE * lot_size:
        cycle.violations.append(f"lot_size {lot_size:.9g} is not {packs:.7g} packs of {p.pack_size:.7g}.")
