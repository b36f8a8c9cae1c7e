"""A real Dask scheduler and its workers on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pytest
from distributed import Client

import perishopt
from perishopt._base.workers import cluster
from tests.support import ROOT
from tests.support.catalogue_items import plan, random_cases, same_plans

MODEL = "three_rate_epq"


@contextmanager
def dask(tmp_path, *workers):
    """The scheduler's address, the processes by name, and a client."""
    environment = os.environ | {"PYTHONPATH": str(Path(perishopt.__file__).parents[1])}
    card, processes = tmp_path / "scheduler.json", {}

    def start(name, program, *flags):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{program}",
            *local,
            "--scheduler-file",
            card,
            *flags,
        ]
        processes[name] = subprocess.Popen(command, env=environment, cwd=tmp_path, stderr=subprocess.DEVNULL)

    try:
        start("scheduler", "scheduler", "--port", "0")
        for name in workers:
            start(name, "worker", "--no-nanny", "--nthreads", "1", "--name", name)
        with Client(scheduler_file=str(card), timeout=120, set_as_default=False) as client:
            client.wait_for_workers(len(workers), timeout=120)
            yield json.loads(card.read_text())["address"], processes, client
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


def test_killing_a_worker_midway_leaves_the_plan_the_same(tmp_path):
    cases, limits = random_cases(MODEL, 12_000), ["sum(preservation) <= 100"]
    with dask(tmp_path, "first", "second") as (address, processes, client):
        victim = processes["second"]

        def kill_a_busy_worker(stage, done, total):
            if done == 0:
                # Frozen, it still holds its chunks when the other has finished one, however quick they are.
                victim.send_signal(signal.SIGSTOP)
            elif victim.poll() is None:
                workers = client.scheduler_info()["workers"]
                assert "second" in [
                    workers[worker]["name"] for worker, tasks in client.processing().items() if tasks
                ]
                victim.kill()
                victim.wait()

        distributed = plan(MODEL, cases, scheduler=address, progress=kill_a_busy_worker)
        assert victim.poll() == -signal.SIGKILL
        limited = plan(MODEL, cases[:10], limits=limits, scheduler=address)
    assert distributed.summary.workers == 2
    assert same_plans(distributed, plan(MODEL, cases, workers=1))
    assert same_plans(limited, plan(MODEL, cases[:10], limits=limits))


def test_an_address_where_no_scheduler_listens(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(perishopt.InputError, match="No Dask scheduler answers"):
            plan(MODEL, random_cases(MODEL, 1), scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")


def test_a_scheduler_that_is_lost(tmp_path):
    with dask(tmp_path, "first", "second") as (address, processes, _):

        def kill_the_scheduler(stage, done, total):
            processes["scheduler"].kill()

        with pytest.raises(perishopt.InputError, match=r"was lost|No Dask scheduler"):
            plan(MODEL, random_cases(MODEL, 12_000), scheduler=address, progress=kill_the_scheduler)


def test_orders_and_backtests_are_the_same_on_a_cluster(tmp_path):
    shop = ROOT / "data" / "shop"
    given = {name: shop / f"{name}.csv" for name in ("items", "sales", "calendar")}
    calls = [
        partial(perishopt.order, today="2025-10-01", stock=shop / "stock.csv", **given),
        partial(perishopt.backtest, start="2025-09-26", **given),
    ]
    with dask(tmp_path, "first", "second") as (address, _, _):
        for call in calls:
            alone, shared = call(workers=1), call(scheduler=address)
            assert alone.equals(shared) and alone["order"].any()
            assert shared.attrs["summary"] == alone.attrs["summary"] | {"workers": 2}
