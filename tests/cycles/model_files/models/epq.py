"""epq_preservation, restated from its differential equations."""

from pyomo.core import Constraint, exp

from formulations.modelling import (
    BaseParameters,
    decision,
    formulation,
    maximise_profit,
    parameter,
    phase,
    quantities,
)


class Parameters(BaseParameters):
    horizon: float = parameter("T", "time", "horizon", 220)
    demand_intercept: float = parameter("a", "units/time", "demand intercept", 140)
    price_sensitivity: float = parameter("b", "units/time per money", "price sensitivity", 10)
    stock_sensitivity: float = parameter("α", "1/time", "stock sensitivity", 0.001, default=0)
    unit_cost: float = parameter("c", "money/unit", "unit cost", 5)
    holding_cost: float = parameter("h", "money/unit/time", "holding cost", 0.02)
    deterioration_cost: float = parameter("d", "money/unit", "deterioration cost", 0.1, default=0)
    backorder_cost: float = parameter("s", "money/unit/time", "backorder cost", 0.1)
    lost_sale_cost: float = parameter("π", "money/unit", "lost sale cost", 7, default=0)
    production_share: float = parameter("ρ", "share", "production share", 0.19)
    utilisation: float = parameter("λ", "share", "utilisation", 0.201)
    deterioration_rate: float = parameter("θ̃", "1/time", "deterioration rate", 0.08, default=0)
    preservation_efficiency: float = parameter("ψ", "time/money", "preservation efficiency", 0.8, default=0)
    max_preservation: float | None = parameter("ξ̄", "money/time", "max preservation", 10, default=None)
    backlog_impatience: float = parameter("ϑ", "1/time", "backlog impatience", 0, default=0)
    setup_cost: float = parameter("", "money", "setup cost", 0, default=0)
    max_cycles: int | None = parameter("", "count", "max cycles", 14, default=None)


@formulation(Parameters)
def build(m):
    cycles = decision(m, "cycles", "number of cycles", low=1, high=m.max_cycles, guess=10, integer=True)
    price = decision(m, "price", "selling price", high=m.demand_intercept / m.price_sensitivity)
    spend = decision(m, "preservation", "spend on preservation", high=m.max_preservation, guess=1)
    cycle = m.horizon / cycles
    stop = m.production_share * cycle
    stockout = decision(m, "stockout_time", "when stock runs out", low=stop, high=cycle)
    demand = m.demand_intercept - m.price_sensitivity * price
    decay = m.deterioration_rate * exp(-m.preservation_efficiency * spend)

    def falling(t, stock):
        return -demand - (m.stock_sensitivity + decay) * stock

    def waits(t, stock):
        return -demand * exp(-m.backlog_impatience * (cycle - t))

    making = phase(
        m, "making", lambda t, stock: demand / m.utilisation + falling(t, stock), end=stop, opening=0
    )
    selling = phase(m, "selling", falling, start=stop, end=stockout, closing=0)
    short = phase(m, "shortage", waits, start=stockout, end=cycle, opening=0, shortage=True)
    m.stock_is_continuous = Constraint(expr=making.closing == selling.opening)

    area, backlog = making.area + selling.area, -short.closing
    quantities(m, lot_size=demand / m.utilisation * stop + backlog, spoiled=decay * area)
    quantities(m, sold=demand * stockout + m.stock_sensitivity * area + backlog)
    costs = {
        "production": cycles * m.unit_cost * m.lot_size,
        "setup": cycles * m.setup_cost,
        "holding": cycles * m.holding_cost * area,
        "deterioration": cycles * m.deterioration_cost * m.spoiled,
        "backorder": -cycles * m.backorder_cost * short.area,
        "lost_sales": cycles * m.lost_sale_cost * (demand * (cycle - stockout) - backlog),
        "preservation_spend": spend * m.horizon,
    }
    maximise_profit(m, {"revenue": cycles * price * m.sold}, costs, basis="over the horizon")
