"""Times a plan under two shared limits, each set below what the plan without limits uses."""

import time
from dataclasses import dataclass

import numpy as np

from benchmarks.catalogue.cases import Case, as_items
from perishopt._base.models import find_model
from perishopt._cycles.catalogue.job import clear_cache
from perishopt._cycles.catalogue.plan import plan_items
from perishopt._cycles.catalogue.results import Summary

# The share of the unlimited use that each limit allows. A quotient is of two of the plan's columns.
_USUAL_SHARES = {"peak_stock": 0.7, "preservation": 0.6}
_SHARES = {
    "noninstant_pricing": {"peak_stock": 0.7, "sold/cycle_time": 0.95},
    # Its production run is given, so only the price moves the stock, and not far.
    "freshness_markdown": {"peak_stock": 0.98, "sold/cycle_time": 0.95},
}


@dataclass(frozen=True)
class LimitedRun:
    shares: dict[str, float]
    seconds: float
    summary: Summary


def run_limited(model: str, cases: list[Case]) -> LimitedRun:
    entry, items, shares = find_model(model), as_items(cases), _SHARES.get(model, _USUAL_SHARES)
    unlimited, limits = plan_items(entry, items).numbers, []
    for term, share in shares.items():
        amount, _, per = term.partition("/")
        used = np.nansum(unlimited[amount] / (unlimited[per] if per else 1))
        limits.append(f"sum({term}) <= {share * used}")
    clear_cache()
    start = time.perf_counter()
    summary = plan_items(entry, items, limits=limits).summary
    return LimitedRun(shares, time.perf_counter() - start, summary)
