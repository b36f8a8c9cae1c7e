"""A tax on the carbon from deliveries, cold storage and waste. It works with any model.

python solve.py --model eoq_price_breaks --extend data/extensions/carbon_tax.py
"""

import pyomo.environ as pyo

TAX_PER_KG = 0.1
KG_PER_CYCLE = 200.0
KG_PER_UNIT_HELD = 0.5  # per unit of time
KG_PER_UNIT_SPOILED = 4.0


def extend(model: pyo.ConcreteModel) -> None:
    per_cycle = KG_PER_CYCLE + KG_PER_UNIT_SPOILED * model.spoiled
    rate = per_cycle / model.cycle_time + KG_PER_UNIT_HELD * model.average_stock
    # The objective covers the horizon, where the model has one, and otherwise one unit of time.
    model.emissions = pyo.Expression(expr=rate * getattr(model, "horizon", 1))
    if model.objective.sense == pyo.maximize:
        model.objective.expr -= TAX_PER_KG * model.emissions
    else:
        model.objective.expr += TAX_PER_KG * model.emissions
