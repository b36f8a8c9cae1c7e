"""One model for many kinds of item, so that a catalogue compiles a few models and not hundreds.

The items share their phases and disjunctions. Everything else in which they differ (the laws of demand and
preservation, limits, packs, discards, a given price) is here a Param, with a value that switches it off.
"""

from dataclasses import replace
from math import inf
from typing import Any

from pyomo.core import Constraint, Param, Reals, exp

from formulations._general.parameters import Parameters
from formulations._hooks import Superstructure
from formulations._model import Model, Term
from formulations._search import Search
from formulations._search.general_cycle import plan_search

# A limit that no item reaches, as no parameter may be over 1e15.
_FAR = 1e30
_LIMITS = ("shelf_life", "max_cycle_time", "max_price", "max_preservation")
_FLOORS = ("min_price", "min_lot_size")
# Any valid numbers would do. Each item brings its own.
_EVERYTHING_ON = {
    **dict.fromkeys(("setup_cost", "holding_cost", "price_sensitivity", "pack_size"), 1.0),
    **dict.fromkeys(("deterioration_rate", "preservation_efficiency", *_FLOORS), 0.1),
    **dict.fromkeys(("demand_intercept", *_LIMITS), 10.0),
}


class GeneralSuperstructure(Superstructure):
    restated = frozenset(
        (
            *_LIMITS,
            *_FLOORS,
            *("demand_intercept", "price_sensitivity", "preservation_efficiency", "pack_size", "packs"),
            *("surplus", "discarded"),
        )
    )

    def template(self, p: Parameters) -> dict[str, Any] | None:
        if p.price is not None and p.price_step and p.max_markdown:
            return None
        made, shape = p.production_rate is not None, p.deterioration_shape
        breaks = len(p.unit_costs or ())
        return {
            "demand_trend": 0.0 if not p.demand_trend else 0.1 if made and p.demand_trend > 0 else -0.1,
            # With a trend, fading has no closed form.
            "freshness_decline": 0.1 * bool(p.freshness_decline or not p.demand_trend),
            "max_markdown": 0.1 * bool(p.max_markdown),
            "fresh_time": 0.1 * bool(p.fresh_time),
            "deterioration_shape": 1.0 if shape == 1 else 2.0 if shape > 1 else 0.5,
            "production_rate": 100.0 if made else None,
            "backlog_law": p.backlog_law,
            "backorder_cost": None if p.backlog_law == "none" else 1.0,
            "unit_cost": None if breaks else 1.0,
            "break_quantities": tuple(map(float, range(breaks))) or None,
            "unit_costs": (1.0,) * breaks or None,
            "discount_kind": p.discount_kind if breaks else "all_units",
            "shelf_life_limits": "age" if p._cycle_outlasts_stock() else "cycle",
            "allow_discards": p.allow_discards or not made,
            "stock_sensitivity": 0.1 * bool(made and p.allow_discards and p.stock_sensitivity),
            "cycle_step": 1.0 if p.cycle_step else None,
            "price_step": 1.0 if p.price_step and p.price is None else None,
        }

    def parameters(self, template: dict[str, Any]) -> Parameters:
        return Parameters(**_EVERYTHING_ON | template)

    def widen(self, m: Model) -> None:
        def switch(name: str, value: float) -> Term:
            m.add_component(name, Param(initialize=value, mutable=True, within=Reals))
            return m.component(name)

        straight, height = switch("is_linear", 1), switch("curve_height", 0)
        rate, elasticity, shift = switch("curve_rate", 0), switch("elasticity", 0), switch("price_shift", 1)

        def curved(price: Term) -> Term:
            return height * exp(-rate * price) * (price + shift) ** -elasticity

        m.demand.expr = straight * m.demand.expr + curved(m.price)
        if m.component("markdown") is not None:
            m.markdown_demand.expr = straight * m.markdown_demand.expr + curved((1 - m.markdown) * m.price)
        m.decay_rate.expr = m.decay_rate.expr / (1 + switch("reciprocal_efficiency", 0) * m.preservation)

        m.price.setlb(switch("linear_floor", 0))
        m.price_from = Constraint(expr=m.price >= switch("least_price", 0))
        m.price_to = Constraint(expr=m.price <= switch("most_price", _FAR))
        m.declaration.own |= {"price_from", "price_to"}
        m.whole_packs.set_value(m.pack_size * m.packs == switch("has_packs", 1) * m.lot_size)
        m.packs.setub(switch("most_packs", _FAR))
        if m.component("production_rate") is None:
            m.surplus.setub(switch("most_surplus", _FAR))
        m.declaration.search = self.search

    def values(self, p: Parameters) -> dict[str, Any]:
        a, b, given = p.demand_intercept, p.price_sensitivity, p.price is not None
        law = p.demand_law if b else None
        values = dict(p.__dict__)
        values |= {name: _FAR for name in _LIMITS if values[name] is None}
        values |= {name: -_FAR for name in _FLOORS if values[name] is None}
        if given:
            values |= {"min_price": -_FAR, "max_price": _FAR}
        if law != "linear":
            values |= {"demand_intercept": _FAR, "price_sensitivity": 1.0}
        if not (p.deterioration_rate and p.preservation_efficiency):
            values["max_preservation"] = 0.0
        reciprocal = p.preservation_efficiency * (p.preservation_law == "reciprocal")
        return values | {
            "is_linear": law == "linear",
            "curve_height": a * (law != "linear"),
            "curve_rate": b * (law == "exponential"),
            "elasticity": b * (law == "isoelastic"),
            "price_shift": law != "isoelastic",
            "preservation_efficiency": p.preservation_efficiency - reciprocal,
            "reciprocal_efficiency": reciprocal,
            "linear_floor": 0.0 if law == "linear" and not given else -_FAR,
            "least_price": p.price or 0.0,
            "most_price": p.price if given else _FAR,
            "pack_size": p.pack_size or 0.0,
            "has_packs": bool(p.pack_size),
            "most_packs": _FAR if p.pack_size else 1.0,
            "most_surplus": _FAR * p.allow_discards,
        }

    def search(self, p: Parameters) -> Search:
        search = plan_search(p)
        return replace(search, limits={"price": (-inf, inf)} | search.limits)

    def lacks(self, p: Parameters) -> list[str]:
        absent = {"price": p.price is not None, "packs": not p.pack_size, "discarded": not p.allow_discards}
        return [name for name in absent if absent[name]]
