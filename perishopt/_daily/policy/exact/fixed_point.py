"""Finds a fixed point, such as the states' values or their chances in the long run."""

from collections.abc import Callable

import numpy as np

from perishopt._base.arrays import Array

# A step goes only this far, since with freshest-first customers or large lots the days nearly repeat.
_DAMPING = 0.8
_SAMPLED = 20_000


def fixed_point(step: Callable[[Array], tuple[Array, float]], point: Array, most: int) -> tuple[Array, bool]:
    """Follow the changes that `step` gives until its error is at most 1, and say whether it got there.
    The last call of `step` is at the point returned.

    Anderson acceleration leaps to the mix of the last few points whose change is least: see Walker and Ni,
    "Anderson acceleration for fixed-point iterations". That is no contraction, so after a leap that does
    clearly worse the plain steps go on from the best point so far.
    """
    memory = int(np.clip(2e5 / len(point), 4, 40))
    # The mix is judged on a sample of the entries.
    sample = slice(None, None, len(point) // _SAMPLED | 1)
    moves, changes = np.empty((memory, len(point))), np.empty((memory, len(point[sample])))
    products = np.zeros((memory, memory))
    before: tuple[Array, Array] | None = None
    best, least, kept, plain, pause = point, np.inf, 0, 0, 2
    for _ in range(most):
        change, error = step(point)
        if error <= 1:
            return point, True
        following, change = _DAMPING * change, change[sample].copy()
        following += point
        # A plain step never does worse, and may be crossing level ground.
        if error < least or not kept:
            best, least = following, error
        elif not error < 4 * least:
            point, before, kept, plain, pause = best, None, 0, pause, 2 * pause
            continue
        point = following
        if plain:
            plain -= 1
            continue
        if before is not None:
            slot, kept = kept % memory, kept + 1
            np.subtract(following, before[0], out=moves[slot])
            np.subtract(change, before[1], out=changes[slot])
            used = min(kept, memory)
            products[slot, :used] = products[:used, slot] = changes[:used] @ changes[slot]
            sizes = np.sqrt(products.diagonal()[:used]) + 1e-150
            scaled = products[:used, :used] / sizes / sizes[:, None] + 1e-10 * np.eye(used)
            point = (
                following - np.linalg.solve(scaled, changes[:used] @ change / sizes) / sizes @ moves[:used]
            )
        before = following, change
    return best, step(best)[1] <= 1
