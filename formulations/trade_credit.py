"""Ordering when the supplier is paid some time after delivery: how often to order.

Takings earn interest until the supplier is paid. From then on, the stock that is left is financed.
"""

from pydantic import model_validator
from pyomo.core import ConcreteModel, Expr_if, sqrt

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
    demand_rate: float = parameter("D", "units/time", "demand", 1000, gt=0)
    setup_cost: float = parameter("K", "money", "cost of placing an order", 200, gt=0)
    unit_cost: float = parameter("c", "money/unit", "cost of buying a unit", 20)
    price: float = parameter("p", "money/unit", "selling price", 35)
    holding_cost: float = parameter("h", "money/unit/time", "cost of keeping a unit, without interest", 2.4)
    deterioration_rate: float = parameter("θ", "1/time", "decay rate", 0.1, default=0)
    credit_period: float = parameter("M", "time", "how long after delivery the supplier is paid", 0.125)
    interest_charged: float = parameter("I_c", "1/time", "rate paid on stock once the credit ends", 0.15)
    interest_earned: float = parameter("I_e", "1/time", "rate earned on takings until then", 0.08)

    @model_validator(mode="after")
    def _check(self) -> "Parameters":
        per_unit = self.unit_cost * (self.deterioration_rate + self.interest_charged)
        forgone = self.price * self.interest_earned * self.demand_rate * self.credit_period**2 / 2
        if not self.holding_cost + per_unit and forgone <= self.setup_cost:
            raise ValueError("Stock costs nothing to keep, so no cycle is long enough. Give a holding_cost.")
        return self


@formulation(Parameters)
def build(m: ConcreteModel) -> None:
    demand, decay, credit = m.demand_rate, m.deterioration_rate, m.credit_period
    charged, earned = m.unit_cost * m.interest_charged, m.price * m.interest_earned
    # The bounds lie far to either side of the textbook's cycle, and leave room for constraints.
    estimate = sqrt(2 * m.setup_cost / (demand * (m.holding_cost + m.unit_cost * decay + charged + earned)))
    brief, longest = estimate / (1 + decay * estimate), 100 * (credit + estimate)
    cycle = decision(m, "cycle_time", "time between lots", low=brief / 1000, high=longest, guess=brief)

    selling = phase(m, "selling", lambda t, stock: -demand - decay * stock, end=cycle, closing=0)
    financed = selling.integral(lambda t, stock: stock, start=credit)
    # The cycle ends either before or after the supplier is paid.
    earning = Expr_if(cycle <= credit, cycle, credit)

    lot = selling.opening
    quantities(m, lot_size=lot, peak_stock=lot, average_stock=selling.area / cycle)
    quantities(m, sold=demand * cycle, spoiled=decay * selling.area)
    costs = {
        "setup": m.setup_cost,
        "holding": m.holding_cost * selling.area,
        "deterioration": m.unit_cost * m.spoiled,
        "interest_paid": charged * financed,
        "interest_received": -earned * demand * (earning**2 / 2 + cycle * (credit - earning)),
    }
    minimise_cost(m, costs, per=cycle)
