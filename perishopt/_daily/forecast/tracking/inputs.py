"""What the loop over the days reads and writes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Flags, Indices

# A plan's kind says what it is taken to be where none is given: off, its recent average, or its last value.
SWITCHED, DRIFTING, LASTING = range(3)


class Items(NamedTuple):
    """A row for each item. The sales end with the past, and the other tables go on."""

    sold: Array
    sold_out: Array
    cost: Array
    is_weighed: Flags
    closed: Flags
    weekly: Flags
    plans: NDArray[np.float32]
    plan_kinds: Indices
    is_planned: Flags
    # From its first weeks: the noise to start from, and what to add to the prior variance of its weekdays.
    first_noise: Array
    weekday_variance: Array


class Prior(NamedTuple):
    """What is expected of an item's effects before its own sales are seen."""

    mean: Array
    variance: Array
    # By day, how far all items together rose above their level a year before, as a logarithm.
    echo: Array
    # Of each smoother, as a logarithm.
    odds: Array


class Questions(NamedTuple):
    """The forecasts wanted, in order of item and then of the last day that each may see."""

    item: Indices
    seen: Indices
    target: Indices
    # Whether it is told the target's promotions and price, even if the calendar does not plan them.
    is_told: Flags


class Trace(NamedTuple):
    """What was made of each item's past days, and of its effects in the end."""

    # With the demand to be expected above a sold-out day's sales, and that guess's variance.
    demand: Array
    hidden: Array
    # The chance that the item was on offer.
    presence: Array
    # Against the day's forecast in standard deviations, and against the slow level as a logarithm.
    error: Array
    surprise: Array
    effects: Array
    effect_variance: Array
    # How well each smoother has done, as a logarithm of its odds.
    scores: Array


# Levels and errors are in standard deviations from the forecast, so that items of any size can be pooled.
FEATURES = (
    *("ahead", "weekday", "until", "since", "weekday_effect", "event", "noise", "size", "gain", "age"),
    *("last", "short", "medium", "long", "longest", "error", "error_before", "bias"),
    *("weekday_error", "weekday_bias", "unrest", "unsure", "idle", "gaps", "price", "cost", "sold_out"),
    *("last_year", "shop_error", "shop_trend", "shop_weekday", "absent", "recent_gaps"),
)
# The mean and the standard deviation are those of a day on which the item is on offer.
ANSWER = np.dtype([(name, np.float32) for name in (*FEATURES, "mean", "sd", "persistence", "is_exact")])
