"""A column that splits an item is never added up in silence, and a till's other columns raise no alarm."""

import numpy as np
import pandas as pd
import pytest

from perishopt import InputError
from tests.support import till
from tests.support.shop_files import ITEMS, said, shop_from

DAYS = pd.date_range(end="2025-03-19", periods=28)


def totals(header, labels):
    index = pd.MultiIndex.from_product([DAYS, ["milk", "bread"], labels], names=["date", "item", header])
    return index.to_frame(index=False).assign(qty=np.random.default_rng(0).poisson(9, len(index)))


def roll():
    rng = np.random.default_rng(1)
    days = DAYS.repeat(rng.poisson(30, len(DAYS)))
    stamps = days + pd.to_timedelta(rng.integers(8 * 60, 18 * 60, len(days)), "min")
    items, units = rng.choice(["milk", "bread"], len(days)), rng.integers(1, 4, len(days))
    return pd.DataFrame({"date": stamps, "item": items, "qty": units})


@pytest.mark.parametrize("header", ["Variant", "Größe", "Taille", "规格", "Sklep", "Kivitel", "Xyzzy"])
@pytest.mark.parametrize("labels", [["North", "South"], [0, 1], range(101, 130)])
def test_daily_totals_by_variant_or_store_are_named(tmp_path, header, labels):
    sales = totals(header, labels)
    assert f"every {header!r} were added up" in said(shop_from(tmp_path, sales=sales))
    assert f"every {header!r} were added up" in till.notes(till.fit(sales, price=2))


def test_naming_the_column_or_passing_it_over_ends_the_warning(tmp_path):
    sales = totals("Xyzzy", ["a", "b"])
    apart, together = (
        shop_from(tmp_path, sales=sales, **f) for f in ({"item": ["item", "Xyzzy"]}, {"ignore": "Xyzzy"})
    )
    assert (len(apart.products), len(together.products)) == (4, 2)
    assert "added up" not in said(apart) + said(together)


@pytest.mark.parametrize("labels", [["Small", "Large"], ["Porto", "Braga", "Faro"], [11, 12]])
def test_a_till_roll_may_split_under_any_header(tmp_path, labels):
    sales = roll()
    sales["Xyzzy"] = np.random.default_rng(2).choice(labels, len(sales))
    assert "every 'Xyzzy' were added up" in said(shop_from(tmp_path, sales=sales))


@pytest.mark.parametrize("has_times", [True, False])
@pytest.mark.parametrize("known", [True, False])
def test_a_tills_other_columns_raise_no_alarm(tmp_path, known, has_times):
    sales, rng = roll(), np.random.default_rng(3)
    day = (sales["date"].dt.normalize() - DAYS[0]).dt.days
    staff = np.array(["Ann", "Bo", "Cy", "Di"])
    columns = {
        "Receipt": np.arange(len(sales)) // 2 + 1000,
        "Bon-Nr": sales.groupby(day).cumcount() + 1,
        "Cashier": staff[(day + rng.integers(0, 2, len(sales))) % 4],
        "Uhrzeit": sales["date"].dt.strftime("%H:%M"),
        "Payment": rng.choice(["Cash", "Card"], len(sales)),
        "Total": 2 * sales["qty"],
        "Till": rng.choice(["Till 1", "Till 2"], len(sales)),
        "Category": sales["item"].str.upper(),
    }
    sales = sales.assign(
        **{name if known else f"q{n}q": cells for n, (name, cells) in enumerate(columns.items())}
    )
    sales = sales.assign(Kasjer=rng.choice(staff, len(sales)), Store="Main")
    if not has_times:
        sales["date"] = sales["date"].dt.normalize()
    assert "added up" not in said(shop_from(tmp_path, sales=sales))


def test_variants_in_a_stock_list_are_named(tmp_path):
    shop = shop_from(tmp_path, items=ITEMS, stock="item,Size,qty\nmilk,1 l,3\nmilk,2 l,4")
    assert "every 'Size' count for one item" in said(shop)


def test_rows_are_not_counted_as_units_beside_numbers_that_may_be_those(tmp_path):
    sales = (
        totals("Warengruppe", [1, 2])
        .query("item == 'milk'")
        .drop(columns="item")
        .rename(columns={"qty": "Umsatz"})
    )
    with pytest.raises(InputError, match="Not used: 'Warengruppe', 'Umsatz'"):
        shop_from(tmp_path, sales=sales)
    assert shop_from(tmp_path, sales=sales, ignore=["Warengruppe", "Umsatz"]).sales.sold[0, 0] == 2
    assert "under 'Xyzzy' are not used" in said(
        shop_from(tmp_path, sales=roll().rename(columns={"qty": "Xyzzy"}))
    )
