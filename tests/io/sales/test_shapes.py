"""The shapes in which tills export: takings, a column for each item, single units, and several files."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

import perishopt
from perishopt import InputError
from perishopt._cycles.fit.history import read_history
from perishopt._io.sales.request import SalesRequest
from tests.support.till import daily, demand, dropped, fit, notes, till

LOAVES = np.array([20, 24, 18, 30, 26, 22, 28, 19, 25, 21])
WIDE = pd.DataFrame({"date": daily().date, "roll": LOAVES, "Weekend loaf": LOAVES**2})


def wide(frame, **options):
    return perishopt.fit(frame, wide=True, date="date", price=1.2, **options)


def test_a_line_total_is_no_price():
    sales = daily(qty=LOAVES, takings=3 * LOAVES, cost=LOAVES / 2)
    assert "give it as --revenue" in notes(fit(sales, price="takings"))
    assert "cost of a whole line" in notes(fit(sales, cost="cost"))
    right = fit(sales, price=None, revenue="takings")
    assert (right.price[0], notes(right)) == (3, "")
    assert "give it as --price" in notes(
        fit(sales.assign(takings=3 + LOAVES / 1e3), price=None, revenue="takings")
    )


def test_takings_for_weighed_goods_and_for_nothing_leave_the_price_alone():
    kilos = np.array([0.333, 0.127, 0, 0.871, 1.215, 0.049, 0.52, 0.7, 0.261, 0.913])
    row = fit(daily(qty=kilos, takings=(2.99 * kilos).round(2)), price=None, revenue="takings").iloc[0]
    assert (row.flag, row.price, row.periods) == ("constant_price", 2.99, 10)


@pytest.mark.parametrize("margin", ["60%", "0,6", "60 %", 0.6])
def test_a_number_stands_for_a_column(margin):
    sales = till(daily("Roll", price=0.5), daily("Cake", price=20))
    assert fit(sales, margin=margin).unit_cost.tolist() == [0.2, 8]
    row = fit(sales, price="€1,20", cost=0.4).iloc[0]
    assert (row.price, row.unit_cost) == (1.2, 0.4)


def test_each_row_is_one_unit():
    items = fit(till(daily(), daily(), daily(days=5)), quantity=None)
    assert demand(items) == {"Milk": 2.5}
    assert "If 'qty' holds the units sold" in notes(items)


@pytest.mark.parametrize("total", ["Total", "Gesamt", "合计", "Total bread", "Alles zusammen"])
def test_a_wide_table_leaves_out_what_is_no_item(total):
    frame = WIDE.assign(**{total: LOAVES + LOAVES**2}, year=2024, temperature=-3, note="calm", deal=0, till=7)
    items = wide(frame, control="deal", ignore="till")
    assert demand(items) == pytest.approx({"roll": LOAVES.mean(), "Weekend loaf": (LOAVES**2).mean()})
    assert f"totals: '{total}'" in notes(items)


def test_a_wide_table_may_have_stores_gaps_and_a_row_of_totals():
    frame = pd.concat([WIDE.assign(store="A", roll=[np.nan, *[4] * 9]), WIDE.assign(store="B", roll=6)])
    frame.loc[99] = ["Total", 96, 2 * (LOAVES**2).sum(), None]
    found = demand(wide(frame, item="store"))
    assert (len(found), found["A / roll"], found["B / roll"]) == (4, 4, 6)


def test_several_files_are_one_history(cli, tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"date,item,price,qty\n02/03/2024,Milk,1.5,10\n"))
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.writestr("1.csv", "QTY;Item;Date;Price\n20;Milk;13/03/2024;1,5\nmany;Milk;14/03/2024;1,5\n")
        archive.writestr("2.csv", "date,item,price,qty\n2024-03-05,Milk,1.5,30\n")
    flags = ["--item=item", "--date=date", "--price=price", "--quantity=qty", "--out", tmp_path / "items.csv"]
    summary = cli("fit", tmp_path / "a.csv.gz", tmp_path / "b.zip", *flags, "--json").json
    row = pd.read_csv(tmp_path / "items.csv").iloc[0]
    assert (row.demand_intercept, row.price, row.last_period, summary["missing_periods"]) == (
        20,
        1.5,
        "2024-03-13",
        9,
    )
    [entry] = summary["dropped"]
    assert (entry["first_line"], entry["file"].endswith("'1.csv'")) == (3, True)


def test_overlapping_exports_count_once_and_two_tills_add_up():
    sales = daily(qty=LOAVES)
    once = fit([sales[:7], sales[4:]])
    assert (demand(once), sum(dropped(once).values())) == ({"Milk": LOAVES.mean()}, 3)
    both = fit([sales, daily(qty=5)])
    assert demand(both) == {"Milk": LOAVES.mean() + 5}
    assert "overlap" in notes(both)


def test_a_file_that_lacks_a_column_or_comes_twice_is_named(tmp_path):
    daily().to_csv(first := tmp_path / "a.csv")
    daily().drop(columns="qty").to_csv(second := tmp_path / "b.csv")
    with pytest.raises(InputError, match=r"b\.csv has no column 'qty'"):
        fit([first, second])
    with pytest.raises(InputError, match="named twice"):
        fit([first, str(first)])


def test_a_history_needs_no_prices_and_knows_closed_and_sold_out_days():
    sales = daily(qty=50, out=["no", "yes"]).drop(columns="price").drop(6)
    history = read_history([sales], SalesRequest(item=["item"], date="date", quantity="qty", sold_out="out"))
    assert history.closed.astype("datetime64[D]").astype(str).tolist() == ["2024-03-10"]
    assert history.observations["sold_out"].tolist() == [0, 1, 0, 1, 0, 1, 1, 0, 1]
    assert history.observations["price"].isna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"price": None}, "needs prices"),
        ({"revenue": "qty"}, "Give one of them"),
        ({"price": -1}, "above 0"),
        ({"price": "1,200"}, "decimal comma"),
        ({"price": [1]}, "name or a number"),
        ({"margin": 60}, "0.6 or 60%"),
        ({"quantity": None, "date": None}, "Give --quantity"),
        ({"wide": True}, "Give one of them"),
        ({"wide": True, "quantity": None, "ignore": "qty"}, "no column of units"),
        ({"ignore": "qty"}, "two purposes"),
        ({"active_only": True, "date": None}, "needs --date"),
        ({"sold_out": "date"}, "two purposes"),
    ],
)
def test_what_cannot_be_used_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit(daily(), **options)
