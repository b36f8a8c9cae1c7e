"""A plan's summary as labelled values, for the terminal and the workbook alike."""

from typing import Any

from perishopt._catalogue.results import Summary
from perishopt._models import find_model

LIMIT_HEADER = ("shared limit", "used", "limit", "binding", "shadow price")


def totals(summary: Summary) -> list[tuple[str, Any]]:
    facts = [
        ("model", summary.model),
        (f"total {find_model(summary.model).objective}", summary.objective),
        ("items", summary.items),
        ("items with a policy", summary.planned),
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
