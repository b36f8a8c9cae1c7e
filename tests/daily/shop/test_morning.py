"""A morning's three steps, on a shop that is built by hand."""

import ast
import os
import re
import tomllib
from dataclasses import asdict

import numpy as np
import pytest
from scipy import stats

from formulations._daily.stocked import StockedParameters
from perishopt._daily.days import Daily
from perishopt._daily.findings import Finding
from perishopt._daily.shop import ordering
from perishopt._daily.shop.backtest import our_orders
from perishopt._daily.shop.backtest.replaying import backtest_shop
from perishopt._daily.shop.ordering import order_shop
from perishopt._daily.shop.pool import Workers
from perishopt._daily.shop.shop import Lot, Product, Shop
from perishopt._daily.shop.writing.backtest import BacktestReport
from perishopt._daily.shop.writing.orders import OrderReport
from perishopt._daily.shop.writing.wording import KINDS, template
from tests.support import ROOT

TODAY = 20_000
TERMS = {"price": 3, "unit_cost": 1, "shelf_life": 1, "lead_time": 0}


class Deadly(Product):
    """It kills the worker that is sent it."""

    def __reduce__(self):
        return os._exit, (1,)


def shop_of(*products):
    sold = np.random.default_rng(0).poisson(10, (len(products), 60)).astype(float)
    return Shop(list(products), Daily(TODAY - 60, sold))


def product(name, kind=Product, lots=(), **changes):
    return kind(name, StockedParameters(**TERMS | changes), lots=list(lots))


def replayed(shop, days, workers=None):
    def no_plans(items):
        return [Finding("unpriced")] * len(items)

    return backtest_shop(shop, TODAY - days, TODAY - 1, no_plans, Workers(workers))


def test_a_shop_needs_no_files_to_be_ordered_for_and_replayed():
    shop = shop_of(product("rye"), product("milk", lots=[Lot(50, TODAY)], shelf_life=3))
    rye, milk = order_shop(shop, TODAY, Workers()).lines
    assert (9 <= rye.order <= 14, rye.findings, milk.order) == (True, [], 0)
    (expiring,) = milk.findings
    assert (expiring.code, expiring.item) == ("will_expire", "milk")
    assert expiring.figures["units"] == expiring.figures["money"] == pytest.approx(40, abs=1.5)
    demand, ordered, sold, *_ = replayed(shop, 5).items[0].tables["perishopt"]
    assert demand.tolist() == shop.sales.sold[0, -5:].tolist()
    assert ordered.min() >= 9 and sold.tolist() == np.minimum(demand, ordered).tolist()


def test_the_choice_sees_each_item_s_candidates_and_any_order_that_it_takes_is_explained(monkeypatch):
    def choose(worths):
        seen.update(worths)
        return {0: worths[0].best, 1: 15.0}

    seen, demand = {}, stats.poisson(20)
    monkeypatch.setattr(ordering, "choose", choose)
    own, cut = order_shop(Shop([product(name, mean_demand=[20]) for name in "ab"]), TODAY, Workers()).lines
    assert (own.order, cut.order, cut.cost) == (demand.ppf(2 / 3), 15, 15)
    assert cut.fill_rate == pytest.approx(demand.expect(lambda n: np.minimum(n, 15)) / 20, abs=0.002)
    nothing, *others = seen[0].candidates
    assert nothing.order == 0 and {own.order - 1, own.order, own.order + 1} <= {one.order for one in others}
    for one in others:
        sold = demand.expect(lambda n, most=one.order: np.minimum(n, most))
        assert one.fill_rate == pytest.approx(sold / 20, abs=0.002)
        assert nothing.loss - one.loss == pytest.approx(3 * sold - one.order, abs=0.1)


def test_a_backtest_makes_one_choice_for_all_items_each_day(monkeypatch):
    def choose(worths):
        calls.append(list(worths))
        return dict.fromkeys(worths, float(len(calls)))

    calls = []
    monkeypatch.setattr(our_orders, "choose", choose)
    found = replayed(shop_of(product("a"), product("b")), 3)
    assert calls == [[0, 1]] * 3
    assert [one.tables["perishopt"][1].tolist() for one in found.items] == [[1, 2, 3]] * 2


def test_an_item_that_fails_or_kills_its_worker_costs_the_others_nothing(monkeypatch):
    monkeypatch.setattr(ordering, "CHUNK", 2)
    broken = product("broken", lots=[Lot("some", None)])
    shop = shop_of(product("a"), product("deadly", Deadly), broken, product("b"))
    alone, shared = (order_shop(shop, TODAY, Workers(workers)) for workers in (1, 2))
    assert [[one.code for one in line.findings] for line in shared.lines[1:3]] == [
        ["worker_died"],
        ["crashed"],
    ]
    assert [line.order for line in shared.lines[::3]] == [line.order for line in alone.lines[::3]]
    assert (OrderReport(shared).summary.planned, alone.lines[1].status) == (2, "order")

    monkeypatch.setattr("perishopt._daily.shop.backtest.replaying._CHUNK", 4)
    alone, shared = (asdict(BacktestReport(replayed(shop, 4, workers=n)).summary)["by_item"] for n in (1, 2))
    assert [one["status"] for one in shared] == ["replayed", "error", "error", "replayed"]
    assert shared[::3] == alone[::3] and "worker died" in shared[1]["message"]


def test_each_finding_has_a_sentence_and_the_figures_that_it_needs():
    """A finding is worded long after it was made, and some are rare."""
    paths = [*(ROOT / "perishopt" / "_daily").rglob("*.py"), ROOT / "perishopt" / "_api" / "running.py"]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    table = (ROOT / "perishopt/_daily/shop/writing/sentences.toml").read_text("utf-8")
    used = {
        *re.findall(r"\{>(\w+)", table),
        *(node.value for node in nodes if isinstance(node, ast.Constant)),
    }
    assert KINDS.keys() <= used and len(KINDS) == sum(map(len, tomllib.loads(table)["kinds"].values()))
    checked = 0
    for call in (node for node in nodes if isinstance(node, ast.Call) and node.args):
        is_finding = ast.unparse(call.func).rpartition(".")[2] in ("Finding", "_finding", "note")
        if is_finding and isinstance(code := call.args[0], ast.Constant):
            sentence = re.sub(r"\[.*?\]", "", template(code.value))
            assert set(re.findall(r"\{(\w+)", sentence)) <= {given.arg for given in call.keywords}, code.value
            checked += 1
    assert checked > len(KINDS) / 2
