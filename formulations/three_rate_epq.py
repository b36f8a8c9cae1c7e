"""Production at three successive rates, with preservation and fully backordered shortages.

After Mishra, Tijerina-Aguilera, Tiwari and Cárdenas-Barrón, "Production inventory model for controllable
deterioration rate with shortages".
"""

from collections.abc import Hashable
from functools import reduce
from math import isclose
from typing import Self

from pydantic import model_validator
from pyomo.core import Constraint

from formulations import _laws, _model, _phases, _search
from formulations._model import Model, Ranges, Term, named
from formulations._parameters import BaseParameters, amount, check_backorder_cost, described, positive
from formulations._search.three_rate_epq import objective_bound, plan_search

__all__ = ["Parameters", "build"]

_STAGES = ("first_stage_time", "second_stage_time", "third_stage_time")


class Parameters(BaseParameters):
    setup_cost: float = amount("c₀", "money", "cost of starting a cycle")
    production_rate: float = positive("p", "units/time", "production rate in the first stage")
    demand_rate: float = positive("d", "units/time", "demand in the first stage and after production")
    second_multiplier: float = positive("a", "factor", "multiplies production and demand in stage 2", 1.0)
    third_multiplier: float = positive("b", "factor", "multiplies production and demand in stage 3", 1.0)
    holding_cost: float = amount("c_h", "money/unit/time", "cost of keeping a unit in stock")
    unit_cost: float = amount("c_p", "money/unit", "cost of making a unit")
    backorder_cost: float | None = amount(
        "c_s", "money/unit/time", "cost of keeping a customer waiting; needed if shortages are allowed", None
    )
    deterioration_rate: float = amount("λ₀", "1/time", "decay rate without preservation", 0.0)
    preservation_efficiency: float = amount("η", "time/money", "a spend ζ cuts decay by e^(−ηζ)", 0.0)
    max_preservation: float | None = amount("ζ̄", "money/time", "most that may be spent on preservation", None)
    allow_shortages: bool = described("", "true or false", "whether a cycle may end in a shortage", True)
    stage_shares: tuple[float, ...] | None = described(
        "", "three shares", "each stage's share of the production time; chosen freely if left out", None
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.production_rate <= self.demand_rate:
            raise ValueError(
                f"production_rate ({self.production_rate:g}) must exceed demand_rate ({self.demand_rate:g}), "
                "or no stock builds up. Raise production_rate, or check that both use the same time unit."
            )
        check_backorder_cost(self.allow_shortages, self.backorder_cost, "allow_shortages to false")
        shares = self.stage_shares
        if shares is not None and (len(shares) != 3 or min(shares) < 0 or not isclose(sum(shares), 1)):
            raise ValueError(
                f"stage_shares is {list(shares)}. Give three shares, none negative, that sum to 1, "
                "such as [0.2, 0.3, 0.5]."
            )
        return self

    def _rates_rise(self) -> bool:
        return 1 <= self.second_multiplier <= self.third_multiplier

    def _structure(self) -> Hashable:
        return super()._structure(), self._rates_rise()


def build(parameters: Parameters, free: Ranges | None = None) -> Model:
    """Minimise cost per unit time. `free` turns parameters into decisions within (low, high)."""
    m = _model.new_model("three_rate_epq", parameters, free)

    # Decisions
    stages = _choose_stages(m, parameters)
    _model.decision(m, "stockout_time", "when stock runs out")
    _model.decision(m, "cycle_time", "length of a cycle")
    decay = _laws.choose_preservation(m)
    selling_time = _model.phase_length(m, "selling_time", "time from the end of production to the stockout")
    shortage_time = 0
    if parameters.allow_shortages:
        shortage_time = _model.phase_length(m, "shortage_time", "time without stock")
    _model.define(m, m.stockout_time, m.production_time + selling_time)
    _model.define(m, m.cycle_time, m.stockout_time + shortage_time)
    _model.limit_cycle_time(m)

    # One cycle: three stages of production, selling from stock, then a backlog that is built and cleared.
    p, d = m.production_rate, m.demand_rate
    multipliers = (1, m.second_multiplier, m.third_multiplier)
    levels: list[Term] = [0]
    stage_area: Term = 0
    for number, (length, multiplier) in enumerate(zip(stages, multipliers, strict=True), start=1):
        stage = _phases.flow(
            m, length, opening=levels[-1], supply=multiplier * p, demand=multiplier * d, loss=decay
        )
        levels.append(named(m, f"stock_after_stage_{number}", stage.closing))
        stage_area = stage_area + stage.area
    selling = _phases.run_down(m, selling_time, demand=d, loss=decay)
    m.stock_is_continuous = Constraint(expr=levels[-1] == selling.opening)

    area = named(m, "stock_area", stage_area + selling.area)
    weighted_time = named(m, "weighted_time", sum(k * t for k, t in zip(multipliers, stages, strict=True)))
    # A maximum has a kink where a stage is skipped, so it is used only if stock can fall while producing.
    peaks_last = parameters._rates_rise() and not {"second_multiplier", "third_multiplier"} & set(free or ())
    _model.quantities(
        m,
        lot_size=p * weighted_time + d * shortage_time,
        peak_stock=levels[-1] if peaks_last else reduce(_laws.higher, levels[1:]),
        stock_area=area,
        sold=d * (weighted_time + selling_time + shortage_time),
        spoiled=decay * area,
        backordered=d * (1 - d / p) * shortage_time,
    )
    waiting_cost = m.backorder_cost * m.backordered * shortage_time / 2 if parameters.allow_shortages else 0

    # Money per unit time
    _model.minimise_cost(
        m,
        {
            "production": m.unit_cost * m.lot_size / m.cycle_time,
            "setup": m.setup_cost / m.cycle_time,
            "holding": m.holding_cost * area / m.cycle_time,
            "backorder": waiting_cost / m.cycle_time,
            "preservation_spend": m.preservation,
        },
    )
    return _search.initialise(m, plan_search, objective_bound)


def _choose_stages(m: Model, parameters: Parameters) -> list[Term]:
    shared = parameters.stage_shares is not None
    stages = [
        _model.decision(m, name, f"length of production stage {number}", None if shared else 0)
        for number, name in enumerate(_STAGES, start=1)
    ]
    if shared:
        _model.phase_length(m, "production_time", "length of the three stages together")
        for number, stage in enumerate(stages, start=1):
            _model.define(m, stage, m.stage_shares[number] * m.production_time)
    else:
        named(m, "production_time", sum(stages))
        m.declaration.phase_lengths += _STAGES
        m.declaration.reasons |= {
            f"{name}.lower": f"{name} is 0: that rate gains nothing. Set stage_shares to use it."
            for name in _STAGES
        }
    return stages
