"""A paper's printed figures, held against a model."""

import pytest
from scipy.optimize import minimize_scalar

import perishopt
from perishopt._base.models import MODELS
from perishopt._cycles.checks.papers import printed_policies
from perishopt._cycles.item.problem import Problem
from perishopt._cycles.solvers.local.search import Searcher
from tests.support.priced_item import lot, model_file, price_for, profit

BEST = 393.104722


@pytest.fixture
def file(tmp_path):
    return model_file(tmp_path)


def greatest(function, low, high):
    found = minimize_scalar(lambda x: -function(x), bounds=(low, high), options={"xatol": 1e-9})
    return -found.fun


def test_a_printed_policy_is_replayed_and_compared(cli, file):
    flags = (
        "--model",
        file,
        "--claim",
        "price=14.10",
        "--claim",
        "cycle_time=0.80",
        "--claim",
        "objective=401.5",
    )
    result = cli(*flags, "--json").json
    paper = result["paper"]
    assert (paper["decisions"], paper["objective"]) == ({"price": 14.1, "cycle_time": 0.8}, 401.5)
    assert paper["real_objective"] == pytest.approx(profit(14.1, 0.8), rel=1e-8)
    assert paper["shortfall"] == pytest.approx(BEST - profit(14.1, 0.8), rel=1e-6)
    assert (paper["problems"], paper["is_optimal"], paper["objective_agrees"]) == ([], False, False)
    assert result["objective"] == pytest.approx(BEST)
    out = cli(*flags).out.partition("Compared with the claim")[2]
    assert all(
        text in out for text in ("401.5", f"{profit(14.1, 0.8):.5f}"[:-1], "393.1047", paper["verdict"])
    )


@pytest.mark.parametrize(
    ("claim", "agrees"),
    [
        ({"price": "13.35", "cycle_time": "1.229", "objective": "393.10"}, True),
        ({"price": "13.35", "cycle_time": "1.229", "objective": "393"}, True),
        ({"price": "13.35", "cycle_time": "1.229", "objective": "393.12"}, False),
        # Away from the optimum, the rounding of a decision moves the objective by more than its own.
        ({"price": "15.2", "cycle_time": "0.61", "objective": f"{profit(15.24, 0.607):.4f}"}, True),
        ({"price": "15.200", "cycle_time": "0.6100", "objective": f"{profit(15.24, 0.607):.4f}"}, False),
        ({"objective": 393.1}, True),
        ({"objective": "393.2"}, False),
    ],
)
def test_an_objective_agrees_within_the_printed_digits(file, claim, agrees):
    assert perishopt.solve(file, claim=claim).paper.objective_agrees is agrees


def test_rounding_breaks_no_equation_and_more_than_rounding_does():
    best = perishopt.solve("two_warehouses").decisions
    printed = {name: f"{value:.3f}" for name, value in best.items()}
    paper = perishopt.solve("two_warehouses", claim=printed).paper
    assert (paper.problems, paper.is_optimal) == ([], True)
    assert paper.policy == pytest.approx(best, abs=1e-3)
    assert "is read as" in paper.notes[0]
    wrong = perishopt.solve("two_warehouses", claim=printed | {"rented_time": "0.330"}).paper
    assert (wrong.broken, wrong.is_optimal) == (["the constraint renting.own_stock_is_sold"], False)


def test_decisions_that_are_not_printed_are_chosen_at_their_best(file):
    paper = perishopt.solve(file, claim={"price": 15.5}).paper
    assert paper.real_objective == pytest.approx(greatest(lambda t: profit(15.5, t), 0.1, 9), rel=1e-8)
    assert "chosen at their best" in paper.notes[0]
    paper = perishopt.solve(file, claim={"lot_size": 120}).paper
    assert paper.real_objective == pytest.approx(greatest(lambda t: profit(price_for(120, t), t), 1, 9))


def test_a_printed_quantity_settles_a_decision_or_is_checked(file):
    paper = perishopt.solve(file, claim={"p": "14.0", "Q": f"{lot(14, 2):.4f}"}).paper
    assert paper.policy == pytest.approx({"price": 14, "cycle_time": 2}, rel=1e-5)
    assert "worked out from" in paper.notes[0]
    paper = perishopt.solve(
        file, claim={"price": "14.0", "T*": "2.00", "lot_size": "120", "setup": "30"}
    ).paper
    assert paper.mismatches == pytest.approx({"lot_size": lot(14, 2)})
    assert (paper.problems, paper.real_objective) == ([], pytest.approx(profit(14, 2)))


def test_every_limit_that_is_broken_is_named_and_no_other(tmp_path):
    file = model_file(tmp_path, "m.store = Constraint(expr=m.lot_size <= 200)")
    additions = {"constraints": ["cycle_time <= 1.5", "lot_size >= 10"], "fix": {"price": 13}}
    result = perishopt.solve(file, claim={"price": "5.50", "cycle_time": "2.00"}, **additions)
    broken = {"the constraint store", "cycle_time <= 1.5", "the fix price = 13", "the lower bound of price"}
    assert (set(result.paper.broken), len(result.paper.problems)) == (broken, 4)
    assert result.paper.can_be_carried_out
    assert any(f"store by {lot(5.5, 2) - 200:.4g}" in text for text in result.paper.problems)
    assert result.paper.real_objective == pytest.approx(profit(5.5, 2))
    assert (result.decisions["price"], result.paper.shortfall) == (13, None)


def test_a_decision_that_is_not_printed_keeps_the_limits_that_it_can(file):
    limits = ["cycle_time <= 1.5", "lot_size <= 100"]
    paper = perishopt.solve(file, claim={"cycle_time": "2.00"}, constraints=limits).paper
    assert paper.broken == ["cycle_time <= 1.5"]
    assert paper.policy["price"] == pytest.approx(price_for(100, 2))


def test_a_policy_on_a_threshold_gets_the_charge_that_it_incurs(tmp_path):
    file = model_file(tmp_path, 'costs["hire"] = Expr_if(cycle <= 1.22, 0, 50)')
    for cycle, charge in (("1.2", 0), ("1.3", 50)):
        paper = perishopt.solve(file, claim={"price": "13.00", "cycle_time": cycle}).paper
        assert paper.real_objective == pytest.approx(profit(13, float(cycle)) - charge / float(cycle))


@pytest.mark.parametrize(("comparison", "charge"), [("<", 50), ("<=", 0)])
def test_a_figure_exactly_on_a_threshold_is_taken_as_printed(tmp_path, comparison, charge):
    file = model_file(tmp_path, f'costs["hire"] = Expr_if(cycle {comparison} 1, 0, 50)')
    paper = perishopt.solve(file, claim={"price": "13.00", "cycle_time": "1.000"}).paper
    assert (paper.real_objective, paper.problems) == (pytest.approx(profit(13, 1) - charge), [])


def test_a_policy_that_cannot_be_carried_out(file):
    paper = perishopt.solve(file, claim={"price": 13, "cycle_time": 0, "objective": 400}).paper
    assert (paper.real_objective, paper.can_be_carried_out, paper.objective_agrees) == (None, False, None)
    assert paper.broken == ["the lower bound of cycle_time"]
    paper = perishopt.solve("epq_preservation", claim={"n": 10.5, "p": 9.42, "xi": 1.3}).paper
    assert paper.problems == ["cycles 10.5 is not a whole number."]


def test_a_stock_that_runs_out_early_is_the_replays_to_tell(tmp_path):
    spare = 'phase(m, "spare", lambda t, part: -10, end=cycle, opening=20)'
    paper = perishopt.solve(model_file(tmp_path, spare), claim={"price": 13, "cycle_time": 3}).paper
    assert (paper.can_be_carried_out, paper.is_optimal, len(paper.problems)) == (False, False, 1)
    assert "'part' turns negative, down to -10" in paper.problems[0]


def test_an_objective_beyond_a_proved_bound(file):
    result = perishopt.solve(file, claim={"profit": 400}, certify=True)
    assert "No feasible policy reaches it" in result.paper.verdict
    assert "--certify" in perishopt.solve(file, claim={"profit": 400}).paper.verdict
    assert "reaches" not in perishopt.solve(file, claim={"profit": 380}, certify=True).paper.verdict


def test_a_claim_is_judged_where_there_is_no_optimum(cli, file):
    claim = ("--claim", "price=13", "--claim", "cycle_time=1.25")
    run = cli("--model", file, *claim, "--constraint", "lot_size <= -1", "--json")
    assert (run.status, run.json["status"], run.json["paper"]["broken"]) == (
        1,
        "infeasible",
        ["lot_size <= -1"],
    )
    assert run.json["paper"]["real_objective"] == pytest.approx(profit(13, 1.25))
    result = perishopt.solve("eoq_price_breaks", stock_sensitivity=0.3, claim={"T": 7.08, "ξ": 1.85})
    assert (result.status, result.paper.is_optimal, result.paper.problems) == ("unbounded", False, [])


def test_a_claim_that_beats_the_search_takes_its_status_away(monkeypatch):
    def blind(problem, *given):
        found = searcher(problem, *given)
        found.instances = found.instances if problem.conditions else found.instances[:1]
        return found

    searcher = Problem.searcher
    monkeypatch.setattr(Problem, "searcher", blind)
    result = perishopt.solve("trade_credit", claim={"cycle_time": 0.2313})
    assert result.paper.shortfall < 0
    assert (result.status, result.paper.is_optimal) == ("feasible", None)
    assert any("claimed policy is better" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("model", "example"), [(name, example) for name in MODELS for example in printed_policies(name)]
)
def test_claiming_one_of_our_papers_figures_gives_its_own_comparison(model, example):
    printed = printed_policies(model)[example]
    own = perishopt.solve(model, example=example).paper
    claim = printed["decisions"] | {"objective": printed["objective"]}
    claimed = perishopt.solve(model, example=example, claim=claim).paper
    assert claimed.real_objective == pytest.approx(own.real_objective, rel=1e-5)
    for name in ("objective_agrees", "is_optimal", "can_be_carried_out"):
        assert getattr(claimed, name) == getattr(own, name), name


def test_a_published_form_judges_by_the_papers_formula():
    printed = {"cycles": 10, "price": "9.42", "preservation": "1.30"}
    formula = perishopt.solve(
        "epq_preservation", form="published", fix={k: float(v) for k, v in printed.items()}
    )
    claim = printed | {"objective": f"{formula.objective:.1f}"}
    paper = perishopt.solve("epq_preservation", form="published", claim=claim).paper
    assert (paper.objective_agrees, paper.real_objective) == (True, pytest.approx(34342.3261))
    assert paper.verdict.endswith("really gives 34342.33.")


def test_a_built_model_takes_a_claim_and_keeps_our_policy(file):
    model = perishopt.build(file)
    model.objective.expr -= 2 * model.price
    result = perishopt.solve(model, claim={"price": 15, "cycle_time": 1.5})
    assert result.paper.real_objective == pytest.approx(profit(15, 1.5) - 30)
    assert model.price.value == result.decisions["price"] != 15
    assert perishopt.solve(model).objective == pytest.approx(result.objective)


def test_a_parameter_called_claim_is_still_a_parameter(cli, tmp_path):
    declared = 'claim: float | None = parameter("C", "money", "claims paid in a cycle", 5)'
    file = model_file(tmp_path, 'costs["claims"] = 0 if m.claim is None else m.claim', declared)
    result = perishopt.solve(file, claim=40)
    assert (result.parameters["claim"], result.paper) == (40, None)
    assert perishopt.solve(file, claim=None).objective == pytest.approx(BEST)
    both = cli("--model", file, "--set", "claim=40", "--claim", f"objective={result.objective:.2f}", "--json")
    assert both.json["paper"]["objective_agrees"]


@pytest.mark.parametrize(
    ("claims", "message"),
    [
        (["prise=9"], "'prise' cannot be claimed"),
        (["prise=9"], "Did you mean 'price'?"),
        (["setup_cost=9"], "--set setup_cost=VALUE"),
        (["theta=0.1"], "the symbol of the parameter decay_rate"),
        (["price"], "needs a name and a value"),
        (["price=9", "price=10"], "twice"),
        (["price=9", "p=10"], "price twice"),
        *(
            ([f"price={text}"], f"price cannot be claimed to be '{text}'")
            for text in ("nan", "1e999", "1,234", "$9")
        ),
    ],
)
def test_a_bad_claim_is_refused_before_solving(refused, file, claims, message, monkeypatch):
    monkeypatch.delattr(Searcher, "run")
    assert message in refused("--model", file, *(word for claim in claims for word in ("--claim", claim)))


@pytest.mark.parametrize("claim", ["price=9", 9, {"price": True}, {"price": None}, {"price": [9]}, {3: 9}])
def test_a_bad_claim_is_refused_in_python(file, claim):
    with pytest.raises(perishopt.InputError, match="claim"):
        perishopt.solve(file, claim=claim)
