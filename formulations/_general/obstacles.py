"""Data that plainly allows no policy, found by arithmetic where a search would take seconds."""

from math import inf

import numpy as np

from formulations._general.parameters import ROUNDING, Parameters
from formulations._integrals import GRADED_NODES, gauss_rule
from formulations._search.general_cycle import plan_search

_MOST_COMBINATIONS = 1_000_000
# Without a limit on the cycle, whole steps are tried up to this many times its usual length.
_FURTHEST = 30
_POINTS, _WEIGHTS = np.array(gauss_rule(GRADED_NODES, 2)).T


def obstacle(p: Parameters) -> str | None:
    reason = None if p.allow_discards else _lot_too_large(p) or _steps_never_fit(p)
    return reason and f"The data allows no policy: {reason}."


def _lot_too_large(p: Parameters) -> str | None:
    least, longest = p._smallest_lot(), p._longest_cycle()
    if not least or longest == inf:
        return None
    cheapest = p._price_range()[0] * (1 - p.max_markdown)
    # The margin covers the quadrature's error. Anything closer is left to the search.
    if not (most := most_used(p, cheapest, longest)) < 0.9999 * least:
        return None
    lots = " and ".join(name for name in ("pack_size", "min_lot_size") if getattr(p, name))
    limit = "max_cycle_time" if longest == p.max_cycle_time else "shelf_life"
    even = f", even at a price of {cheapest:g}" if p.price_sensitivity and cheapest != p.price else ""
    return (
        f"the smallest lot is {least:g} units ({lots}), but at most {most:.4g} can be sold or lost within "
        f"{limit} = {longest:g}{even}"
    )


def most_used(p: Parameters, price: float, time: float) -> float:
    """At least the lot that this price uses up in this time. Exact if it arrives at once and lasts."""
    fresh = min(p.fresh_time, time)
    times = np.concatenate([fresh * _POINTS, fresh + (time - fresh) * _POINTS])
    weights = np.concatenate([fresh * _WEIGHTS, (time - fresh) * _WEIGHTS])
    decay = p.deterioration_rate * np.maximum(times - fresh, 0.0) ** p.deterioration_shape
    growth = (p.demand_trend + p.stock_sensitivity) * times + decay
    if abs(growth).max() > 30:
        return inf
    # Customers who wait are not put off by the age of the stock.
    fade = p.freshness_decline / p.shelf_life if p.shelf_life and p.backlog_law == "none" else 0.0
    pull = float(weights @ (np.exp(growth) * np.maximum(1 - fade * times, 0.0)))
    return p._demand_at(price) * pull / (1 - p.defect_share)


def _steps_never_fit(p: Parameters) -> str | None:
    """With nothing left free by which to fit the lot to whole packs, only luck can."""
    preserves = p.deterioration_rate and p.preservation_efficiency and p.max_preservation != 0
    price_moves = p.price_sensitivity and (p.max_markdown or (p.price is None and not p.price_step))
    if not (p.pack_size and p.cycle_step) or preserves or price_moves or p.backlog_law != "none":
        return None
    longest, within = p._longest_cycle(), ""
    if longest == inf:
        longest = _FURTHEST * plan_search(p).scales["cycle_time"]
        within = f" up to {longest:.3g}"
    if _may_come_out_even(p, longest):
        return None
    price = " in steps (price_step)" if p.price is None and p.price_sensitivity else " given"
    return (
        f"with the price{price}, no cycle of whole steps (cycle_step){within} uses up a whole number of "
        "packs (pack_size)"
    )


def _may_come_out_even(p: Parameters, longest: float) -> bool:
    """Decay, a trend or a display make the lot transcendental, so only cycles without them can."""
    assert p.cycle_step and p.pack_size
    if p.stock_sensitivity or p.demand_trend:
        return False
    longest = min(longest, p.fresh_time if p.deterioration_rate else inf)
    cycles = np.floor(longest / p.cycle_step * (1 + ROUNDING))
    step = p.price_step if p.price is None and p.price_sensitivity else None
    fewest, most = p._price_steps() if step else (0, 0)
    if not cycles or cycles * (most - fewest + 1) > _MOST_COMBINATIONS:
        return bool(cycles)
    prices = np.arange(fewest, most + 1) * step if step else [p.price or 1.0]
    times = p.cycle_step * np.arange(1, cycles + 1)
    used = times * (1 - p.freshness_decline * times / (2 * (p.shelf_life or inf))) / (1 - p.defect_share)
    packs = np.outer([p._demand_at(price) for price in prices], used) / p.pack_size
    return bool(((abs(packs - packs.round()) <= 10 * ROUNDING * packs) & (packs > 0.5)).any())
