"""One product's line of the orders: the decision, and the figures that follow from it."""

from dataclasses import replace
from math import fsum

import numpy as np

from perishopt._base.arrays import Array
from perishopt._base.errors import InputError
from perishopt._daily.forecast.forecaster import Forecast
from perishopt._daily.shop.alerting import alerts_of
from perishopt._daily.shop.explaining import reason_of, remarks_of
from perishopt._daily.shop.facts import Facts
from perishopt._daily.shop.morning import Record, Stock, morning_of
from perishopt._daily.shop.results import Alert, Line, Outlook
from perishopt._daily.shop.shop import Product
from perishopt._daily.shop.today.deciding import decide
from perishopt._daily.shop.today.projecting import project
from perishopt._daily.shop.writing.wording import Wording

# The days that an outlook shows, at least and at most.
_SHOWN, _MOST_SHOWN = 14, 42


def failed(product: Product, problem: str, today: int) -> Line:
    alerts = [Alert("no_order", product.name, problem), *Wording(today).alerts(product.findings)]
    return Line(status="error", message=" ".join(alert.message for alert in alerts), alerts=alerts)


def line_of(record: Record, forecast: Forecast | None, today: int) -> Line:
    product = record.product
    if product.parameters is None:
        return failed(product, product.problem, today)
    try:
        stock = Stock(product.lots, product.waiting, product.open_orders)
        morning, coming = morning_of(record, stock, forecast, today)
    except InputError as error:
        return failed(product, str(error), today)
    decision, lead = decide(morning), morning.parameters.lead_time
    until = min(lead + int(morning.gaps[0]), len(morning.mean))
    shown = min(max(until + 3, _SHOWN), _MOST_SHOWN, len(morning.mean))
    served = slice(lead * bool(morning.can_order[0]), until)
    projection = project(morning, decision, max(until, shown), served)
    demand, opening = projection.demand[:, :shown], projection.opening[:, :shown]
    low, high = _range(np.hstack([demand, opening, projection.demand[:, :until].sum(axis=1, keepdims=True)]))
    curves = (
        morning.mean[:shown],
        low[:shown],
        high[:shown],
        opening.mean(axis=0),
        low[shown:-1],
        high[shown:-1],
    )
    line = Line(
        status="order" if decision.order else "no_order" if morning.can_order[0] else "not_order_day",
        order=decision.order,
        packs=round(decision.order / morning.pack),
        pack_size=morning.pack,
        arrival=today + lead if decision.order else None,
        cost=morning.purchase(decision.order),
        on_hand=fsum(lot.quantity for lot in product.lots),
        on_order=fsum(order.quantity for order in product.open_orders),
        forecast=float(morning.mean[:until].sum()),
        forecast_low=float(low[-1]),
        forecast_high=float(high[-1]),
        forecast_days=until,
        fill_rate=projection.fill_rate,
        expected_waste=projection.wasted,
        at_risk=fsum(projection.expiring),
        is_weighed=morning.is_weighed,
        next_order_is_closed=bool(coming.closed[until - lead : until - lead + 1].any()),
        outlook=Outlook(*np.array(curves, np.float32)),
    )
    facts = Facts(record, today, morning, coming, decision, projection, line, until)
    alerts = [*alerts_of(facts), *Wording(today).alerts(product.findings)]
    sentences = [
        *(alert.message for alert in alerts),
        *remarks_of(facts),
        *Wording(today).of_kind(product.findings, "remark"),
    ]
    if not product.is_counted:
        # Every item would be listed, for a shelf that is only assumed to be empty.
        alerts = [alert for alert in alerts if alert.kind != "will_run_out"]
    return replace(line, reason=reason_of(facts), message=" ".join(sentences), alerts=alerts)


def _range(paths: Array) -> tuple[Array, Array]:
    """Within which 80% of the paths lie."""
    ordered, tenth = np.sort(paths, axis=0), len(paths) // 10
    return ordered[tenth], ordered[-1 - tenth]
