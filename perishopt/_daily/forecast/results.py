"""The forecasts of one morning, and of one item."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._daily.findings import Finding
from perishopt._daily.forecast.paths import draw

KINDS = ("regular", "slow", "new", "gone", "unknown")


@dataclass(frozen=True)
class Forecast:
    """One item's demand from today on."""

    mean: Array
    # The days on which the shop is known or expected to be shut. Their demand is 0.
    closed: Flags
    # Whether the item has sold in fractions, such as kilograms. If not, all demands are whole.
    is_weighed: bool
    # "regular", "slow", "new", "gone", or "unknown" if nothing was recorded before today.
    kind: str
    # Why the forecast is weak, if it is.
    doubt: Finding | None
    # The chance that the item is not on offer, and the standard deviation of its demand if it is.
    absent: Array = field(repr=False)
    sd: Array = field(repr=False)
    # How errors are skewed, and how strongly they persist, as `paths.py` takes them.
    shape: Array = field(repr=False)
    grade: int = field(repr=False)

    def paths(self, count: int, days: int) -> Array:
        """Equally likely courses of demand (rows) over the first days. Each call gives the same."""
        mean, sd, absent = self.mean[:days], self.sd[:days], self.absent[:days]
        return draw(mean, sd, absent, self.shape, self.grade, self.is_weighed, count)


@dataclass(frozen=True)
class Forecasts:
    """The forecasts of one morning, a row for each item. They pickle small."""

    mean: NDArray[np.float32]
    # The standard deviation over the mean, on a day on which the item is on offer.
    noise: NDArray[np.float16]
    absent: NDArray[np.float16]
    closed: Flags
    is_weighed: Flags
    # Places in `KINDS`.
    kinds: NDArray[np.uint8]
    grades: NDArray[np.uint8]
    doubts: NDArray[np.object_]
    shape: Array
    # How they were made, in a sentence, and what the user should know about them all.
    method: str = ""
    notes: tuple[Finding, ...] = ()

    def take(self, rows: Indices) -> "Forecasts":
        names = ("mean", "noise", "absent", "closed", "is_weighed", "kinds", "grades", "doubts")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def of(self, row: int) -> Forecast:
        mean, absent = self.mean[row].astype(float), self.absent[row].astype(float)
        return Forecast(
            mean,
            self.closed[row],
            bool(self.is_weighed[row]),
            KINDS[self.kinds[row]],
            self.doubts[row],
            absent,
            self.noise[row] * mean / (1 - absent),
            self.shape,
            int(self.grades[row]),
        )
