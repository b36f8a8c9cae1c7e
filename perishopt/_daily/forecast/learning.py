"""What is learnt every few weeks from all items together, and the backtest that decides what to trust."""

from dataclasses import dataclass, field

import numpy as np

from perishopt._base.arrays import Flags, Indices
from perishopt._daily.forecast.boosting import REACH, Trees, absence_trees, corrected_mean, demand_trees
from perishopt._daily.forecast.history import History, add_shop_errors
from perishopt._daily.forecast.pooling import Pool, pool_of
from perishopt._daily.forecast.spread import Spread, spread_of
from perishopt._daily.forecast.tracking.following import follow
from perishopt._daily.forecast.tracking.inputs import Questions

_MOST_LESSONS = 36_000
_MOST_TRIALS = 4_000
# Orders turn on the first few days, so most lessons are about those.
_AHEAD = 1 / (np.arange(REACH) + 2.0) ** 1.3
_WARM_UP = 3


@dataclass(frozen=True)
class Learnt:
    pool: Pool = field(default_factory=Pool)
    demand: Trees = field(default_factory=Trees)
    absence: Trees = field(default_factory=Trees)
    spread: Spread = field(default_factory=Spread)
    # How many of the last days the backtest covered.
    tried_days: int = 0


def learn(history: History) -> Learnt:
    items, known = history.items(history.panel), history.past.sold.shape[1]
    nothing = np.zeros(0, np.intp)
    no_questions = Questions(nothing, nothing, nothing, np.zeros(0, bool))
    pool = Pool()
    # The first pass finds the shop's surprises, which the second needs to weigh their echoes.
    for _ in range(1 + (known > 365)):
        start = Pool(first=pool.first, surprise=pool.surprise, noise=pool.noise).prior(history)
        pool = pool_of(history, start, items, follow(items, history.days, start, no_questions)[1])
    is_open = ~np.isnan(items.sold) & ~items.closed[:, :known]
    cut = known - known // 3
    questions, is_lesson, starts = _questions(is_open, items.sold > 0, cut)
    answers, trace = follow(items, history.days, pool.prior(history), questions)
    add_shop_errors(answers, questions, trace)
    at = questions.item, questions.target
    is_usable = is_open[at] & (answers["sd"] > 0) & (answers["is_exact"] == 0) & ~np.isnan(trace.demand[at])
    demand, presence = np.nan_to_num(trace.demand[at]), np.nan_to_num(trace.presence[at])
    is_late = questions.target >= cut
    chosen = is_usable & is_lesson
    absence = absence_trees(answers[chosen], 1 - presence[chosen], is_late[chosen])
    weights = np.where(is_usable & ~np.isnan(trace.error[at]), presence, 0)
    chosen = (weights > 0.01) & is_lesson
    trees, trial = demand_trees(answers[chosen], demand[chosen], weights[chosen], is_late[chosen])
    chosen = ~is_lesson & (answers["sd"] > 0) & (answers["is_exact"] == 0)
    starts[:-3] &= chosen[:-3] & chosen[1:-2] & chosen[2:-1] & chosen[3:]
    if not weights[chosen].any():
        return Learnt(pool, trees, absence)
    guesses = np.random.default_rng(0).standard_normal(trace.hidden.shape) * np.sqrt(trace.hidden)
    demand = np.maximum(demand + np.nan_to_num(guesses[at]), 0)
    tried = answers[chosen]
    mean = corrected_mean(tried, trial.correction(tried))
    spread = spread_of(tried, mean, demand[chosen], weights[chosen], starts[chosen])
    return Learnt(pool, trees, absence, spread, known - cut)


def _questions(is_open: Flags, is_sale: Flags, cut: int) -> tuple[Questions, Flags, Flags]:
    """Lessons for the trees from all the past, and trials of whole weeks from `cut` on.

    Returns them with which are lessons, and which are the first day of a trial.
    """
    rng, known = np.random.default_rng(0), is_open.shape[1]
    sales = np.cumsum(is_sale, axis=1)
    # Months without a sale teach nothing more.
    is_alive = sales > np.pad(sales, ((0, 0), (45, 0)))[:, :known]
    is_alive &= np.cumsum(is_open, axis=1) >= _WARM_UP

    def mornings(among: Flags, most: int, repeats: int) -> tuple[Indices, Indices]:
        places = np.repeat(np.flatnonzero(among), repeats)
        item, seen = np.divmod(rng.permutation(places)[:most], known)
        return item, seen

    item, seen = mornings(is_alive, _MOST_LESSONS, 3)
    ahead = rng.choice(REACH, len(item), p=_AHEAD / _AHEAD.sum())
    day = np.arange(known)
    tried_item, tried_seen = mornings(is_alive & (day >= cut - 1) & (day < known - 4), _MOST_TRIALS, 1)
    tried_ahead = np.tile(np.arange(5), (len(tried_item), 1))
    tried_ahead[:, -1] = rng.integers(4, 14, len(tried_item))
    is_lesson = np.arange(len(item) + tried_ahead.size) < len(item)
    item, seen = np.append(item, np.repeat(tried_item, 5)), np.append(seen, np.repeat(tried_seen, 5))
    ahead = np.append(ahead, tried_ahead)
    order = np.lexsort((seen, item))
    order = order[(seen + 1 + ahead)[order] < known]
    item, seen, ahead, is_lesson = item[order], seen[order], ahead[order], is_lesson[order]
    # A lesson is told the day's promotions, or it would learn to expect those that nobody planned.
    return Questions(item, seen, seen + 1 + ahead, is_lesson), is_lesson, ~is_lesson & (ahead == 0)
