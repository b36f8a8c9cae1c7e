from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import perishopt
from perishopt._base.models import MODELS
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.item.sensitivity.studies import study
from perishopt._cycles.pages import prose
from perishopt._cycles.pages.item import write_report
from perishopt._pages.contours import outlines
from tests.support import ROOT
from tests.support.browser import chromium, opened
from tests.support.priced_item import lot, model_file, profit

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
        assert page.locator("#surface .dot.chosen").count() == 1
        assert page.locator("#surface .region, #surface .line").first.bounding_box()["width"] > 100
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
        (("--constraint", "lot_size<=5", "--fix", "lot_size=9"), 1, "No policy found", "In conflict"),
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


def studied(model):
    result = perishopt.solve(model)
    return result, study(Problem(model), result, None)


def test_the_surface_is_the_objective_and_the_region_is_the_constraint(tmp_path):
    _, found = studied(perishopt.build(model_file(tmp_path), constraints="lot_size <= 70"))
    points = list(product(*found.surface.axes.values()))
    assert list(found.surface.axes) == ["price", "cycle_time"]
    assert found.surface.objective.ravel() == pytest.approx([profit(*point) for point in points], abs=1e-6)
    assert (found.surface.margin.ravel() >= 0).tolist() == [
        p <= 20 and lot(p, t) <= 70.00001 for p, t in points
    ]


def test_a_negative_stock_is_outside_the_region(tmp_path):
    spare = 'phase(m, "spare", lambda t, part: -10, end=cycle, opening=15)'
    surface = studied(perishopt.build(model_file(tmp_path, spare)))[1].surface
    assert (surface.margin[0] >= 0).tolist() == [cycle <= 1.5 for cycle in surface.axes["cycle_time"]]


def test_the_surface_keeps_the_equations_across_the_cases():
    _, found = studied(perishopt.build("two_warehouses", own_capacity=800))
    surface, regimes = found.surface, set()
    assert surface.following == ["rented_time"]
    for cycle, objective in list(zip(surface.axes["cycle_time"], surface.objective, strict=True))[::40]:
        single = perishopt.solve("two_warehouses", own_capacity=800, fix={"cycle_time": cycle})
        assert objective == pytest.approx(single.objective, rel=1e-6)
        regimes |= set(single.regime)
    assert len(regimes) == 2


def test_the_tables_of_cases_and_whole_numbers_are_single_solves():
    (cases,) = studied(perishopt.build("eoq_price_breaks"))[1].choices
    (counts,) = studied(perishopt.build("epq_preservation", max_cycles=3))[1].choices
    assert [name for name, _ in cases.rows + counts.rows] == [
        "at break 1",
        "at break 2",
        "at break 3",
        *"123",
    ]
    for number, ((_, case), (_, count)) in enumerate(zip(cases.rows, counts.rows, strict=True), start=1):
        assert case.objective == pytest.approx(
            perishopt.solve("eoq_price_breaks", fix={"price_break": number}).objective
        )
        single = perishopt.solve("epq_preservation", max_cycles=3, fix={"cycles": number})
        assert count.decisions == pytest.approx(single.decisions, rel=1e-5)


def test_a_case_with_no_name_is_told_by_its_condition(tmp_path):
    (cases,) = studied(perishopt.build(model_file(tmp_path, 'costs["hire"] = Expr_if(cycle < 1, 0, 5)')))[
        1
    ].choices
    assert sorted(name for name, _ in cases.rows) == ["cycle_time < 1", "cycle_time >= 1"]


def test_contours_close_around_an_island_and_its_hole():
    axis = np.linspace(-3, 3, 61).tolist()
    radius = np.hypot(*np.meshgrid(axis, axis))
    loops = [np.hypot(*np.array(loop).T) for loop in outlines(axis, axis, (radius - 1) * (2 - radius))]
    assert sorted(loop.mean() for loop in loops) == pytest.approx([1, 2], abs=5e-3)
    assert max(np.ptp(loop) for loop in loops) < 5e-3


def test_a_claim_is_judged_and_drawn_where_it_lies(cli, browser, path, tmp_path):
    flags = ("--claim", "price=11", "--claim", "cycle_time=1.5", "--constraint", "lot_size <= 100")
    result = cli("--model", model_file(tmp_path), *flags, "--report", path, "--json").json
    is_hatched = """dot => {
        const box = dot.getBoundingClientRect(), barred = document.querySelector("#surface path.barred");
        const centre = new DOMPoint(box.x + box.width / 2, box.y + box.height / 2);
        return barred.isPointInFill(centre.matrixTransform(barred.getScreenCTM().inverse()));
    }"""
    with opened(browser, path, width=360) as page:
        assert page.inner_text("#paper .policy") == result["paper"]["verdict"]
        assert numbers(page, "#paper .sum td:nth-child(3)") == pytest.approx([profit(11, 1.5)])
        assert page.locator("#surface .dot.printed").evaluate(is_hatched)
        assert not page.locator("#surface .dot.chosen").evaluate(is_hatched)
        hessian = numbers(page, "#second-order td.number:nth-child(n + 3)")
        assert hessian == pytest.approx(np.ravel(result["second_order"]["hessian"]), rel=1e-5)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_claim_is_reported_where_there_is_no_policy(cli, path):
    flags = ("--constraint", "price <= 500", "--constraint", "price >= 600", "--claim", "price=550")
    assert cli(*PRICING, *flags, "--report", path).status == 1
    assert "Compared with the claim" in path.read_text(encoding="utf-8")
