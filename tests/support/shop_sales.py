"""Generated sales as a user would give them, and what `order` and `backtest` say about them."""

import numpy as np
import pandas as pd

import perishopt

BREAD = {"price": 3, "unit_cost": 1, "shelf_life": 1, "lead_time": 1}


def sales_of(first, last, sells=lambda dates: True, seed=0, **means):
    """Poisson sales of each item on the dates that `sells` marks. Other days have rows of 0."""
    dates, rng = pd.date_range(first, last), np.random.default_rng(seed)
    sold = {
        name: rng.poisson(mean, len(dates)) * sells(dates) for name, mean in (means or {"bread": 40}).items()
    }
    return pd.DataFrame(sold, dates).rename_axis("date").reset_index().melt("date", None, "item", "quantity")


def ordered(sales, today, items=None, also=(), **given):
    """The lines by item, and the exceptions that ask to confirm a guess or are `also` of these kinds."""
    orders = perishopt.order(items, sales=sales, today=today, **BREAD | given)
    alerts = orders.attrs["summary"]["exceptions"]
    return orders.set_index("item"), [
        one for one in alerts if one["kind"] in ("closed_or_open", "still_sold", *also)
    ]


def stated(date, closed):
    return pd.DataFrame({"date": [date], "closed": [closed]})


def scores_of(sales, start, **given):
    return perishopt.backtest(sales=sales, start=start, **given).attrs["summary"]["policies"]
