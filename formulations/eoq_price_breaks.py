"""Order size under price breaks, with stock-dependent demand and preservation.

After De, "A study of inventory model for deteriorating items with price and stock dependent demand under
the joined effect of preservation technology and price discount facility".
"""

from typing import Self

from pydantic import model_validator

from formulations import _laws, _model, _phases, _search
from formulations._laws import DiscountKind, PreservationLaw
from formulations._model import Model, Ranges, named
from formulations._parameters import BaseParameters, amount, check_breaks, described, positive
from formulations._search.eoq_price_breaks import objective_bound, plan_search

__all__ = ["Parameters", "build"]


class Parameters(BaseParameters):
    setup_cost: float = amount("K", "money", "cost of placing an order")
    demand_intercept: float = positive("α", "units/time", "demand at price 0")
    price_sensitivity: float = amount("β", "units/time per money", "fall in demand per unit of price", 0.0)
    stock_sensitivity: float = amount("γ", "1/time", "extra demand per unit in stock", 0.0)
    price: float = amount("p", "money/unit", "selling price; 0 makes the objective minus the cost")
    holding_cost: float = amount("C_h", "money/unit/time", "cost of keeping a unit in stock")
    holding_rate: float = amount("", "1/time", "share of the average unit cost added to holding_cost", 0.0)
    deterioration_cost: float = amount(
        "C_d", "money/unit", "cost of a spoiled unit, on top of buying it", 0.0
    )
    salvage_share: float = described("η", "share", "share of deterioration_cost recovered", 0.0, ge=0, le=1)
    deterioration_rate: float = amount("θ", "1/time", "decay rate without preservation", 0.0)
    preservation_efficiency: float = amount("v", "time/money", "how fast spending cuts the decay rate", 0.0)
    preservation_law: PreservationLaw = described(
        "ω", "exponential or reciprocal", "a spend ξ cuts decay by e^(−vξ) or by 1/(1 + vξ)", "exponential"
    )
    max_preservation: float | None = amount("", "money/time", "most that may be spent on preservation", None)
    break_quantities: tuple[float, ...] = described(
        "Q_i", "list of units", "smallest lot at each unit cost, rising from 0", (0.0,)
    )
    unit_costs: tuple[float, ...] = described("C_i", "list of money/unit", "unit cost from each break on")
    discount_kind: DiscountKind = described(
        "",
        "all_units or incremental",
        "whether a break prices the whole lot or the units above it",
        "all_units",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_breaks(self.break_quantities, self.unit_costs)
        if self.demand_intercept <= self.price_sensitivity * self.price:
            raise ValueError(
                f"price {self.price:g} leaves no demand. Keep it below demand_intercept / price_sensitivity "
                f"= {self.demand_intercept / self.price_sensitivity:g}."
            )
        return self


def build(parameters: Parameters, free: Ranges | None = None) -> Model:
    """Maximise profit per unit time. `free` turns parameters into decisions within (low, high)."""
    m = _model.new_model("eoq_price_breaks", parameters, free)

    # Decisions
    _model.decision(m, "cycle_time", "time between lots")
    _model.decision(m, "lot_size", "units ordered at a time")
    decay = _laws.choose_preservation(m, parameters.preservation_law)
    unit_cost = _laws.choose_price_break(m, parameters.discount_kind)
    _model.limit_cycle_time(m)

    # One cycle: the lot arrives and runs down to nothing.
    demand = named(m, "demand", _laws.linear_demand(m, m.price))
    selling = _phases.run_down(m, m.cycle_time, demand=demand, loss=m.stock_sensitivity + decay)
    area = named(m, "stock_area", selling.area)
    _model.define(m, m.lot_size, selling.demanded + (m.stock_sensitivity + decay) * area)
    _model.quantities(
        m,
        lot_size=m.lot_size,
        peak_stock=m.lot_size,
        stock_area=area,
        sold=selling.demanded + m.stock_sensitivity * area,
        spoiled=decay * area,
    )

    # Money per unit time
    _model.maximise_profit(
        m,
        income={
            "revenue": m.price * m.sold / m.cycle_time,
            "salvage": m.salvage_share * m.deterioration_cost * m.spoiled / m.cycle_time,
        },
        spending={
            "purchasing": unit_cost * m.lot_size / m.cycle_time,
            "setup": m.setup_cost / m.cycle_time,
            "holding": (m.holding_cost + m.holding_rate * unit_cost) * m.average_stock,
            "deterioration": m.deterioration_cost * m.spoiled / m.cycle_time,
            "preservation_spend": m.preservation,
        },
    )
    return _search.initialise(m, plan_search, objective_bound)
