"""Projection onto the allowed points, of which a search knows only a yes or no for each."""

from collections.abc import Callable

import numpy as np

from .._basics.arrays import Floats
from .._runtime import Space

PROBES, PROBE_REACH = 16, 0.1
"""Pairs of points that feel for a boundary's normal, and how far they reach in first steps."""
HALVINGS = 12
OVERSHOOTS = (1.5, 4.0, 12.0)
"""How far to look along the normal for an allowed point, in lengths of the move that was lost."""


def project(
    allowed: Callable[[Floats], bool],
    space: Space,
    u: Floats,
    anchor: Floats,
    step: Floats,
    rng: np.random.Generator,
) -> Floats:
    """An allowed point near `u`, given one that is: `anchor`.

    Merely stopping at the boundary would jam a search there. Going back along the boundary's
    normal keeps the part of the move that runs beside it.
    """
    stop = _last_allowed(allowed, anchor, u)
    reach = np.where(space.discrete, ~space.categorical, PROBE_REACH) * step
    directions = rng.standard_normal((PROBES, len(u)))
    sides = [int(allowed(stop + z)) - int(allowed(stop - z)) for z in directions * reach]
    inward = sides @ directions * ~space.categorical
    if not inward.any():
        return stop
    inward *= step * np.linalg.norm((u - stop) / step) / np.linalg.norm(inward)
    for overshoot in OVERSHOOTS:
        if allowed(inside := space.clip(u + overshoot * inward)):
            return _last_allowed(allowed, inside, u)
    return stop


def _last_allowed(allowed: Callable[[Floats], bool], inside: Floats, outside: Floats) -> Floats:
    for _ in range(HALVINGS):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if allowed(middle) else (inside, middle)
    return inside
