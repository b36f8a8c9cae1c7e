"""What the items have in common: each starts from the others' weekdays, holidays and promotions."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import softmax

from perishopt._base.arrays import Array
from perishopt._daily.days import days_of
from perishopt._daily.forecast.history import History, mean_by_day
from perishopt._daily.forecast.tracking.effects import LEVEL, MONDAY, PLANS, PRIOR_MEAN, PRIOR_SD, SUNDAY
from perishopt._daily.forecast.tracking.inputs import Items, Prior, Trace
from perishopt._daily.forecast.tracking.levels import ODDS


@dataclass(frozen=True)
class Pool:
    # The mean and variance among the items of each effect, by its place or, for a plan, its name.
    effects: dict[int | str, tuple[float, float]] = field(default_factory=dict)
    # By day from `first`, how far all items together rose above their level, and its usual square.
    first: int = 0
    surprise: Array = field(default_factory=lambda: np.zeros(0))
    noise: float = 1.0
    odds: Array = field(default_factory=lambda: ODDS)

    def prior(self, history: History) -> Prior:
        mean = np.concatenate([PRIOR_MEAN, history.plans.prior_mean])
        variance = np.concatenate([PRIOR_SD**2, history.plans.prior_variance])
        for place, key in enumerate(_keys(history)):
            mean[place], variance[place] = self.effects.get(key, (mean[place], variance[place]))
        return Prior(mean, variance, self._echo(history), self.odds)

    def _echo(self, history: History) -> Array:
        days = history.days
        surprise = days_of(self.surprise, self.first, history.past.first, len(days.twin), np.nan)
        total, years, twin = np.zeros(len(days.twin)), np.zeros(len(days.twin)), days.twin
        while (twin >= 0).any():
            then = np.where(twin >= 0, surprise[np.maximum(twin, 0)], np.nan)
            total, years = total + np.nan_to_num(then), years + ~np.isnan(then)
            twin = np.where(twin >= 0, days.twin[np.maximum(twin, 0)], -1)
        kept = 1 - days.proof * self.noise * years / np.maximum(total**2, 1e-12)
        return total / np.maximum(years + days.caution, 1) * np.maximum(kept, 0)


def _keys(history: History) -> list[int | str]:
    return [*range(PLANS), *history.plans.names]


def pool_of(history: History, start: Prior, items: Items, trace: Trace) -> Pool:
    """A random-effects meta-analysis of the items' effects, which were estimated from `start`."""
    variance = np.maximum(trace.effect_variance, 1e-6 * start.variance)
    before = np.tile(start.variance, (len(variance), 1))
    before[:, MONDAY : SUNDAY + 1] += items.weekday_variance[:, None]
    precision = np.maximum(1 / variance - 1 / before, 1e-6 / start.variance)
    moved = (trace.effects - start.mean) / variance / precision
    reach = 3 * np.sqrt(start.variance + 1 / precision)
    moved = moved.clip(-reach, reach)
    between = start.variance / 2
    for _ in range(12):
        weights = 1 / (between + 1 / precision)
        unsure = 1 / (weights.sum(axis=0) + 2 / start.variance)
        centre = (weights * moved).sum(axis=0) * unsure
        telling = (weights * between) ** 2
        squares = (telling * ((moved - centre) ** 2 - 1 / precision)).sum(axis=0)
        between = (squares + 0.5 * start.variance) / (telling.sum(axis=0) + 2)
        # All items meet the same few holidays, so they agree more than the next holiday will.
        between = between.clip(0.02 * start.variance, 4 * start.variance)
    pairs = zip((start.mean + centre).tolist(), (between + unsure).tolist(), strict=True)
    effects = dict(zip(_keys(history), pairs, strict=True))
    del effects[LEVEL]
    is_known = ~np.isnan(trace.surprise).all(axis=0)
    if is_known.sum() < 100:
        return Pool(effects, odds=_odds(trace.scores))
    surprise = np.where(is_known, mean_by_day(trace.surprise), np.nan)
    surprise -= np.nanmedian(surprise)
    return Pool(
        effects,
        history.past.first,
        surprise,
        float(1.48 * np.nanmedian(abs(surprise))) ** 2,
        _odds(trace.scores),
    )


def _odds(scores: Array) -> Array:
    """The share of the items that each smoother suits, by some steps of the EM algorithm."""
    odds = ODDS
    for _ in range(8):
        odds = np.log(softmax(scores + odds, axis=1).sum(axis=0) + (1 + 0.02 * len(scores)) * softmax(ODDS))
    return odds
