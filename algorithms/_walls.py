"""Walls: where the simulation fails, or returns a penalty that dwarfs every real value.

Such points say nothing of the surface. They only say where not to go.
"""

import numpy as np

from simopt.search import Floats

JUMP = 100.0
"""A penalty lies this many times further above the real values than they lie apart."""
SLACK = 0.03
"""The weight of the margin against that of points on the wrong side of the plane."""


def highest_real(values: Floats) -> float:
    """The largest value that is neither a failure, which is infinite, nor a penalty."""
    rising = np.unique(values[np.isfinite(values)])
    jumps = np.flatnonzero(np.diff(rising)[2:] > JUMP * (rising[2:-1] - rising[:1]))
    return float(rising[jumps[0] + 2] if len(jumps) else rising.max(initial=-np.inf))


def dividing_plane(working: Floats, failing: Floats) -> tuple[Floats, float]:
    """w and b, with w·t + b about −1 at the nearest working points and 1 at the failing ones.

    It is a linear support vector machine with squared slack (Cortes and Vapnik, 1995), solved as
    a least-distance problem (Lawson and Hanson, 1974).
    """
    from scipy.optimize import nnls

    signs = np.repeat([-1.0, 1.0], [len(working), len(failing)])
    rows = signs[:, None] * np.c_[np.vstack([working, failing]), np.ones(len(signs))]
    system = np.vstack([rows.T, SLACK * np.eye(len(rows)), np.ones(len(rows))])
    weights = nnls(system, np.eye(len(system))[-1], maxiter=30 * len(rows))[0]
    plane = weights @ rows / (1 - weights.sum())
    return plane[:-1], float(plane[-1])
