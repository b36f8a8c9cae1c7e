"""Where to look for freshness_markdown's optimum."""

from typing import TYPE_CHECKING

from formulations._search import Search

if TYPE_CHECKING:
    from formulations.freshness_markdown import Parameters


def plan_search(p: "Parameters") -> Search:
    choke = p.demand_intercept / p.price_sensitivity
    span = min(p.shelf_life, p.max_cycle_time or p.shelf_life)
    if p.freshness_decline:
        span = min(span, p.production_time + p.shelf_life / p.freshness_decline)
    room = max(span - p.markdown_time, 0.0)
    start = {
        "price": 0.6 * choke,
        "cycle_time": min(p.markdown_time, span),
        "fresh_length": (p.fresh_time - p.production_time) / 2,
        "fading_length": max(min(p.markdown_time, span) - p.fresh_time, 0.0) / 2,
        "markdown_length": min(room, p.markdown_time) / 4,
    }
    # When money is lost, the slowest sell-out spreads the loss thinnest: a second optimum.
    slow = {
        "price": 0.98 * choke,
        "cycle_time": span,
        "fresh_length": 2 * start["fresh_length"],
        "fading_length": 2 * start["fading_length"],
        "markdown_length": 0.9 * room,
    }
    return Search([start, slow], dict.fromkeys(start, min(p.markdown_time, span)) | {"price": choke})


def plan_published_search(p: "Parameters") -> Search:
    choke = p.demand_intercept / p.price_sensitivity
    shortest, longest = p.markdown_time, min(p.shelf_life, p.max_cycle_time or p.shelf_life)
    # The profit often peaks at either end of the range of cycle times.
    times = (shortest, (shortest + longest) / 2, longest)
    starts = [{"price": share * choke, "cycle_time": time} for time in times for share in (0.6, 0.95)]
    return Search(starts, {"price": choke, "cycle_time": shortest})
