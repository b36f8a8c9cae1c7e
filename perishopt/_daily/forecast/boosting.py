"""Gradient-boosted trees, pooled over the items, that correct the smoothers where a backtest says so."""

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from perishopt._base.arrays import Array, Flags
from perishopt._daily.forecast.tracking.following import Answers
from perishopt._daily.forecast.tracking.inputs import FEATURES

if TYPE_CHECKING:
    from lightgbm import Booster

# The trees learn from forecasts up to so many days ahead, and correct no others.
REACH = 21
# One thread gives the same trees on any machine.
_SETTINGS = {
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "verbosity": -1,
    "seed": 0,
    "max_bin": 31,
    "num_leaves": 16,
    "extra_trees": True,
    "min_data_in_leaf": 80,
    "lambda_l2": 30,
    "feature_fraction": 0.5,
    "bin_construct_sample_cnt": 5000,
}
_DEMAND = {"objective": "l2", "learning_rate": 0.06, "num_iterations": 90}
_ABSENCE = {"objective": "cross_entropy", "learning_rate": 0.2, "num_iterations": 25, "max_delta_step": 2}
_LEAST_CASES = 1500
_LEAST_SHARE = 0.1


@cache
def is_available() -> bool:
    """LightGBM's wheel needs the system's OpenMP library."""
    try:
        import lightgbm  # noqa: F401
    except (ImportError, OSError):
        return False
    return True


@dataclass(frozen=True)
class Trees:
    booster: "Booster | None" = None
    # The part of their correction that is applied.
    share: float = 0.0

    def correction(self, answers: Answers) -> Array:
        found = np.zeros(len(answers))
        wanted = (answers["ahead"] < REACH) & (answers["is_exact"] == 0)
        if self.booster is not None and wanted.any():
            found[wanted] = self.booster.predict(_features(answers[wanted]), raw_score=True, num_threads=1)
        return self.share * found


def corrected_mean(answers: Answers, correction: Array) -> Array:
    mean = answers["mean"].astype(float)
    return np.clip(mean + correction * answers["sd"], 0.3 * mean, 3 * mean)


def corrected_absence(answers: Answers, correction: Array) -> Array:
    return expit(logit(answers["absent"].astype(float)) + correction)


def demand_trees(answers: Answers, demand: Array, weights: Array, is_tried: Flags) -> tuple[Trees, Trees]:
    """Those grown on all answers, and those that were tried on the last ones without having seen them."""
    errors = (demand - answers["mean"]) / answers["sd"]
    # A slow seller's single sale is many standard deviations, and no outlier.
    limit = np.maximum(4, 4 * answers["noise"])
    errors = errors.clip(-limit, limit)
    # Large sellers matter more, within bounds, so that one item's bad numbers cannot rule the rest.
    if len(errors):
        weights = weights * np.minimum(answers["sd"] / np.median(answers["sd"]), 4) ** 0.7
    trial = _grown(_DEMAND, answers[~is_tried], errors[~is_tried], weights[~is_tried])
    found = Trees(trial, 1).correction(answers[is_tried])
    weighted = weights[is_tried] * found
    share = float(np.clip((weighted * errors[is_tried]).sum() / ((weighted * found).sum() + 10), 0, 1))
    if share < _LEAST_SHARE:
        return Trees(), Trees()
    return Trees(_grown(_DEMAND, answers, errors, weights), share), Trees(trial, share)


def absence_trees(answers: Answers, absent: Array, is_tried: Flags) -> Trees:
    if (absent[~is_tried] > 0.9).sum() < 200:
        return Trees()
    odds, weights = logit(answers["absent"].astype(float).clip(1e-6, 1 - 1e-6)), np.ones(len(absent))
    trial = _grown(_ABSENCE, answers[~is_tried], absent[~is_tried], weights[~is_tried], odds[~is_tried])
    shares = np.linspace(0, 1, 5)
    tried = odds[is_tried] + shares[:, None] * Trees(trial, 1).correction(answers[is_tried])
    share = float(shares[(np.logaddexp(0, tried) - absent[is_tried] * tried).sum(axis=1).argmin()])
    return Trees(_grown(_ABSENCE, answers, absent, weights, odds), share) if share else Trees()


def _features(answers: Answers) -> NDArray[np.float32]:
    return np.ascontiguousarray(answers.view(np.float32).reshape(len(answers), -1)[:, : len(FEATURES)])


def _grown(
    task: dict[str, object], answers: Answers, label: Array, weights: Array, start: Array | None = None
) -> "Booster | None":
    if len(answers) < _LEAST_CASES or not is_available():
        return None
    import lightgbm

    data = lightgbm.Dataset(_features(answers), label, weight=weights, init_score=start, params=_SETTINGS)
    return lightgbm.train(_SETTINGS | task, data)
