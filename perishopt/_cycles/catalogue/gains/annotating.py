"""Adds to a plan what its catalogue's fit and present prices allow: intervals, gains and their messages."""

from dataclasses import dataclass, field, replace

import numpy as np

from perishopt._base.arrays import Array, Flags
from perishopt._cycles.catalogue.gains.intervals import has_errors, price_interval, profit_interval
from perishopt._cycles.catalogue.gains.present import present_objective, why_not_compared
from perishopt._cycles.catalogue.gains.replanning import Replanner, at_optimum
from perishopt._cycles.catalogue.gains.reviewing import with_remark
from perishopt._cycles.catalogue.results import Plan
from perishopt._io.catalogue.fitted import CURVE, ERRORS, RANGE_SEEN, Fit, parameter

_INTERVALS = ("price_low", "price_high", "profit_low", "profit_high")
# Each item is solved many times over, so a large catalogue is taken in parts.
_ITEMS_AT_ONCE = 10_000
_SAME = 1e-6
_LARGE_MOVE = 0.25


@dataclass
class _Extras:
    messages: list[str]
    numbers: dict[str, Array] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def say(self, where: Flags, sentence: str) -> None:
        for row in np.flatnonzero(where).tolist():
            self.messages[row] = f"{self.messages[row]} {sentence}".lstrip()


def with_extras(
    plan: Plan, again: Replanner, fit: Fit | None, present: Array | None, limits: tuple[str, ...]
) -> Plan:
    extras = _Extras(list(plan.message))
    if fit:
        # If every item is flagged, the price is no decision, but the plan still has to show it.
        given = np.where(np.isfinite(plan.numbers["objective"]), parameter(again.items, "price"), np.nan)
        plan = replace(plan, numbers={"objective": given, "price": given} | plan.numbers)
        _explain_flags(extras, plan, again, fit, present)
        _explain_range(extras, plan, again, fit)
        _add_intervals(extras, plan, again, fit)
    if fit and present is not None:
        _caution_on_moves(extras, plan.numbers["price"], present)
    if present is not None:
        _add_gains(extras, plan, again, present, limits)
    summary = replace(plan.summary, warnings=[*plan.summary.warnings, *extras.warnings])
    return replace(plan, message=extras.messages, numbers=plan.numbers | extras.numbers, summary=summary)


def _explain_flags(extras: _Extras, plan: Plan, again: Replanner, fit: Fit, present: Array | None) -> None:
    given = parameter(again.items, "price")
    held = fit.flagged & np.isfinite(plan.numbers["objective"]) & np.isfinite(given)
    for row in np.flatnonzero(fit.flagged).tolist():
        opening = "Flagged by the fit."
        if held[row]:
            unchanged = present is None or np.isclose(given[row], present[row], rtol=_SAME, atol=0)
            opening = f"Planned at {'its present price' if unchanged else 'the price given'}, lot size only."
        if fit.reasons[row] not in extras.messages[row]:
            remark, is_loss = f"{opening} {fit.reasons[row]}", plan.numbers["objective"][row] <= 0
            extras.messages[row] = with_remark(extras.messages[row], remark, is_loss)
    if held.any():
        extras.warnings.append(
            f"No price is recommended for {held.sum()} of {len(held)} items, whose sales show no usable "
            "demand curve. Only their lot size is planned."
        )


def _explain_range(extras: _Extras, plan: Plan, again: Replanner, fit: Fit) -> None:
    chosen = np.where(np.isnan(parameter(again.items, "price")), plan.numbers["price"], np.nan)
    lowest, highest = (fit.numbers[name] for name in RANGE_SEEN)
    at_edge = np.isclose(chosen, lowest, rtol=_SAME, atol=0) | np.isclose(chosen, highest, rtol=_SAME, atol=0)
    outside = ~at_edge & ((chosen < lowest) | (chosen > highest))
    extras.say(
        at_edge, "The best price is at the edge of the range seen, and the sales say nothing beyond it."
    )
    extras.say(outside, "The best price is outside the range seen, where no sales back the fitted curve.")
    for where, place in ((at_edge, "at the edge of"), (outside, "outside")):
        if where.any():
            extras.warnings.append(
                f"The best price of {where.sum()} of {len(where)} items is {place} the range of prices seen."
            )


def _caution_on_moves(extras: _Extras, prices: Array, present: Array) -> None:
    if large := int((abs(prices - present) > _LARGE_MOVE * present).sum()):
        extras.warnings.append(
            f"The price of {large} of {len(prices)} items moves by more than {_LARGE_MOVE:.0%}. Past sales "
            "may understate how customers and rivals answer a lasting change, so move in steps."
        )


def _add_intervals(extras: _Extras, plan: Plan, again: Replanner, fit: Fit) -> None:
    ends = np.full((len(_INTERVALS), len(plan.status)), np.nan)
    extras.numbers |= dict(zip(_INTERVALS, ends, strict=True))
    if overridden := [name for name in CURVE if name in again.items.shared]:
        extras.warnings.append(
            f"The intervals are empty: with {overridden[0]} set, the curves are not the fitted ones."
        )
        return
    if any(limit.binding for limit in plan.summary.limits):
        extras.warnings.append(
            "The intervals are empty: under a binding shared limit, each item's best price and profit depend "
            "on every other item's demand. Plan without limits to see them."
        )
        return
    if plan.summary.limits:
        extras.warnings.append(
            "The intervals ignore the shared limits, which do not bind at the estimated demand."
        )
    fitted = ~fit.flagged & at_optimum(plan)
    wanted = fitted & has_errors(fit)
    extras.say(fitted & ~wanted, f"There are no intervals: check {', '.join(ERRORS)}.")
    priced = wanted & np.isnan(parameter(again.items, "price"))
    prices, profits = plan.numbers["price"], plan.numbers["objective"]
    every = np.flatnonzero(wanted)
    for start in range(0, len(every), _ITEMS_AT_ONCE):
        rows = every[start : start + _ITEMS_AT_ONCE]
        ends[2:, rows] = profit_interval(again, fit, rows, prices[rows], profits[rows])
        if (rows := rows[priced[rows]]).size:
            ends[:2, rows] = price_interval(again, fit, rows, prices[rows])
    doubt = "at some demand curve that fits the sales, no best policy was found."
    extras.say(priced & np.isnan(ends[0]), f"There is no price interval: {doubt}")
    extras.say(wanted & np.isnan(ends[2]), f"There is no profit interval: {doubt}")
    extras.say(np.isinf(ends[1]), "The price interval has no upper end: a higher price may always earn more.")
    extras.say(ends[2] == 0, "The sales cannot rule out that nothing sells at this price.")
    ends[np.isinf(ends)] = np.nan


def _add_gains(
    extras: _Extras, plan: Plan, again: Replanner, present: Array, limits: tuple[str, ...]
) -> None:
    objective = plan.numbers["objective"]
    if reason := why_not_compared(again, plan, present):
        extras.warnings.append(reason)
        before = np.full(len(present), np.nan)
    else:
        before = present_objective(again, plan, present, limits)
        lost = np.isfinite(objective) & (present > 0) & np.isnan(before)
        extras.say(lost, "There is no gain to show: no best policy was found at the present price.")
        if limits and np.isfinite(before).any():
            extras.warnings.append(
                "present_objective is from a plan at present prices under the same shared limits, so an "
                "item's gain includes any change in its share of them."
                + (" Items with no policy at their present price use none of them." if lost.any() else "")
            )
    gain = objective - before if plan.summary.sense == "maximize" else before - objective
    # Two solves of one policy differ by rounding.
    gain[abs(gain) <= 1e-8 * abs(objective)] = 0.0
    extras.numbers |= {"present_objective": before, "gain": gain}
