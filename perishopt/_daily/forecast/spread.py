"""The size, shape and persistence of the errors, as a backtest on the user's own past found them."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from perishopt._base.arrays import Array, Flags
from perishopt._daily.forecast.paths import FEW, SCORES
from perishopt._daily.forecast.tracking.following import Answers

# So many errors of the expected kind are mixed with the real ones, which matters where those are few.
_PRIOR_CASES = 150
_TERMS = 12


@dataclass(frozen=True)
class Spread:
    # Of a regression for the logarithm of the variance, against the smoothers' own.
    slopes: Array = field(default_factory=lambda: np.zeros(_TERMS))
    # The errors' quantiles at the normal `SCORES`, on the scale on which a gamma variable is normal.
    shape: Array = field(default_factory=lambda: SCORES)
    # What is added to the smoothers' persistence, and the factor on its excess over 1.
    added: float = 0.0
    factor: float = 1.0

    def sd(self, answers: Answers, mean: Array) -> Array:
        factor = np.exp((_terms(answers, mean) * self.slopes).sum(axis=1).clip(-3, 3) / 2)
        return _plain_sd(answers, mean) * np.where(answers["is_exact"] > 0, 1, factor)

    def persistence(self, answers: Answers) -> Array:
        return 1 + self.added + self.factor * (answers["persistence"].astype(float) - 1)


def spread_of(answers: Answers, mean: Array, demand: Array, weights: Array, starts: Flags) -> Spread:
    """`starts` marks the first of four answers for days in a row, made on one morning."""
    terms = _terms(answers, mean)
    squares = ((demand - mean) / _plain_sd(answers, mean)) ** 2
    slopes, ridge = np.zeros(_TERMS), _PRIOR_CASES * np.eye(_TERMS)
    curvature = np.einsum("ni,nj->ij", terms * weights[:, None], terms) + ridge
    limit = np.maximum(16, 16 * answers["noise"].astype(float) ** 2)
    for _ in range(10):
        excess = np.minimum(squares / np.exp((terms * slopes).sum(axis=1)), limit) - 1
        score = np.einsum("n,ni->i", weights * excess, terms) - ridge @ slopes
        slopes += np.linalg.solve(curvature, score).clip(-0.5, 0.5)
    sd = Spread(slopes).sd(answers, mean)
    is_shaped = (answers["size"] >= FEW) & (weights > 0.5)
    shape = _shape(demand[is_shaped] / mean[is_shaped], sd[is_shaped] / mean[is_shaped])
    fours = np.flatnonzero(starts)[:, None] + np.arange(4)
    errors = (((demand - mean) / sd).clip(-4, 4) * np.sqrt(weights))[fours]
    return Spread(slopes, shape, *_persistence(errors, answers["persistence"][starts] - 1.0))


def _plain_sd(answers: Answers, mean: Array) -> Array:
    return answers["sd"] * (mean / np.maximum(answers["mean"], 1e-30)) ** 0.75


def _terms(answers: Answers, mean: Array) -> Array:
    level = np.maximum(answers["mean"], 1e-30)
    columns = (
        np.ones(len(mean)),
        np.log1p(np.minimum(answers["ahead"], 20)) - 1,
        answers["unrest"].clip(-1.5, 1.5),
        np.log(answers["noise"].clip(0.1, 2) / 0.4),
        np.log(np.maximum(mean, 1e-30) / level).clip(-1, 1) * 3,
        answers["long"].clip(-2, 2),
        abs(answers["error"]).clip(0, 3) - 0.8,
        answers["weekday_effect"].clip(-1, 1) * 3,
        2.0 * (np.minimum(answers["until"], answers["since"]) <= 1),
        3 / (answers["age"] + 2),
        3 * answers["recent_gaps"],
        1 / (1 + answers["size"]),
    )
    return np.column_stack(columns).astype(float)


def _shape(ratio: Array, noise: Array) -> Array:
    """Wilson and Hilferty's cube root, which `paths` undoes."""
    third = np.minimum(noise, 2) / 3
    scores = (np.cbrt(ratio) - 1 + third**2) / third
    if not len(scores):
        return SCORES
    # Beyond the errors seen, the tails go on like a normal's.
    edge = np.sqrt(2 * np.log(1 + len(scores) / 40))
    inner = SCORES.clip(-edge, edge)
    share = len(scores) / (len(scores) + 4 * _PRIOR_CASES)
    return SCORES + share * (np.quantile(scores.clip(-6, 6), ndtr(inner)) - inner)


def _persistence(errors: Array, expected: Array) -> tuple[float, float]:
    """Regresses the errors' cross products on what the smoothers expect of them."""
    apart = (errors**2).sum(axis=1)
    terms = np.column_stack([apart, apart * expected]) / 4
    instruments = np.column_stack([np.ones(len(apart)), expected])
    missed = (errors.sum(axis=1) ** 2 - apart) / 4 - terms[:, 1]
    curvature = np.einsum("ni,nj->ij", instruments, terms) + _PRIOR_CASES * np.diag([4, 1])
    added, more = np.linalg.solve(curvature, np.einsum("ni,n->i", instruments, missed))
    return float(np.clip(added, -0.05, 1)), float(np.clip(1 + more, 0.5, 2))
