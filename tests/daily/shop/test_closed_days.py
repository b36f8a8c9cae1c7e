"""Closed days: what the user states holds, and a guess that decides an order is told with its remedy."""

import numpy as np
import pandas as pd
import pytest

from tests.support.shop_sales import BREAD, ordered, sales_of, scores_of, stated

SATURDAY, SUNDAY = "2025-06-28", "2025-06-29"


def not_sundays(dates):
    return dates.day_of_week < 6


def except_on(*days):
    return lambda dates: ~dates.isin(pd.to_datetime(days))


@pytest.mark.parametrize("remedy", [{"open_days": "mon-sun"}, {"calendar": stated(SUNDAY, "no")}])
@pytest.mark.parametrize("is_steady", [False, True])
def test_a_closed_sunday_is_one_line_for_the_shop_and_either_remedy_opens_it(remedy, is_steady):
    sales = sales_of("2024-06-01", "2025-06-27", not_sundays, **dict.fromkeys("abcdef", 40))
    sales["quantity"] = 40 * (sales["quantity"] > 0) if is_steady else sales["quantity"]
    lines, (alert,) = ordered(sales, SATURDAY)
    assert not lines["order"].any() and "the sales suggest" in lines.at["a", "reason"]
    assert all(
        words in alert["message"] for words in ("Sun 29 Jun", "and 4 more", "open_days", "closed to no")
    )
    lines, alerts = ordered(sales, SATURDAY, **remedy)
    assert lines["order"].between(38, 50).all() and not alerts


def test_a_closure_that_is_stated_or_decides_nothing_is_no_exception():
    sales = sales_of("2025-03-01", "2025-06-27", not_sundays)
    lines, alerts = ordered(sales, SATURDAY, open_days="mon-sat")
    assert (lines.at["bread", "order"], alerts) == (0, [])
    assert ordered(sales, "2025-06-25")[1] == []
    plenty = pd.DataFrame({"item": ["bread"], "quantity": 400, "expiry": "2025-12-01"})
    assert ordered(sales, SATURDAY, stock=plenty, shelf_life=200, holding_cost=0.01)[1] == []


@pytest.mark.parametrize("source", ["sales", "forecast", "mean_demand"])
def test_open_days_close_the_others_whatever_gives_the_demand_and_a_date_beats_them(source):
    sales = sales_of("2025-03-01", "2025-06-27") if source == "sales" else None
    forecast = pd.DataFrame({"item": "bread", "date": pd.date_range(SATURDAY, periods=9), "mean": 40})
    given = {"forecast": {"forecast": forecast}, "mean_demand": {"mean_demand": 40}}.get(source, {})

    def order(**more):
        return ordered(sales, SATURDAY, **given, **more)[0]["order"].item()

    assert order(open_days="mon-sat") == order(open_days="sun", calendar=stated(SUNDAY, "yes")) == 0
    assert 38 <= order(open_days="mon-sat", calendar=stated(SUNDAY, "no")) <= 48


def test_each_item_has_its_own_open_days():
    items = pd.DataFrame({"item": ["a", "b", "c"], "open_days": ["sat|sun", "mon-fri", ""]})
    lines, _ = ordered(sales_of("2025-03-01", "2025-06-27", a=40, b=40, c=40), SATURDAY, items)
    assert (lines["order"] > 35).tolist() == [True, False, True] and lines.at["b", "order"] == 0


def test_a_holiday_that_was_never_seen_shut_is_open_and_asked_about():
    sales = sales_of("2025-11-12", "2026-01-17", except_on("2025-11-27", "2025-12-25", "2026-01-01"))
    lines, (alert,) = ordered(sales, "2026-01-18", holidays="US")
    assert 36 <= lines.at["bread", "order"] <= 46 and "Mon 19 Jan" in alert["message"]
    for closed, order in (("no", pytest.approx(44, abs=6)), ("yes", 0)):
        lines, alerts = ordered(sales, "2026-01-18", holidays="US", calendar=stated("2026-01-19", closed))
        assert (lines.at["bread", "order"], alerts) == (order, [])


@pytest.mark.parametrize(
    ("country", "shut", "is_open"), [("GR", 12, 5), ("RO", 12, 5), ("RU", 12, 5), ("IT", 5, 12)]
)
def test_easter_is_the_country_s_own(country, shut, is_open):
    """In 2025 both fell on 20 April. The days are those of April 2026."""
    sales = sales_of("2025-02-01", "2026-04-11", except_on("2025-04-20"))
    for easter, order in ((shut, 0), (is_open, pytest.approx(43, abs=5))):
        lines, alerts = ordered(sales, f"2026-04-{easter - 1:02}", holidays=country)
        assert (lines.at["bread", "order"], len(alerts)) == (order, easter == shut)


def test_a_date_that_was_shut_before_gives_way_to_what_is_stated():
    sales = sales_of("2023-06-01", "2025-12-23", except_on("2023-12-25", "2024-12-25"))
    lines, (alert,) = ordered(sales, "2025-12-24")
    assert lines.at["bread", "order"] == 0 and "closed to no" in alert["message"]
    assert ordered(sales, "2025-12-24", calendar=stated("2025-12-25", "no"))[0].at["bread", "order"] > 35
    lines, (alert,) = ordered(sales, "2025-12-24", open_days="daily")
    assert lines.at["bread", "order"] > 35 and "as open_days says" in alert["message"]


def test_a_date_s_own_history_beats_a_holiday_that_is_observed_next_to_it():
    """Christmas was observed on Friday 24 December 2021, and on Monday 26 December 2022."""
    sales = sales_of("2020-11-01", "2022-12-25", except_on("2020-12-25", "2021-12-25", "2022-12-25"))
    assert ordered(sales, "2022-12-26", holidays="US")[0].at["bread", "order"] > 35


@pytest.mark.parametrize("items", [{"a": 40}, dict.fromkeys("abc", 40)])
def test_a_shop_reopens_when_it_did_in_earlier_years(items):
    def sells(dates):
        return (100 * dates.month + dates.day).isin(range(103, 1224))

    sales = sales_of("2023-06-01", "2026-01-01", sells, **items)
    assert ordered(sales, "2026-01-02")[0]["order"].between(37, 49).all()
    lines, (alert,) = ordered(sales, "2026-01-01")
    assert not lines["order"].any() and "Fri 2 Jan" in alert["message"]


def test_a_shop_that_has_sold_nothing_for_weeks_is_one_line_and_reopens_when_told():
    sales = sales_of(
        "2025-03-01", "2025-06-27", lambda dates: dates < "2025-06-05", **dict.fromkeys("abcd", 40)
    )
    lines, (alert,) = ordered(sales, SATURDAY)
    assert not lines["order"].any() and "the day it reopens" in alert["message"]
    lines, alerts = ordered(sales, SATURDAY, calendar=stated(SUNDAY, "no"))
    assert lines["order"].between(37, 49).all() and not alerts


def week_ahead(sales, monday):
    days = pd.date_range(monday, periods=7)
    return [
        ordered(sales[sales["date"] < monday], day, lead_time=0, period="day")[0]["order"].item()
        for day in days
    ]


@pytest.mark.parametrize("weekdays", [[5], [2, 5], [4, 5, 6], [0, 1, 2, 3, 4]])
@pytest.mark.parametrize("weeks", [2, 5])
def test_a_few_weeks_show_the_days_of_a_stall(weekdays, weeks):
    monday = pd.Timestamp("2025-06-30")
    sales = sales_of(
        monday - pd.Timedelta(weeks=weeks), SUNDAY, lambda dates: dates.day_of_week.isin(weekdays)
    )
    expected = [pytest.approx(43, abs=20 / weeks**0.5) if day in weekdays else 0 for day in range(7)]
    assert week_ahead(sales[sales["quantity"] > 0], monday) == expected


def test_a_stall_that_tried_some_days_is_forecast_for_those_that_it_kept():
    def sells(dates):
        kept = (dates.day_of_week == 5) | (dates.day_of_week.isin([1, 2]) & (dates >= "2025-05-27"))
        return (kept | dates.isin(pd.to_datetime(["2025-05-18", "2025-05-22", "2025-05-23"]))) & (
            dates != "2025-06-14"
        )

    about = pytest.approx(43, abs=7)
    assert week_ahead(sales_of("2025-05-03", SUNDAY, sells), "2025-06-30") == [
        0,
        about,
        about,
        0,
        0,
        about,
        0,
    ]


@pytest.mark.parametrize("seed", range(4))
def test_few_customers_who_buy_much_are_no_opening_days(seed):
    sales = sales_of("2025-01-01", SUNDAY, lambda dates: np.random.default_rng(seed).random(len(dates)) < 0.5)
    sales = sales[sales["date"] <= sales.loc[sales["quantity"] > 0, "date"].max()]
    monday = sales["date"].max() + pd.Timedelta(days=1)
    assert min(week_ahead(sales, monday)) > 0


def stall(dates):
    tried = np.random.default_rng(1).random(len(dates))
    return np.where(dates.day_of_week.isin([2, 5]), tried > 0.1, tried < 0.03)


def canteen(dates):
    breaks = [("2025-02-17", "2025-02-21"), ("2025-04-07", "2025-04-18"), ("2025-05-26", "2025-06-06")]
    return (dates.day_of_week < 5) & ~np.any(
        [(first <= dates) & (dates <= last) for first, last in breaks], axis=0
    )


def adds_a_day(dates):
    return dates.day_of_week.isin([3, 4, 5]) | ((dates.day_of_week == 1) & (dates >= "2025-04-20"))


def moves_its_days(dates):
    return np.where(dates < "2025-04-20", dates.day_of_week.isin([0, 3]), dates.day_of_week.isin([1, 4, 5]))


@pytest.mark.parametrize("sells", [stall, canteen, adds_a_day, moves_its_days])
def test_a_shop_that_opens_on_some_days_beats_the_rule_of_thumb(sells):
    scores = scores_of(sales_of("2025-01-06", SUNDAY, sells), "2025-03-24", **BREAD | {"lead_time": 0})
    assert scores["perishopt"]["profit"] > scores["rule_of_thumb"]["profit"]
