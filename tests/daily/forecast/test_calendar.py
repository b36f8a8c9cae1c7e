"""Closed days, holidays, promotions and prices."""

import numpy as np
import pytest

from perishopt._daily.days import Calendar
from perishopt._daily.findings import Finding
from tests.support.synthetic_sales import MONDAY, counts, day_of, forecast, forecasts, usual

HOLIDAYS = {
    day_of(date): name
    for name, dates in {
        "Good Friday": ("2022-04-15", "2023-04-07", "2024-03-29"),
        "Ascension": ("2022-05-26", "2023-05-18", "2024-05-09"),
        "Unity": ("2022-10-03", "2023-10-03", "2024-10-03"),
        "All Saints": ("2022-11-01", "2023-11-01", "2024-11-01"),
    }.items()
    for date in dates
}


def test_the_calendars_closed_days_are_zero_and_past_ones_leave_the_level():
    closed = np.zeros((2, 98), bool)
    closed[0, [*range(74, 84), 86]] = True
    found = forecasts(counts(usual(np.full(2, 60), 84) * ~closed[:, :84]), Calendar(MONDAY, closed))
    assert found.closed.tolist() == closed[:, 84:].tolist()
    assert not found.of(0).paths(64, 7)[:, 2].any()
    assert found.mean[0, 7:] == pytest.approx(usual(60, 7), rel=0.15)


def test_a_weekday_that_is_always_shut_is_found_for_each_store():
    mean = usual(np.array([30, 30, 30]), 56)
    mean[0, 6::7] = mean[1, 0::7] = mean[1, 1::7] = 0
    found = forecasts(counts(mean), days=7)
    assert [np.flatnonzero(row).tolist() for row in found.closed] == [[6], [0, 1], []]
    assert found.mean == pytest.approx(mean[:, :7], rel=0.2)


def test_a_slow_seller_is_shut_when_its_shop_is_and_one_opening_changes_nothing():
    mean = usual(np.array([0.2, 30]), 112)
    mean[:, 6:110:7] = 0
    assert forecasts(counts(mean), days=7).closed.tolist() == [[False] * 6 + [True]] * 2


def test_a_shop_reopens_after_a_few_days_without_sales():
    sold = counts(usual(np.full(4, 50), 84))
    sold[:, -3:] = 0
    assert forecasts(sold).mean[:, :7].mean() == pytest.approx(50, rel=0.08)


def test_holidays_are_shut_or_busy_as_before_with_a_peak_on_the_eve():
    today = day_of("2023-05-15")
    mean = usual(np.full(3, 100), today + 7 - MONDAY)
    for day in (day - MONDAY for day in HOLIDAYS if day < today + 7):
        mean[0, day - 1] *= 1.8
        mean[:2, day] *= [0, 2]
    found = forecasts(counts(mean), Calendar(holidays=HOLIDAYS), today=today, days=7)
    assert np.argwhere(found.closed).tolist() == [[0, 3]]
    assert found.mean == pytest.approx(mean[:, -7:], rel=0.2)


def test_a_holiday_not_seen_before_is_not_shut_but_in_doubt_if_the_others_were():
    today = day_of("2022-10-03")
    sold = counts(usual(40, today - MONDAY))
    sold[[day - MONDAY for day in HOLIDAYS if day < today]] = 0
    found = forecast(sold, Calendar(holidays=HOLIDAYS), days=3)
    assert not found.closed.any()
    assert (found.paths(256, 3) == 0).mean(axis=0) == pytest.approx([0.2, 0, 0], abs=0.05)


def test_dates_repeat_without_a_list_of_holidays():
    sold = counts(usual(100, 900))
    sold[[day_of(date) - MONDAY for date in ("2022-12-25", "2022-08-15", "2023-08-15", "2023-03-14")]] = 0
    sold[day_of("2023-04-07") - MONDAY] = 0
    sold[day_of("2022-12-23") - MONDAY] *= 3

    def on(date):
        return forecast(sold, today=day_of(date), days=3)

    christmas = on("2023-12-23")
    assert christmas.closed.tolist() == [False, False, True]
    assert christmas.mean[0] > 1.8 * 150
    assert on("2024-03-29").closed[0], "Good Friday moves with Easter"
    assert not on("2024-04-07").closed[0]
    assert on("2024-08-15").closed[0], "twice on one date is a habit"
    assert not on("2024-03-14").closed[0], "once may have been a power cut"


@pytest.mark.parametrize("promoted", [[20, 21, 22, 50, 51, 52, 81, 82, 83], [30, 60], range(56, 84)])
def test_a_promotion_shows_when_planned_and_does_not_inflate_the_level(promoted):
    promotion = np.zeros((1, 98), np.float32)
    promotion[0, [*promoted, 86, 87]] = 1
    mean = usual(40, 98) * 3**promotion
    sold, controls = counts(mean[:, :84]), {"promotion": promotion[:, :84]}
    planned = forecasts(sold, Calendar(MONDAY, controls={"promotion": promotion}), controls=controls)
    assert planned.mean == pytest.approx(mean[:, 84:], rel=0.2)
    assert planned.notes == ()
    unplanned = forecasts(sold, controls=controls)
    assert unplanned.mean[0] == pytest.approx(usual(40, 14), rel=0.2)
    assert unplanned.notes[0] == Finding("usual_value_assumed", label="'promotion'")


def test_a_planned_price_acts_by_the_items_elasticity_and_otherwise_the_last_stays():
    price = np.repeat(np.random.default_rng(0).choice([2.0, 2.5, 3.0], (1, 30)), 4, axis=1)[:, :119]
    sold = counts(usual(100, 119) * (price / 2.5) ** -2)
    plan = Calendar(MONDAY + 119, price=np.array([[2.0, 3.0, np.nan]]))
    found = forecasts(sold, plan, price=price, days=3)
    assert found.mean[0] == pytest.approx(
        usual(100, 3) * (np.array([2, 3, price[0, -1]]) / 2.5) ** -2, rel=0.12
    )
    assert found.notes[0].figures["label"] == "price"


def test_a_plan_that_the_sales_cannot_explain_is_named():
    calendar = Calendar(MONDAY + 28, controls={"leaflet": np.ones((1, 7), np.float32)})
    assert forecasts(counts(usual(9, 28)), calendar).notes[0] == Finding(
        "plan_not_in_sales", label="'leaflet'"
    )


def test_a_promotion_planned_without_a_price_has_its_usual_discount():
    promotion = np.zeros((1, 86), np.float32)
    promotion[0, [20, 21, 22, 50, 51, 52, 83, 85]] = 1
    mean, past = usual(50, 86) * 3**promotion, promotion[:, :84]
    calendar = Calendar(MONDAY, controls={"promotion": promotion})
    found = forecast(counts(mean[:, :84]), calendar, days=2, price=3.0 - past, controls={"promotion": past})
    assert found.mean == pytest.approx(mean[0, 84:], rel=0.15)


def test_a_slow_seller_s_quiet_weekday_is_no_closed_day():
    mean = np.repeat([0.1, 0.3, 0.5, 30], 25)[:, None] * (np.arange(273) % 7 < 6)
    assert (forecasts(counts(mean), days=7).closed == (np.arange(7) == 6)).all()
