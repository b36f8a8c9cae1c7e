"""A user's own forecast: a mean, and perhaps a deviation, for each item and day."""

import numpy as np

from perishopt._base.arrays import Array, Indices
from perishopt._base.dates import date_of
from perishopt._base.errors import InputError
from perishopt._daily.shop.reading.days import read_days
from perishopt._daily.shop.reading.headers import FORECAST
from perishopt._daily.shop.reading.matching import Matcher
from perishopt._daily.shop.reading.sheets import Desk, Sheet, open_sheet, rows_by_product
from perishopt._daily.shop.shop import OwnForecast, Product

_MOST_DAYS = 800


def open_forecast(desk: Desk) -> Sheet:
    sheet = open_sheet(desk, "forecast", FORECAST, ["date", "mean"])
    if sheet is None:
        raise InputError("The forecast has no rows. Add one for each item and day, or leave out --forecast.")
    return sheet


def read_forecast(sheet: Sheet, matcher: Matcher, products: list[Product]) -> None:
    mean, sd, today = sheet.numbers("mean").values, sheet.numbers("sd").values, sheet.desk.request.today
    owners, days = sheet.products(matcher), read_days(sheet, "date")[0]
    sheet.report_blanks(owners, mean)
    sheet.say_what_was_read()
    _check_days(sheet, days)
    is_ahead = (days >= today) & (days < today + _MOST_DAYS)
    has_sd = np.array(sheet.texts("sd")) != ""
    faults = {
        "row_without_date": np.isnan(days),
        "row_without_mean": is_ahead & np.isnan(mean),
        "negative_mean": is_ahead & (mean < 0),
        "bad_sd": is_ahead & has_sd & ~(sd >= 0),
    }
    for fault, is_faulty in faults.items():
        for owner, rows in rows_by_product(np.where(is_faulty, owners, -1)).items():
            products[owner].note(fault, place=sheet.place(rows[0]), rows=len(rows))
    usable = np.where(is_ahead & np.isfinite(mean), owners, -1)
    figures = np.array([np.maximum(mean, 0), np.where(sd >= 0, sd, np.nan)])
    for owner, rows in rows_by_product(usable).items():
        products[owner].own_forecast = _of_product(sheet, products[owner], np.array(rows), days, figures)
    for owner in set(owners[owners >= 0].tolist()) - set(usable.tolist()):
        products[owner].note("forecast_is_past", source=sheet.table.source)


def _check_days(sheet: Sheet, days: Array) -> None:
    source, today = sheet.table.source, sheet.desk.request.today
    distinct = np.unique(days[np.isfinite(days)])
    if not distinct.size:
        raise InputError(f"{source} has no readable date. Write dates such as 2025-03-31.")
    if distinct[-1] < today:
        raise InputError(
            f"{source} ends on {date_of(distinct[-1])}, before {date_of(today)}. Give a newer forecast, "
            "or check --today."
        )
    if len(distinct) > 2 and np.diff(distinct).min() >= 7:
        raise InputError(f"{source} has a date for each week or month. Give a mean for each day.")
    if unused := ((days < today) | (days >= today + _MOST_DAYS)).sum():
        sheet.desk.note(
            "forecast_rows_unused", source=source, today=today, days=_MOST_DAYS, count=int(unused)
        )


def _of_product(sheet: Sheet, product: Product, rows: Indices, days: Array, figures: Array) -> OwnForecast:
    today = sheet.desk.request.today
    ahead = days[rows].astype(np.int64) - today
    distinct, from_end = np.unique(ahead[::-1], return_index=True)
    table = np.full((2, distinct[-1] + 1), np.nan)
    table[:, distinct] = figures[:, rows[::-1][from_end]]
    if len(distinct) < len(rows):
        row = rows[np.bincount(ahead)[ahead].argmax()]
        is_same = np.array_equal(table[:, ahead], figures[:, rows], equal_nan=True)
        code = "forecast_repeated" if is_same else "forecasts_differ"
        product.note(code, place=sheet.place(row), day=int(days[row]))
    if (gaps := np.flatnonzero(np.isnan(table[0]))).size:
        count = len(gaps) if gaps[1:].size else None
        product.note("forecast_has_gaps", source=sheet.table.source, day=today + int(gaps[0]), days=count)
    return OwnForecast(today, table[0], table[1])
