"""The one list of what a header may be called serves every file and command."""

import pandas as pd
import pytest

import perishopt
from perishopt._base.models import MODELS
from perishopt._io.columns.vocabulary import section, terms
from tests.support import ROOT
from tests.support.shop_files import ITEMS, by_name, said, shop_from


def sales_by(header):
    rows = [f"2025-03-{day},{place},milk,2" for day in (18, 19) for place in (1, 2)]
    return "\n".join([f"date,{header},item,quantity", *rows])


@pytest.mark.parametrize("header", ["Store", "Tienda", "Magasin No", "门店", "Warehouse", "Branch (code)"])
def test_places_are_not_added_up_in_silence(tmp_path, header):
    assert f"the sales of every {header!r} were added up" in said(shop_from(tmp_path, sales=sales_by(header)))
    wide = pd.DataFrame({"day": [1, 1, 2, 2], header.split(" (")[0]: [1, 2, 1, 2], "milk": [3, 4, 5, 7]})
    assert perishopt.fit(wide, wide=True, date="day", price=2)["item"].tolist() == ["milk"]


def test_the_tills_of_one_shop_add_up_without_a_warning(tmp_path):
    shop = shop_from(tmp_path, sales=sales_by("Till"))
    assert shop.sales.sold.tolist() == [[4, 4]]
    assert "added up" not in said(shop)


@pytest.mark.parametrize("header", ["Stück", "Ilość", "Количество", "수량", "Menge", "QUANTITE (kg)"])
def test_a_quantity_has_the_same_names_in_sales_and_stock(tmp_path, header):
    sales, stock = f"date,item,{header}\n2025-03-19,milk,3", f"item,{header}\nmilk,5"
    shop = shop_from(tmp_path, sales=sales, stock=stock)
    assert (shop.sales.sold.tolist(), shop.products[0].lots[0].quantity) == ([[3]], 5)


def test_a_surer_header_wins(tmp_path):
    shop = shop_from(tmp_path, items=ITEMS, stock="item,Stück,Bestand\nmilk,6,20")
    assert by_name(shop)["milk"].lots[0].quantity == 20


@pytest.mark.parametrize("file", ["sales", "stock", "open_orders", "forecast", "calendar", "recipes"])
def test_no_header_has_two_meanings_in_one_file(file):
    headers = [header for listed in section(file).values() for header in set(listed)]
    assert len(headers) == len(set(headers))


def test_the_cycle_models_parameters_are_all_listed():
    fields = {name for entry in MODELS.values() for name in entry.parameter_class.model_fields}
    assert set(terms("catalogue", "cycle_parameters")) == fields


def test_reading_a_shop_loads_no_solver(python):
    script = (
        "import sys, perishopt._cli.order; from pathlib import Path; from tests.support.shop_files import *; "
        "shop_from(Path('.'), items='item,mean_demand,min_price,aisle\\nmilk,4,1,cold'); "
        "print(*{'pyomo', 'casadi', 'scipy.stats'} & set(sys.modules))"
    )
    run = python("-c", f"import sys; sys.path.insert(0, {str(ROOT)!r}); {script}")
    assert (run.status, run.out.strip()) == (0, ""), run.err
