"""What needs a person: the exceptions of one order."""

from collections.abc import Iterator
from math import inf

import numpy as np

from perishopt._base.wording import cents
from perishopt._daily.days import days_of
from perishopt._daily.shop.facts import Facts
from perishopt._daily.shop.results import Alert
from perishopt._daily.shop.writing.wording import Wording

# A lot is listed if this share of it should expire, or a day's demand; running out, if it costs this share.
_MUCH_EXPIRES, _MUCH_SHORT = 0.15, 0.15
MUCH_WASTED = 1 / 3
_LOTS_NAMED = 3


def alerts_of(facts: Facts) -> Iterator[Alert]:
    name, p, line = facts.record.product.name, facts.morning.parameters, facts.line
    yield from (*_will_expire(facts), *_will_run_out(facts), *_large_order(facts))
    fill = line.fill_rate or 0.0
    if facts.morning.can_order[0] and facts.misses_fill_rate:
        limits = [limit for limit in ("max_stock", "max_lot_size") if getattr(p, limit)]
        remedy = " or ".join(["Order on more days", *(f"raise {limit}" for limit in limits)])
        if facts.coming.source != "gone":
            yield Alert("fill_rate", name, f"At best {fill:.0%} of demand is served. {remedy}.")
    if line.order and facts.until < min(facts.next_arrival, p.lead_time + (p.shelf_life or inf)):
        text = (
            f"{facts.next_order_day} This order looks no further than {facts.day(facts.until - 1)}: "
            "add what the days after need."
        )
        yield Alert("check_data", name, text)
    if facts.never_pays:
        price, cost = cents(float(facts.morning.prices[0])), cents(facts.morning.unit_cost)
        text = f"It sells at {price} and costs {cost}, so no order pays. Check both, or give min_fill_rate."
        yield Alert("check_data", name, text)
    if facts.coming.first_guessed is not None and facts.coming.first_guessed < facts.until:
        text = (
            f"The forecast leaves out {facts.day(facts.coming.first_guessed)}, which this order depends on. "
            "It was taken to be like the nearest day given."
        )
        yield Alert("weak_forecast", name, text)
    if facts.coming.doubt:
        yield Alert("weak_forecast", name, Wording(facts.today).sentence(facts.coming.doubt))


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
        yield Alert("will_expire", product.name, text, total, total * facts.morning.unit_cost or None)


def _will_run_out(facts: Facts) -> Iterator[Alert]:
    morning, p = facts.morning, facts.morning.parameters
    arrival = p.lead_time if morning.can_order[0] else facts.until
    short, demand = facts.projection.short[:, :arrival], facts.projection.demand[:, :arrival]
    run_out = (short.cumsum(axis=1) > 1e-6).mean(axis=0)
    if arrival and run_out[-1] >= 0.5 and short.sum() >= _MUCH_SHORT * demand.sum():
        units, when = float(short.sum()) / len(short), int(np.argmax(run_out >= 0.5))
        out = f"It will probably run out {'on ' * bool(when)}{facts.day(when)}, and be"
        if not facts.line.on_hand:
            is_counted = facts.record.product.is_counted
            out = "It is out of stock, and will be" if is_counted else "With an empty shelf it will be"
        end = f"before an order can arrive on {facts.day(arrival)}."
        if not morning.can_order[0] and arrival < facts.next_arrival:
            end = f"by {facts.day(arrival - 1)}. {facts.next_order_day}"
        text = f"{out} about {facts.amount(units)} short {end}"
        margin = max(float(morning.prices[0]) - facts.morning.unit_cost, 0.0) + p.lost_sale_cost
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
    # A slow seller wastes a unit or two as a matter of course.
    if wasted >= max(MUCH_WASTED * order, 2 * min(morning.pack, 1)):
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
