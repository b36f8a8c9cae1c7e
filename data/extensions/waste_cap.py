"""No more than a share of each lot may spoil. It works with any model.

python solve.py --model three_rate_epq --extend data/extensions/waste_cap.py
"""

import pyomo.environ as pyo

MOST_WASTED = 0.02


def extend(model: pyo.ConcreteModel) -> None:
    model.waste_cap = pyo.Constraint(expr=model.spoiled <= MOST_WASTED * model.lot_size)
