"""Time zones, the hour at which a day starts, and dates that mean never."""

import datetime
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from arro3.core import Array, DataType, Table
from arro3.io import write_parquet

from perishopt import InputError
from perishopt._base.dates import day_number
from tests.support import till
from tests.support.shop_files import ITEMS, TODAY, said, shop_from

# They span the change to summer time in America, on 9 March.
DAYS = pd.date_range("2025-03-03", "2025-03-16")


@pytest.fixture
def read(tmp_path):
    return partial(shop_from, tmp_path)


def sales_at(hours, zone=None):
    """The n-th day sells n units at each of the hours of its own clock."""
    stamps = [day + pd.Timedelta(hours=hour) for day in DAYS for hour in hours]
    units = np.repeat(np.arange(1, len(DAYS) + 1), len(hours))
    return pd.DataFrame({"date": pd.DatetimeIndex(stamps).tz_localize(zone), "item": "pie", "qty": units})


def as_parquet(path, stamps, zone, unit="us", **columns):
    counts = Array(stamps, DataType.int64()).cast(DataType.timestamp(unit, tz=zone))
    name, columns = columns.pop("name"), {key: Array(*typed) for key, typed in columns.items()}
    write_parquet(Table.from_pydict({name: counts, **columns}), path)
    return path


def written(form, sales, folder):
    utc = sales["date"].dt.tz_convert("UTC")
    if form == "parquet":
        stamps, units = (
            utc.dt.as_unit("us").astype("int64").tolist(),
            (sales["qty"].tolist(), DataType.int64()),
        )
        return as_parquet(folder / "sales.parquet", stamps, "Asia/Tokyo", name="date", qty=units)
    if form == "workbook":
        sales = sales.drop(columns="date").assign(**{"Date (UTC)": utc.dt.tz_localize(None)})
        sales.to_excel(folder / "sales.xlsx", index=False)
        return folder / "sales.xlsx"
    if form == "unix":
        return sales.assign(date=utc.dt.as_unit("s").astype("int64"))
    if form == "india":
        return sales.assign(date=utc.dt.tz_convert("Asia/Kolkata").dt.strftime("%d.%m.%Y %H:%M %z"))
    return sales.assign(date=utc if form == "frame" else utc.dt.strftime(form))


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%m/%d/%Y %I:%M %p UTC",
        "%Y%m%dT%H%M%SZ",
        "india",
        "unix",
        "frame",
        "parquet",
        "workbook",
    ],
)
@pytest.mark.parametrize(("hours", "start"), [((0.25, 17, 23.75), None), ((5, 16, 24, 28.9), "05:00")])
def test_each_sale_counts_for_the_shops_own_day(read, tmp_path, form, hours, start):
    sales = written(form, sales_at(hours, "America/Los_Angeles"), tmp_path)
    found = read(sales=sales, time_zone="america/los angeles", day_starts=start).sales
    assert found.first == day_number(DAYS[0])
    assert found.sold[0].tolist() == [len(hours) * n for n in range(1, 15)]


def test_a_time_may_have_a_column_of_its_own_and_a_fit_takes_the_flags_too(read):
    sales = sales_at((21, 23, 24, 24.5, 25.5))
    split = sales.assign(date=sales["date"].dt.date, Time=sales["date"].dt.strftime("%I:%M %p"))
    assert "--day-starts 03:00" in said(read(sales=split))
    assert read(sales=split, day_starts=datetime.time(4)).sales.sold[0].tolist() == [*range(5, 75, 5)]
    items = till.fit(
        sales_at((18, 22), "Pacific/Honolulu").assign(date=lambda s: s["date"].dt.tz_convert("UTC")),
        price=2,
        time_zone=ZoneInfo("Pacific/Honolulu"),
    )
    assert items.loc[0, ["demand_intercept", "last_period"]].tolist() == [15, "2025-03-16"]


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y-%m-%d 00:00:00", "%Y-%m-%dT00:00:00Z"])
def test_a_bare_date_is_never_shifted(read, form):
    sales = pd.DataFrame({"date": DAYS.strftime(form), "qty": 3})
    stock = f"qty,expiry\n1,{datetime.date(2025, 3, 22):{form}}"
    shop = read(sales=sales, stock=stock, time_zone="America/Denver", day_starts="05:00")
    assert (shop.sales.first, shop.products[0].lots[0].expiry) == (day_number(DAYS[0]), TODAY + 2)
    assert "--time-zone moved no date" in said(shop) and "--day-starts moved no date" in said(shop)


@pytest.mark.parametrize(
    ("hours", "zone", "stored", "flag"),
    [
        (range(11, 22), "America/Los_Angeles", "UTC", "--time-zone"),
        (range(18, 23), "America/Los_Angeles", "UTC", "--time-zone"),
        (range(6, 14), "Asia/Tokyo", "UTC", "--time-zone"),
        (np.arange(20, 26, 0.5), None, None, "--day-starts"),
        (range(8, 19), "Europe/Berlin", "UTC", None),
        (range(11, 23), "America/Los_Angeles", "America/Los_Angeles", None),
        (range(8, 24), None, None, None),
        (np.arange(0.5, 13), None, None, None),
        (range(4, 13), None, None, None),
        (np.arange(0.5, 24), None, None, None),
    ],
)
def test_the_flag_is_named_only_where_the_hours_suggest_it(read, hours, zone, stored, flag):
    sales = sales_at(hours, zone)
    warnings = said(read(sales=sales.assign(date=sales["date"].dt.tz_convert(stored)) if zone else sales))
    assert [name for name in ("--time-zone", "--day-starts") if name in warnings] == [flag] * bool(flag)


def test_expiry_and_arrival_follow_the_shops_clock(read):
    files = {
        "items": ITEMS,
        "stock": "item,qty,expiry\nmilk,1,2025-03-21T23:00:00Z\nbread,1,2025-03-22T01:00:00Z",
        "open_orders": "item,qty,arrival\nmilk,1,2025-03-22 22:00-08:00",
    }
    assert "--time-zone" in said(read(**files))
    milk, bread = read(**files, time_zone="Europe/Berlin", day_starts="05:00").products
    assert [milk.lots[0].expiry, bread.lots[0].expiry, milk.open_orders[0].arrival] == [
        TODAY + n for n in (2, 1, 3)
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"time_zone": "Berlin"}, "Did you mean Europe/Berlin"),
        ({"time_zone": "../x"}, "no known zone"),
        ({"day_starts": "25:00"}, "like 05:00"),
    ],
)
def test_a_bad_zone_or_hour_is_refused(read, flags, message):
    with pytest.raises(InputError, match=message):
        read(sales=sales_at([9]), **flags)


@pytest.mark.parametrize(
    "form", ["31.12.9999", "99991231", "9999-12-31T23:59:59Z", "frame", "workbook", "us", "ns"]
)
def test_the_calendars_last_day_means_never(read, tmp_path, form):
    stock = pd.DataFrame(
        {"qty": [1], "expiry": [datetime.date(9999, 12, 31) if form in ("frame", "workbook") else form]}
    )
    if form == "workbook":
        stock.to_excel(stock := tmp_path / "stock.xlsx", index=False)
    elif form in ("us", "ns"):  # INT96 is read as nanoseconds, which overflow
        count = 253_402_214_400 * 10**6 if form == "us" else (253_402_214_400 * 10**9 + 2**63) % 2**64 - 2**63
        unused = ([b"\x80" * 16], DataType.binary(16))
        stock = as_parquet(
            tmp_path / "s.parquet",
            [count],
            None,
            form,
            name="expiry",
            qty=([1], DataType.int64()),
            uuid=unused,
        )
    assert read(stock=stock, mean_demand=1, time_zone="Asia/Tokyo").products[0].lots[0].expiry == TODAY + 3650
