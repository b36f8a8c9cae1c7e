"""Equation (3.23) of Mishra et al., or (4.1) with t₄ = t₆ where shortages are ruled out."""

from functools import reduce
from itertools import accumulate

from formulations import _laws, _model, _phases, _search
from formulations._model import Model, Ranges, Term, named
from formulations._search.three_rate_epq import plan_search
from formulations.three_rate_epq import Parameters, _choose_stages

__all__ = ["FLAWS", "build"]

FLAWS = (
    "In the printed cost, stock jumps between production stages and nothing ties the stockout to the stock "
    "that was made. It also counts the backlog twice and leaves the faster stages' extra demand unpaid."
)


def build(parameters: Parameters, free: Ranges | None = None) -> Model:
    """Minimise the printed cost per unit time over 0 ≤ t₁ ≤ t₂ ≤ t₃ ≤ t₄ ≤ t₆."""
    m = _model.new_model("three_rate_epq", parameters, free)
    m.declaration.form = "published"

    stages = _choose_stages(m, parameters)
    t4 = _model.decision(m, "stockout_time", "t₄, when stock runs out")
    t6 = _model.decision(m, "cycle_time", "t₆, the length of a cycle")
    decay = _laws.choose_preservation(m)
    selling = _model.phase_length(m, "selling_time", "t₄ − t₃")
    shortage = _model.phase_length(m, "shortage_time", "t₆ − t₄") if parameters.allow_shortages else 0
    _model.define(m, t4, m.production_time + selling)
    _model.define(m, t6, t4 + shortage)
    _model.limit_cycle_time(m)

    # (3.7) to (3.9): each stage follows a multiple of the curve that starts empty at time 0.
    p, d = m.production_rate, m.demand_rate
    levels: list[Term] = []
    area: Term = _phases.run_down(m, selling, demand=d, loss=decay).area
    covered: Term = 0
    for end, pace in zip(accumulate(stages), (1, m.second_multiplier, m.third_multiplier), strict=True):
        curve = _phases.flow(m, end, opening=0, supply=p, demand=d, loss=decay)
        levels.append(named(m, f"stock_after_stage_{len(levels) + 1}", pace * curve.closing))
        area, covered = area + pace * (curve.area - covered), curve.area
    area = named(m, "stock_area", area)
    _model.quantities(
        m,
        lot_size=d * t6,
        peak_stock=reduce(_laws.higher, levels),
        stock_area=area,
        sold=d * t6,
        spoiled=decay * area,
        backordered=d * (p - d) / p * shortage,
    )
    waiting = m.backorder_cost * m.backordered * shortage if parameters.allow_shortages else 0
    _model.minimise_cost(
        m,
        {
            "production": d * m.unit_cost,
            "setup": m.setup_cost / t6,
            "holding": m.holding_cost * area / t6,
            "deterioration": m.unit_cost * m.spoiled / t6,
            "backorder": waiting / t6,
            "preservation_spend": m.preservation,
        },
    )
    return _search.initialise(m, plan_search)
