"""Whether an item is on offer, paused or gone, as a hidden Markov chain whose rates are the item's own.

A day without sales then lowers a slow seller's level, but not that of one which sells dozens a day.
"""

from math import exp, log

import numpy as np

from perishopt._base.arrays import Record
from perishopt._base.compiling import inlined

_RETURN = 0.008

PRESENCE = np.dtype(
    [(name, float) for name in ("paused", "gone", "pauses", "offers", "stays", "waits", "idle", "recent")]
)


@inlined
def pause_rate(chain: Record) -> float:
    return (chain.pauses + 0.03) / (chain.offers + 10)


@inlined
def _rates(chain: Record) -> tuple[float, float, float]:
    """The daily chances of a pause, of its going on, and of the item's going."""
    pause, stay = pause_rate(chain), (chain.stays + 1.2) / (chain.waits + 3)
    return pause, stay, 0.00005 + 0.11 * pause * (1 - stay) * (1 - pause)


@inlined
def chance_absent(chain: Record, ahead: int) -> float:
    pause, stay, leave = _rates(chain)
    paused, gone = chain.paused, chain.gone
    for _ in range(min(ahead, 13) + 1):
        present = 1 - paused - gone
        paused, gone = present * pause + paused * stay, present * leave + gone * (1 - _RETURN)
    return paused + gone


@inlined
def chance_of_none(mean: float, variance: float) -> float:
    """For a negative binomial count."""
    excess = max(variance / mean - 1, 1e-6)
    return exp(-mean * log(1 + excess) / excess)


@inlined
def learn_presence(chain: Record, is_idle: bool, by_chance: float) -> float:
    """Returns the chance that the item was on offer. If it was, it would sell nothing `by_chance`."""
    pause, stay, leave = _rates(chain)
    present = max(1 - chain.paused - chain.gone, 0.0)
    begun, stayed, gone = present * pause, chain.paused * stay, present * leave + chain.gone * (1 - _RETURN)
    kept, resumed, returned = present - begun - present * leave, chain.paused - stayed, chain.gone * _RETURN
    absent, there = (1.0, by_chance) if is_idle else (0.0, 1.0)
    total = absent * (begun + stayed + gone) + there * (kept + resumed + returned)
    absent, there = absent / total, there / total
    offered, waited = absent * begun + there * kept, absent * stayed + there * resumed
    chain.pauses = (1 - 0.015 * offered) * chain.pauses + absent * begun
    chain.offers = (1 - 0.015 * offered) * chain.offers + offered
    chain.stays = (1 - 0.03 * waited) * chain.stays + absent * stayed
    chain.waits = (1 - 0.03 * waited) * chain.waits + waited
    chain.paused, chain.gone = absent * (begun + stayed), absent * gone
    chain.idle = chain.idle + 1 if is_idle else 0.0
    chain.recent += 0.15 * (chain.paused + chain.gone - chain.recent)
    return max(1 - chain.paused - chain.gone, 0.0)
