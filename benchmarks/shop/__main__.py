"""Measures `order` and `backtest`, and prints a Markdown report. Use an idle Linux or macOS machine."""

from collections.abc import Callable

from benchmarks.markdown import parts_parser, report_parts
from benchmarks.shop import known_demand, speed


def main() -> None:
    parts: dict[str, Callable[[], str]] = {
        "orders": speed.on_orders,
        "backtest": speed.on_backtest,
        "known": lambda: known_demand.on_known_demand(options.items),
    }
    options = parts_parser("benchmarks.shop", __doc__, parts, items=60).parse_args()
    report_parts("Shop benchmark", "benchmarks.shop", parts, options, "numba", "numpy", "pandas")


if __name__ == "__main__":
    main()
