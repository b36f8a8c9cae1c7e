"""Workers start safely beside threads, from scripts that have no `__main__` guard."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass

import pytest

from perishopt._base.workers.runners import Processes

# HiGHS starts these threads by itself on four cores.
SCRIPT = """
import sys, warnings
import numpy as np, pandas as pd
from scipy.optimize import milp
import perishopt

print("started", flush=True)
warnings.simplefilter("ignore")
milp([1.0], integrality=[1], options={"threads": int(sys.argv[1])})
days = pd.date_range("2025-01-01", periods=70)
sold = np.random.default_rng(0).poisson(9, 64 * 70)
sales = pd.DataFrame({"item": np.repeat(range(64), 70), "date": [*days] * 64, "quantity": sold})
terms = dict(price=3, unit_cost=1, shelf_life=3, pack_size=6)
alone, shared = (perishopt.backtest(sales=sales, start=days[-7], workers=n, **terms) for n in (1, 2))
print(alone.equals(shared), shared.attrs["summary"]["workers"], shared.attrs["summary"]["replayed"])
"""


@pytest.mark.parametrize("threads", [1, 3])
def test_a_backtest_ends_after_highs_has_started_threads(tmp_path, threads):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "script.py", str(threads)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.stdout == "started\nTrue 2 64\n", done.stderr
    assert [line for line in done.stderr.splitlines() if not line.startswith("Compiling")] == []


ORPHANS = """
import os, signal, sys, threading, time
from perishopt._base.workers.runners import Processes

if sys.argv[1] == "beside a thread":
    threading.Thread(target=time.sleep, args=(600,), daemon=True).start()
runner = Processes(2)
runner.start(os.getpid)
print(runner._submit(os.getppid).result() == os.getpid(), flush=True)
os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
"""


@pytest.mark.parametrize("how", ["alone", "beside a thread"])
def test_workers_end_with_a_parent_that_is_killed(how):
    # The output ends only when the workers, who share it, have ended.
    done = subprocess.run([sys.executable, "-c", ORPHANS, how], capture_output=True, text=True, timeout=120)
    assert (done.stdout, "Traceback" in done.stderr) == ("True\n", False)


HELD = threading.Lock()


@dataclass(frozen=True)
class Squares:
    numbers: tuple

    def run(self):
        if 13 in self.numbers:
            os._exit(1)
        assert not HELD.locked()
        return [number**2 for number in self.numbers]

    def halves(self):
        half = len(self.numbers) // 2
        return [Squares(self.numbers[:half]), Squares(self.numbers[half:])] if half else []


def squares(*groups):
    with closing(Processes(2)) as runner:
        return {task.numbers: found for task, found in runner.run([Squares(group) for group in groups])}


def test_pools_of_several_threads_inherit_no_lock_and_leave_each_other_alone():
    with HELD, ThreadPoolExecutor(2) as pool:
        found = list(pool.map(squares, [(1, 2), (3,)], [(4,), (12, 13)]))
    assert found == [{(1, 2): [1, 4], (4,): [16]}, {(3,): [9], (12,): [144], (13,): None}]


BACKGROUND = """
import os
from perishopt._base.workers.runners import in_background

parent = os.getpid()
for in_a_fork in (lambda: "fork", lambda: os._exit(1), lambda: 1 / 0):
    with in_background(lambda: "parent" if os.getpid() == parent else in_a_fork(), True) as result:
        print(result(), flush=True)
"""


def test_work_in_the_background_is_done_here_if_its_fork_fails():
    done = subprocess.run([sys.executable, "-c", BACKGROUND], capture_output=True, text=True, timeout=600)
    first = "fork" if sys.platform == "linux" else "parent"
    assert (done.stdout.split(), done.stderr) == ([first, "parent", "parent"], "")
