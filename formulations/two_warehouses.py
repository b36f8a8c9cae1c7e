"""A small store of one's own and a rented one for the rest: how often to order, and whether to rent."""

from pydantic import model_validator
from pyomo.core import ConcreteModel, Constraint, sqrt
from pyomo.gdp import Disjunct, Disjunction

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
    demand_rate: float = parameter("D", "units/time", "demand", 2000, gt=0)
    setup_cost: float = parameter("K", "money", "cost of placing an order", 900, gt=0)
    unit_cost: float = parameter("c", "money/unit", "cost of a unit that spoils", 10)
    own_capacity: float = parameter("W", "units", "most that the own store holds", 400)
    own_holding_cost: float = parameter("h_o", "money/unit/time", "cost of keeping a unit there", 1.5)
    own_decay_rate: float = parameter("θ_o", "1/time", "decay rate there", 0.12, default=0)
    rented_holding_cost: float = parameter("h_r", "money/unit/time", "cost in the rented store", 3)
    rented_decay_rate: float = parameter("θ_r", "1/time", "decay rate there", 0.04, default=0)
    rent: float = parameter("R", "money", "cost of each cycle in which the rented store is used", 60)

    @model_validator(mode="after")
    def _check(self) -> "Parameters":
        if not self.rented_holding_cost + self.unit_cost * self.rented_decay_rate:
            raise ValueError("The rented store would keep any lot for nothing. Give a rented_holding_cost.")
        return self


@formulation(Parameters)
def build(m: ConcreteModel) -> None:
    demand, own_decay, rented_decay = m.demand_rate, m.own_decay_rate, m.rented_decay_rate
    own_cost = m.own_holding_cost + m.unit_cost * own_decay
    rented_cost = m.rented_holding_cost + m.unit_cost * rented_decay
    # The bounds lie far to either side of the textbook's cycles, for each store and for a full own one.
    brief = 1 / (sqrt(demand * (own_cost + rented_cost) / m.setup_cost) + own_decay + rented_decay)
    full = m.own_capacity / demand * (1 + own_cost / rented_cost)
    longest = 20 * (full + sqrt((m.setup_cost + m.rent) / (demand * rented_cost)))
    cycle = decision(m, "cycle_time", "time between lots", low=brief / 1000, high=longest, guess=brief)
    switch = decision(m, "rented_time", "when the rented store is empty", high=cycle, symbol="t_r")
    m.renting_nothing, m.renting = Disjunct(), Disjunct()
    waiting = m.own_capacity * m.renting.binary_indicator_var

    def from_rented(t: float, rented: float, own: float) -> tuple[float, float]:
        return -demand - rented_decay * rented, -own_decay * own

    first = phase(m, "both_stores", from_rented, end=switch, opening={"own": waiting}, closing={"rented": 0})
    last = phase(m, "own_store", lambda t, own: -demand - own_decay * own, start=switch, end=cycle, closing=0)
    m.renting_nothing.unused = Constraint(expr=switch == 0)
    m.renting_nothing.fits = Constraint(expr=last.opening <= m.own_capacity)
    m.renting.own_stock_is_sold = Constraint(expr=first.closing["own"] == last.opening)
    m.whether_to_rent = Disjunction(expr=[m.renting_nothing, m.renting])

    lot = first.opening["rented"] + waiting + m.renting_nothing.binary_indicator_var * last.opening
    own, rented = first.area["own"] + last.area, first.area["rented"]
    quantities(m, lot_size=lot, peak_stock=lot, average_stock=(own + rented) / cycle, sold=demand * cycle)
    quantities(m, spoiled=own_decay * own + rented_decay * rented, rented_stock=first.opening["rented"])
    costs = {
        "setup": m.setup_cost,
        "rental": m.rent * m.renting.binary_indicator_var,
        "holding": m.own_holding_cost * own + m.rented_holding_cost * rented,
        "deterioration": m.unit_cost * m.spoiled,
    }
    minimise_cost(m, costs, per=cycle)
