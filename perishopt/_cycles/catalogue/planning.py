"""From a catalogue to its plan, with what a reader must know before trusting the total."""

from dataclasses import replace
from typing import Any

import numpy as np

from perishopt._base.arrays import Flags, Indices
from perishopt._base.wording import cents
from perishopt._cycles.catalogue.gains import Replanner, with_extras
from perishopt._cycles.catalogue.loading import Catalogue
from perishopt._cycles.catalogue.plan import plan_items
from perishopt._cycles.catalogue.results import Plan, Summary, with_remark
from perishopt._io.catalogue import fitted
from perishopt._io.catalogue.fitted import no_longer_sold
from perishopt._io.tables.source import listing

# Planned and real revenue may differ by this factor before the summary warns.
_FAR_APART = 1.25


def plan_catalogue(catalogue: Catalogue, **how: Any) -> Plan:
    """`how` is as for `plan_items`."""
    plan = plan_items(catalogue.entry, catalogue.items, limits=catalogue.limits, **how)
    if catalogue.fit or catalogue.present is not None:
        again = Replanner(catalogue.entry, catalogue.items, how)
        plan = with_extras(plan, again, catalogue.fit, catalogue.present, catalogue.limits)
    return _reviewed(plan, catalogue)


def _reviewed(plan: Plan, catalogue: Catalogue) -> Plan:
    """The summary's warnings start with the losses, and include those from reading."""
    table, objective = catalogue.table, plan.numbers["objective"]
    ended = no_longer_sold(table)
    # With a price of 0 the objective is a cost, and no loss.
    losing = ((objective < 0) | (plan.numbers.get("lot_size", np.nan) == 0)) & (
        fitted.parameter(catalogue.items, "price") != 0
    )
    losing &= plan.summary.sense == "maximize"
    summary = replace(
        _with_revenue(plan, catalogue),
        loss_makers=int(losing.sum()),
        loss=float(abs(objective[losing].sum())),
        no_longer_sold=int(ended.sum()),
        active_objective=float(np.nansum(objective[~ended])) if ended.any() else None,
    )
    messages = list(plan.message)
    cautions = fitted.texts(table, "caution") if catalogue.fit else [""] * len(table)
    doubted, last_sales = np.array([bool(text) for text in cautions]), fitted.texts(table, "last_period")
    for row in np.flatnonzero(doubted).tolist():
        messages[row] = with_remark(messages[row], cautions[row], losing[row])
    for row in np.flatnonzero(ended).tolist():
        when = f" (last sale: {last_sales[row]})" if last_sales[row] else ""
        messages[row] = with_remark(messages[row], f"It is no longer sold{when}.", losing[row])

    def which(rows: Flags, one: str, several: str) -> str:
        weightiest = np.flatnonzero(rows)[np.argsort(-abs(objective[rows]), kind="stable")]
        verb = one if rows.sum() == 1 else several
        return f"{rows.sum():,} of {len(rows):,} items {verb}: {_named(catalogue, weightiest)}."

    warnings = []
    if losing.any():
        warnings.append(f"{which(losing, 'loses money', 'lose money')} The loss is {cents(summary.loss)}.")
    if ended.any():
        warnings.append(
            f"{which(ended, 'is no longer sold', 'are no longer sold')} The total is "
            f"{cents(summary.objective or 0)} with such items and {cents(summary.active_objective or 0)} "
            "without. To leave them out, give --active-only."
        )
    if doubted.any():
        warnings.append(
            f"{which(doubted, 'has a doubtful demand', 'have a doubtful demand')} See the messages."
        )
    warnings += [*_on_revenue(summary), *catalogue.warnings, *summary.warnings]
    return replace(plan, message=messages, summary=replace(summary, warnings=warnings))


def _with_revenue(plan: Plan, catalogue: Catalogue) -> Summary:
    if catalogue.fit is None or plan.revenue is None:
        return plan.summary
    recent = fitted.numbers(catalogue.table, "recent_revenue")
    if not (compared := np.isfinite(plan.revenue + recent)).any():
        return plan.summary
    planned, real = (float(values[compared].sum()) for values in (plan.revenue, recent))
    return replace(plan.summary, planned_revenue=planned, recent_revenue=real)


def _on_revenue(summary: Summary) -> list[str]:
    planned, real = summary.planned_revenue, summary.recent_revenue
    if planned is None or real is None or real / _FAR_APART <= planned <= real * _FAR_APART:
        return []
    return [
        f"The plan expects revenue of {cents(planned)}, but lately these items took {cents(real)} in the "
        "same time. Find the cause before relying on its total."
    ]


def _named(catalogue: Catalogue, rows: Indices) -> str:
    names = catalogue.item_names()
    return listing(names[row] for row in rows.tolist())
