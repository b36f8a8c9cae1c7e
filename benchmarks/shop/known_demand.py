"""How near the orders of `order` come to the exact optimum, when demand is known.

Each state that occurs is given to `order`'s own code as a morning's stock. The policy that results is then
evaluated exactly, so the figures have no sampling error.
"""

from typing import Any

import numpy as np

from benchmarks.markdown import table
from benchmarks.ordering import optima
from benchmarks.ordering.items import random_item
from formulations._daily.stocked import StockedParameters
from perishopt._base.arrays import Indices
from perishopt._daily.policy.answer import Budget
from perishopt._daily.policy.exact.column_generation import gain
from perishopt._daily.policy.exact.iteration import iterate
from perishopt._daily.policy.exact.shelves import size_of
from perishopt._daily.policy.exact.solving import solve_listed, starting_caps
from perishopt._daily.policy.exact.table import Evaluated, Table
from perishopt._daily.policy.item import Item
from perishopt._daily.policy.request import read_request
from perishopt._daily.shop.morning import morning_of
from perishopt._daily.shop.shop import Lot, OpenOrder, Product, Shop
from perishopt._daily.shop.today.deciding import appraise
from perishopt._daily.simulation.shelf import BACKLOG
from perishopt._io.tables.options import DETECT

_MONDAY = 4
# The rarest states, with this share of the days between them, keep the optimal order.
RARE = 0.002
MOST_STATES = 1000


def order_in(item: Item, given: StockedParameters, weekday: int, state: Indices) -> float:
    today, ages, life = _MONDAY + weekday, item.terms.life, item.parameters.shelf_life
    held, coming = state[1 : ages + 1].tolist(), state[ages + 1 :].tolist()
    lots = [Lot(float(n), life and today + life - 1 - age) for age, n in enumerate(held) if n]
    orders = [OpenOrder(float(n), today + 1 + day) for day, n in enumerate(coming) if n]
    product = Product("", given, lots=lots, waiting=float(state[BACKLOG]), open_orders=orders)
    return appraise(morning_of(Shop([product]), 0, None, today)).best


def objectives(parameters: dict[str, Any], most_states: int = MOST_STATES) -> tuple[float, float] | None:
    """The optimum and ours, or None if too many states occur."""
    p = read_request(None, parameters, {}, DETECT, (), None, "exact", 0).parameters
    item, budget = Item(p), Budget(np.inf)
    caps = starting_caps(item, 1.0)
    if size_of(item, caps).states > 200 * most_states:
        return None
    best = solve_listed(item, caps, budget, lambda size: size.states <= 400 * most_states)
    assert best.listed is not None
    space, given = best.listed, StockedParameters(**dict(p))
    orders = [rows[0].copy() for rows in iterate(space, gain(space), item.discount, budget).table.orders]
    asked = [np.zeros(day.count, bool) for day in space.weekdays]
    while True:
        evaluated, before = Evaluated.of(Table.of(space, orders), budget), sum(map(np.count_nonzero, asked))
        for weekday in np.flatnonzero(item.can_order).tolist():
            day, shares = space.weekdays[weekday], evaluated.weighted.shares[weekday]
            rising = np.argsort(shares)
            common = rising[shares[rising].cumsum() > RARE * shares.sum()]
            if len(common) * item.can_order.sum() > most_states:
                return None
            new = common[~asked[weekday][common]]
            rooms = space.caps.position - day.positions()[new]
            for number, state, room in zip(new, day.describe(new), rooms, strict=True):
                lot = min(order_in(item, given, weekday, state), room)
                orders[weekday][number] = np.searchsorted(day.lots, lot, side="right") - 1
            asked[weekday][new] = True
        if sum(map(np.count_nonzero, asked)) == before:
            return best.payoff.objective, evaluated.payoff.objective


def on_known_demand(count: int) -> str:
    mixed = [random_item(seed, (0.3, 8), 5, 2) for seed in range(count)]
    # Stock with no expiry has no age in a stock list, and `order` holds a fill rate for each order.
    mixed = [
        item
        for item in mixed
        if "min_fill_rate" not in item and ("shelf_life" in item or not item.get("fresh_time"))
    ]
    sources = (optima.temizoz, optima.de_moor, optima.zipkin, optima.zheng_federgruen)
    groups = {
        source.__name__: [case.parameters for case in source() if case.row["optimal"]] for source in sources
    }
    rows, everything = [], []
    for name, items in (groups | {"random items": mixed}).items():
        gaps = [
            (found[0] - found[1]) / abs(found[0])
            for item in items
            if (found := objectives(item)) and found[0]
        ]
        rows.append(f"{name} | {len(items)} | {len(gaps)} | {np.mean(gaps):.2%} | {max(gaps):.2%}")
        everything += gaps
    mean = float(np.mean(everything))
    return (
        "## With known demand\n\nEach state that occurs is given to `order`'s code as a morning's stock, "
        "and the policy that results is evaluated exactly, on the states of `policy --method exact`. An "
        f"order past their cap is cut to it, and the rarest states, with {RARE:.1%} of the days, keep the "
        f"optimal order. An item in which over {MOST_STATES:,} states occur is left out. The random items "
        "mix packs, setup costs, breaks, order days, spoilage, backlogs and customers who take the "
        "freshest.\n\n"
        + table("Items | Tried | Small enough | Worse than the optimum, mean | At worst", rows)
        + f"\n\nThe mean over all is {mean:.2%} (target 1%): {'met' if mean <= 0.01 else 'missed'}."
    )
