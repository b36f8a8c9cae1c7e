"""The page that `batch --report` writes, as Chromium shows it."""

import numpy as np
import pytest

import perishopt
from perishopt._base.errors import InputError
from perishopt._base.models import DATA, MODELS
from perishopt._base.wording import money
from perishopt._cycles.pages import plan as catalogue
from perishopt._pages.page import price
from tests.support.browser import chromium, opened
from tests.support.fitted_items import COSTS, fitted_items, flag

MARKUP = '<img src="x.png"><b>Kale</b> & {{ 7 * 7 }}'


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def test_a_fitted_catalogue(browser, tmp_path):
    items = flag(flag(fitted_items(5), 3), 4, demand=np.nan)
    items.loc[3, ["item", "flag_reason"]] = MARKUP
    plan = perishopt.batch(items, "general_cycle", report=tmp_path / "plan.html", **COSTS)
    best = plan.loc[plan.gain.idxmax()]
    with opened(browser, tmp_path / "plan.html", width=375) as page:
        assert page.inner_text("h1") == f"Total profit of {money(plan.objective.sum())} per day"
        assert money(plan.gain.sum(), "+") in page.inner_text("#totals")
        assert page.locator("#gains .name").first.inner_text() == best["item"]
        assert page.inner_text("#flagged .name") == MARKUP
        assert page.locator("img").count() == 0
        assert "no demand to plan for" in page.inner_text("#failed")
        parts = [page.locator(f"#item-{best.name} .plot .{part}") for part in ("seen", "curve", "chosen")]
        assert [part.count() for part in parts] == [14, 1, 1]
        first, last, chosen = (dot.bounding_box() for dot in (parts[0].first, parts[0].last, parts[2]))
        share = (chosen["x"] + (chosen["width"] - first["width"]) / 2 - first["x"]) / (last["x"] - first["x"])
        assert 4 + 4.5 * share == pytest.approx(best.price, abs=0.02)
        assert page.locator("#item-3 .curve, #item-3 .chosen").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 375


@pytest.mark.parametrize("model", MODELS)
def test_every_model_has_a_page(cli, browser, tmp_path, model):
    rows = (DATA / "catalogues" / f"{model}.csv").read_text().splitlines()[:3]
    (tmp_path / "items.csv").write_text("\n".join(rows))
    outputs = ["--out", tmp_path / "plan.csv", "--report", tmp_path / "plan.html", "--json"]
    run = cli("batch", tmp_path / "items.csv", "--model", model, *outputs)
    with opened(browser, tmp_path / "plan.html") as page:
        assert money(run.json["objective"]) in page.inner_text("h1")
        assert page.locator("#items .name").count() == 2


def test_limits_and_caps_are_stated(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(catalogue, "MOST_CHARTS", 2)
    limit, path = "sum(peak_stock) <= 150", tmp_path / "plan.html"
    perishopt.batch(fitted_items(3), "general_cycle", limits=limit, report=path, **COSTS)
    with opened(browser, path) as page:
        assert f"{limit} 150 150 yes" in " ".join(page.inner_text("#limits").split())
        assert page.locator("article").count() == 2
        assert "2 of 3 items" in page.inner_text("#curves .cap")


def test_a_catalogue_with_no_plan(tmp_path):
    perishopt.batch(flag(fitted_items(1), 0, np.nan), "general_cycle", report=tmp_path / "plan.html", **COSTS)
    assert "There is no plan to act on" in (tmp_path / "plan.html").read_text()


@pytest.mark.parametrize(("name", "cause"), [("plan.pdf", ".html"), ("absent/plan.html", "does not exist")])
def test_the_path_is_checked_first(refused, tmp_path, name, cause):
    command = ["batch", tmp_path / "unread.csv", "--model", "general_cycle", "--out", tmp_path / "plan.csv"]
    assert cause in refused(*command, "--report", tmp_path / name)
    with pytest.raises(InputError, match=cause):
        perishopt.batch(tmp_path / "unread.csv", "general_cycle", report=tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_money_is_shown_to_the_cent():
    assert [money(541.352), money(-1234.5), money(-0.001, "+"), money(None)] == [
        "541.35",
        "−1,234.50",
        "0.00",
        "–",
    ]
    assert [price(3.9), price(0.2), price(0.04609)] == ["3.90", "0.20", "0.0461"]
