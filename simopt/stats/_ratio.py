"""A ratio of means, by the delta method."""

from .._basics.arrays import Floats


def ratio_values(numerators: Floats, denominators: Floats) -> Floats:
    """One value a replication, with the ratio of the means as their mean and its standard error.

    Their variance is (S₁₁ − 2·δ·S₁₂ + δ²·S₂₂)/B², where δ is the ratio and B its denominator.
    Replications run along the first axis.
    """
    weights = denominators.reshape(-1, *[1] * (numerators.ndim - 1))
    ratio = numerators.sum(0) / weights.sum()
    values: Floats = ratio + (numerators - ratio * weights) / weights.mean()
    return values
