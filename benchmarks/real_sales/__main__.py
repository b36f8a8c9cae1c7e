"""Measures forecasts and orders on the real sales in a folder, and prints a Markdown report."""

from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path

from benchmarks.markdown import report_parts
from benchmarks.real_sales import forecasts, orders, vn2


def main(arguments: list[str] | None = None) -> None:
    parts: dict[str, Callable[[], str]] = {
        "forecasts": lambda: forecasts.on_forecasts(options.folder),
        "orders": lambda: orders.on_orders(options.folder, options.workers),
        "terms": lambda: orders.on_terms(options.folder, options.workers),
        "vn2": lambda: vn2.on_vn2(options.folder, options.workers),
    }
    parser = ArgumentParser(prog="python -m benchmarks.real_sales", description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the files that docs/forecast.md lists")
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--workers", type=int, metavar="N", help="as for order (all cores)")
    parser.add_argument("--out", type=Path, help="also write the report to this file")
    options = parser.parse_args(arguments)
    if not options.folder.is_dir():
        parser.error(f"{options.folder} is no folder.")
    report_parts("Real sales", "benchmarks.real_sales", parts, options, "lightgbm", "numba", "numpy")


if __name__ == "__main__":
    main()
