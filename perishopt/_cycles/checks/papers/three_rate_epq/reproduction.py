"""The paper's numerical example and Table 1, recomputed, and its errata."""

from collections.abc import Mapping

from formulations.three_rate_epq import Parameters
from perishopt._base.models import find_model
from perishopt._cycles.checks.papers import printed_table
from perishopt._cycles.checks.papers.findings import Cell, Erratum, Findings, Row, Section, judge, to_digits
from perishopt._cycles.checks.papers.three_rate_epq import algorithm
from perishopt._cycles.checks.papers.three_rate_epq.objective import (
    Policy,
    cost,
    needed_stock,
    published_stocks,
    waiting_weight,
)
from perishopt._cycles.checks.replay.three_rate_epq import simulate

# The paper's decisions, in its own symbols.
SYMBOLS = ("t1", "t2", "t3", "t4", "t6", "zeta")
Point = Mapping[str, float]
_MODEL = "three_rate_epq"
_COLUMNS = ("t1", "t2", "t3", "t4", "t5", "t6", "zeta", "q1", "q2", "q3", "q", "S", "TC")
_UNCHANGED, _CLEARING, _ADDED = "parameter unchanged", "backlog as cleared", "multipliers added"
_CORRECTIONS = {
    _UNCHANGED: "The formula takes the example's value of the parameter that the row varies.",
    _CLEARING: "S is (p − d)(t₆ − t₅) in place of d(t₅ − t₄), which magnifies the rounding of the times.",
    f"{_CLEARING}, {_UNCHANGED}": "Both of the corrections above.",
    _ADDED: "The second derivatives in t₁ and t₂ have 1 + a and a + b where (3.23) gives 1 − a and a − b.",
}
_METHOD = (
    "The decisions t1, t2, t3, t4, t6 and zeta are compared with the minimum of (3.23) that the repaired "
    "algorithm finds. The other columns come from the paper's formulas at the printed decisions. The paper "
    "prints six digits and often drops trailing zeros, which are restored here. S has four decimals."
)


def reproduce() -> Findings:
    p = Parameters(**find_model(_MODEL).example_values("paper"))
    (example,) = printed_table(_MODEL, "example")
    table, point = printed_table(_MODEL, "table_1"), _numbers(example)
    rows = [
        Row(f"{row['parameter']} = {row['value']}", _solution_cells(_varied(p, row), p, row)) for row in table
    ]
    sections = [
        Section(
            "Numerical example",
            f"{_METHOD} Derivatives are finite differences. The paper labels both deltas Δ₃; the second is "
            "read as Δ₄.",
            [
                Row("solution", _solution_cells(p, p, example)),
                Row("derivatives", _derivative_cells(p, example)),
            ],
        ),
        Section(
            "Table 1: sensitivity",
            f"{_METHOD} Cells that break their column's trend, such as t1 at setup_cost 703, are judged as "
            "they stand: the slip may be the paper's or the transcription's. The row for backorder_cost 0.9 "
            "repeats t3, zeta and q1 of the row below it.",
            rows,
        ),
    ]
    summary = (
        f"The printed cost formula gives the printed cost, {outcomes(p, point)['TC']:.6g}, at the printed "
        "policy. That policy is no minimum, and cannot be carried out because most of its stock vanishes. "
        f"The formula's minimum is {algorithm.run(p, 'published').objective:.6g} and the exact model's is "
        f"{algorithm.run(p, 'exact').objective:.6g}, both using only the slowest rate."
    )
    return Findings(
        _MODEL,
        "Mishra, Tijerina-Aguilera, Tiwari and Cárdenas-Barrón",
        "Production inventory model for controllable deterioration rate with shortages",
        summary,
        [*_model_errata(p, point), *_solution_errata(p, point), _table_erratum(p, table)],
        _CORRECTIONS,
        sections,
    )


def _numbers(row: Mapping[str, str]) -> dict[str, float]:
    return {name: float(row[name]) for name in _COLUMNS}


def _varied(p: Parameters, row: Mapping[str, str]) -> Parameters:
    return p.model_copy(update={row["parameter"]: float(row["value"])})


def _solution_cells(p: Parameters, example: Parameters, row: Mapping[str, str]) -> list[Cell]:
    point = _numbers(row)
    best = point_of(Policy.of(algorithm.run(p, "published").decisions))
    own, unchanged = outcomes(p, point), outcomes(example, point)

    def cell(name: str) -> Cell:
        printed = row[name] if name == "S" else to_digits(row[name], 6)
        if name in SYMBOLS:
            return judge(name, printed, best[name])
        corrected = {_UNCHANGED: unchanged[name]}
        if name == "S":
            clearing = point["t6"] - point["t5"]
            corrected = {
                _CLEARING: (p.production_rate - p.demand_rate) * clearing,
                f"{_CLEARING}, {_UNCHANGED}": (example.production_rate - example.demand_rate) * clearing,
            }
        return judge(name, printed, own[name], corrected)

    return [cell(name) for name in _COLUMNS]


def _derivative_cells(p: Parameters, row: Mapping[str, str]) -> list[Cell]:
    point, a, b = _numbers(row), p.second_multiplier, p.third_multiplier
    factors = {"t1": (1 + a) / (1 - a), "t2": (a + b) / (a - b)}
    cells = []
    for symbol in SYMBOLS:
        name, value = f"TC_{symbol}{symbol}", curvature(p, point, symbol)
        cells.append(
            judge(name, row[name], value, {_ADDED: value * factors[symbol]} if symbol in factors else {})
        )
    return cells + [judge(name, row[name], value) for name, value in _deltas(p, point).items()]


def _deltas(p: Parameters, point: Point) -> dict[str, float]:
    ends = {"delta3": 0.0, "delta4": p.max_preservation or 0.0}
    return {name: slope(p, {**point, "zeta": spend}, "zeta") for name, spend in ends.items()}


def _model_errata(p: Parameters, point: Point) -> list[Erratum]:
    found, needed = outcomes(p, point), needed_stock(p, policy_of(point))
    replay = simulate(p, policy_of(point).decisions())
    left = replay.quantities["peak_stock"] - needed
    waiting = (point["t6"] - point["t4"]) ** 2 / point["t6"]
    return [
        Erratum(
            "(3.8) and (3.9)",
            "Each stage is solved as if it had begun empty at time 0, so stock jumps when the rate changes.",
            f"At t₁ it jumps from {found['q1']:.4g} to {found['q1'] * p.second_multiplier:.4g} units.",
        ),
        Erratum(
            "(3.10)",
            "Nothing ties t₄ to the stock at t₃.",
            f"Production ends with {found['q3']:.5g} units and selling starts with {needed:.3g}: "
            f"{found['q3'] - needed:.4g} vanish, or {left:.4g} without the jumps between stages.",
        ),
        Erratum(
            "(3.21)",
            "The backlog's area lacks the factor ½.",
            f"At the printed policy it costs {waiting_weight(p, 'published') * waiting:.4g} a week, where "
            f"the integrals above it give {waiting_weight(p, 'exact') * waiting:.4g}.",
        ),
    ]


def _solution_errata(p: Parameters, point: Point) -> list[Erratum]:
    deltas = _deltas(p, point)
    return [
        Erratum(
            "Section 5",
            "The printed optimum is not a stationary point of (3.23).",
            f"There ∂TC/∂t₃ is {slope(p, point, 't3'):.4g}, ∂TC/∂t₆ is {slope(p, point, 't6'):.4g} and "
            f"∂TC/∂ζ is {slope(p, point, 'zeta'):.4g}.",
        ),
        Erratum(
            "(A.6)",
            "∂TC/∂t₁ has the sign of 1 − a for every t₁ > 0, so these equations have no interior solution.",
            f"At the printed policy it is {slope(p, point, 't1'):.4g}.",
        ),
        Erratum(
            "Proposition 4.1",
            "The cost is concave in t₁ and t₂, not convex.",
            f"The second derivatives, printed as positive, are {curvature(p, point, 't1'):.4g} and "
            f"{curvature(p, point, 't2'):.4g}.",
        ),
        Erratum(
            "Proposition 4.2",
            "The signs in the three cases are reversed.",
            f"Δ₃ is {deltas['delta3']:.4g} and Δ₄ is {deltas['delta4']:.4g}, so the minimum lies inside the "
            "range, yet the printed cases choose both of its ends.",
        ),
    ]


def _table_erratum(p: Parameters, table: list[dict[str, str]]) -> Erratum:
    excess = [float(row["TC"]) / algorithm.run(_varied(p, row), "published").objective for row in table]
    return Erratum(
        "Table 1",
        "No row is a minimum of (3.23).",
        f"The {len(table)} printed costs are {min(excess):.3g} to {max(excess):.3g} times their minima.",
    )


def point_of(policy: Policy) -> dict[str, float]:
    first, second, third = policy.stages
    return dict(zip(SYMBOLS, (first, first + second, first + second + third, *policy[1:]), strict=True))


def policy_of(point: Point) -> Policy:
    t1, t2, t3, t4, t6, spend = (point[symbol] for symbol in SYMBOLS)
    return Policy((t1, t2 - t1, t3 - t2), t4, t6, spend)


def outcomes(p: Parameters, point: Point) -> dict[str, float]:
    """Steps 5 and 6 at a printed solution. S takes the printed t₅, as the authors did."""
    policy, load = policy_of(point), p.demand_rate / p.production_rate
    return {
        "t5": load * point["t4"] + (1 - load) * point["t6"],
        **dict(zip(("q1", "q2", "q3"), published_stocks(p, policy), strict=True)),
        "q": p.demand_rate * point["t6"],
        "S": p.demand_rate * (point["t5"] - point["t4"]),
        "TC": cost(p, "published", policy),
    }


def _moved(p: Parameters, point: Point, symbol: str, step: float) -> float:
    return cost(p, "published", policy_of({**point, symbol: point[symbol] + step}))


def slope(p: Parameters, point: Point, symbol: str, step: float = 1e-3) -> float:
    far, near = (_moved(p, point, symbol, h) - _moved(p, point, symbol, -h) for h in (2 * step, step))
    return (8 * near - far) / (12 * step)


def curvature(p: Parameters, point: Point, symbol: str, step: float = 2e-2) -> float:
    far, near = (_moved(p, point, symbol, h) + _moved(p, point, symbol, -h) for h in (2 * step, step))
    return (16 * near - far - 30 * _moved(p, point, symbol, 0.0)) / (12 * step**2)
