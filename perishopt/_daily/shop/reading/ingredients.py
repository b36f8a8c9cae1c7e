"""From a shop that sells dishes to one that sells what they use: its sales, plans, forecasts and stock."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import fields, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from perishopt._base.arrays import Array
from perishopt._base.errors import InputError
from perishopt._daily.days import Calendar, Daily, days_of
from perishopt._daily.findings import Finding
from perishopt._daily.shop.reading.files import ShopReader
from perishopt._daily.shop.reading.matching import Matcher
from perishopt._daily.shop.reading.recipes import Amounts, Recipes, amounts_used
from perishopt._daily.shop.shop import Lot, OpenOrder, OwnForecast, Product, Shop, given_rate

_Tables = TypeVar("_Tables", Daily, Calendar)
# A dish weighs by its sales over so many days. The shorter span lets one that has ended drop out.
_USUAL_DAYS, _RECENT_DAYS = 28, 7
# A day is unknown if the dishes whose sales are unknown usually take more than this share.
_MOST_UNKNOWN = 0.1
_DECIMALS = 9


def as_ingredients(shop: Shop, recipes: Recipes, reader: ShopReader) -> Shop:
    products, source = shop.products, recipes.file.table.source
    uses = amounts_used(recipes, products)
    stocked = [row for row in range(len(products)) if recipes.is_stocked(row)]
    if not stocked:
        raise InputError(
            f"Every product has a recipe in {source}, so none is left to order. "
            "Add the ingredients to the catalogue."
        )
    _report_dishes(shop, recipes, uses, reader)
    # For each ingredient, what one sale of each item uses of it. Its own sales come first.
    users: dict[int, Amounts] = defaultdict(dict)
    for dish, amounts in uses.items():
        for item, amount in amounts.items():
            if item >= 0 and item != dish and amount:
                users[item] = {item: 1.0} | users[item] | {dish: amount}
    sales, calendar = shop.sales, shop.calendar
    if sales is not None:
        sales, calendar = _with_usage(shop, sales, users, uses, reader)
    forecasts = {
        item: _forecast([products[row] for row in own], [*own.values()]) for item, own in users.items()
    }
    for item, own in users.items():
        _take_demand(shop, own, forecasts[item])
        _take_stock(products, item, [dish for dish in own if dish != item and len(uses[dish]) == 1], own)
    for item, forecast in forecasts.items():
        products[item].own_forecast = forecast

    def kept(table: Any) -> Any:
        return table[stocked] if len(table) == len(products) else table

    labels = {header: [cells[row] for row in stocked] for header, cells in shop.labels.items()}
    return replace(
        shop,
        products=[products[row] for row in stocked],
        sales=sales and _changed(sales, kept),
        calendar=_changed(calendar, kept),
        labels=labels,
    )


def with_rows(sales: Daily, count: int) -> Daily:
    """With products at the end that have no sales."""
    if count == len(sales.sold):
        return sales
    added = ((0, count - len(sales.sold)), (0, 0))
    sold_out = None if sales.sold_out is None else np.pad(sales.sold_out, added)
    return replace(
        _changed(sales, lambda table: np.pad(table, added, constant_values=np.nan)), sold_out=sold_out
    )


def _changed(holder: _Tables, change: Callable[[Any], Any]) -> _Tables:
    """With each of its tables of items by days changed."""

    def changed(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: changed(one) for name, one in value.items()}
        return change(value) if isinstance(value, np.ndarray) and value.ndim == 2 else value

    return replace(holder, **{field.name: changed(getattr(holder, field.name)) for field in fields(holder)})


def _has_sales(shop: Shop, row: int) -> bool:
    return shop.sales is not None and bool(np.isfinite(shop.sales.sold[row]).any())


def _has_demand(product: Product) -> bool:
    return product.parameters is not None and product.parameters._has_demand()


def _report_dishes(shop: Shop, recipes: Recipes, uses: dict[int, Amounts], reader: ShopReader) -> None:
    source, products = recipes.file.table.source, shop.products
    dishes = [row for row in sorted(uses) if not recipes.is_stocked(row)]
    if dishes:
        reader.note("dishes_replaced", source=source, items=[products[row].name for row in dishes])
    sold = [product.name for row, product in enumerate(products) if row not in uses and _has_sales(shop, row)]
    others = Matcher(
        sold + [one.item for one in reader.findings if one.code in ("unknown_item", "misspelt_item")]
    )
    for row in dishes:
        dish = products[row]
        reader.findings += dish.findings
        if not (_has_sales(shop, row) or dish.own_forecast or _has_demand(dish) or row in recipes.items):
            nearest = others.nearest(dish.name)
            reader.findings.append(
                Finding("unsold_dish", dish.name, source=source, name=dish.name, nearest=nearest)
            )
        held = sum(lot.quantity for lot in dish.lots) + sum(order.quantity for order in dish.open_orders)
        if held and len(uses[row]) > 1:
            reader.findings.append(Finding("dish_not_counted", dish.name, quantity=held))
    for name in ("closed", "price"):
        if (table := getattr(shop.calendar, name)) is not None and len(table) > 1:
            planned = [
                products[row].name
                for row in dishes
                if any(
                    ((table[row] > 0) & (table[row] != table[item])).any() for item in uses[row] if item >= 0
                )
            ]
            if planned:
                reader.note("dish_plans_unused", column=name, items=planned)


class _Mix:
    """An ingredient and the dishes that use it, as rows of the tables. It is itself the first."""

    def __init__(self, sales: Daily, users: Amounts) -> None:
        self.rows, self.amounts = [*users], np.array([*users.values()])[:, None]
        self.used = sales.sold[self.rows] * self.amounts
        self.has_begun = np.logical_or.accumulate(np.isfinite(self.used), axis=1)

    @cached_property
    def weights(self) -> Array:
        """What each has used lately, up to and with each day."""
        totals = np.pad(np.nan_to_num(self.used).cumsum(axis=1), ((0, 0), (_USUAL_DAYS, 0)))
        usual, recent = (
            totals[:, _USUAL_DAYS:] - totals[:, _USUAL_DAYS - days : -days]
            for days in (_USUAL_DAYS, _RECENT_DAYS)
        )
        return np.minimum(usual, 2 * _USUAL_DAYS / _RECENT_DAYS * recent).round(_DECIMALS)

    def mean(self, values: Array, weights: Array | None = None) -> Array:
        """Of those that have a value, and evenly on a day when none of them has any weight."""
        is_known = np.isfinite(values)
        weights = (self.weights if weights is None else weights) * is_known
        weights = np.where(weights.any(axis=0), weights, is_known)
        with np.errstate(invalid="ignore"):
            return ((np.nan_to_num(values) * weights).sum(axis=0) / weights.sum(axis=0)).round(_DECIMALS)

    def sold(self, skips_missing: bool) -> Array:
        is_known = np.isfinite(self.used)
        is_lacking = self.has_begun & ~is_known
        if skips_missing:  # then an item that has ended is unknown ever after
            is_lacking &= np.logical_or.accumulate(is_known[:, ::-1], axis=1)[:, ::-1]
        is_unknown = (self.weights * is_lacking).sum(axis=0) > _MOST_UNKNOWN * self.weights.sum(axis=0)
        return np.where(
            is_unknown | ~is_known.any(axis=0), np.nan, np.nansum(self.used, axis=0).round(_DECIMALS)
        )

    def sold_out(self, shares: Any) -> Array:
        """A dish that is out cuts off its share of the use. The ingredient's own mark cuts off all of it."""
        is_launched = (np.nan_to_num(self.used[0]).cumsum() > 0) | (not (self.used[0] > 0).any())
        of_dishes = self.mean(np.where(self.has_begun, shares[self.rows], np.nan))
        return np.fmax(of_dishes, shares[self.rows[0]] * is_launched)

    def control(self, values: Array, past: Any, days_known: int) -> Array:
        """Weighted by the use before each day, and by none later than is known. All start with the sales."""
        seen = [row[np.isfinite(row)] for row in past[self.rows, :days_known]]
        usual = [np.median(row) if not np.isin(row, (0, 1)).all() else 0.0 for row in seen]
        filled = np.where(np.isnan(values), np.array(usual)[:, None], values)
        before = np.minimum(np.arange(values.shape[1]), min(days_known, self.used.shape[1]))
        weights = np.pad(self.weights, ((0, 0), (1, 0)))[:, before]
        weights = np.where(weights.any(axis=0), weights, np.isfinite(values))
        return np.where(np.isfinite(values).any(axis=0), self.mean(filled, weights), np.nan)


def _with_usage(
    shop: Shop, sales: Daily, users: dict[int, Amounts], uses: dict[int, Amounts], reader: ShopReader
) -> tuple[Daily, Calendar]:
    """The tables in which each ingredient's row holds all of its use."""
    found, plan = _changed(sales, np.copy), _changed(shop.calendar, np.copy)
    prices, costs = (
        np.full(sales.sold.shape, np.nan) if table is None else table for table in (found.price, found.cost)
    )
    days_known = max(reader.request.today - sales.first, 0)
    for item, own in users.items():
        mix = _Mix(sales, own)
        found.sold[item] = mix.sold(reader.request.flags.get("missing") == "skip")
        if found.sold_out is not None:
            found.sold_out[item] = mix.sold_out(sales.sold_out)
        for name, table in sales.controls.items():
            found.controls[name][item] = mix.control(table[mix.rows].astype(float), table, days_known)
            if len(planned := shop.calendar.controls.get(name, table[:1])) > 1:
                plan.controls[name][item] = mix.control(planned[mix.rows].astype(float), table, days_known)
        for name, rates, seen in (("price", prices, sales.price), ("unit_cost", costs, sales.cost)):
            rates[item] = _rate(shop, mix, uses, name, seen, reader.request.today)
    price, cost = (table if np.isfinite(table).any() else None for table in (prices, costs))
    return replace(found, price=price, cost=cost), plan


def _rate(
    shop: Shop, mix: _Mix, uses: dict[int, Amounts], name: str, seen: Array | None, today: int
) -> Array:
    """An ingredient's price or cost by day. What it has of its own holds over what its dishes suggest."""
    item, dishes = mix.rows[0], mix.rows[1:]
    values = np.full(mix.used.shape, np.nan) if seen is None else seen[mix.rows]
    own, product = values[0].copy(), shop.products[item]
    if (p := product.parameters) is None:
        return own
    has_own = given_rate(p, name) is not None or np.isfinite(own).any()
    needs_price = name == "price" and not (has_own or p.lost_sale_cost or p.min_fill_rate or p.backorder_cost)
    shares = np.full(len(mix.rows), np.nan)
    for place, dish in enumerate(dishes, 1):
        amount, given = uses[dish][item], shop.products[dish].parameters
        # One that it took over from has its history. A multipack tells its price only for want of a better.
        if len(uses[dish]) == 1 and (amount == 1 or not has_own):
            shares[place] = 1 / amount
        elif needs_price:
            shares[place] = _cost_share(shop, item, uses[dish], today)
        if not has_own and given is not None and (rate := given_rate(given, name)) is not None:
            values[place] = rate
    latest = np.maximum.accumulate(np.isfinite(values) * np.arange(values.shape[1]), axis=1)
    derived = mix.mean(np.take_along_axis(values, latest, axis=1) * shares[:, None])
    is_shared = [len(uses[dish]) > 1 for dish in dishes] & np.isfinite(shares[1:])
    if is_shared.any() and np.isfinite(derived).any():
        product.note("price_from_dishes")
    return np.where(np.logical_or.accumulate(np.isfinite(own)), own, derived)


def _cost_share(shop: Shop, item: int, amounts: Amounts, today: int) -> float:
    """One unit's share of what a dish's ingredients cost. NaN unless all their costs are known."""
    costs = {
        row: given_rate(shop.priced(row, today), "unit_cost")
        if row >= 0 and shop.products[row].parameters
        else None
        for row in amounts
    }
    total = sum(amounts[row] * (np.nan if cost is None else cost) for row, cost in costs.items())
    return (costs[item] or 0.0) / total if total > 0 else np.nan


def _forecast(users: list[Product], amounts: list[float]) -> OwnForecast | None:
    """The dishes' demands are taken to be independent. A day that one lacks is like its others."""
    given = [(own, amount) for user, amount in zip(users, amounts, strict=True) if (own := user.own_forecast)]
    if not given:
        return None
    first, length = given[0][0].first, max(len(own.mean) for own, _ in given)
    mean, variance, is_given = np.zeros(length), np.zeros(length), np.zeros(length, bool)
    for own, amount in given:
        means, sds = (days_of(row, own.first, first, length, np.nan) for row in (own.mean, own.sd))
        is_given |= np.isfinite(means)
        means[np.isnan(means)] = np.nanmean(means)
        mean += amount * means
        variance += amount**2 * np.where(np.isnan(sds), means, sds**2)
    return OwnForecast(first, np.where(is_given, mean, np.nan), np.sqrt(variance))


def _take_demand(shop: Shop, users: Amounts, forecast: OwnForecast | None) -> None:
    """An ingredient's demand has one source: forecasts, or else sales, or else the catalogue."""
    products = [shop.products[row] for row in users]
    product, has_sales = products[0], [_has_sales(shop, row) for row in users]
    tells = [sold or _has_demand(one) for one, sold in zip(products, has_sales, strict=True)]
    tells[0] = has_sales[0]
    if forecast is not None:
        source, counts = "the forecast", [one.own_forecast is not None for one in products]
    elif any(has_sales):
        source, counts = "the sales", has_sales
    elif product.parameters is None or _has_demand(product):
        return
    else:
        source, counts = "the catalogue", tells
        means, variances = np.zeros((2, 7))
        for dish, amount in zip(products, users.values(), strict=True):
            if dish.parameters is not None and _has_demand(dish):
                means += [amount * day.expected for day in dish.parameters._demands()]
                variances += [amount**2 * day.variance for day in dish.parameters._demands()]
        if means.any():
            demand = {"mean_demand": tuple(means.tolist()), "demand_sd": tuple(np.sqrt(variances).tolist())}
            product.parameters = product.parameters.model_copy(update=demand)
    if dishes := [one.name for one, holds in zip(products[1:], counts[1:], strict=True) if holds]:
        product.findings.insert(0, Finding("made_into", product.name, dishes=dishes))
    if left_out := [
        one.name for one, told, holds in zip(products, tells, counts, strict=True) if told and not holds
    ]:
        product.note("dishes_left_out", source=source, dishes=left_out)


def _take_stock(products: list[Product], item: int, dishes: list[int], amounts: Amounts) -> None:
    """What is in stock or on order of a multipack, or under an old number, is the item's own."""
    product, taken = products[item], []
    for row in dishes:
        dish, amount = products[row], amounts[row]
        product.lots += [Lot(round(lot.quantity * amount, _DECIMALS), *lot[1:]) for lot in dish.lots]
        product.open_orders += [
            OpenOrder(round(units * amount, _DECIMALS), day) for units, day in dish.open_orders
        ]
        product.waiting += dish.waiting * amount
        taken += [dish.name] * bool(dish.lots or dish.open_orders)
    if taken:
        product.lots.sort(key=lambda lot: np.inf if lot.expiry is None else lot.expiry)
        product.open_orders.sort(key=lambda order: order.arrival)
        product.note("stock_taken_over", dishes=taken)
