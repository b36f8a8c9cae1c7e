"""What `order` and `backtest` find, and the worded summaries that users get of it.

Quantities are in each product's own unit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from perishopt._base.arrays import Array
from perishopt._daily.findings import Finding
from perishopt._daily.shop.shop import Shop

# Whose orders a backtest compares.
POLICIES = ("perishopt", "rule_of_thumb", "fixed_plan", "hindsight")
# What is counted for each product and day. `stock` is at the close.
DAY_COLUMNS = ("demand", "order", "sold", "wasted", "lost", "stock", "profit")
# The forecast's prediction intervals that a backtest checks, in percent.
INTERVALS = (80, 95)


@dataclass(frozen=True)
class Alert:
    """Something that needs a person, in words. `kind` is one of EXCEPTIONS."""

    kind: str
    item: str
    message: str
    units: float | None = None
    money: float | None = None


@dataclass(frozen=True, kw_only=True)
class OrderLine:
    """One product's order. With the status "error", only `findings` is set."""

    # "order", "no_order", "not_order_day" or "error".
    status: str
    # The reason for the order, and all else that there is to say.
    reason: Finding | None = None
    findings: list[Finding] = field(default_factory=list)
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
    # The next order day, if the shop is closed on it.
    closed_order_day: int | None = None
    # By the code of its cause, a day whose being closed or open is a guess that decides the order.
    guessed_days: dict[str, int] = field(default_factory=dict)
    # For the days from today on, six rows: demand's mean and 80% range, and those of the stock at opening.
    outlook: NDArray[np.float32] | None = None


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
    lines: list[OrderLine]
    # Those that concern no one product.
    findings: list[Finding]
    forecast_method: Finding
    workers: int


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
class ItemReplay:
    """One product's backtest. If it could not be replayed, only `findings` is set."""

    findings: list[Finding]
    # By the names in POLICIES: a table of DAY_COLUMNS (rows) by days, and the demand not served from stock.
    tables: dict[str, Array] = field(default_factory=dict)
    short: dict[str, float] = field(default_factory=dict)
    # The same for the cost of the goods on hand and on order at the end.
    closing_stock: dict[str, float] = field(default_factory=dict)
    # The mean and 80% range (rows) of each day's demand, as forecast on the last morning that could serve it.
    forecasts: Array | None = None
    # For each day that was judged, how far each of INTERVALS (rows) held.
    held: Array = field(default_factory=lambda: np.zeros((len(INTERVALS), 0)))
    rule_of_thumb: Finding | None = None
    fixed_plan: Finding | None = None
    is_hindsight_proved: bool = True


@dataclass(frozen=True)
class Backtest:
    shop: Shop
    start: int
    days: int
    # One for each of the shop's products.
    items: list[ItemReplay]
    # The caveats, and what concerns no one product.
    findings: list[Finding]
    forecast_method: Finding
    workers: int


def scores_of(items: Sequence[ItemReplay]) -> dict[str, Score]:
    """Each policy's totals over the items to which it applies."""
    scores = {}
    for policy in POLICIES:
        if not (some := [one for one in items if policy in one.tables]):
            continue
        totals = np.sum([one.tables[policy].sum(axis=1) for one in some], axis=0)
        demand, ordered, sold, wasted, lost, _, profit = totals.tolist()
        best = sum(float(one.tables["hindsight"][DAY_COLUMNS.index("profit")].sum()) for one in some)
        scores[policy] = Score(
            profit=profit,
            demand=demand,
            ordered=ordered,
            sold=sold,
            wasted=wasted,
            lost=lost,
            fill_rate=1 - sum(one.short[policy] for one in some) / demand if demand else None,
            waste_share=wasted / ordered if ordered else None,
            share_of_hindsight=profit / best if best > 0 else None,
            items=len(some),
        )
    return scores
