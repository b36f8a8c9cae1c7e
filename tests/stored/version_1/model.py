"""What to charge for goods that decay, and how often to order them."""

from pyomo.core import sqrt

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
    # The symbol, the unit, the meaning, and the value to use when no data is given.
    demand_intercept: float = parameter("a", "units/time", "demand at price 0", 900, gt=0)
    price_sensitivity: float = parameter("b", "units/time per money", "fall in demand", 25, gt=0)
    setup_cost: float = parameter("K", "money", "cost of placing an order", 250, gt=0)
    unit_cost: float = parameter("c", "money/unit", "cost of buying a unit", 12)
    holding_cost: float = parameter("h", "money/unit/time", "cost of keeping a unit", 1.8, gt=0)
    deterioration_rate: float = parameter("θ", "1/time", "share of the stock that decays", 0.25)


@formulation(Parameters)
def build(m):
    # Decisions. Each needs an upper bound or a rough guess, and --certify needs both bounds.
    price = decision(m, "price", "selling price", high=m.demand_intercept / m.price_sensitivity)
    usual = sqrt(2 * m.setup_cost / (m.holding_cost * m.demand_intercept))
    cycle = decision(m, "cycle_time", "time between lots", low=usual / 50, high=50 * usual)
    demand = m.demand_intercept - m.price_sensitivity * price

    # One phase, with dI/dt = -demand - θ I, back from an empty shelf at the end of the cycle.
    decay = m.deterioration_rate
    selling = phase(m, "selling", lambda t, stock: -demand - decay * stock, end=cycle, closing=0)

    # Units and money, for one cycle.
    quantities(m, lot_size=selling.opening, sold=demand * cycle, spoiled=decay * selling.area)
    maximise_profit(
        m,
        income={"revenue": price * m.sold},
        costs={
            "setup": m.setup_cost,
            "purchasing": m.unit_cost * m.lot_size,
            "holding": m.holding_cost * selling.area,
        },
        per=cycle,
    )
