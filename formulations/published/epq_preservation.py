"""Singh and Khedlekar's objective as printed: (5.1), or (3.28) if customers are impatient."""

from pyomo.core import Integers, exp

from formulations import _laws, _model, _phases, _search
from formulations._model import Model, Ranges, named
from formulations._search.epq_preservation import plan_published_search
from formulations.epq_preservation import Parameters

__all__ = ["FLAWS", "build"]

FLAWS = (
    "In long cycles the paper's truncated series makes stock negative, so holding it earns money and one "
    "long cycle can look best. "
    "The objective also times the stockout as if nothing spoiled, and makes decay linear in "
    "preservation, so decay can turn negative. Backordered units are never paid for, waiting customers "
    "earn money under complete backlog, and lost sales earn revenue under partial backlog."
)


def build(parameters: Parameters, free: Ranges | None = None) -> Model:
    """Maximise the printed profit over the horizon, less any setup cost, which the paper does not have."""
    m = _model.new_model("epq_preservation", parameters, free)
    m.declaration.form = "published"
    if m.component("max_preservation") is None and _preservation_can_work(m):
        raise ValueError(
            "The published objective is linear in preservation, so it needs a limit. Give max_preservation."
        )
    partial = parameters.backlog_impatience > 0 or "backlog_impatience" in m.declaration.free

    n = _model.decision(m, "cycles", "number of cycles", 1, m.component("max_cycles"), Integers)
    demand = _laws.choose_price(m)
    spend = _model.decision(m, "preservation", "spend per unit time", 0, m.component("max_preservation"))
    m.declaration.reasons |= {
        "cycles.upper": "cycles is at its limit, max_cycles: the published objective still rises there.",
        "preservation.upper": "preservation is at its limit, max_preservation: the published objective is "
        "linear in it.",
    }
    decay = named(m, "decay_rate", m.deterioration_rate * (1 - m.preservation_efficiency * spend))

    cycle = named(m, "cycle_time", m.horizon / n)
    run = named(m, "production_time", m.production_share * cycle)
    stockout = named(m, "stockout_time", run / m.utilisation)
    short = named(m, "shortage_time", cycle - stockout)
    _model.limit_cycle_time(m)
    lam, loss = m.utilisation, m.stock_sensitivity + decay
    series = 3 * lam + (1 - 2 * lam) * loss * run
    area = named(m, "stock_area", demand * run**2 * (1 - lam) * series / (6 * lam**3))
    # The shortage terms of (3.28), multiplied out so that nothing divides by ϑ.
    x = m.backlog_impatience * short
    lost = demand * short * (x / 2 - x**2 / 6)
    backlog = demand * short - lost
    waiting = demand * short**2 * ((1 / 2 - x / 3 + x**2 / 6) if partial else -1 / 2)
    made = demand * stockout
    # The paper takes the peak from (3.4), with no series.
    true_loss = m.stock_sensitivity + m.deterioration_rate * exp(-m.preservation_efficiency * spend)
    producing = _phases.flow(m, run, supply=1 / lam, demand=1, loss=true_loss)
    _model.quantities(
        m,
        lot_size=made + backlog if partial else made,
        peak_stock=demand * producing.closing,
        stock_area=area,
        sold=demand * cycle + m.stock_sensitivity * area,
        # (3.9) at the paper's stockout time.
        spoiled=-m.stock_sensitivity * area,
        backordered=backlog,
        lost=lost,
    )

    per_cycle = {
        "production": m.unit_cost * made,
        "setup": m.setup_cost,
        "holding": m.holding_cost * area,
        "deterioration": m.deterioration_cost * m.spoiled,
        "backorder": m.backorder_cost * waiting,
        "lost_sales": m.lost_sale_cost * lost,
        "preservation_spend": spend * cycle,
    }
    spending = {name: n * cost for name, cost in per_cycle.items()}
    _model.maximise_profit(m, {"revenue": n * m.price * m.sold}, spending)
    return _search.initialise(m, plan_published_search)


def _preservation_can_work(m: Model) -> bool:
    declared = m.declaration
    factors = ("deterioration_rate", "preservation_efficiency")
    return all(name in declared.free or getattr(declared.parameters, name) > 0 for name in factors)
