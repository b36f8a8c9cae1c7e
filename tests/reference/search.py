"""A derivative-free global search, and the small tools that the closed forms and generators share."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import minimize
from scipy.special import exprel


class Optimum(NamedTuple):
    objective: float
    decisions: dict


def maximise(function, dimensions, points=25, starts=3):
    """The greatest value of a vectorised function on the unit cube, and where. Infeasible points are -inf.

    The best separate peaks of a grid are each polished by Nelder-Mead.
    """

    def value(*point):
        with np.errstate(all="ignore"):
            result = function(*point)
        return np.where(np.isfinite(result), result, -np.inf)

    # The simplex moves in angles, which reach the cube's faces without collapsing on them.
    angles = np.meshgrid(*[np.linspace(0, np.pi / 2, points)] * dimensions, indexing="ij")
    grid = value(*np.sin(angles) ** 2)
    peaks = np.flatnonzero((grid == maximum_filter(grid, size=3, mode="nearest")) & np.isfinite(grid))
    _, distinct = np.unique(-grid.flat[peaks], return_index=True)
    best = (-np.inf, np.zeros(dimensions))
    for peak in peaks[distinct[:starts]]:
        start, size = np.array([axis.flat[peak] for axis in angles]), abs(grid.flat[peak]) or 1.0
        for step in (1 / points, -0.1 / points):
            simplex = np.vstack([start, start + step * np.eye(dimensions)])
            found = minimize(
                lambda x, size=size: -float(value(*np.sin(x) ** 2)) / size,
                start,
                method="Nelder-Mead",
                options={"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-12, "maxfev": 1500},
            )
            start = found.x
        if -found.fun * size > best[0]:
            best = (-found.fun * size, np.sin(start) ** 2)
    return best


def between(low, high, share):
    """A point of a range on a logarithmic scale."""
    return low * (high / low) ** share


def from_zero(spread, share):
    """A point of [0, 1] on a scale that is logarithmic down to about 1 / spread."""
    return np.expm1(share * np.log1p(spread)) / spread


def spend_at(p, share):
    """A point of the allowed spends on preservation, denser where a little more still matters."""
    spread = p.preservation_efficiency * p.max_preservation
    return p.max_preservation * from_zero(spread, share) if spread else 0 * share


def exprel2(x):
    """(e^x − 1 − x) / x², also at 0."""
    small = np.abs(x) < 1e-3
    return np.where(small, 1 / 2 + x / 6 + x**2 / 24 + x**3 / 120, (exprel(x) - 1) / np.where(small, 1, x))


def logrel(x):
    """ln(1 + x) / x, also at 0."""
    return 1 / exprel(np.log1p(x))


def fill(opening, inflow, rate, time):
    """Closing stock and area under dI/dt = inflow − rate·I."""
    x = -rate * time
    closing = opening * np.exp(x) + inflow * time * exprel(x)
    return closing, opening * time * exprel(x) + inflow * time**2 * exprel2(x)


def drain(opening, demand, rate):
    """Time to empty and area under dI/dt = −demand − rate·I."""
    time = opening / demand * logrel(rate * opening / demand)
    return time, demand * time**2 * exprel2(rate * time)
