"""A shop's mixed catalogue takes few models and little Ipopt, and each row reads like a single solve."""

import numpy as np
import pytest

import perishopt
from benchmarks.shop_items import shop_item, wide_item
from perishopt._cycles.catalogue import job
from tests.support import shop
from tests.support.catalogue_items import plan

GENERAL = "general_cycle"
PRESERVED = {"preservation_efficiency": 8, "preservation_law": "reciprocal"}
# Besides dwindling to nothing, it has a local optimum at a loss.
RARELY_ORDERED = {"demand_law": "exponential", "demand_intercept": 113, "price_sensitivity": 0.587}
RARELY_ORDERED |= {"setup_cost": 213, "unit_cost": 1.468, "deterioration_rate": 0.126, "pack_size": 10}
KNOWN = [
    shop.SLOW,
    shop.SLOW | {"allow_discards": True},
    shop.SECOND_PACK,
    shop.DUMPED,
    shop.UNSELLABLE,
    shop.MADE,
    shop.AWAITED | {"shelf_life_limits": "age"},
    shop.HOPELESS | {"pack_size": 6},
    shop.HOPELESS | {"shelf_life": 5},
    shop.HOPELESS | RARELY_ORDERED,
    shop.MARKED | {"price": 2},
    shop.SLIGHT_MARKDOWN,
    shop.MILK | {"cycle_step": 1},
    shop.MILK | PRESERVED,
    shop.PRICED_MILK | {"allow_discards": True, "cycle_step": 1, "price_step": 0.1},
    shop.PRICED_MILK
    | {"unit_cost": None, "break_quantities": [0, 240, 290], "unit_costs": [0.9, 0.89, 0.88]},
]


def assert_rows_are_single_solves(cases, planned, **additions):
    for row, case in enumerate(cases):
        single = perishopt.solve(GENERAL, data=case, **additions)
        assert (planned.status[row], planned.message[row]) == (single.status, " ".join(single.warnings))
        if single.solved:
            assert planned.numbers["objective"][row] == pytest.approx(single.objective, rel=1e-8)
        for name in planned.numbers.keys() & {"packs", "discarded"}:
            expected = single.decisions.get(name, np.nan)
            assert planned.numbers[name][row] == pytest.approx(expected, abs=1e-5, nan_ok=True)


@pytest.mark.parametrize(
    "cases", [KNOWN, [shop_item(seed) for seed in range(20)], [wide_item(seed) for seed in range(5)]]
)
def test_rows_equal_single_solves(cases):
    assert_rows_are_single_solves(cases, plan(GENERAL, cases))


def test_a_full_price_that_is_never_charged_does_not_stall_the_branching():
    cases = [shop.SLIGHT_MARKDOWN | {"allow_discards": True, "cycle_step": 1, "price_step": 0.01}]
    planned = plan(GENERAL, cases)
    assert (planned.status, planned.summary.solved_by_ipopt) == (["locally_optimal"], 0)
    assert_rows_are_single_solves(cases, planned)


def test_a_slight_markdown_is_found():
    assert plan(GENERAL, [shop.SLIGHT_MARKDOWN]).numbers["objective"] == pytest.approx([46.897723], abs=1e-6)


def test_few_models_serve_a_shop_and_few_rows_need_ipopt(monkeypatch):
    monkeypatch.setattr(job, "_cache", {})
    planned = plan(GENERAL, [shop_item(seed) for seed in range(200)])
    assert len(job._cache) <= 25
    assert planned.summary.solved_by_ipopt <= 2
    assert "error" not in planned.status


def test_compiled_models_are_cached_within_a_budget(monkeypatch):
    monkeypatch.setattr(job, "_cache", {})
    monkeypatch.setattr(job, "CACHE_BUDGET", 1)
    assert plan(GENERAL, [shop.MILK, shop.MADE, shop.AWAITED]).summary.planned == 3
    assert len(job._cache) == 1


@pytest.mark.parametrize("constraint", ["lot_size <= 100", "price <= 1.6", "cycle_time <= shelf_life / 3"])
def test_a_constraint_means_the_same_as_in_a_single_solve(constraint):
    cases = [shop.PRICED_MILK, shop.PRICED_MILK | {"pack_size": None, "min_lot_size": 110}]
    planned = plan(GENERAL, cases, constraints=[constraint])
    assert_rows_are_single_solves(cases, planned, constraints=constraint)


def test_a_limit_that_an_item_lacks_is_not_made_up():
    planned = plan(
        GENERAL, [shop.MILK, shop.MILK | {"shelf_life": None}], constraints=["cycle_time <= shelf_life"]
    )
    assert planned.status == ["locally_optimal", "error"]
    assert "shelf_life" in planned.message[1]


def test_a_plan_has_only_the_decisions_that_some_item_has():
    assert not {"price", "packs", "discarded"} & plan(GENERAL, [shop.AWAITED]).numbers.keys()
