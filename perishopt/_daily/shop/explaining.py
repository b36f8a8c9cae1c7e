"""An item's order line: the figures that follow from its order, the reason, and what needs a person."""

from collections.abc import Iterator
from math import fsum, inf
from typing import Any

import numpy as np

from perishopt._daily.findings import Finding
from perishopt._daily.forecast.closures import CAUSES, TAKEN_AS_OPEN
from perishopt._daily.forecast.stockouts import LEFT_DAYS
from perishopt._daily.shop.morning import Morning
from perishopt._daily.shop.projection import project
from perishopt._daily.shop.results import OrderLine
from perishopt._daily.shop.shop import DAYS_AHEAD, Shop
from perishopt._daily.shop.today.deciding import Worth

# The days that an outlook shows, at least and at most.
_SHOWN, _MOST_SHOWN = 14, 42
# A chart needs no more paths than these.
_CHARTED_PATHS = 256
# A lot is listed if this share of it should expire, or a day's demand; running out, if it costs this share.
_MUCH_EXPIRES, _MUCH_SHORT = 0.15, 0.15
_MUCH_WASTED, _LOW_FILL_RATE = 1 / 3, 0.85
_LOTS_NAMED = 3
# A guess decides an order if it takes away this share of it.
_MUCH_LESS = 0.2
# The days that tell an item's usual sales, and the sales that a run of zeros lacks if it is no chance.
_USUAL_DAYS, _MISSING_SALES = 28, 5


def days_projected(morning: Morning) -> tuple[int, int]:
    """The protection interval, which lasts until a later order can arrive, and the days of the outlook."""
    interval = min(morning.lead + int(morning.schedule.gaps[0]), len(morning.demand.mean))
    return interval, min(max(interval + 3, _SHOWN), _MOST_SHOWN, len(morning.demand.mean))


def _middle_80(paths: Any) -> tuple[Any, Any]:
    """The 10% and 90% quantiles along the last axis, which is sorted in place."""
    paths.sort()
    return paths[..., paths.shape[-1] // 10], paths[..., -1 - paths.shape[-1] // 10]


class Explainer:
    def __init__(
        self, shop: Shop, row: int, today: int, morning: Morning, worth: Worth, order: float
    ) -> None:
        self.shop, self.row, self.product, self.today = shop, row, shop.products[row], today
        self.morning, self.p, self.demand, self.order = morning, morning.parameters, morning.demand, order
        self.is_for_fill_rate = 0 < order <= worth.least
        self.interval, self.shown = days_projected(morning)
        served = slice(morning.lead * morning.can_order, self.interval)
        self.projection = project(morning, worth.rule, order, max(self.interval, self.shown), served)
        self.on_hand = fsum(lot.quantity for lot in self.product.lots)
        self.at_risk = fsum(self.projection.expiring)
        self.need = float(morning.demand.mean[: self.interval].sum())
        self.misses_fill_rate = self.projection.fill_rate < (self.p.min_fill_rate or 0.0) - 0.005

    def line(self) -> OrderLine:
        morning, projection, order, shown = self.morning, self.projection, self.order, self.shown
        charted = [paths[:_CHARTED_PATHS, :shown].T for paths in (projection.demand, projection.opening)]
        paths = np.array(charted, np.float32)
        outlook = np.array([paths.mean(axis=2), *_middle_80(paths)]).swapaxes(0, 1).reshape(6, shown)
        outlook[0] = morning.demand.mean[:shown]
        low, high = map(float, _middle_80(projection.demand[:, : self.interval].sum(axis=1)))
        on_order = fsum(due.quantity for due in self.product.open_orders)
        next_order = int(morning.schedule.next_orders[0])
        return OrderLine(
            status="order" if order else "no_order" if morning.can_order else "not_order_day",
            reason=self._reason(on_order, low, high),
            findings=[*self._exceptions(), *self._remarks(), *self.product.findings],
            order=order,
            packs=round(order / morning.pack),
            pack_size=morning.pack,
            arrival=self.today + morning.lead if order else None,
            cost=morning.purchase(order),
            on_hand=self.on_hand,
            on_order=on_order,
            forecast=self.need,
            forecast_low=low,
            forecast_high=high,
            forecast_days=self.interval,
            fill_rate=projection.fill_rate,
            expected_waste=projection.wasted,
            at_risk=self.at_risk,
            is_weighed=morning.is_weighed,
            closed_order_day=self.today + next_order if any(self.demand.closed[next_order:][:1]) else None,
            guessed_days=self._guessed_days(high),
            outlook=outlook,
        )

    def _guessed_days(self, high: float) -> dict[str, int]:
        """By their cause, the first day whose being closed or open is a guess that decides the order."""
        morning, forecast = self.morning, self.demand.forecast
        if forecast is None or not morning.can_order:
            return {}
        # The days that the order serves, and before them those whose leftovers it would count on.
        lead, life = morning.lead, self.p.shelf_life or self.interval
        first, end = max(lead - life + 1, 0), min(self.interval, lead + life)
        if not forecast.causes[first:end].any() or self._never_pays():
            return {}
        lost = forecast.if_open * (forecast.causes > 0) * np.where(forecast.closed, 1, forecast.absent)
        usable = morning.position - self.at_risk
        served = float(lost[lead:end].sum())
        more = served + min(float(lost[first:lead].sum()), usable) - max(usable - high, 0.0)
        decides = more >= max(_MUCH_LESS * (self.order + more), min(morning.pack, 1) / 2)
        found: dict[str, int] = {}
        for day in (*range(lead, end), *range(first, lead * (not served))):
            code = CAUSES[forecast.causes[day]]
            if code and (decides or (self.order and day >= lead and code in TAKEN_AS_OPEN)):
                found.setdefault(code, self.today + day)
        return found

    def _finding(self, code: str, **figures: Any) -> Finding:
        return Finding(code, self.product.name, **figures)

    def _next_order(self) -> tuple[Finding, float]:
        """The next order day, which may lie beyond those simulated, and the days until its order arrives."""
        schedule = self.morning.schedule
        if schedule.next_orders[0] == len(schedule.leads):
            schedule = self.shop.schedule(self.row, self.today, DAYS_AHEAD + 1)
            if schedule.next_orders[0] == len(schedule.leads):
                return Finding("no_order_day"), inf
        day = self.today + int(schedule.next_orders[0])
        return Finding("next_order_day", day=day), self.morning.lead + int(schedule.gaps[0])

    def _never_pays(self) -> bool:
        p = self.p
        cheapest = p.unit_costs[-1] if p.unit_costs else self.morning.unit_cost
        earned = float(self.morning.prices[self.morning.lead :].max()) + p.lost_sale_cost
        return earned <= cheapest and p.backlog_law == "none" and not p.min_fill_rate

    def _season_end(self) -> float:
        """The first day after its season, if the forecast expects one."""
        warning = self.demand.warning
        return warning.figures["day"] if warning and warning.code == "season_ends" else inf

    def _has_sold_within(self, days: int) -> bool:
        return bool((self.shop.sold(self.row, self.today - days, days) > 0).any())

    def _reason(self, on_order: float, low: float, high: float) -> Finding:
        code = self._why(high) if self.order else self._why_not()
        return self._finding(
            code,
            last=self.today + self.interval - 1,
            demand=self.need,
            range=(low, high),
            on_hand=self.on_hand,
            at_risk=self.at_risk if self.at_risk >= max(0.5, 0.05 * self.on_hand) else None,
            on_order=on_order,
            owed=self.morning.waiting,
            fill_rate=self.projection.fill_rate,
            target=self.p.min_fill_rate,
            smallest=self.morning.terms.smallest_lot,
            back=self.demand.warning and self.demand.warning.figures.get("day"),
            next_order=self._next_order()[0] if code == "not_order_day" else None,
        )

    def _why(self, high: float) -> str:
        morning, terms, order, p = self.morning, self.morning.terms, self.order, self.p
        if morning.position + order + terms.pack > terms.max_stock:
            return "at_stock_limit"
        if order >= terms.largest_lot:
            return "at_largest_order"
        if any(0 <= order - lot < terms.pack for lot in (p.break_quantities or ())[1:]):
            return "at_price_break"
        if p.min_lot_size and order <= terms.smallest_lot:
            return "at_smallest_order"
        if self.is_for_fill_rate and not self.misses_fill_rate:
            return "for_fill_rate"
        if self.projection.fill_rate < _LOW_FILL_RATE or self.misses_fill_rate:
            if (p.shelf_life or inf) < morning.schedule.gaps[0]:
                return "short_life"
            return "more_would_not_help" if self.misses_fill_rate else "more_would_not_pay"
        spare = morning.position - self.at_risk + order - high
        if spare > 0.15 * self.need and self.projection.wasted < _MUCH_WASTED * order:
            return "saves_orders" if p.setup_cost and spare > self.need / 2 + terms.pack else "sells_later"
        return "covers_demand"

    def _why_not(self) -> str:
        morning, terms = self.morning, self.morning.terms
        if self.demand.source == "gone":
            if self.p.still_sold is False:
                return "not_sold"
            return "never_sold" if self.demand.is_unsold else "stopped_selling"
        if self.demand.source == "off_season" and not self.need:
            return "out_of_season"
        if not morning.can_order:
            return "not_order_day"
        if self._never_pays():
            return "no_margin"
        if self._season_end() <= self.today + morning.lead:
            return "after_season"
        if self.demand.closed[morning.lead : self.interval].all():
            forecast = self.demand.forecast
            is_guess = forecast is not None and forecast.causes[morning.lead : self.interval].any()
            return "arrives_maybe_closed" if is_guess else "arrives_closed"
        if morning.position + terms.smallest_lot > terms.max_stock:
            return "no_room"
        if self.projection.fill_rate >= _LOW_FILL_RATE:
            return "enough"
        return "smallest_order_loses" if terms.smallest_lot > max(self.need, 1) else "order_loses"

    def _exceptions(self) -> Iterator[Finding]:
        morning, p, demand = self.morning, self.p, self.demand
        yield from (*self._will_expire(), *self._will_run_out(), *self._large_order())
        if morning.can_order and self.misses_fill_rate and demand.source != "gone":
            limits = [limit for limit in ("max_stock", "max_lot_size") if getattr(p, limit)]
            served = self.projection.fill_rate
            yield self._finding("fill_rate_missed", fill_rate=served, target=p.min_fill_rate, limits=limits)
        next_order, next_arrival = self._next_order()
        if self.order and self.interval < min(next_arrival, morning.lead + (p.shelf_life or inf)):
            yield self._finding("beyond_horizon", next_order=next_order, last=self.today + self.interval - 1)
        if self._never_pays():
            yield self._finding("never_pays", price=float(morning.prices[0]), cost=morning.unit_cost)
        if demand.first_guessed is not None and demand.first_guessed < self.interval:
            yield self._finding("forecast_guessed", day=self.today + demand.first_guessed)
        yield from self._doubts()

    def _doubts(self) -> Iterator[Finding]:
        """What the forecast is unsure of. A season's end that cuts the order is the user's to confirm."""
        warning, end = self.demand.warning, self._season_end()
        is_off = self.demand.source == "off_season" and not self.need
        if end <= self.today or (is_off and self._has_sold_within(LEFT_DAYS)):
            yield self._finding("season_over")
        elif end < self.today + self.interval:
            yield self._finding("season_ending", day=end)
        # A season's start or end is news only once it is in sight.
        elif warning and warning.figures.get("day", 0) < self.today + max(self.shown, self.interval):
            yield self._finding(warning.code, **warning.figures)

    def _will_expire(self) -> Iterator[Finding]:
        morning, expiring = self.morning, self.projection.expiring
        dated = [lot for lot in self.product.lots if lot.expiry is not None]
        lots = [
            Finding("of_lot", units=units, quantity=lot.quantity, label=lot.label, last=lot.expiry)
            for lot, units in zip(dated, expiring, strict=False)
            if units >= min(_MUCH_EXPIRES * lot.quantity, max(morning.rate, 1.0))
        ]
        undated, units = self._undated(), sum(expiring[len(dated) :])
        if undated and units >= _MUCH_EXPIRES * undated:
            lots.append(Finding("of_undated", units=units, quantity=undated))
        total = sum(lot.figures["units"] for lot in lots)
        if lots and total >= (min(0.5, 0.5 * morning.rate) if morning.is_weighed else 0.5):
            lots.sort(key=lambda lot: -lot.figures["units"])
            if len(lots) > _LOTS_NAMED:
                lots[_LOTS_NAMED:] = [Finding("of_more_lots", count=len(lots) - _LOTS_NAMED)]
            money = self.at_risk * morning.unit_cost or None
            yield self._finding("will_expire", lots=lots, units=self.at_risk, money=money)

    def _will_run_out(self) -> Iterator[Finding]:
        morning, p = self.morning, self.p
        arrival = morning.lead if morning.can_order else self.interval
        short = self.projection.short[:, :arrival]
        if (
            not arrival
            or (total := float(short.sum())) < _MUCH_SHORT * self.projection.demand[:, :arrival].sum()
        ):
            return
        is_out = (short.cumsum(axis=1) > 1e-6).mean(axis=0) >= 0.5
        # After weeks without a sale the question is whether it is still sold, and that is asked anyway.
        warning = self.demand.warning
        is_old = warning and warning.code == "stocked_out" and not self._has_sold_within(_USUAL_DAYS)
        if is_old or not is_out[-1]:
            return
        code = "out_of_stock" if self.product.is_counted else "assumed_out_of_stock"
        until, (next_order, next_arrival) = (
            Finding("until_arrival", day=self.today + arrival),
            self._next_order(),
        )
        if not morning.can_order and arrival < next_arrival:
            until = Finding("until_horizon", last=self.today + arrival - 1, next_order=next_order)
        units, margin = total / len(short), max(float(morning.prices[0]) - morning.unit_cost, 0.0)
        yield self._finding(
            "will_run_out" if self.on_hand and self.product.is_counted else code,
            day=self.today + int(is_out.argmax()),
            until=until,
            units=units,
            money=units * (margin + p.lost_sale_cost) * (p.backlog_law == "none") or None,
        )

    def _large_order(self) -> Iterator[Finding]:
        morning, order, wasted, causes = self.morning, self.order, self.projection.wasted, []
        if not order:
            return
        rate = self._usual_sales()
        # An empty shelf needs the demand until the next arrival and a safety stock, which is nothing unusual.
        usual = max(rate * self.interval + 2 * (rate * self.interval) ** 0.5, morning.economic_lot)
        if order > 1.5 * (usual + morning.waiting) + morning.pack and rate:
            causes.append(Finding("days_of_demand", order=order, days=order / rate))
        # A slow seller wastes a unit or two as a matter of course.
        if wasted >= max(_MUCH_WASTED * order, 2 * min(morning.pack, 1)):
            code = "waste_for_fill_rate" if self.is_for_fill_rate else "waste_pays"
            code = "waste_of_smallest" if order <= morning.terms.smallest_lot else code
            causes.append(Finding(code, wasted=wasted, order=order, target=self.p.min_fill_rate))
        if causes:
            yield self._finding(
                "large_order", causes=causes, units=order, money=morning.purchase(order) or None
            )

    def _usual_sales(self) -> float:
        """Of a recent open day on which the item was on offer."""
        lately = self.shop.sold(self.row, self.today - _USUAL_DAYS, _USUAL_DAYS)
        lately, warning = lately[np.isfinite(lately)], self.demand.warning
        if not len(lately) or (warning and warning.code in ("stocked_out", "sold_as_stated")):
            lately = np.array([self.morning.rate])
        sales = np.flatnonzero(lately > 0)
        # Its longest pause, such as a shop's holidays or the days before a season, is left out.
        pause = int(np.diff([-1, *sales.tolist(), len(lately)]).max()) - 1
        pause *= pause >= 7 and pause * len(sales) >= _MISSING_SALES * max(len(lately) - pause, 1)
        # A shop that opens on few days sells all the more on those.
        closed = self.demand.closed[:_USUAL_DAYS]
        rate = float(lately.sum()) / (len(lately) - pause)
        return rate * len(closed) / (len(closed) - int(closed.sum()) or len(closed))

    def _remarks(self) -> Iterator[Finding]:
        schedule = self.morning.schedule
        if self.order and (together := np.flatnonzero(schedule.can_order[: schedule.next_orders[0]]))[-1]:
            yield self._finding("arrives_together", day=self.today + int(together[-1]))
        if (life := self.p.shelf_life) and (units := self._undated()):
            # The oldest of them is the last of the morning's lots.
            yield self._finding("undated_stock", quantity=units, days=life - (self.morning.lots[-1][1] or 0))
        if self.demand.source == "catalogue" and self.shop.sales is not None:
            yield self._finding("demand_from_catalogue")
        rates = [
            Finding("rate", name=name, value=getattr(self.p, name))
            for name in ("price", "unit_cost")
            if getattr(self.p, name) != getattr(self.product.parameters, name)
        ]
        if rates:
            yield self._finding("rates_from_sales", rates=rates)

    def _undated(self) -> float:
        return sum(lot.quantity for lot in self.product.lots if lot.expiry is None)
