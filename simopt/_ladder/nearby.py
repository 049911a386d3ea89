"""Rare large values that were seen near a design, which its test may have missed."""

import numpy as np

from .._basics.arrays import Floats
from .._model import Explorer, Model
from .._modelling import Formulation
from .._runtime import Observations
from .._verdicts import SMALLEST_TEST, Nearby, is_approximate, tail_shape

ALIKE = 0.4
"""A design whose level is more than this past the limit says nothing of rare values within it."""
NEAR = 0.005
"""The least weight in the model of a design whose rare values count: about four widths away."""
LARGE, MISFIT = 3.0, 0.5
"""Times the limit, on its scale; and of the change in a response across the region."""


def overshoots_near(explorer: Explorer, problem: Formulation, x: Floats) -> list[Nearby | None]:
    """For each limit on a mean, the values at nearby designs as they would be at x.

    A rare event drives the search away, and lifts the level of the design that it struck. So the
    model is one around x, and the levels are its smooth ones.
    """
    wanted = len(x) and any(map(is_approximate, problem.stochastic))
    if not wanted or (model := explorer.model_around(x)) is None or model.limits is None:
        return [None] * len(problem.stochastic)
    smooth = model.limits.fit.surface.levels
    levels, own = smooth(model.frame(model.seen.points)), smooth(model.frame(x[None]))[:, 0]
    return [
        Nearby(_overshoots(model, row, levels[row], own[row]), _usual_shape(model.seen, row))
        if is_approximate(constraint)
        else None
        for row, constraint in enumerate(problem.stochastic)
    ]


def _usual_shape(seen: Observations, row: int) -> float:
    """Designs differ in size and spread far more than in the shape of their tails. Each is fitted
    by itself, since a mixture of light tails looks heavy."""
    real = np.isfinite(seen.values[row])
    values, owners = seen.values[row, real], seen.each(seen.designs()[1])[real]
    sizes = np.bincount(owners)
    long = np.flatnonzero(sizes >= SMALLEST_TEST)
    shapes = [tail_shape(values[owners == design]) for design in long]
    return float(sizes[long] @ np.clip(shapes, -1, 1) / max(sizes[long].sum(), 1))


def _overshoots(model: Model, row: int, levels: Floats, own: float) -> Floats:
    """A huge wait at an unstable design says nothing of a good one, but an outage does. An outage
    spares the design's other replications, or strikes every design on the same random numbers;
    and it is larger than what the unstable designs nearby give as a rule."""
    assert model.limits is not None
    seen, values = model.seen, model.counted[row]
    large = seen.sums(1.0 * (values > LARGE)) / seen.counts
    _, blocks, sizes = np.unique(seen.blocks, return_inverse=True, return_counts=True)
    struck = (np.bincount(blocks, large > 0) == sizes) & (sizes > 1)
    rare = np.where(seen.counts > 1, large <= 0.5, (large == 0) | struck[blocks])
    firsts = seen.counts.cumsum() - seen.counts
    unstable = ~rare & ((sizes > 1)[blocks] | (seen.counts > 1)) & (model.nearness > 0.1)
    cliff = np.minimum.reduceat(values, firsts)[unstable].max(initial=0)
    rare &= (large == 0) | (np.maximum.reduceat(values, firsts) > LARGE * cliff)
    alike = rare & ~model.walled & (model.nearness > NEAR) & (levels < max(own, 0) + ALIKE)
    lowered = (values * seen.each(np.exp(np.minimum(own - levels, 0))))[seen.each(alike)]
    # What the fit could be off by is no rare event, even with no noise at all.
    plain = lowered < 1 + MISFIT * np.linalg.norm(model.limits.slopes[row])
    return np.where(plain, 0.0, (lowered - 1) * model.depths[row])
