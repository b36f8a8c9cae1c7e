"""The replay of history, and each of the policies that it compares."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import perishopt
from benchmarks.ordering.items import random_item
from formulations._daily.stocked import StockedParameters
from perishopt._base.highs import solve_milp
from perishopt._daily.days import Daily
from perishopt._daily.findings import Finding
from perishopt._daily.shop.backtest import hindsight, replaying
from perishopt._daily.shop.backtest.baselines import rule_of_thumb
from perishopt._daily.shop.backtest.history import ItemHistory
from perishopt._daily.shop.morning import morning_of
from perishopt._daily.shop.shop import Product, Shop
from perishopt._daily.shop.writing.wording import Wording

DATES = pd.date_range("2025-01-06", periods=100)
START, TERMS = DATES[80], {"price": 3, "unit_cost": 1.5, "holding_cost": 0.02, "shelf_life": 3}
WEEK = np.resize([0.7, 0.8, 0.9, 1, 1.4, 1.6, 0.6], len(DATES))


def sales():
    rng = np.random.default_rng(0)
    sold = {
        "milk": rng.poisson(30 * WEEK),
        "cream": rng.poisson(2 * WEEK),
        "kale": rng.gamma(9, WEEK).round(2),
    }
    return pd.DataFrame(sold, DATES).rename_axis("date").reset_index().melt("date", None, "item", "quantity")


@pytest.fixture
def without_batch(monkeypatch):
    monkeypatch.setattr(
        replaying, "fixed_plans", lambda shop, *more: [Finding("unpriced")] * len(shop.products)
    )


@pytest.fixture(scope="module")
def replayed():
    return perishopt.backtest(sales=sales(), start=START, **TERMS)


def lived(demand, orders, life):
    """Unit by unit, oldest first, with a day's lead time: what was sold, wasted and left each day."""
    shelf, days = [], []
    for today, wanted in enumerate(demand):
        shelf += [today + life - 1] * round(orders[today - 1] if today else 0)
        sold, shelf = len(shelf[: round(wanted)]), shelf[round(wanted) :]
        wasted, shelf = shelf.count(today), [last for last in shelf if last > today]
        days.append((sold, wasted, len(shelf)))
    return np.array(days), shelf


def history_of(demand, days, **parameters):
    shop = Shop([Product("", StockedParameters(**parameters))], Daily(0, np.array([demand], float)))
    start = len(demand) - days
    return ItemHistory(shop, 0, start, days, morning_of(shop, 0, None, start))


def test_the_days_follow_from_the_orders_and_add_up_to_the_totals(replayed):
    milk = replayed[replayed["item"] == "milk"]
    expected, _ = lived(milk["demand"], milk["order"].tolist(), 3)
    assert milk[["sold", "wasted", "stock"]].to_numpy().tolist() == expected.tolist()
    assert replayed["demand"].sum() == pytest.approx(sales().query("date >= @START")["quantity"].sum())
    profit = (3 * replayed["sold"] - 1.5 * replayed["order"] - 0.02 * replayed["stock"]).sum()
    scores = replayed.attrs["summary"]["policies"]
    assert scores["perishopt"]["profit"] == pytest.approx(profit)
    assert scores["fixed_plan"]["profit"] < profit < scores["hindsight"]["profit"]
    # With nothing to lose, hindsight sells all that comes after the first morning.
    assert scores["hindsight"]["profit"] == pytest.approx(
        1.5 * replayed.query("date > @START")["demand"].sum()
    )


def test_each_day_s_order_is_the_one_that_order_writes(replayed):
    milk, day = replayed[replayed["item"] == "milk"], 11
    today, orders = DATES[80 + day], milk["order"].tolist()
    shelf = lived(milk["demand"][:day], orders, 3)[1] + [day + 2] * round(orders[day - 1])
    stock = pd.DataFrame({"item": "milk", "quantity": 1, "expiry": [DATES[80 + last] for last in shelf]})
    found = perishopt.order(sales=sales().query("date < @today"), today=today, stock=stock, **TERMS)
    assert found.set_index("item").at["milk", "order"] == orders[day] > 0


def test_later_sales_change_no_earlier_order(replayed, without_batch):
    altered, cut = sales(), DATES[90]
    altered.loc[altered["date"] >= cut, "quantity"] *= 2.37
    altered = altered[(altered["date"] <= cut) | (altered["date"] > DATES[92])]
    again = perishopt.backtest(sales=altered, start=START, **TERMS)
    is_early = replayed["date"] <= cut
    assert again["order"][is_early].tolist() == replayed["order"][is_early].tolist()
    assert again["order"][~is_early].sum() > 1.1 * replayed["order"][~is_early].sum()


def test_a_new_item_is_ordered_once_it_has_sold_and_a_bad_one_stops_nothing(without_batch):
    late = sales().query("item != 'cream' or date >= @DATES[85]").replace({"quantity": {0: 1}})
    items = pd.DataFrame({"item": ["cream", "milk", "kale"], "pack_size": [1, -6, 2.5]})
    days = perishopt.backtest(items, sales=late, start=START, **TERMS)
    assert [item["status"] for item in days.attrs["summary"]["by_item"]] == ["replayed", "error", "replayed"]
    cream = days[days["item"] == "cream"]["order"].to_numpy()
    assert not cream[:6].any() and cream[6:].any()
    assert not (days[days["item"] == "kale"]["order"] % 2.5).any()


def test_intervals_that_hold_less_often_are_reported_so(replayed, without_batch):
    assert replayed.attrs["summary"]["coverage"] == pytest.approx({"80": 0.8, "95": 0.95}, abs=0.12)
    wild = sales().query("item == 'milk'")
    wild.loc[wild["date"] >= START, "quantity"] *= np.resize([0.1, 9], 20)
    summary = perishopt.backtest(sales=wild, start=START, end=DATES[83], **TERMS).attrs["summary"]
    assert summary["coverage"]["80"] < 0.4


def test_the_rule_of_thumb_finds_a_weekly_pattern_and_orders_up_to_it():
    demand = np.resize([10, 10, 10, 20, 40, 60, 30], 300)
    history = history_of(demand, 28, mean_demand=[1], **TERMS)
    counts, rule = rule_of_thumb(history)
    assert Wording(0).sentence(rule) == "up to 1 times the mean of the same weekdays in the last 4 weeks"
    assert history.table(counts)[1, -15:-1].tolist() == demand[-14:].tolist()


def test_hindsight_is_the_best_of_all_orders():
    demand, terms = (
        [3, 0, 4, 1, 5, 2],
        TERMS | {"pack_size": 3, "setup_cost": 2, "shelf_life": 2, "holding_cost": 0},
    )
    history = history_of(demand, 6, mean_demand=[2], **terms)
    counts, is_proved = hindsight.in_hindsight(history)

    def profit(orders):
        return 3 * lived(demand, orders, 2)[0][:, 0].sum() - 1.5 * sum(orders) - 2 * np.count_nonzero(orders)

    assert is_proved and history.profits(counts).sum() == pytest.approx(
        max(map(profit, product((0, 3, 6, 9), repeat=5)))
    )


def test_dynamic_programming_finds_the_whole_numbers_that_branch_and_bound_proves(monkeypatch):
    gaps = []
    monkeypatch.setattr(hindsight, "_MOST_NODES", 10**6)
    for seed in range(24):
        item = random_item(seed, (0.5, 20), 8, 2)
        history = history_of(
            np.random.default_rng(seed).poisson(np.mean(item["mean_demand"]), 10), 10, **item
        )
        profits = []
        for days in (10, 0):
            monkeypatch.setattr(hindsight, "PROVED_DAYS", days)
            counts, is_proved = hindsight.in_hindsight(history)
            profits.append(history.profits(counts).sum())
        if not is_proved:
            gaps.append((profits[0] - profits[1]) / max(abs(profits[0]), 1))
    assert len(gaps) > 12 and min(gaps) > -1e-5 and np.median(gaps) < 1e-5 and np.mean(gaps) < 0.002


@pytest.mark.parametrize("limit", [{"node_limit": 0}, {"time_limit": 0}])
def test_hindsight_that_reaches_a_limit_falls_back_and_is_not_called_proved(
    without_batch, monkeypatch, limit
):
    def limited(*problem, options, **more):
        return solve_milp(*problem, options=options | limit | {"presolve": False}, **more)

    given = {"sales": sales(), "start": DATES[-6], "pack_size": 6, "setup_cost": 2, **TERMS}
    proved = perishopt.backtest(**given).attrs["summary"]
    monkeypatch.setattr(hindsight, "solve_milp", limited)
    stopped = perishopt.backtest(**given).attrs["summary"]
    assert ["not proved" in " ".join(one["caveats"]) for one in (proved, stopped)] == [False, True]
    best, found = (one["policies"]["hindsight"]["profit"] for one in (proved, stopped))
    assert stopped["replayed"] == 3 and 0.98 * best < found <= best + 1e-6


def test_without_a_price_the_rule_is_tuned_to_the_fill_rate_and_the_page_compares_service(
    without_batch, tmp_path
):
    milk = sales().query("item == 'milk'")
    given = {
        "sales": milk,
        "start": DATES[90],
        "unit_cost": 1.5,
        "shelf_life": 30,
        "report": tmp_path / "b.html",
    }
    for least, is_served in ((0.6, False), (0.99, True)):
        rule = perishopt.backtest(**given, min_fill_rate=least).attrs["summary"]["policies"]["rule_of_thumb"]
        # The first day's customers find the shelf empty.
        assert (rule["lost"] <= milk["quantity"].iloc[90] + 0.03 * rule["demand"]) == is_served
    page = given["report"].read_text(encoding="utf-8")
    assert "Hindsight, which knew every day" in page and "Hindsight ordered nothing" not in page
    perishopt.backtest(**given, lost_sale_cost=1)
    page = given["report"].read_text(encoding="utf-8")
    assert "Hindsight ordered nothing" in page and "gap to it" not in page


def test_a_lead_that_is_mostly_the_goods_left_at_the_end_is_said_to_be(without_batch):
    summary = perishopt.backtest(sales=sales(), start=DATES[95], lead_time=9, **TERMS).attrs["summary"]
    assert "most of the gap" in " ".join(summary["caveats"])
    assert summary["policies"]["hindsight"]["profit"] == 0


def test_sold_out_days_raise_today_s_order_but_not_a_replay_that_is_scored_on_sales(replayed, without_batch):
    flagged = sales().assign(gone=lambda sold: (sold["quantity"] > 25).astype(int))
    again = perishopt.backtest(sales=flagged, sold_out="gone", start=START, **TERMS)
    assert again["order"].tolist() == replayed["order"].tolist()
    assert "allow for the missed sales" in " ".join(again.attrs["summary"]["caveats"])
    raised, plain = (
        perishopt.order(sales=given, today=START, **TERMS, **flag).set_index("item").at["milk", "order"]
        for given, flag in ((flagged, {"sold_out": "gone"}), (sales(), {}))
    )
    assert raised > plain
