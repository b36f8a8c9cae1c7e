"""The benchmark's three methods solve the same problems. Nothing here depends on how long they take."""

import numpy as np
import pytest

from benchmarks.catalogue.cases import draw
from benchmarks.catalogue.mixed import run_mixed
from benchmarks.catalogue.report import on_mixed
from benchmarks.catalogue.slsqp import SOLVERS
from benchmarks.catalogue.speed import Tally, measure_speed, tally
from benchmarks.shop_items import shop_item


@pytest.mark.parametrize("model", SOLVERS)
def test_the_three_methods_agree(model):
    speed = measure_speed(model, draw(model, 6), pyomo_items=4, slsqp_items=6)
    assert speed.summary.planned == 6
    assert speed.pyomo.tally == speed.slsqp.tally == Tally(worse=0, better=0, unsolved=0)


def test_the_mixed_catalogue_is_held_against_the_loop():
    run = run_mixed([shop_item(seed) for seed in range(4)])
    assert (run.tally.worse, run.tally.better, run.structures) == (0, 0, 4)
    assert "| shop | 4 | 4 |" in on_mixed({"shop": run})


@pytest.mark.parametrize(("sense", "expected"), [("maximize", Tally(3, 1, 1)), ("minimize", Tally(2, 2, 1))])
def test_differences_are_counted_by_the_sense_of_the_objective(sense, expected):
    ours = np.array([100.00001, 100.001, 99.999, -100.001, np.nan, 100])
    theirs = np.array([100, 100, 100, -100, 100, np.nan])
    assert tally(ours, theirs, sense) == expected
