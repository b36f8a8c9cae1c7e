"""A slow seller's fill rate. So few paths have a customer on an order's own days that they cannot tell it."""

import numpy as np

from perishopt._daily.shop.today.case import Morning
from perishopt._daily.shop.today.rollout import Case

_ENOUGH_PATHS = 32


def with_customers(morning: Morning, case: Case, days: slice) -> Case:
    """The case in which every path has a customer on those days, if few have and any may come.

    A path with none adds nothing to a fill rate, so it may as well take those days from one that has.
    """
    demand, freshest = case.days.demand, case.days.freshest
    is_busy = demand[:, days].any(axis=1)
    if is_busy.sum() >= _ENOUGH_PATHS or not morning.mean[days].any():
        return case
    demand, freshest = demand.copy(), freshest.copy()
    if is_busy.any():
        taken = np.resize(np.flatnonzero(is_busy), len(demand))
        demand[:, days], freshest[:, days] = demand[taken, days], freshest[taken, days]
    else:
        shares = morning.mean[days].cumsum() / morning.mean[days].sum()
        paths = np.arange(len(demand))
        unit = morning.rate if morning.is_weighed else 1.0
        demand[paths, days.start + np.searchsorted(shares, (paths + 0.5) / len(paths))] = unit
    return case._replace(days=case.days._replace(demand=demand, freshest=freshest))
