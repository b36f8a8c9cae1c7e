"""A user's own forecast: a mean, and perhaps a deviation, for each item and day."""

import numpy as np

from perishopt._base.arrays import Array, Indices
from perishopt._base.dates import date_of
from perishopt._base.errors import InputError
from perishopt._daily.shop.reading.files import ShopFile, ShopReader, open_file, read_days, rows_by_product
from perishopt._daily.shop.reading.matching import Matcher
from perishopt._daily.shop.reading.units import unit_factors
from perishopt._daily.shop.shop import OwnForecast, Product

_MOST_DAYS = 800


def open_forecast(reader: ShopReader) -> ShopFile:
    file = open_file(reader, "forecast", ["date", "mean"])
    if file is None:
        raise InputError(
            "The forecast has no rows, or only drafts. Add one for each item and day, or leave it out."
        )
    return file


def read_forecast(file: ShopFile, matcher: Matcher, products: list[Product]) -> None:
    mean, sd, today = file.numbers("mean").values, file.numbers("sd").values, file.reader.request.today
    owners, days = file.products(matcher), read_days(file, "date")[0]
    file.report_blanks(owners, mean)
    parts = file.note_splits(owners)
    file.say_what_was_read()
    factors = unit_factors(file, "mean", owners, products)
    mean, sd = mean * factors, sd * factors
    _check_days(file, days)
    is_ahead = (days >= today) & (days < today + _MOST_DAYS)
    has_sd = file.cells("sd").filled
    faults = {
        "row_without_date": np.isnan(days),
        "row_without_mean": is_ahead & np.isnan(mean),
        "negative_mean": is_ahead & (mean < 0),
        "bad_sd": is_ahead & has_sd & ~(sd >= 0),
    }
    for fault, is_faulty in faults.items():
        for owner, rows in rows_by_product(np.where(is_faulty, owners, -1)).items():
            products[owner].note(fault, place=file.place(rows[0]), rows=len(rows))
    used = np.flatnonzero(is_ahead & np.isfinite(mean) & (owners >= 0))
    figures = np.array([np.maximum(mean, 0), np.where(sd >= 0, sd, np.nan)])
    ahead = days[used].astype(np.intp) - today
    keys = (parts[used] * len(products) + owners[used]) * _MOST_DAYS + ahead
    last = _last_rows(file, products, used, owners[used], keys, figures[:, used])
    _assign(file, products, owners[used[last]], ahead[last], figures[:, used[last]])
    for owner in np.setdiff1d(owners[owners >= 0], owners[used]).tolist():
        products[owner].note("forecast_is_past", source=file.table.source)


def _check_days(file: ShopFile, days: Array) -> None:
    source, today = file.table.source, file.reader.request.today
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
        file.reader.note(
            "forecast_rows_unused", source=source, today=today, days=_MOST_DAYS, count=int(unused)
        )


def _last_rows(
    file: ShopFile, products: list[Product], rows: Indices, owners: Indices, keys: Indices, figures: Array
) -> Indices:
    """Of each key, which stands for a store or variant, a product and a day. The others are reported."""
    _, codes, counts = np.unique(keys, return_inverse=True, return_counts=True)
    last, repeats = np.zeros(len(counts), np.intp), counts[codes]
    np.maximum.at(last, codes, np.arange(len(keys)))
    for owner, own in rows_by_product(np.where(repeats > 1, owners, -1)).items():
        is_same = np.array_equal(figures[:, last[codes[own]]], figures[:, own], equal_nan=True)
        code, most = "forecast_repeated" if is_same else "forecasts_differ", own[repeats[own].argmax()]
        day = file.reader.request.today + int(keys[most] % _MOST_DAYS)
        products[owner].note(code, place=file.place(rows[most]), day=day)
    return last


def _assign(file: ShopFile, products: list[Product], owners: Indices, ahead: Indices, figures: Array) -> None:
    """Each product's days, from today to its last, are one stretch of a single array."""
    today, lengths = file.reader.request.today, np.zeros(len(products), np.intp)
    np.maximum.at(lengths, owners, ahead + 1)
    ends = lengths.cumsum()
    starts = ends - lengths
    places, (mean, sd) = starts[owners] + ahead, figures
    # Stores and variants add up as if independent. Beside one with an sd, one without is Poisson.
    variance = np.where(np.isnan(sd), mean, sd**2)
    sums = np.array([np.bincount(places, each, ends[-1]) for each in (mean, variance)])
    is_given = [np.bincount(places, each, ends[-1]) > 0 for each in (None, np.isfinite(sd))]
    table = np.where(is_given, [sums[0], np.sqrt(sums[1])], np.nan)
    for product, start, end in zip(products, starts.tolist(), ends.tolist(), strict=True):
        if start < end:
            product.own_forecast = OwnForecast(today, table[0, start:end], table[1, start:end])
    gaps = np.flatnonzero(np.isnan(table[0]))
    for owner, own in rows_by_product(np.searchsorted(ends, gaps, "right")).items():
        day, count = today + int(gaps[own[0]] - starts[owner]), len(own) if own[1:] else None
        products[owner].note("forecast_has_gaps", source=file.table.source, day=day, days=count)
