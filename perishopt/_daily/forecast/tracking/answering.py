"""The forecast of one day from what has been seen, with the features from which trees may correct it."""

from math import isnan, log, nan, sqrt

from perishopt._base.arrays import Array, Record
from perishopt._base.compiling import inlined
from perishopt._daily.forecast.occasions import Occasions
from perishopt._daily.forecast.tracking import effects as fx
from perishopt._daily.forecast.tracking import levels, noise, presence


@inlined
def answer(
    out: Record,
    effects: fx.Effects,
    bank: Record,
    chain: Record,
    errors: Record,
    days: Occasions,
    surprise: Array,
    seen: int,
    target: int,
    is_weighed: bool,
) -> None:
    if bank.days == 0:
        return
    ahead, weekday, event = target - seen - 1, days.weekday[target], fx.event_of(effects)
    level, unsure = levels.level_ahead(bank, ahead), min(fx.uncertainty(effects), 0.6)
    mean = level * fx.factor_of(effects)
    scatter = noise.noise_at(errors, mean, fx.oddness(effects))
    sd = sqrt((scatter + unsure * mean * mean) * levels.growth(bank, ahead))
    out.mean, out.sd, out.persistence = mean, sd, levels.persistence(bank)
    out.absent = presence.chance_absent(chain, ahead)
    out.ahead, out.weekday, out.until, out.since = ahead, weekday, days.until[target], days.since[target]
    out.weekday_effect, out.event, out.noise = effects.mean[fx.MONDAY + weekday], event, sd / mean
    out.size = 100.0 if is_weighed else min(mean, 100.0)
    out.gain, out.age = levels.carried(bank, ahead + 1), min(bank.days, 60.0)
    unit, averages = level * sd / mean, bank.averages
    out.last, out.short = (averages[0] - level) / unit, (averages[1] - level) / unit
    out.medium, out.long = (averages[2] - level) / unit, (averages[3] - level) / unit
    out.longest = (averages[4] - level) / unit
    out.error, out.error_before, out.bias = errors.error, errors.error_before, errors.bias
    out.weekday_error, out.weekday_bias = errors.weekday_error[weekday], errors.weekday_bias[weekday]
    out.unrest = log((errors.fast + 1e-30) / (errors.slow + 1e-30))
    out.unsure = unsure * mean * mean / (scatter + unsure * mean * mean)
    out.idle, out.gaps, out.recent_gaps = chain.idle, presence.pause_rate(chain), chain.recent
    out.price, out.sold_out = errors.price - errors.usual_price, errors.sold_out
    out.cost = errors.cost / errors.usual_cost if errors.usual_cost else 1.0
    twin = days.twin[target]
    out.last_year = surprise[twin] * mean / sd if 0 <= twin <= seen and not isnan(surprise[twin]) else nan
    if noise.is_repeating(errors) and abs(event) < 0.02:
        out.mean = errors.weekday_sold[weekday]
        out.sd, out.absent, out.is_exact = 1e-6 * out.mean, 0.0, 1.0
