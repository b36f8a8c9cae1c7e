"""A plan's summary as labelled values, for the terminal and the workbook alike."""

from typing import Any

from perishopt._base.models import model_named
from perishopt._cycles.catalogue.results import Summary

LIMIT_HEADER = ("shared limit", "used", "limit", "binding", "shadow price")


def totals(summary: Summary, gain: float | None = None) -> list[tuple[str, Any]]:
    facts = [
        ("items that lose money", summary.loss_makers or None),
        ("model", summary.model),
        (f"total {model_named(summary.model).objective}", summary.objective),
        ("total without items no longer sold", summary.active_objective),
        ("gain over present prices", gain),
        ("planned revenue", summary.planned_revenue),
        ("recent real revenue", summary.recent_revenue),
        ("items", summary.items),
        ("items with a policy", summary.planned),
        ("items no longer sold", summary.no_longer_sold or None),
        *((f"status {status}", count) for status, count in summary.statuses.items()),
        ("replayed by simulation", summary.replayed),
        ("solved by Ipopt", summary.solved_by_ipopt),
        ("bound on the total", summary.bound),
        ("gap to the bound (%)", None if summary.gap is None else 100 * summary.gap),
        ("what the bound rests on", summary.bound_basis),
    ]
    return [(label, value) for label, value in facts if value is not None]


def limit_rows(summary: Summary) -> list[tuple[Any, ...]]:
    words = {True: "yes", False: "no", None: None}
    return [(one.text, one.used, one.limit, words[one.binding], one.shadow_price) for one in summary.limits]
