"""Where a product's demand comes from: the user's forecast, or else its sales, or else the catalogue."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from formulations._daily.demand import Demand
from formulations._daily.stocked import StockedParameters
from perishopt._base.arrays import Array, Flags
from perishopt._base.dates import weekday_of
from perishopt._base.errors import InputError
from perishopt._daily.days import days_of
from perishopt._daily.findings import Finding
from perishopt._daily.forecast.forecaster import Forecast
from perishopt._daily.shop.shop import OwnForecast
from perishopt._daily.simulation.demand import paths_of, paths_with


class NoDemandError(InputError):
    """Nothing says what the product's demand is."""


@dataclass(frozen=True)
class ItemDemand:
    """A product's demand from today on."""

    # "forecast", "catalogue", or the kind of a forecast from the sales.
    source: str
    mean: Array
    closed: Flags
    paths: Callable[[int, int], Array]
    warning: Finding | None = None
    # The first day that the user's forecast leaves out.
    first_guessed: int | None = None
    # The forecast from the sales, if that is the source.
    forecast: Forecast | None = None

    @property
    def is_known(self) -> bool:
        return self.source in ("forecast", "catalogue")

    @property
    def is_unsold(self) -> bool:
        return self.warning is not None and self.warning.code == "no_sale_yet"


def item_demand(
    p: StockedParameters,
    own: OwnForecast | None,
    forecast: Forecast | None,
    today: int,
    closed: Flags,
    prices: Array,
    is_weighed: bool,
) -> ItemDemand:
    if p.still_sold is False:
        return ItemDemand("gone", np.zeros(len(closed)), closed, lambda count, days: np.zeros((count, days)))
    if own is not None:
        return _from_own(own, today, closed, is_weighed, p.demand_distribution == "gamma")
    if forecast is not None and forecast.kind != "unknown":
        mean, shut = forecast.mean[: len(closed)], forecast.closed[: len(closed)]
        found = ItemDemand(forecast.kind, mean, shut, forecast.paths, forecast.warning, forecast=forecast)
        # An item that has never sold may never have been on the shelf.
        if found.source != "gone" or not (p.still_sold or (found.is_unsold and p._has_demand())):
            return found
    if p._has_demand():
        return _from_catalogue(p, today, closed, prices, is_weighed)
    raise NoDemandError(
        "Nothing tells its demand: it has no sales before today, no forecast and no mean_demand. "
        "For a new item, give mean_demand in the catalogue."
    )


def _from_own(own: OwnForecast, today: int, closed: Flags, is_weighed: bool, is_gamma: bool) -> ItemDemand:
    mean, deviation = (days_of(row, own.first, today, len(closed), np.nan) for row in (own.mean, own.sd))
    given = np.flatnonzero(np.isfinite(mean))
    if not len(given):
        raise InputError("Its forecast has no day from today on. Give one for the coming days.")
    missing = np.flatnonzero(np.isnan(mean))
    # A day left out is like the nearest of its weekday, or else like the nearest of all.
    apart = abs(missing[:, None] - given)
    like = given[np.argmin(apart + 10**6 * (apart % 7 > 0), axis=1)]
    mean[missing], deviation[missing] = mean[like], deviation[like]
    mean[closed] = 0
    deviation = np.where(np.isnan(deviation), mean**0.5, deviation) * (mean > 0)

    def paths(count: int, days: int) -> Array:
        return paths_with(mean[:days], deviation[:days], count, is_weighed, is_gamma)

    guessed = missing[~closed[missing]]
    return ItemDemand(
        "forecast", mean, closed, paths, first_guessed=int(guessed[0]) if len(guessed) else None
    )


def _from_catalogue(
    p: StockedParameters, today: int, closed: Flags, prices: Array, is_weighed: bool
) -> ItemDemand:
    if is_weighed and p.demand_sd is not None:  # so that no mean is shifted to suit whole units
        p = p.model_copy(update={"demand_distribution": "gamma"})
    prices = prices if p.price_sensitivity else np.zeros(len(prices))
    weeks = {price: _week(p, price) for price in set(prices.tolist())}
    none = Demand.of(0.0, None, None)
    demands = [
        none if shut else weeks[price][weekday_of(today + day)]
        for day, (shut, price) in enumerate(zip(closed.tolist(), prices.tolist(), strict=True))
    ]
    mean = np.array([demand.mean if is_weighed and demand.mean else demand.expected for demand in demands])

    def paths(count: int, days: int) -> Array:
        if is_weighed and p.demand_probabilities is None:
            deviations = np.array([demand.deviation for demand in demands[:days]])
            return paths_with(mean[:days], deviations, count, is_weighed)
        return paths_of(demands[:days], count)

    return ItemDemand("catalogue", mean, closed, paths)


def _week(p: StockedParameters, price: float) -> list[Demand]:
    if not p.price_sensitivity or price == p.price:
        return p._demands()
    at_price = p.model_copy(update={"price": price})
    return at_price._demands() if max(at_price._means()) > 0 else [Demand.of(0.0, None, None)] * 7
