"""Measures `order` and `backtest`, and prints a Markdown report. Use an idle Linux or macOS machine."""

from collections.abc import Callable
from pathlib import Path

from benchmarks.markdown import parts_parser, report_parts
from benchmarks.shop import known_demand, speed


def main() -> None:
    parts: dict[str, Callable[[], str]] = {
        "orders": lambda: speed.on_orders(options.against),
        "backtest": lambda: speed.on_backtest(options.against),
        "known": lambda: known_demand.on_known_demand(options.items),
    }
    parser = parts_parser("benchmarks.shop", __doc__, parts, items=60)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="also time this other checkout")
    options = parser.parse_args()
    if options.against and not (options.against / "solve.py").is_file():
        parser.error(f"{options.against} has no solve.py. Name the top folder of a checkout.")
    report_parts("Shop benchmark", "benchmarks.shop", parts, options, "numba", "numpy", "pandas")


if __name__ == "__main__":
    main()
