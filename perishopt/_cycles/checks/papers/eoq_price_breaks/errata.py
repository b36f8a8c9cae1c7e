"""The paper's errors, each with a figure that shows it."""

from formulations.eoq_price_breaks import Parameters
from perishopt._cycles.checks.papers.eoq_price_breaks import cases
from perishopt._cycles.checks.papers.eoq_price_breaks import objective as eq
from perishopt._cycles.checks.papers.findings import Erratum
from perishopt._cycles.checks.papers.printed import printed_table


def errata() -> list[Erratum]:
    first = cases.example("example1")
    return [*_in_formulas(first), *_in_examples(first), *_in_table(first)]


def _in_formulas(p: Parameters) -> list[Erratum]:
    best, cost, demand = cases.best(p), p.unit_costs[-1], eq.demand(p)
    cycle, spend = best["cycle_time"], best["preservation"]
    margin = eq.stock_margin(p, cost, spend)
    series = demand * (p.price - cost - spend + margin * cycle / 2) - p.setup_cost / cycle
    display = p.stock_sensitivity * (p.price - cost) - p.holding_cost
    fourteen = (display - eq.decay_slope(p, spend) * eq.spoilage_cost(p, cost)) * cycle - 2
    printed = cases.with_printed_sensitivity(p)
    return [
        Erratum(
            "Examples 1 to 3 and Table 1",
            "γ is printed as 0.3, but the results are those of 0.03. With 0.3 profit has no upper bound.",
            f"With 0.3, (11) gives {eq.published(printed, cost, cycle, spend):.6g} at the policy of "
            f"Example 1, and {eq.published(printed, cost, 2 * cycle, spend):.6g} with a cycle twice as long. "
            f"With 0.03 it gives {best['objective']:.6g}.",
        ),
        Erratum(
            "(12)",
            "The series charges the spend on preservation once per unit of demand. The results come from "
            "(11), not from this series.",
            f"At the optimum of Example 1, (12) gives {series:.6g}, and "
            f"{series + (demand - 1) * spend:.6g} with the spend charged once; (11) gives "
            f"{best['objective']:.6g}.",
        ),
        Erratum(
            "(13), (14) and (23)",
            "(13) has the wrong sign on K. (14) and (23) keep the terms γ(p − C_i) − C_h, which vanish on "
            "differentiating by ξ. The printed solutions do not solve (13) and (14).",
            f"At the optimum of Example 1 their left sides are "
            f"{cycle**2 * demand * margin - 2 * p.setup_cost:.6g} and {fourteen:.6g}, not 0.",
        ),
        Erratum(
            "Section 4",
            "The condition for a global maximum is reversed: where it holds, stock earns more than it costs "
            "and profit rises with the cycle without end.",
            f"The expression that should be positive is {eq.stock_margin(p, cost, 0):.6g} in Example 1, "
            f"which has a maximum, and {eq.stock_margin(printed, cost, 0):.6g} with γ = 0.3, which has none.",
        ),
    ]


def _in_examples(first: Parameters) -> list[Erratum]:
    second, third = cases.example("example2"), cases.example("example3")
    stale = cases.at_break(cases.changed(second, setup_cost=first.setup_cost), 4, raised=True)
    rows = {(row["example"], row["step"]): row for row in printed_table(cases.MODEL, "examples")}
    row, best = rows["example3", "3"], cases.best(third)
    earns = eq.published(third, third.unit_costs[-1], float(row["cycle_time"]), float(row["preservation"]))
    return [
        Erratum(
            "Example 2, step 3",
            "The lot of 500 is valued with Example 1's K = 500 in place of 400, so the wrong break wins.",
            f"K = 500 gives ξ = {stale['preservation']:.6g} and {stale['objective']:.6g}, as printed. "
            f"K = 400 gives {cases.best(second)['objective']:.6g}, which beats the "
            f"{cases.at_break(second, 3, raised=False)['objective']:.6g} of the break chosen.",
        ),
        Erratum(
            "Example 3, step 3",
            "The break is right, but ξ is not the best, and the profit is not that of the printed policy.",
            f"The printed policy earns {earns:.6g}, not {row['objective']}. The best has "
            f"ξ = {best['preservation']:.6g} and earns {best['objective']:.6g}.",
        ),
        Erratum(
            "Example 3, step 4",
            "ξ is misprinted, with a digit doubled.",
            f"The printed cycle, lot and profit belong to "
            f"ξ = {cases.at_break(third, 3, raised=False)['preservation']:.6g}, "
            f"not {rows['example3', '4']['preservation']}.",
        ),
    ]


def _in_table(base: Parameters) -> list[Erratum]:
    rows = [(row, cases.table_case(base, row)) for row in printed_table(cases.MODEL, "table1")]
    last = base.break_quantities[-1]
    below = [(row, p) for row, p in rows if float(row["lot_size"]) < last]
    row, p = below[0]
    needed = [
        eq.lot_for(case, float(r["cycle_time"]), float(r["preservation"]))
        for r, case in rows
        if float(r["lot_size"]) == cases.TABLE_BREAK
    ]
    wrong = [lot for lot in needed if abs(lot - cases.TABLE_BREAK) > 0.01]
    spoilage_row, spoilage_case = [(r, case) for r, case in rows if r["parameter"] == "C_d"][-1]
    spoilage_best = cases.best(spoilage_case)
    return [
        Erratum(
            "Table 1",
            f"The last break is at {cases.TABLE_BREAK:g}, not at Example 1's {last:g}.",
            f"{len(below)} of the {len(rows)} rows pay the lowest cost for a lot below {last:g}. With the "
            f"stated break, {row['parameter']} = {row['value']} earns {cases.best(p)['objective']:.6g}, "
            f"not {row['objective']}.",
        ),
        Erratum(
            "Table 1, rows with Q = 500",
            "In most of these rows the cycle does not belong to the lot.",
            f"In {len(wrong)} of {len(needed)}, (3) at the printed T and ξ gives another lot, from "
            f"{min(wrong):.6g} to {max(wrong):.6g}.",
        ),
        Erratum(
            "Table 1, rows for C_d",
            "The lots are too large. Three of the four are what (3) gives with θ = 0.03 in place of 0.025.",
            f"At C_d = {spoilage_row['value']} the lot is {spoilage_best['lot_size']:.6g}, "
            f"not {spoilage_row['lot_size']}; θ = 0.03 gives {cases.stray_lot(spoilage_case):.6g}.",
        ),
    ]
