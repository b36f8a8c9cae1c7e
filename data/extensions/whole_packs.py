"""Order in whole packs.

python solve.py --model eoq_price_breaks --extend data/extensions/whole_packs.py
"""

import pyomo.environ as pyo

PACK_SIZE = 48


def extend(model: pyo.ConcreteModel) -> None:
    model.packs = pyo.Var(domain=pyo.PositiveIntegers)
    model.whole_packs = pyo.Constraint(expr=model.lot_size == PACK_SIZE * model.packs)
