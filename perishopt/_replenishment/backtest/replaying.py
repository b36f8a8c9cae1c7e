"""A shop's backtest: forecast every morning, replay each product, and add up."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from perishopt._errors import InputError
from perishopt._replenishment.backtest.fixed_plan import fixed_plans
from perishopt._replenishment.backtest.ours import INTERVALS
from perishopt._replenishment.backtest.product import Replayed, not_replayed, replay
from perishopt._replenishment.ordering import days_ahead
from perishopt._replenishment.results import (
    DAY_COLUMNS,
    POLICIES,
    Backtest,
    BacktestSummary,
    ItemScores,
    Score,
)
from perishopt._replenishment.sharing import Job, Progress, Sharing
from perishopt._replenishment.shop import Shop
from perishopt._sales.daily import Daily, date_of, days_of
from perishopt._sales.forecast.forecaster import Forecaster
from perishopt._wording import cents

# Products times days, in all and in a chunk.
_MOST, _CHUNK = 2_000_000, 400


def backtest_shop(
    shop: Shop,
    start: int,
    end: int,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Backtest:
    assert shop.sales is not None
    days, sharing, mornings = end + 1 - start, Sharing(workers, scheduler, progress), []
    if days * len(shop.products) > _MOST:
        raise InputError(
            f"{len(shop.products):,} items over {days:,} days are more than the {_MOST:,} orders that a "
            "backtest replays. Give a shorter span, or a catalogue with a sample of the items."
        )
    sharing.tell("Planning with batch", 0, len(shop.products))
    plans = fixed_plans(shop, start, workers, scheduler)
    forecaster, ahead = Forecaster(shop.sales, shop.calendar), days_ahead(shop)
    for day in range(days):
        sharing.tell("Forecasting", day, days)
        mornings.append(forecaster.forecast(start + day, ahead))
    job = Job(partial(replay, start, plans), not_replayed)
    found, used = sharing.run("Replaying", job, shop, mornings, max(_CHUNK // days, 1))

    by_item = [_scores(product.name, one) for product, one in zip(shop.products, found, strict=True)]
    totals, loss_cut = _totals(found), None
    if totals and (loss := totals["hindsight"].profit - totals["rule_of_thumb"].profit) > 1e-9:
        loss_cut = (totals["perishopt"].profit - totals["rule_of_thumb"].profit) / loss
    summary = BacktestSummary(
        start=date_of(start),
        end=date_of(end),
        days=days,
        items=len(found),
        replayed=sum(bool(one.tables) for one in found),
        policies=totals,
        loss_cut=loss_cut,
        rule_of_thumb_wins=[
            item.item
            for item in by_item
            if item.policies
            and item.policies["rule_of_thumb"].profit > item.policies["perishopt"].profit + 0.005
        ],
        coverage=_coverage(found),
        by_item=by_item,
        forecast_method=mornings[-1].method,
        caveats=_caveats(shop, shop.sales, start, days, found, totals),
        workers=used,
        warnings=[*shop.warnings, *(": ".join(filter(None, (a.item, a.message))) for a in shop.alerts[:5])]
        + [f"There are {len(shop.alerts) - 5:,} more rows like these."] * (len(shop.alerts) > 5),
    )
    return Backtest(shop, start, [one.tables for one in found], [one.forecasts for one in found], summary)


def _scores(name: str, one: Replayed) -> ItemScores:
    return ItemScores(
        item=name,
        status="replayed" if one.tables else "error",
        message=one.message,
        policies=_totals([one]),
        rule_of_thumb=one.rule_of_thumb,
        fixed_plan=one.fixed_plan,
        coverage=_coverage([one]),
    )


def _totals(found: Sequence[Replayed]) -> dict[str, Score]:
    scores = {}
    for policy in POLICIES:
        if not (some := [one for one in found if policy in one.tables]):
            continue
        sums = dict(
            zip(
                DAY_COLUMNS,
                np.sum([one.tables[policy].sum(axis=1) for one in some], axis=0).tolist(),
                strict=True,
            )
        )
        best = sum(float(one.tables["hindsight"][DAY_COLUMNS.index("profit")].sum()) for one in some)
        short = sum(one.short[policy] for one in some)
        scores[policy] = Score(
            profit=sums["profit"],
            demand=sums["demand"],
            ordered=sums["order"],
            sold=sums["sold"],
            wasted=sums["wasted"],
            lost=sums["lost"],
            fill_rate=1 - short / sums["demand"] if sums["demand"] else None,
            waste_share=sums["wasted"] / sums["order"] if sums["order"] else None,
            share_of_hindsight=sums["profit"] / best if best > 0 else None,
            items=len(some),
        )
    return scores


def _coverage(found: Sequence[Replayed]) -> dict[str, float]:
    if not (judged := sum(one.judged for one in found)):
        return {}
    held = np.sum([one.held for one in found], axis=0) / judged
    return dict(zip(map(str, INTERVALS), held.tolist(), strict=True))


def _caveats(
    shop: Shop, sales: Daily, start: int, days: int, found: list[Replayed], totals: dict[str, Score]
) -> list[str]:
    given = [p for product in shop.products if (p := product.parameters)]
    caveats = [
        "Sales stand in for demand. Whoever found an empty shelf is not in them, so real demand was higher, "
        "and the real fill rates would have been lower."
    ]
    if sales.sold_out is not None and (
        out := int((days_of(sales.sold_out, sales.first, start, days, 0) > 0).sum())
    ):
        caveats.append(f"An item was sold out {out:,} times. Those days count at what was sold.")
    is_stocked = any(product.lots or product.open_orders for product in shop.products)
    ours, theirs = (sum(one.left.get(policy, 0.0) for one in found) for policy in POLICIES[:2])
    lead = totals["perishopt"].profit - totals["rule_of_thumb"].profit if totals else 0.0
    is_undecided = abs(lead) >= 0.005 and (lead + ours - theirs) / lead < 0.5
    caveats.append(
        f"Every policy starts with {'the stock given' if is_stocked else 'an empty shelf'}. What is left or "
        f"on order at the end earns nothing: goods that cost {cents(ours)} under our orders, and "
        f"{cents(theirs)} under the rule of thumb."
        + " That difference is most of the gap between the two, so replay more days."
        * is_undecided
    )
    caveats.append("Hindsight knows every day's demand in advance. No real policy can come up to it.")
    if not all(one.is_hindsight_proved for one in found):
        caveats.append(
            "With packs, setup costs, minimum lots or price breaks, the plan of hindsight is the best that "
            "dynamic programming found. It is not proved best."
        )
    if sales.controls:
        caveats.append(f"The coming days' {' and '.join(sales.controls)} are taken to be known each morning.")
    if any(p.min_fill_rate for p in given):
        caveats.append(
            "Our orders keep to min_fill_rate, which costs profit, and the rule of thumb is tuned to "
            "reach it. The fixed plan and hindsight ignore it, so compare the fill rates too."
        )
    if any(p.deterioration_rate or 0 < p.freshest_first_share < 1 for p in given):
        caveats.append(
            "What spoils, and who takes the freshest, is drawn at random with the same luck for all."
        )
    if any(p.discount_factor < 1 for p in given):
        caveats.append("Profits are added up without discounting.")
    return caveats
