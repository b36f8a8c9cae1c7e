"""Compiles the loops and keeps them on disk, so that the first run is as quick as later ones."""

from formulations._ordering.parameters import Parameters
from perishopt._ordering.item import Item
from perishopt._ordering.routes import find
from perishopt._ordering.simulated.families import Numbers
from perishopt._ordering.simulated.tuning import simple_rules
from perishopt._ordering.today.warming import warm_up

if __name__ == "__main__":
    item = Item(Parameters(mean_demand=(1.0,), shelf_life=2, price=2.0, unit_cost=1.0))
    for method in ("exact", "lookahead"):
        find(item, method, 0, 0.05, lambda: simple_rules(Numbers(item), 0, 0.01))
    warm_up()
