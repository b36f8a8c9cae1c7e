"""The differential equations behind the models that are written in closed form, for printing.

The models themselves hold only each phase's ends and area. A backlog is negative stock here.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate

from pyomo.core import exp

from formulations._general.parameters import Features
from formulations._general.segments import Segment, segments_of, shelf_supply
from formulations._model import Model, Term

Rate = Callable[[Term, Term], Term]


@dataclass(frozen=True)
class Equation:
    """dI/dt = rate(t, I) from start to end."""

    name: str
    start: Term
    end: Term
    rate: Rate
    # Whether the stock is known at the start, or else at the end.
    forward: bool
    # Whether it is 0 there, or else that of the phase next to it.
    from_empty: bool = True


def equations_of(m: Model) -> list[Equation]:
    """None for a published form, which need not follow from any."""
    return list(_MODELS[m.declaration.model](m)) if m.declaration.form == "exact" else []


def _steady(gain: Term, loss: Term = None) -> Rate:
    return lambda t, stock: gain if loss is None else gain - loss * stock


def _eoq_price_breaks(m: Model) -> Iterator[Equation]:
    yield Equation("selling", 0, m.cycle_time, _steady(-m.demand, m.stock_sensitivity + m.decay_rate), False)


def _epq_preservation(m: Model) -> Iterator[Equation]:
    loss, stop, stockout = m.stock_sensitivity + m.decay_rate, m.production_time, m.stockout_time
    yield Equation("producing", 0, stop, _steady(m.demand / m.utilisation - m.demand, loss), True)
    yield Equation("selling", stop, stockout, _steady(-m.demand, loss), False)
    yield _shortage(m, m.cycle_time, lambda t: m.demand, "exponential")


def _noninstant_pricing(m: Model) -> Iterator[Equation]:
    def demand(t: Term) -> Term:
        return m.demand * exp(m.demand_trend * t)

    def decaying(t: Term, stock: Term) -> Term:
        return -demand(t) - m.deterioration_rate * stock

    yield Equation("selling fresh", 0, m.fresh_length, lambda t, stock: -demand(t), False, from_empty=False)
    yield Equation("selling as stock decays", m.fresh_length, m.stockout_time, decaying, False)
    if m.declaration.parameters.allow_shortages:
        yield _shortage(m, m.cycle_time, demand, "hyperbolic")


def _three_rate_epq(m: Model) -> Iterator[Equation]:
    p, d = m.production_rate, m.demand_rate
    times = [0, *accumulate([m.first_stage_time, m.second_stage_time]), m.production_time]
    for stage, multiplier in enumerate((1, m.second_multiplier, m.third_multiplier)):
        rate = _steady(multiplier * (p - d), m.decay_rate)
        yield Equation(f"stage {stage + 1}", times[stage], times[stage + 1], rate, True, from_empty=not stage)
    yield Equation("selling", m.production_time, m.stockout_time, _steady(-d, m.decay_rate), False)
    if m.declaration.parameters.allow_shortages:
        restart = m.cycle_time - m.shortage_time * d / p
        yield _shortage(m, restart, lambda t: d, "complete")
        yield Equation("clearing the backlog", restart, m.cycle_time, _steady(p - d), False)


def _freshness_markdown(m: Model) -> Iterator[Equation]:
    def ageing(demand: Term) -> Rate:
        return lambda t, stock: (
            -demand * (1 - m.fade * (t - m.production_time)) - m.deterioration_rate * stock
        )

    first = _steady((1 - m.first_defect_share) * m.first_rate - m.demand, m.stock_sensitivity)
    second = _steady((1 - m.second_defect_share) * m.second_rate - m.demand, m.stock_sensitivity)
    aged = m.production_time + m.fresh_length
    marked = aged + m.fading_length
    yield Equation("producing at the first rate", 0, m.shift_time, first, True)
    for name, start, end, rate in (
        ("producing at the second rate", m.shift_time, m.production_time, second),
        ("selling fresh", m.production_time, aged, _steady(-m.demand, m.stock_sensitivity)),
        ("selling as freshness fades", aged, marked, ageing(m.demand)),
        ("selling marked down", marked, m.cycle_time, ageing(m.markdown_demand)),
    ):
        yield Equation(name, start, end, rate, True, from_empty=False)


def _general_cycle(m: Model) -> Iterator[Equation]:
    """Of the stock on sale, without any surplus that will be binned."""
    parameters = m.declaration.parameters
    on = Features.of(parameters, m.declaration.free)

    def demand(t: Term, base: Term = m.demand) -> Term:
        return base * exp(m.demand_trend * t) if on.trend else base

    def on_sale(segment: Segment) -> Rate:
        def rate(t: Term, stock: Term) -> Term:
            sales = demand(t, m.markdown_demand if segment.stage == "marked_down" else m.demand)
            sales = sales * (1 - m.freshness_decline * t / m.shelf_life) if on.fading else sales
            losses = [m.stock_sensitivity] * on.display
            if segment.decays:
                age, shape = t - m.fresh_time if on.fresh_time else t, m.deterioration_shape
                losses.append(m.decay_rate * shape * age ** (shape - 1) if on.weibull else m.decay_rate)
            gain = shelf_supply(m, on) - sales if segment.stage == "producing" else -sales
            return gain - sum(losses) * stock if losses else gain

        return rate

    segments = segments_of(m, on)
    for segment in segments:
        name = (
            segment.stage.replace("_", " ")
            + (" as stock decays" if segment.decays else " fresh") * on.fresh_time
        )
        forward = segment.stage == "producing"
        is_outermost = segment is segments[0 if forward else -1]
        yield Equation(
            name, segment.start, segment.start + segment.length, on_sale(segment), forward, is_outermost
        )
    if on.shortages:
        restart = m.restart_time if on.production else m.cycle_time
        yield _shortage(m, restart, demand, parameters.backlog_law)
        if on.production:
            yield Equation(
                "clearing the backlog", restart, m.cycle_time, lambda t, stock: m.good_rate - demand(t), False
            )


def _shortage(m: Model, end: Term, demand: Callable[[Term], Term], law: str) -> Equation:
    def rate(t: Term, stock: Term) -> Term:
        if law == "complete":
            return -demand(t)
        wait = m.backlog_impatience * (end - t)
        return -demand(t) * exp(-wait) if law == "exponential" else -demand(t) / (1 + wait)

    return Equation("shortage", m.stockout_time, end, rate, True)


_MODELS = {
    "eoq_price_breaks": _eoq_price_breaks,
    "epq_preservation": _epq_preservation,
    "freshness_markdown": _freshness_markdown,
    "general_cycle": _general_cycle,
    "noninstant_pricing": _noninstant_pricing,
    "three_rate_epq": _three_rate_epq,
}
