"""Where to look for general_cycle's optimum, and a bound on its objective."""

from math import exp, inf, log
from types import SimpleNamespace

from pyomo import core

from formulations._general.parameters import Features, Parameters
from formulations._general.segments import total_decay
from formulations._integrals import phi
from formulations._laws import largest, smallest
from formulations._model import Model, Term
from formulations._search import Point, Search, textbook

# The search covers prices this many times below and above its estimate.
_PRICE_REACH = 1e3
# Quadrature follows growth and decay accurately up to about e to this power.
_QUADRATURE_REACH = 10.0
_OVERFLOW = 300.0
# Markdowns to start from: the share of the selling time, and of max_markdown.
_DEEP, _EARLY, _MIDWAY = (0.3, 0.5), (0.95, 0.02), (0.7, 0.02)
# A long production run to start from, in shelf lives.
_LONG_RUN = 10.0
_COUNTS = ("cycle_steps", "price_steps", "marked_price_steps")


class _Estimates:
    """The textbook's answers for an item, and policies built from them."""

    def __init__(self, p: Parameters) -> None:
        self.p, self.on = p, Features.of(p)
        self.cost = (p.unit_costs[-1] if p.unit_costs else p.unit_cost or 0.0) / (1 - p.defect_share)
        self.lowest, self.highest = p._price_range()
        self.longest = p._longest_cycle()
        self.price = self._price()
        self.demand = p._demand_at(self.price)
        self.holding = p.holding_cost + p.holding_rate * self.cost
        self.spoilage = self.cost + (1 - p.salvage_share) * p.deterioration_cost
        self.margin = max(self.price - self.cost, 0.0)
        # The constant rate at which a lot would last as long.
        self.rate = p.deterioration_rate ** (1 / p.deterioration_shape)
        self.cycle, self.stocked, self.spend = self._cycle(p.preservation_efficiency)

    def _price(self) -> float:
        p, b = self.p, self.p.price_sensitivity
        if p.demand_law == "linear":
            choke = p.demand_intercept / b if b else inf
            price = min((choke + self.cost) / 2, 0.9 * choke)
        elif p.demand_law == "exponential":
            price = self.cost + 1 / b if b else inf
        else:
            price = (self.cost or p.setup_cost / p.demand_intercept or 1.0) * b / (b - 1) if b > 1 else inf
        if b and self.on.production and p._demand_at(min(price, self.highest)) > 0.8 * p._good_rate():
            share = 0.8 * p._good_rate() / p.demand_intercept
            price = {"linear": (1 - share) * p.demand_intercept / b, "exponential": -log(share) / b}.get(
                p.demand_law
            ) or share ** (-1 / b)
        return min(max(price, self.lowest), self.highest)

    def _cycle(self, efficiency: float) -> tuple[float, float, float]:
        """The cycle, the share of it with stock, and the spend on preservation."""
        p = self.p
        fading = max(-p.demand_trend, 0.0) + p.freshness_decline / (p.shelf_life or inf)
        holding = (
            max(self.holding - p.stock_sensitivity * self.margin, self.holding / 10) + self.margin * fading
        )
        waiting = (p.backorder_cost or 0.0) + (p.lost_sale_cost + self.margin) * p.backlog_impatience * (
            p.backlog_law != "complete"
        )
        dear = holding + self.rate * self.spoilage / 2
        stocked = (
            min(max(waiting / (dear + waiting), 0.01), 0.98) if self.on.shortages and dear + waiting else 1.0
        )
        otherwise = textbook.natural_time(
            self.rate,
            p.stock_sensitivity,
            abs(p.demand_trend),
            self.holding / (self.cost or self.price or 1.0),
        )
        alike = SimpleNamespace(
            setup_cost=p.setup_cost,
            deterioration_rate=self.rate,
            preservation_efficiency=efficiency,
            max_preservation=p.max_preservation,
        )
        flow = self.demand * stocked * (1 - self.demand / p._good_rate())
        cycle, spend, rate = textbook.cycle_and_spend(
            alike, flow, holding, self.spoilage, otherwise, p.preservation_law
        )
        rate = self.rate * (rate / self.rate) ** (1 / p.deterioration_shape) if self.rate else 0.0
        cycle = min(cycle, p.fresh_time + textbook.shortened_for_growth(cycle, rate * stocked))
        cycle = textbook.shortened_for_growth(cycle, p.stock_sensitivity + abs(p.demand_trend))
        smallest_lot = max(p.min_lot_size or 0.0, p.pack_size or 0.0)
        lasts = textbook.shortened_for_growth(smallest_lot / self.demand, p.stock_sensitivity + rate)
        cycle = min(max(cycle, lasts, p.cycle_step or 0.0), self.longest)
        keeps = self.longest_stock(self.demand)
        if stocked * cycle > keeps:
            cycle, stocked = (cycle, keeps / cycle) if self.on.shortages else (keeps, stocked)
        return cycle, stocked, spend

    def time_to_wither(self) -> float:
        p = self.p
        rotten = _QUADRATURE_REACH ** (1 / p.deterioration_shape) / self.rate if self.rate else inf
        return max(p.fresh_time + rotten, (10 if self.on.preservation else 3) * self.cycle)

    def longest_stock(self, demand: float) -> float:
        """About how long there can be stock before its last unit is too old."""
        p = self.p
        if not (self.on.age_limit and p.shelf_life):
            return inf
        return p.shelf_life / max(1 - demand / p._good_rate(), p.freshness_decline, 1e-3)

    def policy(
        self, price: float, cycle: float, stock_time: float, spend: float, cut: tuple[float, float] = _DEEP
    ) -> Point:
        p, on = self.p, self.on
        demand = max(p._demand_at(price), 0.0)
        load = min(demand / p._good_rate(), 1.0)
        if stock_time > (keeps := self.longest_stock(demand)):
            cycle, stock_time = cycle if on.shortages else keeps, keeps
        lot = demand * cycle * exp(min(p.stock_sensitivity * stock_time, 600.0)) / (1 - p.defect_share)
        marked = cut[0] * (1 - load) * on.markdown
        lengths = {
            "producing": load * stock_time,
            "selling": (1 - load - marked) * stock_time,
            "marked_down": marked * stock_time,
        }
        point, fresh_left = {}, p.fresh_time
        for stage in on.stages:
            point[f"{stage}_fresh"] = fresh = min(lengths[stage], fresh_left)
            point[f"{stage}_decaying"], fresh_left = lengths[stage] - fresh, fresh_left - fresh
        waiting, markdown = cycle - stock_time, cut[1] * p.max_markdown
        if p.cycle_step:
            point["cycle_steps"] = max(round(cycle / p.cycle_step), 1)
        if p.price_step:
            point["price_steps"] = max(round(price / p.price_step), 1)
            point["marked_price_steps"] = max(round((1 - markdown) * price / p.price_step), 1)
        if on.discards:
            point["surplus"] = point["discarded"] = surplus = max(p._smallest_lot() - lot, 0.0)
            point["surplus_rate"] = min(surplus / cycle, (1 - load) * p._good_rate() / 2) if load else 0.0
        return point | {
            "price": price,
            "cycle_time": cycle,
            "stockout_time": stock_time,
            "lot_size": max(
                lot, (p.break_quantities or (0.0,))[-1], p.min_lot_size or 0.0, p.pack_size or 0.0
            ),
            "preservation": spend,
            "packs": max(round(lot / (p.pack_size or inf)), 1),
            "markdown": markdown,
            "markdown_time": (1 - marked) * stock_time,
            "production_time": load * stock_time,
            "restart_time": cycle - load * waiting,
            "waiting_time": (1 - load) * waiting,
            "clearing_time": load * waiting,
        }


def plan_search(p: Parameters) -> Search:
    e = _Estimates(p)
    on, price, cycle, spend = e.on, e.price, e.cycle, e.spend
    starts = [e.policy(price, cycle, e.stocked * cycle, spend)]
    if on.markdown:
        # A deep markdown that does not pay shrinks to no time at all, and hides a shallow one that does.
        cuts = [_EARLY, _MIDWAY] if p.stock_sensitivity else [_EARLY]
        starts += [e.policy(price, cycle, e.stocked * cycle, spend, cut) for cut in cuts]
    forced = (
        max(p.min_lot_size or 0.0, p.pack_size or 0.0, *(p.break_quantities or ())) > e.demand * cycle / 3
    )
    if spend > 0 and e.rate * cycle > 0.5 and (on.production or forced):
        # Where stock is capped by production, or a lot is forced, spending nothing is a second optimum.
        short, stocked, _ = e._cycle(0.0)
        starts.append(e.policy(price, short, stocked * short, 0.0))

    growth = max(p.stock_sensitivity, abs(p.demand_trend))
    if on.weibull or (on.trend and (on.production or on.fading)):
        growth *= textbook.LARGEST_GROWTH / _QUADRATURE_REACH
    near, far = textbook.cycle_limits(cycle, None if e.longest == inf else e.longest, growth)
    if e.rate and e.longest == inf:
        # Even when nothing is held, its decay must not overflow.
        far = min(far, max(p.fresh_time + _OVERFLOW ** (1 / p.deterioration_shape) / e.rate, 30 * cycle))
    if _can_wither(p, on) and e.longest > 2 * (withered := e.time_to_wither()):
        far = min(far, withered)
    far = max(far, 3 * cycle)
    end, limits = min(far, e.longest), {"cycle_time": (near, far)}
    if on.production and (on.weibull or on.trend):
        # Run forward much further, the quadrature would invent stock, and profit with it.
        limits["production_exposure"] = -inf, _QUADRATURE_REACH
    # The price at which stock on display pays for its keep twice over, or the highest there is.
    keep = 2 * (e.holding + e.rate * e.spoilage) / p.stock_sensitivity if p.stock_sensitivity else 0.0
    high = min(max(2 * price, e.cost + keep), price + 0.95 * (e.highest - price))
    extremes = []
    if p.stock_sensitivity * (high - e.cost) > e.holding:
        spoiling = e.rate * max(e.spoilage, high) * e.policy(high, end, end, 0.0)["lot_size"]
        far_spend = textbook.worthwhile_spend(
            spoiling, p.preservation_efficiency, p.max_preservation, p.preservation_law
        )
        extremes.append(e.policy(high, end, end * (0.99 if on.shortages else 1.0), far_spend))
    if p.demand_trend > 0:
        stock_time = min(e.stocked * cycle, end) if on.shortages else end
        extremes += [e.policy(tried, end, stock_time, spend) for tried in dict.fromkeys((price, high))]
        held = min(
            0.8 * (textbook.shortened_for_growth(e.margin / e.holding, e.rate) + p.fresh_time)
            if e.holding
            else inf,
            end,
        )
        if p.demand_trend * held > 1:
            starts.append(e.policy(price, held, held * (0.99 if on.shortages else 1.0), spend))
    if on.age_limit and on.production and p.stock_sensitivity and p.shelf_life:
        # A display that sells all the output lets production run on, far past the first optimum.
        run = min(_LONG_RUN * p.shelf_life, end / 2)
        starts.append(_prolonged(p, e.policy(high, cycle, e.stocked * cycle, spend), run))
    extremes = extremes if e.longest == inf else []
    if 3 * cycle < e.longest < inf:
        starts += extremes
    elif e.longest < inf:
        # The first start is near the longest cycle already, so only the last and most extreme is added.
        starts += extremes[-1:]
    if p.price is None:
        if e.highest == inf or (p.demand_law == "isoelastic" and not p.min_price):
            top = (
                price + textbook.LARGEST_GROWTH / p.price_sensitivity
                if p.demand_law == "exponential"
                else price * _PRICE_REACH
            )
            limits["price"] = (
                price / _PRICE_REACH if p.demand_law == "isoelastic" and not p.min_price else -inf,
                top if e.highest == inf else inf,
            )
        # Selling next to nothing, as rarely as possible, loses least when no price pays.
        dearest = min(e.highest, limits.get("price", (0, inf))[1])
        extremes.append(e.policy(dearest, end, min(e.stocked * cycle, end) if on.shortages else end, 0.0))

    scales = dict.fromkeys(starts[0], cycle) | {
        "price": e.highest if e.highest < 4 * price else 2 * price,
        "lot_size": e.demand * cycle,
        "preservation": textbook.spend_scale(
            p.preservation_efficiency,
            p.max_preservation,
            e.demand * max(price, e.cost) + p.setup_cost / cycle,
        ),
        "packs": starts[0]["packs"],
        "markdown": 1.0,
        "break_cost": (p.unit_costs or (0.0,))[0],
        "surcharge": (p.unit_costs or (0.0,))[0] * (p.break_quantities or (0.0,))[-1],
    }
    scales |= {name: starts[0][name] for name in _COUNTS if name in starts[0]}
    if on.discards:
        units = max(e.demand * cycle, starts[0]["lot_size"])
        scales |= {"surplus": units, "discarded": units, "surplus_rate": units / cycle}
    covers = {name: 2 * e.longest for name in starts[0] if scales[name] == cycle and e.longest < 20 * cycle}
    return Search(starts, scales, extremes, limits, covers)


def _prolonged(p: Parameters, point: Point, run: float) -> Point:
    times = ("producing_decaying", "production_time", "markdown_time", "stockout_time", "restart_time")
    longer = {name: point[name] + run for name in (*times, "cycle_time")}
    longer["lot_size"] = point["lot_size"] + run * (p.production_rate or 0.0)
    if p.cycle_step:
        longer["cycle_steps"] = max(round(longer["cycle_time"] / p.cycle_step), 1)
    if p.pack_size:
        longer["packs"] = round(longer["lot_size"] / p.pack_size)
    return point | longer


def _can_wither(p: Parameters, on: Features) -> bool:
    """Whether an item that loses money can put off its next lot by letting this one rot all but unsold.
    Far along that road the units sold are lost in rounding, and a lot of nothing passes for a pack."""
    forced = p.pack_size or p.min_lot_size
    return bool(forced and (p.price is None or on.discards) and not (on.production or on.shortages))


def objective_bound(m: Model) -> Term:
    """No policy earns more. Every unit demanded earns at most the best margin of its two prices. Stock earns
    at most its extra sales less its keep; where that is negative, holding and waiting cost at least their
    textbook amounts at the cycle's lowest demand. A surplus earns nothing, and has to be paid for."""
    p: Parameters = m.declaration.parameters
    on, cycle, trend = Features.of(p, m.declaration.free), m.cycle_time, m.demand_trend
    unit_cost = m.unit_costs[len(m.unit_costs)] if p.unit_costs else m.unit_cost
    cost = (unit_cost + m.disposal_cost * m.defect_share) / (1 - m.defect_share)
    prices = [(m.price, m.demand)] + (
        [((1 - m.markdown) * m.price, m.markdown_demand)] if on.markdown else []
    )
    margin = largest(
        0,
        *(smallest((price - cost) * demand, _most_takings(m, p, price, demand)) for price, demand in prices),
    )
    earns = m.stock_sensitivity * (m.price - cost) - m.holding_cost - m.holding_rate * unit_cost
    if not (on.weibull or on.fresh_time):
        earns = earns - m.decay_rate * (cost + (1 - m.salvage_share) * m.deterioration_cost)
    swell = core.exp(largest(trend, 0) * cycle + total_decay(m, on, cycle))
    most_stock = prices[-1][1] * swell * cycle * phi(m, 2, m.stock_sensitivity * cycle)
    bound = (
        margin * phi(m, 1, trend * cycle)
        + largest(earns, 0) * most_stock
        - m.setup_cost / cycle
        - m.preservation
    )
    if on.discards:
        bound = bound - cost * m.surplus / cycle
    if on.production:
        return bound
    inverse = 1 / (largest(-earns, 0) * (1 - m.freshness_decline))
    if on.shortages:
        patience = {
            "exponential": core.exp(m.backlog_impatience * cycle),
            "hyperbolic": 1 + m.backlog_impatience * cycle,
        }
        inverse = inverse + patience.get(p.backlog_law, 1) / m.backorder_cost
    return bound - m.demand * smallest(1, core.exp(trend * cycle)) * cycle / (2 * inverse)


def _most_takings(m: Model, p: Parameters, price: Term, demand: Term) -> Term:
    """At least price × demand, in a form that falls to 0 on an interval of prices that has no end."""
    a, b = m.demand_intercept, m.price_sensitivity
    if p.demand_law == "isoelastic":
        return a * price ** (1 - b)
    return a * core.exp(-b * price / 2) / b if p.demand_law == "exponential" else price * largest(demand, 0)
