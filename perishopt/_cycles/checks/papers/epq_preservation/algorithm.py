"""The algorithm of Section 5: add one cycle at a time, with its price and spend, until profit falls."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from formulations._parameters import MOST_CYCLES
from formulations.epq_preservation import Parameters
from perishopt._cycles.checks.papers import Form, Iteration, NotApplicableError, Run
from perishopt._cycles.checks.papers.epq_preservation import objective
from perishopt._cycles.checks.papers.epq_preservation.objective import Values

NAME = "stepping through the number of cycles"
# Beyond this many steps, only every hundredth and the last are recorded.
RECORDED = 100
# At a spend of this many times 1/ψ, decay is below rounding error.
FULL_EFFORT = 60.0


class Step(NamedTuple):
    cycles: float
    price: float
    preservation: float
    objective: float


def run(parameters: Parameters, form: Form) -> Run:
    p = parameters
    fewest = max(math.ceil(min(p.horizon / (p.max_cycle_time or math.inf), 1e18) * (1 - 1e-12)), 1)
    most = p.max_cycles or MOST_CYCLES
    with np.errstate(all="ignore"):
        if form == "published":
            _check_closed_forms(p)
            return _climb(p, _steps(lambda n: _stationary_policies(p, n), fewest, most))
        needed = _least_loss(p)
        if needed > 0:
            fastest = p.stock_sensitivity + p.deterioration_rate
            most = math.floor(min(most, p.horizon * fastest / needed))
        return _climb(p, _steps(lambda n: _best_policies(p, n, needed), fewest, most))


def carry_out(parameters: Parameters, decisions: Mapping[str, float]) -> dict[str, float]:
    """Both forms have the same decisions, and the replay finds the stockout time itself."""
    return {name: float(decisions[name]) for name in ("cycles", "price", "preservation")}


def _climb(p: Parameters, steps: Iterator[Step]) -> Run:
    choke = p.demand_intercept / p.price_sensitivity
    taken: list[Step] = []
    fell = False
    for step in steps:
        if not all(map(math.isfinite, step)):
            raise NotApplicableError("The data's units or money are too large or small to compute with.")
        # Long cycles may be too costly to sell anything, which says nothing about shorter ones.
        fell = bool(taken) and taken[-1].price < choke and step.objective <= taken[-1].objective
        taken.append(step)
        if fell:
            break
    if not taken:
        raise NotApplicableError("No number of cycles within the limits lets stock run out within a cycle.")
    best = max(taken, key=lambda step: step.objective)
    iterations: list[Iteration] = [
        dict(step._asdict())
        for i, step in enumerate(taken, start=1)
        if i <= RECORDED or i % RECORDED == 0 or i >= len(taken) - 1
    ]
    endless = not fell and p.max_cycles is None and best.cycles == MOST_CYCLES
    stopped = f"Profit was still rising at {MOST_CYCLES} cycles." if endless else None
    return Run(best.objective, carry_out(p, best._asdict()), iterations, stopped)


def _steps(policies: Callable[[Values], tuple[Values, ...]], fewest: int, most: int) -> Iterator[Step]:
    """One step for each number of cycles, computed in growing blocks for speed."""
    size = 16
    while fewest <= most:
        cycles = np.arange(fewest, min(fewest + size, most + 1), dtype=float)
        yield from (Step(*row) for row in np.column_stack([cycles, *policies(cycles)]).tolist())
        fewest, size = fewest + size, min(2 * size, 512)


def _check_closed_forms(p: Parameters) -> None:
    if p.deterioration_rate * p.preservation_efficiency == 0:
        raise NotApplicableError("The paper's price formula needs decay that preservation can slow.")
    if p.utilisation >= 0.5:
        raise NotApplicableError("The paper's price formula needs a utilisation below 0.5.")
    if p.holding_cost <= p.deterioration_cost * p.stock_sensitivity:
        raise NotApplicableError(
            "The paper's price formula needs holding_cost above deterioration_cost × stock_sensitivity."
        )


def _stationary_policies(p: Parameters, cycles: Values) -> tuple[Values, ...]:
    """Steps 3 to 5 as printed, then moved to within the limits."""
    price = objective.stationary_price(p, cycles)
    spend = np.clip(objective.stationary_spend(p, cycles, price), 0.0, p.max_preservation)
    price = np.clip(price, 0.0, p.demand_intercept / p.price_sensitivity)
    return price, spend, objective.published(p, cycles, price, spend)


def _least_loss(p: Parameters) -> float:
    """The least (α + θ) × cycle time at which stock runs out within the cycle."""
    if p.production_share <= p.utilisation:
        return 0.0
    # Each bracket ends on the side that can be carried out, which a root finder would not promise.
    losses = np.append(0.0, np.geomspace(1e-18, 1e18, 255))
    for _ in range(8):
        first = max(int(np.argmax(objective.stock_phases(p, 1.0, losses)[1] <= 1)), 1)
        losses = np.linspace(losses[first - 1], losses[first], 256)
    return float(losses[-1])


def _most_spend(p: Parameters, cycles: Values, needed: float) -> Values:
    if p.deterioration_rate * p.preservation_efficiency == 0:
        return np.zeros_like(cycles)
    least_decay = np.maximum(needed * cycles / p.horizon - p.stock_sensitivity, 0.0)
    effort = np.clip(np.log(p.deterioration_rate / least_decay), 0.0, FULL_EFFORT)
    return np.clip(effort / p.preservation_efficiency, 0.0, p.max_preservation)


def _best_policies(p: Parameters, cycles: Values, needed: float) -> tuple[Values, ...]:
    """The spend has no closed form and may have two peaks, so a grid is narrowed around its best point."""
    low, high = np.zeros_like(cycles), _most_spend(p, cycles, needed)
    rows, counts = np.arange(len(cycles)), cycles[:, None]
    for points in (61, *[9] * 10):
        spends = np.linspace(low, high, points, axis=1)
        cycle = objective.exact_cycle(p, counts, spends)
        prices = objective.best_price(p, cycle)
        profits = objective.profit(p, cycle, counts, prices, spends)
        best = np.argmax(profits, axis=1)
        low, high = spends[rows, np.maximum(best - 1, 0)], spends[rows, np.minimum(best + 1, points - 1)]
    return prices[rows, best], spends[rows, best], profits[rows, best]
