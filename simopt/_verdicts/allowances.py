"""What a sample's mean may lack. Each allowance is added to a bound, so none can grant a pass.

Values here are overshoots: how far each replication lies past the limit.
"""

import math
from typing import NamedTuple

import numpy as np

from .._basics.arrays import Floats
from .._declarations import MeanConstraint, StochasticConstraint
from ..stats._moments import Moments
from .risks import unseen_rate

FEWEST_EXCESSES = 5
LIGHT_SHAPE, HEAVIEST_SHAPE = 0.1, 0.5
"""A heuristic, checked by benchmarks/verdicts.py: shapes count from the first, up to the second."""
OUTLIER = 6.0
"""Standard deviations of the test's own sample."""
RATE_CONFIDENCE = 0.9


class Nearby(NamedTuple):
    """What was seen of a limit outside its test."""

    overshoots: Floats
    """At or near the design."""
    shape: float = 0.0
    """Of the tail, at all the designs that were run at length."""


def heavy_tail(own: Floats, n: int, risk: float, usual: float = 0.0) -> float:
    """What a tail like the sample's adds to the mean beyond the largest value seen.

    A Pareto tail of shape ξ passes that value by ξ/(1 − ξ) of it on average, and the sample may
    have missed such values at the rate that half its `risk` allows. It is 0 for a normal or
    exponential tail. `own` are the first of `n` values. A sample that passes by luck also looks
    light, so its shape counts as at least the `usual` one.
    """
    shape = min(max(tail_shape(own), usual) - LIGHT_SHAPE, HEAVIEST_SHAPE)
    if shape <= 0:
        return 0.0
    largest = float(own.max() - own.mean()) * math.pow(n / len(own), shape)
    return unseen_rate(n, risk / 2) * largest * shape / (1 - shape)


def tail_shape(values: Floats) -> float:
    """ξ of a generalized Pareto fit to the largest values, by probability-weighted moments
    (Hosking and Wallis, 1987)."""
    n = len(values)
    count = min(max(10, min(n // 5, int(4.5 * math.sqrt(n)))), n - 1)
    top = np.sort(np.partition(values, n - count - 1)[n - count - 1 :])
    excesses = top[top > top[0]] - top[0]
    if len(excesses) < FEWEST_EXCESSES:
        return 0.0
    mean = float(excesses.mean())
    weighted = float(excesses @ np.linspace(1, 0, len(excesses))) / len(excesses)
    return 2 - mean / (mean - 2 * weighted) if mean > 2 * weighted else 0.0


def missed_nearby(own: Floats, nearby: Floats) -> tuple[float, float]:
    """For values that were seen outside the test and lie far beyond all of its own: what they add
    to the mean at a cautious estimate of their rate, and the largest of them."""
    mean = float(own.mean())
    missed = nearby[nearby > max(2 * own.max() - mean, mean + OUTLIER * own.std(), 0)]
    if not len(missed):
        return 0.0, 0.0
    from scipy.special import gammaincinv

    rate = float(gammaincinv(len(missed) + 1, RATE_CONFIDENCE)) / len(nearby)  # Poisson's bound
    return rate * (float(missed.mean()) - mean), float(missed.max())


def lost_to_failures(
    constraint: StochasticConstraint, own: Floats, excess: Moments, lost: int
) -> float:
    """How far the bound moves if each of `lost` failed calls hid the worst value there can be,
    or, where that is unknown, the worst that was seen."""
    worst = 1.0
    if isinstance(constraint, MeanConstraint):
        worst = float(own.max()) if constraint.within is None else constraint._headroom
    padded = excess + Moments(lost, constraint._excess(np.array(worst)).item())
    after, before = (
        constraint._excess_bound(m, "upper", constraint.risk) for m in (padded, excess)
    )
    return max(after - before, 0.0)
