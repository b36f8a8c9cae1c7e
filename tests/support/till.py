"""Small sales histories, and what a fit says about them."""

import numpy as np
import pandas as pd

import perishopt

COLUMNS = {"item": "item", "date": "date", "price": "price", "quantity": "qty"}


def daily(item="Milk", qty=10, price=1.0, days=10, start="2024-03-04", **more):
    dates = pd.date_range(start, periods=days).strftime("%Y-%m-%d")
    columns = {"price": price, "qty": qty, **more}
    return pd.DataFrame({"date": dates, "item": item, **{k: np.resize(v, days) for k, v in columns.items()}})


def till(*frames):
    return pd.concat(frames, ignore_index=True).sort_values("date", kind="stable", ignore_index=True)


def fit(sales, **options):
    return perishopt.fit(sales, **COLUMNS | options)


def demand(items):
    return dict(zip(items["item"], items["demand_intercept"], strict=True))


def notes(frame):
    return "\n".join(frame.attrs["summary"]["warnings"])


def dropped(items):
    return {entry["reason"]: entry["rows"] for entry in items.attrs["summary"]["dropped"]}
