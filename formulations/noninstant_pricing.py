"""Price and order cycle for goods that stay fresh for a while, with a demand trend and partial backlogging.

After Farughi, Khanlarzade and Yegane, "Pricing and inventory control policy for non-instantaneous
deteriorating items with time- and price-dependent demand and partial backlogging".
"""

from typing import Self

from pydantic import model_validator
from pyomo.core import Constraint, exp
from pyomo.gdp import Disjunct, Disjunction

from formulations import _laws, _model, _phases, _search
from formulations._integrals import phi
from formulations._model import Model, Ranges, named
from formulations._parameters import BaseParameters, amount, check_backorder_cost, described, positive, signed
from formulations._search.noninstant_pricing import objective_bound, plan_search

__all__ = ["Parameters", "build"]


class Parameters(BaseParameters):
    setup_cost: float = amount("A", "money", "cost of placing an order")
    unit_cost: float = amount("C", "money/unit", "cost of buying a unit")
    holding_cost: float = amount("h", "money/unit/time", "cost of keeping a unit in stock")
    backorder_cost: float | None = amount(
        "s", "money/unit/time", "cost of keeping a customer waiting; needed if shortages are allowed", None
    )
    lost_sale_cost: float = amount("o", "money/unit", "goodwill lost with a sale", 0.0)
    deterioration_rate: float = amount("θ", "1/time", "decay rate once the fresh time is over", 0.0)
    fresh_time: float = amount("t_d", "time", "how long a lot keeps before it starts to decay", 0.0)
    demand_intercept: float = positive("a", "units/time", "demand at price 0 at the start of a cycle")
    price_sensitivity: float = positive("b", "units/time per money", "fall in demand per unit of price")
    demand_trend: float = signed("λ", "1/time", "demand follows e^(λt) within a cycle", 0.0)
    backlog_impatience: float = amount("δ", "1/time", "a wait w is accepted with probability 1/(1 + δw)", 0.0)
    allow_shortages: bool = described(
        "", "true or false", "whether stock may run out before the next lot", True
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_backorder_cost(self.allow_shortages, self.backorder_cost, "allow_shortages to false")
        return self


def build(parameters: Parameters, free: Ranges | None = None) -> Model:
    """Maximise profit per unit time. `free` turns parameters into decisions within (low, high)."""
    m = _model.new_model("noninstant_pricing", parameters, free)

    # Decisions
    demand = _laws.choose_price(m)
    _model.decision(m, "stockout_time", "when stock runs out")
    _model.decision(m, "cycle_time", "time between lots")
    fresh_length = _model.phase_length(m, "fresh_length", "time spent selling fresh stock", m.fresh_time)
    decay_length = _model.phase_length(m, "decay_length", "time spent selling decaying stock")
    shortage_length = 0
    if parameters.allow_shortages:
        shortage_length = _model.phase_length(m, "shortage_length", "time without stock")
    _model.define(m, m.stockout_time, fresh_length + decay_length)
    _model.define(m, m.cycle_time, m.stockout_time + shortage_length)
    _model.limit_cycle_time(m)

    # Stock runs out either before or after it starts to decay.
    m.sold_out_fresh = Disjunct()
    m.sold_out_fresh.no_decay = Constraint(expr=decay_length == 0)
    m.sold_out_decaying = Disjunct()
    m.sold_out_decaying.fresh_time_over = _model.equation(fresh_length, m.fresh_time)
    m.regime = Disjunction(expr=[m.sold_out_fresh, m.sold_out_decaying])

    # One cycle. All rates are proportional to demand, so the phases are solved for a demand of 1.
    trend = m.demand_trend
    decaying = _phases.run_down(
        m, decay_length, demand=exp(trend * fresh_length), loss=m.deterioration_rate, trend=trend
    )
    decay_area = named(m, "decay_area", decaying.area)
    at_fresh_time = named(m, "aged_stock", decaying.demanded + m.deterioration_rate * decay_area)
    fresh = _phases.run_down(m, fresh_length, closing=at_fresh_time, demand=1, loss=0, trend=trend)
    short, waiting_cost = _phases.Shortage(), 0
    if parameters.allow_shortages:
        short = _phases.shortage(
            m,
            shortage_length,
            demand=exp(trend * m.stockout_time),
            law="hyperbolic",
            impatience=m.backlog_impatience,
            trend=trend,
        )
        waiting_cost = m.backorder_cost * demand * short.area

    area = named(m, "stock_area", demand * (fresh.area + decay_area))
    lost = named(m, "lost", demand * short.lost)
    spoiled = named(m, "spoiled", demand * m.deterioration_rate * decay_area)
    # Stated as a rate, the largest sum of money is not divided by the cycle, which a global solver needs.
    sales_rate = named(m, "sales_rate", demand * phi(m, 1, trend * m.cycle_time) - lost / m.cycle_time)
    _model.quantities(
        m,
        lot_size=demand * (fresh.opening + short.backlog),
        peak_stock=demand * fresh.opening,
        stock_area=area,
        sold=sales_rate * m.cycle_time,
        spoiled=spoiled,
        backordered=demand * short.backlog,
        lost=lost,
    )

    # Money per unit time
    _model.maximise_profit(
        m,
        income={"revenue": m.price * sales_rate},
        spending={
            "purchasing": m.unit_cost * (sales_rate + spoiled / m.cycle_time),
            "setup": m.setup_cost / m.cycle_time,
            "holding": m.holding_cost * area / m.cycle_time,
            "backorder": waiting_cost / m.cycle_time,
            "lost_sales": m.lost_sale_cost * m.lost / m.cycle_time,
        },
    )
    return _search.initialise(m, plan_search, objective_bound)
