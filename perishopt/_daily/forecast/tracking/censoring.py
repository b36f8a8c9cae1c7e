"""The demand of a day on which stock ran out."""

from math import erfc, exp, pi, sqrt

from perishopt._base.compiling import inlined


@inlined
def demand_above(sold: float, share: float, mean: float, sd: float, is_weighed: bool) -> tuple[float, float]:
    """Its mean and variance, if the root of demand is normal. `share` of the day was without stock."""
    # Trade is uneven over a day, so the hours with stock give only a range.
    low, high = sold, sold + 20 * (mean + sd)
    if share < 1 and sold > 0:
        low, high = sold / (1 - share) ** 0.4, sold / (1 - share) ** 1.6
    elif not is_weighed:
        low = max(sold - 0.5, 0.0)
    if sold == 0 and share > 0.5:
        return mean, sd * sd
    if sold == 0 and share < 1:
        high = (mean + sd) * share
    spread = min(sd / (2 * sqrt(mean)), 0.8 * sqrt(mean))
    root = sqrt(mean - spread * spread)
    below, above = (sqrt(low) - root) / spread, (sqrt(high) - root) / spread
    mass = (erfc(below / sqrt(2)) - erfc(above / sqrt(2))) / 2
    if mass < 1e-9:
        return max(sold, min(max(mean, low), high)), 0.0
    left, right = exp(-below * below / 2) / sqrt(2 * pi), exp(-above * above / 2) / sqrt(2 * pi)
    centre = (left - right) / mass
    variance = max(1 + (below * left - above * right) / mass - centre * centre, 0.0) * spread * spread
    root += spread * centre
    return max(root * root + variance, sold), min(4 * root * root * variance, sd * sd)
