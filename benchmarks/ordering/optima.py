"""Ordering problems with known costs. The figures are in `known/`, and each function credits its own."""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

_LONGEST_TAIL = 150


@dataclass(frozen=True)
class Known:
    name: str
    parameters: dict[str, Any]
    # The source's row, with its figures as printed.
    row: dict[str, str]

    def figure(self, column: str = "optimal") -> float:
        return float(self.row[column])

    @property
    def half_a_digit(self) -> float:
        return 0.5 * 10.0 ** -len(self.row["optimal"].partition(".")[2])


def _read(source: str, common: dict[str, Any], *varied: str) -> list[Known]:
    with (Path(__file__).parent / "known" / f"{source}.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    cases = [{name: float(row[name]) for name in varied} for row in rows]
    return [
        Known(" ".join([source, *(f"{value:g}" for value in case.values())]), common | case, row)
        for case, row in zip(cases, rows, strict=True)
    ]


def de_moor() -> list[Known]:
    """The setting of De Moor, Gijsbrechts and Boute, "Reward shaping to improve the performance of deep
    reinforcement learning in perishable inventory management", as extended by Farrington, Wong, Li and Utley,
    "Going faster to see further". The figures are discounted costs from an empty shelf, by a separate value
    iteration: the papers print costs after a warm-up."""
    demand = {"mean_demand": 4, "demand_sd": 2, "demand_distribution": "gamma"}
    costs = {"unit_cost": 3, "lost_sale_cost": 5, "deterioration_cost": 7, "holding_cost": 1}
    common = demand | costs | {"max_lot_size": 10, "discount_factor": 0.99}
    return _read("de_moor", common, "shelf_life", "lead_time", "freshest_first_share")


def zipkin() -> list[Known]:
    """Zipkin, "Old and new methods for lost-sales inventory systems"."""
    return _read("zipkin", {"mean_demand": 5, "holding_cost": 1}, "lost_sale_cost", "lead_time")


def zheng_federgruen() -> list[Known]:
    """Zheng and Federgruen, "Finding optimal (s, S) policies is about as simple as evaluating a single
    policy", as listed in stockpyl's tests."""
    costs = {"holding_cost": 1, "backorder_cost": 9, "setup_cost": 64}
    return _read("zheng_federgruen", costs | {"lead_time": 0, "backlog_law": "complete"}, "mean_demand")


def temizoz() -> list[Known]:
    """Temizoz et al., "Deep controlled learning for inventory control", from the authors' run log."""
    costs = {"deterioration_cost": 100, "lost_sale_cost": 100}
    cases = _read("temizoz", costs, "shelf_life", "lead_time", "demand_sd", "freshest_first_share")
    for case in cases:
        case.parameters["demand_probabilities"] = _two_moment_fit(4, case.parameters.pop("demand_sd"))
    return cases


def temizoz_cap(case: Known) -> int:
    """Their orders may not lift the stock position above the median demand of life + lead time + 1 days."""
    p, total = case.parameters, np.ones(1)
    for _ in range(int(p["shelf_life"] + p["lead_time"]) + 1):
        total = np.convolve(total, p["demand_probabilities"])
    return int(np.searchsorted(total.cumsum(), 0.5))


def _two_moment_fit(mean: float, deviation: float) -> list[float]:
    """Poisson, or else a mix of two negative binomials."""
    units, a = np.arange(_LONGEST_TAIL), deviation**2 / mean**2 - 1 / mean
    if a == 0:
        chances = stats.poisson.pmf(units, mean)
    else:
        k = int(1 / a)
        q = ((1 + k) * a - ((1 + k) * (1 - a * k)) ** 0.5) / (1 + a)
        p = mean / (k + 1 - q + mean)
        chances = q * stats.nbinom.pmf(units, k, 1 - p) + (1 - q) * stats.nbinom.pmf(units, k + 1, 1 - p)
    return list(chances[: np.flatnonzero(chances > 1e-15)[-1] + 1])
