"""Branch and bound on a case's few real decisions, with many boxes bounded at a time."""

import numpy as np

from perishopt._base.arrays import Array
from perishopt._base.clock import Clock
from perishopt._cycles.solvers.compiled import Vector
from perishopt._cycles.solvers.instance import Instance
from perishopt._cycles.solvers.intervals import INF
from perishopt._cycles.solvers.proof.enclosure import Box
from perishopt._cycles.solvers.proof.relaxation import Relaxation

_AT_A_TIME = 1500
# So many boxes of each round are also halved along every side, to learn which sides matter.
_TRIED = 16
_MOST_OPEN = 500_000


class BoxBranchAndBound:
    """Looks for a loss below `cutoff`. It can be run for a while, and then run further."""

    def __init__(self, instance: Instance, box: Box, cutoff: float) -> None:
        self._relaxation = relaxation = Relaxation(instance, box, cutoff)
        self._cutoff, self._asked = cutoff, 0
        self._lower, self._upper = relaxation.lower[:, None], relaxation.upper[:, None]
        self._least = np.array([-INF])
        self._widths = relaxation.upper - relaxation.lower
        self._weights = np.ones(len(self._widths))

    @property
    def finished(self) -> bool:
        return not 0 < len(self._least) <= _MOST_OPEN

    @property
    def least_loss(self) -> float:
        return float(self._least.min(initial=self._cutoff))

    def better_point(self) -> Vector | None:
        """The middle of the most promising box, which may well be no better. It is given ever more rarely."""
        self._asked += 1
        if not len(self._least) or self._asked.bit_count() > 1:
            return None
        best = self._least.argmin()
        return self._relaxation.point((self._lower[:, best] + self._upper[:, best]) / 2)

    def run(self, seconds: float) -> None:
        clock = Clock(seconds)
        while clock.left and not self.finished:
            self.divide()

    def divide(self) -> None:
        """Halve the boxes with the lowest bounds."""
        chosen = np.zeros(len(self._least), dtype=bool)
        chosen[np.argpartition(self._least, min(_AT_A_TIME, len(chosen)) - 1)[:_AT_A_TIME]] = True
        lower, upper = self._halves(self._lower[:, chosen], self._upper[:, chosen])
        count, trials = lower.shape[1], self._trials(lower, upper)
        found = self._relaxation.bound(
            np.hstack([lower, trials[0]]), np.hstack([upper, trials[1]]), self._cutoff
        )
        self._learn(trials[1] - trials[0], found.error[count:])
        least = np.maximum(found.least_loss[:count], np.tile(self._least[chosen], 2))
        kept = np.flatnonzero(least < self._cutoff)
        self._least = np.concatenate([self._least[~chosen], least[kept]])
        self._lower = np.hstack([self._lower[:, ~chosen], found.lower[:, kept]])
        self._upper = np.hstack([self._upper[:, ~chosen], found.upper[:, kept]])

    def _halves(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        side = ((upper - lower) * (self._weights / self._widths)[:, None]).argmax(axis=0)
        cut, middle = np.arange(len(lower))[:, None] == side, (lower + upper) / 2
        whole = self._relaxation.whole[:, None]
        below = np.where(whole, np.floor(middle), middle)
        above = np.where(whole, np.minimum(below + 1, upper), middle)
        return np.hstack([lower, np.where(cut, above, lower)]), np.hstack(
            [np.where(cut, below, upper), upper]
        )

    def _trials(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """A few boxes as they are, and then with each side shrunk to half in turn."""
        picked = np.linspace(0, lower.shape[1] - 1, _TRIED).astype(int)
        lower, upper = lower[:, None, picked], upper[:, None, picked]
        inward = np.eye(len(lower), len(lower) + 1, 1)[..., None] * (upper - lower) / 4
        return (lower + inward).reshape(len(lower), -1), (upper - inward).reshape(len(lower), -1)

    def _learn(self, widths: Array, errors: Array) -> None:
        """A side's weight is the share of the error that halving it removes, for its share of the width."""
        whole, *halved = errors.reshape(-1, _TRIED)
        with np.errstate(all="ignore"):
            gains = (1 - np.array(halved) / whole).clip(0.0, 1.0)
        usable = np.isfinite(gains).all(axis=0)
        if usable.any():
            spans = widths[:, :_TRIED][:, usable].mean(axis=1) / self._widths
            weights = (gains[:, usable].mean(axis=1) + 1e-3) / (spans + 1e-12)
            self._weights = self._weights**0.7 * (weights / np.median(weights)).clip(1e-3, 1e3) ** 0.3
