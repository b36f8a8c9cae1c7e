"""What general_cycle can say about an item: why it has no policy, what would help, and its markdown."""

from collections.abc import Mapping
from math import inf, isclose

import numpy as np

from formulations._general.parameters import ROUNDING, Parameters
from formulations._hooks import Alternative, Diagnostics
from formulations._integrals import GRADED_NODES, gauss_rule
from formulations._search.general_cycle import plan_search

_DISCARDS = Alternative({"allow_discards": True}, "what is left at the end of a cycle can be binned")
_AGE = Alternative({"shelf_life_limits": "age"}, "shelf_life limits only the age of each unit sold")
# A markdown that starts within this share of the time with stock is one from the start.
_AT_ONCE = 0.02
_MOST_COMBINATIONS = 1_000_000
# Without a limit on the cycle, whole steps are tried up to this many times its usual length.
_FURTHEST = 30
_POINTS, _WEIGHTS = np.array(gauss_rule(GRADED_NODES, 2)).T


class GeneralDiagnostics(Diagnostics):
    p: Parameters
    by_products = ("discarded",)

    def has_narrow_basins(self) -> bool:
        return bool(self.p.max_markdown)

    def steps(self) -> dict[str, float]:
        p = self.p
        steps = {"cycle_time": p.cycle_step, "price": p.price_step, "lot_size": p.pack_size}
        steps["stockout_time"] = p.cycle_step if p.backlog_law == "none" else None
        return {name: step for name, step in steps.items() if step}

    def obstacle(self) -> str | None:
        """Found by arithmetic, where a search would take seconds."""
        reason = None if self.p.allow_discards else _lot_too_large(self.p) or _steps_never_fit(self.p)
        return reason and f"The data allows no policy: {reason}."

    def alternatives(self, policy: Mapping[str, float] | None, constrained: bool) -> list[Alternative]:
        p, found = self.p, list[Alternative]()
        forced = bool(p.pack_size or p.min_lot_size or p.break_quantities)
        if p.allow_discards:
            binning_may_help = False
        elif policy is None:
            binning_may_help = forced or constrained
        else:
            binning_may_help = forced and (constrained or bool(p.cycle_step) or self._binning_may_pay(policy))
        found += [_DISCARDS] * binning_may_help
        runs_on = p.production_rate is not None or p.backlog_law != "none"
        if p.shelf_life and p.shelf_life_limits == "cycle" and runs_on:
            found += [_AGE] * (policy is None or policy["cycle_time"] >= p.shelf_life / 2)
        return found

    def _binning_may_pay(self, policy: Mapping[str, float]) -> bool:
        """Whether some lot nearby is too large to sell in time at the price that takes most, and yet
        would beat this policy if stock cost nothing to keep."""
        p, lot, longest = self.p, policy["lot_size"], self.p._longest_cycle()
        if p._cycle_outlasts_stock() or (longest == inf and p.demand_trend < 0):
            return True
        b, (low, high) = p.price_sensitivity, p._price_range()
        best = {"linear": p.demand_intercept / 2, "exponential": 1.0, "isoelastic": 0.0 if b > 1 else inf}
        price = min(max(best[p.demand_law] / b if b else inf, low), high)
        if longest == inf or price == 0:
            return False
        used = _most_used(p, price, longest)
        takings = price * min(used, p._demand_at(price) * longest * _swing(p, longest))
        if p.max_markdown:
            cut = price * (1 - p.max_markdown)
            takings *= max(1.0, p._demand_at((price + cut) / 2) / p._demand_at(price))
        tiers = list(zip(p.break_quantities or (0.0,), p.unit_costs or (p.unit_cost or 0.0,), strict=True))
        for size in (lot, lot + (p.pack_size or 0.0), *(start for start, _ in tiers if start > lot)):
            cost = min(cost for start, cost in tiers if start <= size + (p.pack_size or 0.0))
            if size > 0.8 * used and (takings - p.setup_cost - cost * size) / longest > policy["profit"]:
                return True
        return False

    def remarks(self, policy: Mapping[str, float]) -> list[str]:
        p, price = self.p, policy.get("price", self.p.price)
        if price is None or policy["sold"] <= 0:
            return []
        found = []
        if (binned := policy.get("discarded", 0.0)) > 1e-6 * policy["lot_size"]:
            found.append(
                f"{binned:.4g} of each lot's {policy['lot_size']:.6g} units are binned unsold, at time "
                f"{policy['stockout_time']:.4g}. They count as spoiled."
            )
        if p.price and p.price_step and not isclose(p.price / p.price_step, round(p.price / p.price_step)):
            found.append(f"price {price:g} is used as given, though it is no multiple of price_step.")
        if "markdown" not in policy or not policy["stockout_time"]:
            return found
        start = policy["markdown_time"] / policy["stockout_time"]
        if policy["markdown"] < 1e-6 or start > 1 - 1e-6:
            found.append(f"There is no markdown, as none pays: {self._why_no_markdown(price)}.")
        elif start < _AT_ONCE:
            found.append(self._marked_at_once(price, price * (1 - policy["markdown"]), start))
        elif price * (1 - policy["markdown"]) < (p.min_price or 0.0) * (1 - 1e-6):
            found.append(
                f"The marked-down price, {price * (1 - policy['markdown']):.4g}, is under min_price, which "
                "bounds only the full price. Lower max_markdown to keep it up."
            )
        return found

    def _marked_at_once(self, price: float, charged: float, start: float) -> str:
        p = self.p
        every = "every unit" if start < 1e-6 else "nearly every unit"
        waiting = " Only customers who wait pay the full price." if p.backlog_law != "none" else ""
        if charged < (p.min_price or 0.0) * (1 - 1e-6):
            remedy = "That is under min_price, which bounds only the full price: lower min_price, or set "
        else:
            remedy = "Charge that from the start, or set "
        return (
            f"The markdown starts at once, so {every} in stock really sells at {charged:.4g}, not at "
            f"{price:.4g}.{waiting} {remedy}max_markdown to 0 to hold the price."
        )

    def _why_no_markdown(self, price: float) -> str:
        p = self.p
        if not p.price_sensitivity:
            return "with a price_sensitivity of 0, a lower price sells no more"
        if p.price_step and p.price_step * np.ceil(price * (1 - p.max_markdown) / p.price_step) >= price:
            return "max_markdown allows less than one price_step"
        low, high = p._price_range()
        if low * (1 + 1e-6) < price < high * (1 - 1e-6):
            ageing = (
                " Freshness scales demand at every price alike, so older stock has no lower best price"
                if p.freshness_decline
                else " A display effect or a price held too high can make one pay"
            )
            ageing = "" if p.stock_sensitivity else "." + ageing
            return f"the price is already chosen, so a later cut gives away more than it wins{ageing}"
        gained = p._demand_at(0.99 * price) / p._demand_at(price) - 1 if p._demand_at(price) > 0 else 0.0
        return f"at {price:.4g}, a cut of 1% sells only {gained:.1%} more, too little for the margin given up"


def _swing(p: Parameters, time: float) -> float:
    """The most by which a trend and a display multiply sales in this time."""
    return float(np.exp(min((max(p.demand_trend, 0.0) + p.stock_sensitivity) * time, 30.0)))


def _lot_too_large(p: Parameters) -> str | None:
    least, longest = p._smallest_lot(), p._longest_cycle()
    if not least or longest == inf:
        return None
    cheapest = p._price_range()[0] * (1 - p.max_markdown)
    # The margin covers the quadrature's error. Anything closer is left to the search.
    if not (most := _most_used(p, cheapest, longest)) < 0.9999 * least:
        return None
    lots = " and ".join(name for name in ("pack_size", "min_lot_size") if getattr(p, name))
    limit = "max_cycle_time" if longest == p.max_cycle_time else "shelf_life"
    even = f", even at a price of {cheapest:g}" if p.price_sensitivity and cheapest != p.price else ""
    return (
        f"the smallest lot is {least:g} units ({lots}), but at most {most:.4g} can be sold or lost within "
        f"{limit} = {longest:g}{even}"
    )


def _most_used(p: Parameters, price: float, time: float) -> float:
    """At least the lot that this price uses up in this time. Exact if it arrives at once and lasts."""
    fresh = min(p.fresh_time, time)
    times = np.concatenate([fresh * _POINTS, fresh + (time - fresh) * _POINTS])
    weights = np.concatenate([fresh * _WEIGHTS, (time - fresh) * _WEIGHTS])
    decay = p.deterioration_rate * np.maximum(times - fresh, 0.0) ** p.deterioration_shape
    growth = (p.demand_trend + p.stock_sensitivity) * times + decay
    if abs(growth).max() > 30:
        return inf
    # Customers who wait are not put off by the age of the stock.
    fade = p.freshness_decline / p.shelf_life if p.shelf_life and p.backlog_law == "none" else 0.0
    pull = float(weights @ (np.exp(growth) * np.maximum(1 - fade * times, 0.0)))
    return p._demand_at(price) * pull / (1 - p.defect_share)


def _steps_never_fit(p: Parameters) -> str | None:
    """With nothing left free by which to fit the lot to whole packs, only luck can."""
    preserves = p.deterioration_rate and p.preservation_efficiency and p.max_preservation != 0
    price_moves = p.price_sensitivity and (p.max_markdown or (p.price is None and not p.price_step))
    if not (p.pack_size and p.cycle_step) or preserves or price_moves or p.backlog_law != "none":
        return None
    longest, within = p._longest_cycle(), ""
    if longest == inf:
        longest = _FURTHEST * plan_search(p).scales["cycle_time"]
        within = f" up to {longest:.3g}"
    if _may_come_out_even(p, longest):
        return None
    price = " in steps (price_step)" if p.price is None and p.price_sensitivity else " given"
    return (
        f"with the price{price}, no cycle of whole steps (cycle_step){within} uses up a whole number of "
        "packs (pack_size)"
    )


def _may_come_out_even(p: Parameters, longest: float) -> bool:
    """Decay, a trend or a display make the lot transcendental, so only cycles without them can."""
    assert p.cycle_step and p.pack_size
    if p.stock_sensitivity or p.demand_trend:
        return False
    longest = min(longest, p.fresh_time if p.deterioration_rate else inf)
    cycles = np.floor(longest / p.cycle_step * (1 + ROUNDING))
    step = p.price_step if p.price is None and p.price_sensitivity else None
    fewest, most = p._price_steps() if step else (0, 0)
    if not cycles or cycles * (most - fewest + 1) > _MOST_COMBINATIONS:
        return bool(cycles)
    prices = np.arange(fewest, most + 1) * step if step else [p.price or 1.0]
    times = p.cycle_step * np.arange(1, cycles + 1)
    used = times * (1 - p.freshness_decline * times / (2 * (p.shelf_life or inf))) / (1 - p.defect_share)
    packs = np.outer([p._demand_at(price) for price in prices], used) / p.pack_size
    return bool(((abs(packs - packs.round()) <= 10 * ROUNDING * packs) & (packs > 0.5)).any())
