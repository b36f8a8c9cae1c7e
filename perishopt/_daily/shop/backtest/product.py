"""One product's backtest: each way of ordering over the same days."""

from dataclasses import dataclass, field

import numpy as np

from perishopt._base.arrays import Array
from perishopt._base.dates import date_of
from perishopt._base.errors import InputError
from perishopt._daily.forecast.forecaster import Forecast
from perishopt._daily.shop.backtest.fixed_plan import FixedPlan, follow
from perishopt._daily.shop.backtest.hindsight import in_hindsight
from perishopt._daily.shop.backtest.ours import INTERVALS, with_our_orders
from perishopt._daily.shop.backtest.rule_of_thumb import rule_of_thumb
from perishopt._daily.shop.backtest.shelf import SHORT
from perishopt._daily.shop.backtest.span import Span
from perishopt._daily.shop.demand import NoDemandError
from perishopt._daily.shop.morning import Record, Stock, morning_of
from perishopt._daily.shop.shop import Product
from perishopt._daily.shop.today.case import Morning
from perishopt._daily.shop.writing.wording import Wording


@dataclass(frozen=True)
class Replayed:
    # Why it was not replayed, or what else there is to say.
    message: str = ""
    # By the names in POLICIES: the table of DAY_COLUMNS, the demand not served from stock, and the cost of
    # the goods that are left at the end.
    tables: dict[str, Array] = field(default_factory=dict)
    short: dict[str, float] = field(default_factory=dict)
    left: dict[str, float] = field(default_factory=dict)
    forecasts: Array | None = None
    held: Array = field(default_factory=lambda: np.zeros(len(INTERVALS)))
    judged: int = 0
    rule_of_thumb: str = ""
    fixed_plan: str = ""
    is_hindsight_proved: bool = True


def not_replayed(product: Product, problem: str) -> Replayed:
    return Replayed(problem)


def replay(start: int, plans: list[FixedPlan | str], record: Record, forecasts: list[Forecast]) -> Replayed:
    product = record.product
    if product.parameters is None:
        return Replayed(product.problem)
    try:
        span = Span(record, start, len(forecasts), _first_morning(record, forecasts, start), is_stocked=True)
        ours = with_our_orders(span, forecasts)
    except InputError as error:
        return Replayed(str(error))
    (by_rule, words), plan = rule_of_thumb(span), plans[record.row]
    counts, sentences = (
        {"perishopt": ours.counts, "rule_of_thumb": by_rule},
        [*(a.message for a in Wording(start).alerts(product.findings))],
    )
    if isinstance(plan, FixedPlan):
        counts["fixed_plan"] = follow(span, plan)
    else:
        sentences.append(f"It has no fixed plan: {plan}")
    counts["hindsight"], is_proved = in_hindsight(span.morning, span.past)
    return Replayed(
        message=" ".join([*sentences, *Wording(start).of_kind(product.findings, "remark")]),
        tables={policy: span.table(days) for policy, days in counts.items()},
        short={policy: float(days[SHORT].sum()) for policy, days in counts.items()},
        left={policy: span.cost_of_rest(days) for policy, days in counts.items()},
        forecasts=ours.forecasts,
        held=ours.held,
        judged=ours.judged,
        rule_of_thumb=words,
        fixed_plan=str(plan) if isinstance(plan, FixedPlan) else "",
        is_hindsight_proved=is_proved,
    )


def _first_morning(record: Record, forecasts: list[Forecast], start: int) -> Morning:
    """The first with anything to forecast from. A new item gets no order until it has sold."""
    product = record.product
    for day, forecast in enumerate(forecasts):
        # The stock keeps its distance, since the span counts it from `start`.
        lots = [lot._replace(expiry=lot.expiry and lot.expiry + day) for lot in product.lots]
        coming = [order._replace(arrival=order.arrival + day) for order in product.open_orders]
        try:
            return morning_of(record, Stock(lots, product.waiting, coming), forecast, start + day)[0]
        except NoDemandError:
            continue
    raise InputError(
        f"It has no sales before {date_of(start + len(forecasts) - 1)}, so there is nothing to replay."
    )
