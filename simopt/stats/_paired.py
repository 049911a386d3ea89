"""A mean from a short sample that is paired with the beginning of a long one.

The short sample's luck shows in the long one's replications on the same random numbers, and is
taken out: the regression estimator of double sampling.
"""

import math

import numpy as np

from .._basics.arrays import Floats
from ._estimate import Estimate, from_stderr


def beside(other: Floats, short: Floats, whole: Floats) -> tuple[Estimate, Estimate]:
    """The mean of `other`, and that of `whole` less it. `short` is the paired part of `whole`."""
    n, variance = len(other), float(short.var())
    if n < 2:
        unsure = (float(other.mean()), float(whole.mean() - other.mean()))
        return from_stderr(unsure[0], math.inf, n), from_stderr(unsure[1], math.inf, n)
    slope = float(np.mean((short - short.mean()) * other)) / variance if variance else 1.0
    slope = min(max(slope, 0.0), 1.0)
    mean = other.mean() + slope * (whole.mean() - short.mean())
    mean = float(np.clip(mean, min(other.min(), whole.min()), max(other.max(), whole.max())))
    if math.isclose(mean, whole.mean(), rel_tol=1e-12):
        mean = float(whole.mean())
    rest, own = (other - slope * short).var(ddof=1) / n, whole.var(ddof=1) / len(whole)
    return (
        from_stderr(mean, math.sqrt(rest + slope**2 * own), n),
        from_stderr(float(whole.mean()) - mean, math.sqrt(rest + (1 - slope) ** 2 * own), n),
    )
