"""Equation (15) of Farughi, Khanlarzade and Yegane, with its flaws.

Where (10) to (12) differ from their copies in the derivative (18), they are read as in (18).
"""

from numpy import euler_gamma
from pyomo.core import exp, log

from formulations import _laws, _model, _phases, _search
from formulations._integrals import integral, phi
from formulations._model import Model, Ranges, Term, named
from formulations._search.noninstant_pricing import plan_published_search
from formulations.noninstant_pricing import Parameters

__all__ = ["FLAWS", "build"]

FLAWS = (
    "The paper's backlog (8) ignores price and trend, its backorder cost (11) squares demand, and its "
    "purchases (13) decay while fresh. The backlog grows like e^T even with no demand, so with shortages "
    "and no max_cycle_time this profit is unbounded if the price can exceed unit_cost."
)


def build(parameters: Parameters, free: Ranges | None = None) -> Model:
    """Maximise the printed profit per unit time, with the paper's bp ≤ a and t_d ≤ t₁ ≤ T."""
    _check(parameters, free or {})
    m = _model.new_model("noninstant_pricing", parameters, free)
    m.declaration.form = "published"

    # Decisions
    demand = _laws.choose_price(m)
    stockout = _model.decision(m, "stockout_time", "when stock runs out")
    cycle = _model.decision(m, "cycle_time", "time between lots")
    decay_length = _model.phase_length(m, "decay_length", "time spent selling decaying stock")
    short = (
        _model.phase_length(m, "shortage_length", "time without stock") if parameters.allow_shortages else 0
    )
    _model.define(m, stockout, m.fresh_time + decay_length)
    _model.define(m, cycle, stockout + short)
    _model.limit_cycle_time(m)

    # The stock, (2) to (5), for a demand of 1
    trend, decay, impatience = m.demand_trend, m.deterioration_rate, m.backlog_impatience
    decaying = _phases.run_down(m, decay_length, demand=exp(trend * m.fresh_time), loss=decay, trend=trend)
    fresh = _phases.run_down(m, m.fresh_time, closing=decaying.opening, demand=1, loss=0, trend=trend)
    area = named(m, "stock_area", demand * (fresh.area + decaying.area))

    # The shortage: (8), (11) and (12)
    backlog: Term = 0
    lost: Term = 0
    waiting_cost: Term = 0
    if parameters.allow_shortages:
        backlog = integral(m, lambda wait: exp(cycle - wait) / (1 + impatience * wait), short, grading=2)
        level = exp(trend * stockout)
        true = _phases.shortage(m, short, demand=level, law="hyperbolic", impatience=impatience, trend=trend)
        lost = demand * true.lost
        falling = (free or {}).get("demand_trend", (parameters.demand_trend,))[0] < 0
        stray = level * _scaled_ei(m, -trend * (short + 1 / impatience), positive=falling)
        waiting_cost = m.backorder_cost * demand**2 * (short * stray / impatience - true.area)

    _model.quantities(
        m,
        lot_size=demand * fresh.opening + backlog,
        peak_stock=demand * fresh.opening,
        stock_area=area,
        sold=demand * (fresh.demanded + decaying.demanded) + backlog,
        spoiled=demand * decay * decaying.area,
        backordered=backlog,
        lost=lost,
    )

    # Money per unit time: (10) to (14)
    bought = demand * stockout * phi(m, 1, (trend + decay) * stockout) + backlog
    _model.maximise_profit(
        m,
        income={"revenue": m.price * m.sold / cycle},
        spending={
            "purchasing": m.unit_cost * bought / cycle,
            "setup": m.setup_cost / cycle,
            "holding": m.holding_cost * area / cycle,
            "backorder": waiting_cost / cycle,
            "lost_sales": m.lost_sale_cost * m.lost / cycle,
        },
    )
    return _search.initialise(m, plan_published_search)


def _check(p: Parameters, free: Ranges) -> None:
    for name in ("demand_trend", "backlog_impatience") if p.allow_shortages else ():
        low, high = free.get(name, (getattr(p, name),) * 2)
        if low <= 0 <= high:
            raise ValueError(f"The paper's (11) divides by {name}. Keep it from 0, or use the exact form.")
    if p.max_cycle_time is not None and p.max_cycle_time < p.fresh_time and not free:
        raise ValueError(
            "The paper's stock outlasts fresh_time, which max_cycle_time rules out. "
            "Raise max_cycle_time, or use the exact form."
        )


def _scaled_ei(m: Model, x: Term, positive: bool) -> Term:
    """e^(−x)·Ei(x) as a proper integral, since solvers have no exponential integral."""
    if positive:
        smooth = integral(m, lambda w: (exp(-x * w) - exp(-x)) / (1 - w), 1.0, grading=3)
        return exp(-x) * (float(euler_gamma) + log(x)) + smooth
    # The integrand has fallen to e^(−30) where the range is cut.
    return -integral(m, lambda v: exp(x * (exp(v) - 1)), log(1 - 30 / x), grading=1)
