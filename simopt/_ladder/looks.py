"""The looks at which one test may pass, and how they share its risk (Lan and DeMets, 1983).

A design that is safer than it need be passes at an early look, and leaves its replications to the
next. Each look has a risk of its own. Together they pass a design at its limit no more often than
the test's risk allows: exactly for a chance, by the normal law for a mean, and by adding them up
for a mean with a range.
"""

import math
from enum import Enum, auto
from functools import lru_cache

import numpy as np
from scipy.special import bdtr, gammaln

from .._basics.arrays import Floats
from .._declarations import MeanConstraint, ProbabilityConstraint, StochasticConstraint
from .._model import ROUND
from .._verdicts import tested_risk
from ..stats._betting import capital
from ..stats._moments import Moments

LOOKS = 0.12, 0.2, 0.3, 0.43, 0.6, 0.8
"""The shares of a test after which it may pass, or be given up."""
EARLIEST = 48
"""A look at fewer replications could hardly show how skewed a response is."""
TOSSES = 10_000
"""A mean's test moves as the heads do in so many tosses of a coin."""


class Pace(Enum):
    """When a test may end."""

    QUICK = auto()
    """It may pass, or be given up, at each look."""
    PATIENT = auto()
    """It may be given up at each look, but keeps all its risk for the last."""
    WHOLE = auto()
    """It has one look."""

    def looks(self, size: int) -> tuple[int, ...]:
        early = {round(share * size / ROUND) * ROUND for share in LOOKS if self is not Pace.WHOLE}
        return (*sorted(n for n in early if n >= EARLIEST), size)

    def spent(self, looks: tuple[int, ...]) -> Floats:
        """The share of the risk that may be used by each look."""
        done = np.array(looks) / looks[-1]
        return np.asarray(done**1.5 if self is Pace.QUICK else np.floor(done))


def usual_shares(looks: tuple[int, ...], pace: Pace) -> Floats:
    """About what share of a test's risk each look has."""
    return _usual_shares(tuple(round(TOSSES * n / looks[-1], -2) for n in looks), pace)


@lru_cache(maxsize=1024)
def _usual_shares(looks: tuple[int, ...], pace: Pace) -> Floats:
    return np.array(Boundary(MeanConstraint("y", at_most=0), looks, pace).shares)


class Boundary:
    """One limit's part in a test."""

    def __init__(
        self, constraint: StochasticConstraint, looks: tuple[int, ...], pace: Pace
    ) -> None:
        self._constraint, self._looks, risk = constraint, looks, tested_risk(constraint)
        self._risk, spent = risk, risk * pace.spent(looks)
        self._rate, self._trials = 0.5, [round(TOSSES * n / looks[-1]) for n in looks]
        if isinstance(constraint, ProbabilityConstraint):
            self._rate, self._trials = 1 - constraint.probability, [*looks]
        counts, self._most = _Counts(self._rate), []
        for trials, allowed in zip(self._trials, spent, strict=True):
            counts.go_to(trials)
            self._most.append(counts.most_within(allowed))
            counts.pass_up_to(self._most[-1])
        own = np.diff(spent, prepend=0)
        if spent[:-1].any() and not self._is_ranged:
            most = np.array(self._most)
            own = np.where(most < 0, own, bdtr(most.clip(0), self._trials, self._rate) * (1 + 1e-7))
        self._chance = counts.passed
        self.shares: list[float] = np.minimum(own / risk, 1).tolist()
        """Of the limit's risk, for each look."""

    @property
    def _is_ranged(self) -> bool:
        return getattr(self._constraint, "within", None) is not None

    def used(self, excess: Floats) -> float:
        """The share of the risk that the replications which gave `excess` have used: by how much
        they lower the chance that a design at its limit passes. A good start is below 0."""
        constraint, done = self._constraint, len(excess)
        ahead = [look for look, n in enumerate(self._looks) if n > done]
        if isinstance(constraint, MeanConstraint) and constraint.within is not None:
            top, width = constraint._headroom, constraint.within[1] - constraint.within[0]
            looks = ((self.shares[look] * self._risk, self._looks[look]) for look in ahead)
            kept = sum(r * capital(excess, top, top - width, 0.0, r, n) for r, n in looks if r)
            return 1 - kept / self._risk
        if isinstance(constraint, ProbabilityConstraint):
            counts = _Counts(self._rate, done, int((excess > 0).sum()))
        elif (seen := Moments.of(excess)).n < 2 or not seen.std > 0:
            return float(seen.mean > 0)
        else:
            tosses = round(TOSSES * done / self._looks[-1])
            score = np.clip(seen.mean / seen.std * math.sqrt(done), -20, 20)
            counts = _Counts(0.5, tosses, round((tosses + score * math.sqrt(tosses)) / 2))
        for look in ahead:
            counts.go_to(self._trials[look])
            counts.pass_up_to(self._most[look])
        return (self._chance - counts.passed) / self._risk


class _Counts:
    """The law of a binomial count so far, less the paths that have passed."""

    def __init__(self, rate: float, trials: int = 0, count: int = 0) -> None:
        self._rate, self._trials, self._least, self._masses = rate, trials, count, np.ones(1)
        self.passed = 0.0

    def go_to(self, trials: int) -> None:
        n, p, self._trials = trials - self._trials, self._rate, trials
        reach = 10 + 9 * math.sqrt(n * p * (1 - p))
        k = np.arange(max(int(n * p - reach), 0), min(int(n * p + reach), n) + 1)
        ways = gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
        step = np.exp(ways + k * math.log(p) + (n - k) * math.log1p(-p))
        self._least, self._masses = self._least + int(k[0]), np.convolve(self._masses, step)

    def most_within(self, risk: float) -> int:
        """The highest count that may pass now, if all that pass are to have at most this chance."""
        room = max(risk - self.passed, 0.0)
        return self._least + int(np.searchsorted(self._masses.cumsum(), room, "right")) - 1

    def pass_up_to(self, most: int) -> None:
        passing = self._masses[: max(most + 1 - self._least, 0)]
        self.passed += float(passing.sum())
        passing[:] = 0
