from dataclasses import replace

import pytest

import perishopt
from perishopt._base.models import MODELS
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.item.sensitivity.studies import study
from perishopt._cycles.pages import prose
from perishopt._cycles.pages.item import write_report
from tests.support import ROOT
from tests.support.browser import chromium, opened

PRICING = ("--model", "noninstant_pricing")


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def path(tmp_path):
    return tmp_path / "report.html"


def numbers(page, selector):
    texts = page.locator(selector).all_inner_texts()
    return [float(text.replace(",", "").replace("−", "-")) for text in texts]


@pytest.mark.parametrize("model", MODELS)
def test_every_model_has_a_full_page_that_fits_a_phone(cli, browser, path, model):
    # A lot in whole packs has no neighbours to chart.
    example = "bakery" if model == "general_cycle" else MODELS[model].default_example
    result = cli("--model", model, "--example", example, "--report", path, "--json").json
    with opened(browser, path, width=360) as page:
        assert page.inner_text(".badge") == "Best found"
        shown = [round(v, 2) if k in ("price", "preservation") else v for k, v in result["decisions"].items()]
        assert numbers(page, ".big") == pytest.approx(shown, rel=1e-4)
        *parts, total = numbers(page, "#money .number")
        assert [sum(parts), total] == pytest.approx([result["objective"]] * 2, abs=0.05)
        assert page.locator("#stock .area").count() == page.locator("#stock .legend li").count() > 0
        # The bakery does not preserve, so that decision has no neighbours either.
        charted = len(result["decisions"]) - (example == "bakery")
        assert page.locator("#profiles .chosen").count() == charted
        assert page.locator("#tornado .bar").first.bounding_box()["width"] > 10
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.pdf().startswith(b"%PDF")


def test_constraints_and_the_gain_over_a_fixed_policy(cli, browser, path):
    flags = ("--fix", "price=550", "--constraint", "lot_size <= 15", "--json")
    result = cli(*PRICING, *flags, "--report", path).json
    assert result == cli(*PRICING, *flags).json
    with opened(browser, path) as page:
        assert numbers(page, "#gain strong") == pytest.approx([result["best_policy"]["gain"]], rel=1e-4)
        shadow_price = result["constraints"][0]["shadow_price"]
        assert numbers(page, "#constraints td.number") == pytest.approx([shadow_price], rel=1e-4)


@pytest.mark.parametrize(
    ("flags", "status", "badge", "text"),
    [
        (("--constraint", "lot_size<=5", "--fix", "lot_size=9"), 1, "No policy fits", "In conflict"),
        (("--set", "stock_sensitivity=0.3"), 1, "No best policy", "max_cycle_time"),
        (("--form", "published"), 0, "Published form", "Carried out"),
        (("--certify",), 0, "Proved best", "No policy can beat"),
        (("--free", "price=10:22"), 0, "Best found", "Charge 22.00 a unit"),
    ],
)
def test_the_status_is_honest(cli, browser, path, flags, status, badge, text):
    assert cli("--model", "eoq_price_breaks", *flags, "--report", path).status == status
    with opened(browser, path) as page:
        assert page.inner_text("header .badge") == badge
        assert text in page.inner_text("main")
        assert page.locator("#policy").count() == 1 - status


def test_users_text_stays_text(cli, browser, path, tmp_path):
    data = tmp_path / '<b id=mine>Fish & "chips" {{ 1 }}.toml'
    data.write_bytes(MODELS["noninstant_pricing"].example_file("paper").read_bytes())
    assert cli(*PRICING, "--data", data, "--constraint", "spoiled<=lot_size", "--report", path).status == 0
    with opened(browser, path) as page:
        assert data.name in page.inner_text(".eyebrow")
        assert page.inner_text("#constraints code") == "spoiled<=lot_size"
        assert page.locator("#mine").count() == 0


@pytest.mark.parametrize(("example", "verb"), [("bakery", "Produce"), ("berries", "Order")])
def test_a_lot_is_produced_or_ordered_as_the_item_is_supplied(example, verb):
    sentences = prose.policy_sentences(perishopt.solve("general_cycle", example=example))
    assert sentences[1].startswith(verb)


def test_the_charts_points_are_single_solves():
    model = perishopt.build("eoq_price_breaks")
    result, problem = perishopt.solve(model), Problem(model)
    studied = study(problem, result, None)
    for profile in studied.profiles:
        value, objective = profile.points[1]
        single = perishopt.solve("eoq_price_breaks", fix={profile.decision: value})
        assert single.solved
        assert objective == pytest.approx(single.objective, rel=1e-6)
    swing = studied.swings[0]
    single = perishopt.solve("eoq_price_breaks", setup_cost=550)
    assert swing.higher.objective == pytest.approx(single.objective, rel=1e-6)


def test_a_built_model_is_reported_with_its_changes_and_left_at_its_policy(path):
    model = perishopt.build("noninstant_pricing")
    model.unit_cost = 213
    result = perishopt.solve(model, report=path)
    assert (model.unit_cost.value, model.price.value) == (213, result.decisions["price"])
    assert ">213<" in path.read_text(encoding="utf-8")


def test_a_policy_that_its_own_charts_beat_is_not_called_best(path):
    poor = replace(perishopt.solve("noninstant_pricing", fix={"price": 500}), fixed={}, best_policy=None)
    write_report(path, poor, study(Problem(perishopt.build("noninstant_pricing")), poor, None))
    page = path.read_text(encoding="utf-8")
    assert "beats this policy" in page
    assert "Best found" not in page


def test_the_path_is_checked_before_solving(refused, path, tmp_path, monkeypatch):
    monkeypatch.delattr("perishopt._cycles.item.request.Request.build")
    path.write_text("mine")
    assert "overwrite the input" in refused(*PRICING, "--data", path, "--report", path)
    assert "overwrite the input" in refused(*PRICING, "--extend", path, "--report", path)
    assert "does not exist" in refused(*PRICING, "--report", tmp_path / "none" / "report.html")
    assert ".html" in refused(*PRICING, "--report", tmp_path / "report.pdf")
    assert path.read_text() == "mine"


def test_a_plain_solve_loads_none_of_it(python):
    run = python("-X", "importtime", ROOT / "solve.py", *PRICING)
    assert "perishopt._cycles.item.request" in run.err
    assert not any(name in run.err for name in ("jinja2", "perishopt._pages", "perishopt._cycles.export"))
