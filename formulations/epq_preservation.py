"""Production in equal cycles over a finite horizon, with a price and preservation.

After Singh and Khedlekar, "Production planning for controllable deteriorating items with price and stock
dependent demand rate".
"""

from collections.abc import Hashable
from typing import Self

from pydantic import model_validator
from pyomo.core import Constraint, Integers

from formulations import _laws, _model, _phases, _search
from formulations._model import Model, Ranges, named
from formulations._parameters import MOST_CYCLES, BaseParameters, amount, described, positive
from formulations._search.epq_preservation import objective_bound, plan_search

__all__ = ["Parameters", "build"]


class Parameters(BaseParameters):
    horizon: float = positive("T", "time", "length of the planning horizon")
    demand_intercept: float = positive("a", "units/time", "demand at price 0")
    price_sensitivity: float = positive("b", "units/time per money", "fall in demand per unit of price")
    stock_sensitivity: float = amount("α", "1/time", "extra demand per unit in stock", 0.0)
    unit_cost: float = amount("c", "money/unit", "cost of making a unit")
    holding_cost: float = amount("h", "money/unit/time", "cost of keeping a unit in stock")
    deterioration_cost: float = amount("d", "money/unit", "cost of a spoiled unit, on top of making it", 0.0)
    backorder_cost: float = amount("s", "money/unit/time", "cost of keeping a customer waiting")
    lost_sale_cost: float = amount("π", "money/unit", "goodwill lost with a sale", 0.0)
    production_share: float = described("ρ", "share", "share of each cycle spent producing", gt=0, lt=1)
    utilisation: float = positive("λ", "share", "demand as a share of the production rate")
    deterioration_rate: float = amount("θ̃", "1/time", "decay rate without preservation", 0.0)
    preservation_efficiency: float = amount("ψ", "time/money", "a spend ξ cuts decay by e^(−ψξ)", 0.0)
    max_preservation: float | None = amount("ξ̄", "money/time", "most that may be spent on preservation", None)
    backlog_impatience: float = amount("ϑ", "1/time", "a wait w is accepted with probability e^(−ϑw)", 0.0)
    setup_cost: float = amount("", "money", "cost of starting a cycle", 0.0)
    max_cycles: int | None = described("", "count", "most cycles in the horizon", None, ge=1, le=MOST_CYCLES)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.utilisation >= 1:
            raise ValueError(
                f"utilisation is {self.utilisation:g}, so production does not exceed demand. "
                "It is demand divided by the production rate: give a value below 1."
            )
        return self

    def _structure(self) -> Hashable:
        # The explanation of a limit on cycles depends on it.
        return super()._structure(), self.setup_cost == 0


def build(parameters: Parameters, free: Ranges | None = None) -> Model:
    """Maximise profit over the horizon. `free` turns parameters into decisions within (low, high)."""
    m = _model.new_model("epq_preservation", parameters, free)

    # Decisions
    _model.decision(m, "cycles", "number of cycles in the horizon", 1, m.component("max_cycles"), Integers)
    demand = _laws.choose_price(m)
    decay = _laws.choose_preservation(m)
    _model.variable(
        m, "selling_share", "share of a cycle spent selling from stock", 0, 1 - m.production_share
    )
    _explain_limits(m, parameters)

    # One cycle. All rates are proportional to demand, so the phases are solved for a demand of 1.
    cycle = named(m, "cycle_time", m.horizon / m.cycles)
    production_time = named(m, "production_time", m.production_share * cycle)
    selling_time = named(m, "selling_time", m.selling_share * cycle)
    named(m, "stockout_time", production_time + selling_time)
    shortage_time = named(m, "shortage_time", (1 - m.production_share - m.selling_share) * cycle)
    loss = m.stock_sensitivity + decay
    producing = _phases.flow(m, production_time, supply=1 / m.utilisation, demand=1, loss=loss)
    selling = _phases.run_down(m, selling_time, demand=1, loss=loss)
    short = _phases.shortage(m, shortage_time, demand=1, law="exponential", impatience=m.backlog_impatience)
    m.stock_is_continuous = Constraint(expr=producing.closing == selling.opening)
    _model.limit_cycle_time(m)

    area = named(m, "stock_area", demand * (producing.area + selling.area))
    backlog = named(m, "backordered", demand * short.backlog)
    _model.quantities(
        m,
        lot_size=demand * production_time / m.utilisation + backlog,
        peak_stock=demand * producing.closing,
        stock_area=area,
        sold=demand * m.stockout_time + m.stock_sensitivity * area + backlog,
        spoiled=decay * area,
        lost=demand * short.lost,
    )

    # Money over the horizon
    _model.maximise_profit(
        m,
        income={"revenue": m.cycles * m.price * m.sold},
        spending={
            "production": m.cycles * m.unit_cost * m.lot_size,
            "setup": m.cycles * m.setup_cost,
            "holding": m.cycles * m.holding_cost * area,
            "deterioration": m.cycles * m.deterioration_cost * m.spoiled,
            "backorder": m.cycles * m.backorder_cost * demand * short.area,
            "lost_sales": m.cycles * m.lost_sale_cost * m.lost,
            "preservation_spend": m.preservation * m.horizon,
        },
    )
    return _search.initialise(m, plan_search, objective_bound)


def _explain_limits(m: Model, parameters: Parameters) -> None:
    why = (
        "with no setup cost, more cycles always pay. Give a setup_cost to find the best number."
        if parameters.setup_cost == 0
        else "more cycles may pay. Raise max_cycles to find out."
    )
    sell_out = "that stock sells out within each cycle (lower production_share)"
    m.declaration.rules = dict.fromkeys(("selling_share.upper", "selling_share_upper"), sell_out)
    m.declaration.reasons |= {
        "cycles.upper": f"cycles is at its limit, max_cycles: {why}",
        "cycles.lower": "cycles is 1, the fewest possible: a second cycle would gain nothing.",
        "selling_share.upper": "Stock lasts to the very end of the cycle, and must sell out by then. "
        "A smaller production_share leaves more room.",
    }
