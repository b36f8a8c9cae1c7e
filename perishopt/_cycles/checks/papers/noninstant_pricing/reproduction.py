"""The paper's example and Table 1, recomputed, and its errata."""

from math import exp, expm1
from typing import Any

from scipy.special import expi

from formulations.noninstant_pricing import Parameters
from perishopt._base.models import find_model
from perishopt._cycles.checks.papers import Run, printed_table
from perishopt._cycles.checks.papers.findings import Erratum, Findings, Row, Section, judge
from perishopt._cycles.checks.papers.noninstant_pricing import algorithm, objective

Printed = dict[str, str]
_LONG_CYCLE = 10.0
_MODEL = "noninstant_pricing"
_CORRECTION = "exact model"


def reproduce() -> Findings:
    data = find_model(_MODEL).example_values("paper")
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
        errata=[*_of_results(parameters, example, table), *_of_equations(parameters, best, peak)],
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


def _of_results(p: Parameters, example: Printed, table: list[Printed]) -> list[Erratum]:
    price, stockout, cycle = (float(example[name]) for name in ("price", "stockout_time", "cycle_time"))
    profit = float(example["objective"])
    most_revenue = p.demand_intercept**2 / (4 * p.price_sensitivity)
    unsellable = [row for row in table if objective.demand_at(p, float(row["price"])) < 0]
    backwards = [
        f"{row['parameter']} = {row['value']} earns {profit - float(row['objective']):.6g} less"
        for row in table
        if float(row["value"]) < getattr(p, row["parameter"]) and float(row["objective"]) < profit
    ]
    return [
        Erratum(
            "Example 4.1 and Table 1",
            "The prices make demand negative, against Appendix A's own assumption bp < a.",
            f"Demand is {objective.demand_at(p, price):.6g} at the example's price, and negative in "
            f"{len(unsellable)} of the table's {len(table)} rows.",
        ),
        Erratum(
            "Example 4.1",
            "The printed profit is not that of the printed policy, nor of any other that sells to demand.",
            f"The policy gives {objective.published(p, price, stockout, cycle):.6g} in (15) and "
            f"{objective.exact(p, price, stockout, cycle):.6g} in the exact formula, against "
            f"{example['objective']}. Revenue alone cannot exceed a²/4b = {most_revenue:.6g}.",
        ),
        Erratum(
            "Table 1",
            "Lowering a cost lowers the best profit, which no optimum can do.",
            f"Against the example, {' and '.join(backwards)}.",
        ),
    ]


def _of_equations(p: Parameters, best: Run, peak: Run) -> list[Erratum]:
    price, stockout, cycle = (best.decisions[name] for name in ("price", "stockout_time", "cycle_time"))
    trend, impatience, waiting_cost = p.demand_trend, p.backlog_impatience, p.backorder_cost or 0.0
    demand, choke = objective.demand_at(p, price), p.demand_intercept / p.price_sensitivity
    backlog, waiting = objective.shortage(trend, impatience, stockout, cycle)
    printed_backlog, _ = objective.shortage(1.0, impatience, stockout, cycle)
    demanded, _, spoiled = objective.stock(p, stockout)
    loss = trend + p.deterioration_rate
    # (11) is the only term that holds backorder_cost.
    free_waiting = p.model_copy(update={"backorder_cost": 0.0})
    with_waiting, without = (objective.published(q, price, stockout, cycle) for q in (p, free_waiting))
    # With t₁ = T the elementary terms of (12) cancel, and these two should as well.
    unmatched = float(expi(-1 / impatience) - expi(-trend / impatience))
    phantom_loss = p.lost_sale_cost * demand * exp(cycle + 1 / impatience) / impatience * unmatched
    return [
        Erratum(
            "(7), (8), (13) and (14)",
            "The backlog drops the factor a − bp and the trend λ.",
            f"At the best policy (8) gives {printed_backlog:.6g} units, not {demand * backlog:.6g}.",
        ),
        Erratum(
            "(11)",
            "The backorder cost squares a − bp, and its bracket is not the integral of the backlog.",
            f"At the best policy it is {(without - with_waiting) * cycle:.6g} per cycle, not "
            f"{waiting_cost * demand * waiting:.6g}.",
        ),
        Erratum(
            "(10) to (12)",
            "They differ from their copies in (18): (10) in the sign of an exponent, (11) in a sign and a "
            "missing λ, and (12) in three missing λ.",
            f"With no shortage at all, at the best price and cycle, (12) gives {phantom_loss:.6g}, not 0.",
        ),
        Erratum(
            "(13)",
            "Purchases decay from the start of the cycle, unlike the lot (9).",
            f"At the best policy it pays for {demand * expm1(loss * stockout) / loss:.6g} units of opening "
            f"stock, not {demand * (demanded + spoiled):.6g}.",
        ),
        Erratum(
            "Theorem 1",
            "(15) has no global maximum, because the backlog (8) grows like e^T and is sold without demand.",
            f"The algorithm stops at {peak.objective:.6g}, but price {choke:.6g}, t₁ = t_d and "
            f"T = {_LONG_CYCLE:.6g} give {objective.published(p, choke, p.fresh_time, _LONG_CYCLE):.6g}.",
        ),
    ]
