"""The days since an item's last sale say nothing of demand if its shelf was empty, or if it is still sold."""

from typing import NamedTuple

import numpy as np

from perishopt._base.arrays import Flags
from perishopt._daily.days import Calendar, days_of
from perishopt._daily.forecast.history import SHOP_ITEMS, Window

# An item that has not sold for longer has left: no empty shelf brings it back, and nobody is alerted.
LEFT_DAYS = 70
# Tuned: the weeks before the last sale that tell what is usual, and the −log p-value of unusual zeros.
_USUAL_WEEKS, _LEAST_EVIDENCE = 8, 2.5
# Tuned: those weeks need so many days with a sale, or for an item stated to be sold, one so large.
_FEWEST_SALES, _LARGE_SALE = 5, 3
# Tuned: sales that had fallen to this share of at least so many units a week did not stop at once.
_FADED_SHARE, _FADED_UNITS = 0.35, 15


class Shelves(NamedTuple):
    """What is known of each item besides its sales. If a count was taken, it is empty or it is stocked."""

    is_still_sold: Flags
    is_empty: Flags
    is_stocked: Flags


def without_stockouts(window: Window, calendar: Calendar, shelves: Shelves) -> tuple[Window, Flags]:
    """With those days made unknown, and the items that have any."""
    sold, (items, known) = window.sold, window.sold.shape
    is_sale, is_hidden, period = sold > 0, np.zeros(items, bool), window.periods.length
    last = known - 1 - is_sale[:, ::-1].argmax(axis=1)
    is_stated, is_empty, is_stocked = (flags[window.rows] for flags in shelves)
    # Days without a sale often have no row, and so no mark.
    is_empty = is_empty | (
        ~is_stocked & (window.sold_out[np.arange(items), last] + window.sold_out[:, -1] > 0)
    )
    asked = np.flatnonzero(
        (last < known - 1) & (is_stated | (is_empty & ((known - last) * period <= LEFT_DAYS)))
    )
    if not len(asked):
        return window, is_hidden
    listed = days_of(calendar.closed, calendar.first, window.first, known, 0) > 0
    is_trading = is_sale.any(axis=0) | (items < SHOP_ITEMS)
    sold, week = sold.copy(), 7 // period
    weekday = np.arange(known) % week
    for item, end in zip(asked.tolist(), (last[asked] + 1).tolist(), strict=True):
        is_open = is_trading & ~np.isnan(sold[item]) & ~listed[min(window.rows[item], len(listed) - 1)]
        usual = slice(max(end - week * _USUAL_WEEKS, 0), end)
        sales, days = (
            np.bincount(weekday[usual], flags[usual], 7) for flags in (is_sale[item], is_open | is_sale[item])
        )
        evidence = -np.log1p(-sales / (days + 0.5))[weekday[end:]] @ is_open[end:]
        units = np.nan_to_num(sold[item, usual])
        weekly = week * units[:-week].sum() / max(len(units) - week, week)
        has_faded = weekly >= _FADED_UNITS and units[-week:].sum() < _FADED_SHARE * weekly
        is_steady = sales.sum() >= _FEWEST_SALES
        is_usable = (
            (is_steady or units.max() >= _LARGE_SALE) if is_stated[item] else is_steady and not has_faded
        )
        if is_usable and evidence >= _LEAST_EVIDENCE:
            sold[item, end:], is_hidden[item] = np.nan, True
    return window._replace(sold=sold), is_hidden
