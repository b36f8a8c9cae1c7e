"""The spreadsheet's rule: order up to k times the forecast until the following order would arrive."""

from dataclasses import replace

import numpy as np

from perishopt._base.arrays import Array
from perishopt._daily.days import days_of
from perishopt._daily.shop.backtest.shelf import SHORT
from perishopt._daily.shop.backtest.span import Span
from perishopt._daily.shop.today.case import days_to_next

TUNING_DAYS = 182
# With fewer days of sales before the backtest, there is nothing to tune on.
FEWEST_DAYS = 14
_FACTORS = np.arange(10, 61) / 20
# Each forecast is the mean of so many earlier days, so far apart.
_FORECASTS = {
    "the mean of the last 7 days": (7, 1),
    "the mean of the last 14 days": (14, 1),
    "the mean of the last 28 days": (28, 1),
    "the mean of the same weekdays in the last 4 weeks": (4, 7),
    "the mean of the same weekdays in the last 8 weeks": (8, 7),
}
_UNTUNED = (1.2, "the mean of the last 7 days")
_REACH = 56


def rule_of_thumb(span: Span) -> tuple[Array, str]:
    """Its counts, with the forecast and k that were best in the half-year before, and those in words."""
    record = span.record
    sold = np.flatnonzero(record.sold[: max(span.start - record.first, 0)] > 0)
    days = min(span.start - record.first - int(sold[0]) - 1, TUNING_DAYS) if len(sold) else 0
    (factor, forecast), best = _UNTUNED, (-np.inf, -np.inf)
    before = replace(span, start=span.start - days, days=max(days, 0), is_stocked=False)
    if is_tuned := (before.demand > 0).sum() >= FEWEST_DAYS / 2 and days >= FEWEST_DAYS:
        for name in _FORECASTS:
            need = _need(before, name)
            for k in _FACTORS.tolist():
                if (merit := _merit(before, before.counts(k * need, are_levels=True))) > best:
                    factor, forecast, best = k, name, merit
    words = f"up to {factor:g} times {forecast}" + ("" if is_tuned else " (too few earlier sales to tune it)")
    return span.counts(factor * _need(span, forecast), are_levels=True), words


def _merit(span: Span, counts: Array) -> tuple[float, float]:
    """First how near it comes to `min_fill_rate`, once an order can have arrived, and then its profit."""
    p, fill_rate = span.morning.parameters, 0.0
    if p.min_fill_rate:
        stocked = slice(int(span.can_order.argmax()) + p.lead_time, None)
        missed = counts[SHORT, stocked].sum() / max(span.demand[stocked].sum(), 1e-12)
        fill_rate = min(1 - float(missed), p.min_fill_rate)
    return fill_rate, float(span.profits(counts).sum())


def _need(span: Span, forecast: str) -> Array:
    """For each morning, the demand until the following order would arrive."""
    (count, apart), record, days = _FORECASTS[forecast], span.record, np.arange(span.days)
    past = days_of(record.sold, record.first, span.start - _REACH, span.days + _REACH, np.nan)
    gaps = days_to_next(record.can_order(span.start, span.days + 28))[: span.days]
    reach = gaps + span.morning.parameters.lead_time

    def mean(lags: Array) -> Array:
        seen = past[_REACH + days[:, None] - lags.astype(int)]
        with np.errstate(invalid="ignore"):
            return np.nansum(seen, axis=1) / np.isfinite(seen).sum(axis=1)

    plain = np.nan_to_num(mean(np.arange(1.0, count * apart + 1)))
    if apart == 1:
        return plain * reach
    need = np.zeros(span.days)
    for ahead in range(7):
        weekday = mean(7 * np.arange(1.0, count + 1) - ahead)
        need += np.where(np.isnan(weekday), plain, weekday) * ((reach - ahead + 6) // 7)
    return need
