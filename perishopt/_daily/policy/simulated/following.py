"""A rule as the other parts see any policy: its orders, and the states that it meets."""

import numpy as np

from formulations._daily.money import ORDERED
from perishopt._base.arrays import Indices
from perishopt._daily.policy.answer import Listing
from perishopt._daily.policy.item import Item
from perishopt._daily.policy.simulated.living import decide
from perishopt._daily.policy.simulated.rule import Rule, Terms
from perishopt._daily.policy.simulated.sample import Sample
from perishopt._daily.policy.simulated.tuning import SHOWING

_MOST_CELLS = 1e6


def orders_of(item: Item, rule: Rule, day: int, states: Indices, terms: Terms | None = None) -> Indices:
    orders, weekday = np.zeros(len(states), np.intp), day % item.period
    if item.can_order[weekday]:
        shelf = np.zeros(item.width, np.intp)
        decide(item.day, terms or Terms.of(item), rule, weekday, np.ascontiguousarray(states), shelf, orders)
    return orders


def listing_of(item: Item, rule: Rule, seed: int, days: int) -> Listing:
    sample = Sample(item, [seed, SHOWING], min(days, _MOST_CELLS / item.width), paths=1)
    record, weekday = sample.record(rule), np.tile(np.arange(sample.length) % item.period, sample.paths)
    orders, ordering = record.counts[..., ORDERED].astype(np.intp).ravel(), item.can_order[weekday]
    rows = np.column_stack([weekday, record.states.reshape(-1, item.width), orders])[ordering]
    # As one value each, rows sort far faster.
    whole = np.ascontiguousarray(rows).view(np.dtype((np.void, rows.shape[1] * rows.itemsize))).ravel()
    _, first, which = np.unique(whole, return_index=True, return_inverse=True)
    shares = np.bincount(which, np.tile(sample.weights[0], sample.paths)[ordering]) / sample.paths
    rows = rows[first]
    # By Good and Turing, new states come as often as those that were met only once.
    unlisted = float((np.bincount(which) == 1).sum() / len(which))
    return Listing(rows[:, 0], rows[:, 1:-1], rows[:, -1], shares, np.ones(len(rows)), unlisted)
