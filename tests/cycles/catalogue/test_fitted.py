"""Planning a fitted catalogue: its flags, its intervals and the gains over present prices."""

import numpy as np
import pandas as pd
import pytest

import perishopt
from perishopt._base.errors import InputError
from perishopt._base.models import DATA
from tests.support.fitted_items import COSTS, TRUTH, fitted_items, flag

INTERVALS = ["price_low", "price_high", "profit_low", "profit_high"]
LIFTED = {"min_price": None, "max_price": None}


def plan_of(items, **more):
    return perishopt.batch(items, "general_cycle", workers=1, **(COSTS | more))


def warnings_of(plan):
    return " ".join(plan.attrs["summary"]["warnings"])


def true_profit(law, price, cycle):
    """The textbook cycle with constant decay, whose lot just lasts."""
    (a, b), decay = TRUTH[law], COSTS["deterioration_rate"]
    demand = (
        a - b * price
        if law == "linear"
        else a * np.exp(-b * (np.log(price) if law == "isoelastic" else price))
    )
    lot = demand * np.expm1(decay * cycle) / decay
    holding = COSTS["holding_cost"] * (lot - demand * cycle) / decay
    return price * demand - (COSTS["setup_cost"] + COSTS["unit_cost"] * lot + holding) / cycle


def coverage(law, plan):
    prices, cycles = np.meshgrid(np.linspace(4, 8.5, 2000), np.linspace(0.5, 4, 300))
    best = prices.flat[true_profit(law, prices, cycles).argmax()]
    earned = true_profit(law, plan.price, plan.cycle_time)
    return (
        ((plan.price_low <= best) & (best <= plan.price_high)).mean(),
        ((plan.profit_low <= earned) & (earned <= plan.profit_high)).mean(),
    )


@pytest.mark.parametrize("law", TRUTH)
def test_intervals_cover_at_about_their_rate(law):
    # 300 draws have a standard error of 1.3 points, and three of those are allowed.
    assert coverage(law, plan_of(fitted_items(300, law))) == pytest.approx((0.95, 0.95), abs=0.038)


def test_intervals_cover_from_sales_to_plan():
    rng, (a, b), items, days = np.random.default_rng(1), TRUTH["linear"], 300, 60
    prices = rng.uniform(4, 8.5, items * days)
    sales = pd.DataFrame({"sku": np.repeat(np.arange(items), days), "day": np.tile(np.arange(days), items)})
    sales = sales.assign(price=prices, units=a - b * prices + rng.normal(0, 8, len(prices)))
    plan = plan_of(perishopt.fit(sales, item="sku", date="day", price="price", quantity="units"))
    assert "not used" not in warnings_of(plan)
    assert coverage("linear", plan) == pytest.approx((0.95, 0.95), abs=0.038)


def test_a_price_at_which_nothing_may_sell_says_so():
    plan = plan_of(fitted_items(1).assign(demand_intercept_se=60, estimate_correlation=0))
    assert plan.profit_low[0] == 0
    assert "cannot rule out that nothing sells" in plan.message[0]
    assert "1 of 1 items moves by more than 25%" in warnings_of(plan)


def test_the_command_writes_the_same_columns_without_near_misses(cli, tmp_path):
    items = flag(fitted_items(3), 1)
    items.to_csv(tmp_path / "items.csv", index=False)
    settings = [f"--set={name}={value}" for name, value in (COSTS | dict.fromkeys(LIFTED, "none")).items()]
    run = cli(
        "batch", tmp_path / "items.csv", "--model=general_cycle", "--out", tmp_path / "plan.csv", *settings
    )
    assert run.status == 0
    assert "not used" not in run.err
    assert "gain over present prices" in run.out
    written, columns = pd.read_csv(tmp_path / "plan.csv"), [*INTERVALS, "present_objective", "gain"]
    np.testing.assert_allclose(written[columns], plan_of(items, **LIFTED)[columns], rtol=1e-6)
    assert set(written.max_price) == {"none"}


def test_a_model_that_cannot_keep_the_promises_is_refused():
    with pytest.raises(InputError, match=r"fitted catalogue.*--model general_cycle"):
        perishopt.batch(fitted_items(1), "noninstant_pricing")


def test_flagged_items_keep_their_price_and_say_why():
    plan = plan_of(flag(flag(fitted_items(2), 0), 1, demand=np.nan))
    assert (plan.price[0], plan.gain[0]) == (5, 0)
    assert plan.message[0] == "Planned at its present price, lot size only. The slope could be chance."
    assert plan[INTERVALS].isna().all(axis=None)
    assert plan.status[1] == "error"
    assert "no demand to plan for. The slope could be chance." in plan.message[1]


def test_the_range_seen_holds_until_it_is_lifted():
    items = fitted_items(1, seen=(4.0, 5.5), noise=0.03)
    held, lifted = plan_of(items).iloc[0], plan_of(items, **LIFTED).iloc[0]
    assert [held.price, held.price_high] == pytest.approx([5.5, 5.5])
    assert "edge of the range seen" in held.message
    assert 5.5 < lifted.price_low < lifted.price < lifted.price_high
    assert "outside the range seen" in lifted.message


def test_an_elasticity_that_may_be_below_one_leaves_the_interval_open():
    items = fitted_items(1, "isoelastic").assign(price_sensitivity_se=0.9, demand_intercept_se=1.6)
    row = plan_of(items, **LIFTED).iloc[0]
    assert row.price_low < row.price
    assert np.isnan(row.price_high)
    assert "no upper end" in row.message


def test_no_intervals_for_curves_that_were_not_fitted():
    plan = plan_of(fitted_items(1), price_sensitivity=15)
    assert plan[INTERVALS].isna().all(axis=None)
    assert "not the fitted ones" in warnings_of(plan)
    assert "no intervals" in plan_of(fitted_items(1).assign(estimate_correlation=7)).message[0]


def test_the_gain_is_over_the_best_lot_at_the_present_price():
    a, b = TRUTH["linear"]
    plan = plan_of(
        pd.DataFrame({"present_price": [5, "?", 12]}), demand_intercept=a, price_sensitivity=b, min_price=6
    )
    before = true_profit("linear", 5, np.linspace(0.5, 4, 5000)).max()
    assert [plan.present_objective[0], plan.gain[0]] == pytest.approx([before, plan.objective[0] - before])
    assert plan.gain[1:].isna().all()
    assert plan.objective.notna().all()
    assert "first on line 2" in warnings_of(plan)
    assert "no gain to show" in plan.message[2]
    assert "price_low" not in plan


def test_a_model_that_always_chooses_its_price_is_compared_too():
    items = pd.read_csv(DATA / "catalogues" / "noninstant_pricing.csv").head(1)
    best = perishopt.batch(items, "noninstant_pricing").price[0]
    plan = perishopt.batch(
        pd.concat([items, items]).assign(present_price=[best, 0.9 * best]), "noninstant_pricing"
    )
    assert plan.gain.iloc[0] == pytest.approx(0, abs=1e-4)
    assert plan.gain.iloc[1] > 1e-3 * plan.objective.iloc[1]


def test_under_a_binding_limit_gains_obey_it_and_intervals_are_empty():
    items, limit = flag(fitted_items(4), 3), "sum(peak_stock) <= 200"
    plan = plan_of(items, limits=limit)
    assert plan[INTERVALS].isna().all(axis=None)
    assert "binding shared limit" in warnings_of(plan)
    at_present = plan_of(items, limits=limit, price=5)
    np.testing.assert_allclose(plan.present_objective, at_present.objective, rtol=1e-6)
    assert plan.present_objective.sum() < plan_of(items).present_objective.sum()
    slack = plan_of(items, limits="sum(peak_stock) <= 1e6")
    assert slack[INTERVALS][:3].notna().all(axis=None)
    assert "ignore the shared limits" in warnings_of(slack)


@pytest.mark.parametrize("more", [{"constraints": "price <= 6"}, {"pack_size": 12}])
def test_intervals_keep_to_the_users_rules(more):
    plan = plan_of(fitted_items(3), **more)
    assert ((plan.profit_low < plan.objective) & (plan.objective < plan.profit_high)).all()
    assert (plan.price_high <= (6.000001 if "constraints" in more else 8.500001)).all()
