"""The public functions for random demand: their signatures and documentation."""

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Literal

from perishopt._io.parameters.inputs import Data
from perishopt._io.tables.options import DETECT, ReadOptions
from perishopt._io.tables.source import files_among

# pandas, Jinja and the writers are imported where they are used, so that a solve starts without them.
if TYPE_CHECKING:
    import pandas as pd

    from perishopt._daily.policy.results import PolicyResult

    _Source = pd.DataFrame | str | os.PathLike[str]


def policy(
    *,
    example: str | None = None,
    data: Data | None = None,
    method: Literal["auto", "exact", "lookahead", "lp"] = "auto",
    constraints: str | Sequence[str] = (),
    free: Mapping[str, tuple[float, float]] | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    report: str | os.PathLike[str] | None = None,
    read_options: ReadOptions = DETECT,
    **parameters: Any,
) -> "PolicyResult":
    """Find the best way to order one item whose demand is random, and check it by simulation.

    Args:
        example: "milk", "bread" or "platelets".
        data: Instead of an example, a parameter file or a dict.
        method: "exact" is value iteration, "lp" the linear programme, and "lookahead" a simulation for
            items of any size. "auto" takes the first if it is quick, and otherwise the last.
        constraints: Texts about the long run, such as "waste_share <= 0.03".
        free: {"price": (low, high)} has the price chosen too.
        seed: Of the simulations. The same seed gives the same answer.
        out: Where to write the order for each state that occurs: a .csv, .tsv or .xlsx file.
        report: Where to write an HTML page about the result.
        read_options: How to read `data`, if it is a table whose form is ambiguous.
        **parameters: Changes to the example or the data, or without either the item itself.
            `perishopt describe policy` lists them.

    Returns:
        A `PolicyResult`, with the status, objective, fill rate, waste share, simple rules, checks and
        warnings. Its `orders` is a DataFrame of states. Finding no policy raises nothing: see its `solved`.

    Raises:
        InputError: Bad input, or an item too large for the method asked for.

    Example:
        A newsvendor, who loses as much on a unit too many as on one too few, orders the median:

        >>> import perishopt
        >>> result = perishopt.policy(mean_demand=4, shelf_life=1, lead_time=0, price=2, unit_cost=1)
        >>> result.status, round(result.objective, 4), result.orders["order"].tolist()
        ('optimal', 2.4371, [4])
    """
    from perishopt._api.running import run_policy
    from perishopt._daily.policy.request import read_request

    request = read_request(example, data, parameters, read_options, constraints, free, method, seed)
    return run_policy(request, out, report, files_among(data))


def order(
    items: "_Source | None" = None,
    *,
    today: str | datetime.date,
    sales: "_Source | Sequence[_Source] | None" = None,
    forecast: "_Source | None" = None,
    stock: "_Source | None" = None,
    open_orders: "_Source | None" = None,
    calendar: "_Source | None" = None,
    recipes: "_Source | None" = None,
    holidays: str | None = None,
    columns: Mapping[str, str] | None = None,
    item: str | Sequence[str] = (),
    date: str | None = None,
    quantity: str | None = None,
    price: str | float | None = None,
    revenue: str | None = None,
    cost: str | float | None = None,
    margin: str | float | None = None,
    sold_out: "_Source | None" = None,
    in_stock: "_Source | None" = None,
    control: str | Sequence[str] = (),
    wide: bool = False,
    ignore: str | Sequence[str] = (),
    merge_names: bool = False,
    log_quantity: bool = False,
    period: Literal["day", "week"] | None = None,
    week_date: Literal["first", "last"] | None = None,
    time_zone: str | datetime.tzinfo | None = None,
    day_starts: str | datetime.time | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    missing: Literal["zero", "skip"] | None = None,
    weekday: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    report: str | os.PathLike[str] | None = None,
    read_options: ReadOptions = DETECT,
    **parameters: Any,
) -> "pd.DataFrame":
    """Say what to order today of every item, from its sales, its stock by expiry and its open orders.

    Args:
        items: A catalogue with a row for each item and a column for each parameter, such as `fit` writes.
            Like each table here, it is a DataFrame or a file. By default the items are those of the sales.
        today: The day of the order: a text such as "2025-03-31", a date or a Timestamp.
        sales: The history, by sale, day or week, also with a column for each date. A list is one history.
        forecast: Your own, with item, date, mean and optionally sd.
        stock: Item, quantity and optionally expiry, counted after this morning's deliveries.
        open_orders: Item, quantity and arrival.
        calendar: Date, optionally item, and closed, no_order, no_delivery, price or `control` columns.
        recipes: Sold_item, item and quantity: one sale of the first uses so much of the second.
        holidays: A country or region, such as "DE" or "DE-BW".
        columns: Your own headers in any of the tables, each with its meaning: {"Best before": "expiry"}.
        item, date, quantity: The columns of the sales, as for `fit`. Plain headers are found without them.
        price: A text is the sales' column of prices. A number is the parameter, for every item.
        revenue, cost, margin, sold_out, in_stock, control, wide, ignore: As for `fit`.
        merge_names, log_quantity, date_order: As for `fit`.
        time_zone, day_starts: As for `fit`, and for the stamps of the other tables too.
        period: "week" for sales by the week, or to sum them so. Parameters and orders stay in days.
        week_date: Whether a week is dated by its "first" or its "last" day. Detected if left out.
        missing: Whether a day with no row sold nothing ("zero", the default) or is not known ("skip").
        weekday: Accepted as by `fit`. The forecast allows for the weekday in any case.
        workers, scheduler: Where it runs, as for `batch`.
        out, report: Where to write the orders (.csv, .tsv or .xlsx), and an HTML page about them.
        read_options: How to read the sales, if their form is ambiguous.
        **parameters: Values for every item, which override a column. `perishopt describe order` lists them.

    Returns:
        A row for each item, with its status, order, arrival, forecast and message. `attrs["summary"]` has
        the totals, the exceptions that need a person, and any warnings. A bad row raises nothing.

    Raises:
        InputError: Bad input that concerns a whole table. The message names the cause and the remedy.

    Example:
        Ten loaves a day for certain, which keep for one day and come in trays of five:

        >>> import pandas as pd
        >>> import perishopt
        >>> days = pd.date_range("2025-03-31", periods=14)
        >>> forecast = pd.DataFrame({"item": "bread", "date": days, "mean": 10, "sd": 0})
        >>> terms = {"price": 3, "unit_cost": 1, "shelf_life": 1, "pack_size": 5}
        >>> orders = perishopt.order(today="2025-03-31", forecast=forecast, **terms)
        >>> int(orders.at[0, "order"]), int(orders.at[0, "packs"])
        (10, 2)
    """
    given = dict(locals())
    from perishopt._api.running import open_shop, run_order
    from perishopt._daily.shop.pool import Workers
    from perishopt._daily.shop.reading.request import day_of, request_from_keywords
    from perishopt._daily.shop.writing.orders import order_columns
    from perishopt._io.tables.frames import frame_of

    request = request_from_keywords(given, day_of(today, "today", given))
    orders = run_order(
        open_shop(request, out, report), request.today, Workers(workers, scheduler), out, report
    )
    frame = frame_of(order_columns(orders))
    frame.attrs["summary"] = asdict(orders.summary)
    return frame


def backtest(
    items: "_Source | None" = None,
    *,
    sales: "_Source | Sequence[_Source]",
    start: str | datetime.date,
    end: str | datetime.date | None = None,
    stock: "_Source | None" = None,
    open_orders: "_Source | None" = None,
    calendar: "_Source | None" = None,
    recipes: "_Source | None" = None,
    holidays: str | None = None,
    columns: Mapping[str, str] | None = None,
    item: str | Sequence[str] = (),
    date: str | None = None,
    quantity: str | None = None,
    price: str | float | None = None,
    revenue: str | None = None,
    cost: str | float | None = None,
    margin: str | float | None = None,
    sold_out: "_Source | None" = None,
    in_stock: "_Source | None" = None,
    control: str | Sequence[str] = (),
    wide: bool = False,
    ignore: str | Sequence[str] = (),
    merge_names: bool = False,
    log_quantity: bool = False,
    period: Literal["day", "week"] | None = None,
    week_date: Literal["first", "last"] | None = None,
    time_zone: str | datetime.tzinfo | None = None,
    day_starts: str | datetime.time | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    missing: Literal["zero", "skip"] | None = None,
    weekday: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    report: str | os.PathLike[str] | None = None,
    read_options: ReadOptions = DETECT,
    **parameters: Any,
) -> "pd.DataFrame":
    """Replay a history day by day, ordering as `order` would have, and compare that with other ways.

    Args:
        items, sales: The catalogue and the history, as for `order`. Sales stand in for demand.
        start, end: The first and last day to replay. By default it ends with the sales.
        stock, open_orders: Those of the first morning. By default the shelves start empty.
        calendar, recipes, holidays, columns: As for `order`.
        item, date, quantity, price, revenue, cost, margin, sold_out, in_stock, wide, ignore: As for `order`.
        control: Columns of the sales that count as planned ahead, such as a promotion flag.
        merge_names, log_quantity, date_order, missing, weekday: As for `order`.
        period, week_date, time_zone, day_starts: As for `order`.
        workers, scheduler, read_options, **parameters: As for `order`.
        out, report: Where to write the days (.csv, .tsv or .xlsx), and an HTML page about them.

    Returns:
        A row for each item and day, with its demand, order, sales, waste, lost sales and closing stock.
        `attrs["summary"]` has profit, waste and fill rate for these orders, a rule of thumb, a fixed plan
        and hindsight, in total and by item.

    Raises:
        InputError: Bad input that concerns a whole table. The message names the cause and the remedy.

    Example:
        >>> import pandas as pd
        >>> import perishopt
        >>> days = pd.date_range("2025-01-01", "2025-03-31")
        >>> sales = pd.DataFrame({"item": "bread", "date": days, "quantity": 10})
        >>> replay = perishopt.backtest(sales=sales, start="2025-03-25", price=3, unit_cost=1, shelf_life=2)
        >>> len(replay), int(replay["demand"].sum())
        (7, 70)
    """
    given = dict(locals())
    from perishopt._api.running import open_shop, run_backtest
    from perishopt._daily.shop.pool import Workers
    from perishopt._daily.shop.reading.request import day_of, request_from_keywords
    from perishopt._daily.shop.writing.backtest import day_columns
    from perishopt._io.tables.frames import frame_of

    request = request_from_keywords(given, day_of(start, "start", given), is_backtest=True)
    last = None if end is None else day_of(end, "end", given)
    replay = run_backtest(
        open_shop(request, out, report), request.today, last, Workers(workers, scheduler), out, report
    )
    frame = frame_of(day_columns(replay))
    frame.attrs["summary"] = asdict(replay.summary)
    return frame
