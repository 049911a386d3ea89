"""How much of its risk an unfinished test has used."""

import math

from scipy.special import bdtr, ndtr, ndtri

from .._basics.arrays import Floats
from .._declarations import MeanConstraint, ProbabilityConstraint, StochasticConstraint
from ..stats._betting import capital
from ..stats._bounds import most_failures
from ..stats._moments import Moments


def risk_used(constraint: StochasticConstraint, excess: Floats, size: int) -> float:
    """The chance that a design at its limit passes a test on `size` replications, less that
    chance once the first of them have given `excess`. It is below 0 after a good beginning."""
    risk, rest = constraint.risk, size - len(excess)
    if isinstance(constraint, ProbabilityConstraint):
        allowed = 1 - constraint.probability
        most = most_failures(size, allowed, risk)
        spare = most - int((excess > 0).sum())
        return _at_most(most, size, allowed) - _at_most(spare, rest, allowed)
    if isinstance(constraint, MeanConstraint) and constraint.within is not None:
        top, width = constraint._headroom, constraint.within[1] - constraint.within[0]
        return risk * (1 - min(capital(excess, top, top - width, 0.0, risk, size), 1.0))
    seen = Moments.of(excess)
    if seen.n < 2 or not seen.std > 0 or rest < 1:
        return risk * (seen.mean > 0)
    lead = -seen.mean * seen.n / seen.std
    return risk - float(ndtr((lead + ndtri(risk) * math.sqrt(size)) / math.sqrt(rest)))


def _at_most(failures: int, n: int, rate: float) -> float:
    return 0.0 if failures < 0 else 1.0 if failures >= n else float(bdtr(failures, n, rate))
