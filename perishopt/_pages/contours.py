"""Filled contours of values on a grid, by marching squares."""

import math
from itertools import pairwise

import numpy as np

from perishopt._base.arrays import Array
from perishopt._pages.charts import Pair

_Node = tuple[int, int]
# The share of the values that lie above each contour. They crowd toward the best, where a surface is flat.
_SHARES = (0.015, 0.06, 0.15, 0.3, 0.5, 0.75)


def outlines(x: list[float], y: list[float], heights: Array) -> list[list[Pair]]:
    """Closed loops around where `heights[i, j]`, at `x[i]` and `y[j]`, is at least 0. NaN is outside."""
    # A border that is outside closes the loops along the frame.
    heights = np.pad(np.where(np.isnan(heights), -np.inf, heights), 1, constant_values=-np.inf)
    across, up, inside = np.pad(x, 1, mode="edge"), np.pad(y, 1, mode="edge"), heights >= 0
    corners = sum(
        part.astype(int) for part in (inside[:-1, :-1], inside[1:, :-1], inside[1:, 1:], inside[:-1, 1:])
    )

    # Each crossed edge, as its node inside and its node outside, and the next one along the loop.
    following: dict[tuple[_Node, _Node], tuple[_Node, _Node]] = {}
    for i, j in np.argwhere(corners % 4).tolist():
        ring = [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1), (i, j)]
        crossed = [(a, b) for a, b in pairwise(ring) if inside[a] != inside[b]]
        for edge, (outer, inner) in zip(crossed, crossed[1:] + crossed[:1], strict=True):
            if inside[edge[0]]:
                following[edge] = inner, outer

    def crossing(inner: _Node, outer: _Node) -> Pair:
        drop = heights[inner] - heights[outer]
        share = heights[inner] / drop if math.isfinite(drop) else 0.5
        (i, j), (k, m) = inner, outer
        return across[i] + share * (across[k] - across[i]), up[j] + share * (up[m] - up[j])

    loops = []
    while following:
        edge, loop = next(iter(following)), []
        while edge in following:
            loop.append(crossing(*edge))
            edge = following.pop(edge)
        loops.append(loop)
    return loops


def levels(values: Array, top: float) -> list[float]:
    """Round heights below `top`, the lowest first, that divide these values into bands of useful widths."""
    found, above = list[float](), top
    for level in np.quantile(values, [1 - share for share in _SHARES]).tolist() if values.size else ():
        if above - level > 1e-8 * abs(top):
            power = 10.0 ** math.floor(math.log10((above - level) / 2))
            step = power * (5 if (above - level) / 2 >= 5 * power else 1)
            found.insert(0, above := round(level / step) * step)
    return found
