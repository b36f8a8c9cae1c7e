"""Made-up results of `order` and `backtest`, so that what shows them is tested on figures that are known."""

from dataclasses import replace

import numpy as np

from perishopt._daily.days import Daily
from perishopt._daily.findings import Finding
from perishopt._daily.shop.results import Backtest, ItemReplay, OrderLine, Orders
from perishopt._daily.shop.shop import OpenOrder, Product, Shop
from perishopt._daily.shop.writing.backtest import BacktestReport
from perishopt._daily.shop.writing.orders import OrderReport

# Wednesday 1 October 2025.
TODAY = 20362
MARKUP = '=1+1<img src="x.png"><b>Kale</b> & {{ 7 * 7 }}'
REASON = "Demand through Fri 3 Oct is about 30 (21 to 39); 8 on hand."
EXPIRING = "About 31 of the 40 (last day Thu 2 Oct) will not sell in time. Mark down, move or use them."
METHOD = Finding("from_sales", text="Demand is forecast from 30 days of sales.")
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
    usual = OrderLine(
        status="order",
        reason=Finding("covers_demand", last=TODAY + 2, demand=30.123456, range=(21.0, 39.0), on_hand=8.0),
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
        outlook=np.array(_OUTLOOK, np.float32),
    )
    return replace(usual, **changes)


def orders_of(products, lines, labels=None, findings=()):
    sold = np.tile(np.arange(30.0) % 7 * 3, (len(products), 1))
    sold_out = np.zeros(sold.shape, np.float32)
    sold_out[:, -2] = 1
    shop = Shop(products, Daily(TODAY - 30, sold, sold_out), labels=labels or {})
    findings = [*findings, Finding("file_note", text="The column colour was not used.")]
    return OrderReport(Orders(shop, TODAY, lines, findings, METHOD, 1))


def expiring(item, units, money, label=""):
    lot = Finding("of_lot", units=units, quantity=40.0, label=label, last=TODAY + 1)
    return Finding("will_expire", item, lots=[lot], units=units, money=money)


def small_orders():
    nothing = {"order": 0.0, "packs": 0, "arrival": None, "cost": 0.0}
    marked = Finding("refused", text=MARKUP)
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
        line(status="no_order", findings=[expiring("007", 31.26, 15.0)], **nothing),
        line(
            reason=marked, findings=[Finding("large_order", MARKUP, causes=[marked], units=24, money=22.08)]
        ),
        OrderLine(status="error", findings=[Finding("refused", "salt", text="price is missing.")]),
        line(cost=10.0),
    ]
    labels = {"Item Name": ["Vine tomatoes", "Whole milk", "Yogurt", "", None, "Cream"], "Status": ["A"] * 6}
    return orders_of(
        products, lines, labels, [Finding("unknown_item", "ghost", source="stock.csv", name="ghost", units=3)]
    )


def many_orders(count):
    """Each item has a lot that will expire, the last the dearest."""
    products = [Product(f"item {n}", None, supplier=f"Supplier {n % 3}") for n in range(count)]
    return orders_of(
        products, [line(findings=[expiring(one.name, 2, n + 1.0)]) for n, one in enumerate(products)]
    )


def backtest_of(profits, days=10):
    """Each item has its daily profit by policy, or None if it could not be replayed."""

    def replay(daily):
        if daily is None:
            return ItemReplay([Finding("refused", text="It has no sales.")])
        return ItemReplay(
            [],
            tables={
                name: np.outer([10, 10, 9, 1, 1, 0, profit], np.ones(days)) for name, profit in daily.items()
            },
            short=dict.fromkeys(daily, days),
            forecasts=np.outer([10, 7, 13], np.ones(days)),
            held=np.outer([0.812, 0.85], np.ones(days)),
            rule_of_thumb=Finding("rule_of_thumb", factor=1.2, days=7),
        )

    shop, items = Shop([Product(name, None) for name in profits]), list(map(replay, profits.values()))
    return BacktestReport(Backtest(shop, TODAY, days, items, [Finding("sales_as_demand")], METHOD, 1))


def policies(ours, rule, hindsight, fixed=None):
    daily = {"perishopt": ours, "rule_of_thumb": rule, "fixed_plan": fixed, "hindsight": hindsight}
    return {name: profit for name, profit in daily.items() if profit is not None}


def small_backtest():
    """We win in all, but not on the second item. Only the first has a fixed plan."""
    return backtest_of({"milk": policies(8, 5, 10, fixed=2), MARKUP: policies(3, 4, 9), "salt": None})
