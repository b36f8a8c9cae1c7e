"""A shop that sells dishes, multipacks or renumbered items, and orders what they use."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import perishopt
from perishopt import InputError
from tests.support.shop_files import TODAY, alerts, by_name, kinds, said, shop_from

NAN = np.nan
ITEMS = "item,unit,unit_cost,shelf_life\nEggs,pcs,0.25,9\nMilk,l,1,5"
RECIPES = "sold_item,item,quantity,unit\nOmelette,eggs,3,\nomelette,MILK,250,ml"


@pytest.fixture
def read(tmp_path):
    return partial(shop_from, tmp_path, items=ITEMS, recipes=RECIPES)


def history(**items):
    """Each item's last days: units, or a dict of columns. NaN is a day without a row."""
    parts = [
        pd.DataFrame(own if isinstance(own, dict) else {"qty": own}).assign(item=name)
        for name, own in items.items()
    ]
    dated = [part.assign(date=pd.date_range(end="2025-03-19", periods=len(part))) for part in parts]
    return pd.concat(dated).dropna(subset="qty")


def test_an_ingredient_is_used_by_dishes_within_dishes_and_by_its_own_sales(read):
    recipes = RECIPES + "\nBrunch,Omelette,2,\n,Eggs,0.5,dozen"
    shop = read(recipes=recipes, sales=history(omelette=[1, 2, 3], brunch=[10, 0], eggs=[100]))
    assert [*by_name(shop)] == ["Eggs", "Milk"]
    assert shop.sales.sold.tolist() == [[3, 126, 109], [0.25, 5.5, 0.75]]
    assert alerts(shop) == []


def test_orders_and_backtests_equal_those_from_the_ingredients_own_sales(tmp_path):
    rng = np.random.default_rng(0)
    omelettes, cakes = rng.poisson(12, 60), rng.poisson(3, 60)
    items = pd.DataFrame({"item": ["eggs"], "unit_cost": 0.25, "shelf_life": 5, "lost_sale_cost": 2})
    recipes = pd.DataFrame({"Dish": ["omelette", "cake"], "Ingredient": "eggs", "Amount": [3, 5]})
    cooked = {"sales": history(omelette=omelettes, cake=cakes), "recipes": recipes}
    plain = {"sales": history(eggs=3 * omelettes + 5 * cakes)}
    order, backtest = (
        partial(perishopt.order, items, today="2025-03-20"),
        partial(perishopt.backtest, items, start="2025-03-15"),
    )
    assert order(**cooked).at[0, "order"] == order(**plain).at[0, "order"] > 40
    assert backtest(**cooked, workers=1).equals(backtest(**plain, workers=1))


def test_a_renumbered_item_keeps_its_history_price_and_stock(read):
    shop = read(
        items="item,name,shelf_life\n100,old,5\n200,new,5",
        recipes="sold_item,item,quantity\n0100,200,1",
        sales=history(**{"100": {"qty": [7, 8, NAN], "price": 2.0}, "200": {"qty": [9], "price": 2.2}}),
        stock="item,qty,expiry\n200,1,2025-03-24\n100,4,2025-03-21",
        open_orders="item,qty,arrival\n100,6,2025-03-22",
    )
    (new,) = shop.products
    assert (shop.sales.sold.tolist(), shop.sales.price.tolist()) == ([[7, 8, 9]], [[2, 2, 2.2]])
    assert ([lot.quantity for lot in new.lots], new.open_orders, shop.labels) == (
        [4, 1],
        [(6, TODAY + 2)],
        {"name": ["new"]},
    )


def test_an_ingredients_price_is_its_own_or_else_its_share_of_the_dishes(read):
    sales = history(Omelette={"qty": [5], "price": 8.0}, Sixpack={"qty": [1], "price": 9.0})
    shop = read(items=ITEMS + "\nBeer,,1,90", recipes=RECIPES + "\nSixpack,Beer,6,", sales=sales)
    assert shop.sales.price.tolist() == [[2], [8], [1.5]]
    assert np.isnan(read(sales=sales, min_fill_rate=0.9).sales.price).all()
    sold_too = read(sales=pd.concat([sales, history(Eggs={"qty": [1], "price": 0.4})]))
    assert sold_too.sales.price[0].tolist() == [0.4]


def test_marks_and_promotions_count_by_each_dishs_share(read):
    shop = read(
        recipes="sold_item,item,quantity\nomelette,eggs,3\ncake,eggs,1",
        sales=history(
            omelette={"qty": [4, 4, 4], "sold_out": [0, 0, 0], "promo": [0, 1, 0]},
            cake={"qty": [4, 4, 4], "sold_out": [0, 1, 0], "promo": 0},
            eggs={"qty": [0], "sold_out": 1, "promo": 0},
        ),
        control="promo",
        calendar="date,item,promo\n2025-03-21,cake,1",
    )
    assert (shop.sales.sold_out[0].tolist(), shop.sales.controls["promo"][0].tolist()) == (
        [0, 0.25, 1],
        [0, 0.75, 0],
    )
    assert shop.calendar.controls["promo"][0, -1] == 0.25


def test_a_plan_that_only_a_dish_has_is_named(read):
    calendar = "date,item,closed,price\n2025-03-21,,yes,\n2025-03-22,omelette,,7"
    warnings = said(read(sales=history(omelette=[4]), calendar=calendar))
    assert "column price is not used for Omelette" in warnings and "column closed" not in warnings


def test_a_day_is_unknown_if_a_main_dishs_is(read):
    shop = read(sales=history(omelette=[4, "many", 4], eggs=[1, 1, 1, 1]))
    assert_array_equal(shop.sales.sold, [[1, 13, NAN, 13], [NAN, 1, NAN, 1]])


def test_forecasts_and_catalogue_demands_of_dishes_add_up(read):
    eggs = read(forecast="item,date,mean,sd\nomelette,2025-03-20,10,1\neggs,2025-03-20,5,4").products[0]
    assert (eggs.own_forecast.mean.tolist(), eggs.own_forecast.sd.tolist()) == ([35], [5])
    eggs = read(items="item,mean_demand\neggs,\nmilk,\nomelette,4").products[0]
    assert (eggs.parameters.mean_demand[0], eggs.parameters.demand_sd[0]) == pytest.approx((12, 6))
    partly = read(sales=history(eggs=[3]), forecast="item,date,mean\nomelette,2025-03-20,10").products[0]
    assert kinds(partly) == ["check_data"]


def test_without_a_catalogue_the_ingredients_are_the_products(read):
    recipes = "sold_item,item,quantity\ncoffee,coffee,1\ncoffee,cup,1\ntoast,bread,2"
    shop = read(items=None, recipes=recipes, sales=history(Coffee=[3], Toast=[4], Tea=[5]))
    assert dict(zip(by_name(shop), shop.sales.sold[:, 0], strict=True)) == {
        "Coffee": 3,
        "Tea": 5,
        "cup": 3,
        "bread": 8,
    }


def test_unknown_names_are_reported(read):
    shop = read(
        recipes=RECIPES + "\nOmelette,Egs,1,\nPancake,Milk,1,", sales=history(Omelette=[1], Pancakes=[1])
    )
    messages = " ".join(alert.message for alert in alerts(shop))
    assert kinds(shop) == ["unknown_item"] * 3
    assert all(f"Did you mean '{name}'?" in messages for name in ("Eggs", "Pancake", "Pancakes"))


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ("Cake,Milk,some,", "line 4"),
        ("Cake,Milk,1,kg", "cannot be converted"),
        ("Cake,Cream,50,g\nCream,Milk,1,", "its own recipe"),
    ],
)
def test_a_bad_row_stops_its_ingredient_alone(read, rows, problem):
    eggs, milk = read(recipes=f"{RECIPES}\n{rows}", sales=history(Cake=[1])).products
    assert (eggs.problem, problem in milk.problem) == ("", True)


@pytest.mark.parametrize(
    ("rows", "circle"), [("a,b,1\nb,c,1\nc,a,1", "'b' uses 'c'"), ("a,a,2", "'a' uses 'a'")]
)
def test_a_circle_is_refused(read, rows, circle):
    with pytest.raises(InputError, match=circle):
        read(recipes=f"sold_item,item,quantity\n{rows}", sales=history(a=[1]))


def test_a_sheet_called_recipes_is_found(read, tmp_path):
    with pd.ExcelWriter(book := tmp_path / "shop.xlsx") as writer:
        pd.DataFrame({"item": ["eggs"]}).to_excel(writer, sheet_name="Items", index=False)
        pd.DataFrame({"sold_item": ["cake"], "item": "eggs", "quantity": 5}).to_excel(
            writer, sheet_name="Recipes", index=False
        )
    for recipes in (None, book):
        shop = read(items=book, recipes=recipes, sales=history(cake=[2]))
        assert shop.sales.sold.tolist() == [[10]] and "sheet 'Recipes'" in said(shop)
