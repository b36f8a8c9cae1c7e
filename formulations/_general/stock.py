"""The time with stock on hand: its stages, where decay starts among them, and the stock through them."""

from dataclasses import dataclass
from itertools import product

from pyomo.core import Constraint, exp
from pyomo.gdp import Disjunct, Disjunction

from formulations import _model, _phases
from formulations._general.features import Features
from formulations._integrals import YOUNGEST, power
from formulations._laws import higher
from formulations._model import Model, Term, equation, named


@dataclass(frozen=True)
class Held:
    """Totals over the time with stock. `marked_area` is the part of `area` during the markdown."""

    opening: Term
    peak: Term
    area: Term
    spoiled: Term
    marked_area: Term


@dataclass(frozen=True)
class _Segment:
    stage: str
    decays: bool
    length: Term
    start: Term
    # How long decay has gone on at its start.
    age: Term


def stage_length(m: Model, on: Features, stage: str) -> Term:
    return sum(m.component(f"{stage}_{age}") for age in on.ages) if stage in on.stages else 0


def declare_lengths(m: Model, on: Features) -> None:
    for stage, age in product(on.stages, on.ages):
        _model.phase_length(m, f"{stage}_{age}", f"time {stage.replace('_', ' ')} with {age} stock")


def choose_regime(m: Model, on: Features) -> None:
    """One disjunct for each stage in which decay can start, or none, without a markdown and with one."""
    if not (on.fresh_time or on.markdown):
        return
    if on.fresh_time and on.production:
        _model.variable(m, "decays_in_production", "1 if decay starts before production stops", 0, 1)
    regimes = []
    for marked in (False, True) if on.markdown else (False,):
        stages = [stage for stage in on.stages if marked or stage != "marked_down"]
        for onset in [None, *stages] if on.fresh_time else [None]:
            words = ["with_markdown" if marked else "no_markdown"] * on.markdown
            words += [f"decay_starts_while_{onset}" if onset else "sold_out_fresh"] * on.fresh_time
            m.add_component("_and_".join(words), regime := Disjunct())
            regimes.append(regime)
            if on.markdown and not marked:
                regime.full_price = equation(m.markdown, 0)
                for age in on.ages:
                    regime.add_component(
                        f"no_marked_down_{age}", equation(m.component(f"marked_down_{age}"), 0)
                    )
            if on.fresh_time:
                _place_onset(m, on, regime, stages, onset)
    m.regime = Disjunction(expr=regimes)


def _place_onset(m: Model, on: Features, regime: Term, stages: list[str], onset: str | None) -> None:
    place = stages.index(onset) if onset else len(stages)
    fresh = [m.component(f"{stage}_fresh") for stage in stages]
    for stage in stages[:place]:
        regime.add_component(f"no_{stage}_decaying", equation(m.component(f"{stage}_decaying"), 0))
    for var in fresh[place + 1 :]:
        regime.add_component(f"no_{var.local_name}", equation(var, 0))
    if onset:
        regime.fresh_time_over = equation(fresh[place], m.fresh_time - sum(fresh[:place]))
    else:
        regime.still_fresh = Constraint(expr=sum(fresh) <= m.fresh_time)
    if on.production:
        regime.onset = equation(m.decays_in_production, int(onset == "producing"))


def hold_stock(m: Model, on: Features) -> Held:
    """Production runs forward from no stock, and selling backward from the stockout. The two must meet."""
    segments = _segments(m, on)
    solved: dict[int, _phases.Stock] = {}
    level: Term = 0
    for index, segment in reversed(list(enumerate(segments))):
        if segment.stage != "producing":
            solved[index] = _solved(m, on, segment, level)
            level = named(m, f"stock_before_{segment.length.local_name}", solved[index].opening)
    levels: list[Term] = [0]
    for index, segment in enumerate(segments):
        if segment.stage == "producing":
            solved[index] = _solved(m, on, segment, levels[-1])
            levels.append(named(m, f"stock_after_{segment.length.local_name}", solved[index].closing))
    if on.production:
        m.stock_is_continuous = Constraint(expr=levels[-1] == level)
        _keep_stock_rising(m, on, levels[-1])
        named(
            m,
            "production_exposure",
            m.stock_sensitivity * m.production_time + total_decay(m, on, m.producing_decaying),
        )

    spoiled: Term = 0
    for index, segment in enumerate(segments):
        stock = solved[index]
        if segment.decays and not on.weibull:
            spoiled = spoiled + m.decay_rate * stock.area
        elif segment.decays:
            spoiled = spoiled + stock.removed - m.stock_sensitivity * stock.area
    marked = [solved[index] for index, segment in enumerate(segments) if segment.stage == "marked_down"]
    peak = level
    if len(levels) > 2:
        # Stock may fall once decay starts. A fresh stage that lasts to the end is the last level too.
        peak = higher(m.decays_in_production * levels[1], levels[2])
    return Held(
        opening=0 if on.production else level,
        peak=peak,
        area=sum(stock.area for stock in solved.values()),
        spoiled=spoiled,
        marked_area=sum(stock.area for stock in marked),
    )


def _segments(m: Model, on: Features) -> list[_Segment]:
    segments = []
    start: Term = 0
    age: Term = 0
    for stage, kind in product(on.stages, on.ages):
        length = m.component(f"{stage}_{kind}")
        segments.append(_Segment(stage, kind == "decaying", length, start, age))
        start, age = start + length, age + length if kind == "decaying" else age
    return segments


def total_decay(m: Model, on: Features, age: Term) -> Term:
    return m.decay_rate * (power(m, age, m.deterioration_shape) if on.weibull else age)


def _solved(m: Model, on: Features, segment: _Segment, known: Term) -> _phases.Stock:
    """By a closed form where there is one, and else by quadrature. `known` is the stock at the known end."""
    producing, trend = segment.stage == "producing", m.demand_trend if on.trend else 0
    demand = m.markdown_demand if segment.stage == "marked_down" else m.demand
    loss = m.stock_sensitivity + m.decay_rate if segment.decays else m.stock_sensitivity
    fade = m.freshness_decline / m.shelf_life if on.fading else 0
    weibull = on.weibull and segment.decays
    length, at_start = segment.length, demand * exp(trend * segment.start) * (1 - fade * segment.start)
    if producing and not (weibull or on.trend):
        return _phases.flow(
            m, length, opening=known, supply=m.good_rate, demand=at_start, fade=demand * fade, loss=loss
        )
    if not (producing or weibull or on.fading):
        return _phases.run_down(m, length, closing=known, demand=at_start, loss=loss, trend=trend)
    if not (weibull or on.trend):
        return _phases.fade_out(m, length, closing=known, demand=at_start, fade=demand * fade, loss=loss)

    def demand_at(t: Term) -> Term:
        return demand * exp(trend * (segment.start + t)) * (1 - fade * (segment.start + t))

    before = total_decay(m, on, segment.age) if weibull else 0

    def exposure(t: Term) -> Term:
        return m.stock_sensitivity * t + total_decay(m, on, segment.age + t) - before if weibull else loss * t

    grading = 1 if not weibull else 3 if on.early_decay else 2
    ends = {"opening": known, "supply": m.good_rate} if producing else {"closing": known}
    return _phases.varying(m, segment.length, demand=demand_at, exposure=exposure, grading=grading, **ends)


def _keep_stock_rising(m: Model, on: Features, stock: Term) -> None:
    """With this rule the stock peaks at the end of a phase, so `peak_stock` is exact."""
    if not (on.rising_demand or on.rising_decay):
        return
    end = m.production_time
    hazard = 0 if on.early_decay else m.decay_rate * (m.decays_in_production if on.fresh_time else 1)
    if on.rising_decay:
        hazard = (
            hazard * m.deterioration_shape * (m.producing_decaying + YOUNGEST) ** (m.deterioration_shape - 1)
        )
    demand = (
        m.demand
        * exp(m.demand_trend * end)
        * (1 - m.freshness_decline * end / m.shelf_life if on.fading else 1)
    )
    _model.limit(
        m,
        "stock_rises_while_producing",
        demand + (m.stock_sensitivity + hazard) * stock <= m.good_rate,
        "Production stops just as demand and decay catch up with it, the latest that the model allows.",
    )
