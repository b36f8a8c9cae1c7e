"""Known curves are recovered, intervals cover, and no curve is invented."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.special import stdtrit

import perishopt

TRUE = {"linear": (100, 15), "exponential": (200, 0.6), "isoelastic": (300, 1.8)}


def mean_demand(law, price):
    a, b = TRUE[law]
    return {"linear": a - b * price, "exponential": a * np.exp(-b * price), "isoelastic": a * price**-b}[law]


def fitted(price, qty, columns=None, **options):
    sales = pd.DataFrame({"price": price, "qty": qty, **(columns or {})})
    return perishopt.fit(sales, price="price", quantity="qty", **options)


def waves(random, shape, memory):
    """Autoregressive noise of variance 1."""
    shocks = random.normal(size=(shape[0], shape[1] + 30))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks)[:, 30:]


@pytest.mark.parametrize("law", TRUE)
def test_the_mean_curve_is_recovered_despite_zeros_and_skewed_noise(law):
    random = np.random.default_rng(1)
    price = random.uniform(1, 5, 20_000)
    noise = random.lognormal(-0.125, 0.5, price.size) * (random.random(price.size) < 0.8) / 0.8
    row = fitted(price, mean_demand(law, price) * noise, demand=law).iloc[0]
    assert (row["item"], row.flag, row.demand_law) == ("all", "", law)
    assert (row.demand_intercept, row.price_sensitivity) == pytest.approx(TRUE[law], rel=0.04)
    assert row.holdout_error < row.baseline_error
    assert (row.min_price, row.max_price) == pytest.approx((price.min(), price.max()))
    assert len(row.seen_prices.split("|")) == len(row.seen_demand.split("|")) == 40


@pytest.mark.parametrize("law", TRUE)
@pytest.mark.parametrize(("periods", "memory"), [(15, 0.0), (40, 0.5), (150, 0.7)])
def test_intervals_cover_under_uneven_and_lingering_noise(law, periods, memory):
    random, shape = np.random.default_rng(2), (600, periods)
    price = 3 * np.exp(0.2 * waves(random, shape, memory).clip(-3, 3))
    qty = mean_demand(law, price) * (1 + 0.1 * waves(random, shape, memory))
    items = fitted(
        price.ravel(), qty.ravel(), {"sku": np.arange(600).repeat(periods)}, item="sku", demand=law
    )
    reach, (a, b) = stdtrit(items.degrees_of_freedom, 0.95), TRUE[law]
    assert 0.85 < (abs(items.estimated_sensitivity - b) < reach * items.price_sensitivity_se).mean() < 0.95
    # Demand at the usual price tests the intercept's error and the correlation too.
    scale, x = (np.asarray if law == "linear" else np.log), np.log(3) if law == "isoelastic" else 3
    miss = scale(items.demand_intercept) - x * items.price_sensitivity - (scale(a) - x * b)
    first, second = items.demand_intercept_se, x * items.price_sensitivity_se
    error = np.sqrt(first**2 + second**2 - 2 * items.estimate_correlation * first * second)
    assert 0.84 < (abs(miss) < reach * error)[items.flag == ""].mean() < 0.95


@pytest.mark.parametrize("law", ["linear", "exponential"])
def test_estimates_agree_with_statsmodels(law):
    import statsmodels.api as sm

    random = np.random.default_rng(3)
    price, promo = random.uniform(2, 4, 80), random.integers(0, 2, 80)
    qty = random.poisson(mean_demand(law, price) + 10 * promo)
    design = np.column_stack([np.ones(80), price, promo])
    family = sm.families.Gaussian() if law == "linear" else sm.families.Poisson()
    theirs = sm.GLM(qty, design, family).fit()
    row = fitted(price, qty, {"promo": promo}, control="promo", demand=law).iloc[0]
    assert row.price_sensitivity == pytest.approx(-theirs.params[1], rel=1e-6)
    assert row.demand_intercept == pytest.approx(theirs.predict(design * [1, 0, 1]).mean(), rel=1e-6)
    early = sm.GLM(qty[:64], design[:64], family).fit()
    misses = qty[64:] - early.predict(design[64:])
    assert row.holdout_error == pytest.approx(np.sqrt(np.mean(misses**2)), rel=1e-6)


def test_controls_are_averaged_and_the_trend_is_taken_at_the_end():
    random, days = np.random.default_rng(4), pd.date_range("2022-01-03", periods=728)
    promo, weekend, t = random.random(728) < 0.25, days.day_of_week > 4, np.arange(728)
    season = np.sin(2 * np.pi * t / 365.25)
    price = 3 - 0.5 * promo + 0.3 * weekend + 0.4 * season + t / 1000 + random.normal(0, 0.2, 728)
    lift = 20 * promo + 14 * weekend + 10 * season
    qty = 100 - 15 * price + lift + 0.05 * t
    columns = {"day": days, "promo": np.where(promo, "yes", "no"), "never": 0}
    row = fitted(
        price, qty, columns, date="day", weekday=True, season=True, trend=True, control=["promo", "never"]
    ).iloc[0]
    assert (row.demand_intercept, row.price_sensitivity) == pytest.approx((100 + lift.mean() + 36.35, 15))
    prices, demand = (np.array(row[name].split("|"), float) for name in ("seen_prices", "seen_demand"))
    assert demand == pytest.approx(row.demand_intercept - 15 * prices, rel=1e-4)


PRICES = np.tile([2.0, 3.0, 4.0], 10)


@pytest.mark.parametrize("law", TRUE)
@pytest.mark.parametrize(
    ("flag", "price", "qty"),
    [
        ("upward_slope", PRICES, 10 * PRICES),
        ("insignificant", PRICES, np.full(30, 7.0)),
        ("insignificant", PRICES, np.random.default_rng(1).uniform(20, 60, 30) - 2 * PRICES),
        ("too_few_rows", PRICES[:5], 50 - 10 * PRICES[:5]),
        ("constant_price", np.full(30, 3.0), np.arange(30.0)),
    ],
)
def test_a_flagged_item_keeps_its_price_and_mean_demand(law, flag, price, qty):
    row = fitted(price, qty, demand=law).iloc[0]
    assert (row.flag, row.demand_law, row.price_sensitivity, row.price) == (flag, "linear", 0, 3)
    assert row.demand_intercept == pytest.approx(qty.mean())
    assert np.isnan(row.min_price) and row.flag_reason


def test_other_flags():
    assert fitted(PRICES, 50 - PRICES, {"deal": PRICES * 2}, control="deal").flag[0] == "confounded"
    assert fitted(1000 + PRICES, np.exp(-PRICES), demand="exponential").flag[0] == "implausible"
    nothing = fitted(PRICES, 0).iloc[0]
    assert nothing.flag == "no_sales" and np.isnan(nothing.demand_intercept)


def test_noise_is_seldom_taken_for_a_curve():
    random, shape = np.random.default_rng(5), (800, 60)
    price, qty = 3 + 0.3 * waves(random, shape, 0.6), 50 + 5 * waves(random, shape, 0.6)
    items = fitted(price.ravel(), qty.ravel(), {"sku": np.arange(800).repeat(60)}, item="sku")
    assert (items.flag == "").mean() < 0.05
