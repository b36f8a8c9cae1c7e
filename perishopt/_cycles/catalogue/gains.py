"""What a plan gains over present prices, and the confidence intervals that its fitted curves leave.

Both come from planning the items again with some parameters changed. Start at `with_extras`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from perishopt._base.arrays import Array, Flags, Indices
from perishopt._base.models import ModelEntry
from perishopt._cycles.catalogue.plan import plan_items
from perishopt._cycles.catalogue.results import Plan, with_remark
from perishopt._io.catalogue.fitted import (
    CURVE,
    ERRORS,
    PRESENT_PRICE,
    RANGE_SEEN,
    Fit,
    demand_laws,
    parameter,
    without_demand,
)
from perishopt._io.catalogue.items import ItemColumns

# Starting processes takes longer than planning this many items.
_WORTH_PROCESSES = 4000
# A model that cannot be given a price is compiled anew for each price that it is held at.
MOST_PRICES_COMPILED = 200
_STAGE = "At present prices"
CONFIDENCE = 0.95
# A polygon with this many corners is nowhere more than 2% narrower than the ellipse.
CORNERS = 16
# A curve that slopes upwards cannot be solved. One with this share of the estimated slope stands in for it.
_NEXT_TO_NONE = 1e-3
_INTERVALS = ("price_low", "price_high", "profit_low", "profit_high")
# Each item is solved many times over, so a large catalogue is taken in parts.
_ITEMS_AT_ONCE = 10_000
_SAME = 1e-6
_LARGE_MOVE = 0.25


@dataclass(frozen=True)
class Replanner:
    entry: ModelEntry
    items: ItemColumns
    # As for `plan_items`.
    how: Mapping[str, Any]

    def plan(
        self,
        stage: str,
        rows: Indices,
        changes: Mapping[str, Array],
        *,
        limits: Sequence[str] = (),
        constraints: Sequence[str] = (),
    ) -> Plan:
        """`rows` may repeat, and `changes` has a value for each of them."""
        items, how = self.items.take(rows), dict(self.how)
        items = replace(
            items,
            values=items.values | dict(changes),
            shared={name: value for name, value in items.shared.items() if name not in changes},
            columns=items.columns if limits else {},
        )
        how["constraints"] = [*how.get("constraints", ()), *constraints]
        if progress := how.get("progress"):
            how["progress"] = lambda _, done, total: progress(stage, done, total)
        if len(rows) < _WORTH_PROCESSES and not limits and how.get("scheduler") is None:
            how["workers"] = 1
        return plan_items(self.entry, items, limits=limits, **how)

    def held_at(self, rows: Indices, prices: Array) -> dict[str, Array]:
        """The changes that give these prices, even outside the range that a price may be chosen from."""
        changes = {"price": prices}
        for name, widest in (("min_price", np.fmin), ("max_price", np.fmax)):
            bound = parameter(self.items, name)[rows]
            if not np.isnan(bound).all():
                changes[name] = np.where(np.isnan(bound), np.nan, widest(bound, prices))
        return changes


def _at_optimum(plan: Plan) -> Flags:
    return np.isin(plan.status, ("optimal", "locally_optimal"))


def _optima(plan: Plan, name: str) -> Array:
    """A result, NaN where the search found no optimum."""
    return np.where(_at_optimum(plan), plan.numbers.get(name, np.nan), np.nan)


def _why_not_compared(replanner: Replanner, plan: Plan, present: Array) -> str | None:
    name = replanner.entry.name
    if "price" in replanner.entry.parameter_class.model_fields:
        return None
    if "price" not in plan.numbers:
        return f"{PRESENT_PRICE} is not used: {name} has no price."
    if plan.summary.limits:
        return f"present_objective and gain are empty: under shared limits, {name} cannot be given a price."
    if len(np.unique(present[present > 0])) > MOST_PRICES_COMPILED:
        return (
            f"present_objective and gain are empty: {name} can be compared at up to {MOST_PRICES_COMPILED} "
            "different present prices. Split the catalogue."
        )
    return None


def _present_objective(replanner: Replanner, plan: Plan, present: Array, limits: tuple[str, ...]) -> Array:
    """With the rest of the policy chosen for that price. NaN where there is none, or no optimum at it."""
    objective, given = plan.numbers["objective"], parameter(replanner.items, "price")
    planned, found = np.isfinite(objective), np.full(len(present), np.nan)
    known = planned & (present > 0)
    moved = known & (given != present)
    if limits and moved.any():
        # All the items compete for the limits at present prices too, so the two totals can be compared.
        rows = np.flatnonzero(planned)
        changes = replanner.held_at(rows, np.where(known, present, given)[rows])
        found[rows] = replanner.plan(_STAGE, rows, changes, limits=limits).numbers["objective"]
        return np.where(known, found, np.nan)
    found[known & ~moved] = objective[known & ~moved]
    if "price" not in replanner.entry.parameter_class.model_fields:
        for price in np.unique(present[moved]).tolist():
            rows = np.flatnonzero(moved & (present == price))
            found[rows] = _optima(
                replanner.plan(_STAGE, rows, {}, constraints=[f"price == {price!r}"]), "objective"
            )
    elif (rows := np.flatnonzero(moved)).size:
        found[rows] = _optima(
            replanner.plan(_STAGE, rows, replanner.held_at(rows, present[rows])), "objective"
        )
    return found


def _has_errors(fit: Fit) -> Flags:
    intercept_se, sensitivity_se, correlation, freedom = (fit.numbers[name] for name in ERRORS)
    return (intercept_se >= 0) & (sensitivity_se >= 0) & (abs(correlation) <= 1) & ~(freedom < 1)


def _curves_around(
    replanner: Replanner, fit: Fit, rows: Indices, prices: Array, corners: int
) -> tuple[Array, Array]:
    """Intercepts and sensitivities, with a row for each item and a column for each point of its ellipse.

    The estimates' ellipse has the radius of Student's t, so its projection on any direction is that
    direction's 95% interval. A result's extremes around it are then an interval for that result, however
    skewed or cut off. The first point has the most demand at the planned price, and the opposite the least.
    """
    from scipy.special import stdtrit

    laws = demand_laws(replanner.items)[rows, None]
    intercept, slope = (
        np.nan_to_num(parameter(replanner.items, name))[rows, None]
        for name in ("demand_intercept", "price_sensitivity")
    )
    intercept_se, slope_se, correlation, freedom = (fit.numbers[name][rows, None] for name in ERRORS)
    radius = stdtrit(np.nan_to_num(freedom, nan=1e9), (1 + CONFIDENCE) / 2)

    # Every law is a line, level = intercept − slope·x, on its own scales.
    linear, price = laws == "linear", prices[:, None]
    x = np.where(laws == "isoelastic", np.log(np.maximum(price, 1e-300)), price)
    level = np.where(linear, intercept, np.log(intercept)) - slope * x
    # The level's error is `along` times the slope's standard normal error, plus `apart` times another.
    along, apart = correlation * intercept_se - x * slope_se, intercept_se * np.sqrt(1 - correlation**2)
    turn = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    levels = level + radius * np.hypot(along, apart) * np.cos(turn)
    slopes = slope + radius * slope_se * np.cos(turn + np.arctan2(apart, along))
    slopes = np.maximum(slopes, _NEXT_TO_NONE * slope)
    lines = levels + slopes * x
    with np.errstate(over="ignore"):
        return np.where(linear, lines, np.exp(lines)), slopes


def _price_interval(replanner: Replanner, fit: Fit, rows: Indices, prices: Array) -> tuple[Array, Array]:
    """The upper end is infinite if a higher price may always earn more. NaN if some curve has no optimum."""
    intercepts, slopes = _curves_around(replanner, fit, rows, prices, CORNERS)
    laws, uncapped = (
        demand_laws(replanner.items)[rows],
        np.isnan(parameter(replanner.items, "max_price")[rows]),
    )
    least = np.where(
        laws == "isoelastic", 1.0, _NEXT_TO_NONE * parameter(replanner.items, "price_sensitivity")[rows]
    )
    endless = uncapped[:, None] & (slopes <= least[:, None])
    # Where a curve leaves no demand at any price allowed, the lowest price is the nearest to selling.
    lowest = np.nan_to_num(parameter(replanner.items, "min_price")[rows, None])
    unsold = (laws == "linear")[:, None] & (intercepts <= slopes * lowest)
    best, asked = np.where(endless, np.inf, lowest), ~endless & ~unsold
    if asked.any():
        changes = {"demand_intercept": intercepts[asked], "price_sensitivity": slopes[asked]}
        best[asked] = _optima(replanner.plan("Price intervals", rows[asked.nonzero()[0]], changes), "price")
    return np.minimum(best.min(axis=1), prices), np.maximum(best.max(axis=1), prices)


def _profit_interval(
    replanner: Replanner, fit: Fit, rows: Indices, prices: Array, profits: Array
) -> tuple[Array, Array]:
    """The price is held, and the rest of the policy follows demand. NaN if some curve has no optimum."""
    # Without a markdown only the demand at this one price matters, and two points are its extremes.
    corners = CORNERS if (parameter(replanner.items, "max_markdown")[rows] > 0).any() else 2
    intercepts, slopes = _curves_around(replanner, fit, rows, prices, corners)
    linear = (demand_laws(replanner.items)[rows] == "linear")[:, None]
    asked = ~linear | (intercepts > slopes * prices[:, None])
    # With no demand nothing is ordered, and nothing earned.
    earned = np.zeros(asked.shape)
    if asked.any():
        which = asked.nonzero()[0]
        changes = replanner.held_at(rows[which], prices[which])
        changes |= {"demand_intercept": intercepts[asked], "price_sensitivity": slopes[asked]}
        earned[asked] = _optima(replanner.plan("Profit intervals", rows[which], changes), "objective")
    return np.minimum(earned.min(axis=1), profits), np.maximum(earned.max(axis=1), profits)


@dataclass
class _Extras:
    messages: list[str]
    numbers: dict[str, Array] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def say(self, where: Flags, sentence: str) -> None:
        for row in np.flatnonzero(where).tolist():
            self.messages[row] = f"{self.messages[row]} {sentence}".lstrip()


def with_extras(
    plan: Plan, replanner: Replanner, fit: Fit | None, present: Array | None, limits: tuple[str, ...]
) -> Plan:
    extras = _Extras(list(plan.message))
    if fit:
        # If every item is flagged, the price is no decision, but the plan still has to show it.
        given = np.where(np.isfinite(plan.numbers["objective"]), parameter(replanner.items, "price"), np.nan)
        plan = replace(plan, numbers={"objective": given, "price": given} | plan.numbers)
        _explain_flags(extras, plan, replanner, fit, present)
        _explain_range(extras, plan, replanner, fit)
        _add_intervals(extras, plan, replanner, fit)
    if fit and present is not None:
        _caution_on_moves(extras, plan.numbers["price"], present)
    if present is not None:
        _add_gains(extras, plan, replanner, present, limits)
    summary = replace(plan.summary, warnings=[*plan.summary.warnings, *extras.warnings])
    return replace(plan, message=extras.messages, numbers=plan.numbers | extras.numbers, summary=summary)


def _explain_flags(
    extras: _Extras, plan: Plan, replanner: Replanner, fit: Fit, present: Array | None
) -> None:
    given = parameter(replanner.items, "price")
    held = fit.flagged & np.isfinite(plan.numbers["objective"]) & np.isfinite(given)
    # A row that was refused for its lack of demand has the reason already.
    explained = dict(without_demand(fit, replanner.items.values).items() & replanner.items.problems.items())
    for row in np.flatnonzero(fit.flagged).tolist():
        opening = "Flagged by the fit."
        if held[row]:
            unchanged = present is None or np.isclose(given[row], present[row], rtol=_SAME, atol=0)
            opening = f"Planned at {'its present price' if unchanged else 'the price given'}, lot size only."
        if row not in explained:
            remark, is_loss = f"{opening} {fit.reasons[row]}", plan.numbers["objective"][row] <= 0
            extras.messages[row] = with_remark(extras.messages[row], remark, is_loss)
    if held.any():
        extras.warnings.append(
            f"No price is recommended for {held.sum()} of {len(held)} items, whose sales show no usable "
            "demand curve. Only their lot size is planned."
        )


def _explain_range(extras: _Extras, plan: Plan, replanner: Replanner, fit: Fit) -> None:
    chosen = np.where(np.isnan(parameter(replanner.items, "price")), plan.numbers["price"], np.nan)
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


def _add_intervals(extras: _Extras, plan: Plan, replanner: Replanner, fit: Fit) -> None:
    ends = np.full((len(_INTERVALS), len(plan.status)), np.nan)
    extras.numbers |= dict(zip(_INTERVALS, ends, strict=True))
    if overridden := [name for name in CURVE if name in replanner.items.shared]:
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
    fitted = ~fit.flagged & _at_optimum(plan)
    wanted = fitted & _has_errors(fit)
    extras.say(fitted & ~wanted, f"There are no intervals: check {', '.join(ERRORS)}.")
    priced = wanted & np.isnan(parameter(replanner.items, "price"))
    prices, profits = plan.numbers["price"], plan.numbers["objective"]
    every = np.flatnonzero(wanted)
    for start in range(0, len(every), _ITEMS_AT_ONCE):
        rows = every[start : start + _ITEMS_AT_ONCE]
        ends[2:, rows] = _profit_interval(replanner, fit, rows, prices[rows], profits[rows])
        if (rows := rows[priced[rows]]).size:
            ends[:2, rows] = _price_interval(replanner, fit, rows, prices[rows])
    doubt = "at some demand curve that fits the sales, no best policy was found."
    extras.say(priced & np.isnan(ends[0]), f"There is no price interval: {doubt}")
    extras.say(wanted & np.isnan(ends[2]), f"There is no profit interval: {doubt}")
    extras.say(np.isinf(ends[1]), "The price interval has no upper end: a higher price may always earn more.")
    extras.say(ends[2] == 0, "The sales cannot rule out that nothing sells at this price.")
    ends[np.isinf(ends)] = np.nan


def _add_gains(
    extras: _Extras, plan: Plan, replanner: Replanner, present: Array, limits: tuple[str, ...]
) -> None:
    objective = plan.numbers["objective"]
    if reason := _why_not_compared(replanner, plan, present):
        extras.warnings.append(reason)
        before = np.full(len(present), np.nan)
    else:
        before = _present_objective(replanner, plan, present, limits)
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
