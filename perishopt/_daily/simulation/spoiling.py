"""How many units spoil in a simulated night."""

import math
from functools import cache

import numpy as np
from scipy.special import ndtri

from perishopt._base.arrays import Array
from perishopt._base.compiling import inlined

POOL = 1 << 16
# From this many spoiled units on, their number is taken from the normal distribution, corrected for skew.
_MANY = 16


@cache
def pools() -> tuple[Array, Array]:
    """Uniform numbers in a random order, and the same as normal ones."""
    uniform = np.random.default_rng(0).permutation((np.arange(POOL) + 0.5) / POOL)
    return uniform, ndtri(uniform)


@inlined
def spoiled_of(units: int, chance: float, log_kept: float, uniform: float, normal: float) -> int:
    """A binomial quantile, so that a policy with one unit more loses at most one more."""
    rarer = min(chance, 1 - chance)
    if units * rarer >= _MANY:
        spread = math.sqrt(units * rarer * (1 - rarer))
        found = max(int(units * rarer + spread * normal + (1 - 2 * rarer) * (normal**2 - 1) / 6 + 0.5), 0)
    elif uniform < 1 - units * rarer:
        found = 0
    else:
        found, term, odds = 0, math.exp(units * log_kept), rarer / (1 - rarer)
        while uniform > term and found < min(units, 8 * _MANY):
            uniform -= term
            term *= (units - found) * odds / (found + 1)
            found += 1
    return found if chance <= 0.5 else units - found
