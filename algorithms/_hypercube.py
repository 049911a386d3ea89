"""A Latin hypercube on a solver's own random numbers."""

import numpy as np

from simopt.search import Floats


def latin_hypercube(count: int, dimension: int, rng: np.random.Generator) -> Floats:
    """`count` points in the unit cube, one in each of `count` slices along every axis."""
    from scipy.stats import qmc

    engine = qmc.LatinHypercube(dimension, scramble=False)
    engine.rng = rng  # given as an argument, it would be spawned and not drawn from
    slices: Floats = np.floor(engine.random(count) * count)
    return (slices + rng.random(slices.shape)) / max(count, 1)
