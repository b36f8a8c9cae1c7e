"""Each item's kind, and a sentence for the few forecasts that a planner should not take on trust."""

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Flags
from perishopt._daily.forecast.results import KINDS
from perishopt._daily.forecast.tracking.following import Answers
from perishopt._daily.forecast.tracking.inputs import Items, Trace

_NEW, _TOO_NEW = 28, 14
_GONE, _SURELY_GONE = 14, 120


def judge(items: Items, trace: Trace, first: Answers) -> tuple[NDArray[np.uint8], list[str]]:
    """`first` has each item's answer for the first day."""
    known = items.sold.shape[1]
    is_seen, is_sale = ~np.isnan(trace.demand), items.sold > 0
    days, idle = is_seen.sum(axis=1), first["idle"].astype(int)
    age = known - is_sale.argmax(axis=1)
    # How often it sold in the quarter before its last sale says how unlikely the days since are.
    since_sale = known - 1 - is_sale[:, ::-1].argmax(axis=1)[:, None] - np.arange(known)
    before = is_seen & (since_sale >= 0) & (since_sale < 91)
    rate = ((is_sale & before).sum(axis=1) - 0.5) / (before.sum(axis=1) + 1)
    is_unlikely = (-idle * np.log1p(-rate) > 7) | (idle >= _SURELY_GONE)
    is_gone = (idle >= _GONE) & is_unlikely
    is_slow = (_recent(is_sale, is_seen, 56) < 0.5) & (_recent(is_sale, is_seen, 7) < 0.8)
    kinds = np.select([is_gone, age < _NEW, is_slow], [KINDS.index(k) for k in ("gone", "new", "slow")])
    sold_out = _recent(items.sold_out >= 0.25, is_seen, 14)
    errors = np.nan_to_num(trace.error[:, -7:])
    drift = errors.sum(axis=1) / np.sqrt(7)
    unknown = (~np.isnan(items.sold))[:, ::-1].argmax(axis=1)
    is_restarted = ~is_slow & (first["age"] < 6) & (days >= _TOO_NEW)
    reasons = (
        (days < _TOO_NEW, "It has only {days} of sales to go by."),
        (unknown >= 7, "Nothing is recorded for it in the last {unknown} days of the sales."),
        ((idle >= 3) & (first["absent"] > 0.3) & ~is_slow, "It has sold nothing for {idle} days."),
        (is_restarted & (first["recent_gaps"] > 0.3), "It has only just come back after a long gap."),
        (is_restarted, "Its sales moved to a new level in the last week."),
        (sold_out > 0.6, "It sold out on most days lately, so demand may be well above the forecast."),
        (~is_slow & (drift > 3.3), "Its sales rose sharply in the last week."),
        (~is_slow & (drift < -3.3), "Its sales fell sharply in the last week."),
        (~is_slow & ((errors**2).mean(axis=1) > 4.5), "Last week's forecasts missed by far more than usual."),
    )
    doubts = [""] * len(days)
    for applies, sentence in reasons:
        for row in np.flatnonzero(applies & ~is_gone):
            count = f"{days[row]} day{'s' * int(days[row] != 1)}"
            doubts[row] = doubts[row] or sentence.format(days=count, unknown=unknown[row], idle=idle[row])
    return kinds.astype(np.uint8), doubts


def _recent(is_so: Flags, is_seen: Flags, days: int) -> Array:
    return (is_so & is_seen)[:, -days:].sum(axis=1) / np.maximum(is_seen[:, -days:].sum(axis=1), 1)
