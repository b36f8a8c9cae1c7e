"""The points at which a segment of a phase is worked out: Gauss's, or for stiff phases Radau's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from math import prod

import numpy as np
from numpy.polynomial.legendre import leggauss, legint, legroots, legval, legvander

from formulations._integrals import gauss_rule

_POINTS = 12
# For each fineness: the equal panels, the parts of one that lies at a steep end, and how hard those crowd.
_GRIDS = ((1, 1, 3), (2, 2, 6), (4, 3, 10), (8, 4, 20))
# The same for stiff phases: the equal panels; how often, and by what ratio, the one in which a stock settles
# is subdivided; and the iterations of Newton's method. The least panels are 6e-5, 2e-6 and 3e-8 long.
_IMPLICIT_GRIDS = ((4, 6, 4.0, 4), (8, 10, 3.0, 5), (16, 16, 2.5, 5))
_RADAU_STAGES, _RADAU_GRADING = 5, 4
FIRST_IMPLICIT = len(_GRIDS)
FINEST = FIRST_IMPLICIT + len(_IMPLICIT_GRIDS) - 1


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
    def is_implicit(self) -> bool:
        return self.fineness >= FIRST_IMPLICIT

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

    def interpolation(self, share: float) -> list[tuple[int, float]]:
        """The index and weight of each point that gives a value at this share of the segment."""

        def crossed(panel: Panel) -> float:
            v = ((1 - share if panel.from_end else share) / panel.share) ** (1 / panel.grading)
            return (v - panel.first) / (panel.last - panel.first)

        place = min(range(len(self.panels)), key=lambda place: abs(crossed(self.panels[place]) - 0.5))
        weights = lagrange([x for x, _ in self.rule], crossed(self.panels[place]))
        return list(enumerate(weights, start=place * len(weights)))


@dataclass(frozen=True)
class ImplicitGrid(Grid):
    """Its panels shrink geometrically toward each end from which a stock starts, to resolve its transient."""

    # Whether each stock is followed forward in time. The points are the stages of the first.
    directions: tuple[bool, ...]

    @property
    def iterations(self) -> int:
        return _IMPLICIT_GRIDS[self.fineness - FIRST_IMPLICIT][-1]

    @property
    def rule(self) -> tuple[tuple[float, float], ...]:
        nodes, matrix = radau_tableau()
        pairs = list(zip(nodes, matrix[-1].tolist(), strict=True))
        return tuple(pairs if self.directions[0] else [(1 - x, w) for x, w in reversed(pairs)])

    @cached_property
    def panels(self) -> list[Panel]:
        count, levels, ratio, _ = _IMPLICIT_GRIDS[self.fineness - FIRST_IMPLICIT]
        found = [Panel(False, 1.0, 1, i / count, (i + 1) / count) for i in range(count)]
        edges = [ratio**-level / count for level in range(levels + 1)]
        if self.steep_end or False in self.directions:
            found[-1:] = [Panel(True, 1.0, 1, outer, inner) for outer, inner in pairwise(edges)]
            found.append(Panel(True, edges[-1], _RADAU_GRADING if self.steep_end else 1, 1.0, 0.0))
        if self.steep_start or True in self.directions:
            found[:1] = [Panel(False, 1.0, 1, inner, outer) for inner, outer in pairwise(edges[::-1])]
            found.insert(0, Panel(False, edges[-1], _RADAU_GRADING if self.steep_start else 1, 0.0, 1.0))
        return found


def lagrange(nodes: Sequence[float], x: float) -> list[float]:
    """The weight of the value at each node in the interpolating polynomial at x."""
    return [prod((x - other) / (node - other) for other in nodes if other != node) for node in nodes]


@cache
def radau_tableau() -> tuple[list[float], np.ndarray]:
    """The nodes and the Butcher matrix of Radau IIA, whose last row holds the weights."""
    roots = np.sort(legroots([0.0] * (_RADAU_STAGES - 1) + [-1.0, 1.0]).real)
    roots[-1] = 1.0
    basis = np.linalg.inv(legvander(roots, _RADAU_STAGES - 1))
    return ((roots + 1) / 2).tolist(), legval(roots, legint(basis, lbnd=-1)).T / 2


@cache
def running_shares(count: int, forward: bool) -> list[list[float]]:
    """Row i has the share of each point's weight that goes into the integral up to point i, from the
    panel's earlier edge or else from its later one."""
    points, weights = leggauss(count)
    basis = np.linalg.inv(legvander(points, count - 1))
    shares = legval(points, legint(basis, lbnd=-1)).T / weights
    return (shares if forward else 1 - shares).tolist()
