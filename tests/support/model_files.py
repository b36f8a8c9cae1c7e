"""For holding a model file to a search that uses SciPy alone."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import perishopt
from perishopt._base.models import find_model


def random_case(model, seed, spread=3.0):
    """Each value of the first example, times up to `spread` either way."""
    generator, base = np.random.default_rng(seed), find_model(model).example_values("base")
    return {name: value * spread ** generator.uniform(-1, 1) for name, value in base.items()}


def least(function, low, high, points=25):
    """The least value in the range: the best of a grid, polished between its neighbours."""
    grid = np.linspace(low, high, points)
    values = [function(x) for x in grid]
    best = int(np.argmin(values))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, points - 1)]
    found = minimize_scalar(function, bounds=bounds, method="bounded", options={"xatol": 1e-8 * (high - low)})
    return min(found.fun, values[best])


def assert_optimum(model, case, objective):
    result = perishopt.solve(model, data=case)
    assert result.status == "locally_optimal", result.warnings
    assert result.objective == pytest.approx(objective, rel=1e-6)
