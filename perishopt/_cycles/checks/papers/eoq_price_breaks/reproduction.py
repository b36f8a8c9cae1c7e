"""Every step of De's three examples and every row of Table 1, recomputed."""

from formulations.eoq_price_breaks import Parameters
from perishopt._cycles.checks.papers.eoq_price_breaks import cases
from perishopt._cycles.checks.papers.eoq_price_breaks import objective as eq
from perishopt._cycles.checks.papers.eoq_price_breaks.cases import Figures
from perishopt._cycles.checks.papers.eoq_price_breaks.errata import errata
from perishopt._cycles.checks.papers.findings import Findings, Row, Section, judge, to_digits
from perishopt._cycles.checks.papers.printed import printed_table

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
    second = cases.best(cases.example("example2"))
    return Findings(
        model=cases.MODEL,
        authors="De",
        title="A study of inventory model for deteriorating items with price and stock dependent demand "
        "under the joined effect of preservation technology and price discount facility",
        summary="The objective (11) is sound, and Example 1 reproduces to six digits once γ is read as 0.03, "
        "not 0.3. Example 2 picks the wrong price break because one step uses the setup cost of Example 1: "
        f"the last break earns {second['objective']:.6g}. Example 3 picks the right break with a poor spend "
        "on preservation. Most of Table 1 reproduces with the last break at 500, but most of its rows with "
        "a lot of exactly 500 do not.",
        errata=errata(),
        corrections=_CORRECTIONS,
        sections=[*(_example(number) for number in (1, 2, 3)), _table()],
    )


def _row(label: str, printed: dict[str, str], stated: Figures, corrected: dict[str, Figures]) -> Row:
    cells = [
        judge(
            name,
            to_digits(printed[name], 6),
            stated.get(name),
            {key: v.get(name) for key, v in corrected.items()},
        )
        for name in cases.COLUMNS
    ]
    return Row(label, cells)


def _example(number: int) -> Section:
    name = f"example{number}"
    p = cases.example(name)
    return Section(
        f"Example {number}",
        "Each step of the algorithm on (11), first with the printed γ and then with the corrections. Steps 2 "
        "and 4 leave the lot free, step 3 sets it to the break, which holds for any γ, and step 5 is the "
        "final policy. Trailing zeros are restored to the paper's six digits.",
        [_step_row(p, row) for row in printed_table(cases.MODEL, "examples") if row["example"] == name],
    )


def _step_row(p: Parameters, row: dict[str, str]) -> Row:
    step, number = row["step"], int(row["price_break"])

    def figures(case: Parameters) -> Figures:
        return cases.best(case) if step == "5" else cases.at_break(case, number, raised=step == "3")

    corrected = {_SENSITIVITY: figures(p)}
    if row["example"] == "example2" and step in ("3", "5"):
        stale = cases.changed(p, setup_cost=cases.example("example1").setup_cost)
        tried = [cases.at_break(stale, len(p.unit_costs), raised=True)]
        if step == "5":
            tried.append(cases.at_break(p, len(p.unit_costs) - 1, raised=False))
        corrected[_SETUP] = max(tried, key=lambda found: found["objective"])
    if row["example"] == "example3" and step in ("3", "5"):
        cycle = eq.cycle_for(p, p.break_quantities[number - 1], float(row["preservation"]))
        corrected[_SPEND] = {"cycle_time": cycle}
    return _row(f"step {step}, break {number}", row, figures(cases.with_printed_sensitivity(p)), corrected)


def _table() -> Section:
    base, rows = cases.example("example1"), []
    for row in printed_table(cases.MODEL, "table1"):
        p = cases.table_case(base, row)
        corrected = {_SENSITIVITY: cases.best(p)}
        if float(row["lot_size"]) < base.break_quantities[-1]:
            corrected[_BREAK] = cases.best(cases.with_table_break(p))
        if row["parameter"] == "C_d":
            corrected[_DECAY] = {"lot_size": cases.stray_lot(p)}
        label = f"{row['parameter']} = {row['value'].replace('|', ', ')}"
        rows.append(_row(label, row, cases.best(cases.with_printed_sensitivity(p)), corrected))
    return Section(
        "Table 1",
        "The algorithm on (11) for Example 1 with one parameter changed. With the printed γ no row has a "
        "best policy. The unit cost printed as 2.21, for 2.2, has no effect: no best lot pays it.",
        rows,
    )
