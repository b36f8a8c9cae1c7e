"""Compiles the loops and keeps them on disk, so that the first run is as quick as later ones."""

import numpy as np

from formulations._daily.parameters import Parameters
from perishopt._daily.days import Calendar, Daily
from perishopt._daily.forecast.forecaster import Forecaster
from perishopt._daily.policy.item import Item
from perishopt._daily.policy.routes import find
from perishopt._daily.policy.simulated.families import Layout
from perishopt._daily.policy.simulated.tuning import simple_rules
from perishopt._daily.shop.pool import warm_up

if __name__ == "__main__":
    item = Item(Parameters(mean_demand=(1.0,), shelf_life=2, price=2.0, unit_cost=1.0))
    for method in ("exact", "lookahead"):
        find(item, method, 0, 0.05, lambda: simple_rules(Layout(item), 0, 0.01))
    warm_up()
    # A year of sales, so that it has a season.
    Forecaster(Daily(0, np.ones((1, 365))), Calendar()).forecast(365, 2).of(0).paths(64, 2)
