"""Loads the compiled loops, or compiles them, once before workers start and not once in each."""

from functools import cache

import numpy as np

from formulations._daily.stocked import StockedParameters
from perishopt._daily.shop.today.case import Morning, days_needed
from perishopt._daily.shop.today.deciding import appraise
from perishopt._daily.shop.today.projecting import project


@cache
def warm_up() -> None:
    p = StockedParameters(shelf_life=1, min_fill_rate=0.5)
    ones = np.ones(days_needed(p))
    morning = Morning(p, False, [], 0.0, [], ones > 0, ones, ones, lambda count, days: np.ones((count, days)))
    project(morning, appraise(morning).rule, 1.0, 1, slice(0, 1))
