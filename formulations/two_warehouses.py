"""A small store of one's own and a rented one for the rest: how often to order, and whether to rent.

The rented store is emptied first. Meanwhile the own stock only decays.
"""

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


@formulation(Parameters)
def build(m: ConcreteModel) -> None:
    demand, own_decay, rented_decay = m.demand_rate, m.own_decay_rate, m.rented_decay_rate
    # The bounds lie well to either side of a full own store, and of the textbook cycle for the rented one.
    carrying = m.rented_holding_cost + m.unit_cost * rented_decay
    usual = m.own_capacity / demand + sqrt(2 * (m.setup_cost + m.rent) / (demand * carrying))
    cycle = decision(m, "cycle_time", "time between lots", low=usual / 1e4, high=4 * usual, guess=usual / 2)
    switch = decision(m, "rented_time", "when the rented store is empty", high=cycle, symbol="t_r")

    def from_rented(t: float, rented: float, own: float) -> tuple[float, float]:
        return -demand - rented_decay * rented, -own_decay * own

    last = phase(m, "own_store", lambda t, own: -demand - own_decay * own, start=switch, end=cycle, closing=0)
    first = phase(m, "both_stores", from_rented, end=switch, closing={"rented": 0, "own": last.opening})

    m.renting_nothing, m.renting = Disjunct(), Disjunct()
    m.renting_nothing.unused = Constraint(expr=switch == 0)
    m.renting_nothing.fits = Constraint(expr=first.opening["own"] <= m.own_capacity)
    m.renting.own_store_is_full = Constraint(expr=first.opening["own"] - m.own_capacity == 0)
    m.whether_to_rent = Disjunction(expr=[m.renting_nothing, m.renting])

    lot, own, rented = sum(first.opening.values()), first.area["own"] + last.area, first.area["rented"]
    quantities(m, lot_size=lot, peak_stock=lot, average_stock=(own + rented) / cycle, sold=demand * cycle)
    quantities(m, spoiled=own_decay * own + rented_decay * rented, rented_stock=first.opening["rented"])
    costs = {
        "setup": m.setup_cost,
        "rental": m.rent * m.renting.binary_indicator_var,
        "holding": m.own_holding_cost * own + m.rented_holding_cost * rented,
        "deterioration": m.unit_cost * m.spoiled,
    }
    minimise_cost(m, costs, per=cycle)
