"""Today's orders: against closed forms, the exact optimum, and what a planner would expect."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import perishopt
from benchmarks.ordering import optima
from benchmarks.shop.known_demand import objectives
from perishopt._daily.shop import ordering

MONDAY = pd.Timestamp("2025-03-17")
ITEM = {
    "item": "milk",
    "mean_demand": 20,
    "price": 3,
    "unit_cost": 1.5,
    "shelf_life": 3,
    "holding_cost": 0.02,
}


def day(ahead):
    return MONDAY + pd.Timedelta(days=ahead)


def order(lots=(), coming=(), calendar=None, forecast=None, **changes):
    """The line of one item. Lots and open orders are quantities with days from today."""
    item = {name: value for name, value in (ITEM | changes).items() if value is not None}
    stock = [("milk", units, None if last is None else day(last)) for units, last in lots]
    coming = [("milk", units, day(ahead)) for units, ahead in coming]
    orders = perishopt.order(
        pd.DataFrame([item]),
        today=MONDAY,
        stock=pd.DataFrame(stock, columns=["item", "quantity", "expiry"]) if stock else None,
        open_orders=pd.DataFrame(coming, columns=["item", "quantity", "arrival"]) if coming else None,
        calendar=None if calendar is None else pd.DataFrame(calendar),
        forecast=None if forecast is None else pd.DataFrame(forecast).assign(item="milk"),
    )
    found = orders.iloc[0].to_dict()
    return found | {"kinds": [alert["kind"] for alert in orders.attrs["summary"]["exceptions"]]}


@pytest.mark.parametrize(("price", "lead_time"), [(2, 0), (3, 1), (9, 3)])
def test_a_newsvendor_orders_the_critical_fractile(price, lead_time):
    found, demand = order(shelf_life=1, price=price, lead_time=lead_time), stats.poisson(20)
    assert found["order"] == demand.ppf(1 - 1.5 / price)
    left = demand.expect(lambda n: np.maximum(found["order"] - n, 0))
    assert found["expected_waste"] == pytest.approx(left, abs=0.06)
    assert found["fill_rate"] == pytest.approx((found["order"] - left) / 20, abs=0.002)


@pytest.mark.parametrize(
    "item",
    [
        optima.de_moor()[0].parameters,
        optima.zipkin()[0].parameters,
        # Lots for one day and for two are separate peaks.
        optima.zheng_federgruen()[0].parameters | {"mean_demand": 45},
        # It is best to order every other day.
        {"mean_demand": 3, "price": 7, "unit_cost": 3, "shelf_life": 2, "lead_time": 2, "min_lot_size": 4}
        | {"freshest_first_share": 1},
        {"mean_demand": 2, "price": 3, "unit_cost": 1.5, "shelf_life": 3, "pack_size": 3, "setup_cost": 1}
        | {"order_days": "mon|wed|fri", "freshest_first_share": 0.5, "deterioration_rate": 0.05},
    ],
)
def test_with_known_demand_the_orders_are_within_one_percent_of_the_optimum(item):
    best, ours = objectives(item)
    assert -1e-9 <= (best - ours) / abs(best) < 0.01


def test_stock_counts_by_how_long_it_keeps_and_open_orders_by_when_they_come():
    empty, stale, fresh = order([(0, None)]), order([(45, 0)]), order([(45, 2)])
    assert fresh["order"] < 0.4 * empty["order"] and stale["order"] == empty["order"]
    assert stale["at_risk"] == pytest.approx(25, abs=0.1)
    assert (stale["kinds"], fresh["kinds"], empty["kinds"]) == (["will_expire"], [], ["will_run_out"])
    assert order(coming=[(25, 1)])["order"] == pytest.approx(empty["order"] - 25, abs=2)
    assert order(coming=[(25, 5)])["order"] == pytest.approx(empty["order"], abs=1)


def test_a_lot_that_expires_next_year_is_at_risk_if_it_sells_too_slowly():
    found = order([(900, 399), (50, 700)], mean_demand=1, shelf_life=730)
    assert (found["status"], found["kinds"]) == ("no_order", ["will_expire"])
    assert found["at_risk"] == pytest.approx(500, rel=0.02)


def test_a_lot_keeps_its_own_date_whatever_the_shelf_life_of_new_ones():
    assert order([(100, 9)])["at_risk"] < 0.5
    assert order([(100, 1)], shelf_life=None)["at_risk"] == pytest.approx(60, abs=0.1)


def test_stock_without_a_date_is_the_latest_deliveries():
    found = order([(90, None)])
    assert found["at_risk"] == pytest.approx(order([(30, 0), (30, 1), (30, 2)])["at_risk"])
    assert "assumed to have arrived evenly over the last 3 days" in found["message"]


@pytest.mark.parametrize(
    ("changes", "ordered", "words"),
    [
        ({"pack_size": 16}, 32, "Demand through Tue 18 Mar is about 40"),
        ({"max_stock": 17, "pack_size": 5}, 15, "the stock limit allows no more"),
        ({"max_lot_size": 11}, 11, "the largest order allowed"),
        ({"min_lot_size": 70}, 70, "the smallest order allowed"),
        ({"unit_cost": None, "break_quantities": "0|50", "unit_costs": "1.5|1"}, 50, "price break"),
        ({"order_days": "wed"}, 0, "The next order day is Wed 19 Mar"),
        ({"price": 1.4}, 0, "does not sell above its cost"),
        ({"pack_size": 500}, 0, "the smallest order, 500, would cost more than it earns"),
        ({"order_days": "mon", "demand_sd": 0}, 60, "does not keep until the next delivery"),
        ({"pack_size": 2.5, "mean_demand": 7.5, "demand_sd": 0, "shelf_life": 1}, 7.5, "about 15"),
    ],
)
def test_an_order_keeps_to_the_terms_and_says_why(changes, ordered, words):
    found = order(**changes)
    assert found["order"] == ordered == found["packs"] * found["pack_size"]
    assert words in found["reason"]


def test_the_order_is_the_least_that_meets_the_fill_rate():
    demand = stats.poisson(20)
    least = next(n for n in range(99) if demand.expect(lambda d, n=n: np.minimum(d, n)) >= 0.98 * 20)
    for money in ({}, {"price": None, "unit_cost": None, "holding_cost": None}):
        found = order(shelf_life=1, min_fill_rate=0.98, **money)
        assert (found["order"], "needed to serve 98% of customers" in found["reason"]) == (least, True)
    capped = order(min_fill_rate=0.98, max_stock=10)
    assert (capped["order"], "fill_rate" in capped["kinds"]) == (10, True)


def test_closed_days_need_nothing_and_days_without_orders_are_covered():
    closed = order(calendar={"date": [day(1)], "closed": [1]})
    assert (closed["order"], "closed day" in closed["reason"]) == (0, True)
    longer = order(calendar={"date": [day(1)], "no_order": [1]})
    assert longer["forecast_days"] == 3 and longer["order"] > 1.5 * order()["order"]


def test_an_empty_shelf_is_an_exception_only_if_it_was_counted():
    assumed, counted, low = order(), order([(0, None)]), order([(3, 2)])
    assert (assumed["kinds"], counted["kinds"], low["kinds"]) == ([], ["will_run_out"], ["will_run_out"])
    assert assumed["message"].startswith("With an empty shelf it will be about 20 short")
    assert counted["message"].startswith("It is out of stock, and will be about 20 short")
    assert low["message"].startswith("It will probably run out today, and be about 17 short")


def test_the_next_order_day_is_named_even_beyond_the_simulated_days():
    def none_on(first, last):
        return {"date": pd.date_range(day(first), day(last)), "no_order": 1}

    waiting = order([(0, None)], calendar=none_on(0, 199))
    assert waiting["reason"].startswith("The next order day is Fri 3 Oct 2025.")
    assert "can arrive" not in waiting["message"]
    assert "no later order day" in order(calendar=none_on(0, 500))["reason"]
    lasting = order(calendar=none_on(1, 199), shelf_life=900, holding_cost=0)
    assert lasting["kinds"] == ["check_data"] and "no further than Tue 15 Jul" in lasting["message"]
    assert order(calendar=none_on(1, 199))["kinds"] == []


@pytest.mark.parametrize("mean", [0.0002, 0.004, 0.02])
def test_a_slow_seller_s_fill_rate_counts_however_rare_its_customers(mean):
    item = {"mean_demand": mean, "price": None, "shelf_life": 900, "lead_time": 14}
    assert order(min_fill_rate=0.9, **item)["order"] == 1
    # One on hand serves the first customer, unless another has come within the lead time.
    found = order([(1, 800)], min_fill_rate=0.5, **item)
    assert found["order"] == 0
    assert found["fill_rate"] == pytest.approx(np.exp(-14 * mean), abs=0.02)
    unstocked = order(**item | {"lost_sale_cost": 2})
    assert (unstocked["order"], unstocked["fill_rate"], "enough" in unstocked["reason"]) == (0, 0, False)


def test_a_fill_rate_that_is_missed_is_not_given_as_the_reason():
    found = order(min_fill_rate=0.95, order_days="mon")
    assert "does not keep" in found["reason"] and found["kinds"] == ["fill_rate"]


def test_a_unit_or_two_of_waste_is_no_exception():
    few, many = (order(mean_demand=1.5, shelf_life=1, price=9, pack_size=pack) for pack in (3, 6))
    assert (few["order"], few["kinds"], many["order"], many["kinds"]) == (3, [], 6, ["large_order"])


def test_one_unit_without_a_date_is_said_to_be_as_fresh_as_it_is_taken():
    found = order([(1, None)], mean_demand=0.1)
    assert "The 1 with no expiry date is assumed to have arrived today" in found["message"]


def test_a_list_may_be_written_with_bars_in_a_keyword_too():
    given = {
        "mean_demand": 20,
        "price": 3,
        "shelf_life": 3,
        "break_quantities": "0|50",
        "unit_costs": "1.5|1",
    }
    assert perishopt.order(today=MONDAY, **given).at[0, "order"] == 50


def test_a_planned_price_moves_the_margin_and_the_catalogue_s_curve():
    curve = {"mean_demand": None, "demand_intercept": 80, "price_sensitivity": 20, "shelf_life": 1}
    found = order(calendar={"date": [day(1)], "price": [2]}, **curve)
    assert found["order"] == stats.poisson(40).ppf(1 - 1.5 / 2)


def test_a_user_s_forecast_is_followed_and_its_gaps_are_named():
    given = {"date": [day(0), day(1)], "mean": [10, 300], "sd": [0, 0]}
    assert order(forecast=given, shelf_life=1)["order"] == 300
    found = order(forecast=given, shelf_life=1, lead_time=2)
    assert (found["order"], "leaves out Wed 19 Mar" in found["message"]) == (300, True)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"price": None}, "A missed sale costs nothing"),
        ({"shelf_life": None, "holding_cost": None}, "A unit too many costs nothing"),
        ({"backlog_law": "complete"}, "Give backorder_cost"),
        ({"min_fill_rate": 1}, "such as 0.99"),
    ],
)
def test_an_item_with_no_best_order_is_refused_with_a_remedy(changes, words):
    found = order(**changes)
    assert (found["status"], words in found["message"]) == ("error", True)


def test_orders_do_not_depend_on_the_workers(monkeypatch):
    rng, dates = np.random.default_rng(0), pd.date_range(end=day(-1), periods=60)
    sales = [(f"item {n}", date, rng.poisson(1 + n)) for n in range(9) for date in dates]
    given = {"sales": pd.DataFrame(sales, columns=["item", "date", "quantity"]), "today": MONDAY}
    given |= {
        "price": 3,
        "unit_cost": 1,
        "shelf_life": 3,
        "deterioration_rate": 0.1,
        "freshest_first_share": 0.4,
    }
    alone = perishopt.order(**given, workers=1)
    monkeypatch.setattr(ordering, "CHUNK", 2)
    shared = perishopt.order(**given, workers=2)
    assert shared.attrs["summary"]["workers"] == 2 and alone["order"].min() > 0
    pd.testing.assert_frame_equal(alone, shared)
