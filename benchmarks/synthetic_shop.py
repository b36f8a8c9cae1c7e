"""A made-up grocer's files for `order` and `backtest`.

python -m benchmarks.synthetic_shop data/shop                         the example
python -m benchmarks.synthetic_shop FOLDER --items 10000 --days 182   a mixed shop of any size
"""

import argparse
import io
from pathlib import Path

import holidays
import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal import lfilter

from perishopt._base.arrays import Array, Flags

# A Wednesday, two days before a German public holiday.
TODAY = np.datetime64("2025-10-01")
EXAMPLE_DAYS, _DAYS_AHEAD = 240, 21
_WEEK = np.array([0.85, 0.8, 0.85, 1.0, 1.2, 1.3, 0.0])
_PROMOTION_PRICE, _PROMOTION_LIFT, _EVE_LIFT = 0.8, 1.7, 1.3
# What the shop does not know: an open day's mean demand, how often a week has a promotion, and the days
# before today on which the item came and went.
_HIDDEN = ["rate", "promoted", "came", "went"]

_ITEMS = """\
item,supplier,unit,price,unit_cost,shelf_life,lead_time,order_days,pack_size,min_fill_rate,max_stock,rate,promoted,came,went
Whole milk,Dairy,,1.39,0.92,7,1,mon|wed|fri,12,0.97,,31,0,,
Yogurt,Dairy,,0.89,0.48,12,1,mon|wed|fri,10,,,14,0.1,,
Oat drink,Dairy,,2.19,1.35,21,1,mon|wed|fri,6,,,4,0,12,
Goat's cheese,Dairy,,4.49,2.70,14,1,mon|wed|fri,2,,,0.5,0,,
Sourdough loaf,Bakery,,4.20,1.90,2,0,mon-sat,1,,,18,0,,
Croissant,Bakery,,1.40,0.55,1,0,mon-sat,6,,,42,0,,
Tomatoes,Market,kg,3.90,2.10,5,1,mon-fri,2.5,,,9.5,0,,
Lettuce,Market,,1.49,0.70,3,1,mon-fri,8,,,15,0,,
Grapes,Market,,2.79,1.50,5,1,mon-fri,10,,120,12,0.15,,
Strawberries,Market,,3.99,2.20,2,1,mon-fri,8,,,16,0,,45
Salmon fillet,Fish and meat,,6.99,4.40,4,2,mon|wed|thu,4,,,6,0,,
Chicken breast,Fish and meat,,5.49,3.30,5,2,tue|thu,6,,,8,0,,
"""
_STOCK = """\
item,lot,quantity,expiry
Whole milk,M-0930,34,2025-10-06
Yogurt,Y-0920,58,2025-10-02
Yogurt,Y-0930,10,2025-10-11
Oat drink,O-0919,7,2025-10-09
Goat's cheese,C-0925,3,2025-10-08
Sourdough loaf,S-0930,4,2025-10-01
Tomatoes,T-0930,3.4,2025-10-04
Tomatoes,T-1001,7.5,2025-10-05
Lettuce,L-0927,5,2025-09-29
Lettuce,L-1001,16,2025-10-03
Grapes,G-1001,20,2025-10-05
Salmon fillet,F-1001,4,2025-10-04
Chicken breast,H-0927,9,2025-10-01
"""
_OPEN_ORDERS = "item,quantity,arrival\nChicken breast,24,2025-10-02\n"


def write_example(folder: Path) -> None:
    items = pd.read_csv(io.StringIO(_ITEMS)).assign(holding_cost=0.01, open_days="mon-sat")
    items["still_sold"] = np.where(items["went"].isna(), "", "no")
    # The grapes are on offer from tomorrow.
    _write_history(
        folder, items, EXAMPLE_DAYS, np.random.default_rng(1), items["item"].eq("Grapes").to_numpy()
    )
    (folder / "stock.csv").write_text(_STOCK, newline="\n")
    (folder / "open_orders.csv").write_text(_OPEN_ORDERS, newline="\n")


def write_mixed_shop(folder: Path, count: int, days: int, seed: int = 0) -> None:
    """The same five files as the example's, with `days` of sales before TODAY."""
    random = np.random.default_rng(seed)
    items = _mixed_items(count, days, random)
    _write_history(folder, items, days, random, (items["promoted"] > random.random(count)).to_numpy())
    sold = items[items["went"].isna()]
    lots = sold.loc[sold.index.repeat(random.choice(4, len(sold), p=[0.05, 0.5, 0.3, 0.15]))]
    left = np.where(random.random(len(lots)) < 0.01, -1, random.integers(0, lots["shelf_life"]))
    cover = random.uniform(0.2, 0.8, len(lots)) * np.clip(left + 1, 1, lots["lead_time"] + 2)
    quantity = np.where(lots["unit"] == "kg", (lots["rate"] * cover).round(1), np.ceil(lots["rate"] * cover))
    _save(pd.DataFrame({"item": lots["item"], "quantity": quantity, "expiry": TODAY + left}), folder, "stock")
    due = sold[(sold["lead_time"] > 1) & (random.random(len(sold)) < 0.6)]
    packs, arrival = np.ceil(due["rate"] / due["pack_size"]), TODAY + random.integers(1, due["lead_time"])
    orders = {"item": due["item"], "quantity": packs * due["pack_size"], "arrival": arrival}
    _save(pd.DataFrame(orders), folder, "open_orders")


def _mixed_items(count: int, days: int, random: Generator) -> pd.DataFrame:
    def some(share: float, values: Array | float) -> Array:
        return np.where(random.random(count) < share, values, np.nan)

    rate = np.exp(random.normal(1.7, 1.2, count)).clip(0.1, 400)
    price = np.exp(random.normal(1, 0.6, count)).round(2)
    life = random.choice([1, 2, 3, 4, 5, 7, 10, 14, 21, 30], count)
    is_weighed = random.random(count) < 0.1
    # A pack that outlasts its shelf life would never be listed.
    sizes = np.array([1, 4, 6, 12, 24])
    pack = sizes[random.integers(0, np.searchsorted(sizes, rate * life / 2).clip(1))]
    schedules = random.choice(["mon-sat", "mon-fri", "mon|wed|fri", "tue|thu"], count, p=[0.4, 0.3, 0.2, 0.1])
    went = some(0.02, random.integers(days // 8, days // 3 + 1, count).astype(float))
    return pd.DataFrame(
        {
            "item": [f"SKU-{number:06}" for number in range(1, count + 1)],
            "supplier": [f"Supplier {n:02}" for n in random.integers(1, min(count // 5, 40) + 2, count)],
            "unit": np.where(is_weighed, "kg", ""),
            "price": price,
            "unit_cost": (price * random.uniform(0.35, 0.75, count)).round(2),
            "shelf_life": life,
            "lead_time": random.choice(4, count, p=[0.15, 0.55, 0.2, 0.1]),
            "order_days": np.where(life < 4, "mon-sat", schedules),
            "pack_size": np.where(is_weighed, pack / 2, pack),
            "min_fill_rate": some(0.1, 0.95),
            "max_stock": some(0.05, np.ceil(8 * rate) + 2 * pack),
            "holding_cost": (0.003 * price).round(4),
            "setup_cost": np.nan_to_num(some(0.1, 2.0)),
            "freshest_first_share": random.choice([0, 0.4], count, p=[0.8, 0.2]),
            "rate": rate,
            "promoted": np.nan_to_num(some(0.3, 0.1)),
            "came": np.where(np.isnan(went), some(0.03, random.integers(3, 28, count).astype(float)), np.nan),
            "went": went,
        }
    )


def _write_history(folder: Path, items: pd.DataFrame, days: int, random: Generator, on_offer: Flags) -> None:
    """The catalogue, the sales, and the calendar with tomorrow's promotion of the items `on_offer`."""
    dates = TODAY + np.arange(-days, _DAYS_AHEAD)
    stamps = pd.DatetimeIndex(dates)
    is_holiday = np.isin(
        dates, np.array(list(holidays.country_holidays("DE", years=set(stamps.year))), "M8[D]")
    )
    pattern = _WEEK[stamps.day_of_week] * ~is_holiday * np.where(np.roll(is_holiday, -1), _EVE_LIFT, 1)
    # A promotion runs from Thursday to Saturday, and day 0 of NumPy's dates is a Thursday.
    weeks, day_of_week = np.divmod(dates.astype(int), 7)
    chosen = random.random((len(items), weeks[-1] - weeks[0] + 1)) < items[["promoted"]].to_numpy()
    chosen[:, weeks[days] + 1 - weeks[0] :] = False
    chosen[:, weeks[days] + 1 - weeks[0]] = on_offer
    promo = chosen[:, weeks - weeks[0]] & (day_of_week < 3) & (pattern > 0)
    price = (items[["price"]].to_numpy() * np.where(promo, _PROMOTION_PRICE, 1)).round(2)
    sold, sold_out = _sales(items, (pattern * np.where(promo, _PROMOTION_LIFT, 1))[:, :days], random)

    names = items["item"].to_numpy()
    # A till writes no row for what it did not sell.
    day, row = np.nonzero((sold > 0).T)
    sales = {
        "date": pd.Categorical.from_codes(day, pd.Index(dates.astype(str))),
        "item": names[row],
        "quantity": sold[row, day],
        "price": price[row, day],
        "promo": promo[row, day].astype(int),
        "sold_out": sold_out[row, day].astype(int),
    }
    row, day = np.nonzero(promo[:, days:])
    offers = {"date": dates[days + day], "item": names[row], "promo": 1, "price": price[row, days + day]}
    closed = pd.DataFrame({"date": dates[is_holiday], "item": "", "closed": 1, "no_order": 1})
    folder.mkdir(parents=True, exist_ok=True)
    _save(items.drop(columns=_HIDDEN), folder, "items")
    _save(pd.DataFrame(sales), folder, "sales")
    _save(pd.concat([closed, pd.DataFrame(offers)]).sort_values("date", kind="stable"), folder, "calendar")


def _sales(items: pd.DataFrame, pattern: Array, random: Generator) -> tuple[Array, Flags]:
    """Demand wanders from week to week and scatters from day to day. Now and then the shelf runs empty."""
    shape, ago = pattern.shape, np.arange(pattern.shape[1], 0, -1)
    is_listed = ~(ago > items[["came"]].to_numpy()) & ~(ago <= items[["went"]].to_numpy())
    drift = np.exp(lfilter([0.035], [1, -0.97], random.standard_normal(shape)))
    expected = items[["rate"]].to_numpy() * pattern * drift * is_listed
    mean, is_weighed = expected * random.gamma(40, 1 / 40, shape), items[["unit"]].eq("kg").to_numpy()
    # A customer takes about half a kilogram.
    demand = np.where(is_weighed, random.gamma(4 * random.poisson(2 * mean), 1 / 8), random.poisson(mean))
    shelf = np.where(random.random(shape) < 0.06, np.ceil(expected * random.uniform(0.4, 1, shape)), np.inf)
    return np.minimum(demand, shelf).round(2), demand >= shelf


def _save(table: pd.DataFrame, folder: Path, name: str) -> None:
    table.to_csv(folder / f"{name}.csv", index=False, float_format="%g", lineterminator="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--items", type=int, help="how many; without it, the example's twelve")
    parser.add_argument("--days", type=int, default=182, help="of sales, for a mixed shop")
    parser.add_argument("--seed", type=int, default=0, help="for a mixed shop")
    given = parser.parse_args()
    if given.items is None:
        write_example(given.folder)
    else:
        write_mixed_shop(given.folder, given.items, given.days, given.seed)


if __name__ == "__main__":
    main()
