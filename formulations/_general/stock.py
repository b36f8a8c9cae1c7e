"""The time with stock on hand: its stages, where decay starts among them, and the stock through them."""

from dataclasses import dataclass
from itertools import product

from pyomo.core import Constraint, exp
from pyomo.gdp import Disjunct, Disjunction

from formulations import _model, _phases
from formulations._general.limits import limit_age_in_production
from formulations._general.parameters import Features
from formulations._general.segments import Segment, on_sale, segments_of, set_aside, total_decay
from formulations._integrals import YOUNGEST
from formulations._laws import higher
from formulations._model import Model, Term, equation, named


@dataclass(frozen=True)
class Held:
    """Totals over the time with stock. `area` is of the stock on sale, and `marked_area` its part during
    the markdown. The surplus is what will be binned; it counts in `opening`, `peak` and `spoiled`."""

    opening: Term
    peak: Term
    area: Term
    spoiled: Term
    marked_area: Term
    surplus_area: Term


def stage_length(m: Model, on: Features, stage: str) -> Term:
    return sum(m.component(f"{stage}_{age}") for age in on.ages) if stage in on.stages else 0


def declare_lengths(m: Model, on: Features) -> None:
    for stage, age in product(on.stages, on.ages):
        _model.phase_length(m, f"{stage}_{age}", f"time {stage.replace('_', ' ')} with {age} stock")


def choose_regime(m: Model, on: Features) -> list[Term]:
    """One disjunct for each stage in which decay can start, or none, without a markdown and with one.
    Returns those with one."""
    if not (on.fresh_time or on.markdown):
        return []
    if on.fresh_time and on.production:
        _model.variable(m, "decays_in_production", "1 if decay starts before production stops", 0, 1)
    regimes, with_markdown = [], []
    for marked in (False, True) if on.markdown else (False,):
        stages = [stage for stage in on.stages if marked or stage != "marked_down"]
        for onset in [None, *stages] if on.fresh_time else [None]:
            words = ["with_markdown" if marked else "no_markdown"] * on.markdown
            words += [f"decay_starts_while_{onset}" if onset else "sold_out_fresh"] * on.fresh_time
            m.add_component("_and_".join(words), regime := Disjunct())
            regimes.append(regime)
            with_markdown += [regime] * marked
            if on.markdown and not marked:
                regime.full_price = equation(m.markdown, 0)
                for age in on.ages:
                    regime.add_component(
                        f"no_marked_down_{age}", equation(m.component(f"marked_down_{age}"), 0)
                    )
            if on.fresh_time:
                _place_onset(m, on, regime, stages, onset)
    m.regime = Disjunction(expr=regimes)
    return with_markdown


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
    segments = segments_of(m, on)
    aside = _hold_surplus(m, on, segments) if on.discards else []
    solved: dict[int, _phases.StockPhase] = {}
    level: Term = 0
    for index, segment in reversed(list(enumerate(segments))):
        if segment.stage != "producing":
            solved[index] = on_sale(m, on, segment, level)
            level = named(m, f"stock_before_{segment.length.local_name}", solved[index].opening)
    levels: list[Term] = [0]
    for index, segment in enumerate(segments):
        if segment.stage == "producing":
            solved[index] = on_sale(m, on, segment, levels[-1])
            levels.append(named(m, f"stock_after_{segment.length.local_name}", solved[index].closing))
    if on.production:
        m.stock_is_continuous = Constraint(expr=levels[-1] == level)
        if on.age_limit:
            limit_age_in_production(m, on, segments, [solved[i] for i in range(len(segments))], aside)
    if aside and on.production:
        levels[1:] = [shown + surplus.closing for shown, surplus in zip(levels[1:], aside, strict=False)]
        level = level + aside[len(on.ages)].opening
    elif aside:
        level = level + m.surplus
    if on.production:
        _keep_stock_rising(m, on, levels[-1])
        named(
            m,
            "production_exposure",
            m.stock_sensitivity * m.production_time + total_decay(m, on, m.producing_decaying),
        )

    spoiled: Term = m.surplus if on.discards else 0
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
        surplus_area=sum(stock.area for stock in aside),
    )


def _hold_surplus(m: Model, on: Features, segments: list[Segment]) -> list[_phases.StockPhase]:
    """The units that will never be sold. They draw no customers: if they did, stock bought only to be
    binned would sell without end, and at any price."""
    if on.production:
        _model.variable(m, "surplus_rate", "good output per unit time that will not be sold", 0)
        named(m, "surplus", m.surplus_rate * m.production_time)
        if on.display:
            m.shelf_is_supplied = Constraint(expr=m.demand + m.surplus_rate <= m.good_rate)
    else:
        _model.variable(m, "surplus", "good units of a lot that will not be sold", 0)
    aside: list[_phases.StockPhase] = []
    level = 0 if on.production else m.surplus
    for segment in segments:
        aside.append(set_aside(m, on, segment, level))
        level = named(m, f"surplus_after_{segment.length.local_name}", aside[-1].closing)
    _model.define(m, _model.decision(m, "discarded", "units binned at stockout_time"), level)
    return aside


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
