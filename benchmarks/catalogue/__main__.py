"""Measures the catalogue planner against its targets, and prints a Markdown report. Use an idle machine."""

import argparse
import shlex
import sys
from pathlib import Path

import psutil  # type: ignore[import-untyped]

from benchmarks.catalogue import report
from benchmarks.catalogue.cases import draw
from benchmarks.catalogue.mixed import run_mixed
from benchmarks.catalogue.scale import run_batch
from benchmarks.catalogue.shared_limits import run_limited
from benchmarks.catalogue.speed import measure_speed
from benchmarks.random_items import GENERATORS
from benchmarks.shop_items import shop_item, wide_item

_PARTS = ("speed", "mixed", "scale", "limits")
_SCALE_UP = 10
_SIZES = {
    "--items": (10_000, f"items in the catalogue; the scale part also plans {_SCALE_UP} times as many"),
    "--pyomo-items": (200, "how many of them the Pyomo loop solves"),
    "--slsqp-items": (500, "how many of them SLSQP solves"),
    "--limit-items": (1000, "items under the shared limits"),
    "--shop-items": (1000, "items in a shop's mixed catalogue"),
    "--wide-items": (100, "items in the mix of every feature"),
}


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is no count. Give a whole number from 1 up.")
    return int(text)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.catalogue", description=__doc__)
    parser.add_argument("--models", nargs="+", choices=GENERATORS, default=list(GENERATORS))
    parser.add_argument("--parts", nargs="+", choices=_PARTS, default=_PARTS)
    for flag, (default, meaning) in _SIZES.items():
        parser.add_argument(flag, type=_count, default=default, metavar="N", help=f"{meaning} ({default:,})")
    parser.add_argument("--out", type=Path, help="also write the report to this file")
    return parser.parse_args()


def main() -> None:
    options, load = _options(), psutil.getloadavg()[0]
    speeds, batches, limited = {}, {}, {}
    for model in options.models:
        print(f"Measuring {model} ...", file=sys.stderr)
        if "speed" in options.parts:
            cases = draw(model, options.items)
            speeds[model] = measure_speed(model, cases, options.pyomo_items, options.slsqp_items)
        if "limits" in options.parts:
            limited[model] = run_limited(model, draw(model, options.limit_items))
    mixes = {"shop": (shop_item, options.shop_items), "wide": (wide_item, options.wide_items)}
    mixed = {}
    for name, (generator, count) in mixes.items() if "mixed" in options.parts else ():
        print(f"Measuring the {name} mix ...", file=sys.stderr)
        mixed[name] = run_mixed([generator(seed) for seed in range(count)])
    # Last, so that its many items do not weigh on this process while that is being timed.
    for model in options.models if "scale" in options.parts else ():
        print(f"Running batch on {model} ...", file=sys.stderr)
        cases = draw(model, _SCALE_UP * options.items)
        batches[model] = run_batch(model, cases[: options.items]), run_batch(model, cases)
    sections = [
        report.heading(shlex.join(["python", "-m", "benchmarks.catalogue", *sys.argv[1:]]), load),
        report.on_speed(speeds) if speeds else "",
        report.on_mixed(mixed) if mixed else "",
        report.on_scale(batches) if batches else "",
        report.on_limits(limited) if limited else "",
    ]
    text = "\n\n".join(filter(None, sections))
    print(text)
    if options.out:
        options.out.write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
