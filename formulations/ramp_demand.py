"""Demand that climbs and then levels off, Weibull decay and rising holding costs: when to run out."""

from pyomo.core import ConcreteModel, Expr_if

from formulations.modelling import (
    BaseParameters,
    decision,
    formulation,
    minimise_cost,
    parameter,
    phase,
    quantities,
)


class Parameters(BaseParameters):
    demand_slope: float = parameter("a", "units/time per time", "how fast demand climbs", 400, gt=0)
    ramp_time: float = parameter("μ", "time", "when demand levels off", 0.25, gt=0)
    cycle_time: float = parameter("T", "time", "time between lots", 1, gt=0)
    setup_cost: float = parameter("K", "money", "cost of placing an order", 150)
    unit_cost: float = parameter("c", "money/unit", "cost of a unit that spoils", 8)
    holding_cost: float = parameter("h", "money/unit/time", "cost of keeping a unit at first", 1.2)
    holding_growth: float = parameter("g", "money/unit/time²", "how fast that cost rises", 0.8, default=0)
    deterioration_rate: float = parameter("θ", "1/time^k", "scale of the decay", 0.3, default=0)
    deterioration_shape: float = parameter("k", "none", "above 1, decay speeds up", 2, default=1, gt=0)
    fresh_time: float = parameter("t_d", "time", "how long a lot keeps before it decays", 0.1, default=0)
    backorder_cost: float = parameter("s", "money/unit/time", "cost of keeping a customer waiting", 6)
    lost_sale_cost: float = parameter("π", "money/unit", "cost of a lost sale", 12, default=0)
    backlog_impatience: float = parameter("δ", "1/time", "1/(1 + δw) accept a wait w", 0.8, default=0)


@formulation(Parameters)
def build(m: ConcreteModel) -> None:
    cycle, shape, fresh = m.cycle_time, m.deterioration_shape, m.fresh_time
    stockout = decision(m, "stockout_time", "when stock runs out", high=cycle)

    def demand(t: float) -> float:
        return m.demand_slope * Expr_if(t <= m.ramp_time, t, m.ramp_time)

    def decay(t: float) -> float:
        return Expr_if(t <= fresh, 0, m.deterioration_rate * shape * (t - fresh) ** (shape - 1))

    def waits(t: float) -> float:
        return demand(t) / (1 + m.backlog_impatience * (cycle - t))

    selling = phase(m, "selling", lambda t, stock: -demand(t) - decay(t) * stock, end=stockout, closing=0)
    short = phase(
        m, "shortage", lambda t, stock: -waits(t), start=stockout, end=cycle, opening=0, shortage=True
    )

    served, backlog = selling.integral(demand), -short.closing
    quantities(m, lot_size=selling.opening + backlog, sold=served + backlog, spoiled=selling.opening - served)
    quantities(m, peak_stock=selling.opening, average_stock=selling.area / cycle)
    quantities(m, backordered=backlog, lost=short.integral(demand) - backlog)
    costs = {
        "setup": m.setup_cost,
        "holding": selling.integral(lambda t, stock: (m.holding_cost + m.holding_growth * t) * stock),
        "deterioration": m.unit_cost * m.spoiled,
        "backorder": -m.backorder_cost * short.area,
        "lost_sales": m.lost_sale_cost * m.lost,
    }
    minimise_cost(m, costs, per=cycle)
