"""The store holds only so much. It works with any model.

python solve.py --model epq_preservation --set setup_cost=300 --extend data/extensions/storage_capacity.py
"""

import pyomo.environ as pyo

LITRES_PER_UNIT = 2.0
STORE_LITRES = 1000.0


def extend(model: pyo.ConcreteModel) -> None:
    model.storage = pyo.Constraint(expr=LITRES_PER_UNIT * model.peak_stock <= STORE_LITRES)
