"""Holds a formulation's figures against the simulation's."""

import math
from collections.abc import Mapping

from perishopt._base.results import Replay
from perishopt._cycles.checks.replay.simulation import Simulation

TOLERANCE = 1e-6
_TIMES = ("cycle_time", "stockout_time")


def compare(
    simulation: Simulation, objective: float, quantities: Mapping[str, float], costs: Mapping[str, float]
) -> Replay:
    """Money that the simulation does not know, which is the user's own, is taken as it stands."""
    problems = list(simulation.violations)
    if not simulation.quantities:
        return Replay(
            objective=None, relative_error=None, balance_error=None, passed=False, problems=problems
        )
    simulated = simulation.objective + sum(v for name, v in costs.items() if name not in simulation.costs)
    turnover = sum(map(abs, costs.values()))
    # At break-even the objective is no yardstick for itself.
    error = _share(simulated - objective, max(abs(objective), 1e-3 * turnover))
    if not error <= TOLERANCE:
        problems.append(f"The objective is {objective:.9g} in the formulation but {simulated:.9g} simulated.")

    balance, sizes = simulation.balance, simulation.yardsticks
    if sizes is None:
        lot = quantities["lot_size"]
        units = max(lot, quantities["lost"])
        balance = max(
            _share(lot - figures["sold"] - figures["spoiled"] - figures["scrapped"], units)
            for figures in (quantities, simulation.quantities)
        )
        if not balance <= TOLERANCE:
            problems.append(f"Units do not balance: a share of {balance:.2g} of the lot is unaccounted for.")
        sizes = {
            name: quantities["cycle_time"] if name in _TIMES else units for name in simulation.quantities
        }

    for name, size in (sizes | dict.fromkeys(simulation.costs, turnover)).items():
        ours = costs[name] if name in simulation.costs else quantities.get(name, math.nan)
        theirs = (simulation.costs if name in simulation.costs else simulation.quantities)[name]
        if not _share(ours - theirs, size) <= TOLERANCE:
            problems.append(f"{name} is {ours:.9g} in the formulation but {theirs:.9g} simulated.")
    return Replay(
        objective=simulated,
        relative_error=error,
        balance_error=balance,
        passed=not problems,
        problems=problems,
    )


def real_worth(simulation: Simulation, objective: float, costs: Mapping[str, float]) -> Replay:
    """For a published objective, which is not expected to agree. Its problems are the policy's own."""
    problems = list(simulation.violations)
    if not simulation.quantities:
        return Replay(
            objective=None, relative_error=None, balance_error=None, passed=False, problems=problems
        )
    simulated = simulation.objective + costs.get("user_terms", 0.0)
    error = _share(simulated - objective, abs(objective))
    passed = not problems and error <= TOLERANCE
    return Replay(
        objective=simulated, relative_error=error, balance_error=None, passed=passed, problems=problems
    )


def _share(difference: float, size: float) -> float:
    return abs(difference) / size if size > 0 else abs(difference)
