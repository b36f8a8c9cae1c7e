"""The parameters, the demand, and the requests that are refused before anything is solved."""

import numpy as np
import pytest
from scipy import stats

from formulations._daily.parameters import Parameters

ITEM = {"mean_demand": 4, "shelf_life": 3, "price": 3, "unit_cost": 1}


def flags(**changes):
    return [
        word
        for name, value in (ITEM | changes).items()
        if value is not None
        for word in ("--set", f"{name}={value}")
    ]


@pytest.mark.parametrize(
    ("given", "days"),
    [
        ("mon|wed|fri", "mon wed fri"),
        ("Sat - Tue", "mon tue sat sun"),
        (["Friday", "mo"], "mon fri"),
        ("tue,thu", "tue thu"),
    ],
)
def test_order_days_are_read_as_people_write_them(given, days):
    assert Parameters(mean_demand=[1], order_days=given).order_days == tuple(days.split())


@pytest.mark.parametrize(
    ("deviation", "kind", "reference"),
    [
        (None, None, stats.poisson(4).pmf),
        (3, None, stats.nbinom(16 / 5, 4 / 9).pmf),
        (2, "gamma", lambda n: stats.gamma(4).cdf(n + 0.5) - stats.gamma(4).cdf(n - 0.5)),
    ],
)
def test_the_demand_is_the_named_distribution(deviation, kind, reference):
    given = Parameters(mean_demand=[4], demand_sd=deviation and [deviation], demand_distribution=kind)
    chances = given._demands()[0].probabilities
    assert chances == pytest.approx(reference(np.arange(len(chances))), abs=1e-13)


@pytest.mark.parametrize(("mean", "deviation"), [(0.3, 0.4), (2.5, 0.1), (10, 0), (200, 5)])
def test_a_narrow_demand_keeps_its_mean(mean, deviation):
    assert Parameters(mean_demand=[mean], demand_sd=[deviation])._demands()[0].expected == pytest.approx(
        mean, 1e-4
    )


@pytest.mark.parametrize(
    ("changes", "more", "words"),
    [
        ({"mean_demand": None}, [], "mean_demand is missing"),
        ({"mean_demand": "1|2|3"}, [], "seven from Monday"),
        ({"mean_demand": 0}, [], "above 0"),
        ({"demand_probabilities": "0.5|0.5"}, [], "each give the demand"),
        ({"mean_demand": None, "demand_probabilities": "0.5|0.2"}, [], "add up to 0.7"),
        ({"demand_distribution": "poisson", "demand_sd": 3}, [], "Poisson's is 2"),
        ({"demand_distribution": "negative_binomial", "demand_sd": 1}, [], "or use gamma"),
        ({"order_days": "mon|funday"}, [], "'funday', which is no weekday"),
        ({"lead_time": 1.5}, [], "a whole number"),
        ({"shelf_life": 0}, [], "at least 1"),
        ({"pack_size": 12, "max_lot_size": 10}, [], "Raise max_lot_size"),
        ({"max_cycle_time": 3}, [], "max_lot_size"),
        ({"stock_sensitivity": 0.1}, [], "no parameter 'stock_sensitivity'"),
        ({"backlog_law": "exponential"}, [], "'none' or 'complete'"),
        ({"shelf_life": None}, [], "more stock is always better"),
        ({"min_fill_rate": 1}, [], "such as 0.99"),
        ({"backlog_law": "complete"}, [], "waiting for ever"),
        ({"backlog_law": "complete", "backorder_cost": 1, "max_lot_size": 4}, [], "grow without end"),
        (
            {"backlog_law": "complete", "backorder_cost": 0.01, "price": 0, "discount_factor": 0.9},
            [],
            "never to serve",
        ),
        ({}, ["--method", "exat"], "Did you mean 'exact'?"),
        ({}, ["--seed", "-1"], "whole number from 0"),
        ({}, ["--free", "unit_cost=1:2"], "only price can"),
        ({}, ["--free", "price=5:1"], "the lower first"),
        ({}, ["--constraint", "fill_rate >= 97%"], "cannot be read"),
        ({}, ["--constraint", "fil_rate >= 0.9"], "Did you mean 'fill_rate'?"),
        ({}, ["--constraint", "sold * wasted <= 1"], "must be linear"),
        ({}, ["--constraint", "fill_rate == 0.9", "--method", "lookahead"], "Give a range"),
        ({}, ["--constraint", "waste_share <= 3"], "0.03 for 3%"),
        ({}, ["--out", "orders.txt"], "unknown ending"),
        ({}, ["--report", "missing/page.html"], "missing"),
        ({"mean_demand": 200, "shelf_life": 21}, ["--method", "exact"], "--method lookahead"),
        ({"shelf_life": 5, "lead_time": 2}, ["--method", "lp"], "--method exact"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(refused, changes, more, words):
    assert words in refused("policy", *flags(**changes), *more)


def test_policy_is_described_but_is_no_cycle_model(cli, refused):
    facts = cli("describe", "policy", "--json").json
    assert facts["examples"] == ["milk", "bread", "platelets"]
    assert {p["name"] for p in facts["parameters"]} == Parameters.model_fields.keys() - {"max_cycle_time"}
    assert "policy is a command" in refused("--model", "policy")


def test_other_commands_start_without_numba(python):
    code = "import sys, perishopt; perishopt.solve('eoq_price_breaks'); print('numba' in sys.modules)"
    assert python("-c", code).out == "False\n"
