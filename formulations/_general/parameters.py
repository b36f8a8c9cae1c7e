"""The parameters of general_cycle, the combinations that have no answer, and the features they switch on."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass
from math import ceil, exp, floor, inf
from typing import Literal, Self

from pydantic import model_validator

from formulations._laws import DemandLaw, DiscountKind, PreservationLaw
from formulations._parameters import (
    BaseParameters,
    amount,
    check_backorder_cost,
    check_breaks,
    described,
    positive,
    signed,
)
from formulations._phases import BacklogLaw

# Setting the first of a pair does nothing unless the second is set too, which is likely to be a slip.
_NEEDS = (
    ("freshness_decline", "shelf_life"),
    ("break_quantities", "unit_costs"),
    ("unit_costs", "break_quantities"),
)
# 0.3 / 0.1 is 2.9999999999999996, and yet three whole steps.
ROUNDING = 1e-9


class Parameters(BaseParameters):
    demand_law: DemandLaw = described(
        "", "linear, exponential or isoelastic", "demand is a − bp, a·e^(−bp) or a·p^(−b)", "linear"
    )
    # With a large price and elasticity, demand "at price 1" is astronomical.
    demand_intercept: float = described(
        "a", "units/time", "demand at price 0, or at price 1 if isoelastic", gt=0, le=1e100
    )
    price_sensitivity: float = amount(
        "b", "depends on demand_law", "how fast demand falls with the price", 0.0
    )
    price: float | None = amount("p", "money/unit", "selling price; chosen if left out", None)
    min_price: float | None = amount("", "money/unit", "lowest price that may be chosen", None)
    max_price: float | None = positive("", "money/unit", "highest price that may be chosen", None)
    price_step: float | None = positive(
        "", "money/unit", "a chosen or marked-down price is a whole number of these", None
    )
    demand_trend: float = signed("λ", "1/time", "demand follows e^(λt) within a cycle", 0.0)
    stock_sensitivity: float = amount("γ", "1/time", "extra demand per unit in stock", 0.0)
    shelf_life: float | None = positive("n", "time", "longest cycle, or greatest age of a unit sold", None)
    shelf_life_limits: Literal["cycle", "age"] = described(
        "",
        "cycle or age",
        "what shelf_life limits: the cycle, or a unit's age when sold, oldest first",
        "cycle",
    )
    allow_discards: bool = described(
        "", "true or false", "whether stock left at the end may be binned, as spoiled units", False
    )
    cycle_step: float | None = positive("", "time", "a cycle is a whole number of these", None)
    freshness_decline: float = described(
        "β", "share", "freshness, and so demand, lost over one shelf life", 0.0, ge=0, le=1
    )
    max_markdown: float = described(
        "", "share", "deepest price cut allowed; 0 for no markdown", 0.0, ge=0, lt=1
    )

    setup_cost: float = amount("K", "money", "cost of placing an order or starting a cycle")
    holding_cost: float = amount("h", "money/unit/time", "cost of keeping a unit in stock")
    holding_rate: float = amount("", "1/time", "share of the average unit cost added to holding_cost", 0.0)
    unit_cost: float | None = amount(
        "c", "money/unit", "cost of a unit; needed unless there are price breaks", None
    )
    break_quantities: tuple[float, ...] | None = described(
        "Q_i", "list of units", "smallest lot at each unit cost, rising from 0", None
    )
    unit_costs: tuple[float, ...] | None = described(
        "C_i", "list of money/unit", "unit cost from each break on", None
    )
    discount_kind: DiscountKind = described(
        "",
        "all_units or incremental",
        "whether a break prices the whole lot or the units above it",
        "all_units",
    )
    pack_size: float | None = positive("", "units", "a lot is a whole number of these", None)
    min_lot_size: float | None = amount("", "units", "smallest lot allowed", None)

    deterioration_rate: float = amount(
        "θ", "1/time^k", "decay by age t adds up to θ·t^k, without preservation", 0.0
    )
    deterioration_shape: float = described(
        "k", "number", "Weibull shape: above 1 decay speeds up, below 1 it slows", 1.0, ge=0.2, le=8
    )
    fresh_time: float = amount("t_d", "time", "how long into the cycle decay starts", 0.0)
    deterioration_cost: float = amount("d", "money/unit", "cost of a spoiled unit, on top of buying it", 0.0)
    salvage_share: float = described("η", "share", "share of deterioration_cost recovered", 0.0, ge=0, le=1)
    preservation_efficiency: float = amount("v", "time/money", "how fast spending cuts the decay rate", 0.0)
    preservation_law: PreservationLaw = described(
        "ω", "exponential or reciprocal", "a spend ξ cuts decay by e^(−vξ) or by 1/(1 + vξ)", "exponential"
    )
    max_preservation: float | None = amount("", "money/time", "most that may be spent on preservation", None)

    production_rate: float | None = positive(
        "P", "units/time", "output, defects included; if left out the lot arrives at once", None
    )
    defect_share: float = described("", "share", "share of each lot that is scrapped", 0.0, ge=0, lt=1)
    disposal_cost: float = amount("", "money/unit", "cost of scrapping a defective unit", 0.0)

    backlog_law: BacklogLaw = described(
        "",
        "none, complete, exponential or hyperbolic",
        "a wait w is accepted never, always, with probability e^(−δw), or 1/(1 + δw)",
        "none",
    )
    backorder_cost: float | None = amount(
        "s", "money/unit/time", "cost of keeping a customer waiting; needed with a backlog_law", None
    )
    lost_sale_cost: float = amount("π", "money/unit", "goodwill lost with a sale", 0.0)
    backlog_impatience: float = amount("δ", "1/time", "how fast a wait puts customers off", 0.0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for given, needed in _NEEDS:
            if getattr(self, given) and getattr(self, needed) is None:
                raise ValueError(f"{given} needs {needed}. Give that too, or leave {given} out.")
        if self.unit_cost is None and self.unit_costs is None:
            raise ValueError(
                "unit_cost is missing. Give it, as with --set unit_cost=VALUE, or give price breaks."
            )
        if self.unit_cost is not None and self.unit_costs is not None:
            raise ValueError("Give either unit_cost, or break_quantities with unit_costs, but not both.")
        if self.unit_costs is not None:
            check_breaks(self.break_quantities or (), self.unit_costs)
        check_backorder_cost(self.backlog_law != "none", self.backorder_cost, "backlog_law to none")
        self._check_price()
        self._check_steps()
        return self

    def _check_steps(self) -> None:
        if self.cycle_step and self.cycle_step > self._longest_cycle() * (1 + ROUNDING):
            name = "max_cycle_time" if self._longest_cycle() == self.max_cycle_time else "shelf_life"
            waiting = ', or a backlog_law with shelf_life_limits = "age"'
            raise ValueError(
                f"cycle_step {self.cycle_step:g} is longer than {name} {self._longest_cycle():g}, so no "
                f"cycle fits. Give a shorter cycle_step{waiting if name == 'shelf_life' else ''}."
            )
        low, high = self._price_range()
        if self.price is None and self.price_step and high < inf:
            fewest, most = self._price_steps()
            if fewest > most:
                raise ValueError(
                    f"No multiple of price_step {self.price_step:g} lies between {low:g} and {high:g}, the "
                    "prices allowed. Give a smaller price_step, or widen min_price and max_price."
                )

    def _price_steps(self) -> tuple[int, float]:
        """The fewest and the most steps in a chosen price."""
        assert self.price_step
        low, high = (end / self.price_step for end in self._price_range())
        return max(ceil(low * (1 - ROUNDING)), 1), inf if high == inf else floor(high * (1 + ROUNDING))

    def _cycle_outlasts_stock(self) -> bool:
        """Whether the shelf life leaves the cycle free to be longer than itself."""
        runs_on = self.production_rate is not None or self.backlog_law != "none"
        return self.shelf_life_limits == "age" and self.shelf_life is not None and runs_on

    def _longest_cycle(self) -> float:
        life = None if self._cycle_outlasts_stock() else self.shelf_life
        return min(life or inf, self.max_cycle_time or inf)

    def _smallest_lot(self) -> float:
        least = self.min_lot_size or 0.0
        if self.pack_size is None:
            return least
        return self.pack_size * max(ceil(least / self.pack_size * (1 - ROUNDING)), 1)

    def _check_price(self) -> None:
        low, high = self._price_range()
        if self.price is None and self.max_price is not None and low > self.max_price:
            raise ValueError(f"min_price ({low:g}) is above max_price ({self.max_price:g}). Swap them.")
        if self.price is not None and not (self.min_price or 0) <= self.price <= (self.max_price or inf):
            raise ValueError(
                f"price {self.price:g} is outside min_price and max_price. "
                "Leave it out to have it chosen, or widen them."
            )
        sensitivity, isoelastic = self.price_sensitivity, self.demand_law == "isoelastic"
        if isoelastic and self.price == 0 and sensitivity:
            raise ValueError("price is 0, where isoelastic demand is infinite. Give a price above 0.")
        if low > 0 and self._demand_at(low) <= 0:
            name = "min_price" if self.price is None else "price"
            raise ValueError(f"{name} {low:g} leaves no demand. Lower it, or check price_sensitivity.")
        if high == inf and sensitivity <= (1 if isoelastic else 0):
            raise ValueError(
                f"With {self.demand_law} demand and a price_sensitivity of {sensitivity:g}, "
                "a higher price always earns more. Give a price or a max_price."
            )
        if self.production_rate and high < inf and self._demand_at(high) >= self._good_rate():
            raise ValueError(
                f"production_rate leaves {self._good_rate():g} good units per unit time, but demand is at "
                f"least {self._demand_at(high):g}. Raise production_rate, or allow a higher price."
            )

    def _price_range(self) -> tuple[float, float]:
        if self.price is not None:
            return self.price, self.price
        ends = self.demand_law == "linear" and self.price_sensitivity > 0
        choke = self.demand_intercept / self.price_sensitivity if ends else inf
        return self.min_price or 0.0, min(self.max_price or inf, choke)

    def _demand_at(self, price: float) -> float:
        if self.demand_law == "linear":
            return self.demand_intercept - self.price_sensitivity * price
        if self.demand_law == "exponential":
            return self.demand_intercept * exp(-self.price_sensitivity * price)
        try:
            return self.demand_intercept * price**-self.price_sensitivity
        except (OverflowError, ZeroDivisionError):
            return inf

    def _good_rate(self) -> float:
        return (1 - self.defect_share) * (self.production_rate or inf)

    def _structure(self) -> Hashable:
        shape, trend = self.deterioration_shape, self.demand_trend
        switches = (self.freshness_decline, self.max_markdown, self.fresh_time, self.price_sensitivity, trend)
        preserved = bool(self.deterioration_rate and self.preservation_efficiency)
        hidden = bool(self.allow_discards and self.production_rate and self.stock_sensitivity)
        return super()._structure(), *map(bool, switches), trend > 0, shape > 1, shape < 1, preserved, hidden


@dataclass(frozen=True)
class Features:
    """A freed parameter counts as on."""

    trend: bool
    fading: bool
    fresh_time: bool
    weibull: bool
    early_decay: bool
    preservation: bool
    production: bool
    shortages: bool
    markdown: bool
    display: bool
    discards: bool
    # Whether the shelf life limits something other than the cycle.
    age_limit: bool
    # Whether stock can turn downward while production still runs.
    rising_demand: bool
    rising_decay: bool

    @staticmethod
    def of(p: Parameters, free: Collection[str] = ()) -> "Features":
        def on(name: str) -> bool:
            return bool(getattr(p, name)) or name in free

        any_shape = "deterioration_shape" in free
        return Features(
            trend=on("demand_trend"),
            fading=on("freshness_decline"),
            fresh_time=on("fresh_time"),
            weibull=p.deterioration_shape != 1 or any_shape,
            early_decay=p.deterioration_shape < 1 or any_shape,
            preservation=on("deterioration_rate") and on("preservation_efficiency"),
            production=p.production_rate is not None,
            shortages=p.backlog_law != "none",
            markdown=on("max_markdown"),
            display=on("stock_sensitivity"),
            discards=p.allow_discards,
            age_limit=p._cycle_outlasts_stock(),
            rising_demand=p.demand_trend > 0 or "demand_trend" in free,
            rising_decay=p.deterioration_shape > 1 and not any_shape,
        )

    @property
    def stages(self) -> list[str]:
        """The stages with stock on hand, in order."""
        return ["producing"] * self.production + ["selling"] + ["marked_down"] * self.markdown

    @property
    def grading(self) -> int:
        """How closely a quadrature of Weibull decay crowds its points toward the onset."""
        return 3 if self.early_decay else 2

    @property
    def ages(self) -> list[str]:
        """Each stage is split where decay starts."""
        return ["fresh"] * self.fresh_time + ["decaying"]
