"""Ordering under random demand, restated unit by unit and solved by plain policy iteration.

A state is (weekday, backlog, the ages of the units on the shelf, the orders on the way). It needs
max_stock or else max_lot_size with a shelf_life, and demand_probabilities.
"""

from collections import Counter, defaultdict
from functools import cache
from itertools import product
from math import comb, exp, inf, prod

import numpy as np

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
MOST_BACKLOG = 40


class Shop:
    def __init__(self, **given):
        self.p = p = defaultdict(float, {"lead_time": 1, "pack_size": 1, "discount_factor": 1} | given)
        self.week = 7 if p["order_days"] else 1
        self.start = (0, 0, (), (0,) * max(p["lead_time"] - 1, 0))
        self.outcomes = cache(self.outcomes)

    def lots(self, state):
        p, (weekday, backlog, shelf, coming) = self.p, state
        if p["order_days"] and DAYS[weekday] not in p["order_days"]:
            return [0]
        room = (p["max_stock"] or inf) - len(shelf) - sum(coming) + backlog * (not p["lead_time"])
        most = int(min(p["max_lot_size"] or inf, room))
        return [
            0,
            *(lot for lot in range(1, most + 1) if lot % p["pack_size"] == 0 and lot >= p["min_lot_size"]),
        ]

    def invoice(self, lot):
        p = self.p
        if not p["unit_costs"]:
            return p["unit_cost"] * lot
        tiers = list(zip(p["break_quantities"], p["unit_costs"], strict=True))
        if p["discount_kind"] == "incremental":
            return sum(min(cost for start, cost in tiers if unit >= start) for unit in range(lot))
        return lot * min(cost for start, cost in tiers if lot >= start)

    def outcomes(self, backlog, shelf):
        """From opening time: the chance of each (backlog, shelf a day older, short, wasted)."""
        p, found = self.p, Counter()
        share, spoil = p["freshest_first_share"], 1 - exp(-p["deterioration_rate"])
        for demand, chance in enumerate(p["demand_probabilities"]):
            for fresh in range(demand + 1):
                weight = chance * comb(demand, fresh) * share**fresh * (1 - share) ** (demand - fresh)
                left = shelf[fresh:][: max(len(shelf) - demand, 0)]
                short = max(demand - len(shelf), 0)
                waiting = min(backlog + short, MOST_BACKLOG) if p["backlog_law"] == "complete" else 0
                kept = [age + 1 for age in left if age + 1 != p["shelf_life"]]
                risks = [spoil if age > p["fresh_time"] else 0 for age in kept]
                for fates in product(*((False, True) if risk else (False,) for risk in risks)):
                    odds = prod(risk if gone else 1 - risk for risk, gone in zip(risks, fates, strict=True))
                    oldest = inf if p["shelf_life"] else int(p["fresh_time"])
                    night = tuple(min(age, oldest) for age, gone in zip(kept, fates, strict=True) if not gone)
                    if weight * odds:
                        found[waiting, night, short, len(left) - len(night)] += weight * odds
        return found

    def step(self, state, lot):
        """The day's mean profit, and the chance of each state tomorrow."""
        p, (weekday, backlog, shelf, coming) = self.p, state
        profit, later = -self.invoice(lot) - p["setup_cost"] * (lot > 0), Counter()
        if not p["lead_time"]:
            profit += p["price"] * min(backlog, lot)
            backlog, shelf = max(backlog - lot, 0), (0,) * max(lot - backlog, 0) + shelf
        due, *coming = (*coming, lot) if p["lead_time"] else (0,)
        for (waiting, night, short, wasted), chance in self.outcomes(backlog, shelf).items():
            sold = len(shelf) - len(night) - wasted + p["discount_factor"] * min(waiting, due)
            cost = p["holding_cost"] * len(night) + p["backorder_cost"] * waiting
            cost += p["deterioration_cost"] * (1 - p["salvage_share"]) * wasted
            cost += p["lost_sale_cost"] * short * (p["backlog_law"] != "complete")
            profit += chance * (p["price"] * sold - cost)
            morning = (0,) * max(due - waiting, 0) + night
            later[(weekday + 1) % self.week, max(waiting - due, 0), morning, tuple(coming)] += chance
        return profit, later

    def best(self, lots=None):
        """The best objective, among the orders that `lots(state)` allows."""
        states, number, rows = [self.start], {self.start: 0}, []
        for state in states:
            for lot in (lots or self.lots)(state):
                profit, later = self.step(state, lot)
                for reached in later.keys() - number.keys():
                    number[reached] = len(states)
                    states.append(reached)
                rows.append((number[state], profit, later))
        owner, profit = (np.array([row[at] for row in rows]) for at in (0, 1))
        chances = np.zeros((len(rows), len(states)))
        for row, (*_, later) in zip(chances, rows, strict=True):
            row[[number[reached] for reached in later]] = list(later.values())
        # The average per day is the limit of discounting less and less.
        discount = min(self.p["discount_factor"], 1 - 1e-8)
        chosen = np.searchsorted(owner, range(len(states)))
        for _ in range(50):
            values = np.linalg.solve(np.eye(len(states)) - discount * chances[chosen], profit[chosen])
            worth = profit + discount * chances @ (values - values[0])
            best = np.lexsort((-worth, owner))[np.searchsorted(owner, range(len(states)))]
            if (worth[best] - worth[chosen]).max() < 1e-6:
                break
            chosen = best
        return values[0] * (1 - discount if self.p["discount_factor"] == 1 else 1)
