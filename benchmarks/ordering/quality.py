"""How near `exact` comes to the known optima, and `lookahead` to `exact`."""

from itertools import product
from statistics import mean
from typing import Any

import perishopt
from benchmarks.markdown import table
from benchmarks.ordering import optima
from benchmarks.ordering.items import random_item
from benchmarks.ordering.optima import Known

MEAN_GAP, WORST_GAP = 0.01, 0.04


def _cost(parameters: dict[str, Any], method: Any) -> tuple[float, perishopt.PolicyResult]:
    result = perishopt.policy(data=parameters, method=method)
    assert result.objective is not None, result.warnings
    return -result.objective, result


def on_optima() -> str:
    counts, odd = [], []
    for source in (optima.de_moor, optima.zipkin, optima.zheng_federgruen, optima.temizoz):
        cases, same, proved = [case for case in source() if case.row["optimal"]], 0, 0
        for case in cases:
            cost, result = _cost(case.parameters, "exact")
            proved += result.status == "optimal"
            if abs(cost - case.figure()) <= case.half_a_digit:
                same += 1
            else:
                odd.append(_odd_one(case, cost, result))
        counts.append(f"{source.__name__} | {len(cases)} | {proved} | {same}")
    return (
        "## Known optima\n\nEach by `--method exact`. `benchmarks/ordering/optima.py` has the sources.\n\n"
        + table("Source | Cases | Proved, and confirmed by the replay | Equal to the printed digits", counts)
        + "\n\nThe others, named by life, lead time, deviation and freshest-first share. No policy costs "
        "less than the bound. Where their cap on the stock position binds, the cost under it is higher than "
        "ours.\n\n" + table("Case | Printed | Ours | Our bound | Under their cap | Ours less theirs", odd)
    )


def _odd_one(case: Known, cost: float, result: perishopt.PolicyResult) -> str:
    capped = "-"
    if case.name.startswith("temizoz"):
        capped = f"{_cost(case.parameters | {'max_stock': optima.temizoz_cap(case)}, 'exact')[0]:.5f}"
    bound = -(result.bound or 0.0)
    ours = f"{cost:.5f} | {bound:.5f} | {capped} | {cost - case.figure():+.5f}"
    return f"{case.name} | {case.row['optimal']} | {ours}"


def on_lookahead() -> str:
    runs = [(case, *_cost(case.parameters, "lookahead")) for case in optima.temizoz()]

    def excess(column: str) -> list[float]:
        return [cost / case.figure(column) - 1 for case, cost, _ in runs if case.row[column]]

    rows = [
        f"{name} | {len(gaps)} | {mean(gaps):+.2%} | {min(gaps):+.2%} | {max(gaps):+.2%}"
        for name, column in (
            ("the optimum", "optimal"),
            ("their network", "learned"),
            ("the best base stock", "base_stock"),
        )
        for gaps in [excess(column)]
    ]
    met = mean(excess("optimal")) <= MEAN_GAP and max(excess("optimal")) <= WORST_GAP
    behind = [
        f"{case.name} costs {cost:.4f} ± {result.standard_error:.4f} against {case.row['base_stock']}"
        for case, cost, result in runs
        if cost >= case.figure("base_stock")
    ]
    errors = [(result.standard_error or 0) / cost for _, cost, result in runs]
    return (
        "## Lookahead\n\nThe cost that `--method lookahead` reports with seed 0 on the cases of Temizoz "
        f"et al., above each of their figures. Its standard error is {mean(errors):.2%} on average and "
        f"{max(errors):.2%} at most.\n\n"
        + table("Above | Cases | Mean | Least | Most", rows)
        + f"\n\nWithin {MEAN_GAP:.0%} of the optimum on average and {WORST_GAP:.0%} at worst: "
        f"{'met' if met else 'missed'}. Below base stock in {len(runs) - len(behind)} of {len(runs)} cases"
        + (f": {'; '.join(behind)}." if behind else ".")
    )


def on_other_features(random_items: int) -> str:
    costs = {"mean_demand": 4, "shelf_life": 4, "deterioration_cost": 100, "lost_sale_cost": 100}
    varied = [
        costs | {"lead_time": lead, "freshest_first_share": share} for lead, share in product((0, 1), (0, 1))
    ]
    week = {"mean_demand": [3, 3, 3, 4, 6, 7, 2], "order_days": "mon|wed|fri"}
    groups: dict[str, list[Any]] = {
        "`setup_cost` 50 and 200": [case | {"setup_cost": cost} for case in varied for cost in (50, 200)],
        "a weekly pattern, three order days": [case | week for case in varied],
        "the same, `setup_cost` 200": [case | week | {"setup_cost": 200} for case in varied],
        "`min_fill_rate` 0.99": [case | {"min_fill_rate": 0.99} for case in varied],
        "random items with all features mixed": [
            random_item(seed, (1, 5), 4, 1) for seed in range(random_items)
        ],
    }
    rows = []
    for name, cases in groups.items():
        gaps, rules = [], []
        for case in cases:
            exact = perishopt.policy(data=case, method="exact")
            if exact.objective:
                gaps.append((_cost(case, "lookahead")[0] + exact.objective) / abs(exact.objective))
                rules.append(exact.rules[0].gives_away / abs(exact.objective))
        rows.append(f"{name} | {len(gaps)} | {mean(gaps):.2%} | {max(gaps):.2%} | {mean(rules):.1%}")
    return (
        "## Lookahead with other features\n\nWhat it gives away against `exact`. All but the last row have a "
        "life of 4 days, a lead time of 0 or 1, either kind of customer, and the costs of Temizoz et al. The "
        "last are from `benchmarks/ordering/items.py`, less those not worth stocking; their objective is "
        "mostly a profit.\n\n" + table("Items | Cases | Mean | Most | Order up to, mean", rows)
    )
