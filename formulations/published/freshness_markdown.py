"""Equation (45) of Tshinangi, Adetunji and Yadavalli, as printed."""

from formulations import _laws, _model, _search
from formulations._model import Model, Ranges, Term, named
from formulations._search.freshness_markdown import plan_published_search
from formulations.freshness_markdown import Parameters

__all__ = ["FLAWS", "build"]

FLAWS = (
    "The paper's objective (45) never requires the stock to run out as the cycle ends, so it can sell units "
    "that were not made or leave stock unsold. Its stock levels are first-order series, and (28) multiplies "
    "demand by the decay rate."
)


def build(parameters: Parameters, free: Ranges | None = None) -> Model:
    """Maximise the printed profit per unit time, for a cycle that reaches the markdown."""
    if "markdown_time" not in (free or {}):
        for name in ("shelf_life", "max_cycle_time"):
            latest = getattr(parameters, name)
            if name not in (free or {}) and latest is not None and latest < parameters.markdown_time:
                raise ValueError(
                    f"The paper's cycle lasts until markdown_time ({parameters.markdown_time:g}), which is "
                    f"after {name} ({latest:g}). Lower markdown_time, or use the exact form."
                )
    m = _model.new_model("freshness_markdown", parameters, free)
    m.declaration.form = "published"
    t1, t2, t3, t4 = m.shift_time, m.production_time, m.fresh_time, m.markdown_time
    display, decay = m.stock_sensitivity, m.deterioration_rate

    demand = _laws.choose_price(m)
    cycle = _model.decision(m, "cycle_time", "when the cycle ends", t4, m.shelf_life)
    m.declaration.reasons |= {
        "cycle_time.lower": "cycle_time is at its limit, markdown_time: (45) holds for no shorter cycle.",
        "cycle_time.upper": "cycle_time is at its limit, shelf_life.",
    }
    _model.limit_cycle_time(m)

    def freshness(time: Term) -> Term:
        return 1 - m.freshness_decline * (time - t2) / m.shelf_life

    # Stock at the four fixed times: (14), (19), (23) and (28)
    first_surplus = (1 - m.first_defect_share) * m.first_rate - demand
    second_surplus = (1 - m.second_defect_share) * m.second_rate - demand
    i1 = named(m, "stock_at_shift", first_surplus * t1)
    i2 = named(m, "stock_after_production", i1 - (display * i1 - second_surplus) * (t2 - t1))
    i3 = named(m, "stock_at_fresh_time", i2 - (display * i2 + demand) * (t3 - t2))
    i4 = named(m, "stock_at_markdown", i3 - decay * (i3 + demand * freshness(t3)) * (t4 - t3))

    # Units: (43), (35) and (38)
    fresh_sales = demand * t2 + display * (i1 * t2 + i2 * (t2 - t1)) / 2
    fresh_sales += (1 - display * (t3 - t2) / 2) * (demand + display * i2) * (t3 - t2)
    full = named(m, "sold_at_full_price", fresh_sales + demand * freshness((t3 + t4) / 2) * (t4 - t3))
    reduced_price = (1 - m.markdown) * m.price
    reduced_demand = _laws.linear_demand(m, reduced_price)
    marked = named(m, "sold_marked_down", reduced_demand * freshness((t4 + cycle) / 2) * (cycle - t4))
    made = m.first_rate * t1, m.second_rate * (t2 - t1)
    _model.quantities(
        m,
        lot_size=sum(made),
        peak_stock=_laws.higher(i1, i2),
        stock_area=(i1 * t2 + i2 * (t3 - t1) + i3 * (t4 - t2) + i4 * (cycle - t3)) / 2,
        sold=full + marked,
        spoiled=decay * (i3 * (t4 - t3) + i4 * (cycle - t3)) / 2,
        scrapped=m.first_defect_share * made[0] + m.second_defect_share * made[1],
    )

    per_cycle = {
        "production": m.first_unit_cost * made[0] + m.second_unit_cost * made[1],
        "setup": m.first_setup_cost + m.second_setup_cost,
        "holding": m.holding_cost * m.average_stock * cycle,
        "deterioration": m.deterioration_cost * m.spoiled,
        "disposal": m.disposal_cost * m.scrapped,
    }
    _model.maximise_profit(
        m,
        income={"revenue": (m.price * full + reduced_price * marked) / cycle},
        spending={name: cost / cycle for name, cost in per_cycle.items()},
    )
    return _search.initialise(m, plan_published_search)
