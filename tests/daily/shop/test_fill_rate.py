"""`min_fill_rate` in a backtest: it is kept, a miss is told, and hindsight keeps to it too."""

import numpy as np
import pandas as pd
import pytest

import perishopt
from tests.support.shop_sales import sales_of, scores_of


@pytest.mark.parametrize("target", [0.9, 0.98])
def test_demand_whose_spread_changes_is_served_as_asked_and_little_better(target):
    rng, days = np.random.default_rng(0), len(pd.date_range("2024-01-01", "2025-06-30"))
    spreads = np.repeat(rng.uniform(0.15, 0.6, (8, days // 10 + 1)), 10, axis=1)[:, :days]
    means = {f"drug {n}": 30 * rng.lognormal(-(spread**2) / 2, spread) for n, spread in enumerate(spreads)}
    terms = {
        "unit_cost": 3,
        "shelf_life": 300,
        "lead_time": 0,
        "order_days": "mon|thu",
        "min_fill_rate": target,
    }
    ours = scores_of(sales_of("2024-01-01", "2025-06-30", **means), "2024-09-02", **terms)["perishopt"]
    assert target - 0.005 <= ours["fill_rate"] <= target + 0.02


def test_a_miss_is_told_by_item_with_its_figure(tmp_path):
    items = pd.DataFrame({"item": ["free", "capped"], "max_lot_size": [99, 15], "min_fill_rate": [0.5, 0.95]})
    given = {
        "start": "2025-06-01",
        "price": 3,
        "unit_cost": 1,
        "shelf_life": 3,
        "report": tmp_path / "b.html",
    }
    sales = sales_of("2025-03-01", "2025-06-30", free=20, capped=20)
    summary = perishopt.backtest(items, sales=sales, **given).attrs["summary"]
    free, capped = summary["by_item"]
    served = f"{capped['policies']['perishopt']['fill_rate']:.1%}"
    assert f"served {served} of its demand" in capped["message"] and "served" not in free["message"]
    assert f"missed min_fill_rate for capped ({served} against 95%). Items that" in summary["caveats"][0]
    assert given["report"].read_text(encoding="utf-8").count("below its minimum") == 1
    assert (
        "reached min_fill_rate"
        in perishopt.backtest(items[:1], sales=sales, **given).attrs["summary"]["caveats"][0]
    )


@pytest.mark.parametrize("more", [{}, {"pack_size": 4}, {"setup_cost": 5}])
@pytest.mark.parametrize("unit_cost", [None, 2])
def test_without_a_price_hindsight_keeps_to_the_fill_rate_with_next_to_no_waste(unit_cost, more):
    sales = sales_of("2025-07-01", "2025-09-30", milk=20)
    terms = {"unit_cost": unit_cost, "shelf_life": 4, "lead_time": 0, "min_fill_rate": 0.9}
    best = scores_of(sales, "2025-09-11", **terms, **more)["hindsight"]
    assert best["fill_rate"] >= 0.9 and best["waste_share"] < 0.01
    if not more:
        assert best["sold"] == (np.ceil(0.9 * best["demand"]) if unit_cost else best["demand"])


def test_without_any_money_the_page_compares_service_and_waste(tmp_path):
    sales, page = sales_of("2025-07-01", "2025-09-30", milk=20), tmp_path / "b.html"
    perishopt.backtest(sales=sales, start="2025-09-11", shelf_life=4, min_fill_rate=0.98, report=page)
    assert "<h1>Our orders served " in page.read_text(encoding="utf-8")
