"""The price of a production run whose demand follows the stock on display, then freshness and a markdown.

After Tshinangi, Adetunji and Yadavalli, "A lot sizing model for a deteriorating product with shifting
production rates, freshness, price, and stock-dependent demand with price discounting".
"""

from itertools import pairwise
from typing import Self

from pydantic import model_validator
from pyomo.core import Constraint
from pyomo.gdp import Disjunct, Disjunction

from formulations import _laws, _model, _phases, _search
from formulations._model import Model, Ranges, named
from formulations._parameters import BaseParameters, amount, described, positive
from formulations._search.freshness_markdown import plan_search

__all__ = ["Parameters", "build"]


class Parameters(BaseParameters):
    demand_intercept: float = positive("A", "units/time", "demand at price 0")
    price_sensitivity: float = positive("b", "units/time per money", "fall in demand per unit of price")
    stock_sensitivity: float = amount("γ", "1/time", "extra demand per unit in stock, while fresh", 0.0)
    first_rate: float = positive("k₁", "units/time", "production rate until shift_time")
    second_rate: float = positive("k₂", "units/time", "production rate from shift_time on")
    first_defect_share: float = described("d₁", "share", "output scrapped at the first rate", 0.0, ge=0, lt=1)
    second_defect_share: float = described(
        "d₂", "share", "output scrapped at the second rate", 0.0, ge=0, lt=1
    )
    first_unit_cost: float = amount("p_c1", "money/unit", "cost of making a unit at the first rate")
    second_unit_cost: float = amount("p_c2", "money/unit", "cost of making a unit at the second rate")
    first_setup_cost: float = amount("S_c1", "money", "cost of setting up the first rate")
    second_setup_cost: float = amount("S_c2", "money", "cost of shifting to the second rate", 0.0)
    holding_cost: float = amount("h_p", "money/unit/time", "cost of keeping a unit in stock")
    deterioration_cost: float = amount(
        "C_d", "money/unit", "cost of a spoiled unit, on top of making it", 0.0
    )
    disposal_cost: float = amount("C_dp", "money/unit", "cost of scrapping a defective unit", 0.0)
    deterioration_rate: float = amount("θ", "1/time", "decay rate from fresh_time on", 0.0)
    shelf_life: float = positive("n", "time", "latest end of the cycle")
    freshness_decline: float = amount("β", "share", "freshness lost over one shelf life", 0.0)
    markdown: float = described("α", "share", "price cut from markdown_time on", 0.0, ge=0, lt=1)
    shift_time: float = amount("t₁", "time", "when production shifts to the second rate")
    production_time: float = positive("t₂", "time", "when production ends")
    fresh_time: float = positive("t₃", "time", "when decay starts and freshness begins to count")
    markdown_time: float = positive("t₄", "time", "when the markdown starts")

    @model_validator(mode="after")
    def _check(self) -> Self:
        times = ("shift_time", "production_time", "fresh_time", "markdown_time")
        for earlier, later in (*pairwise(times), ("production_time", "shelf_life")):
            if getattr(self, earlier) > getattr(self, later):
                raise ValueError(
                    f"{earlier} ({getattr(self, earlier):g}) is after {later} ({getattr(self, later):g}). "
                    f"All are counted from the start of the cycle, in the order {' <= '.join(times)}, "
                    "and production ends within the shelf_life."
                )
        return self


def build(parameters: Parameters, free: Ranges | None = None) -> Model:
    """Maximise profit per unit time. `free` turns parameters into decisions within (low, high)."""
    m = _model.new_model("freshness_markdown", parameters, free)

    # Decisions
    demand = _laws.choose_price(m)
    _model.decision(m, "cycle_time", "when stock runs out and the cycle ends")
    fresh_room, fading_room = m.fresh_time - m.production_time, m.markdown_time - m.fresh_time
    fresh_length = _model.phase_length(m, "fresh_length", "time selling fresh after production", fresh_room)
    fading_length = _model.phase_length(m, "fading_length", "time selling aged at full price", fading_room)
    markdown_length = _model.phase_length(m, "markdown_length", "time selling marked down")
    _model.define(m, m.cycle_time, m.production_time + fresh_length + fading_length + markdown_length)
    _model.limit_cycle_time(m)
    _model.limit(
        m,
        "within_shelf_life",
        m.cycle_time <= m.shelf_life,
        "cycle_time is at its limit, shelf_life: the price has to be low enough to sell out by then.",
    )
    fade = named(m, "fade", m.freshness_decline / m.shelf_life)
    _choose_regime(m)

    # One cycle: two production rates, then selling fresh, selling as freshness fades, selling marked down.
    marked_demand = named(m, "markdown_demand", _laws.linear_demand(m, (1 - m.markdown) * m.price))
    second_length = m.production_time - m.shift_time
    first_made = named(m, "first_made", m.first_rate * m.shift_time)
    second_made = named(m, "second_made", m.second_rate * second_length)
    display, decay = m.stock_sensitivity, m.deterioration_rate

    good_rate = (1 - m.first_defect_share) * m.first_rate
    first = _phases.flow(m, m.shift_time, supply=good_rate, demand=demand, loss=display)
    stock = named(m, "stock_at_shift", first.closing)
    good_rate = (1 - m.second_defect_share) * m.second_rate
    second = _phases.flow(m, second_length, opening=stock, supply=good_rate, demand=demand, loss=display)
    stock = named(m, "stock_after_production", second.closing)
    fresh = _phases.flow(m, fresh_length, opening=stock, demand=demand, loss=display)
    stock = named(m, "stock_at_fresh_time", fresh.closing)
    freshness = 1 - fade * fresh_room
    fading = _phases.flow(
        m, fading_length, opening=stock, demand=demand * freshness, fade=demand * fade, loss=decay
    )
    stock = named(m, "stock_at_markdown", fading.closing)
    freshness = 1 - fade * (m.markdown_time - m.production_time)
    marked = _phases.flow(
        m,
        markdown_length,
        opening=stock,
        demand=marked_demand * freshness,
        fade=marked_demand * fade,
        loss=decay,
    )
    m.sold_out = Constraint(expr=marked.closing == 0)
    # Stock is monotone within each stage, and the second stage's end is covered by selling out.
    _model.limit(
        m,
        "production_keeps_up",
        m.stock_at_shift >= 0,
        "price is the lowest at which the first production rate keeps up with demand.",
    )

    fresh_area = named(m, "fresh_area", first.area + second.area + fresh.area)
    decay_area = named(m, "decay_area", fading.area + marked.area)
    full_price_sales = demand * (m.production_time + fresh_length) + display * fresh_area + fading.demanded
    named(m, "sold_at_full_price", full_price_sales)
    named(m, "sold_marked_down", marked.demanded)
    _model.quantities(
        m,
        lot_size=first_made + second_made,
        peak_stock=_laws.higher(m.stock_at_shift, m.stock_after_production),
        stock_area=fresh_area + decay_area,
        sold=m.sold_at_full_price + m.sold_marked_down,
        spoiled=decay * decay_area,
        scrapped=m.first_defect_share * first_made + m.second_defect_share * second_made,
    )

    # Money per unit time
    takings = m.price * (m.sold_at_full_price + (1 - m.markdown) * m.sold_marked_down)
    _model.maximise_profit(
        m,
        income={"revenue": takings / m.cycle_time},
        spending={
            "production": (m.first_unit_cost * first_made + m.second_unit_cost * second_made) / m.cycle_time,
            "setup": (m.first_setup_cost + m.second_setup_cost) / m.cycle_time,
            "holding": m.holding_cost * m.average_stock,
            "deterioration": m.deterioration_cost * m.spoiled / m.cycle_time,
            "disposal": m.disposal_cost * m.scrapped / m.cycle_time,
        },
    )
    return _search.initialise(m, plan_search)


def _choose_regime(m: Model) -> None:
    """Stock runs out while fresh, before the markdown, or after it."""
    m.sold_out_fresh = Disjunct()
    m.sold_out_fresh.no_fading = Constraint(expr=m.fading_length == 0)
    m.sold_out_before_markdown = Disjunct()
    m.sold_out_after_markdown = Disjunct()
    m.sold_out_after_markdown.markdown_reached = _model.equation(
        m.fading_length, m.markdown_time - m.fresh_time
    )
    for regime in (m.sold_out_fresh, m.sold_out_before_markdown):
        regime.no_markdown = Constraint(expr=m.markdown_length == 0)
    for regime in (m.sold_out_before_markdown, m.sold_out_after_markdown):
        regime.fresh_time_over = _model.equation(m.fresh_length, m.fresh_time - m.production_time)
        regime.still_wanted = Constraint(
            expr=m.freshness_decline * (m.cycle_time - m.production_time) <= m.shelf_life
        )
        m.declaration.rules[regime.still_wanted.name] = "that stock sells out before its freshness is gone"
        m.declaration.reasons[regime.still_wanted.name] = (
            "cycle_time is at its limit: the stock sells out just as its freshness reaches 0."
        )
    m.regime = Disjunction(expr=[m.sold_out_fresh, m.sold_out_before_markdown, m.sold_out_after_markdown])
