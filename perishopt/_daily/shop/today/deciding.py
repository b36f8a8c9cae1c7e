"""What an item's possible orders are worth on the paths, when a tuned base policy places the later ones."""

from itertools import product
from math import ceil, floor, inf
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from perishopt._base.arrays import Array
from perishopt._daily.shop.morning import Morning
from perishopt._daily.shop.today.rollout import EXTRA, LEAST, RULE, SAFETY, STOCK_WEIGHT, Case, Rollout
from perishopt._daily.shop.today.searching import TIE, Search, least_order, tried_orders, tune

# Tuned on the backtests under "Keeping to a fill rate" in docs/order_methods.md: the share of demand that is
# missed beyond the paths, per unit of a day's coefficient of variation, and a cap on that share.
_UNFORESEEN, _MOST_UNFORESEEN = 0.04, 0.03
# Tuned likewise: where more than this share may be missed, that falls with this power of their ratio.
_FAR_TAIL, _TAIL_POWER = 0.02, 0.3


class Candidate(NamedTuple):
    order: float
    # The expected loss. Only its differences between one item's candidates mean anything.
    loss: float = 0.0
    # The share of demand served from its arrival until a later order can arrive, if it was simulated.
    fill_rate: float | None = None


class Worth(NamedTuple):
    # The base policy of the later days.
    rule: Array
    # Orders that the item's terms allow, rising from none.
    candidates: tuple[Candidate, ...] = (Candidate(0.0),)
    # The smallest that keeps to `min_fill_rate`.
    least: float = 0.0

    @property
    def best(self) -> float:
        """The item's own best order. Of two that are as good, the smaller."""
        allowed = [one for one in self.candidates if one.order >= self.least]
        lowest = min(one.loss for one in allowed)
        return next(one.order for one in allowed if one.loss <= lowest + TIE * abs(lowest))


def appraise(morning: Morning, needs_rule: bool = True) -> Worth:
    """On a day without orders, the base policy is tuned only for whoever `needs_rule`."""
    # An item that is no longer sold gets no order, whatever its `min_fill_rate`.
    is_gone = morning.demand.source == "gone"
    if (is_gone and not morning.waiting) or not (needs_rule or morning.can_order):
        return Worth(np.zeros(len(RULE)))
    rollout = morning.rollout()
    case, missed = rollout.case, _planned_miss(morning, rollout.case)
    search = _search(morning, case, missed)
    rule, by_rule = tune(rollout, search)
    if not case.days.ends[0]:
        return Worth(rule)
    least = _least(morning, rollout, search, rule, missed) if missed < inf else 0.0
    # A break is worth a try if much of its lot could be sold.
    breaks = [
        lot + 0.499 * morning.pack for lot in morning.terms.break_lots[1:] if lot < 4 * case.days.before[-1]
    ]
    first = by_rule or morning.economic_lot
    # Lots that last whole days are each a peak of their own.
    days = (first + morning.rate, first - morning.rate) if search.steps[EXTRA] else ()
    starts = np.array([first, *breaks, *(lot for lot in days if lot > 0)])
    wanted = float(case.days.before[case.days.ends[0]] - case.days.before[morning.lead])
    candidates = (
        Candidate(round(order, 6), found.loss, 1 - found.short_first / wanted if wanted else 1.0)
        for order, found in tried_orders(rollout, search, rule, starts, least).items()
    )
    return Worth(rule, tuple(sorted(candidates)), round(least, 6))


def _planned_miss(morning: Morning, case: Case) -> float:
    """The share of the paths' demand that may go short, if real demand is to be served at `min_fill_rate`.

    The paths take the forecast's spread as known, though it is an estimate too, and lack what nothing
    foretold. Shortfall is convex in both, so more is missed than they show, most of all far out in the tail.
    """
    if not (target := morning.parameters.min_fill_rate):
        return inf
    if morning.demand.is_known:
        return 1 - target
    days = min(morning.lead + max(int(morning.schedule.gaps[0]), 1), case.days.demand.shape[1])
    totals = case.days.demand[:, :days].sum(axis=1)
    mean = float(totals.sum()) / len(totals)
    # The spread of Poisson's arrivals needs no estimate.
    variance = max(float(totals @ totals) / len(totals) - mean * (mean + (not morning.is_weighed)), 0.0)
    unforeseen = min(_UNFORESEEN * (days * variance) ** 0.5 / max(mean, 1e-9), _MOST_UNFORESEEN)
    unforeseen *= min(_FAR_TAIL / (1 - target), 1) ** _TAIL_POWER
    return (1 - target) ** 2 / (1 - target + unforeseen)


def _least(morning: Morning, rollout: Rollout, search: Search, rule: Array, missed: float) -> float:
    served = slice(morning.lead, int(rollout.case.days.ends[0]))
    rollout = morning.with_customers(rollout, served)
    demand = rollout.case.days.demand[:, : served.stop]
    short = missed * (float(demand[:, served].sum()) / len(demand) + 1e-12)
    most = 4 * float(demand.sum(axis=1).max()) + morning.waiting + morning.pack
    return least_order(rollout, search, rule, most, short)


def _search(morning: Morning, case: Case, missed: float) -> Search:
    p, days, losses, lot = morning.parameters, case.days, case.losses, morning.economic_lot
    lead, life, gaps = morning.lead, p.shelf_life or inf, morning.schedule.gaps
    covered = morning.rate * max(float(gaps[0] if morning.can_order else gaps[:7].mean()), 1.0)
    # The newsvendor's fractile, where a unit left over is wasted only if it has little life to spare.
    short = max(float(losses.short[lead:].sum()) / (len(losses.short) - lead) + losses.waiting, 0.0)
    left_over = losses.held + losses.wasted * (
        case.terms.spoil_chance + min(covered / morning.rate / life, 1) ** 2
    )
    start, steps = np.zeros(len(RULE)), np.zeros(len(RULE))
    start[SAFETY] = ndtri(min(max(short / (short + left_over), p.min_fill_rate or 0.0, 0.05), 0.995))
    start[STOCK_WEIGHT], steps[SAFETY] = 1.0, 0.6
    steps[STOCK_WEIGHT] = -0.4 if life > 1 and p.backlog_law == "none" else 0.0
    starts = [start]
    if steps[STOCK_WEIGHT] and p.freshest_first_share:
        # Old stock is then of little use, and a nearly constant order does well.
        starts.append(steady := np.zeros(len(RULE)))
        steady[STOCK_WEIGHT] = 0.3
    if p.setup_cost or p.min_lot_size or len(morning.terms.break_lots) > 1:
        steps[EXTRA] = 0.4 * max(lot if p.setup_cost else 0.0, covered)
        starts.append(lumpy := start.copy())
        lumpy[SAFETY] -= 1
        lumpy[EXTRA if p.setup_cost else LEAST] = max(lot - covered / 2, 0) if p.setup_cost else lot
        for least in morning.terms.break_lots[1:][morning.terms.break_lots[1:] <= 2 * lot][-2:]:
            starts.append(at_break := lumpy.copy())
            at_break[LEAST] = least + 0.499 * morning.pack
        starts += _skipping(start, lot, covered, float(days.spreads.max()))
    demand = days.before[1:] - days.before[:-1]
    return Search(
        starts=np.array(starts),
        steps=steps,
        short_later=missed * (float(demand[lead:] @ losses.weights[lead:]) + 1e-12),
        penalty=50 * (losses.wasted + losses.held + losses.setup / max(lot, covered)),
        position=morning.position - morning.waiting * (lead == 0),
    )


def _skipping(start: Array, lot: float, covered: float, spread: float) -> list[Array]:
    """Rules whose lots stand for several whole orders, which no small step from ordering each time finds."""
    rules, dip = [], min(spread, covered / 2)
    counts = sorted({max(floor(lot / covered), 2), max(ceil(lot / covered), 2)})
    for orders, safety in product(counts, (0.0, max(start[SAFETY], 0.5))):
        rules.append(rule := start.copy())
        rule[SAFETY], rule[EXTRA] = -dip / max(spread, 1e-9), (orders - 1) * covered + dip + safety * spread
    return rules
