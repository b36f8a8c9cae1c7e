"""What is known of days before they come: closures, orders, deliveries, prices, controls and holidays."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array, Indices
from perishopt._base.dates import as_date, day_number
from perishopt._base.errors import InputError
from perishopt._daily.days import Calendar, Daily, days_of
from perishopt._daily.findings import Finding
from perishopt._daily.shop.reading.files import BLANK, ShopFile, ShopReader, open_file, read_days
from perishopt._daily.shop.reading.matching import Matcher
from perishopt._io.sales.columns import LARGEST, Control
from perishopt._io.tables.names import normalise, squash
from perishopt._io.tables.source import listing, shown
from perishopt._io.tables.values import read_switch

_SWITCHES = ("closed", "no_order", "no_delivery")


def read_calendar(
    reader: ShopReader, matcher: Matcher, sales: Daily | None, controls: list[Control], first: int, end: int
) -> Calendar:
    """For the days from `first` to before `end`, as far as anything is known of them."""
    request, file = reader.request, None
    if request.calendar is not None:
        file = open_file(reader, "calendar", ["date"], [control.column for control in controls])
    planned = {}
    if sales is not None and request.is_backtest:
        planned = {name: _as_planned(seen) for name, seen in sales.controls.items()}
    elif lacking := [c.column for c in controls if file is None or c.column not in file.columns]:
        reader.note("controls_unplanned", columns=lacking)
    if file is None:
        return Calendar(first, controls=planned)
    owners, days = _rows(file, matcher, first, end)
    length = max(int(days.max(initial=-1)) + 1, *(table.shape[1] for table in planned.values()), 0)

    def spread(values: Array, below: Array | None = None) -> Array:
        return _spread(
            values, owners, days, np.full((1, length), np.nan) if below is None else below, matcher
        )

    closed, no_order, no_delivery = (spread(_switches(file, role)) for role in _SWITCHES)
    price = spread(_checked(file, "price", _prices(file), "not_a_price")) if "price" in file.columns else None
    planned = {
        name: days_of(table, first, first, length, np.nan).astype(np.float32)
        for name, table in planned.items()
    }
    for control in (control for control in controls if control.column in file.columns):
        fault = "not_a_level" if control.levels else "not_a_number"
        for name, values in _planned(file, control).items():
            below = planned[name].astype(float) if name in planned else None
            planned[name] = spread(_checked(file, control.column, values, fault), below).astype(np.float32)
    return Calendar(
        first, closed > 0, no_order > 0, price, planned, no_delivery=no_delivery > 0, open=closed == 0
    )


def _rows(file: ShopFile, matcher: Matcher, first: int, end: int) -> tuple[Indices, Indices]:
    """Each row's product or BLANK for all, and its day from `first`, or −1 if the row is not used."""
    table, reader = file.table, file.reader
    owners = file.products(matcher) if file.item_columns else np.full(len(table), BLANK)
    if file.columns.keys() == {"date"}:
        raise InputError(
            f"{table.source} says nothing about its dates: it has {listing(table.headers, 12)}. Add a column "
            "closed, no_order, no_delivery or price, or one that --control names in the sales."
        )
    file.say_what_was_read(Finding("calendar_columns"))
    days = read_days(file, "date")[0]
    if np.isnan(days).all():
        raise InputError(f"{table.source} has no readable date. Write dates such as 2025-03-31.")
    if (undated := np.flatnonzero(np.isnan(days))).size:
        reader.note("row_without_date", place=file.place(undated[0]), rows=len(undated))
    if (last := int(np.nanmax(days))) < reader.request.today:
        reader.note("calendar_is_past", source=table.source, last=last)
    is_used = (days >= first) & (days < end) & ((owners >= 0) | (owners == BLANK))
    pairs = np.column_stack([owners, days])[is_used]
    if repeats := len(pairs) - len(np.unique(pairs, axis=0)):
        reader.note("calendar_repeats", source=table.source, count=repeats)
    return owners, np.where(is_used, days - first, -1).astype(np.int64)


def _spread(values: Array, owners: Indices, days: Indices, table: Array, matcher: Matcher) -> Array:
    """A row for an item holds over one for the whole shop. The table has one row while that is enough."""
    is_set = np.isfinite(values) & (days >= 0)
    shared, own = is_set & (owners == BLANK), is_set & (owners >= 0)
    table[:, days[shared]] = values[shared]
    if own.any():
        table = np.broadcast_to(table, (len(matcher.names), table.shape[1])).copy()
        table[owners[own], days[own]] = values[own]
    return table


def _planned(file: ShopFile, control: Control) -> dict[str, Array]:
    """An empty cell plans nothing."""
    cells = file.cells(control.column)
    if control.levels:
        found = control.dummies(cells)
    else:
        numbers = file.table.numbers(file.columns[control.column]).values
        found = {control.column: np.where(abs(numbers) < LARGEST, numbers, cells.map(read_switch, float))}
    return {name: np.where(cells.filled, values, np.nan) for name, values in found.items()}


def _as_planned(seen: NDArray[np.float32]) -> NDArray[np.float32]:
    """A control of the sales as a calendar would have had it, with one row if it is the whole shop's.

    No day stays empty for want of a sale, since a backtest would then know of that beforehand.
    """
    low, high = np.fmin.reduce(seen), np.fmax.reduce(seen)
    is_flag = bool((np.isnan(seen) | (seen == 0) | (seen == 1)).all())
    planned = high[None] if np.array_equal(low, high, equal_nan=True) else seen
    if is_flag:
        return np.nan_to_num(planned)
    latest = np.maximum.accumulate(np.isfinite(planned) * np.arange(planned.shape[1]), axis=1)
    return np.take_along_axis(planned, latest, axis=1)


def _switches(file: ShopFile, role: str) -> Array:
    cells = file.cells(role)
    said = cells.map(lambda text: 1.0 if normalise(text) == role else read_switch(text), float)
    return _checked(file, role, np.where(cells.filled, said, np.nan), "not_a_switch")


def _prices(file: ShopFile) -> Array:
    prices = file.numbers("price").values
    return np.where((prices > 0) & ~file.table.percentages(file.columns["price"]), prices, np.nan)


def _checked(file: ShopFile, role: str, values: Array, fault: str) -> Array:
    cells = file.cells(role)
    if (bad := np.flatnonzero(np.isnan(values) & cells.filled)).size:
        place, cell = file.place(bad[0]), cells[int(bad[0])]
        file.reader.note("bad_cell", place=place, column=role, cell=cell, fault=Finding(fault), rows=len(bad))
    return values


def find_region(code: Any) -> tuple[str, str | None]:
    """The country and region of a code such as DE or DE-BW."""
    import holidays
    from holidays.registry import COUNTRIES

    if not isinstance(code, str):
        raise InputError(f"holidays is a {type(code).__name__}. Give a country's code, such as DE or DE-BW.")
    country, _, region = code.strip().replace("_", "-").partition("-")
    codes = {squash(alias): names[1] for names in COUNTRIES.values() for alias in names[1:]}
    if squash(country) not in codes:
        near = _nearest(country, codes | {squash(names[0]): names[1] for names in COUNTRIES.values()})
        remedy = f"Did you mean {near}?" if near else "Give its ISO code, such as DE, or DE-BW for a region."
        raise InputError(f"--holidays {shown(code)} names no known country. {remedy}")
    country = codes[squash(country)]
    if not region:
        return country, None
    known = holidays.country_holidays(country)
    regions = {squash(name): name for name in known.subdivisions}
    regions |= {squash(alias): name for alias, name in known.subdivisions_aliases.items()}
    if squash(region) not in regions:
        remedy = f"Choose from: {', '.join(known.subdivisions)}." if regions else f"Give {country} alone."
        if near := _nearest(region, regions):
            remedy = f"Did you mean {country}-{near}?"
        raise InputError(f"--holidays {shown(code)} names no region of {country}. {remedy}")
    return country, regions[squash(region)]


def public_holidays(country: str, region: str | None, first: int, last: int) -> dict[int, str]:
    import holidays

    known = holidays.country_holidays(country)
    # Left to itself the library follows the computer's language, and the forecast knows a day by its name.
    language = "en_US" if "en_US" in known.supported_languages else known.default_language
    years = range(as_date(first).year, as_date(last).year + 1)
    # By law every Sunday is one in Sweden and Norway, and older releases list Sweden's unless told not to.
    weekly: dict[str, Any] = {"include_sundays": False} if hasattr(known, "include_sundays") else {}
    found = type(known)(subdiv=region, years=years, language=language, **weekly)
    days = {day_number(day): name for day, name in sorted(found.items())}
    return {day: name for day, name in days.items() if first <= day <= last}


def _nearest(text: str, codes: Mapping[str, str]) -> str | None:
    wanted = squash(text)
    begun = [name for name in codes if len(wanted) > 2 and name.startswith(wanted)]
    near = begun or get_close_matches(wanted, codes, n=1, cutoff=0.75)
    return codes[near[0]] if near else None
