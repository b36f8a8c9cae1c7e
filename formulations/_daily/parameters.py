"""The parameters of an item with random demand, and the combinations of them that have no answer."""

import re
from functools import lru_cache
from itertools import accumulate, pairwise
from math import ceil, exp, floor, inf
from typing import Any, Literal, Self

from pydantic import ValidationInfo, field_validator, model_validator

from formulations._daily.demand import Demand, Distribution, is_poisson
from formulations._parameters import BaseParameters, amount, check_breaks, described, positive

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MOST_DEMAND = 1_000_000
# The longest tail of a day's demand that is tabulated is about 30 × variance / mean.
_MOST_DISPERSION = 30_000
_MOST_UNITS = 10**9
WAYS_TO_GIVE_DEMAND = ("mean_demand", "demand_intercept", "demand_probabilities")


class Parameters(BaseParameters):
    mean_demand: tuple[float, ...] | None = described(
        "", "units/day", "mean demand: one number, or seven from Monday", None
    )
    demand_sd: tuple[float, ...] | None = described(
        "", "units/day", "its standard deviation: one number or seven; Poisson's if left out", None
    )
    demand_distribution: Distribution | None = described(
        "", "poisson, negative_binomial or gamma", "by default, the one that suits mean and deviation", None
    )
    demand_probabilities: tuple[float, ...] | None = described(
        "", "list", "instead of a mean: the chance that 0, 1, 2, ... units are demanded in a day", None
    )
    demand_law: Literal["linear", "exponential", "isoelastic"] = described(
        "", "linear, exponential or isoelastic", "mean demand is a − bp, a·e^(−bp) or a·p^(−b)", "linear"
    )
    demand_intercept: float | None = described(
        "a", "units/day", "instead of a mean: demand at price 0, or 1 if isoelastic", None, gt=0, le=1e100
    )
    price_sensitivity: float = amount(
        "b", "depends on demand_law", "how fast demand falls with the price", 0.0
    )
    price: float | None = amount("p", "money/unit", "selling price; without one, only costs count", None)
    freshest_first_share: float = described(
        "", "share", "share of customers who take the freshest unit, not the oldest", 0.0, ge=0, le=1
    )

    shelf_life: int | None = described(
        "n", "days", "days on which a unit can be sold, that of arrival included", None, ge=1, le=3650
    )
    lead_time: int = described("L", "days", "days from an order to its arrival", 1, ge=0, le=365)
    order_days: tuple[str, ...] | None = described(
        "", "weekdays", "when an order can be placed, such as mon|wed|fri; every day if left out", None
    )
    pack_size: int = described("", "units", "an order is a whole number of these", 1, ge=1, le=_MOST_UNITS)
    min_lot_size: float | None = described("", "units", "least in one order", None, ge=0, le=_MOST_UNITS)
    max_lot_size: float | None = positive("", "units", "most in one order", None)
    max_stock: float | None = positive("", "units", "most on hand and on the way after ordering", None)

    setup_cost: float = amount("K", "money", "cost of placing an order", 0.0)
    unit_cost: float | None = amount("c", "money/unit", "cost of a unit; 0 if left out", None)
    break_quantities: tuple[float, ...] | None = described(
        "Q_i", "list of units", "smallest lot at each unit cost, rising from 0", None
    )
    unit_costs: tuple[float, ...] | None = described(
        "C_i", "list of money/unit", "unit cost from each break on", None
    )
    discount_kind: Literal["all_units", "incremental"] = described(
        "",
        "all_units or incremental",
        "whether a break prices the whole lot or the units above it",
        "all_units",
    )
    holding_cost: float = amount("h", "money/unit/day", "cost of keeping a unit overnight", 0.0)
    lost_sale_cost: float = amount("π", "money/unit", "goodwill lost with a sale", 0.0)
    backlog_law: Literal["none", "complete"] = described(
        "", "none or complete", "whether unmet demand is lost or waits", "none"
    )
    backorder_cost: float = amount("s", "money/unit/day", "cost of keeping a customer waiting overnight", 0.0)

    deterioration_rate: float = amount("θ", "1/day", "each night a unit spoils with chance 1 − e^(−θ)", 0.0)
    fresh_time: float = described("t_d", "days", "age up to which nothing spoils", 0.0, ge=0, le=3650)
    deterioration_cost: float = amount("d", "money/unit", "cost of a wasted unit, on top of buying it", 0.0)
    salvage_share: float = described("η", "share", "share of deterioration_cost recovered", 0.0, ge=0, le=1)
    preservation_efficiency: float = amount("v", "day/money", "how fast spending cuts the decay rate", 0.0)
    preservation_law: Literal["exponential", "reciprocal"] = described(
        "ω", "exponential or reciprocal", "a spend ξ cuts decay by e^(−vξ) or by 1/(1 + vξ)", "exponential"
    )
    max_preservation: float | None = amount("", "money/day", "most that may be spent on preservation", None)

    min_fill_rate: float | None = described(
        "", "share", "least share of demand served from stock, in the long run", None, ge=0, le=1
    )
    discount_factor: float = described(
        "", "per day", "below 1, the objective is the discounted total from an empty Monday", 1.0, gt=0, le=1
    )

    @field_validator("order_days", "delivery_days", "open_days", mode="before", check_fields=False)
    @classmethod
    def _read_weekdays(cls, given: Any, info: ValidationInfo) -> Any:
        if given is None:
            return None
        text = " ".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
        return _weekdays_in(text, info.field_name)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.max_cycle_time is not None:
            raise ValueError("max_cycle_time belongs to the cycle models. Limit orders with max_lot_size.")
        self._check_demand()
        if (self.break_quantities is None) != (self.unit_costs is None):
            raise ValueError("break_quantities and unit_costs go together. Give both, or only unit_cost.")
        if self.unit_costs is not None:
            if self.unit_cost is not None:
                raise ValueError("Give either unit_cost, or break_quantities with unit_costs, but not both.")
            check_breaks(self.break_quantities or (), self.unit_costs)
        for name in ("max_lot_size", "max_stock"):
            if (getattr(self, name) or inf) < self._smallest_lot():
                raise ValueError(
                    f"{name} is {getattr(self, name):g}, but the smallest order that pack_size and "
                    f"min_lot_size allow is {self._smallest_lot():.10g}. Raise {name}, or lower those."
                )
        return self

    def _check_demand(self) -> None:
        given = [name for name in WAYS_TO_GIVE_DEMAND if getattr(self, name) is not None]
        if not given:
            raise ValueError(
                "mean_demand is missing. Give it, as with --set mean_demand=4, or demand_probabilities, or a "
                "demand curve with demand_intercept. To change an example, name it with --example."
            )
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each give the demand. Keep one.")
        if self.price_sensitivity and self.demand_intercept is None:
            raise ValueError(
                f"price_sensitivity needs a curve. Give demand_intercept in place of {given[0]}."
            )
        if self.price_sensitivity and self.price is None:
            raise ValueError("price is missing. Give it, or have it chosen with --free price=LOW:HIGH.")
        if self.demand_probabilities is not None:
            self._check_probabilities(self.demand_probabilities)
            return
        for name in ("mean_demand", "demand_sd"):
            values = getattr(self, name)
            if values is not None and (len(values) not in (1, 7) or min(values) < 0):
                raise ValueError(
                    f"{name} is {list(values)}. Give one number, or seven from Monday, none below 0."
                )
        if not 0 < max(self._means()) <= MOST_DEMAND:
            cause = "mean_demand" if self.mean_demand else f"At price {self.price or 0:g}, the mean demand"
            raise ValueError(
                f"{cause} is {max(self._means()):g}. It must be above 0 and at most {MOST_DEMAND:,}: "
                "check it, or count in larger units."
            )
        for mean, deviation in self._moments():
            if mean:
                self._check_spread(mean, mean**0.5 if deviation is None else deviation)

    def _check_probabilities(self, chances: tuple[float, ...]) -> None:
        if self.demand_sd is not None or self.demand_distribution is not None:
            raise ValueError("demand_probabilities say it all. Leave out demand_sd and demand_distribution.")
        if min(chances, default=-1) < 0 or abs(sum(chances) - 1) > 1e-3 or not any(chances[1:]):
            raise ValueError(
                f"demand_probabilities add up to {sum(chances):g}. Give P(0), P(1), ..., none below 0, "
                "that add up to 1 and allow some demand."
            )

    def _check_spread(self, mean: float, deviation: float) -> None:
        kind, both = self.demand_distribution, f"demand_sd is {deviation:g} at a mean of {mean:g}"
        if kind == "poisson" and not is_poisson(mean, deviation):
            raise ValueError(f"{both}, but Poisson's is {mean**0.5:.4g}. Leave out one of the two.")
        if kind == "negative_binomial" and (deviation**2 <= mean or self.demand_sd is None):
            raise ValueError(f"{both}. A negative binomial needs one above {mean**0.5:.4g}: or use gamma.")
        if deviation**2 > _MOST_DISPERSION * mean:
            raise ValueError(f"{both}, which is too wide to tabulate. Check it, or count in larger units.")

    def _means(self) -> tuple[float, ...]:
        if self.demand_intercept is None:
            return self.mean_demand or ()
        a, b, price = self.demand_intercept, self.price_sensitivity, self.price or 0.0
        if self.demand_law == "isoelastic":
            try:
                return (a * price**-b,)
            except (OverflowError, ZeroDivisionError):
                return (inf,)
        return (a - b * price if self.demand_law == "linear" else a * exp(-b * price),)

    def _moments(self) -> list[tuple[float, float | None]]:
        means, deviations = self._means(), self.demand_sd or (None,)
        return [(means[day % len(means)], deviations[day % len(deviations)]) for day in range(7)]

    def _demands(self) -> list[Demand]:
        """From Monday."""
        if self.demand_probabilities is not None:
            return [Demand("table", table=self.demand_probabilities)] * 7
        made = {moments: Demand.of(*moments, self.demand_distribution) for moments in set(self._moments())}
        return [made[moments] for moments in self._moments()]

    def _can_order(self) -> list[bool]:
        return week_of(self.order_days)

    def _smallest_lot(self) -> int:
        return self.pack_size * max(ceil((self.min_lot_size or 0) / self.pack_size), 1)

    def _surcharges(self) -> list[float]:
        """From each break on, an order costs this plus the break's unit cost for every unit."""
        steps = zip(pairwise(self.unit_costs or ()), (self.break_quantities or ())[1:], strict=True)
        is_incremental = self.discount_kind == "incremental"
        return [*accumulate(((a - b) * lot * is_incremental for (a, b), lot in steps), initial=0.0)]

    def _spoils(self) -> bool:
        """Whether a unit can spoil before its last day."""
        return self.deterioration_rate > 0 and self.fresh_time < (self.shelf_life or inf) - 1

    def _ages(self) -> int:
        """How many ages of stock behave differently. Without expiry, the last holds all older units."""
        return self.shelf_life or (floor(self.fresh_time) + 1 if self.deterioration_rate else 1)


def week_of(days: tuple[str, ...] | None) -> list[bool]:
    """From Monday, whether each weekday is among them. None stands for all."""
    return [days is None or day[:3] in days for day in WEEKDAYS]


@lru_cache(maxsize=256)  # a catalogue's items share a few schedules
def _weekdays_in(text: str, parameter: str) -> tuple[str, ...]:
    days = set()
    for word in re.sub(r"\s*[-–]\s*", "-", re.sub(r"[|,;/+]", " ", text.lower())).split() or [""]:
        first, _, last = ("mon-sun" if word in ("all", "daily") else word).partition("-")
        start, end = _weekday(first, parameter), _weekday(last or first, parameter)
        days |= {(start + step) % 7 for step in range((end - start) % 7 + 1)}
    return tuple(WEEKDAYS[day][:3] for day in sorted(days))


def _weekday(word: str, parameter: str) -> int:
    for number, name in enumerate(WEEKDAYS):
        if len(word) >= 2 and name.startswith(word):
            return number
    raise ValueError(f"{parameter} holds '{word[:20]}', which is no weekday. Write mon|wed|fri, or mon-sat.")
