"""The first generation of the evolutionary solvers."""

from simopt.search import Floats, Landscape, neighbours

from ._hypercube import latin_hypercube

NEAR_SCALE = 2.0


def first_population(land: Landscape, size: int) -> Floats:
    """The start, some points around it, and a Latin hypercube over the box; all are allowed."""
    near = neighbours(land, land.start, NEAR_SCALE, size // 3)
    far = land.space.spread(latin_hypercube(size - 1 - len(near), land.space.dimension, land.rng))
    return land.space.snap([land.pull_back(u, land.start) for u in (land.start, *near, *far)])
