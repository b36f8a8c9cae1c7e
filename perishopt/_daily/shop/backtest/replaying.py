"""A shop's backtest: forecast every morning, replay each product, and add up."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from perishopt._base.dates import date_of
from perishopt._base.errors import InputError
from perishopt._base.workers.runners import Progress
from perishopt._daily.forecast.forecaster import Forecaster
from perishopt._daily.shop.backtest.caveats import caveats_of
from perishopt._daily.shop.backtest.fixed_plan import CyclePlanner, fixed_plans
from perishopt._daily.shop.backtest.ours import INTERVALS
from perishopt._daily.shop.backtest.product import Replayed, not_replayed, replay
from perishopt._daily.shop.ordering import days_ahead
from perishopt._daily.shop.results import (
    DAY_COLUMNS,
    POLICIES,
    Backtest,
    BacktestSummary,
    ItemScores,
    Score,
)
from perishopt._daily.shop.sharing import Job, Sharing
from perishopt._daily.shop.shop import Shop
from perishopt._daily.shop.writing.wording import Wording, is_warning

# Products times days, in all and in a chunk.
_MOST, _CHUNK = 2_000_000, 400


def backtest_shop(
    shop: Shop,
    start: int,
    end: int,
    plan_cycles: CyclePlanner,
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
    plans = fixed_plans(shop, start, plan_cycles)
    # Sales stand in for demand, so none went unseen. Allowing for some would only be scored as waste.
    forecaster, ahead = Forecaster(replace(shop.sales, sold_out=None), shop.calendar), days_ahead(shop)
    for day in range(days):
        sharing.tell("Forecasting", day, days)
        mornings.append(forecaster.forecast(start + day, ahead))
    job = Job(partial(replay, start, plans), not_replayed)
    found, used = sharing.run("Replaying", job, shop, mornings, max(_CHUNK // days, 1))

    by_item = [_scores(product.name, one) for product, one in zip(shop.products, found, strict=True)]
    totals, loss_cut = _totals(found), None
    if totals and (loss := totals["hindsight"].profit - totals["rule_of_thumb"].profit) > 1e-9:
        loss_cut = (totals["perishopt"].profit - totals["rule_of_thumb"].profit) / loss
    alerts = Wording(start).alerts(one for one in shop.findings if not is_warning(one))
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
        caveats=caveats_of(shop, shop.sales, start, days, found, totals),
        workers=used,
        warnings=[
            *Wording(start).warnings(shop.findings),
            *(": ".join(filter(None, (a.item, a.message))) for a in alerts[:5]),
        ]
        + [f"There are {len(alerts) - 5:,} more rows like these."] * (len(alerts) > 5),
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
