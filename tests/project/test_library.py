"""perishopt inside someone else's program: threads, pickles, pools, no console, and their own modules."""

import logging
import multiprocessing
import os
import pickle
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

import perishopt
from perishopt._base.workers import runners
from perishopt._base.workers.runners import choose_runner
from perishopt._cli.main import main
from tests.support.textbook_item import BEST_LOT, EOQ, built, profit

ROOT = Path(perishopt.__file__).parents[1]


def test_threads_solve_at_once_and_leave_the_process_as_it_was(capfd):
    def state():
        return sys.stdout, sys.stderr, list(warnings.filters), logging.getLogger("pyomo").level

    def solve(lot):
        solver = ("auto", "bonmin", "scip")[lot // 100 % 3]
        result = perishopt.solve(
            built(constraints=f"lot_size >= {lot}", extend=lambda m: None), solver=solver
        )
        print(f"solved {lot}\n", end="")
        return result.objective

    solve(500), perishopt.solve(built(), solver="bonmin")
    capfd.readouterr()
    before, lots = state(), range(500, 1400, 100)
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(solve, lots)) == pytest.approx([profit(lot) for lot in lots])
    os.write(1, b"from C\n")
    out, err = capfd.readouterr()
    assert (sorted(out.splitlines()), err) == (sorted(["from C", *(f"solved {lot}" for lot in lots)]), "")
    assert state() == before


def test_a_model_with_additions_and_its_result_pickle():
    model = pickle.loads(pickle.dumps(built(fix={"lot_size": 200}, constraints="cycle_time <= 1")))
    result = pickle.loads(pickle.dumps(perishopt.solve(model)))
    assert result.objective == pytest.approx(2700)
    assert pickle.loads(pickle.dumps(model)).lot_size.value == 200


def _workers_granted():
    return choose_runner(tasks=100, workers=2, scheduler=None).workers


def test_a_daemon_works_alone():
    context, granted = multiprocessing.get_context("fork"), multiprocessing.get_context("fork").Value("i")
    daemon = context.Process(target=lambda: setattr(granted, "value", _workers_granted()), daemon=True)
    daemon.start()
    daemon.join()
    assert (granted.value, _workers_granted()) == (1, 2)


def test_windows_gets_no_more_workers_than_it_takes(monkeypatch):
    monkeypatch.setattr(runners, "sys", SimpleNamespace(platform="win32"))
    assert choose_runner(tasks=500, workers=128, scheduler=None).workers == 61


def test_a_worker_ends_with_its_parent_where_the_parents_id_stays(monkeypatch):
    ended = threading.Event()
    monkeypatch.setattr(runners, "os", SimpleNamespace(getppid=lambda: 7, _exit=lambda status: ended.set()))
    monkeypatch.setattr(runners, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(runners.signal, "signal", lambda *_: None)
    monkeypatch.setattr(multiprocessing, "parent_process", lambda: SimpleNamespace(is_alive=lambda: False))
    runners._become_worker(7)
    assert ended.wait(60)


def test_without_a_console(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    for options in ({}, {"solver": "bonmin", "verbose": True}, {"extend": lambda model: print("unheard")}):
        assert perishopt.solve("eoq_price_breaks", **EOQ, **options).objective == pytest.approx(
            profit(BEST_LOT)
        )
    assert main(["--model", "eoq_price_breaks"]) == 0
    assert (sys.stdout, sys.stderr) == (None, None)


@pytest.mark.parametrize("theirs", ["formulations.py", "formulations/__init__.py"])
def test_a_users_own_formulations_is_named(theirs, python, tmp_path):
    (tmp_path / theirs).parent.mkdir(exist_ok=True)
    (tmp_path / theirs).write_text("RECIPES = {}\n")
    (tmp_path / "plan.py").write_text("import perishopt\nperishopt.solve('general_cycle')\n")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    assert "Rename yours" in python("plan.py", env=environment).err.splitlines()[-1]
    run = python("-m", "perishopt", "list", env=environment)
    assert (run.status, run.err.count("\n"), "Rename yours" in run.err) == (2, 1, True)
