"""What `order` and `backtest` return. Quantities are in each product's own unit."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array
from perishopt._daily.findings import Finding
from perishopt._daily.shop.shop import Shop

# Whose orders a backtest compares.
POLICIES = ("perishopt", "rule_of_thumb", "fixed_plan", "hindsight")
# What is counted for each product and day. `stock` is at the close.
DAY_COLUMNS = ("demand", "order", "sold", "wasted", "lost", "stock", "profit")


@dataclass(frozen=True)
class Alert:
    """Something that needs a person, in words. `kind` is one of EXCEPTIONS."""

    kind: str
    item: str
    message: str
    units: float | None = None
    money: float | None = None


class Outlook(NamedTuple):
    """The days from today on: demand's mean and 80% range, and the mean stock at opening and its range."""

    mean: NDArray[np.float32]
    low: NDArray[np.float32]
    high: NDArray[np.float32]
    stock: NDArray[np.float32]
    stock_low: NDArray[np.float32]
    stock_high: NDArray[np.float32]


@dataclass(frozen=True, kw_only=True)
class Line:
    """One product's order. With the status "error", only `message` and `alerts` are set."""

    # "order", "no_order", "not_order_day" or "error".
    status: str
    # The reason in one line, and all else that there is to say.
    reason: str = ""
    message: str = ""
    order: float | None = None
    packs: int | None = None
    pack_size: float | None = None
    # The day on which an order of today arrives, if one is placed.
    arrival: int | None = None
    # What the goods cost, without the cost of placing the order.
    cost: float | None = None
    on_hand: float | None = None
    on_order: float | None = None
    # The demand of the `forecast_days` from today until a later order can arrive, with its 80% range.
    forecast: float | None = None
    forecast_low: float | None = None
    forecast_high: float | None = None
    forecast_days: int | None = None
    # The share of demand served from stock, from this order's arrival until a later one can arrive.
    fill_rate: float | None = None
    # The units of this order, and those of the stock on hand, that are expected to be wasted.
    expected_waste: float | None = None
    at_risk: float | None = None
    is_weighed: bool = False
    next_order_is_closed: bool = False
    alerts: list[Alert] = field(default_factory=list)
    outlook: Outlook | None = None


@dataclass(frozen=True, kw_only=True)
class OrderSummary:
    today: str
    items: int
    # The items with an answer, be it to order nothing, and those of them with an order.
    planned: int
    orders: int
    statuses: dict[str, int]
    cost: float
    # What the stock that is expected to expire cost.
    at_risk_cost: float
    # Where demand came from, in a sentence.
    forecast_method: str
    # The most pressing kind first, and within a kind the most money.
    exceptions: list[Alert]
    workers: int
    warnings: list[str]


@dataclass(frozen=True)
class Orders:
    shop: Shop
    today: int
    # One for each of the shop's products.
    lines: list[Line]
    summary: OrderSummary
    # Those that concern no one product.
    findings: list[Finding] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Score:
    """Totals over the days. The rates are None where there is nothing to divide by."""

    profit: float
    demand: float
    ordered: float
    sold: float
    wasted: float
    lost: float
    fill_rate: float | None
    waste_share: float | None
    # Of the profit of hindsight on the same items, if that is above 0.
    share_of_hindsight: float | None
    # How many items it adds up. The fixed plan may apply to only some.
    items: int = 1


@dataclass(frozen=True, kw_only=True)
class ItemScores:
    item: str
    # "replayed" or "error".
    status: str
    message: str
    # By the names in POLICIES. The fixed plan is absent where it does not apply, and `message` says why.
    policies: dict[str, Score]
    # The rule of thumb as it was tuned, and the fixed plan, in words.
    rule_of_thumb: str = ""
    fixed_plan: str = ""
    # The share of days on which the 80% and 95% intervals held, under the keys "80" and "95".
    coverage: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class BacktestSummary:
    start: str
    end: str
    days: int
    items: int
    replayed: int
    policies: dict[str, Score]
    # The share of the rule of thumb's loss to hindsight that our orders cut. Below 0 if the rule wins.
    loss_cut: float | None
    # The items on which the rule of thumb earned more.
    rule_of_thumb_wins: list[str]
    coverage: dict[str, float]
    by_item: list[ItemScores]
    forecast_method: str
    # What the figures rest on, such as that sales stand in for demand.
    caveats: list[str]
    workers: int
    warnings: list[str]


@dataclass(frozen=True)
class Backtest:
    shop: Shop
    start: int
    # For each product, by the names in POLICIES: a table of DAY_COLUMNS (rows) by days. Empty after an error.
    days: list[dict[str, Array]]
    # For each product, the mean and 80% range (rows) of each day's demand, as forecast when it was ordered.
    forecasts: list[Array | None]
    summary: BacktestSummary
