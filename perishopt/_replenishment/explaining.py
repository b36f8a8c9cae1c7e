"""An order in a planner's words: its reason, and what needs a person."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from math import inf

import numpy as np

from formulations._ordering.parameters import WEEKDAYS
from perishopt._ordering.today.case import Morning
from perishopt._ordering.today.deciding import Decision
from perishopt._ordering.today.projecting import Projection
from perishopt._replenishment.demand import Coming
from perishopt._replenishment.morning import Record, days_spread
from perishopt._replenishment.results import Line
from perishopt._replenishment.shop import Alert
from perishopt._sales.daily import days_of
from perishopt._wording import cents

# A lot is listed if this share of it should expire, or a day's demand; running out, if it costs this share.
_MUCH_EXPIRES, _MUCH_SHORT = 0.15, 0.15
_MUCH_WASTED, _LOW_FILL = 1 / 3, 0.85
_LOTS_NAMED = 3
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


@dataclass(frozen=True)
class Facts:
    record: Record
    today: int
    morning: Morning
    coming: Coming
    decision: Decision
    projection: Projection
    line: Line
    # The days until a later order can arrive.
    until: int

    def day(self, ahead: int) -> str:
        """In English, whatever the machine's language."""
        when = date(1970, 1, 1) + timedelta(self.today + ahead)
        name = f"{WEEKDAYS[when.weekday()][:3].title()} {when.day} {_MONTHS[when.month - 1]}"
        return "today" if not ahead else f"{name} {when.year}" if abs(ahead) > 180 else name

    def amount(self, units: float | None, exact: bool = False) -> str:
        units, unit = units or 0.0, self.record.product.unit
        decimals = 3 if exact else 0 if units >= (20 if self.morning.is_weighed else 0.95) else 1
        text = f"{units:,.{decimals}f}"
        text = text.rstrip("0").rstrip(".") if decimals else text
        return f"{text} {unit}" if unit and self.morning.is_weighed else text

    @property
    def unit_cost(self) -> float:
        return self.morning.purchase(self.morning.economic_lot) / self.morning.economic_lot

    @property
    def never_pays(self) -> bool:
        p = self.morning.parameters
        cheapest = p.unit_costs[-1] if p.unit_costs else self.unit_cost
        earned = float(self.morning.prices[p.lead_time :].max()) + p.lost_sale_cost
        return earned <= cheapest and p.backlog_law == "none" and not p.min_fill_rate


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
        return f"The next order day is {facts.day(int(morning.gaps[0]))}. {need}; {have}."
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
    if facts.decision.is_for_fill_rate:
        return f"; less would miss min_fill_rate {100 * (p.min_fill_rate or 0):g}%"
    if (fill := facts.line.fill_rate or 0.0) < _LOW_FILL:
        is_brief = (p.shelf_life or inf) < morning.gaps[0]
        cause = "it does not keep until the next delivery" if is_brief else "more would not pay"
        return f"; {cause}, so about {fill:.0%} of demand is served"
    spare = morning.position - (facts.line.at_risk or 0) + order - (facts.line.forecast_high or 0)
    if spare > 0.15 * (facts.line.forecast or 0) and facts.projection.wasted < _MUCH_WASTED * order:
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
    return "; one more order would cost more than it earns"


def alerts_of(facts: Facts) -> Iterator[Alert]:
    name, p, line = facts.record.product.name, facts.morning.parameters, facts.line
    yield from (*_will_expire(facts), *_will_run_out(facts), *_large_order(facts))
    fill = line.fill_rate or 0.0
    if p.min_fill_rate and facts.morning.can_order[0] and fill < p.min_fill_rate - 0.005:
        limits = [limit for limit in ("max_stock", "max_lot_size") if getattr(p, limit)]
        remedy = " or ".join(["Order on more days", *(f"raise {limit}" for limit in limits)])
        if facts.coming.source != "gone":
            yield Alert("fill_rate", name, f"At best {fill:.0%} of demand is served. {remedy}.")
    if facts.never_pays:
        price, cost = cents(float(facts.morning.prices[0])), cents(facts.unit_cost)
        text = f"It sells at {price} and costs {cost}, so no order pays. Check both, or give min_fill_rate."
        yield Alert("check_data", name, text)
    if facts.coming.first_guessed is not None and facts.coming.first_guessed < facts.until:
        text = (
            f"The forecast leaves out {facts.day(facts.coming.first_guessed)}, which this order depends on. "
            "It was taken to be like the nearest day given."
        )
        yield Alert("weak_forecast", name, text)
    if facts.coming.doubt:
        yield Alert("weak_forecast", name, facts.coming.doubt)


def _will_expire(facts: Facts) -> Iterator[Alert]:
    morning, product = facts.morning, facts.record.product
    dated = [lot for lot in product.lots if lot.expiry is not None]
    expiring, named = facts.projection.expiring, []
    for lot, units in zip(dated, expiring, strict=False):
        if units >= min(_MUCH_EXPIRES * lot.quantity, max(morning.rate, 1.0)):
            when = facts.day((lot.expiry or 0) - facts.today)
            which = f" in lot {lot.label}" if lot.label else ""
            share = f"{facts.amount(units)} of the {facts.amount(lot.quantity, True)}"
            named.append((units, f"{share}{which} (last day {when})"))
    undated, units = (
        sum(lot.quantity for lot in product.lots if lot.expiry is None),
        sum(expiring[len(dated) :]),
    )
    if undated and units >= _MUCH_EXPIRES * undated:
        named.append((units, f"{facts.amount(units)} of the {facts.amount(undated, True)} without a date"))
    total = sum(units for units, _ in named)
    if total >= (min(0.5, 0.5 * morning.rate) if morning.is_weighed else 0.5) and named:
        texts = [text for _, text in sorted(named, reverse=True)[:_LOTS_NAMED]]
        texts += [f"some of {len(named) - _LOTS_NAMED} more lots"] * (len(named) > _LOTS_NAMED)
        text = f"About {' and '.join(texts)} will not sell in time. Mark down, move or use them."
        total = sum(expiring)
        yield Alert("will_expire", product.name, text, total, total * facts.unit_cost or None)


def _will_run_out(facts: Facts) -> Iterator[Alert]:
    morning, p = facts.morning, facts.morning.parameters
    arrival = p.lead_time if morning.can_order[0] else facts.until
    short, demand = facts.projection.short[:, :arrival], facts.projection.demand[:, :arrival]
    run_out = (short.cumsum(axis=1) > 1e-6).mean(axis=0)
    if arrival and run_out[-1] >= 0.5 and short.sum() >= _MUCH_SHORT * demand.sum():
        units, when = float(short.sum()) / len(short), int(np.argmax(run_out >= 0.5))
        text = (
            f"It will probably run out {'on ' * bool(when)}{facts.day(when)}, and be about "
            f"{facts.amount(units)} short before an order can arrive on {facts.day(arrival)}."
        )
        margin = max(float(morning.prices[0]) - facts.unit_cost, 0.0) + p.lost_sale_cost
        money = units * margin * (p.backlog_law == "none")
        yield Alert("will_run_out", facts.record.product.name, text, units, money or None)


def _large_order(facts: Facts) -> Iterator[Alert]:
    morning, order, record = facts.morning, facts.decision.order, facts.record
    if not order:
        return
    lately = days_of(record.sold, record.first, facts.today - 28, 28, np.nan)
    lately = lately[np.isfinite(lately)]
    rate, days = float(lately.mean()) if len(lately) else morning.rate, facts.until
    # An empty shelf needs the demand until the next arrival and a safety stock, which is nothing unusual.
    usual = max(rate * days + 2 * (rate * days) ** 0.5, morning.economic_lot) + morning.waiting
    wasted, sentences = facts.projection.wasted, []
    if order > 1.5 * usual + morning.pack and rate:
        sentences.append(f"{facts.amount(order, True)} is {order / rate:,.1f} days of its usual demand.")
    if wasted >= _MUCH_WASTED * order and order > 2:
        sentences.append(
            f"About {facts.amount(wasted)} of the {facts.amount(order, True)} ordered will be wasted. "
            + _why_waste(facts)
        )
    if sentences:
        yield Alert("large_order", record.product.name, " ".join(sentences), order, facts.line.cost or None)


def _why_waste(facts: Facts) -> str:
    morning = facts.morning
    if facts.decision.order <= morning.terms.smallest_lot:
        return "It is the smallest order: ask for a smaller pack or minimum."
    if facts.decision.is_for_fill_rate:
        return "min_fill_rate calls for it: lower that to waste less."
    return "It still pays, since a missed sale costs more. Give deterioration_cost if waste matters more."


def remarks_of(facts: Facts) -> Iterator[str]:
    product, p, morning = facts.record.product, facts.morning.parameters, facts.morning
    assert product.parameters is not None
    if p.shelf_life and (units := sum(lot.quantity for lot in product.lots if lot.expiry is None)):
        days = days_spread(units, p.shelf_life, float(morning.mean[:7].mean()))
        arrived = "today" if days == 1 else f"evenly over the last {days} days"
        yield f"The {facts.amount(units, True)} with no expiry date are assumed to have arrived {arrived}."
    if facts.coming.source == "catalogue" and len(facts.record.sold):
        yield "It has no sales yet, so its demand is the catalogue's."
    taken = [
        f"{name} {getattr(p, name):.4g}"
        for name in ("price", "unit_cost")
        if getattr(p, name) != getattr(product.parameters, name)
    ]
    if taken:
        yield f"From its latest sales: {' and '.join(taken)}."
