"""Each item's kind, and a finding for the few forecasts that a planner should not take on trust."""

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Flags
from perishopt._daily.findings import Finding
from perishopt._daily.forecast.results import KINDS
from perishopt._daily.forecast.tracking.following import Answers
from perishopt._daily.forecast.tracking.inputs import Items, Trace

_NEW, _TOO_NEW = 28, 14
_GONE, _SURELY_GONE = 14, 120


def judge(items: Items, trace: Trace, first: Answers) -> tuple[NDArray[np.uint8], list[Finding | None]]:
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
        (days < _TOO_NEW, "short_history"),
        (unknown >= 7, "unrecorded_lately"),
        ((idle >= 3) & (first["absent"] > 0.3) & ~is_slow, "unsold_lately"),
        (is_restarted & (first["recent_gaps"] > 0.3), "back_after_gap"),
        (is_restarted, "new_level"),
        (sold_out > 0.6, "often_sold_out"),
        (~is_slow & (drift > 3.3), "sales_rose"),
        (~is_slow & (drift < -3.3), "sales_fell"),
        (~is_slow & ((errors**2).mean(axis=1) > 4.5), "large_errors"),
    )
    doubts: list[Finding | None] = [None] * len(days)
    counts = {"short_history": days, "unrecorded_lately": unknown, "unsold_lately": idle}
    for applies, code in reasons:
        for row in np.flatnonzero(applies & ~is_gone):
            figures = {"days": int(counts[code][row])} if code in counts else {}
            doubts[row] = doubts[row] or Finding(code, **figures)
    return kinds.astype(np.uint8), doubts


def _recent(is_so: Flags, is_seen: Flags, days: int) -> Array:
    return (is_so & is_seen)[:, -days:].sum(axis=1) / np.maximum(is_seen[:, -days:].sum(axis=1), 1)
