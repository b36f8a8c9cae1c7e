"""Least squares and Poisson pseudo-likelihood, with errors robust to changing and lingering noise.

Written on NumPy because a general package's set-up for each model outweighs the fit of a short series.
"""

from functools import lru_cache
from math import ceil, pi, sqrt
from typing import NamedTuple

import numpy as np
from scipy.fft import dct

from perishopt._base.arrays import Array

_MOST_STEPS = 60
_LONGEST_STEP = 3.0
# Keeps a control that is constant in part of the history from making the equations singular.
_RIDGE = 1e-12
# Beyond this many periods the small-sample correction is negligible, and its matrices are large.
_LONG_SERIES = 5_000


class Uncertainty(NamedTuple):
    covariance: Array
    degrees_of_freedom: float


def estimate(design: Array, sold: Array, logarithmic: bool, start: Array | None = None) -> Array:
    """The coefficients of mean sales, or of their logarithm. Columns and sales are of order 1."""
    ridge = _RIDGE * np.eye(design.shape[1])
    if not logarithmic:
        return np.linalg.solve(design.T @ design + ridge, design.T @ sold).astype(float)
    coefficients = np.zeros(design.shape[1]) if start is None else start
    for _ in range(_MOST_STEPS):
        mean = np.exp(design @ coefficients)
        score = (sold - mean) @ design
        step = np.linalg.solve((design.T * mean) @ design + ridge, score)
        if step @ score < 1e-8:
            return coefficients + step
        coefficients = coefficients + step * min(1.0, _LONGEST_STEP / abs(design @ step).max())
    return coefficients


def predict(design: Array, coefficients: Array, logarithmic: bool) -> Array:
    index = design @ coefficients
    return np.exp(np.minimum(index, 100.0)) if logarithmic else index


def uncertainty(design: Array, residuals: Array, gradients: Array) -> Uncertainty:
    """The covariance of the combinations in `gradients`' columns, and the last one's degrees of freedom.

    The equal-weighted cosine estimator takes the variance from the slowest waves in the scores, which
    autocorrelation leaves nearly independent. As in Bell and McCaffrey's correction, it is scaled to be
    unbiased for this design under even noise, and its degrees of freedom are Satterthwaite's.
    """
    count, width = design.shape
    waves = min(max(ceil(0.4 * count ** (2 / 3)), 4), count - 1)
    spread = design @ np.linalg.inv(design.T @ design + _RIDGE * np.eye(width))
    influence = spread @ gradients
    if count > _LONG_SERIES:
        amplitudes = dct(influence.T * residuals, norm="ortho")[:, 1 : waves + 1]
        return Uncertainty(amplitudes @ amplitudes.T * count / waves, waves)
    leverage = (spread * design).sum(axis=1)
    cosines = _cosines(count, waves) / np.sqrt(np.maximum(1 - leverage, 1e-4))
    scaled = []
    for weights in influence.T:
        probes = cosines * weights
        expected = probes @ probes.T - (probes @ spread) @ (probes @ design).T
        total = max(expected.trace(), 1e-300)
        scaled.append(probes @ residuals * sqrt(weights @ weights / total))
    amplitudes = np.array(scaled)
    return Uncertainty(amplitudes @ amplitudes.T, max(total**2 / max((expected**2).sum(), 1e-300), 1.0))


@lru_cache(maxsize=32)
def _cosines(count: int, waves: int) -> Array:
    return np.cos(np.outer(np.arange(1, waves + 1), (np.arange(count) + 0.5) * pi / count))
