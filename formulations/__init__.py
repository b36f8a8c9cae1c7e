"""The maths of perishopt, usable with Pyomo alone.

Each model's module has a validated `Parameters` class and `build(parameters)`, which returns a plain,
untransformed Pyomo model.
"""
