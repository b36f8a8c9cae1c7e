"""What general_cycle can say about an item: why it has no policy, what would help, and its markdown."""

from collections.abc import Mapping
from math import inf, isclose

import numpy as np

from formulations._general.obstacles import most_used, obstacle
from formulations._general.parameters import Parameters
from formulations._hints import Alternative, Hints

_DISCARDS = Alternative({"allow_discards": True}, "what is left at the end of a cycle can be binned")
_AGE = Alternative({"shelf_life_limits": "age"}, "shelf_life limits only the age of each unit sold")
# A markdown that starts within this share of the time with stock is one from the start.
_AT_ONCE = 0.02


class GeneralHints(Hints):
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
        return obstacle(self.p)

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
        used = most_used(p, price, longest)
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
