"""An order in a planner's words: its reason, and what was assumed."""

from collections.abc import Iterator
from math import inf

from perishopt._daily.shop.alerting import MUCH_WASTED
from perishopt._daily.shop.facts import Facts

_LOW_FILL = 0.85


def reason_of(facts: Facts) -> str:
    morning, line, p = facts.morning, facts.line, facts.morning.parameters
    have = f"{facts.amount(line.on_hand, exact=True)} on hand"
    if (line.at_risk or 0) >= max(0.5, 0.05 * (line.on_hand or 0)):
        have += f" (about {facts.amount(line.at_risk)} will expire)"
    have += f", {facts.amount(line.on_order, exact=True)} on the way" * bool(line.on_order)
    have += f", {facts.amount(morning.waiting, exact=True)} owed" * bool(morning.waiting)
    if facts.coming.source == "gone" and not line.order:
        return f"It has stopped selling; {have}."
    span = "today" if facts.until == 1 else f"through {facts.day(facts.until - 1)}"
    low, high = facts.amount(line.forecast_low).split()[0], facts.amount(line.forecast_high).split()[0]
    need = f"Demand {span} is about {facts.amount(line.forecast)}" + f" ({low} to {high})" * (low != high)
    if line.status == "not_order_day":
        return f"{facts.next_order_day} {need}; {have}."
    return f"{need}; {have}{_why(facts) if line.order else _why_not(facts, p.lead_time)}."


def _why(facts: Facts) -> str:
    morning, order, p = facts.morning, facts.decision.order, facts.morning.parameters
    terms = morning.terms
    if morning.position + order + terms.pack > terms.max_stock:
        return "; max_stock allows no more"
    if order >= terms.largest_lot:
        return "; max_lot_size allows no more"
    if any(0 <= order - lot < terms.pack for lot in terms.break_lots[1:]):
        return "; this reaches a price break"
    if p.min_lot_size and order <= terms.smallest_lot:
        return "; this is the smallest order allowed"
    if facts.decision.is_for_fill_rate and not facts.misses_fill_rate:
        return f"; less would miss min_fill_rate {100 * (p.min_fill_rate or 0):g}%"
    if (fill := facts.line.fill_rate or 0.0) < _LOW_FILL or facts.misses_fill_rate:
        is_brief = (p.shelf_life or inf) < morning.gaps[0]
        cause = f"more would not {'help' if facts.misses_fill_rate else 'pay'}"
        cause = "it does not keep until the next delivery" if is_brief else cause
        return f"; {cause}, so about {fill:.0%} of demand is served"
    spare = morning.position - (facts.line.at_risk or 0) + order - (facts.line.forecast_high or 0)
    if spare > 0.15 * (facts.line.forecast or 0) and facts.projection.wasted < MUCH_WASTED * order:
        saves = p.setup_cost and spare > (facts.line.forecast or 0) / 2 + terms.pack
        return "; a larger lot saves orders" if saves else "; what is left can be sold later"
    return ""


def _why_not(facts: Facts, lead: int) -> str:
    morning, terms = facts.morning, facts.morning.terms
    if facts.never_pays:
        return "; it does not sell above its cost"
    if facts.coming.closed[lead : facts.until].all():
        return "; an order would arrive on a closed day"
    if morning.position + terms.smallest_lot > terms.max_stock:
        return "; max_stock leaves no room"
    if (facts.line.fill_rate or 0) >= _LOW_FILL:
        return ", which is enough"
    if terms.smallest_lot > max(facts.line.forecast or 0, 1):
        return (
            f"; the smallest order, {facts.amount(terms.smallest_lot, True)}, would cost more than it earns"
        )
    return "; an order today would cost more than it earns"


def remarks_of(facts: Facts) -> Iterator[str]:
    product, p, morning = facts.record.product, facts.morning.parameters, facts.morning
    assert product.parameters is not None
    if p.shelf_life and (units := sum(lot.quantity for lot in product.lots if lot.expiry is None)):
        # The oldest of them is the last of the morning's lots.
        days = p.shelf_life - (morning.lots[-1][1] or 0)
        arrived = "today" if days == 1 else f"evenly over the last {days} days"
        verb = "is" if units == 1 else "are"
        yield f"The {facts.amount(units, True)} with no expiry date {verb} assumed to have arrived {arrived}."
    if facts.coming.source == "catalogue" and len(facts.record.sold):
        yield "It has no sales yet, so its demand is the catalogue's."
    taken = [
        f"{name} {getattr(p, name):.4g}"
        for name in ("price", "unit_cost")
        if getattr(p, name) != getattr(product.parameters, name)
    ]
    if taken:
        yield f"From its latest sales: {' and '.join(taken)}."
