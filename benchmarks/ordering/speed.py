"""How fast `exact` is beside mdpax, and how long whole commands take."""

import json
import subprocess
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import perishopt
from benchmarks.commands import run_once
from benchmarks.markdown import table
from benchmarks.ordering import optima
from benchmarks.ordering.items import random_item
from perishopt._daily.policy.exact.iteration import TOLERANCE
from perishopt._daily.policy.item import Item
from perishopt._daily.policy.request import read_request
from perishopt._daily.policy.routes import find
from perishopt._io.tables.options import DETECT

TIMES_MDPAX = 100
LARGE_SECONDS, LARGE_MEGABYTES, AUTO_SECONDS = 6, 1500, 10
_SHOP = {"price": 3, "unit_cost": 1.5, "holding_cost": 0.02}
_BERRIES = {
    "deterioration_rate": 0.05,
    "preservation_efficiency": 0.2,
    "setup_cost": 100,
    "min_fill_rate": 0.99,
}
_ITEMS: dict[str, dict[str, Any]] = {
    "200 a day, three weeks of life": _SHOP | {"mean_demand": 200, "shelf_life": 21, "lead_time": 2},
    "the same with preservation and a fill rate": _SHOP | _BERRIES | {"mean_demand": 200, "shelf_life": 21},
    "a million a day": _SHOP | {"mean_demand": 1e6, "demand_sd": 1e5, "shelf_life": 7},
    "two years of life, a month's lead time": _SHOP | {"mean_demand": 50, "shelf_life": 730, "lead_time": 30},
    "ten years of life, freshest first": _SHOP
    | {"mean_demand": 50, "shelf_life": 3650, "freshest_first_share": 1},
}


def _cases(states: int) -> list[optima.Known]:
    return [
        c for c in optima.de_moor() if 11 ** (c.figure("shelf_life") + c.figure("lead_time") - 1) == states
    ]


def on_mdpax(python: Path) -> str:
    # Loads the compiled loops.
    perishopt.policy(example="platelets")
    rows = []
    for case in _cases(161_051):
        item = Item(read_request(None, case.parameters, {}, DETECT, (), None, "exact", 0).parameters)
        route = _median_seconds(lambda item=item: find(item, "exact", 0, 0, dict))
        whole = _median_seconds(lambda case=case: perishopt.policy(data=case.parameters, method="exact"))
        script = Path(__file__).with_name("mdpax_run.py")
        arguments = [case.row["shelf_life"], case.row["lead_time"], str(TOLERANCE * case.figure())]
        theirs = json.loads(
            subprocess.run([python, script, *arguments], capture_output=True, check=True).stdout
        )
        ratio = theirs["seconds"] / route
        rows.append(
            f"{case.name} | {theirs['seconds']:.1f} | {theirs['sweeps']} | {route:.2f} | {ratio:.0f} | "
            f"{'met' if ratio >= TIMES_MDPAX else 'missed'} | {whole:.2f}"
        )
    return (
        "## Beside mdpax\n\nDe Moor's cases with 161,051 states. Both stop when the span of a sweep's "
        f"change bounds the optimum within {TOLERANCE:g} of itself. The seconds are wall time without "
        "imports. mdpax 0.2.2 runs once, on all cores, with its just-in-time compiling. Ours is the median "
        "of three on one core, with the loops compiled before, and lists the states, iterates and values "
        "the policy. The whole call adds the replay and the simple rules.\n\n"
        + table(
            f"Case | mdpax | Its sweeps | `exact` | Times as fast | {TIMES_MDPAX} times | Whole call", rows
        )
    )


def _median_seconds(call: Any) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return median(times)


def _command(parameters: dict[str, Any], *flags: str) -> tuple[float, float]:
    with TemporaryDirectory() as folder:
        path = Path(folder, "item.json")
        path.write_text(json.dumps(parameters), encoding="utf-8")
        return run_once(["policy", "--data", str(path), *flags])


def on_commands(random_items: int) -> str:
    def row(name: str, run: tuple[float, float], seconds: float, megabytes: float | None = None) -> str:
        met = run[0] < seconds and run[1] < (megabytes or float("inf"))
        target = f"{seconds} s" + (f", {megabytes} MB" if megabytes else "")
        return f"{name} | {run[0]:.1f} | {run[1]:.0f} | {target}: {'met' if met else 'missed'}"

    first = []
    for name in ("milk", "bread"):
        with TemporaryDirectory() as empty:
            run = run_once(["policy", "--example", name], {"NUMBA_CACHE_DIR": empty})
        first.append(row(f"example {name}, with nothing compiled yet", run, AUTO_SECONDS))
        run_once(["policy", "--example", name])
    rows = [
        row(
            f"{case.name}, 1,771,561 states, `--method exact`",
            _command(case.parameters, "--method", "exact"),
            LARGE_SECONDS,
            LARGE_MEGABYTES,
        )
        for case in _cases(1_771_561)
    ]
    rows += [
        row(f"example {name}", run_once(["policy", "--example", name]), AUTO_SECONDS)
        for name in ("milk", "platelets", "bread")
    ]
    rows += [row(name, _command(item), AUTO_SECONDS) for name, item in _ITEMS.items()]
    runs = [_command(random_item(seed, (1, 5000), 60, 10)) for seed in range(random_items)]
    worst = max(seconds for seconds, _ in runs), max(peak for _, peak in runs)
    rows.append(row(f"the most of {random_items} random items, 1 to 5,000 a day", worst, AUTO_SECONDS))
    return "## Whole commands\n\n`python solve.py policy`, from start to exit, once each.\n\n" + table(
        "Item | Seconds | Peak MB | Target", rows + first
    )
