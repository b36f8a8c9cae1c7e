"""The stretches of a cycle within which no law changes, and the stock through one of them."""

from dataclasses import dataclass
from functools import partial
from itertools import product

from pyomo.core import exp

from formulations import _phases
from formulations._general.parameters import Features
from formulations._integrals import integral, power
from formulations._model import Model, Term


@dataclass(frozen=True)
class Segment:
    stage: str
    decays: bool
    length: Term
    start: Term
    # How long decay has gone on at its start.
    age: Term


def segments_of(m: Model, on: Features) -> list[Segment]:
    segments = []
    start: Term = 0
    age: Term = 0
    for stage, kind in product(on.stages, on.ages):
        length = m.component(f"{stage}_{kind}")
        segments.append(Segment(stage, kind == "decaying", length, start, age))
        start, age = start + length, age + length if kind == "decaying" else age
    return segments


def total_decay(m: Model, on: Features, age: Term) -> Term:
    return m.decay_rate * (power(m, age, m.deterioration_shape) if on.weibull else age)


def on_sale(m: Model, on: Features, segment: Segment, known: Term) -> _phases.StockPhase:
    """By a closed form where there is one, and else by quadrature. `known` is the stock at the known end."""
    producing, trend = segment.stage == "producing", m.demand_trend if on.trend else 0
    demand = m.markdown_demand if segment.stage == "marked_down" else m.demand
    loss = m.stock_sensitivity + m.decay_rate if segment.decays else m.stock_sensitivity
    fade = m.freshness_decline / m.shelf_life if on.fading else 0
    weibull = on.weibull and segment.decays
    length, at_start = segment.length, demand * exp(trend * segment.start) * (1 - fade * segment.start)
    if producing and not (weibull or on.trend):
        return _phases.flow(
            m,
            length,
            opening=known,
            supply=shelf_supply(m, on),
            demand=at_start,
            fade=demand * fade,
            loss=loss,
        )
    if not (producing or weibull or on.fading):
        return _phases.run_down(m, length, closing=known, demand=at_start, loss=loss, trend=trend)
    if not (weibull or on.trend):
        return _phases.fade_out(m, length, closing=known, demand=at_start, fade=demand * fade, loss=loss)

    before = total_decay(m, on, segment.age) if weibull else 0

    def exposure(t: Term) -> Term:
        return m.stock_sensitivity * t + total_decay(m, on, segment.age + t) - before if weibull else loss * t

    demand_at, grading = partial(demand_within, m, on, segment), on.grading if weibull else 1
    ends = {"opening": known, "supply": shelf_supply(m, on)} if producing else {"closing": known}
    return _phases.varying(m, segment.length, demand=demand_at, exposure=exposure, grading=grading, **ends)


def set_aside(m: Model, on: Features, segment: Segment, opening: Term) -> _phases.StockPhase:
    """The surplus, forward from its opening level. It decays like the rest, but nobody buys from it."""
    producing = segment.stage == "producing"
    supply = m.surplus_rate if producing else 0
    if not (on.weibull and segment.decays):
        loss = m.decay_rate if segment.decays else 0
        return _phases.flow(m, segment.length, opening=opening, supply=supply, demand=0, loss=loss)
    before = total_decay(m, on, segment.age)

    def exposure(t: Term) -> Term:
        return total_decay(m, on, segment.age + t) - before

    if producing:
        ends = {"opening": opening, "supply": supply}
        return _phases.varying(
            m, segment.length, demand=lambda t: 0, exposure=exposure, grading=on.grading, **ends
        )
    kept = integral(m, lambda t: exp(-exposure(t)), segment.length, on.grading)
    return _phases.StockPhase(opening, opening * exp(-exposure(segment.length)), opening * kept, 0)


def demand_within(m: Model, on: Features, segment: Segment, t: Term) -> Term:
    """Demand at a time since the segment began, without the display effect."""
    demand = m.markdown_demand if segment.stage == "marked_down" else m.demand
    trend = m.demand_trend if on.trend else 0
    fade = m.freshness_decline / m.shelf_life if on.fading else 0
    return demand * exp(trend * (segment.start + t)) * (1 - fade * (segment.start + t))


def shelf_supply(m: Model, on: Features) -> Term:
    """The good output that goes on sale."""
    return m.good_rate - m.surplus_rate if on.discards else m.good_rate
