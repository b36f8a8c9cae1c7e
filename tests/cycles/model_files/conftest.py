import itertools
import textwrap

import pytest

HEAD = '''"""A small model."""
import math
from pyomo.core import Constraint, Expr_if, Integers, Objective, Param, Var, exp, log, sin, sqrt, value
from pyomo.gdp import Disjunct, Disjunction; from pyomo.core import inequality, land, lnot, lor
from formulations.modelling import *

class Parameters(BaseParameters):
    demand: float = parameter("D", "units/time", "demand", 100)
    setup_cost: float = parameter("K", "money", "cost of an order", 50)
    holding_cost: float = parameter("h", "money/unit/time", "cost of keeping a unit", 2)
    decay: float = parameter("θ", "1/time", "decay rate", 0.2)
    shape: float = parameter("β", "none", "an exponent", 0.4)

@formulation(Parameters)
def build(m):
    D, K, h, decay, shape = m.demand, m.setup_cost, m.holding_cost, m.decay, m.shape
'''


@pytest.fixture
def stated(tmp_path):
    """Write a model file from the rest of its `build`, and return its path."""
    numbers = itertools.count()

    def stated(body, path=None):
        path = path or tmp_path / f"model{next(numbers)}.py"
        path.write_text(
            HEAD + textwrap.indent(textwrap.dedent(body).strip(), "    ") + "\n", encoding="utf-8"
        )
        return path

    return stated
