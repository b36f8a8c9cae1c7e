"""Dates, transactions, dropped rows and loss rates."""

import numpy as np
import pandas as pd
import pytest

import perishopt
from perishopt._io.tables.dates import read_dates


def sales(days=None, **more):
    days = pd.date_range("2024-01-01", periods=28) if days is None else days
    price = np.resize([2.0, 3.0, 4.0], len(days))
    return pd.DataFrame({"day": days, "price": price, "qty": 100 - 20 * price, **more})


def fit(frame, **options):
    return perishopt.fit(frame, **{"price": "price", "quantity": "qty", "date": "day"} | options)


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-25", "2024/3/25", "25.03.2024", "3/25/24", "25/03/2024 14:05", "3/25/2024 2:05 PM"),
        *("2024-03-25T23:30:00-08:00", "20240325", "25-Mar-24", "March 25th, 2024", "25. März 2024"),
        *("Mon, 25 Mar 2024", "Monday 25/03/2024", "2024年3月25日", "2024-W13", "202413", "45376", "45376.6"),
        *("1711368000", "25MAR2024", "Mon Mar 25 10:00:00 2024"),
    ],
)
def test_spellings_of_a_date(text):
    dates = read_dates([text], None, "here")
    assert (dates.kind, dates.values[0]) == ("calendar", np.datetime64("2024-03-25").astype(int))


@pytest.mark.parametrize("text", ["Mar 25", "25 Mar", "2024-02-30"])
def test_a_day_without_a_year_or_off_the_calendar_is_no_date(text):
    assert np.isnan(read_dates([text, "2024-03-25"], None, "here").values[0])


def test_an_ambiguous_order_is_refused_until_it_is_given():
    frame = sales([f"{day:02}/02/2024" for day in range(1, 13)])
    with pytest.raises(perishopt.InputError, match="--date-order"):
        fit(frame)
    assert [fit(frame, date_order=order).time_unit[0] for order in ("dmy", "mdy")] == ["day", "month"]


@pytest.mark.parametrize(
    ("days", "unit"),
    [
        (pd.bdate_range("2024-01-01", periods=20), "day"),
        (pd.date_range("2024-01-01", periods=20).strftime("%y-%m-%d"), "day"),
        (pd.date_range("2024-01-01", periods=20, freq="W"), "week"),
        (pd.date_range("2024-01-01", periods=20, freq="ME"), "month"),
        (pd.date_range("2024-01-01", periods=20, freq="MS").strftime("%b %Y"), "month"),
        ([f"week {number}" for number in range(40, 60)], "week"),
        (range(40, 60), "period"),
    ],
)
def test_the_time_unit_is_detected(days, unit):
    row = fit(sales(days)).iloc[0]
    assert (row.time_unit, row.periods, row.demand_intercept) == (unit, 20, pytest.approx(100))


def test_days_add_up_to_whole_weeks():
    row = fit(sales(pd.date_range("2024-01-01", periods=30)).assign(qty=2), period="week").iloc[0]
    assert (row.periods, row.dropped_rows, row.demand_intercept) == (4, 2, 14)


def test_transactions_are_summed_at_a_weighted_price():
    days = sales()
    cheap = days.assign(price=days.price - 0.1, qty=0.75 * days.qty)
    dear = days.assign(price=days.price + 0.3, qty=0.25 * days.qty, day=days.day + pd.Timedelta(hours=9))
    row = fit(pd.concat([cheap, dear]).sample(frac=1, random_state=0)).iloc[0]
    assert (row.periods, row.demand_intercept, row.price_sensitivity) == pytest.approx((28, 100, 20))


def test_each_dropped_row_is_counted_once_with_its_reason():
    frame = sales().astype(object)
    spoilt = [("qty", -1), ("qty", "many"), ("qty", None), ("price", 0), ("price", None), ("day", "soon")]
    for row, (column, cell) in enumerate(spoilt):
        frame.loc[row, column] = cell
    frame.loc[0, "price"] = 0
    items = fit(frame)
    dropped = items.attrs["summary"]["dropped"]
    assert sorted((entry["first_line"], entry["rows"]) for entry in dropped) == [(n, 1) for n in range(1, 7)]
    assert (items.dropped_rows[0], items.periods[0], items.price_sensitivity[0]) == pytest.approx((6, 22, 20))


def test_missing_days_are_skipped_or_sold_nothing():
    frame = sales().assign(price=3.0, qty=9.0).drop([3, 4, 5])
    frame.loc[10, "price"] = np.nan
    assert fit(frame).demand_intercept[0] == 9
    assert fit(frame, missing="zero").demand_intercept[0] == pytest.approx(9 * 24 / 27)


def test_several_keys_logarithms_and_margins():
    frame = pd.concat([sales(store=store, brand="own", profit=25) for store in (7, 10**17 + 1)])
    frame["qty"] = np.log(frame.qty)
    items = fit(frame, item=["store", "brand"], log_quantity=True, margin="profit", any_price=True)
    assert items.item.tolist() == ["7 / own", "100000000000000001 / own"]
    assert items.brand.tolist() == ["own", "own"] and items.max_price.isna().all()
    assert (items.demand_intercept[1], items.unit_cost[1]) == pytest.approx((100, 2.25))


@pytest.mark.parametrize(("loss", "time"), [(0.1, 2), ("10%", "48 hours"), ("share", 2), ("waste", "2 days")])
def test_a_loss_share_becomes_a_rate(loss, time):
    rate = fit(sales(share=0.1, waste=10), loss=loss, holding_time=time).deterioration_rate[0]
    assert np.exp(-2 * rate) == pytest.approx(0.9)


def test_spend_and_loss_pairs_give_the_efficiency():
    spends = np.array([10.0, 30.0])
    losses = 1 - np.exp(-2 * 0.2 * np.exp(-0.05 * spends))
    frame = sales(spend=np.resize(spends, 28), loss=np.resize(losses, 28))
    for how in ({"spend_loss": list(zip(spends, losses, strict=True))}, {"spend": "spend", "loss": "loss"}):
        row = fit(frame, holding_time=2, **how).iloc[0]
        assert (row.deterioration_rate, row.preservation_efficiency) == pytest.approx((0.2, 0.05))


def test_a_loss_file_is_joined_on_long_codes(tmp_path):
    code = 102900005115168
    frame = pd.concat([sales(sku=code), sales(sku=code + 1)])
    (tmp_path / "loss.csv").write_text(f"Item Code,Loss (%)\n{code}.00,10\n5.00,3\n")
    with pd.ExcelWriter(tmp_path / "loss.xlsx", engine="xlsxwriter") as book:
        pd.DataFrame({"group": [1], "mean": [4]}).to_excel(book, sheet_name="groups", index=False)
        pd.DataFrame({"sku": [code], "Loss (%)": [10]}).to_excel(book, sheet_name="items", index=False)
    for name in ("loss.csv", "loss.xlsx"):
        items = fit(frame, item="sku", loss="Loss (%)", loss_file=tmp_path / name, holding_time=1)
        assert items.deterioration_rate.tolist() == pytest.approx([-np.log(0.9), np.nan], nan_ok=True)
        assert any("no loss share" in note for note in items.attrs["summary"]["warnings"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"price": "prise"}, "no column 'prise'"),
        ({"price": "qty"}, "two purposes"),
        ({"price": "name"}, "no usable row"),
        ({"date": "name"}, "holds no dates"),
        ({"date": "fortnight"}, "2 weeks apart"),
        ({"demand": "cubic"}, "Choose from"),
        ({"weekday": True, "period": "week"}, "needs daily sales"),
        ({"loss": 0.1}, "needs --holding-time"),
        ({"loss": 8, "holding_time": 1}, "below 1"),
        ({"loss": 0.1, "holding_time": 0}, "above 0"),
        ({"spend_loss": [(0, 0.1), (5, 0.2)], "holding_time": 1}, "falls with spending"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(perishopt.InputError, match=message):
        fit(sales(name="kale", fortnight=pd.date_range("2024-01-01", periods=28, freq="14D")), **options)
