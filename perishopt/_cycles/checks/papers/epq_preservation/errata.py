"""What is wrong in Singh and Khedlekar's paper, each with a figure computed here."""

from perishopt._cycles.checks.papers.epq_preservation import algorithm, objective
from perishopt._cycles.checks.papers.epq_preservation.recompute import (
    MODEL,
    curvatures,
    example,
    figures,
    stationary_point,
)
from perishopt._cycles.checks.papers.findings import Erratum
from perishopt._cycles.checks.papers.printed import printed_policies, printed_table


def errata() -> list[Erratum]:
    return [*_of_the_model(), *_of_the_optimum(), *_of_the_partial_case()]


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
