"""Time and peak memory of `fit` on a million synthetic rows: python -m benchmarks.fitting"""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

ROWS = 1_000_000
CONTROLS = ("--weekday", "--trend", "--control", "promo")
# Items, minutes between an item's rows, and flags.
CASES = (
    (10_000, 1440, ()),
    (10_000, 1440, ("--demand", "isoelastic", *CONTROLS)),
    (10_000, 1440, ("--sold-out", "out", *CONTROLS)),
    (1, 1, ("--demand", "exponential", *CONTROLS)),
)


def write_sales(path: Path, items: int, minutes: int) -> None:
    random, rows = np.random.default_rng(0), np.arange(ROWS)
    price = random.uniform(2, 4, ROWS).round(2)
    sold = random.poisson(50 - 10 * price)
    columns = {
        "day": np.datetime64("2023-01-01T00:00") + rows // items * minutes,
        "sku": rows % items,
        "price": price,
        "qty": sold,
        "cost": 1.5,
        "promo": random.integers(0, 2, ROWS),
        "out": (sold >= 24).astype(int),
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def main() -> None:
    solve = Path(__file__).parents[1] / "solve.py"
    named = ["--item", "sku", "--date", "day", "--price", "price", "--quantity", "qty", "--cost", "cost"]
    with TemporaryDirectory() as folder:
        sales, out = Path(folder, "sales.csv"), Path(folder, "items.csv")
        for items, minutes, flags in CASES:
            write_sales(sales, items, minutes)
            command = [sys.executable, str(solve), "fit", str(sales), *named, *flags, "--out", str(out)]
            start = time.perf_counter()
            _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
            if status:
                raise SystemExit("fit failed")
            megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
            print(
                f"{items:>6} items {' '.join(flags)}: {time.perf_counter() - start:.1f} s, "
                f"{usage.ru_utime + usage.ru_stime:.1f} s of CPU, {megabytes:.0f} MB"
            )


if __name__ == "__main__":
    main()
