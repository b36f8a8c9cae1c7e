"""Typing errors, blank flags, ended items and curves that say nothing at the present price."""

import numpy as np
import pandas as pd
import pytest

import perishopt


@pytest.fixture
def sales():
    price = np.resize([2.0, 2.5, 3.0, 3.5], 120)
    days = pd.date_range("2024-01-01", periods=120)
    return pd.DataFrame({"day": days, "price": price, "qty": 100 - 20 * price})


def fit(frame, **options):
    items = perishopt.fit(frame, price="price", quantity="qty", date="day", **options)
    return items, items.attrs["summary"]


@pytest.mark.parametrize("typed", [29.9, 0.299])
def test_an_isolated_price_reaches_neither_curve_nor_range(sales, typed):
    sales.loc[50, "price"] = typed
    items, summary = fit(sales, missing="zero")
    assert (items.min_price[0], items.max_price[0]) == (2, 3.5)
    assert items.price_sensitivity[0] == pytest.approx(20)
    [entry] = summary["dropped"]
    assert "isolated price" in entry["reason"]
    assert entry["rows"] == 1


@pytest.mark.parametrize(
    ("rows", "price", "sold"), [([50], 0.4, 200), ([50], 1, 50), ([50, 51], 20, 1), ([5, 25, 45, 65], 20, 1)]
)
def test_promotions_and_lasting_or_repeated_prices_are_kept(sales, rows, price, sold):
    sales.loc[rows, ["price", "qty"]] = price, sold
    assert fit(sales)[1]["dropped"] == []


@pytest.mark.parametrize("typed", ["2042-02-20", "2004-02-20"])
def test_an_isolated_date_adds_no_zeros(sales, typed):
    sales.loc[50, "day"] = pd.Timestamp(typed)
    items, summary = fit(sales, missing="zero")
    assert items.periods[0] == 120
    assert [(entry["rows"], "isolated date" in entry["reason"]) for entry in summary["dropped"]] == [
        (1, True)
    ]


def test_a_second_season_is_kept(sales):
    sales.loc[110:, "day"] += pd.Timedelta(days=365)
    assert fit(sales)[1]["dropped"] == []


def test_no_demand_at_the_present_price_is_implausible(sales):
    sales.loc[106:, "price"] = 6.0
    sales["qty"] = np.maximum(100 - 25 * sales.price, 1)
    items, _ = fit(sales)
    assert (items.flag[0], items.price[0]) == ("implausible", 6)
    assert "present price" in items.flag_reason[0]


@pytest.mark.parametrize("mark", ["1", "1.0", 1.0, "yes"])
def test_a_blank_flag_is_no(sales, mark):
    sales["promo"] = [mark if row % 5 == 0 else None for row in range(120)]
    sales.loc[::5, "qty"] += 30
    items, summary = fit(sales, control="promo")
    assert (items.periods[0], items.r_squared[0]) == (120, pytest.approx(1))
    assert any("as 0 or no: 96" in note for note in summary["warnings"])


@pytest.mark.parametrize(
    ("period", "last"),
    [
        ("day", ["2024-04-29", "2024-01-30"]),
        ("week", ["2024-04-22", "2024-01-29"]),
    ],
)
def test_items_that_ended_are_noted(sales, period, last):
    both = pd.concat([sales.assign(sku="new"), sales[:30].assign(sku="old")])
    items, summary = fit(both, item="sku", period=period)
    assert items.last_period.tolist() == last
    assert any("no sale in" in note and ": 1." in note for note in summary["warnings"])


def test_an_upward_slope_within_the_noise_is_insignificant(sales):
    sales["qty"] = np.resize([40.0, 50.0, 60.0, 45.0, 55.0, 70.0, 30.0], 120) + 0.2 * sales.price
    sales = sales[:28]
    items, _ = fit(sales)
    assert items.estimated_sensitivity[0] < 0
    assert items.flag[0] == "insignificant"
    assert "noise" in items.flag_reason[0]


def test_small_losses_under_a_percent_name_are_percent(sales):
    items, summary = fit(sales.assign(waste_pct=0.5), loss="waste_pct", holding_time=2)
    assert items.deterioration_rate[0] == pytest.approx(-np.log(0.995) / 2)
    assert any("0.5%" in note and "50%" in note for note in summary["warnings"])
