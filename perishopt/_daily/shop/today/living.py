"""The compiled loops that live through the coming days: today's order, then a rule for the later ones."""

from typing import NamedTuple

from perishopt._base.arrays import Array, Indices
from perishopt._base.compiling import ZERO, inlined, kernel
from perishopt._daily.shop.today.shelf import NOTHING, Goods, Shelf, close, deliver, serve
from perishopt._daily.simulation.day import purchase

# The rule's numbers. An order is the demand of the days that it covers, plus SAFETY deviations, less TRUST
# times the stock that should be left when it arrives. A lot that is placed gets EXTRA, and is at least LEAST.
SAFETY, TRUST, EXTRA, LEAST = RULE = range(4)
# In place of today's order: that of the rule.
BY_RULE = -1.0
# The tables of a record, each of paths by days.
OPENING, SHORT = RECORDED = range(2)
# So far apart do two nights start in the pools of luck.
NIGHTS_APART = 37
_LAST_ARRIVALS = 4


class Terms(NamedTuple):
    lead_time: int
    pack: float
    smallest_lot: float
    largest_lot: float
    max_stock: float
    freshest_first_share: float
    break_lots: Array
    break_costs: Array
    break_surcharges: Array


class Losses(NamedTuple):
    """Profit is a constant less these. Stock counts at `unit_cost`, so what is left at the end is no loss."""

    unit_cost: float
    setup: float
    wasted: float
    held: float
    interest: float
    waiting: float
    # A position above this will expire after the days that are simulated.
    saleable: float
    # For each day: of a unit short, and how much the day counts.
    short: Array
    weights: Array


class Days(NamedTuple):
    # Paths (rows) of demand.
    want_oldest: Array
    want_freshest: Array
    # This morning's stock by its last day, the customers who wait, and the open orders by day of arrival.
    lots: Array
    waiting: float
    arrivals: Array
    # For each order day, the day after the last that its order covers. 0 on other days.
    ends: Indices
    # The mean demand before each day, and for each order day the deviation that its order has to allow for.
    before: Array
    spreads: Array
    # For each order day, the open orders that come too late to help.
    late: Array


class Case(NamedTuple):
    goods: Goods
    terms: Terms
    losses: Losses
    days: Days
    # Room to work in, for the lots and the arrivals.
    lots: Array
    arrivals: Array


@inlined
def allowed(terms: Terms, units: float, position: float) -> float:
    """The allowed order nearest to so many units, and at least the smallest if there is room for it."""
    lot = min(max(int(units / terms.pack + 0.5) * terms.pack, terms.smallest_lot), terms.largest_lot)
    if position + lot > terms.max_stock:
        lot = int((terms.max_stock - position) / terms.pack + 1e-6) * terms.pack
    return lot if lot >= terms.smallest_lot - NOTHING else 0.0


@inlined
def _carried(case: Case, shelf: Shelf, today: int, position: float) -> float:
    """The stock that today's order can count on, if each day sells its mean. After Broekmeulen and van
    Donselaar, "A heuristic to manage perishable inventory with batch ordering, positive lead-times, and
    time-varying demand"."""
    before, life, end = case.days.before, case.goods.life, case.days.ends[today]
    expiring = wasted = 0.0
    for expiry in range(min(max(shelf[0], today), today + life - 1), end - 1):
        expiring += case.lots[expiry]
        if expiry - life + 1 >= today:
            expiring += case.arrivals[expiry - life + 1]
        taken = (1 - case.terms.freshest_first_share) * (before[expiry + 1] - before[today])
        wasted = max(wasted, expiring - taken)
    arrival = today + case.terms.lead_time
    left = position - case.days.late[today] - shelf[3] - wasted - (before[arrival] - before[today])
    if case.goods.customers_wait:
        return left
    # Demand that comes before a lot does is lost, and takes nothing from it.
    lasting = 0.0
    for day in range(arrival, max(today, arrival - _LAST_ARRIVALS, end - life - 1), -1):
        lasting += case.arrivals[day]
        left = max(left, lasting - (before[arrival] - before[day]))
    return max(left, 0.0)


@kernel
def live(
    case: Case, rule: Array, order: float, length: int, record: Array, waste: Array
) -> tuple[float, ...]:
    """Each path for `length` days. Returns means: of the loss, the units short from today's arrival until
    the next can come, those short from then on, today's order, and the stock carried, in deviations."""
    goods, terms, losses, days, lots, arrivals = case
    paths, lead, start, stocked = len(days.want_oldest), terms.lead_time, len(days.lots), ZERO - 1
    on_hand = on_order = loss = short_first = short_later = ordered = carried = spreads = 0.0
    for expiry in range(len(days.lots)):
        if days.lots[expiry]:
            start, stocked, on_hand = min(start, expiry), expiry, on_hand + days.lots[expiry]
    for today in range(len(arrivals)):
        on_order += days.arrivals[today]
    for path in range(paths):
        shelf, coming = (start, stocked, on_hand, days.waiting), on_order
        for expiry in range(start, stocked + 1):
            lots[expiry] = days.lots[expiry]
        for today in range(len(arrivals)):
            arrivals[today] = days.arrivals[today]
        for today in range(length):
            lot, lost, position, end = 0.0, 0.0, shelf[2] + coming, days.ends[today]
            if not today and order != BY_RULE:
                lot = order
            elif end and days.spreads[today]:
                left, spread = _carried(case, shelf, today, position), days.spreads[today]
                wanted = days.before[end] - days.before[today + lead] + rule[SAFETY] * spread
                wanted -= rule[TRUST] * left
                carried, spreads = carried + left, spreads + spread
                if wanted > terms.pack / 2:
                    # What goes straight to those who wait is never in stock.
                    room = position - shelf[3] * (lead == 0)
                    lot = allowed(terms, max(wanted + rule[EXTRA], rule[LEAST]), room)
            if lot:
                arrivals[today + lead] += lot
                coming += lot
                lost = losses.setup + purchase(terms, lot) - losses.unit_cost * lot
                lost += losses.wasted * min(max(position + lot - losses.saleable, 0.0), lot)
                ordered += lot * (today == 0)
            if arrivals[today]:
                shelf, coming = deliver(goods, lots, shelf, today, arrivals[today]), coming - arrivals[today]
            opening = shelf[2]
            shelf, short = serve(
                goods, lots, shelf, days.want_oldest[path, today], days.want_freshest[path, today]
            )
            night = (path * len(arrivals) + today) * NIGHTS_APART
            shelf, wasted = close(goods, lots, shelf, today, night, waste)
            lost += losses.short[today] * short + losses.wasted * wasted + losses.waiting * shelf[3]
            loss += losses.weights[today] * (lost + losses.held * shelf[2] + losses.interest * coming)
            if today >= lead:
                short_later += losses.weights[today] * short
                short_first += short * (today < days.ends[0])
            if len(record):
                record[OPENING, path, today], record[SHORT, path, today] = opening, short
        for expiry in range(shelf[0], shelf[1] + 1):
            lots[expiry] = 0.0
    carried /= max(spreads, NOTHING)
    return loss / paths, short_first / paths, short_later / paths, ordered / paths, carried
