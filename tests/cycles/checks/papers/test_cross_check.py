"""The cross-check, the published forms and the comparison with each paper, as a user meets them."""

import pyomo.environ as pyo
import pytest

import perishopt
from perishopt._base.models import MODELS
from perishopt._cycles.solvers.local.search import Searcher

PAPERS = [name for name, entry in MODELS.items() if entry.authors]
EXAMPLES = [(name, example) for name in PAPERS for example in MODELS[name].examples]


@pytest.mark.parametrize(("model", "example"), EXAMPLES)
def test_every_example_agrees_with_its_papers_algorithm(model, example, cli):
    result = cli("--model", model, "--example", example, "--json").json
    check = result["cross_check"]
    assert (check["verdict"], check["agrees"], check["better"]) == ("agrees", True, None)
    assert check["objective"] == pytest.approx(result["objective"], rel=1e-6)
    assert check["decisions"] == pytest.approx(result["decisions"], rel=1e-3, abs=1e-6)
    assert check["iterations"]


def test_a_solver_that_misses_a_break_is_exposed(monkeypatch):
    start = Searcher.__init__

    def blind_to_the_last_break(self, cases, *rest, **named):
        start(self, cases[:-1], *rest, **named)

    monkeypatch.setattr(Searcher, "__init__", blind_to_the_last_break)
    result = perishopt.solve("eoq_price_breaks", example="example2")
    assert (result.status, result.cross_check.agrees, result.cross_check.better) == (
        "feasible",
        False,
        "algorithm",
    )
    assert "better policy" in result.warnings[0]


def test_data_beyond_the_paper_is_not_applicable(cli):
    run = cli("--model", "eoq_price_breaks", "--set", "discount_kind=incremental")
    assert run.status == 0
    assert "not applicable" in run.out
    assert "incremental" in run.out.partition("not applicable")[2].lower()


def test_a_built_model_is_cross_checked_until_the_user_changes_more_than_its_params():
    model = perishopt.build("eoq_price_breaks")
    model.setup_cost = 600
    assert perishopt.solve(model).cross_check.agrees
    model.preservation.setub(1)
    assert perishopt.solve(model).cross_check is None
    model = perishopt.build("eoq_price_breaks")
    model.small = pyo.Constraint(expr=model.lot_size <= 400)
    assert perishopt.solve(model).cross_check is None


@pytest.mark.parametrize("model", PAPERS)
def test_the_published_form_warns_and_says_what_its_policy_is_worth(model, cli):
    result = cli("--model", model, "--form", "published", "--json").json
    assert result["form"] == "published"
    assert MODELS[model].published.FLAWS in result["warnings"][0]
    if result["objective"] is not None:
        assert "real" in result["warnings"][1] or "cannot be carried out" in result["warnings"][1]
        assert sum(result["costs"].values()) == pytest.approx(result["objective"])


def test_a_papers_own_example_is_compared_and_other_data_is_not(cli):
    out = cli("--model", "epq_preservation").out.partition("Compared with Singh and Khedlekar")[2]
    assert all(figure in out for figure in ("46218.5", "34342.", "42198.3308"))
    assert "Compared with" not in cli("--model", "epq_preservation", "--set", "setup_cost=1").out
    assert perishopt.solve("noninstant_pricing").paper.problems


def test_the_published_probes_find_that_longer_cycles_keep_doing_better():
    result = perishopt.solve("noninstant_pricing", form="published", demand_intercept=50)
    assert result.status == "feasible"
    assert result.objective > -10
    assert any("max_cycle_time" in warning for warning in result.warnings[1:])


def test_a_solver_beaten_on_a_published_form_is_exposed(monkeypatch):
    start = Searcher.__init__
    monkeypatch.setattr(Searcher, "__init__", lambda self, cases, *a, **k: start(self, cases[:-1], *a, **k))
    result = perishopt.solve("eoq_price_breaks", example="example2", form="published")
    assert (result.status, result.cross_check.better) == ("feasible", "algorithm")
    assert "better policy" in result.warnings[1]


@pytest.mark.parametrize(
    ("model", "simulated"),
    [
        ("noninstant_pricing", "selling nothing"),
        ("freshness_markdown", "run until the stock is gone: cycle_time 8.3598"),
        ("three_rate_epq", "run until the stock is gone: cycle_time 120.674"),
    ],
)
def test_the_comparison_says_what_was_simulated(model, simulated, cli):
    out = " ".join(cli("--model", model).out.partition("Compared with")[2].split())
    assert "real value" in out
    assert simulated in out
    assert out.count("The stock runs out") <= 1


def test_the_published_warning_says_what_was_simulated():
    warnings = perishopt.solve("freshness_markdown", form="published").warnings
    assert "run until the stock is gone: cycle_time 13.63" in warnings[1]


def test_published_notes_name_limits_without_the_exact_forms_reasons():
    warnings = perishopt.solve("epq_preservation", form="published").warnings
    assert "series makes stock negative" in warnings[0]
    assert "price is 0." in warnings
