"""The paper's example and Table 1, recomputed."""

import tomllib
from typing import Any

from formulations.noninstant_pricing import Parameters
from perishopt._base.models import find_model
from perishopt._cycles.checks.papers.findings import Findings, Row, Section, judge
from perishopt._cycles.checks.papers.noninstant_pricing import algorithm
from perishopt._cycles.checks.papers.noninstant_pricing.errata import errata
from perishopt._cycles.checks.papers.printed import printed_table
from perishopt._cycles.checks.papers.run import Run

_MODEL = "noninstant_pricing"
_CORRECTION = "exact model"


def reproduce() -> Findings:
    data = tomllib.loads(find_model(_MODEL).example_file("paper").read_text(encoding="utf-8"))
    parameters = Parameters(**data)
    (example,), table = printed_table(_MODEL, "example"), printed_table(_MODEL, "table1")
    best, peak = algorithm.run(parameters, "exact"), algorithm.run(parameters, "published")
    changes = [
        _row(f"{row['parameter']} = {row['value']}", row, data | {row["parameter"]: float(row["value"])})
        for row in table
    ]
    choke = parameters.demand_intercept / parameters.price_sensitivity
    return Findings(
        model=_MODEL,
        authors="Farughi, Khanlarzade and Yegane",
        title="Pricing and inventory control policy for non-instantaneous deteriorating items with "
        "time- and price-dependent demand and partial backlogging",
        summary=f"The printed price, {example['price']}, lies above {choke:.6g}, where demand ends, so the "
        "printed policy cannot be carried out. Neither the printed equations nor the exact model lead to "
        "the paper's prices and profits, and how they were obtained is unknown. The best policy earns "
        f"{best.objective:.6g} at a price of {best.decisions['price']:.6g}, with times near the "
        "printed ones.",
        errata=errata(parameters, example, table, best, peak),
        corrections={
            _CORRECTION: "Demand (a − bp)e^(λt) enters every term once, the backorder cost is the backlog's "
            "integral, and purchases are the lot (9)."
        },
        sections=[
            Section(
                "Example 4.1",
                "The paper's algorithm from its own first price, with bp ≤ a, on (15) and then on the exact "
                "model. Where (10) to (12) differ from their copies in (18), they are read as in (18). The "
                "example's garbled costs are taken as s = 80 and o = 120, on which Table 1 centres.",
                [_row("optimum", example, data)],
            ),
            Section("Table 1", "As the example, with one parameter changed in each row.", changes),
        ],
    )


def _row(label: str, printed: dict[str, str], data: dict[str, Any]) -> Row:
    parameters = Parameters(**data)
    published, exact = (_figures(algorithm.run(parameters, form)) for form in ("published", "exact"))
    return Row(label, [judge(n, printed[n], published[n], {_CORRECTION: exact[n]}) for n in published])


def _figures(run: Run) -> dict[str, float]:
    return run.decisions | {"objective": run.objective}
