"""The forecast's accuracy on the daily files. No public function gives its paths, so this asks for them."""

from pathlib import Path

import numpy as np

from benchmarks.markdown import table
from benchmarks.real_sales import shops
from benchmarks.real_sales.shops import CAVEAT, Source, skipped
from perishopt._base.arrays import Array
from perishopt._base.dates import day_number
from perishopt._daily.days import Calendar, Daily
from perishopt._daily.forecast.forecaster import Forecaster
from perishopt._daily.shop.reading.calendar import find_region, public_holidays

SOURCES = (shops.ALL_VEGETABLES, shops.RESTAURANT, shops.KIEL, shops.PHARMACY, shops.FRENCH, shops.FRESH)
QUANTILES, PATHS, EVERY = np.linspace(0.5, 0.9, 5), 256, 3
# How many days a plain average takes, and how far apart they are.
AVERAGES = ((3, 1), (7, 1), (14, 1), (28, 1), (4, 7), (8, 7))


def pinball(forecast: Array, actual: Array, quantile: float) -> float:
    return float(np.maximum(quantile * (actual - forecast), (quantile - 1) * (actual - forecast)).sum())


def held(paths: Array, actual: Array, level: float) -> float:
    """The share within the central interval. A tie with its end counts in proportion."""
    low, high = (paths < actual).mean(axis=0), (paths <= actual).mean(axis=0) + 1e-9
    tail = (1 - level) / 2
    return float(((high.clip(tail, 1 - tail) - low.clip(tail, 1 - tail)) / (high - low)).mean())


def _totals(days: Array) -> Array:
    """Of the first two and the first three."""
    return days.cumsum(axis=-1)[..., 1:]


def _plain_loss(sold: Array, mornings: range, actual: Array) -> float:
    losses, days = [], np.array(mornings)[:, None, None]
    for count, apart in AVERAGES:
        past = days + np.arange(3)[:, None] * (apart > 1) - apart * np.arange(1, count + 1)
        if past.min() >= 0:
            plain, factors = _totals(sold[:, past].mean(axis=-1).swapaxes(0, 1)), np.arange(0.7, 2.5, 0.02)
            losses.append(sum(min(pinball(k * plain, actual, q) for k in factors) for q in QUANTILES))
    return min(losses)


def _row(folder: Path, source: Source) -> str:
    frame = source.read(folder)
    sales = Daily(day_number(frame.index[0].date()), np.ascontiguousarray(frame.to_numpy(float).T))
    feasts = (
        public_holidays(*find_region(source.holidays), sales.first, sales.end + 500)
        if source.holidays
        else {}
    )
    forecaster, mornings = (
        Forecaster(sales, Calendar(holidays=feasts)),
        range(len(frame) - source.days, len(frame) - 2, EVERY),
    )
    drawn = []
    for morning in mornings:
        found = forecaster.forecast(sales.first + morning, 3)
        drawn.append([found.of(row).paths(PATHS, 3) for row in range(len(sales.sold))])
    # Paths by mornings by items by days.
    paths = np.moveaxis(np.array(drawn, np.float32), 2, 0).astype(float)
    actual = np.array([sales.sold[:, morning : morning + 3] for morning in mornings])
    quantiles, totals = np.quantile(_totals(paths), QUANTILES, axis=0), _totals(actual)
    loss = sum(pinball(ours, totals, q) for ours, q in zip(quantiles, QUANTILES, strict=True))
    demand, cells = len(QUANTILES) * totals.sum(), []
    for ours, real in ((paths[..., :2], actual[..., :2]), (paths.sum(axis=-1), actual.sum(axis=-1))):
        # What was rightly expected to have no trade would flatter the intervals.
        counts = ours.any(axis=0) | (real > 0)
        cells.append(", ".join(f"{held(ours[:, counts], real[counts], level):.0%}" for level in (0.8, 0.95)))
    plain = _plain_loss(sales.sold, mornings, totals)
    return f"{source.name} | {source.days} | {loss / demand:.1%} | {plain / demand:.1%} | {' | '.join(cells)}"


def on_forecasts(folder: Path) -> str:
    rows = [_row(folder, source) for source in SOURCES if (folder / source.file).exists()]
    return (
        "## Forecasts\n\nFrom every third morning of the last days, by "
        f"[this method](../docs/forecast.md#accuracy). {CAVEAT}\n\n"
        + table(
            "Sales | Last days | Loss | Plain average | 80% and 95% held: a day | Three days' total", rows
        )
        + skipped(folder, (source.file for source in SOURCES))
    )
