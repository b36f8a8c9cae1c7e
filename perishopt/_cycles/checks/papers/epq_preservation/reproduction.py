"""Singh and Khedlekar's examples and Tables 2 to 4, recomputed, and the paper's errata."""

import numpy as np

from formulations.epq_preservation import Parameters
from perishopt._base.models import find_model
from perishopt._cycles.checks.papers import printed_policies, printed_table
from perishopt._cycles.checks.papers.epq_preservation import algorithm, objective
from perishopt._cycles.checks.papers.findings import UNREADABLE, Erratum, Findings, Row, Section, judge

MODEL = "epq_preservation"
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
        [*_of_the_model(), *_of_the_optimum(), *_of_the_partial_case()],
        CORRECTIONS,
        [
            _example_section("complete", "Example 1"),
            _cycles_table("complete", 2, "(5.1) and (3.8)"),
            _example_section("partial", "Example 2"),
            _cycles_table("partial", 3, "(3.28), with its brackets repaired, and (3.24) as a cubic series"),
            _sensitivity(),
        ],
    )


def _example_section(name: str, title: str) -> Section:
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


def _printed_policy(name: str) -> tuple[float, ...]:
    decisions = printed_policies(MODEL)[name]["decisions"]
    return tuple(algorithm.carry_out(example(name), decisions).values())


def _of_the_model() -> list[Erratum]:
    p, (n, price, spend) = example("complete"), _printed_policy("complete")
    printed, real = objective.published_cycle(p, n, spend), objective.exact_cycle(p, n, spend)
    scale, value = n * objective.demand(p, price), objective.published(p, n, price, spend)
    free_waiting = objective.published(p.model_copy(update={"backorder_cost": 0}), n, price, spend)
    spoiled = scale * (printed.stockout_time + real.backlog - real.sold)
    return [
        Erratum(
            "(3.19)",
            "The stockout time is taken as t₁/λ, as if no stock were lost, so nothing spoils.",
            f"The printed policy empties at week {real.stockout_time:.2f}, not {printed.stockout_time:.2f}, "
            f"spoils {spoiled:.0f} units and earns {objective.exact(p, n, price, spend):.1f}, "
            f"not {value:.1f}.",
        ),
        Erratum(
            "(3.15)",
            "The shortage cost has the wrong sign.",
            f"At the printed policy, waiting customers add {value - free_waiting:.2f} to the profit.",
        ),
        Erratum(
            "(3.13)",
            "Backordered units earn revenue but are never paid for.",
            f"By the paper's own count they would cost {scale * printed.backlog * p.unit_cost:.2f}.",
        ),
    ]


def _of_the_optimum() -> list[Erratum]:
    p, (n, price, spend) = example("complete"), _printed_policy("complete")

    def best_at(cycles: float, at_spend: float) -> str:
        best = objective.best_price(p, objective.published_cycle(p, cycles, at_spend))
        value = objective.published(p, cycles, best, at_spend)
        return f"n = {cycles:g}, p = {best:.4f} and ξ = {at_spend:g} give {value:.0f}"

    most = p.max_preservation or spend
    spends = [stationary_point(p, int(line["cycles"]))[1] for line in printed_table(MODEL, "table2")]
    curvature = curvatures(p, n, price, spend)["curvature_preservation"]
    return [
        Erratum(
            "Proposition 5.1",
            "(5.1) is linear in ξ, so its stationary point is a saddle. The proof changes to a quadratic θ.",
            f"In (5.1), {best_at(n, most)}, against {objective.published(p, n, price, spend):.0f} at the "
            f"printed policy. With the quadratic θ the second derivative in ξ is {curvature:.1f}.",
        ),
        Erratum(
            "(5.6), Tables 2 and 4",
            "The spend is not kept within its limits.",
            f"Over the rows of Table 2 it runs from {min(spends):.0f} to {max(spends):.0f}.",
        ),
        Erratum(
            "Example 1",
            "The printed number of cycles is no optimum. With no setup cost short cycles pay, and with long "
            "ones the series makes stock negative.",
            f"In (5.1), {best_at(100, 0)}. One cycle with p = 0 and ξ = {most:g} gives "
            f"{objective.published(p, 1, 0, most):.0f}.",
        ),
    ]


def _of_the_partial_case() -> list[Erratum]:
    p, (n, price, spend) = example("partial"), _printed_policy("partial")
    cycle, demand = objective.published_cycle(p, n, spend), objective.demand(p, price)
    lost = n * demand * (p.horizon / n - cycle.stockout_time - cycle.backlog)
    quantity_errors, excesses = [], []
    for line in printed_table(MODEL, "table3"):
        held = figures(p, n, float(line["price"]), spend)
        quantity_errors.append(abs(float(line["quantity"]) - held["quantity"]))
        excesses.append((float(line["profit"]) - held["profit"]) / objective.demand(p, held["price"]))
    return [
        Erratum(
            "(3.27), (3.28)",
            "Lost sales still earn revenue.",
            f"At the printed policy, {lost:.1f} lost units bring in {lost * price:.2f}.",
        ),
        Erratum(
            "Table 3",
            f"Every row was worked out with n = {n:g}, and the profits hold a term that (3.28) does not.",
            f"With n = {n:g} and the printed prices, every quantity is within {max(quantity_errors):.2f}, "
            f"and every profit exceeds (3.28) by {min(excesses):.3f} to {max(excesses):.3f} times a − bp.",
        ),
        Erratum(
            "Example 2",
            "The printed spend does not solve (5.16) and (5.17).",
            f"They give ξ = {stationary_point(p, n)[1]:.4f}, not {spend:g}.",
        ),
    ]


def example(name: str) -> Parameters:
    return Parameters(**find_model(MODEL).example_values(name))


def stationary_point(p: Parameters, cycles: float) -> tuple[float, float]:
    """Price and spend from (5.5) and (5.6), with no limit on the spend."""
    price = objective.stationary_price(p, cycles)
    return float(price), float(objective.stationary_spend(p, cycles, price))


def figures(p: Parameters, cycles: float, price: float, spend: float) -> dict[str, float]:
    cycle, demand = objective.published_cycle(p, cycles, spend), objective.demand(p, price)
    # (3.24) counts the backlog as produced, and (3.8) does not.
    made = cycle.stockout_time + (cycle.backlog if p.backlog_impatience else 0)
    # The paper's R is (3.4) with no series. A very negative spend makes the decay rate huge.
    with np.errstate(over="ignore"):
        untruncated = objective.exact_cycle(p, cycles, spend)
    values = {
        "cycles": cycles,
        "price": price,
        "preservation": spend,
        "profit": objective.published(p, cycles, price, spend),
        "quantity": cycles * demand * made,
        "peak_stock": demand * untruncated.peak_stock,
        "production_time": p.production_share * p.horizon / cycles,
        "stockout_time": cycle.stockout_time,
        "cycle_time": p.horizon / cycles,
        "total_demand": cycles * demand * cycle.sold,
    }
    return {name: float(value) for name, value in values.items()}


def curvatures(p: Parameters, cycles: float, price: float, spend: float) -> dict[str, float]:
    """Second derivatives of (3.19) with the quadratic θ(ξ) of (5.7), by central differences."""

    def profit(point: np.ndarray) -> float:
        n, at_price, at_spend = point
        # The spend at which the linear θ equals the quadratic one.
        linear = at_spend - p.preservation_efficiency * at_spend**2 / 2
        return float(objective.profit(p, objective.published_cycle(p, n, linear), n, at_price, at_spend))

    centre, step = np.array([cycles, price, spend]), 0.01
    moves = step * np.eye(3)

    def second(i: int, j: int) -> float:
        corners = (a * b * profit(centre + a * moves[i] + b * moves[j]) for a in (1, -1) for b in (1, -1))
        return sum(corners) / (4 * step**2)

    values = {
        "curvature_cycles": second(0, 0),
        "curvature_price": second(1, 1),
        "curvature_preservation": second(2, 2),
        "determinant_price_cycles": second(0, 0) * second(1, 1) - second(0, 1) ** 2,
        "determinant_price_preservation": second(1, 1) * second(2, 2) - second(1, 2) ** 2,
    }
    # Later digits are rounding noise.
    return {name: float(f"{value:.5g}") for name, value in values.items()}
