"""Demand as it is now: behind sold-out days, at its present level, and set against recent sales."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import stdtrit

from perishopt import InputError
from tests.support.till import daily, demand, fit, notes, till

ITEMS, DAYS = 100, 120


def censored(wanted, stock, price=3.0, **options):
    sales = {"item": np.repeat(range(ITEMS), DAYS), "date": np.tile(range(DAYS), ITEMS)}
    sales |= {"price": np.broadcast_to(price, wanted.shape).ravel(), "qty": np.minimum(wanted, stock).ravel()}
    return fit(pd.DataFrame(sales | {"out": (wanted >= stock).ravel()}), sold_out="out", **options)


@pytest.mark.parametrize(
    ("no", "yes"),
    [
        (0, 1),
        ("", "x"),
        ("nein", "Ja"),
        ("0%", "75%"),
        ("0,0", "0,75"),
        (0, 12),
        ("", "14:30"),
        ("in stock", "Sold out"),
    ],
)
def test_a_sold_out_day_is_a_floor(no, yes):
    items = fit(daily(qty=[20, 20, 5], days=12, out=[no, no, yes]), sold_out="out")
    assert demand(items) == pytest.approx({"Milk": 20})
    assert (items.recent_sales[0], items.attrs["summary"]["sold_out_periods"]) == (15, 4)


def test_a_brief_gap_adds_only_its_share():
    assert demand(fit(daily(qty=[49, 98], out=0.02), sold_out="out")) == pytest.approx({"Milk": 75})


def test_marks_that_say_nothing_are_refused():
    with pytest.raises(InputError, match="'maybe' does not say whether"):
        fit(daily(out=["maybe", 0]), sold_out="out")


def test_an_item_that_always_sells_out_keeps_its_floor():
    items = fit(daily(out=1), sold_out="out")
    assert demand(items) == {"Milk": 10}
    assert "only a floor" in items.caution[0]


@pytest.mark.parametrize(("draw", "arguments"), [("poisson", [20]), ("normal", [20, 4]), ("gamma", [4, 5])])
def test_known_demand_is_recovered_from_censored_sales(draw, arguments):
    wanted = getattr(np.random.default_rng(0), draw)(*arguments, size=(ITEMS, DAYS))
    assert np.minimum(wanted, 21).mean() < 18.9
    assert censored(wanted, 21).demand_intercept.mean() == pytest.approx(20, rel=0.035)


@pytest.mark.parametrize(("law", "slope"), [("linear", 20), ("exponential", 0.6)])
def test_a_known_curve_is_recovered_with_honest_errors(law, slope):
    random = np.random.default_rng(1)
    price = random.uniform(2, 4, (ITEMS, DAYS))
    wanted = random.poisson(100 - slope * price if law == "linear" else 200 * np.exp(-slope * price))
    items = censored(wanted, 42, price, demand=law)
    assert items.estimated_sensitivity.mean() == pytest.approx(slope, rel=0.03)
    reach = stdtrit(items.degrees_of_freedom, 0.975) * items.price_sensitivity_se
    assert (abs(items.estimated_sensitivity - slope) < reach).mean() > 0.88


def test_a_weekday_that_always_sells_out_does_not_run_away():
    sales = daily(qty=[18, 22, 19, 21, 20, 30, 20, 21], days=56, out=[0, 0, 0, 0, 0, 1, 0])
    assert sales.qty.mean() < fit(sales, sold_out="out", weekday=True).demand_intercept[0] < 23


def test_a_flagged_item_has_its_present_level():
    weeks = daily(qty=np.arange(20, 220, 10), days=20).assign(
        date=pd.date_range("2024-03-04", periods=20, freq="7D")
    )
    assert demand(fit(weeks, trend=True)) == pytest.approx({"Milk": 210})
    assert "fitted at 115 a week, but lately sold 175 a week. Give --trend" in notes(fit(weeks))
    wave = 50 + 30 * np.sin(2 * np.pi * np.arange(450) / 365.25)
    assert demand(fit(daily(qty=wave, days=450), season=True)) == pytest.approx({"Milk": wave[-1]})


def test_a_fading_item_keeps_a_demand_above_zero():
    fading = 100 * 0.8 ** np.arange(20)
    assert demand(fit(daily(qty=fading, days=20), trend=True)) == pytest.approx(
        {"Milk": fading[-1]}, rel=1e-3
    )


def test_days_without_a_sale_count_if_the_shop_was_open():
    sales = till(daily("Baguette", qty=100, days=21), daily("Gateau", qty=2, days=21)[::5])
    items = fit(sales)
    assert "'Gateau' is fitted at 2 a day, but lately sold 0.476 a day. Give --missing zero" in notes(items)
    assert items.caution.astype(bool).tolist() == [False, True]
    right = fit(sales, missing="zero")
    assert (demand(right)["Gateau"], right.caution.any()) == (pytest.approx(10 / 21), False)
    assert "lately sold 0.476" in notes(fit(sales[sales.item == "Gateau"], period="day"))


def test_a_holiday_and_a_new_item_raise_no_doubt():
    items = fit(till(daily(qty=100, days=40).drop(range(20, 35)), daily("New", days=3, start="2024-04-10")))
    assert (items.recent_sales.tolist(), items.caution.any()) == ([100, 10], False)
    assert items.attrs["summary"]["fitted_revenue"] == items.attrs["summary"]["recent_revenue"] == 110


def test_items_no_longer_sold_are_marked_but_slow_ones_are_not():
    sales = till(daily(days=200), daily("Log", days=3), daily("Hamper", days=161)[::40])
    assert fit(sales).sales_status.tolist() == ["on sale", "no longer sold", "on sale"]
    assert list(demand(fit(sales, active_only=True))) == ["Milk", "Hamper"]
