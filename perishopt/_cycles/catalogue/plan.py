"""Plans a catalogue's items, alone or under shared limits, and sums them up."""

from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from perishopt._base.errors import InputError
from perishopt._base.expressions import FUNCTION_NAMES
from perishopt._base.models import ModelEntry
from perishopt._base.workers.runners import Progress, choose_runner
from perishopt._cycles.catalogue.job import Job, decisions_of
from perishopt._cycles.catalogue.limits.statement import Limit, read_limits, usage_name
from perishopt._cycles.catalogue.planner import Planner, chunk_size
from perishopt._cycles.catalogue.results import LimitResult, Plan, Rows, Summary
from perishopt._cycles.item.additions.conditions import vocabulary
from perishopt._cycles.result import clean_lot
from perishopt._io.catalogue.items import ItemColumns
from perishopt._io.parameters.validation import tidy

_BOUND_BASIS = (
    "The bound is the Lagrangian dual. It holds if each item, charged the shadow prices, was solved "
    "to its global optimum, which a local search over every discrete choice finds but does not prove."
)


def columns_named(entry: ModelEntry, limits: Sequence[str]) -> set[str]:
    """The names in the limits that the model does not know, which have to be the catalogue's columns."""
    if not limits:
        return set()
    known = vocabulary(entry.formulation.build(entry.example()))
    named = {name for limit in read_limits(limits) for name in limit.names}
    return named.difference(known, entry.parameter_class.model_fields, FUNCTION_NAMES)


def plan_items(
    entry: ModelEntry,
    items: ItemColumns,
    *,
    constraints: Sequence[str] = (),
    limits: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Plan:
    parsed = read_limits(limits)
    job = Job(entry.name, tuple(constraints), tuple(limits), tuple(items.columns), entry.source)
    empty = {
        int(row): f"{name} is empty, but a shared limit needs it. Fill it in."
        for name, cells in items.columns.items()
        for row in np.flatnonzero(~np.isfinite(cells))
    }
    items = replace(items, problems=empty | items.problems)
    model = _first_model(entry, job, items)
    declaration = model.declaration
    chunks = -(-items.count // chunk_size(items.count))
    with closing(choose_runner(chunks, workers, scheduler)) as runner:
        planner = Planner(job, items, runner, progress or (lambda stage, done, total: None))
        if parsed and declaration.cycle and declaration.cycle.has_grid:
            planner.settle_fineness()
        rows, shared = _plan_shared(planner, parsed, declaration.total) if parsed else (planner.plan(), {})

    numbers = {"objective": rows.column(declaration.total)}
    decisions = decisions_of(model) | dict(sorted(rows.decisions.items()))
    numbers |= {name: rows.column(name) for name in (*decisions, *declaration.quantities)}
    if "lot_size" in numbers:
        numbers["lot_size"] = np.array([clean_lot(units) for units in numbers["lot_size"].tolist()])
    for name in decisions.keys() & entry.parameter_class.model_fields.keys():
        # What some items decide, others are given.
        given = items.shared.get(name, items.values.get(name, np.nan))
        numbers[name] = np.where(
            np.isnan(numbers[name]) & rows.solved, np.asarray(given, float), numbers[name]
        )
    summary = Summary(
        model=entry.name,
        sense="minimize" if declaration.total == "cost" else "maximize",
        items=items.count,
        planned=int(rows.solved.sum()),
        statuses=dict(Counter(rows.status.tolist())),
        objective=float(numbers["objective"][rows.solved].sum()) if rows.solved.any() else None,
        solved_by_ipopt=int(rows.by_ipopt.sum()),
        replayed=int(rows.replayed.sum()),
        workers=runner.workers,
        **shared,
    )
    whole = frozenset(name for name in decisions if decisions[name])
    is_idle = (rows.numbers.get("lot_size", np.nan) == 0) & (declaration.total == "profit")
    revenue, no_trade = rows.numbers.get("revenue"), rows.dwindles | is_idle
    return Plan(rows.status.tolist(), rows.message.tolist(), numbers, whole, summary, revenue, no_trade)


def _first_model(entry: ModelEntry, job: Job, items: ItemColumns) -> Any:
    """Building one item's model here turns a bad constraint or limit into one error, not one for each row."""
    for row in range(min(items.count, 1000)):
        try:
            record = items.take(np.array([row])).records()[0]
            return job.problem(entry.parameter_class.model_validate(tidy(entry, record))).model
        except ValidationError:
            continue
        except InputError:
            # One row's data may be what a model file cannot take.
            if not entry.is_stated:
                raise
            break
    return job.problem(entry.example()).model


def _plan_shared(planner: Planner, limits: list[Limit], total: str) -> tuple[Rows, dict[str, Any]]:
    from perishopt._cycles.catalogue.limits.decomposition import plan_together

    shared = plan_together(planner, total, np.array([limit.room for limit in limits]))
    rows, sign = shared.rows, 1 if total == "cost" else -1
    left_out = int((~rows.solved).sum())
    warnings = [f"{left_out} items have no policy, and use none of the limits."] if left_out else []
    if shared.prices is None:
        texts = " and ".join(f"'{limits[number].text.text}'" for number in shared.unmet)
        warnings.append(f"No plan was found within the shared limits. Ease {texts}.")
        rows.fail(rows.solved, "infeasible", warnings[-1])
    results = []
    for number, limit in enumerate(limits):
        price = None if shared.prices is None else float(shared.prices[number])
        used = limit.direction * float(rows.column(usage_name(number))[rows.solved].sum())
        results.append(
            LimitResult(
                text=limit.text.text,
                limit=limit.direction * limit.room + 0.0,
                used=None if price is None else used + 0.0,
                binding=None if price is None else price > 0,
                shadow_price=None if price is None else -sign * limit.direction * price + 0.0,
            )
        )
    found: dict[str, Any] = {"limits": results, "warnings": warnings}
    if shared.least_loss is not None:
        loss = sign * float(rows.column(total)[rows.solved].sum())
        # The plan itself may beat a bound that rests on local optima, if only by rounding.
        least = min(shared.least_loss, loss)
        if shared.least_loss - loss > 1e-6 * abs(loss):
            warnings.append(
                "The plan beats the dual bound, so some item's optimum was only local. None is given."
            )
        else:
            found |= {
                "bound": sign * least,
                "gap": (loss - least) / (abs(loss) or 1.0),
                "bound_basis": _BOUND_BASIS,
            }
    return rows, found
