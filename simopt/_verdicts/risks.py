"""The risk at which a constraint is tested, and the shortest sample that can pass it."""

import math
from dataclasses import replace

from .._declarations import MeanConstraint, StochasticConstraint, TailMean
from ..stats._tails import FEWEST_IN_TAIL

MEAN_RISK = 0.8
"""The share of its risk at which a mean is tested. The rest allows for the bound's own error: on
500 lognormal values, Hall's 5% bound fails 5.6% of the time."""
SMALLEST_TEST = 30
"""Fewer replications than this cannot show how skewed a response is."""


def is_approximate(constraint: StochasticConstraint) -> bool:
    """Whether it limits a mean with no declared range. The other tests are exact."""
    return isinstance(constraint, MeanConstraint) and constraint.within is None


def is_guarded(constraint: StochasticConstraint) -> bool:
    """Whether its bound is approximate and ours to choose. A bound that is named is obeyed."""
    return is_approximate(constraint) and getattr(constraint, "bound", "") == "hall"


def tested_risk(constraint: StochasticConstraint) -> float:
    """The risk at which its bound is worked out, which its check shows."""
    return constraint.risk * (MEAN_RISK if is_guarded(constraint) else 1)


def fewest_replications(constraint: StochasticConstraint, risk: float | None = None) -> int:
    """The smallest sample that could pass, with `risk` staked (by default the constraint's own)."""
    staked = constraint if risk is None else replace(constraint, risk=risk)
    fewest = staked._fewest_replications()
    if isinstance(tail := constraint.response, TailMean):
        fewest = tail._replications_for(FEWEST_IN_TAIL)
    return max(fewest, SMALLEST_TEST) if is_guarded(constraint) else fewest


def unseen_rate(n: int, risk: float) -> float:
    """The largest chance of an event that `n` replications all miss with a chance of `risk`."""
    return -math.expm1(math.log(risk) / n)
