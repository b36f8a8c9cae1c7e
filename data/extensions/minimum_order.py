"""The supplier ships a small lot only for a fee: either order the minimum, or pay.

python solve.py --model eoq_price_breaks --extend data/extensions/minimum_order.py

For a minimum with no way round it, --constraint "lot_size >= 700" is enough.
"""

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

MINIMUM = 700
SMALL_ORDER_FEE = 60


def extend(model: pyo.ConcreteModel) -> None:
    model.fee = pyo.Var(bounds=(0, SMALL_ORDER_FEE))
    model.full_order = Disjunct()
    model.full_order.large_enough = pyo.Constraint(expr=model.lot_size >= MINIMUM)
    model.small_order = Disjunct()
    model.small_order.charged = pyo.Constraint(expr=model.fee == SMALL_ORDER_FEE)
    model.minimum_order = Disjunction(expr=[model.full_order, model.small_order])
    model.objective.expr = model.profit - model.fee / model.cycle_time
