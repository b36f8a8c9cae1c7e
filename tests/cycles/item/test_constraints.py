"""Typed constraints: reading them, their shadow prices, and conflicts among them."""

import pytest

import perishopt
from perishopt._base.models import MODELS

SOLVERS = ["auto", "ipopt", "bonmin", "scip", "pyomo:pounce"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_reference_price_cap(solver):
    result = perishopt.solve("epq_preservation", setup_cost=100, constraints="price <= 9", solver=solver)
    assert (result.objective, result.decisions["cycles"]) == (pytest.approx(40082.3122, rel=1e-8), 13)
    (cap,) = result.constraints
    assert (cap.text, cap.binding, round(cap.shadow_price)) == ("price <= 9", True, 2538)
    assert (result.replay.passed, result.cross_check, result.paper) == (True, None, None)


@pytest.mark.parametrize(
    ("model", "text", "step"),
    [
        ("epq_preservation", "spoiled <= 0.002 * lot_size", 1e-4),
        ("epq_preservation", "holding <= 900", 1e-2),
        ("noninstant_pricing", "lost <= 0.001", 1e-7),
        ("noninstant_pricing", "620 <= price", 1e-3),
        ("noninstant_pricing", "cycle_time == 0.1", 1e-6),
        ("three_rate_epq", "peak_stock <= 200", 1e-3),
        ("three_rate_epq", "third_stage_time >= 0.1", 1e-5),
        ("freshness_markdown", "sold / cycle_time >= 50", 1e-4),
        ("freshness_markdown", "price >= 1.5 * 100", 1e-3),
        ("eoq_price_breaks", "lot_size >= 2 * break_quantities[2]", 1e-2),
        ("eoq_price_breaks", "sqrt(lot_size)^2 <= 400", 1e-2),
    ],
)
def test_shadow_prices_match_finite_differences(model, text, step):
    (constraint,) = perishopt.solve(model, constraints=text).constraints
    above, below = (perishopt.solve(model, constraints=f"{text} + {d}").objective for d in (step, -step))
    assert constraint.binding
    assert constraint.shadow_price == pytest.approx((above - below) / (2 * step), rel=1e-4)


def test_a_shadow_price_is_one_sided_where_limits_coincide():
    twice = perishopt.solve("noninstant_pricing", constraints=["price <= 550", "2 * price <= 1100"])
    assert [(c.binding, c.shadow_price) for c in twice.constraints] == [
        (True, pytest.approx(0, abs=1e-6))
    ] * 2
    at_break = perishopt.solve("eoq_price_breaks", constraints="lot_size <= 550")
    eased = perishopt.solve("eoq_price_breaks", constraints="lot_size <= 550.001")
    slope = (eased.objective - at_break.objective) / 0.001
    assert at_break.constraints[0].shadow_price == pytest.approx(slope, rel=1e-3)


def test_a_limit_on_whole_numbers_is_priced_by_one_more():
    ten, eleven = (perishopt.solve("epq_preservation", constraints=f"cycles <= {n}") for n in (10, 11))
    assert ten.objective == pytest.approx(41764.13, abs=0.005)
    assert ten.constraints[0].shadow_price == pytest.approx(eleven.objective - ten.objective)


def test_a_slack_constraint_changes_nothing():
    result = perishopt.solve("eoq_price_breaks", constraints=["1 <= cycle_time <= 100"])
    assert result.objective == pytest.approx(1156.78326, rel=1e-8)
    assert (result.constraints[0].binding, result.constraints[0].shadow_price) == (False, 0)


@pytest.mark.parametrize("text", ["lost <= 0", "backordered == 0", "stockout_time >= cycle_time"])
def test_forbidding_shortages_equals_switching_them_off(text):
    without = perishopt.solve("noninstant_pricing", allow_shortages=False).objective
    result = perishopt.solve("noninstant_pricing", constraints=text)
    assert (result.status, result.objective) == ("locally_optimal", pytest.approx(without, rel=1e-6))


def test_a_constraint_bounds_an_unbounded_model():
    result = perishopt.solve(
        "eoq_price_breaks", stock_sensitivity=0.3, constraints="lot_size <= 5000", certify=True
    )
    assert (result.status, result.decisions["lot_size"]) == ("optimal", pytest.approx(5000))


def test_constraints_come_from_a_file_and_the_command_line_together(cli, tmp_path):
    data = tmp_path / "item.toml"
    example = MODELS["eoq_price_breaks"].example_file("example1").read_text(encoding="utf-8")
    data.write_text(example + 'constraints = ["lot_size ≤ 400"]\n', encoding="utf-8")
    result = cli(
        "--model", "eoq_price_breaks", "--data", data, "--constraint", "preservation = 1", "--json"
    ).json
    assert [c["text"] for c in result["constraints"]] == ["lot_size ≤ 400", "preservation = 1"]
    assert (result["decisions"]["lot_size"], result["decisions"]["preservation"]) == pytest.approx((400, 1))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("pirce <= 9", "Did you mean 'price'"),
        ("price", "needs one comparison"),
        ("price < 9", "write <="),
        ("price <= 9 and cycles <= 3", "on its own"),
        ("spoiled <= 2% lot_size", "not arithmetic"),
        ("spoiled <= 2 lot_size", "cannot be read"),
        ("1 <= 2", "numbers only"),
        ("price <= 9^9^9", "overflows"),
        ("price <= 1/0", "divides by zero"),
        ("price <= 1e999", "no value"),
        ("price <= log(-1)", "no value"),
        ("price.value <= 9", "not arithmetic"),
        ("price <= 'a'", "not arithmetic"),
        ("(" * 400 + "price" + ")" * 400 + " <= 9", "cannot be read"),
        ("price" + " + 1" * 400 + " <= 9", "longer than"),
        ("", "cannot be read"),
    ],
)
def test_bad_text_is_refused(text, said, refused):
    assert said in refused("--model", "epq_preservation", "--constraint", text)


def test_text_is_never_run(refused, tmp_path):
    marker = tmp_path / "ran"
    refused("--model", "epq_preservation", "--constraint", f"price <= open({str(marker)!r}, 'w').write('1')")
    assert not marker.exists()


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("model", "conflict", "others"),
    [
        ("epq_preservation", ["price <= 9", "price >= 9.000001"], ["cycles <= 12"]),
        ("noninstant_pricing", ["lot_size <= 10", "sold >= 11"], ["price <= 700"]),
        ("eoq_price_breaks", ["lot_size >= 600", "cycle_time <= 5"], ["preservation <= 3", "sold >= 1"]),
    ],
)
def test_a_conflict_is_named_in_the_users_words(model, conflict, others, solver):
    result = perishopt.solve(model, constraints=[others[0], *conflict, *others[1:]], solver=solver)
    assert (result.status, result.objective, result.conflict) == ("infeasible", None, conflict)
    assert all(f"'{text}'" in result.warnings[0] for text in conflict)
    assert not any(text in result.warnings[0] for text in others)


def test_the_conflict_is_the_smallest_not_merely_one_without_spares():
    texts = ["price <= 8", "price + preservation >= 12", "preservation <= 3", "cycles >= 5", "cycles <= 4"]
    for order in (texts, texts[::-1]):
        conflict = perishopt.solve("epq_preservation", constraints=order).conflict
        assert sorted(conflict) == ["cycles <= 4", "cycles >= 5"]


def test_a_conflict_with_the_data_names_the_parameter(cli):
    run = cli("--model", "three_rate_epq", "--constraint", "preservation >= 20", "--json")
    assert (run.status, run.json["conflict"]) == (1, ["preservation >= 20"])
    assert "max_preservation = 14" in run.json["warnings"][0]
    assert (
        "production_share"
        in perishopt.solve("epq_preservation", production_share=0.9, deterioration_rate=0).warnings[0]
    )
    assert "max_cycle_time = 2" in perishopt.solve("epq_preservation", max_cycle_time=2).warnings[0]


def test_a_policy_far_from_every_start_is_still_found():
    # Feasible only near preservation 9, with a false trail toward the usual optimum near 2.
    text = "(preservation - 2)^2 * (preservation - 9)^2 + 9 - preservation <= 0.1"
    result = perishopt.solve("eoq_price_breaks", constraints=text)
    assert result.solved
    assert 8.9 < result.decisions["preservation"] < 9.1


@pytest.mark.parametrize(
    ("model", "data", "text"),
    [
        ("epq_preservation", {"setup_cost": 100, "max_cycles": None}, "cycle_time <= 0.5"),
        ("eoq_price_breaks", {}, "cycle_time <= 0.00005"),
    ],
)
def test_the_searchs_own_limits_never_make_a_constraint_infeasible(model, data, text):
    result = perishopt.solve(model, constraints=text, **data)
    assert (result.status, result.constraints[0].binding) == ("locally_optimal", True)


@pytest.mark.parametrize("most", [5, 20])
def test_a_constraint_that_can_only_be_approached_is_infeasible(most):
    result = perishopt.solve("eoq_price_breaks", constraints="spoiled <= 0", max_preservation=most)
    assert (result.status, result.conflict) == ("infeasible", ["spoiled <= 0"])


def test_a_limit_is_not_explained_where_the_user_holds_the_decision_there():
    result = perishopt.solve("three_rate_epq", example="ramp", constraints="preservation <= 0")
    assert (result.constraints[0].shadow_price < 0, result.warnings) == (True, [])
