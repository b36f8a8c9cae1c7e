"""The page that `order --report` writes, as Chromium shows it."""

from dataclasses import replace

import pytest

from perishopt._daily.pages import orders as report
from perishopt._daily.shop.shop import Product
from tests.support import shop_results as made
from tests.support.browser import chromium, opened
from tests.support.shop_results import EXPIRING, MARKUP, REASON


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def shown(browser, tmp_path):
    def shown(orders, width=1000):
        (tmp_path / "orders.html").write_text(report.order_page(orders), encoding="utf-8")
        return opened(browser, tmp_path / "orders.html", width)

    return shown


def words(page, selector):
    return [" ".join(text.split()) for text in page.locator(selector).all_inner_texts()]


def test_exceptions_come_first_and_then_the_orders_by_supplier(shown):
    with shown(made.small_orders(), width=360) as page:
        assert page.inner_text("h1") == "Order 4 items for 54.79"
        parts = page.eval_on_selector_all("section, .kind", "parts => parts.map(part => part.id)")
        kinds = ["no_order", "will_expire", "large_order", "unknown_item", "warnings"]
        assert parts == ["exceptions", *kinds, "orders", "items"]
        assert words(page, "#will_expire tr") == [f"Yogurt 007 {EXPIRING} 31 units cost 15.00"]
        assert words(page, "#orders summary")[1:] == ["Dairy 2 items 32.08", "Market 1 item 0.63"]
        assert words(page, "#orders tbody tr")[1] == f"Whole milk milk 24 2 × 12 Thu 2 Oct 22.08 {REASON}"
        assert page.inner_text("#large_order th") == page.inner_text("#item-3 p >> nth=0") == MARKUP
        assert page.locator("img, script").count() == 0
        assert (page.locator("article").count(), page.locator("figure").count()) == (6, 5)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_chart_has_each_thing_on_its_day_and_at_its_height(shown):
    with shown(made.small_orders()) as page:

        def box(style):
            """The first and last day, and the top and bottom in percent of the scale."""
            found = page.eval_on_selector(
                f"#item-1 .{style}", "p => (b => [b.x, b.y, b.width, b.height])(p.getBBox())"
            )
            x, y, width, height = found
            return x, x + width, 100 - y, 100 - y - height

        assert words(page, "#item-1 figure b") == ["40", "60"]
        # The last two days sold 0 and 3, and today is day 21. The largest sale is 18.
        assert [box(style) for style in ("sold", "out", "range")] == [
            (0, 20, 45, 0),
            (19, 19, 100, 0),
            (21, 24, 100, 12),
        ]
        assert [box(style)[0] for style in ("new", "due")] == [1, 2]
        assert box("held") == (1, 3, 50, 0)


def test_a_large_shop_is_folded_and_a_cap_is_stated(shown, monkeypatch):
    monkeypatch.setattr(report, "MOST_CHARTS", 240)
    with shown(made.many_orders(250)) as page:
        assert words(page, "#will_expire th:visible") == [f"item {n}" for n in range(249, 244, -1)]
        assert page.locator("#will_expire th").count() == page.locator("#orders tbody tr").count() == 250
        assert page.evaluate("document.documentElement.scrollHeight") < 1500
        assert "240 of 250 items" in page.inner_text(".cap")
        page.click("#will_expire a >> nth=4")
        page.wait_for_selector("#item-245", state="visible")


def test_a_quiet_day_without_sales_or_suppliers(shown):
    quiet = made.line(status="not_order_day", order=0.0, packs=0, arrival=None, cost=0.0)
    orders = made.orders_of([Product("milk", None)], [quiet])
    orders.shop = replace(orders.shop, sales=None)
    with shown(orders) as page:
        assert words(page, "h1, h2") == [
            "Nothing to order today",
            "There are no exceptions today",
            "Each item",
        ]
        assert [page.locator(f"figure .{style}").count() for style in ("sold", "new", "range")] == [0, 0, 1]
