"""An item whose profit is 3000 − 50000/Q − Q/4 at a lot of Q, so that any addition can be checked by hand."""

import perishopt

COMMON = {"setup_cost": 50, "demand_intercept": 1000, "price": 5, "holding_cost": 0.5}
EOQ = COMMON | {"unit_costs": [2]}
GENERAL = COMMON | {"unit_cost": 2}
BEST_LOT = 200_000**0.5


def profit(lot):
    return 3000 - 50_000 / lot - lot / 4


def built(**changes):
    return perishopt.build("eoq_price_breaks", **EOQ | changes)


def extended(code, **changes):
    """The item after lines of a user's code, in which it is `m`."""
    model = built(**changes)
    exec(f"from pyomo.environ import *\nfrom pyomo.gdp import *\n{code}", {"m": model})
    return model
