"""Sales by the week or with a column for each date, tables of sold-out days, and the spread of a fit."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import perishopt
from perishopt import InputError
from perishopt._base.dates import date_of
from tests.support import till
from tests.support.shop_files import said, shop_from

MONDAYS = pd.date_range("2025-02-03", periods=6, freq="7D")
UNITS = [70, 3, 0, 41, 12, 30]


@pytest.fixture
def read(tmp_path):
    return partial(shop_from, tmp_path)


def weeks(shop):
    return date_of(shop.sales.first), shop.sales.weeks().sold.tolist()


def by_date(values, dates=MONDAYS):
    keys = pd.DataFrame({"Store": [0, 1], "Product": [126, 126]})
    return keys.join(pd.DataFrame(values, columns=dates.strftime("%Y-%m-%d")))


@pytest.mark.parametrize(
    ("header", "dates", "flags", "first"),
    [
        ("date", MONDAYS, {}, "2025-02-03"),
        ("date", MONDAYS.shift(6, "D"), {}, "2025-02-03"),
        ("date", MONDAYS.strftime("%G-W%V"), {}, "2025-02-03"),
        ("date", MONDAYS.shift(-1, "D"), {"week_date": "first"}, "2025-02-02"),
        ("Week starting", MONDAYS.shift(-1, "D"), {}, "2025-02-02"),
        ("Week ending", MONDAYS, {}, "2025-01-28"),
    ],
)
def test_weeks_are_dated_by_their_first_or_last_day(read, header, dates, flags, first):
    sales = pd.DataFrame({header: dates, "qty": UNITS})
    assert weeks(read(sales=sales, period="week", **flags)) == (first, [UNITS])
    with pytest.raises(InputError, match="Give --period week"):
        read(sales=sales)


@pytest.mark.parametrize(
    ("dates", "today"),
    [(MONDAYS, "2025-03-13"), ([*MONDAYS.shift(6, "D")[:-1], pd.Timestamp("2025-03-12")], "2025-03-20")],
)
def test_a_week_that_is_not_whole_is_left_out(read, dates, today):
    shop = read(sales=pd.DataFrame({"date": dates, "qty": UNITS}), period="week", today=today)
    assert weeks(shop) == ("2025-02-03", [UNITS[:-1]])
    assert "the week from Mon 10 Mar is not whole" in said(shop)


def test_a_last_week_that_looks_cut_short_is_named(read):
    sales = pd.DataFrame({"date": MONDAYS, "qty": [99] * 5 + [20]})
    assert "remove that week" in said(read(sales=sales, period="week"))


@pytest.mark.parametrize(("last", "count"), [("2025-03-15", 5), ("2025-03-14", 4)])
def test_days_are_summed_to_whole_weeks(read, last, count):
    days = pd.bdate_range("2025-02-05", last, freq="C", weekmask="1111110")
    sales = pd.DataFrame({"date": days, "qty": 2, "sold_out": days == "2025-02-11"})
    shop = read(sales=sales, period="week")
    assert weeks(shop) == ("2025-02-10", [[12] * count])
    assert shop.sales.weeks().sold_out[0, :2] == pytest.approx([1 / 6, 0])


@pytest.mark.parametrize(
    ("name", "flag", "is_in_stock"),
    [("vn_in_stock", "sold_out", True), ("marks", "in_stock", True), ("marks", "sold_out", False)],
)
def test_a_column_for_each_week_with_a_table_of_sold_out_weeks(read, tmp_path, name, flag, is_in_stock):
    is_out = np.zeros((2, 8), bool)
    is_out[1, 2] = is_out[0, 7] = True
    by_date(is_out != is_in_stock, pd.date_range(MONDAYS[0], periods=8, freq="7D"))[::-1].to_csv(
        marks := tmp_path / f"{name}.csv", index=False
    )
    items = "Product,Store,price\n126,1,2\n126,0,3"
    shop = read(items=items, sales=by_date([[5] * 6, UNITS]), period="week", **{flag: marks})
    assert [product.name for product in shop.products] == ["1 / 126", "0 / 126"]
    assert weeks(shop) == ("2025-02-03", [UNITS, [5] * 6])
    assert shop.sales.weeks().sold_out.tolist() == [[0, 0, 1, 0, 0, 0], [0] * 6]


@pytest.mark.parametrize("form", ["frame", "xlsx", "csv"])
def test_a_column_for_each_day_is_the_same_history(read, tmp_path, form):
    long = till.till(
        till.daily("a", range(1, 9), days=20, start="2025-02-28"),
        till.daily("b", 4, days=20, start="2025-02-28"),
    )
    wide = long.assign(date=pd.to_datetime(long["date"])).pivot(index="item", columns="date", values="qty")
    if form == "xlsx":
        wide.to_excel(wide := tmp_path / "wide.xlsx")
    elif form == "csv":
        wide.rename(columns=lambda day: f"{day:%d.%m.%Y}").assign(Total=wide.sum(axis=1)).to_csv(
            wide := tmp_path / "wide.csv"
        )
    assert read(sales=wide).sales.sold.tolist() == read(sales=long).sales.sold.tolist()
    assert perishopt.fit(wide, price=1, weekday=True).equals(till.fit(long, weekday=True))


def test_marks_by_row_serve_days_without_a_sale_and_a_fit(read):
    sales = till.daily(qty=[10, 12, 11, 4], days=16, start="2025-03-04")
    marks = sales[["item", "date"]].assign(Available=sales["qty"] > 4)
    assert read(sales=sales[:-1].drop(index=3), sold_out=marks).sales.sold_out[0, :4].tolist() == [0, 0, 0, 1]
    in_column = till.fit(sales.assign(left=marks["Available"] * 7), in_stock="left")
    assert till.demand(till.fit(sales, sold_out=marks)) == till.demand(in_column)
    assert till.demand(in_column)["Milk"] > 10.5


def test_a_backtest_by_the_week_meets_each_weeks_demand():
    mondays = pd.date_range("2024-09-02", periods=20, freq="7D")
    sales = by_date(np.random.default_rng(0).poisson(30, (2, 20)), mondays)
    terms = {"price": 2, "unit_cost": 1, "holding_cost": 0.02, "order_days": "mon", "lead_time": 0}
    replay = perishopt.backtest(sales=sales, start=mondays[-2], period="week", workers=1, **terms)
    assert replay.groupby("item")["demand"].sum().tolist() == sales.iloc[:, -2:].sum(axis=1).tolist()
    assert replay["sold"].sum() > 0.8 * replay["demand"].sum()


@pytest.mark.parametrize("law", ["linear", "isoelastic"])
@pytest.mark.parametrize("prices", [[3.0], [2.0, 3.0, 4.0, 3.0]])
@pytest.mark.parametrize("has_column", [True, False])
def test_orders_from_a_fit_have_the_spread_of_the_sales(law, prices, has_column):
    price = np.resize(prices, 208)
    noise = np.random.default_rng(0).standard_normal(208)
    units = np.maximum(200 - 60 * (price - 3) + 60 * (noise - noise.mean()) / noise.std(), 0).round()
    sales = pd.DataFrame(
        {"date": pd.date_range(end="2025-03-10", periods=208, freq="7D"), "price": price, "qty": units}
    )
    items = perishopt.fit(sales, date="date", price="price", quantity="qty", cost=1, demand=law)
    assert items.at[0, "residual_sd"] == pytest.approx(60, rel=0.06)
    terms = {"today": "2025-03-17", "order_days": "mon", "lead_time": 0, "shelf_life": 7}
    (line,) = perishopt.order(
        items if has_column else items.drop(columns="residual_sd"), **terms
    ).itertuples()
    assert line.forecast_high - line.forecast_low == pytest.approx(
        2 * 1.28 * 60, rel=0.08 if has_column else 0.25
    )


def test_a_deviation_that_is_given_holds_and_batch_takes_the_column(read):
    items = till.fit(till.daily(qty=[2, 30, 9], days=30), cost=0.5)
    assert read(items=items, demand_sd=4).products[0].parameters.demand_sd == (4,)
    assert read(items=items, mean_demand=4).products[0].parameters.demand_sd is None
    assert "residual" not in till.notes(
        perishopt.batch(items, model="general_cycle", setup_cost=1, holding_cost=0.1)
    )
