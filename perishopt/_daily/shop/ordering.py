"""Today's orders for a shop: forecast, decide each product, and sum up."""

from collections import Counter
from functools import partial

from perishopt._base.dates import date_of, day_name
from perishopt._base.wording import named
from perishopt._base.workers.runners import Progress
from perishopt._daily.findings import Finding
from perishopt._daily.forecast.forecaster import Forecast, Forecaster
from perishopt._daily.shop.line import failed, line_of
from perishopt._daily.shop.morning import Record
from perishopt._daily.shop.results import Line, Orders, OrderSummary
from perishopt._daily.shop.sharing import Job, Sharing
from perishopt._daily.shop.shop import Shop
from perishopt._daily.shop.today.case import days_needed
from perishopt._daily.shop.writing.sentences import EXCEPTIONS
from perishopt._daily.shop.writing.wording import Wording

_CHUNK = 100


def order_shop(
    shop: Shop,
    today: int,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Orders:
    sharing, mornings = Sharing(workers, scheduler, progress), []
    if shop.sales is not None:
        sharing.tell("Forecasting", 0, len(shop.products))
        mornings = [Forecaster(shop.sales, shop.calendar, workers).forecast(today, days_ahead(shop))]
    lines, used = sharing.run(
        "Ordering", Job(partial(_line, today), partial(failed, today=today)), shop, mornings, _CHUNK
    )
    findings = [
        *shop.findings,
        *(note for one in mornings for note in one.notes),
        *_assumptions(shop, lines, today),
    ]
    alerts = [*Wording(today).alerts(findings), *(alert for line in lines for alert in line.alerts)]
    kinds, statuses = list(EXCEPTIONS), Counter(line.status for line in lines)
    summary = OrderSummary(
        today=date_of(today),
        items=len(lines),
        planned=len(lines) - statuses["error"],
        orders=statuses["order"],
        statuses=dict(statuses),
        cost=sum(line.cost or 0.0 for line in lines),
        at_risk_cost=sum(alert.money or 0.0 for alert in alerts if alert.kind == "will_expire"),
        forecast_method=mornings[0].method if mornings else _method_without_sales(shop),
        # What concerns a whole file comes before any one item.
        exceptions=sorted(
            alerts, key=lambda a: (kinds.index(a.kind), bool(a.item), -(a.money or 0), -(a.units or 0))
        ),
        workers=used,
        warnings=Wording(today).warnings(findings),
    )
    return Orders(shop, today, lines, summary, findings)


def days_ahead(shop: Shop) -> int:
    return max((days_needed(p) for product in shop.products if (p := product.parameters)), default=1)


def _line(today: int, record: Record, forecasts: list[Forecast]) -> Line:
    return line_of(record, forecasts[0] if forecasts else None, today)


def _method_without_sales(shop: Shop) -> str:
    has_own = any(product.own_forecast is not None for product in shop.products)
    source = "Your forecast" if has_own else "The catalogue's demand"
    return f"{source}, with each day taken to be independent of the others."


def _assumptions(shop: Shop, lines: list[Line], today: int) -> list[Finding]:
    undated, lasting, unpacked, shut = [], [], [], {}
    for product, line in zip(shop.products, lines, strict=True):
        if (p := product.parameters) is None or line.status == "error":
            continue
        if p.shelf_life and any(lot.expiry is None for lot in product.lots):
            undated.append(product.name)
        if p.shelf_life is None and not p.deterioration_rate:
            lasting.append(product.name)
        if p.pack_size is None and line.is_weighed:
            unpacked.append(product.name)
        if line.next_order_is_closed:
            shut[product.name] = today + (line.forecast_days or 0) - p.lead_time
    notes = [
        (undated, "Stock with no expiry date is assumed to be the latest deliveries", "Give expiry dates."),
        (lasting, "New deliveries are assumed never to expire", "Give shelf_life if they do."),
    ]
    if shut:
        day = min(shut.values())
        name = day_name(day, today)
        remedy = "If nobody can, leave that day out of order_days, or mark it no_order in the calendar."
        notes.append((list(shut), f"The next order is assumed to be placed on {name}, a closed day", remedy))
    steps = f"Goods sold by weight are ordered in steps of 0.1 ({named(unpacked)}). Give pack_size for cases."
    said = [f"{text} ({named(names)}). {remedy}" for names, text, remedy in notes if names]
    return [
        *(Finding("file_note", text=text) for text in said),
        *[Finding("routine_file_note", text=steps)] * bool(unpacked),
    ]
