"""Demand that grows with the stock on display: how full to fill the shelf, and when to clear it.

A cycle ends before the shelf is empty, and what is left is sold off.
"""

from pydantic import model_validator
from pyomo.core import ConcreteModel, Constraint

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
    demand_scale: float = parameter("α", "units/time", "demand with one unit on display", 40, gt=0)
    display_elasticity: float = parameter("β", "none", "demand is α × stock^β", 0.3, ge=0, lt=1)
    shelf_capacity: float = parameter("W", "units", "most that the shelf holds", 300, gt=0)
    price: float = parameter("p", "money/unit", "selling price", 6)
    unit_cost: float = parameter("c", "money/unit", "cost of buying a unit", 4)
    clearance_price: float = parameter("s", "money/unit", "price of what is left", 2.5, default=0)
    setup_cost: float = parameter("K", "money", "cost of placing an order", 60, gt=0)
    holding_cost: float = parameter("h", "money/unit/time", "cost of keeping a unit in stock", 0.35)
    deterioration_rate: float = parameter("θ", "1/time", "decay rate", 0.06, default=0)

    @model_validator(mode="after")
    def _check(self) -> "Parameters":
        if (self.clearance_price - self.unit_cost) * self.shelf_capacity > self.setup_cost:
            raise ValueError("Buying only to sell off would pay without end. Lower clearance_price.")
        return self


@formulation(Parameters)
def build(m: ConcreteModel) -> None:
    scale, power, decay = m.demand_scale, m.display_elasticity, m.deterioration_rate
    # No cycle outlasts a full shelf that does not decay, or is far too short to earn its setup.
    longest = m.shelf_capacity ** (1 - power) / (scale * (1 - power))
    estimate = 1 / (2 / longest + decay)
    shortest = 1e-3 / (1 / estimate + m.price * scale * m.shelf_capacity**power / m.setup_cost)
    sells = m.shelf_capacity * estimate / longest
    lot = decision(m, "lot_size", "units on the shelf at first", high=m.shelf_capacity, guess=sells)
    left = decision(m, "closing_stock", "units that are sold off", high=lot, guess=lot / 50, symbol="q")
    cycle = decision(m, "cycle_time", "time between lots", low=shortest, high=2 * longest, guess=estimate)

    selling = phase(
        m, "selling", lambda t, stock: -scale * stock**power - decay * stock, end=cycle, closing=left
    )
    m.starts_with_the_lot = Constraint(expr=lot == selling.opening)

    on_display = selling.integral(lambda t, stock: scale * stock**power)
    quantities(m, peak_stock=lot, average_stock=selling.area / cycle)
    quantities(m, sold=on_display + left, spoiled=decay * selling.area)
    income = {"revenue": m.price * on_display, "clearance": m.clearance_price * left}
    costs = {
        "purchasing": m.unit_cost * lot,
        "setup": m.setup_cost,
        "holding": m.holding_cost * selling.area,
    }
    maximise_profit(m, income, costs, per=cycle)
