"""The Gauss points at which a segment of a phase is worked out."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial.legendre import leggauss, legint, legval, legvander

from formulations._integrals import gauss_rule

_POINTS = 12
# For each fineness: the equal panels, the parts of one that lies at a steep end, and how hard those crowd.
_GRIDS = ((1, 1, 3), (2, 2, 6), (4, 3, 10), (8, 4, 20))
FINEST = len(_GRIDS) - 1


@dataclass(frozen=True)
class GridPoint:
    """A time in a segment, as a share of its length from the end that it is measured from."""

    from_end: bool
    distance: float
    # How fast that share changes as its panel is crossed.
    pace: float

    def passed(self, forward: bool) -> float:
        """The share that lies behind it, coming from the start or else from the end."""
        return 1 - self.distance if self.from_end == forward else self.distance


@dataclass(frozen=True)
class Panel:
    """Part of the `share` at one end of a segment. The distance from that end is v^grading."""

    from_end: bool
    share: float
    grading: int
    # v at its earlier and its later edge.
    first: float
    last: float

    def point(self, crossed: float) -> GridPoint:
        v = (1 - crossed) * self.first + crossed * self.last
        pace = self.share * self.grading * v ** (self.grading - 1) * abs(self.last - self.first)
        return GridPoint(self.from_end, self.share * v**self.grading, pace)


@dataclass(frozen=True)
class Grid:
    fineness: int
    steep_start: bool
    steep_end: bool

    @property
    def rule(self) -> tuple[tuple[float, float], ...]:
        return gauss_rule(_POINTS)

    @cached_property
    def panels(self) -> list[Panel]:
        """In order of time."""
        count, parts, grading = _GRIDS[self.fineness]
        count = max(count, self.steep_start + self.steep_end)
        found = [Panel(False, 1.0, 1, i / count, (i + 1) / count) for i in range(count)]
        if self.steep_end:
            found[-1:] = [
                Panel(True, 1 / count, grading, i / parts, (i - 1) / parts) for i in range(parts, 0, -1)
            ]
        if self.steep_start:
            found[:1] = [Panel(False, 1 / count, grading, i / parts, (i + 1) / parts) for i in range(parts)]
        return found

    @cached_property
    def points(self) -> list[GridPoint]:
        return [panel.point(x) for panel in self.panels for x, _ in self.rule]

    def gaps(self, forward: bool) -> Iterator[tuple[Panel, float, float, bool]]:
        """From end to end: each gap between points and panel edges, and whether a point ends it."""
        order = 1 if forward else -1
        edges = [0.0, *(x for x, _ in self.rule), 1.0][::order]
        for panel in self.panels[::order]:
            for here, there in pairwise(edges):
                yield panel, here, there, there != edges[-1]

    @cached_property
    def weights(self) -> list[float]:
        return [panel.point(x).pace * w for panel in self.panels for x, w in self.rule]


@cache
def running_shares(count: int, forward: bool) -> list[list[float]]:
    """Row i has the share of each point's weight that goes into the integral up to point i, from the
    panel's earlier edge or else from its later one."""
    points, weights = leggauss(count)
    basis = np.linalg.inv(legvander(points, count - 1))
    shares = legval(points, legint(basis, lbnd=-1)).T / weights
    return (shares if forward else 1 - shares).tolist()
