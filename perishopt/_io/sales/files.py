"""What matters once a history comes from several files: each one's order of dates, and days that repeat."""

from collections import Counter

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from perishopt._base.errors import InputError
from perishopt._io.sales.columns import Floats, place_of
from perishopt._io.sales.dropped import Dropped
from perishopt._io.tables.dates import Dates, OrderInDoubt, read_dates
from perishopt._io.tables.stacking import parts_of
from perishopt._io.tables.table import Table


def dates_of(table: Table, column: str, order: str | None, notes: list[str]) -> Dates:
    """A file whose dates do not show their order takes that of the others, if they agree."""

    def read(part: Table, order: str | None) -> Dates:
        return read_dates(part.cells(column), order, place_of(part, column), notes)

    parts = [part for part, _ in parts_of(table)]
    found: list[Dates | OrderInDoubt] = []
    for part in parts:
        try:
            found.append(read(part, order))
        except OrderInDoubt as doubt:
            found.append(doubt)
    orders = {dates.order for dates in found if isinstance(dates, Dates)} - {None}
    every = []
    for part, dates in zip(parts, found, strict=True):
        if isinstance(dates, OrderInDoubt) and len(orders) != 1:
            raise dates
        every.append(dates if isinstance(dates, Dates) else read(part, next(iter(orders))))
    if len(Counter((dates.kind, dates.unit) for dates in every)) > 1:
        raise InputError(
            f"{place_of(table, column)}: the files count time in different ways, such as by day and by week. "
            "Export them alike."
        )
    return every[0]._replace(values=np.concatenate([dates.values for dates in every]))


def drop_repeated_days(
    table: Table, items: NDArray[np.int64], days: Floats, quantity: Floats, dropped: Dropped, notes: list[str]
) -> None:
    """Exports that overlap repeat whole days. Files from different tills share days, but not their sales."""
    if len(parts := parts_of(table)) == 1:
        return
    sales = pd.DataFrame({"item": items, "units": quantity})
    rows = sales.assign(day=days, mark=pd.util.hash_pandas_object(sales, index=False).to_numpy())
    rows["file"] = np.repeat(np.arange(len(parts)), [len(part) for part, _ in parts])
    daily = rows[dropped.kept].groupby(["file", "day"])["mark"].sum().reset_index()
    daily["same"] = daily.duplicated(["day", "mark"])
    shared = daily[daily.duplicated("day")]
    repeated = shared[shared["same"] & (shared.groupby("file")["same"].transform("mean") >= 0.5)]
    is_repeat = pd.MultiIndex.from_frame(rows[["file", "day"]]).isin(
        repeated.set_index(["file", "day"]).index
    )
    dropped.add("a day that an earlier file has too, with the same sales", is_repeat, is_no_sale=True)
    distinct = rows[dropped.kept].drop_duplicates(["file", "day", "item"])
    if count := int(distinct.duplicated(["day", "item"]).sum()):
        notes.append(
            f"The files overlap: {count:,} times, an item has sales on the same date in more than one. They "
            "were added up, as for different tills. If they are the same sales, export them only once."
        )
