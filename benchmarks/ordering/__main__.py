"""Measures `policy` against its targets, and prints a Markdown report. Use an idle Linux or macOS machine."""

from collections.abc import Callable
from pathlib import Path

from benchmarks.markdown import parts_parser, report_parts
from benchmarks.ordering import quality, speed


def main() -> None:
    parts: dict[str, Callable[[], str]] = {
        # First, since a child's peak memory starts from this process's own.
        "commands": lambda: speed.on_commands(options.items),
        "mdpax": lambda: speed.on_mdpax(options.mdpax),
        "optima": quality.on_optima,
        "lookahead": quality.on_lookahead,
        "features": lambda: quality.on_other_features(options.items),
    }
    parser = parts_parser("benchmarks.ordering", __doc__, parts, items=20)
    parser.add_argument(
        "--mdpax", type=Path, default=Path(".venv/mdpax/bin/python"), help="a Python that has it"
    )
    options = parser.parse_args()
    if "mdpax" in options.parts and not options.mdpax.exists():
        parser.error(f"{options.mdpax} does not exist. 'make bench' installs it.")
    report_parts("Ordering benchmark", "benchmarks.ordering", parts, options, "numba", "scipy", "numpy")


if __name__ == "__main__":
    main()
