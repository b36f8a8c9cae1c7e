"""The page that `backtest --report` writes, as Chromium shows it."""

import pytest

from perishopt._daily.pages import backtest as report
from tests.support import shop_results as made
from tests.support.browser import chromium, opened
from tests.support.shop_results import MARKUP, policies


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def shown(browser, tmp_path):
    def shown(backtest, width=1000):
        report.write_backtest_report(tmp_path / "backtest.html", backtest)
        return opened(browser, tmp_path / "backtest.html", width)

    return shown


def test_the_verdict_comes_first_and_compares_like_with_like(shown):
    with shown(made.small_backtest(), width=360) as page:
        assert page.inner_text("h1") == "Our orders earned 20.00 more than the rule of thumb"
        verdict = page.inner_text("#verdict")
        assert "a profit of 110.00, wasted 10.0% of the goods and served 90.0% of demand" in verdict
        assert (
            "only 1 of the items. There it made a profit of 20.00, and our orders a profit of 80.00"
            in verdict
        )
        assert f"The rule of thumb earned more on 1 of 2 items: {MARKUP} (by 10.00)" in verdict
        profits = page.locator("#verdict .order").all_inner_texts()
        assert profits == ["110.00", "90.00", "190.00", "80.00", "50.00", "20.00", "100.00"]
        assert "Sales stand in for demand" in page.inner_text("#caveats")
        first = page.inner_text("#by-item tbody tr")
        assert first.startswith(MARKUP) and "rule wins" in first
        held = page.locator("#intervals .cards dd").all_inner_texts()
        assert held == ["81.2%", "of days: about right", "85.0%", "of days: too narrow"]
        assert "It has no sales." in page.inner_text("#failed")
        assert page.locator("img, script").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        rises = page.eval_on_selector_all("#profit > .chart .line", "all => all.map(p => p.getBBox().height)")
        assert [190 * rise / rises[0] for rise in rises] == pytest.approx([190, 90, 110], abs=0.1)


def test_the_page_says_so_when_the_rule_of_thumb_wins(shown, monkeypatch):
    monkeypatch.setattr(report, "MOST_CHARTS", 1)
    backtest = made.backtest_of({"eggs": policies(4, 3, 9, 1), "milk": policies(5, 8, 10, -2)}, days=400)
    with shown(backtest) as page:
        assert page.inner_text("h1") == "The rule of thumb earned 800.00 more than our orders"
        assert "widened the rule of thumb's gap to it by 25%" in page.inner_text("#verdict")
        assert "The fixed plan made a loss of 400.00" in page.inner_text("#verdict")
        assert page.locator("#profit > .chart .line").count() == 4
        assert (page.inner_text("article h4"), "1 of 2 items" in page.inner_text(".cap")) == ("milk", True)


@pytest.mark.parametrize(
    ("daily", "headline"), [(None, "No item could be replayed"), (policies(1, 1, 2), "earned the same")]
)
def test_a_single_day(tmp_path, daily, headline):
    report.write_backtest_report(tmp_path / "backtest.html", made.backtest_of({"salt": daily}, days=1))
    assert headline in (tmp_path / "backtest.html").read_text(encoding="utf-8")
