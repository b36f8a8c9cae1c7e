"""Exports that leave things out, or put them where they are not expected."""

import numpy as np
import pandas as pd
import pytest

import perishopt
from perishopt import InputError
from tests.support.till import daily, demand, fit, notes, till


def wide(**columns):
    return daily()[["date"]].assign(**{name: np.resize(cells, 10) for name, cells in columns.items()})


def fit_wide(sales, **options):
    return perishopt.fit(sales, **{"wide": True, "date": "date", "price": 2} | options)


@pytest.mark.parametrize(("qty", "price"), [(0, 0), (0, ""), (0, "#DIV/0!"), ("-", 1), ("–", "")])
def test_missing_zero_counts_days_that_the_till_left_without_a_price(qty, price):
    sales = daily(qty=["10", qty, "10"], price=["1", price, "1"], days=12)
    assert demand(fit(sales)) == {"Milk": 10}
    assert demand(fit(sales, missing="zero")) == pytest.approx({"Milk": 20 / 3})


def test_a_column_of_mostly_dashes_is_a_slow_seller():
    sales = wide(Milk=10, Cake=["5", *"-" * 8, "5"])
    assert demand(fit_wide(sales, missing="zero")) == pytest.approx({"Milk": 10, "Cake": 1})
