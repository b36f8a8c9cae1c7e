"""What an item sold in the history's last periods, and whether it is still on sale."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perishopt._io.sales.columns import Floats
from perishopt._io.sales.history import History

LATELY = {"day": 28, "week": 8, "month": 3, "period": 8}
# A slow seller has ended only after this many of its usual gaps between sales.
_GAPS = 5
# The shop must have been open for this many of them: a long closure, or one mistyped date, ends no item.
_OPEN_GAPS = 3


class Mean(NamedTuple):
    value: float
    error: float


class Window:
    """The last periods, less those with no row at all because the shop was closed."""

    def __init__(self, history: History) -> None:
        periods = history.observations["period"].to_numpy()
        self._length, self._end = LATELY[history.unit], int(periods.max())
        self._start = self._end - self._length + 1
        self._closed = history.closed
        shut = np.setdiff1d(history.closed, periods[periods >= self._start])
        self._periods = np.setdiff1d(np.arange(self._start, self._end + 1), shut)

    def mean(self, periods: NDArray[np.int64], values: Floats) -> Mean:
        """Per period since the item's first, with 0 for one that has no row."""
        count = int((self._periods >= periods[0]).sum())
        recent = values[periods >= self._start]
        mean = float(recent.sum()) / count
        return Mean(mean, (max(float(recent @ recent) / count - mean**2, 0) / count) ** 0.5)

    def has_ended(self, on_sale: NDArray[np.int64]) -> bool:
        """`on_sale` are the periods in which the item sold, or was sold out."""
        silence = self._end - int(on_sale[-1])
        if silence < self._length:
            return False
        marks = np.r_[on_sale, self._end]
        open_gaps = np.diff(marks - np.searchsorted(self._closed, marks, side="right"))
        if len(on_sale) == 1:
            return bool(open_gaps[-1] >= _OPEN_GAPS)
        return bool(
            silence > _GAPS * np.median(np.diff(on_sale))
            and open_gaps[-1] >= _OPEN_GAPS * np.median(open_gaps[:-1])
        )
