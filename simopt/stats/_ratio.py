"""A ratio of means, by the delta method and by Fieller's."""

import math

from .._basics.arrays import Floats
from ._bounds import mean_bound
from ._estimate import Estimate
from ._moments import Moments

DOUBLINGS = 40


def ratio_values(numerators: Floats, denominators: Floats) -> Floats:
    """One value a replication, with the ratio of the means as their mean and its standard error.

    Their variance is (S₁₁ − 2·δ·S₁₂ + δ²·S₂₂)/B², where δ is the ratio and B its denominator.
    Replications run along the first axis.
    """
    weights = denominators.reshape(-1, *[1] * (numerators.ndim - 1))
    ratio = numerators.sum(0) / weights.sum()
    values: Floats = ratio + (numerators - ratio * weights) / weights.mean()
    return values


def ratio_bound(
    numerators: Floats, denominators: Floats, side: str, risk: float, method: str
) -> float:
    """Fieller's (1954) bound: the ratio r at which the bound on numerator − r·denominator is 0.

    It is infinite where the denominator's mean is not clearly above 0.
    """
    from scipy.optimize import brentq

    sign, size = 1 if side == "upper" else -1, float(denominators.mean())
    if size <= 0 or len(numerators) < 2:
        return sign * math.inf

    def room(r: float) -> float:
        return sign * mean_bound(Moments.of(numerators - r * denominators), side, risk, method)

    near = float(numerators.mean()) / size
    reach = room(near) / size
    if reach <= 1e-14 * abs(near):
        return near
    for _ in range(DOUBLINGS):
        far = near + sign * reach
        if room(far) <= 0:
            return float(brentq(room, near, far, xtol=1e-10 * reach))
        near, reach = far, 2 * reach
    return sign * math.inf


def ratio_estimate(numerators: Floats, denominators: Floats, confidence: float) -> Estimate:
    """Each end of the interval is the wider of those from the t and Hall bounds."""
    n, risk = len(numerators), (1 - confidence) / 2
    if denominators.sum() == 0:
        return Estimate(math.nan, math.inf, -math.inf, math.inf, n, confidence)
    if denominators.sum() < 0:
        numerators, denominators = -numerators, -denominators
    low, high = (
        widest(ratio_bound(numerators, denominators, side, risk, m) for m in ("t", "hall"))
        for widest, side in ((min, "lower"), (max, "upper"))
    )
    ratio = float(numerators.sum() / denominators.sum())
    stderr = Moments.of(ratio_values(numerators, denominators)).stderr
    return Estimate(ratio, stderr, low, high, n, confidence)
