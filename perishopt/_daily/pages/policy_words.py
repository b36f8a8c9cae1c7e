"""A policy's result in words, for the terminal and the page."""

import numpy as np

from perishopt._base.wording import STATUS_MEANINGS, number
from perishopt._daily.policy.results import PolicyResult, SimpleRule

SHARE_MEANINGS = {
    "fill_rate": "of demand is served from stock",
    "waste_share": "of the units ordered are wasted",
}
QUANTITY_MEANINGS = {
    "demand": "units wanted",
    "orders": "orders placed",
    "ordered": "units ordered",
    "sold": "units sold",
    "wasted": "units expired or spoiled",
    "lost": "sales lost",
    "backordered": "units that customers had to wait for",
    "average_stock": "units kept overnight",
}
_CAPS = {"order": "an order", "position": "stock and orders", "backlog": "the backlog"}
_MOST_COLUMNS = 8


def basis(result: PolicyResult) -> str:
    name = "Profit" if "price" in result.decisions else "Minus the cost"
    return (
        f"{name} per day"
        if result.parameters["discount_factor"] == 1
        else f"{name}, discounted from an empty shelf"
    )


def status_meaning(result: PolicyResult) -> str:
    if result.status == "optimal":
        return "proved best by a bound"
    if result.status == "locally_optimal":
        return "the orders are proved best at this price and spend, which are the best found"
    if result.status == "feasible":
        return (
            "a policy that works; simulation gives no bound"
            if result.interval
            else "a policy that works, not proved best"
        )
    return STATUS_MEANINGS[result.status]


def given_away(rule: SimpleRule, objective: float) -> str:
    if not rule.meets_constraints:
        return "misses your constraints"
    if max(abs(rule.gives_away), rule.standard_error) <= 1e-7 * abs(objective):
        return "nothing"
    error = f" ± {number(rule.standard_error, 1)}" if rule.standard_error else ""
    return (
        number(rule.gives_away, 3)
        + error
        + (f" ({rule.gives_away / abs(objective):z.1%})" if objective else "")
    )


def commonest_states(result: PolicyResult, most: int) -> tuple[list[str], list[list[str]]]:
    """A header and rows. Where no state is common, the ages are too many for a few rows to tell anything."""
    *columns, shares = result._columns
    rows = np.argsort(-shares.cells, kind="stable")
    orders = next(column.cells for column in columns if column.name == "order")
    rows = np.sort((rows if orders[rows[:most]].any() else rows[orders[rows] > 0])[:most])
    rows = rows[shares.cells[rows] >= 0.002]
    shown = [c for c in columns if c.name == "order" or (c.cells[rows] != int(c.name == "chance")).any()]
    if len(shown) == 1:
        shown = [columns[0], *shown]
    if len(shown) > _MOST_COLUMNS:
        return [], []
    cells = [
        [c.cells[row] if c.name == "weekday" else number(c.cells[row], 7 if c.whole else 3) for c in shown]
        for row in rows
    ]
    header = [*(c.name for c in shown), "share of days"]
    return header, [[*line, f"{share:.1%}"] for line, share in zip(cells, shares.cells[rows], strict=True)]


def checks(result: PolicyResult) -> list[tuple[str, str, str]]:
    """Each check's tone, name and finding."""
    found = []
    if result.bound is not None:
        tone = "good" if result.status == "optimal" else "warn"
        found.append(
            (
                tone,
                "bound",
                f"{number(result.bound, 9)}, a gap of {result.gap:.1g}, over {result.states:,} states",
            )
        )
    if result.caps and not result._caps_bind:
        caps = ", ".join(f"{_CAPS[name]} at {cap}" for name, cap in result.caps.items())
        found.append(("good", "caps", f"none binds. The list of states caps {caps}"))
    if replay := result.replay:
        mean = f"{number(replay.objective, 6)} ± {number(replay.standard_error, 2)}"
        gives = f"{replay.days:,} simulated days give {mean}"
        text = f"agrees: {gives}, and units balance" if replay.passed else f"disagrees: {gives}"
        found.append(("good" if replay.passed else "bad", "replay", text))
    if check := result.cross_check:
        if check.agrees is None:
            found.append(("", "cross-check", f"not applicable. {check.reason}"))
        else:
            route = "the linear programme" if check.algorithm == "lp" else "value iteration"
            text = f"{check.verdict}: {route} gives {number(check.objective, 9)}"
            found.append(("good" if check.agrees else "bad", "cross-check", text))
    return found
