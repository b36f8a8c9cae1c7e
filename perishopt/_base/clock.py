"""Time limits."""

import math
import time

# The most that one call of a solver may take, unless the user sets a limit. Usual calls take under a second.
SECONDS_PER_CALL = 120.0


class Clock:
    def __init__(self, seconds: float | None) -> None:
        self._end = time.monotonic() + (math.inf if seconds is None else seconds)

    @property
    def left(self) -> float:
        return max(self._end - time.monotonic(), 0.0)
