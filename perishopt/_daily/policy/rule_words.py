"""A simple rule as its parameters, and as a sentence to follow."""

from typing import Any

import numpy as np

from formulations._daily.parameters import WEEKDAYS
from perishopt._daily.policy.item import Item
from perishopt._daily.policy.simulated.sample import orders_of
from perishopt._daily.simulation.rule import Rule

_NOTHING = "Order nothing."


def standing_order(item: Item, rule: Rule) -> tuple[dict[str, Any], str]:
    empty = np.zeros((1, item.width), np.intp)
    lots = [int(orders_of(item, rule, weekday, empty)[0]) for weekday in range(item.period)]
    days = rule.every * item.period
    often = {1: "every day", 7: "every week"}.get(days, f"every {days} days")
    text = f"Order {_listed(item, lots)} {often}, whatever the stock."
    return {"quantity": _by_weekday(item, lots), "every_days": days}, text if any(lots) else _NOTHING


def order_up_to(item: Item, rule: Rule) -> tuple[dict[str, Any], str]:
    levels, points = rule.levels.astype(int).tolist(), np.floor(rule.levels - rule.gaps).astype(int).tolist()
    parameters = {"level": _by_weekday(item, levels), "reorder_point": _by_weekday(item, points)}
    counts_below_zero = item.terms.customers_wait or rule.waste_weight

    def on_a_day(level: int, point: int) -> str:
        if point < 0 and not counts_below_zero:
            return "0"
        return str(level) if level - point == 1 else f"{level} when at {point} or less"

    texts = list(map(on_a_day, levels, points))
    if not rule.stock_weight or set(np.array(texts)[item.can_order]) == {"0"}:
        return parameters, _NOTHING
    counted = "stock on hand and on order" + ", less the backlog" * item.terms.customers_wait
    counted += ", less what will be wasted at mean demand" * bool(rule.waste_weight)
    packs = f", to the nearest pack of {item.pack}" * (item.pack > 1)
    packs += f", at least {item.smallest_lot}" * (item.smallest_lot > item.pack)
    return parameters, f"Count {counted}. Order up to {_listed(item, texts)}{packs}."


def _by_weekday(item: Item, values: list[int]) -> Any:
    days = [value if can else None for value, can in zip(values, item.can_order, strict=True)]
    return days if item.period > 1 else days[0]


def _listed(item: Item, values: list[int] | list[str]) -> str:
    if item.period == 1:
        return str(values[0])
    return ", ".join(f"{WEEKDAYS[day][:3].title()} {values[day]}" for day in np.flatnonzero(item.can_order))
