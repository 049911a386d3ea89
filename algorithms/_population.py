"""The first generation of the evolutionary solvers."""

import numpy as np

from simopt.search import Floats, Landscape, neighbours

NEAR_SCALE = 2.0


def first_population(land: Landscape, size: int) -> Floats:
    """The start, some points around it, and a Latin hypercube over the box; all are allowed."""
    near = neighbours(land, land.start, NEAR_SCALE, size // 3)
    count = size - 1 - len(near)
    strata = land.rng.permuted(np.tile(np.arange(count), (land.space.dimension, 1)), axis=1).T
    far = land.space.spread((strata + land.rng.random(strata.shape)) / count)
    return land.space.snap([land.pull_back(u, land.start) for u in (land.start, *near, *far)])
