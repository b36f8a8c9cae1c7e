"""A model file that chooses a price and a cycle, and its profit in closed form."""

from math import expm1

SOURCE = '''"""Price and cycle for goods that decay."""
from pyomo.core import Constraint, Expr_if
from formulations.modelling import *

class Parameters(BaseParameters):
    setup_cost: float = parameter("K", "money", "cost of an order", 60)
    decay_rate: float = parameter("θ", "1/time", "decay rate", 0.1)
    #parameters

@formulation(Parameters)
def build(m):
    price = decision(m, "price", "price", low=6, high=20)
    cycle = decision(m, "cycle_time", "cycle", low=0.02, high=60)
    demand = 200 - 10 * price
    selling = phase(m, "selling", lambda t, stock: -demand - m.decay_rate * stock, end=cycle, closing=0)
    quantities(m, lot_size=selling.opening)
    costs = {"setup": m.setup_cost, "purchasing": 6 * selling.opening, "holding": 0.5 * selling.area}
    #build
    maximise_profit(m, {"revenue": price * demand * cycle}, costs, per=cycle)
'''


def model_file(folder, build="", parameters=""):
    """With more lines in `build` or in the parameters."""
    path = folder / "priced.py"
    source = SOURCE.replace("#build", build.replace("\n", "\n    ")).replace("#parameters", parameters)
    path.write_text(source, encoding="utf-8")
    return path


def lot(price, cycle):
    return (200 - 10 * price) * expm1(0.1 * cycle) / 0.1


def profit(price, cycle):
    sold = (200 - 10 * price) * cycle
    area = (lot(price, cycle) - sold) / 0.1
    return (price * sold - 60 - 6 * lot(price, cycle) - 0.5 * area) / cycle


def price_for(lot_size, cycle):
    return 20 - lot_size / (100 * expm1(0.1 * cycle))
