"""The paper's example and its Tables 3 to 5, recomputed, and its errata."""

import numpy as np
from scipy.optimize import brentq

from formulations.freshness_markdown import Parameters
from perishopt._base.models import find_model
from perishopt._cycles.checks.papers import printed_table
from perishopt._cycles.checks.papers.findings import (
    UNREADABLE,
    Erratum,
    Findings,
    Row,
    Section,
    judge,
    to_decimals,
)
from perishopt._cycles.checks.papers.freshness_markdown import algorithm, objective

_MODEL = "freshness_markdown"
_SLIP = "cost per cycle in (47)"
_TABLES = {3: "cycle_time", 4: "price", 5: "profit"}
_CHANGES = (-20, 20, 40, 60)


def reproduce() -> Findings:
    p = Parameters(**find_model(_MODEL).example_values("paper"))
    printed = printed_table(_MODEL, "example")[0]
    return Findings(
        model=_MODEL,
        authors="Tshinangi, Adetunji and Yadavalli",
        title="A lot sizing model for a deteriorating product with shifting production rates, freshness, "
        "price, and stock-dependent demand with price discounting",
        summary="The printed policy is no optimum of the printed objective, and sells far more than is in "
        "stock. Its price and cycle time come back if (47) takes the cost of a cycle for the cost per unit "
        "time; its profit does not. The same slip gives part of Tables 3 to 5, where many other cells are "
        "off by a nearly constant amount within their column.",
        errata=_errata(p, {name: float(text) for name, text in printed.items()}),
        corrections={
            _SLIP: "In the last term of (47), −NP/T, the cost (41) is not divided by T. This is a slip "
            "inferred from the authors' numbers, not a repair: the printed (47) is the true derivative."
        },
        sections=[_example(p, printed), *(_table(p, number) for number in _TABLES)],
    )


def _example(p: Parameters, printed: dict[str, str]) -> Section:
    run = algorithm.run(p, "published")
    best, slipped = run.decisions | {"profit": run.objective}, stationary_point(p, cost_per_cycle=True)
    cells = [judge(name, text, best[name], {_SLIP: slipped[name]}) for name, text in printed.items()]
    method = "Newton–Raphson on (45) within the limits, then the root of (47) and (48) with the correction."
    return Section("Numerical example", method, [Row("optimum", cells)])


def _percent_change(p: Parameters, name: str, change: int, result: str, *, slip: bool) -> float | None:
    varied = p.model_copy(update={name: getattr(p, name) * (1 + change / 100)})
    before, after = (stationary_point(case, cost_per_cycle=slip) for case in (p, varied))
    return 100 * (after[result] / before[result] - 1) if before and after else None


def _table(p: Parameters, number: int) -> Section:
    result, rows = _TABLES[number], []
    for change, printed in zip(_CHANGES, printed_table(_MODEL, f"table{number}"), strict=True):
        label, cells = printed.pop("change"), []
        for name, text in printed.items():
            plain, slipped = (_percent_change(p, name, change, result, slip=s) for s in (False, True))
            cell = UNREADABLE + text if text == "*" else to_decimals(text.removesuffix("%"), 1)
            cells.append(judge(name, cell, plain, {_SLIP: slipped}))
        note = "" if int(label) == change else f" (printed as {label})"
        rows.append(Row(f"{change:+d}%{note}", cells))
    method = (
        "The percentage change in the root of (47) and (48) between t₄ and the shelf life, one parameter at "
        "a time. As printed there is no such root to compare with. The two starred cells, second_setup_cost "
        "and production_time at +60%, hold no number and count as unreadable. The paper drops a final "
        "'.0', which is restored here, so whole numbers are judged at the table's precision of 0.1."
    )
    if number != 5:
        method += " The second row is labelled −20 like the first, and is read as +20."
    if number == 4:
        method += " A stray percent sign in one cell is ignored."
    return Section(f"Table {number}: change in {result}", method, rows)


def _errata(p: Parameters, printed: dict[str, float]) -> list[Erratum]:
    price, time = printed["price"], printed["cycle_time"]
    best, slipped = algorithm.run(p, "published"), stationary_point(p, cost_per_cycle=True)
    times = np.linspace(p.markdown_time, p.shelf_life, 200).tolist()
    flattest = max(cycle_slope(p, best_price(p, t), t) for t in times)
    _, i2, i3, i4 = objective.published_stocks(p, price)
    sold_out = algorithm.sell_out_time(p, price)
    ageing = p.markdown_time - p.fresh_time
    wanted = objective.demand(p, price) * objective.freshness(p, p.fresh_time + ageing / 2) * ageing
    true_i2, true_i3 = (objective.exact(p, price, t).closing_stock for t in (p.production_time, p.fresh_time))
    cheaper, dearer = (
        _percent_change(p, "disposal_cost", change, "profit", slip=True) for change in _CHANGES[:2]
    )
    profits = printed_table(_MODEL, "table5")
    setups = _percent_change(p, "first_setup_cost", 20, "profit", slip=True)
    return [
        Erratum(
            "(46)",
            "Nothing requires the stock to reach zero at T, so the policy sells units that were never made.",
            f"It sells {objective.marked_down_sales(p, price, time):.0f} units after t₄ from a stock of "
            f"{i4:.0f}. At the printed price the stock is really gone on day {sold_out:.2f}, and the profit "
            f"is {objective.exact(p, price, sold_out).profit:.2f}.",
        ),
        Erratum(
            "Section 4",
            "The printed policy does not solve (47), and is no optimum of (45).",
            f"The slope in T there is {cycle_slope(p, price, time):.1f}, and at the best price for each T "
            f"from t₄ to the shelf life it is at most {flattest:.1f}. Within the limits (45) peaks at "
            f"{best.objective:.2f}, with T = {best.decisions['cycle_time']:.4g} and price "
            f"{best.decisions['price']:.4g}. With the cost per cycle in (47), the root is T = "
            f"{slipped['cycle_time']:.2f} and price {slipped['price']:.2f}.",
        ),
        Erratum(
            "Section 4",
            "The printed profit is not the value of (45) at the printed policy.",
            f"It is {objective.published(p, price, time):.2f}, against the printed {printed['profit']:g}.",
        ),
        Erratum(
            "(28), (32)",
            "Demand is multiplied by the decay rate, so sales hardly reduce the stock.",
            f"From t₃ to t₄ customers buy {wanted:.2f} units, but the stock falls by {i3 - i4:.2f}.",
        ),
        Erratum(
            "(14), (19), (23)",
            "The first-order series needs a small γt, and the example's is not.",
            f"At the printed price it gives stocks of {i2:.1f} at t₂ and {i3:.1f} at t₃, where the "
            f"differential equations give {true_i2:.1f} and {true_i3:.1f}.",
        ),
        Erratum(
            "Table 5, Section 6",
            "Profit is said to rise with costs, which no maximum can do. It is an effect of the slip in "
            "(47), where a higher cost shortens the cycle.",
            f"With the slip, a first setup cost 20% higher changes the profit by {setups:+.1f}%; the table "
            f"has {profits[1]['first_setup_cost']}%.",
        ),
        Erratum(
            "Tables 3 to 5",
            "Many columns seem to be measured from another base than the example's optimum.",
            f"A disposal cost 20% lower or higher changes the profit by {cheaper:+.2f}% and {dearer:+.2f}% "
            f"with the slip; Table 5 has {profits[0]['disposal_cost']}% and {profits[1]['disposal_cost']}%.",
        ),
    ]


def best_price(p: Parameters, cycle_time: float) -> float:
    """The root of (48). Equation (45) is a parabola in the price."""
    half = objective.choke_price(p) / 2
    low, middle, high = (objective.published(p, i * half, cycle_time) for i in range(3))
    return half * (1 - (high - low) / (2 * (high - 2 * middle + low)))


def cycle_slope(p: Parameters, price: float, cycle_time: float) -> float:
    """The value of (47)."""
    step = 1e-5 * cycle_time
    before, after = (objective.published(p, price, cycle_time + shift) for shift in (-step, step))
    return (after - before) / (2 * step)


def stationary_point(p: Parameters, *, cost_per_cycle: bool) -> dict[str, float]:
    """The root between the markdown and the shelf life; empty if (47) has one sign at both ends.

    With `cost_per_cycle`, the last term of (47) takes the cost of a whole cycle for the cost per unit time.
    """

    def slope(time: float) -> float:
        price = best_price(p, time)
        slip = objective.published_cost(p, price, time) * (1 - 1 / time) / time if cost_per_cycle else 0.0
        return cycle_slope(p, price, time) + slip

    if slope(p.markdown_time) * slope(p.shelf_life) > 0:
        return {}
    time = float(brentq(slope, p.markdown_time, p.shelf_life))
    price = best_price(p, time)
    return {"price": price, "cycle_time": time, "profit": objective.published(p, price, time)}
