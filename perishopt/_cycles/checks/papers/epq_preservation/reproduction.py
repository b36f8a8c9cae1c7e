"""Singh and Khedlekar's examples and Tables 2 to 4, recomputed."""

from perishopt._cycles.checks.papers.epq_preservation import algorithm
from perishopt._cycles.checks.papers.epq_preservation.errata import errata
from perishopt._cycles.checks.papers.epq_preservation.recompute import (
    MODEL,
    curvatures,
    example,
    figures,
    stationary_point,
)
from perishopt._cycles.checks.papers.findings import UNREADABLE, Findings, Row, Section, judge
from perishopt._cycles.checks.papers.printed import printed_policies, printed_table

ROUNDED = "rounded first"
FIXED_CYCLES = "cycles held"
CORRECTIONS = {
    ROUNDED: "Price and spend are rounded to two decimals before anything is worked out from them.",
    FIXED_CYCLES: "Each row takes its own price, rounded to two decimals, but the example's number of cycles "
    "in place of its own.",
}
SUMMARY = (
    "Table 2 reproduces in full. Most of Table 4, where the spend ignores its limits, reproduces too, but "
    "many rows only once price and spend are rounded to two decimals first. "
    "Table 3 uses 10 cycles in every row, and its profits do not follow from (3.28). "
    "The printed optimum is a saddle point of an objective that leaves out most spoilage, "
    "and it earns far less than printed."
)


def reproduce() -> Findings:
    return Findings(
        MODEL,
        "Singh and Khedlekar",
        "Production planning for controllable deteriorating items with price and stock dependent demand rate",
        SUMMARY,
        errata(),
        CORRECTIONS,
        [
            _example("complete", "Example 1"),
            _cycles_table("complete", 2, "(5.1) and (3.8)"),
            _example("partial", "Example 2"),
            _cycles_table("partial", 3, "(3.28), with its brackets repaired, and (3.24) as a cubic series"),
            _sensitivity(),
        ],
    )


def _example(name: str, title: str) -> Section:
    p = example(name)
    cycles, price, spend = algorithm.run(p, "published").decisions.values()
    found = figures(p, cycles, price, spend) | curvatures(p, cycles, price, spend)
    rounded = figures(p, cycles, round(price, 2), round(spend, 2))
    rows = []
    for line in printed_table(MODEL, "examples"):
        key, printed = line["name"], line["printed"]
        if line["example"] == name:
            rows.append(Row(key, [judge(key, printed, found[key], {ROUNDED: rounded.get(key)})]))
    method = "The paper's algorithm on its own objective."
    if name == "complete":
        method += " Second derivatives are central differences, with the quadratic θ(ξ) of (5.7)."
    return Section(title, method, rows)


def _cycles_table(name: str, number: int, formulas: str) -> Section:
    p, held = example(name), printed_policies(MODEL)[name]["decisions"]["cycles"]
    rows = []
    for line in printed_table(MODEL, f"table{number}"):
        cycles, spend = int(line["cycles"]), float(line["preservation"])
        price, _ = stationary_point(p, cycles)
        own, corrected = figures(p, cycles, price, spend), figures(p, held, round(price, 2), spend)
        cells = [
            judge(key, line[key], own[key], {FIXED_CYCLES: corrected[key]})
            for key in ("price", "quantity", "profit")
        ]
        rows.append(Row(f"n = {cycles}", cells))
    return Section(f"Table {number}", f"The price from (5.5) and the caption's spend, in {formulas}.", rows)


def _sensitivity() -> Section:
    p, policy = example("complete"), printed_policies(MODEL)["complete"]["decisions"]
    cycles = policy["cycles"]
    base = figures(p, cycles, *stationary_point(p, cycles))
    rounded_base = base | policy
    rows = []
    for line in printed_table(MODEL, "table4"):
        name, change = line.pop("parameter"), line.pop("change")
        varied = p.model_copy(update={name: getattr(p, name) * (1 + float(change) / 100)})
        price, spend = stationary_point(varied, cycles)
        found = figures(varied, cycles, price, spend)
        rounded = found | {"price": round(price, 2), "preservation": round(spend, 2)}
        cells = []
        for key, printed in line.items():
            if printed == "-":
                printed = UNREADABLE + printed if key == "peak_stock" else "0.00"
            plain, corrected = (
                100 * (found[key] / base[key] - 1),
                100 * (rounded[key] / rounded_base[key] - 1),
            )
            # Rounding keeps noise out of a change that is nil.
            cells.append(judge(key, printed, round(plain, 8) + 0.0, {ROUNDED: round(corrected, 8) + 0.0}))
        rows.append(Row(f"{name} {change}%", cells))
    method = (
        f"Changes in per cent from Example 1, by (5.5) and (5.6) with n = {cycles} and no limit on the "
        "spend, which turns negative in many rows. Peak stock is (3.4). A dash under price or quantity means "
        "no change, as the paper's text says, and is read as 0.00. The two dashes under peak stock are not "
        "explained, and count as unreadable."
    )
    return Section("Table 4", method, rows)
