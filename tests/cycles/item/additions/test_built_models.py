"""A built model whose parameters have changed, or that holds a second item."""

import pyomo.environ as pyo
import pytest

import perishopt
from tests.support.textbook_item import GENERAL, built, extended

ELASTIC = GENERAL | {"price_sensitivity": 160, "shelf_life": 1, "freshness_decline": 0.5}


def general(**changes):
    return perishopt.build("general_cycle", **GENERAL | changes)


def test_decay_that_is_switched_on_brings_preservation_with_it():
    model = general(preservation_efficiency=0.05)
    model.deterioration_rate = 0.8
    result = perishopt.solve(model, certify=True)
    assert (result.status, round(result.objective, 2)) == ("optimal", 2698.81)


@pytest.mark.parametrize(
    ("name", "data", "changes"),
    [
        ("general_cycle", ELASTIC, {"max_markdown": 0.4}),
        ("general_cycle", ELASTIC | {"max_markdown": 0.4}, {"max_markdown": 0}),
        ("general_cycle", GENERAL, {"max_cycle_time": 0.2}),
        ("general_cycle", GENERAL, {"backlog_law": "complete", "backorder_cost": 0.3}),
        (
            "general_cycle",
            GENERAL | {"deterioration_rate": 0.5},
            {"deterioration_shape": 2, "fresh_time": 0.1},
        ),
        ("general_cycle", GENERAL, {"pack_size": 100, "demand_trend": -0.2}),
        ("eoq_price_breaks", None, {"max_preservation": 1, "discount_kind": "incremental"}),
        ("epq_preservation", None, {"max_cycles": 3}),
        ("three_rate_epq", None, {"second_multiplier": 0.5}),
        ("noninstant_pricing", None, {"allow_shortages": False}),
    ],
)
def test_a_changed_parameter_gives_the_answer_of_a_fresh_build(name, data, changes):
    def extend(model):
        model.cap = pyo.Constraint(expr=model.peak_stock <= 0.9 * peak)
        model.objective.expr -= 0.01 * model.average_stock

    peak = perishopt.solve(name, data=data, **changes).quantities["peak_stock"]
    model = perishopt.build(name, data=data, extend=extend)
    for parameter, value in changes.items():
        setattr(model, parameter, value)
    result, fresh = perishopt.solve(model), perishopt.solve(name, data=data, extend=extend, **changes)
    assert result.objective == pytest.approx(fresh.objective, rel=1e-8)
    assert (result.parameters, result.decisions.keys()) == (fresh.parameters, fresh.decisions.keys())
    assert pyo.value(model.objective) == pytest.approx(fresh.objective, rel=1e-8)


def test_the_users_bound_outlives_new_equations():
    model = general()
    model.lot_size.setub(150)
    model.max_cycle_time = 0.2
    assert perishopt.solve(model).decisions["lot_size"] == pytest.approx(150)


@pytest.mark.parametrize("change", ["constraint", "indicator", "name"])
def test_additions_that_new_equations_would_lose_are_refused(change):
    model = perishopt.build("general_cycle", **ELASTIC, max_markdown=0.4)
    if change == "constraint":
        model.mine = pyo.Constraint(expr=model.markdown <= 0.1)
    elif change == "indicator":
        model.with_markdown.indicator_var.fix(True)
    else:
        model.packs, model.pack_size = pyo.Var(), 10
    model.max_markdown = 0
    with pytest.raises(perishopt.InputError, match=r"Build the model again with .*max_markdown=0"):
        perishopt.solve(model)


def test_a_replaced_param_is_refused_and_a_misspelt_one_is_noted():
    model = general()
    model.setup_cots = 80
    assert "Did you mean 'setup_cost'?" in perishopt.solve(model).warnings[-1]
    model.del_component("setup_cost")
    model.setup_cost = pyo.Param(initialize=80, mutable=True)
    with pytest.raises(perishopt.InputError, match="setup_cost has been deleted or replaced"):
        perishopt.solve(model)


def pair(first, second):
    first.second = second
    second.objective.deactivate()
    first.objective.expr = first.profit + second.profit
    return first


@pytest.mark.parametrize("make", [general, built])
def test_a_second_item_is_free_of_its_invented_bounds(make):
    model = pair(make(), make())
    model.second.setup_cost = 5000
    result = perishopt.solve(model, certify=True)
    assert (result.status, round(result.objective, 2)) == ("optimal", 3540.33)
    assert result.decisions["second.lot_size"] == model.second.lot_size.value == pytest.approx(20e6**0.5)


def test_two_items_of_different_models_share_a_constraint():
    model = pair(general(), built())
    model.shelf = pyo.Constraint(expr=model.lot_size + model.second.lot_size <= 400)
    result = perishopt.solve(model)
    assert result.objective == pytest.approx(2 * 2700)
    assert result.constraints[0].shadow_price == pytest.approx(50_000 / 200**2 - 1 / 4)


def test_a_second_item_is_replayed():
    model = pair(general(), general())
    model.second.holding.expr = 0.5 * model.second.holding.expr
    result = perishopt.solve(model)
    assert result.status == "error"
    assert "second: holding is" in " ".join(result.warnings)


def test_a_ceiling_is_not_trusted_once_its_equations_are_changed():
    model = built()
    model.profit.expr = model.profit.expr + 9000 * pyo.exp(-((model.cycle_time - 30) ** 2))
    assert perishopt.solve(model, certify=True, time_limit=2).status != "optimal"


def test_an_export_has_the_changed_parameters_and_room_for_a_second_item(tmp_path):
    model = pair(built(), built())
    model.max_cycle_time, model.second.setup_cost = 0.2, 5000
    perishopt.export(model, tmp_path / "pair.gms")
    text = (tmp_path / "pair.gms").read_text()
    assert "longest_cycle" in text
    assert float(text.partition("x_second_lot_size.up = ")[2].partition(";")[0]) > 20e6**0.5


@pytest.mark.parametrize(
    ("code", "said"),
    [("m.q = Var(domain=[100, 250, 1000])", "domain of q"), ("m.d = Disjunct()", "d is in no")],
)
def test_printed_equations_leave_nothing_out(code, said, tmp_path):
    with pytest.raises(perishopt.InputError, match=said):
        perishopt.export(extended(code), tmp_path / "model.tex")
