"""noninstant_pricing, restated from its differential equations."""

from pyomo.core import Expr_if, exp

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
    setup_cost: float = parameter("A", "money", "cost of an order", 250)
    unit_cost: float = parameter("C", "money/unit", "cost of a unit", 200)
    holding_cost: float = parameter("h", "money/unit/time", "cost of keeping a unit", 40)
    backorder_cost: float = parameter("s", "money/unit/time", "cost of a wait", 80)
    lost_sale_cost: float = parameter("o", "money/unit", "cost of a lost sale", 120)
    deterioration_rate: float = parameter("θ", "1/time", "decay rate", 0.08)
    fresh_time: float = parameter("t_d", "time", "time before decay", 0.04)
    demand_intercept: float = parameter("a", "units/time", "demand at price 0", 500)
    price_sensitivity: float = parameter("b", "units/time per money", "fall in demand", 0.5)
    demand_trend: float = parameter("λ", "1/time", "growth of demand", -0.98)
    backlog_impatience: float = parameter("δ", "1/time", "impatience", 0.2)


@formulation(Parameters)
def build(m):
    price = decision(m, "price", "selling price", high=m.demand_intercept / m.price_sensitivity)
    cycle = decision(m, "cycle_time", "time between lots", guess=1)
    stockout = decision(m, "stockout_time", "when stock runs out", high=cycle)

    def demand(t):
        return (m.demand_intercept - m.price_sensitivity * price) * exp(m.demand_trend * t)

    def spoiling(t, stock):
        return Expr_if(t <= m.fresh_time, 0, m.deterioration_rate) * stock

    def waits(t, backlog):
        return demand(t) / (1 + m.backlog_impatience * (cycle - t))

    selling = phase(m, "selling", lambda t, stock: -demand(t) - spoiling(t, stock), end=stockout, closing=0)
    short = phase(m, "shortage", waits, start=stockout, end=cycle, opening=0, shortage=True)

    quantities(m, lot_size=selling.opening + short.closing, sold=selling.integral(demand) + short.closing)
    quantities(m, spoiled=selling.integral(spoiling), lost=short.integral(demand) - short.closing)
    costs = {
        "purchasing": m.unit_cost * m.lot_size,
        "setup": m.setup_cost,
        "holding": m.holding_cost * selling.area,
        "backorder": m.backorder_cost * short.area,
        "lost_sales": m.lost_sale_cost * m.lost,
    }
    maximise_profit(m, {"revenue": price * m.sold}, costs, per=cycle)
