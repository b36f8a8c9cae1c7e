"""Equal cycles over a horizon, with inflation and discounting: how many cycles, and what price.

Setup and purchase are paid when a cycle starts. Revenue and holding costs flow.
"""

from pyomo.core import ConcreteModel, exp, sqrt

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
    horizon: float = parameter("H", "time", "length of the planning horizon", 5, gt=0)
    discount_rate: float = parameter("r", "1/time", "rate at which money is discounted", 0.12)
    inflation_rate: float = parameter("i", "1/time", "rate at which prices rise", 0.04, default=0, ge=None)
    demand_intercept: float = parameter("a", "units/time", "demand at price 0", 900, gt=0)
    price_sensitivity: float = parameter("b", "units/time per money", "fall in demand with price", 25, gt=0)
    unit_cost: float = parameter("c", "money/unit", "cost of buying a unit", 12)
    setup_cost: float = parameter("K", "money", "cost of placing an order", 250, gt=0)
    holding_cost: float = parameter("h", "money/unit/time", "cost of keeping a unit in stock", 1.8)
    deterioration_rate: float = parameter("θ", "1/time", "decay rate", 0.25, default=0)


@formulation(Parameters)
def build(m: ConcreteModel) -> None:
    rate, decay = m.discount_rate - m.inflation_rate, m.deterioration_rate
    choke = m.demand_intercept / m.price_sensitivity
    # The textbook's number of cycles if all demand were served, and every unit were worth the highest price.
    most = m.horizon * sqrt(
        m.demand_intercept * (m.holding_cost + choke * (decay + abs(rate))) / m.setup_cost
    )
    cycles = decision(m, "cycles", "number of cycles", low=1, high=2 * most + 2, guess=most / 2, integer=True)
    price = decision(m, "price", "selling price, in today's money", high=choke, guess=0.7 * choke)
    cycle, demand = m.horizon / cycles, m.price_sensitivity * (choke - price)

    selling = phase(m, "selling", lambda t, stock: -demand - decay * stock, end=cycle, closing=0)
    flow = selling.integral(lambda t: exp(-rate * t))
    held = selling.integral(lambda t, stock: stock * exp(-rate * t))
    # What a payment at the start of every cycle is worth now. Unlike the geometric sum, this holds at rate 0.
    every_cycle = cycles * selling.integral(lambda t: exp(-rate * cycles * t)) / flow

    lot = selling.opening
    quantities(m, lot_size=lot, peak_stock=lot, average_stock=selling.area / cycle)
    quantities(m, sold=demand * cycle, spoiled=decay * selling.area)
    costs = {
        "setup": every_cycle * m.setup_cost,
        "purchasing": every_cycle * m.unit_cost * lot,
        "holding": every_cycle * m.holding_cost * held,
    }
    maximise_profit(m, {"revenue": every_cycle * price * demand * flow}, costs, basis="in present value")
