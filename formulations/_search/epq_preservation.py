"""Where to look for epq_preservation's optimum, and a bound on its objective."""

from typing import TYPE_CHECKING

from formulations import _laws
from formulations._model import Model, Term
from formulations._parameters import MOST_CYCLES
from formulations._search import Search, textbook

if TYPE_CHECKING:
    from formulations.epq_preservation import Parameters


def plan_search(p: "Parameters") -> Search:
    choke = p.demand_intercept / p.price_sensitivity
    price = min((choke + p.unit_cost) / 2, 0.9 * choke)
    demand = p.demand_intercept - p.price_sensitivity * price
    stocked = min(p.production_share / p.utilisation, 1.0)
    cycle, _, _ = textbook.cycle_and_spend(p, demand * stocked, p.holding_cost, price, p.horizon / 50)
    cycles = min(max(round(p.horizon / cycle), 1), p.max_cycles or MOST_CYCLES)
    spoilage = p.deterioration_rate * (price + p.deterioration_cost) * demand * p.horizon / cycles / 2
    spend = textbook.worthwhile_spend(spoilage, p.preservation_efficiency, p.max_preservation, "exponential")
    share = max(stocked - p.production_share, 0.0)
    start = {"cycles": cycles, "price": price, "preservation": spend, "selling_share": 0.95 * share}
    starts = [start]
    # Once most of a lot spoils, spoilage stops growing with the rate: spending nothing is a second optimum.
    if spend > 0 and p.deterioration_rate * p.horizon * stocked > 0.5:
        starts.append(start | {"preservation": 0.0, "selling_share": share / 2})
    scale = textbook.spend_scale(p.preservation_efficiency, p.max_preservation, price * demand)
    return Search(
        starts,
        {"cycles": cycles, "price": choke, "preservation": scale, "selling_share": 1 - p.production_share},
        extremes=[start | {"cycles": 1, "price": choke, "preservation": 0.0}],
        limits={} if p.max_cycles else {"cycles": (0, min(max(20 * cycles, 100), MOST_CYCLES))},
    )


def objective_bound(m: Model) -> Term:
    """No policy earns more: each sale earns at most price − unit_cost, and the stock that lifts demand is
    at most what production adds without any loss."""
    most_stock = (1 / m.utilisation - 1) * m.production_share * m.horizon / m.cycles
    margin = m.demand * _laws.largest(m.price - m.unit_cost, 0) * (1 + m.stock_sensitivity * most_stock)
    return m.horizon * (margin - m.preservation) - m.cycles * m.setup_cost


def plan_published_search(p: "Parameters") -> Search:
    """The objective is linear in the spend, so both of its ends are tried, with few cycles and many."""
    choke = p.demand_intercept / p.price_sensitivity
    price = min((choke + p.unit_cost * p.production_share / p.utilisation) / 2, 0.9 * choke)
    most = p.max_cycles or MOST_CYCLES
    fewest = min(max(p.horizon / (p.max_cycle_time or p.horizon), 1), most)
    scale = textbook.spend_scale(p.preservation_efficiency, p.max_preservation, choke * p.demand_intercept)
    limits: dict[str, tuple[float, float]] = {} if p.max_cycles else {"cycles": (0, most)}
    starts = [
        {"cycles": cycles, "price": price, "preservation": spend}
        for cycles in (most, fewest)
        for spend in (0.0, p.max_preservation or 0.0)
    ]
    scales = {"cycles": (fewest * most) ** 0.5, "price": choke, "preservation": scale}
    return Search(starts, scales, limits=limits)
