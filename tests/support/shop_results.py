"""Made-up results of `order` and `backtest`, so that what shows them is tested on figures that are known."""

from collections import Counter
from dataclasses import replace

import numpy as np

from perishopt._base.dates import date_of
from perishopt._daily.days import Calendar, Daily
from perishopt._daily.findings import Finding
from perishopt._daily.shop.results import (
    Alert,
    Backtest,
    BacktestSummary,
    ItemScores,
    Line,
    Orders,
    OrderSummary,
    Outlook,
    Score,
)
from perishopt._daily.shop.shop import OpenOrder, Product, Shop
from perishopt._daily.shop.writing.sentences import EXCEPTIONS

# Wednesday 1 October 2025.
TODAY = 20362
MARKUP = '=1+1<img src="x.png"><b>Kale</b> & {{ 7 * 7 }}'
REASON = "Covers 3 days, in which about 30 will sell."
# Today's stock is customers who wait.
_OUTLOOK = [
    [10, 20, 0, 10],
    [5, 10, 0, 5],
    [15, 40, 0, 15],
    [-3, 30, 15, 15],
    [-3, 24, 6, 6],
    [-3, 60, 24, 24],
]


def line(**changes):
    usual = Line(
        status="order",
        reason=REASON,
        order=24.0,
        packs=2,
        pack_size=12.0,
        arrival=TODAY + 1,
        cost=22.08,
        on_hand=8.0,
        on_order=0.0,
        forecast=30.123456,
        forecast_low=21.0,
        forecast_high=39.0,
        forecast_days=3,
        fill_rate=0.9712345,
        expected_waste=0.456789,
        at_risk=0.0,
        outlook=Outlook(*np.array(_OUTLOOK, np.float32)),
    )
    return replace(usual, **changes)


def orders_of(products, lines, labels=None, alerts=()):
    sold = np.tile(np.arange(30.0) % 7 * 3, (len(products), 1))
    sold_out = np.zeros(sold.shape, np.float32)
    sold_out[:, -2] = 1
    exceptions = [*alerts, *(alert for one in lines for alert in one.alerts)]
    statuses = Counter(one.status for one in lines)
    summary = OrderSummary(
        today=date_of(TODAY),
        items=len(lines),
        planned=len(lines) - statuses["error"],
        orders=statuses["order"],
        statuses=dict(statuses),
        cost=sum(one.cost or 0 for one in lines),
        at_risk_cost=sum(alert.money for alert in exceptions if alert.kind == "will_expire"),
        forecast_method="Demand is forecast from 30 days of sales.",
        exceptions=sorted(exceptions, key=lambda one: (list(EXCEPTIONS).index(one.kind), -(one.money or 0))),
        workers=1,
        warnings=["The column colour was not used."],
    )
    shop = Shop(products, Daily(TODAY - 30, sold, sold_out), Calendar(), labels or {})
    return Orders(shop, TODAY, lines, summary, [Finding("file_note", text=summary.warnings[0])])


def small_orders():
    nothing = {"order": 0.0, "packs": 0, "arrival": None, "cost": 0.0}
    expiring = Alert("will_expire", "007", "About 31 will expire on Thu 2 Oct.", 31.26, 15.0)
    products = [
        Product("tomatoes", None, supplier="Market", unit="kg", is_weighed=True),
        Product("milk", None, supplier="Dairy", open_orders=[OpenOrder(12, TODAY + 2)]),
        Product("007", None, supplier="Dairy"),
        Product(MARKUP, None, supplier=MARKUP),
        Product("salt", None),
        Product("cream", None, supplier="Dairy"),
    ]
    lines = [
        line(order=0.1 * 3, packs=3, pack_size=0.1, cost=0.63, is_weighed=True),
        line(),
        line(
            status="no_order", reason="Stock lasts.", message=expiring.message, alerts=[expiring], **nothing
        ),
        line(reason=MARKUP, message=MARKUP + "!", alerts=[Alert("large_order", MARKUP, MARKUP, 24, 22.08)]),
        Line(
            status="error",
            message="price is missing.",
            alerts=[Alert("no_order", "salt", "price is missing.")],
        ),
        line(cost=10.0),
    ]
    labels = {"Item Name": ["Vine tomatoes", "Whole milk", "Yogurt", "", None, "Cream"], "Status": ["A"] * 6}
    return orders_of(
        products, lines, labels, [Alert("unknown_item", "ghost", "It is not in the catalogue.", 3)]
    )


def many_orders(count):
    """Each item has a lot that will expire, the last the dearest."""
    products = [Product(f"item {n}", None, supplier=f"Supplier {n % 3}") for n in range(count)]
    alerts = [Alert("will_expire", one.name, "It will expire.", 2, n + 1.0) for n, one in enumerate(products)]
    return orders_of(products, [line(alerts=[alert]) for alert in alerts])


def backtest_of(profits, days=10):
    """Each item has its daily profit by policy, or None if it could not be replayed."""

    def score(profit, best, items=1):
        units = {"demand": 10, "ordered": 10, "sold": 9, "wasted": 1, "lost": 1}
        totals = {name: float(value * days * items) for name, value in units.items()}
        shares = {"fill_rate": 0.9, "waste_share": 0.1, "share_of_hindsight": profit / best}
        return Score(profit=float(profit * days), **totals, **shares, items=items)

    by_item, tables, coverage = [], [], {"80": 0.812, "95": 0.85}
    for name, daily in profits.items():
        daily = daily or {}
        by_item.append(
            ItemScores(
                item=name,
                status="replayed" if daily else "error",
                message="" if daily else "It has no sales.",
                policies={policy: score(profit, daily["hindsight"]) for policy, profit in daily.items()},
                rule_of_thumb="Up to 1.2 times the mean of 7 days." * bool(daily),
                coverage=coverage if daily else {},
            )
        )
        tables.append({key: np.outer([10, 10, 9, 1, 1, 0, p], np.ones(days)) for key, p in daily.items()})
    replayed, totals = {name: daily for name, daily in profits.items() if daily}, {}
    for policy in ("perishopt", "rule_of_thumb", "fixed_plan", "hindsight"):
        if some := [daily for daily in replayed.values() if policy in daily]:
            totals[policy] = score(
                *(sum(one[key] for one in some) for key in (policy, "hindsight")), len(some)
            )
    ours, rule, best = (sum(one[key] for one in replayed.values()) for key in policies(0, 0, 0))
    summary = BacktestSummary(
        start=date_of(TODAY),
        end=date_of(TODAY + days - 1),
        days=days,
        items=len(profits),
        replayed=len(replayed),
        policies=totals,
        loss_cut=(ours - rule) / (best - rule) if replayed else None,
        rule_of_thumb_wins=[
            name for name, one in replayed.items() if one["rule_of_thumb"] > one["perishopt"]
        ],
        coverage=coverage if replayed else {},
        by_item=by_item,
        forecast_method="Demand is forecast from sales.",
        caveats=[],
        workers=1,
        warnings=[],
    )
    shop = Shop([Product(name, None) for name in profits], None, Calendar())
    forecasts = [np.outer([10, 7, 13], np.ones(days)) if daily else None for daily in profits.values()]
    return Backtest(shop, TODAY, tables, forecasts, summary)


def policies(ours, rule, hindsight, fixed=None):
    daily = {"perishopt": ours, "rule_of_thumb": rule, "fixed_plan": fixed, "hindsight": hindsight}
    return {name: profit for name, profit in daily.items() if profit is not None}


def small_backtest():
    """We win in all, but not on the second item. Only the first has a fixed plan."""
    return backtest_of({"milk": policies(8, 5, 10, fixed=2), MARKUP: policies(3, 4, 9), "salt": None})
