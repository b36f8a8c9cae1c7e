"""One cycle in which the user switches on what applies, made from the papers' laws and phases."""

from pyomo.core import Constraint, Integers, exp

from formulations import _laws, _model, _phases, _search
from formulations._general import limits as shelf_life
from formulations._general import limits as steps
from formulations._general import stock
from formulations._general.diagnostics import GeneralDiagnostics
from formulations._general.parameters import Features, Parameters
from formulations._general.superstructure import GeneralSuperstructure
from formulations._integrals import phi
from formulations._model import Model, Ranges, Term, named
from formulations._search.general_cycle import objective_bound, plan_search

__all__ = ["Parameters", "build"]

_DIAGNOSTICS, _SUPERSTRUCTURE = GeneralDiagnostics, GeneralSuperstructure()


def build(parameters: Parameters, free: Ranges | None = None) -> Model:
    """Maximise profit per unit time. `free` turns parameters into decisions within (low, high)."""
    m = _model.new_model("general_cycle", parameters, free)
    on = Features.of(parameters, free or ())

    # Decisions
    demand = _choose_price(m, parameters)
    _model.decision(m, "cycle_time", "length of a cycle")
    _model.decision(m, "stockout_time", "when stock runs out")
    _model.decision(m, "lot_size", "units made or bought in a cycle, defects included")
    _laws.choose_preservation(m, parameters.preservation_law)
    if not on.preservation:
        _model.define(m, m.preservation, 0)
    unit_cost = (
        _laws.choose_price_break(m, parameters.discount_kind) if parameters.unit_costs else m.unit_cost
    )
    _choose_schedule(m, on, parameters)
    marked_regimes = stock.choose_regime(m, on)
    steps.keep_to_steps(m, parameters, marked_regimes)

    # One cycle: stock on hand, then any shortage.
    held = stock.hold_stock(m, on)
    short = _run_short(m, on, parameters)
    good_units = (
        m.good_rate * (m.production_time + m.cycle_time - m.restart_time)
        if on.production
        else held.opening + short.backlog
    )
    _model.define(m, m.lot_size, good_units / (1 - m.defect_share))
    _limit_lot(m, parameters)

    area, spoiled = named(m, "stock_area", held.area), named(m, "spoiled", held.spoiled)
    trend = m.demand_trend if on.trend else 0
    # Sales are all the cycle's demand at the full price, adjusted. So stated, the largest sum of money is
    # not divided by the cycle, which a global solver needs.
    adjustment = m.stock_sensitivity * area - named(m, "lost", short.lost)
    if on.fading:
        ageing = m.stockout_time**2 * exp(trend * m.stockout_time) * phi(m, 2, -trend * m.stockout_time)
        adjustment = adjustment - demand * m.freshness_decline / m.shelf_life * ageing
    given_away: Term = 0
    if on.markdown:
        weight = named(m, "markdown_weight", _demand_weight(m, on))
        adjustment = adjustment + named(m, "extra_demand", m.markdown_demand - demand) * weight
        marked = named(
            m, "sold_marked_down", m.markdown_demand * weight + m.stock_sensitivity * held.marked_area
        )
        given_away = m.markdown * marked / m.cycle_time
    sales_rate = named(m, "sales_rate", demand * phi(m, 1, trend * m.cycle_time) + adjustment / m.cycle_time)
    _model.quantities(
        m,
        lot_size=m.lot_size,
        peak_stock=held.peak,
        stock_area=area + held.surplus_area,
        sold=sales_rate * m.cycle_time,
        spoiled=spoiled,
        scrapped=m.defect_share * m.lot_size,
        backordered=short.backlog,
    )

    # Money per unit time
    spoilage_rate = named(m, "spoilage_rate", spoiled / m.cycle_time)
    supply_rate = named(m, "supply_rate", (sales_rate + spoilage_rate) / (1 - m.defect_share))
    _model.maximise_profit(
        m,
        income={
            "revenue": m.price * (sales_rate - given_away),
            "salvage": m.salvage_share * m.deterioration_cost * spoilage_rate,
        },
        spending={
            "purchasing": unit_cost * supply_rate,
            "setup": m.setup_cost / m.cycle_time,
            "holding": (m.holding_cost + m.holding_rate * unit_cost) * m.average_stock,
            "deterioration": m.deterioration_cost * spoilage_rate,
            "disposal": m.disposal_cost * m.defect_share * supply_rate,
            "backorder": m.backorder_cost * short.area / m.cycle_time if on.shortages else 0,
            "lost_sales": m.lost_sale_cost * m.lost / m.cycle_time,
            "preservation_spend": m.preservation,
        },
    )
    return _search.initialise(m, plan_search, objective_bound)


def _choose_price(m: Model, parameters: Parameters) -> Term:
    """Returns the demand at the full price."""
    chosen, law = parameters.price is None, parameters.demand_law
    if chosen and law == "linear" and parameters.price_sensitivity:
        _laws.choose_price(m)
    else:
        if chosen:
            _model.decision(m, "price", "selling price", 0)
        named(m, "demand", _laws.demand_at(m, law, m.price))
    if chosen and parameters.min_price is not None:
        _model.limit(
            m,
            "lowest_price",
            m.price >= m.min_price,
            "price is at its limit, min_price: a lower one would earn more.",
        )
    if chosen and parameters.max_price is not None:
        _model.limit(
            m,
            "highest_price",
            m.price <= m.max_price,
            "price is at its limit, max_price: a higher one would earn more.",
        )
    return m.demand


def _choose_schedule(m: Model, on: Features, parameters: Parameters) -> None:
    """The times that the user reads are sums of the phases' lengths."""
    stock.declare_lengths(m, on)
    producing, selling, marked = (
        stock.stage_length(m, on, s) for s in ("producing", "selling", "marked_down")
    )
    _model.define(m, m.stockout_time, producing + selling + marked)
    waiting = _model.phase_length(m, "waiting_time", "time without stock or supply") if on.shortages else 0
    clearing = 0
    if on.markdown:
        _model.decision(m, "markdown", "price cut, as a share of the price", 0, m.max_markdown)
        _model.define(m, _model.decision(m, "markdown_time", "when the markdown starts"), producing + selling)
        named(m, "markdown_demand", _laws.demand_at(m, parameters.demand_law, (1 - m.markdown) * m.price))
        m.declaration.reasons["markdown.upper"] = (
            "markdown is at its limit, max_markdown: a deeper cut would pay."
        )
    if on.production:
        named(m, "good_rate", (1 - m.defect_share) * m.production_rate)
        _model.define(m, _model.decision(m, "production_time", "when production stops"), producing)
        _model.define(
            m, _model.decision(m, "restart_time", "when production starts again"), m.stockout_time + waiting
        )
        if on.shortages:
            clearing = _model.phase_length(m, "clearing_time", "time spent producing for the backlog")
    _model.define(m, m.cycle_time, m.stockout_time + waiting + clearing)
    _model.limit_cycle_time(m)
    if parameters.shelf_life is not None:
        shelf_life.limit_times(m, on)
    if on.production:
        reason = "Demand takes all that production_rate supplies."
        _model.limit(m, "production_keeps_up", m.demand <= m.good_rate, reason)
        if on.shortages and on.rising_demand:
            _model.limit(
                m,
                "backlog_can_be_cleared",
                m.demand * exp(m.demand_trend * m.cycle_time) <= m.good_rate,
                reason,
            )


def _run_short(m: Model, on: Features, parameters: Parameters) -> _phases.Shortage:
    if not on.shortages:
        return _phases.Shortage()
    trend = m.demand_trend if on.trend else 0
    short = _phases.shortage(
        m,
        m.waiting_time,
        demand=m.demand * exp(trend * m.stockout_time),
        law=parameters.backlog_law,
        impatience=m.backlog_impatience,
        trend=trend,
    )
    backlog = named(m, "backordered", short.backlog)
    if not on.production:
        return _phases.Shortage(backlog, short.area, short.lost)
    demand = m.demand * exp(trend * m.restart_time)
    cleared = _phases.clearing(m, m.clearing_time, supply=m.good_rate, demand=demand, trend=trend)
    m.backlog_is_cleared = Constraint(expr=backlog == cleared.backlog)
    return _phases.Shortage(backlog, short.area + cleared.area, short.lost)


def _limit_lot(m: Model, parameters: Parameters) -> None:
    if parameters.pack_size is not None:
        _model.decision(m, "packs", "packs in a lot", 1, None, Integers)
        m.whole_packs = Constraint(expr=m.pack_size * m.packs == m.lot_size)
        m.declaration.rules["whole_packs"] = "that a lot is a whole number of packs (pack_size)"
    if parameters.min_lot_size is not None:
        _model.limit(
            m,
            "smallest_lot",
            m.lot_size >= m.min_lot_size,
            "lot_size is at its limit, min_lot_size: a smaller lot would do better.",
        )


def _demand_weight(m: Model, on: Features) -> Term:
    """What a demand of 1 adds up to during the markdown."""
    trend, length = m.demand_trend if on.trend else 0, stock.stage_length(m, on, "marked_down")
    fade = m.freshness_decline / m.shelf_life if on.fading else 0
    growth = trend * length
    weight = (1 - fade * m.stockout_time) * length * phi(m, 1, growth)
    if on.fading:
        weight = weight + fade * length**2 * phi(m, 2, growth)
    return exp(trend * m.markdown_time) * weight
