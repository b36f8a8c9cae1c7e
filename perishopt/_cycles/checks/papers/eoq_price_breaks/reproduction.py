"""Every step of De's three examples and every row of Table 1, recomputed, and the paper's errata."""

from typing import TypeAlias

from formulations.eoq_price_breaks import Parameters
from perishopt._base.models import find_model
from perishopt._cycles.checks.papers import NotApplicableError, printed_table
from perishopt._cycles.checks.papers.eoq_price_breaks import algorithm
from perishopt._cycles.checks.papers.eoq_price_breaks import objective as eq
from perishopt._cycles.checks.papers.findings import Erratum, Findings, Row, Section, judge, to_digits

Figures: TypeAlias = dict[str, float]

MODEL = "eoq_price_breaks"
COLUMNS = ("cycle_time", "preservation", "lot_size", "objective")
# The paper prints γ this many times larger than the examples hold it.
MISPRINT = 10
# The last break that Table 1 was made with.
TABLE_BREAK = 500.0
# The decay rate behind the lots printed in the rows for C_d.
_STRAY_DECAY = 0.03
_NAMES = {
    "K": "setup_cost",
    "α": "demand_intercept",
    "β": "price_sensitivity",
    "γ": "stock_sensitivity",
    "C_h": "holding_cost",
    "p": "price",
    "C_d": "deterioration_cost",
    "η": "salvage_share",
    "θ": "deterioration_rate",
    "v": "preservation_efficiency",
}
_SENSITIVITY = "γ / 10"
_BREAK = "last break at 500"
_SETUP = "K = 500 in step 3"
_SPEND = "printed ξ"
_DECAY = "θ = 0.03 in the lot"
_CORRECTIONS = {
    _SENSITIVITY: "γ is a tenth of the printed value, and the derivatives of (11) replace (13), (14) and "
    "(23). Every other correction includes this one.",
    _BREAK: "The lowest unit cost starts at a lot of 500, not 550.",
    _SETUP: "The lot raised to the last break is valued with the setup cost of Example 1.",
    _SPEND: "The cycle is worked out by (4) from the printed spend, which is not the best one.",
    _DECAY: "The lot is worked out by (3) from the best cycle and spend, but with θ = 0.03.",
}


def reproduce() -> Findings:
    first, second = example("example1"), optimum(example("example2"))
    return Findings(
        model=MODEL,
        authors="De",
        title="A study of inventory model for deteriorating items with price and stock dependent demand "
        "under the joined effect of preservation technology and price discount facility",
        summary="The objective (11) is sound, and Example 1 reproduces to six digits once γ is read as 0.03, "
        "not 0.3. Example 2 picks the wrong price break because one step uses the setup cost of Example 1: "
        f"the last break earns {second['objective']:.6g}. Example 3 picks the right break with a poor spend "
        "on preservation. Most of Table 1 reproduces with the last break at 500, but most of its rows with "
        "a lot of exactly 500 do not.",
        errata=[*_in_formulas(first), *_in_examples(first), *_in_table(first)],
        corrections=_CORRECTIONS,
        sections=[*(_example_section(number) for number in (1, 2, 3)), _table()],
    )


def _row(label: str, printed: dict[str, str], stated: Figures, corrected: dict[str, Figures]) -> Row:
    cells = [
        judge(
            name,
            to_digits(printed[name], 6),
            stated.get(name),
            {key: v.get(name) for key, v in corrected.items()},
        )
        for name in COLUMNS
    ]
    return Row(label, cells)


def _example_section(number: int) -> Section:
    name = f"example{number}"
    p = example(name)
    return Section(
        f"Example {number}",
        "Each step of the algorithm on (11), first with the printed γ and then with the corrections. Steps 2 "
        "and 4 leave the lot free, step 3 sets it to the break, which holds for any γ, and step 5 is the "
        "final policy. Trailing zeros are restored to the paper's six digits.",
        [_step_row(p, row) for row in printed_table(MODEL, "examples") if row["example"] == name],
    )


def _step_row(p: Parameters, row: dict[str, str]) -> Row:
    step, number = row["step"], int(row["price_break"])

    def figures(case: Parameters) -> Figures:
        return optimum(case) if step == "5" else at_break(case, number, raised=step == "3")

    corrected = {_SENSITIVITY: figures(p)}
    if row["example"] == "example2" and step in ("3", "5"):
        stale = changed(p, setup_cost=example("example1").setup_cost)
        tried = [at_break(stale, len(p.unit_costs), raised=True)]
        if step == "5":
            tried.append(at_break(p, len(p.unit_costs) - 1, raised=False))
        corrected[_SETUP] = max(tried, key=lambda found: found["objective"])
    if row["example"] == "example3" and step in ("3", "5"):
        cycle = eq.cycle_for(p, p.break_quantities[number - 1], float(row["preservation"]))
        corrected[_SPEND] = {"cycle_time": cycle}
    return _row(f"step {step}, break {number}", row, figures(with_printed_sensitivity(p)), corrected)


def _table() -> Section:
    base, rows = example("example1"), []
    for row in printed_table(MODEL, "table1"):
        p = table_case(base, row)
        corrected = {_SENSITIVITY: optimum(p)}
        if float(row["lot_size"]) < base.break_quantities[-1]:
            corrected[_BREAK] = optimum(with_table_break(p))
        if row["parameter"] == "C_d":
            corrected[_DECAY] = {"lot_size": stray_lot(p)}
        label = f"{row['parameter']} = {row['value'].replace('|', ', ')}"
        rows.append(_row(label, row, optimum(with_printed_sensitivity(p)), corrected))
    return Section(
        "Table 1",
        "The algorithm on (11) for Example 1 with one parameter changed. With the printed γ no row has a "
        "best policy. The unit cost printed as 2.21, for 2.2, has no effect: no best lot pays it.",
        rows,
    )


def _in_formulas(p: Parameters) -> list[Erratum]:
    best, cost, demand = optimum(p), p.unit_costs[-1], eq.demand(p)
    cycle, spend = best["cycle_time"], best["preservation"]
    margin = eq.stock_margin(p, cost, spend)
    series = demand * (p.price - cost - spend + margin * cycle / 2) - p.setup_cost / cycle
    display = p.stock_sensitivity * (p.price - cost) - p.holding_cost
    fourteen = (display - eq.decay_slope(p, spend) * eq.spoilage_cost(p, cost)) * cycle - 2
    printed = with_printed_sensitivity(p)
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
    second, third = example("example2"), example("example3")
    stale = at_break(changed(second, setup_cost=first.setup_cost), 4, raised=True)
    rows = {(row["example"], row["step"]): row for row in printed_table(MODEL, "examples")}
    row, best = rows["example3", "3"], optimum(third)
    earns = eq.published(third, third.unit_costs[-1], float(row["cycle_time"]), float(row["preservation"]))
    return [
        Erratum(
            "Example 2, step 3",
            "The lot of 500 is valued with Example 1's K = 500 in place of 400, so the wrong break wins.",
            f"K = 500 gives ξ = {stale['preservation']:.6g} and {stale['objective']:.6g}, as printed. "
            f"K = 400 gives {optimum(second)['objective']:.6g}, which beats the "
            f"{at_break(second, 3, raised=False)['objective']:.6g} of the break chosen.",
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
            f"ξ = {at_break(third, 3, raised=False)['preservation']:.6g}, "
            f"not {rows['example3', '4']['preservation']}.",
        ),
    ]


def _in_table(base: Parameters) -> list[Erratum]:
    rows = [(row, table_case(base, row)) for row in printed_table(MODEL, "table1")]
    last = base.break_quantities[-1]
    below = [(row, p) for row, p in rows if float(row["lot_size"]) < last]
    row, p = below[0]
    needed = [
        eq.lot_for(case, float(r["cycle_time"]), float(r["preservation"]))
        for r, case in rows
        if float(r["lot_size"]) == TABLE_BREAK
    ]
    wrong = [lot for lot in needed if abs(lot - TABLE_BREAK) > 0.01]
    spoilage_row, spoilage_case = [(r, case) for r, case in rows if r["parameter"] == "C_d"][-1]
    spoilage_best = optimum(spoilage_case)
    return [
        Erratum(
            "Table 1",
            f"The last break is at {TABLE_BREAK:g}, not at Example 1's {last:g}.",
            f"{len(below)} of the {len(rows)} rows pay the lowest cost for a lot below {last:g}. With the "
            f"stated break, {row['parameter']} = {row['value']} earns {optimum(p)['objective']:.6g}, "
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
            f"not {spoilage_row['lot_size']}; θ = 0.03 gives {stray_lot(spoilage_case):.6g}.",
        ),
    ]


def example(name: str) -> Parameters:
    return Parameters(**find_model(MODEL).example_values(name))


def changed(p: Parameters, **values: object) -> Parameters:
    return p.model_copy(update=values)


def with_printed_sensitivity(p: Parameters) -> Parameters:
    return changed(p, stock_sensitivity=MISPRINT * p.stock_sensitivity)


def with_table_break(p: Parameters) -> Parameters:
    return changed(p, break_quantities=(*p.break_quantities[:-1], TABLE_BREAK))


def table_case(base: Parameters, row: dict[str, str]) -> Parameters:
    symbol, value = row["parameter"], row["value"]
    if symbol == "C_i":
        return changed(base, unit_costs=tuple(map(float, value.split("|"))))
    return changed(base, **{_NAMES[symbol]: float(value) / (MISPRINT if symbol == "γ" else 1)})


def optimum(p: Parameters) -> Figures:
    """Where the algorithm ends. Empty if there is no best policy."""
    try:
        found = algorithm.run(p, "published")
    except NotApplicableError:
        return {}
    return found.decisions | {"objective": found.objective}


def stray_lot(p: Parameters) -> float:
    """The lot for the best cycle and spend, but at the wrong decay rate."""
    found = optimum(p)
    return eq.lot_for(changed(p, deterioration_rate=_STRAY_DECAY), found["cycle_time"], found["preservation"])


def at_break(p: Parameters, number: int, *, raised: bool) -> Figures:
    """The best policy at one break's cost, with any lot or with the lot raised to the break."""
    cost = p.unit_costs[number - 1]
    if raised:
        policy = algorithm.policy_at_lot(p, cost, p.break_quantities[number - 1])
    else:
        policy = algorithm.free_policy(p, cost) if optimum(p) else None
    if policy is None:
        return {}
    return policy._asdict() | {"objective": eq.published(p, cost, policy.cycle_time, policy.preservation)}
