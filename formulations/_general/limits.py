"""The limits of the shelf life, on the cycle or on each unit's age, and cycles and prices in whole steps."""

from dataclasses import replace

from pyomo.core import Constraint, Integers, exp

from formulations import _model, _phases
from formulations._general.parameters import Features, Parameters
from formulations._general.segments import Segment, demand_within, on_sale, set_aside, total_decay
from formulations._integrals import integral, phi
from formulations._laws import higher
from formulations._model import Model, Term

_TOO_OLD = "The oldest unit sold is at its limit, shelf_life: a longer life would do better."
_RULE = "that no unit is sold when older than shelf_life"
# Where the age can peak inside a segment, the segment is checked in this many pieces.
_PIECES = 4


def limit_times(m: Model, on: Features) -> None:
    if not on.age_limit:
        reason = "cycle_time is at its limit, shelf_life: a longer cycle would do better."
        _model.limit(m, "within_shelf_life", m.cycle_time <= m.shelf_life, reason)
        return
    youngest = m.stockout_time - m.production_time if on.production else m.stockout_time
    _model.limit(m, "within_shelf_life", youngest <= m.shelf_life, _TOO_OLD)
    if on.production and on.fading:
        _model.limit(
            m,
            "demand_outlasts_stock",
            m.freshness_decline * m.stockout_time <= m.shelf_life,
            "stockout_time is at its limit, where freshness_decline has left no demand.",
        )


def limit_age_in_production(
    m: Model,
    on: Features,
    segments: list[Segment],
    shown: list[_phases.StockPhase],
    aside: list[_phases.StockPhase],
) -> None:
    """The last unit made is the oldest sold, unless sales outrun what is left of the output, or it is
    binned. So at other times too, the stock must be no more than what was made within one shelf life."""
    turns_within = on.rising_demand or on.weibull or on.fresh_time
    pieces = _PIECES if turns_within else 1
    for index, segment in enumerate(segments):
        last = index == len(segments) - 1
        ends_stage = last or segments[index + 1].stage != segment.stage
        if not turns_within and not (ends_stage and segment.stage != "producing"):
            continue
        surplus = aside[index].opening if aside else None
        for point in range(0 if turns_within else 1, pieces + 1):
            overdue, growth = _overdue(m, on, segment, point / pieces, shown[index], surplus)
            # Between two points a peak lies under their tangents, and a trough under the points.
            reach = growth * segment.length / (2 * pieces)
            rows = {}
            if point and (on.discards or not (last and point == pieces)):
                rows["at"] = overdue
            if turns_within and point:
                rows["before"] = overdue - reach
            if turns_within and point < pieces:
                rows["after"] = overdue + reach
            for side, units in rows.items():
                name = f"in_date_{segment.length.local_name}_{side}_{point}"
                m.add_component(name, Constraint(expr=units / m.good_rate <= m.shelf_life))
                m.declaration.reasons[name], m.declaration.rules[name] = _TOO_OLD, _RULE


def _overdue(
    m: Model, on: Features, segment: Segment, share: float, shown: _phases.StockPhase, surplus: Term
) -> tuple[Term, Term]:
    """At a share of the way through a segment: the units past their shelf life, plus one shelf life of
    output to give the row a size, and how fast they grow."""
    passed, producing = share * segment.length, segment.stage == "producing"
    time, age = segment.start + passed, segment.age + passed if segment.decays else segment.age
    so_far = replace(segment, length=passed)
    if share in (0, 1):
        level = shown.closing if share else shown.opening
    elif producing:
        level = on_sale(m, on, so_far, shown.opening).closing
    else:
        rest = replace(segment, length=(1 - share) * segment.length, start=time, age=age)
        level = on_sale(m, on, rest, shown.closing).opening
    sales = demand_within(m, on, segment, passed) + m.stock_sensitivity * level
    if surplus is not None:
        level = level + (set_aside(m, on, so_far, surplus).closing if share else surplus)

    expiring = time - m.shelf_life
    expiring_age = higher(expiring - m.fresh_time if on.fresh_time else expiring, 0)
    newest, newest_age = (time, age) if producing else (m.production_time, m.producing_decaying)
    made = newest + _swell(m, on, newest_age) - expiring - _swell(m, on, expiring_age)
    survives = exp(-total_decay(m, on, age))
    overdue = level + m.good_rate * (m.shelf_life - survives * made)
    return overdue, m.good_rate * survives * exp(total_decay(m, on, expiring_age)) - sales


def _swell(m: Model, on: Features, age: Term) -> Term:
    """∫(e^decay − 1) up to an age: how much more of later output survives than of the first."""
    if on.weibull:
        return integral(m, lambda t: exp(total_decay(m, on, t)) - 1, age, on.grading)
    return m.decay_rate * age**2 * phi(m, 2, m.decay_rate * age)


def keep_to_steps(m: Model, p: Parameters, marked_regimes: list[Term]) -> None:
    rules, reasons = m.declaration.rules, m.declaration.reasons
    if p.cycle_step is not None:
        _model.variable(m, "cycle_steps", "steps in a cycle", 1, None, Integers)
        m.stepped_cycle = Constraint(expr=m.cycle_step * m.cycle_steps == m.cycle_time)
        rules["stepped_cycle"] = "that a cycle is a whole number of steps (cycle_step)"
        _claim_no_gain(reasons, "longest_cycle")
        if not p._cycle_outlasts_stock():
            _claim_no_gain(reasons, "within_shelf_life")
    if p.price_step is None:
        return
    rule = "that a price is a whole number of steps (price_step)"
    if p.price is None:
        _model.variable(m, "price_steps", "steps in the price", 1, None, Integers)
        m.stepped_price = Constraint(expr=m.price_step * m.price_steps == m.price)
        rules["stepped_price"] = rule
        _claim_no_gain(reasons, "price.upper", "lowest_price", "highest_price")
    if marked_regimes:
        # Left free, a slight markdown from the start would undo the steps of the full price.
        _model.variable(m, "marked_price_steps", "steps in the marked-down price", 1, None, Integers)
        _claim_no_gain(reasons, "markdown.upper")
    for regime in marked_regimes:
        regime.stepped_price = Constraint(
            expr=m.price_step * m.marked_price_steps == (1 - m.markdown) * m.price
        )
        rules[regime.stepped_price.name] = rule


def _claim_no_gain(reasons: dict[str, str], *limits: str) -> None:
    """The best step may fall on a limit by chance, and then nothing beyond it need do better."""
    for name in reasons.keys() & limits:
        reasons[name] = reasons[name].partition(": ")[0] + "."
