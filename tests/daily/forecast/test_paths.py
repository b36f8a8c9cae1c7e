"""The distribution: its mean, its units and its calibration."""

import pickle

import numpy as np
import pytest

from tests.support.synthetic_sales import counts, forecasts, usual


@pytest.fixture(scope="module")
def mixed():
    sold = counts(usual(np.array([0.05, 0.7, 4, 9, 300, 50]), 84))
    sold[-1] *= 0.013 * (np.random.default_rng(0).random(84) > 0.2)
    return forecasts(sold, days=400)


@pytest.mark.parametrize("count", [64, 100, 2048])
def test_paths_have_the_mean_and_whole_units_unless_weighed(mixed, count):
    for row in range(6):
        paths = mixed.of(row).paths(count, 400)
        assert paths.mean(axis=0) == pytest.approx(mixed.of(row).mean, abs=0.51 / count)
        assert paths.min() >= 0
        assert (paths % 1).any() == mixed.of(row).is_weighed == (row == 5)


def test_paths_depend_neither_on_the_days_asked_nor_on_the_rows_taken(mixed):
    taken = pickle.dumps(mixed.take(np.array([4, 1])))
    assert np.array_equal(pickle.loads(taken).of(0).paths(256, 9), mixed.of(4).paths(256, 70)[:, :9])
    assert len(taken) < 10_000


def test_few_paths_give_the_quantiles_of_many(mixed):
    few, many = (mixed.of(4).paths(count, 5).sum(axis=1) for count in (256, 2048))
    shares = [0.2, 0.5, 0.8]
    assert np.quantile(few, shares) == pytest.approx(np.quantile(many, shares), abs=0.08 * many.std())


@pytest.mark.parametrize(("level", "memory"), [(0.6, 0), (60, 0), (60, 0.85)])
def test_intervals_hold_for_days_and_for_their_sums(level, memory):
    rng, swing = np.random.default_rng(0), np.zeros((300, 91))
    for day in range(91):
        swing[:, day] = memory * swing[:, day - 1] + rng.normal(0, 0.3 * np.sqrt(1 - memory**2), 300)
    sold = counts(usual(level, 91) * np.exp(swing))
    found = forecasts(sold[:, :84], days=7)
    paths, actual = np.stack([found.of(row).paths(128, 7) for row in range(300)], axis=1), sold[:, 84:]
    for drawn, real in ((paths, actual), (paths.cumsum(axis=2)[..., 1:], actual.cumsum(axis=1)[:, 1:])):
        place = (drawn < real).mean(axis=0) + rng.random(real.shape) * (drawn == real).mean(axis=0)
        assert (abs(place - 0.5) < 0.4).mean() == pytest.approx(0.8, abs=0.05)
        assert (abs(place - 0.5) < 0.475).mean() == pytest.approx(0.95, abs=0.03)
