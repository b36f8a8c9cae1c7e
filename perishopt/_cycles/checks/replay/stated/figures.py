"""A policy's units and money by the model file's own `build`, and what is wrong with it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from pyomo.core import Block, Expression, value
from pyomo.gdp import Disjunct, Disjunction

from formulations._model import Declaration, Model
from formulations._parameters import BaseParameters
from formulations._stated.cycle import BALANCE, CHANGED_OBJECTIVE
from formulations._stated.mistakes import place_of_name
from formulations._stated.script import edited_parts
from perishopt._base.model_files import users_code
from perishopt._cycles.checks.replay.comparison import TOLERANCE
from perishopt._cycles.checks.replay.simulation import CannotSimulate, Simulation
from perishopt._cycles.checks.replay.stated.constraints import broken, excess
from perishopt._cycles.checks.replay.stated.rerun import Rerun, Setting, cannot_run, rerun
from perishopt._cycles.checks.replay.stated.stocks import Stocks, imbalance
from perishopt._cycles.checks.replay.stated.terms import Undecided

_NO_PHASE = "The model has no phase, so the replay had no equation to integrate."
_MOST_RUNS = 1000


def evaluate(
    model: Model, policy: Mapping[str, float], parameters: BaseParameters | None = None
) -> Simulation:
    """What any policy gives in a built model file: `objective`, `costs`, `quantities`, the `broken`
    bounds and constraints by name, and a sentence in `violations` for each fault.

    A variable that `policy` leaves out is as the model has it. Disjuncts and Booleans that it leaves out are
    chosen to suit it: the best that break nothing. The objective is NaN if the policy has no figures.
    """
    return Replayer(model).evaluate(policy, parameters or model.declaration.parameters)


def simulate(declaration: Declaration, parameters: BaseParameters, inputs: Mapping[str, float]) -> Simulation:
    """As `evaluate`, for a model that is as the file built it."""
    return _Search(declaration, parameters, {}, set(), {}).best(inputs)


class Replayer:
    """`evaluate` for many policies of one model, which must not be edited meanwhile."""

    def __init__(self, model: Model) -> None:
        self._model, self._skipped = model, edited_parts(model)
        parts = {name: model.find_component(name) for name in self._skipped}
        self._edited = {
            name: part for name, part in parts.items() if getattr(part, "ctype", None) is Expression
        }
        inputs = {name: model.find_component(name) for name in model.declaration.cycle.inputs}
        self._inputs = {name: part for name, part in inputs.items() if part is not None}
        self._rivals: dict[str, list[str]] = {}
        for choice in model.component_data_objects(Disjunction, active=True, descend_into=Block):
            names = [
                d.binary_indicator_var.getname(fully_qualified=True, relative_to=model)
                for d in choice.disjuncts
            ]
            self._rivals |= dict.fromkeys(names if choice.xor else (), names)
        self._last: tuple[Any, Simulation] | None = None

    def evaluate(self, policy: Mapping[str, float], parameters: BaseParameters) -> Simulation:
        values = {
            name: number
            for name, part in self._inputs.items()
            if name not in policy
            and not _is_chosen(part)
            and (number := value(part, exception=False)) is not None
        }
        values |= policy
        # Refining the grid and judging the answer ask about the same policy.
        key = parameters, [values.get(name) for name in self._inputs]
        if self._last is None or self._last[0] != key:
            search = _Search(self._model.declaration, parameters, self._edited, self._skipped, self._rivals)
            self._last = key, search.best(values)
        return self._last[1]


def _is_chosen(part: Any) -> bool:
    block = part.parent_block()
    return block.ctype is Disjunct and part is block.binary_indicator_var and not part.fixed


class _Search:
    """Tries each way of deciding what the policy leaves open. A solver's answer leaves next to nothing."""

    def __init__(
        self,
        declaration: Declaration,
        parameters: BaseParameters,
        edited: Mapping[str, Any],
        skipped: set[str],
        rivals: Mapping[str, list[str]],
    ) -> None:
        self._setting, self._skipped, self._rivals = (
            Setting(declaration, parameters, {}, edited),
            skipped,
            rivals,
        )

    def best(self, policy: Mapping[str, float]) -> Simulation:
        declaration = self._setting.declaration
        assert declaration.cycle is not None
        data = declaration.cycle.values(self._setting.parameters)
        given = {
            name: data[name]
            for name in data.keys() - declaration.cycle.constants.keys() - declaration.free.keys()
        }
        sign, found, pending = 1 if declaration.total == "cost" else -1, [], [{**data, **policy, **given}]
        for name in declaration.free.keys() - policy.keys():
            pending[0].pop(name)
        for _ in range(_MOST_RUNS):
            values = pending.pop()
            try:
                found.append(self._simulated(replace(self._setting, values=values)))
            except CannotSimulate as error:
                found.append(_failure(str(error)))
            except Undecided as undecided:
                pending += [values | choice for choice in self._choices(str(undecided), values)]
            if not pending:
                return min(
                    found, key=lambda one: (not one.quantities, len(one.violations), sign * one.objective)
                )
        return _failure(
            "The policy leaves too many disjuncts and Booleans open for the replay. Give their values."
        )

    def _choices(self, name: str, values: Mapping[str, float]) -> Iterator[dict[str, float]]:
        rivals = self._rivals.get(name, [])
        if rivals and values.keys().isdisjoint(rivals):
            return ({rival: float(rival == chosen) for rival in rivals} for chosen in rivals)
        return ({name: truth} for truth in (0.0, 1.0))

    def _simulated(self, setting: Setting) -> Simulation:
        run = rerun(setting)
        try:
            with users_code():
                simulation = _figures(run, self._skipped)
        except CannotSimulate:
            raise
        except Exception as error:
            raise cannot_run(error, run.file) from error
        # A solver ends just short of an open boundary, which rounding must not carry it over.
        expected = setting.values.get(setting.declaration.total)
        if (
            run.at.tied
            and expected is not None
            and not math.isclose(simulation.objective, expected, rel_tol=TOLERANCE)
        ):
            exact = self._simulated(replace(setting, ties=False))
            return min(simulation, exact, key=lambda one: abs(one.objective - expected))
        return simulation


def _failure(reason: str) -> Simulation:
    return Simulation(math.nan, {}, {}, (reason,), ())


def _figures(run: Rerun, skipped: set[str]) -> Simulation:
    declaration, m, at = run.setting.declaration, run.model, run.at
    assert declaration.cycle is not None
    places, stocks = declaration.cycle.figure_places, Stocks(run.phases)
    if run.signs != declaration.money:
        raise CannotSimulate(
            f"Run with numbers, {run.file} states the money {', '.join(run.signs)}, "
            f"and not {', '.join(declaration.money)}."
        )
    for result in run.results.values():
        result.size = stocks.size_of(result)

    terms = _quantities(run) | {name: m.component(name) for name in run.signs}
    if CHANGED_OBJECTIVE in declaration.reported:
        terms[CHANGED_OBJECTIVE] = m.objective.expr
    figures = {}
    for name, term in terms.items():
        figures[name] = float(at(term)) + 0.0
        if not math.isfinite(figures[name]):
            raise CannotSimulate(
                f"{places.get(name, run.file)}: {name} has no value ({at.fault or 'too large'})."
            )
    costs = {name: sign * figures.pop(name) + 0.0 for name, sign in run.signs.items()}
    yardsticks = {name: result.size for name, result in run.results.items()}
    yardsticks |= {name: max(abs(figure), at.size(terms[name])) for name, figure in figures.items()}

    faults = {name: f"{text} {_line_of(run, name)}".strip() for name, text in broken(m, at, skipped)}
    if (longest := run.setting.values.get("max_cycle_time")) is not None:
        ends = {f"{phase.name}_longest_cycle": phase.end for phase in run.phases}
        for name, length in (
            {"longest_cycle": terms["cycle_time"]} if "cycle_time" in terms else ends
        ).items():
            if name not in skipped and excess(at, None, length, longest):
                faults[name] = f"A cycle lasts {at(length):.9g}, which is more than max_cycle_time."
    violations, balance = [*stocks.faults(), *faults.values()], None
    if has_account := {"lot_size", "sold"} <= figures.keys():
        units = max(abs(figures.get(name, 0.0)) for name in BALANCE)
        missing = sum(sign * figures.get(name, 0.0) for name, sign in BALANCE.items())
        balance = abs(missing) / units if units else 0.0
        yardsticks |= {name: units for name in BALANCE if name in figures}
        violations += [imbalance(figures, missing)] * (balance > TOLERANCE)
    notes = [] if has_account and (balance or 0.0) <= TOLERANCE else list(stocks.jumps())
    objective = sum(costs.values())
    return Simulation(
        objective,
        # No quantities at all would mean that the replay failed.
        figures | {name: result.number for name, result in run.results.items()}
        or {declaration.total: objective},
        costs,
        (*violations, *(notes if has_account else ())),
        tuple(stocks.traces()),
        yardsticks=yardsticks,
        balance=balance,
        notes=(*notes, *[_NO_PHASE] * (not run.phases)),
        broken=faults,
        dips=tuple(stocks.dips),
        stiffness={phase.name: phase.course.stiffness for phase in run.phases},
    )


def _quantities(run: Rerun) -> dict[str, Any]:
    """Those that the file names, and the standard ones that follow from its phases."""
    declaration, given = run.setting.declaration, vars(run.model)
    if "cycle_time" in given or not run.phases:
        length = given.get("cycle_time")
    else:
        length = max(run.phases, key=lambda phase: phase.course.stated_end).end
    implied = {"cycle_time": length, "stockout_time": length}
    return {name: given.get(name, implied.get(name, 0.0)) for name in (*declaration.quantities, *run.named)}


def _line_of(run: Rerun, name: str) -> str:
    cycle = run.setting.declaration.cycle
    decisions = {decision.name: decision.place for decision in cycle.decisions} if cycle else {}
    place = decisions.get(name) or place_of_name(run.file, name.partition("[")[0].rpartition(".")[2])
    return "" if place == run.file else f"See {place}."
