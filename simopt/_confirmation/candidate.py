"""A design that might be confirmed, and the forecast of whether it would pass.

Forecasts only choose what to test. A poor one wastes replications but cannot falsify a verdict.
"""

import bisect
import math
from dataclasses import dataclass, field
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from .._basics.arrays import Floats
from .._modelling.constraints import ProbabilityConstraint, StochasticConstraint
from ..search._sample import Sample
from ..search._space import Space
from ..stats._moments import Moments

NORMAL = NormalDist()
CERTAIN = 40.0
"""The z-score of something that cannot go wrong."""
CERTAIN_WEIGHT = 1e7
TAIL_DEGREES, TAIL_WEIGHT = 5, 40
"""Student's curve for near misses, and the most replications that it is worth."""
RAREST = 0.04
"""The fewest failures that a sample counts as having."""
UNSEEN_TAIL = 4.0
"""Widens a forecast from few replications, which tend to miss a skewed response's tail."""
CHORD_SHARES = np.concatenate([0.05 * 0.7 ** np.arange(14, 0, -1), np.arange(0.05, 0.99, 0.025)])
LATTICE_SLIP = 0.13
"""How far rounding may take a point off a chord, as a share of the chord."""


@dataclass(frozen=True)
class Level:
    """What is known of one constraint at one design.

    `value` is the mean excess, or for a probability constraint the probit of the failure rate:
    scales on which it changes about linearly between designs.
    """

    value: float
    std: float
    skewness: float
    n: float

    @classmethod
    def of(cls, constraint: StochasticConstraint, excess: Moments, overshoot: Moments) -> "Level":
        if isinstance(constraint, ProbabilityConstraint):
            failures = (excess.mean + 1 - constraint.probability) * excess.n
            # Near misses help where failures are too few to count, and never outvote them.
            guess = min(_tail(overshoot), (failures + 1) / (excess.n + 2))
            n = excess.n + min(excess.n, TAIL_WEIGHT)
            rate = max(failures + guess * (n - excess.n), RAREST) / n
            return cls(NORMAL.inv_cdf(rate), 0.0, 0.0, n)
        return cls(excess.mean, excess.std if excess.n > 1 else 0.0, excess.skewness, excess.n)

    def toward(self, other: "Level", share: float) -> "Level":
        rest = 1 - share
        return Level(
            rest * self.value + share * other.value,
            rest * self.std + share * other.std,
            rest * self.skewness + share * other.skewness,
            1 / (rest**2 / self.n + share**2 / other.n),
        )

    def assurance(self, constraint: StochasticConstraint, n: int, doubt: float) -> float:
        """The z-score of passing a test on `n` replications; `doubt` weighs this level's error."""
        if isinstance(constraint, ProbabilityConstraint):
            weight = min(self.n / doubt, CERTAIN_WEIGHT) if doubt else CERTAIN_WEIGHT
            chance = _chance_to_pass(constraint, n, NORMAL.cdf(self.value), weight)
            return NORMAL.inv_cdf(min(chance, 1 - 1e-12)) if chance > 0 else -CERTAIN
        z, spread = -NORMAL.inv_cdf(constraint.risk), math.sqrt(1 / n + doubt / self.n)
        if self.std == 0:
            return CERTAIN if self.value <= 0 else -CERTAIN
        reach = z / math.sqrt(n) + max(self.skewness, 0.0) * (2 * z * z + 1) / (6 * n)
        spread *= 1 + doubt * UNSEEN_TAIL / math.sqrt(self.n)
        return (-self.value / self.std - reach) / spread


def _tail(overshoot: Moments) -> float:
    """The failure rate suggested by how near the misses were, on a long-tailed curve."""
    from scipy.special import stdtr

    if overshoot.n < 2 or not overshoot.std > 0:
        return 0.5 if overshoot.mean > 0 else 0.5 / overshoot.n
    scale = overshoot.std * math.sqrt(1 - 2 / TAIL_DEGREES)
    return float(stdtr(TAIL_DEGREES, overshoot.mean / scale))


def _chance_to_pass(constraint: ProbabilityConstraint, n: int, rate: float, weight: float) -> float:
    """Of n replications showing few enough failures, where `weight` others gave this rate."""
    from scipy.special import betaln

    k = np.arange(_most_failures(1 - constraint.probability, constraint.risk, n) + 1)
    a, b = rate * weight, (1 - rate) * weight
    ways = -betaln(k + 1, n - k + 1) - math.log(n + 1)
    return float(np.exp(ways + betaln(k + a, n - k + b) - betaln(a, b)).sum())  # beta-binomial


@lru_cache(maxsize=256)
def _most_failures(limit: float, risk: float, n: int) -> int:
    """The most that pass the exact binomial test; −1 where even none would not."""
    from scipy.special import bdtr

    return bisect.bisect_right(range(n), risk, key=lambda k: bdtr(k, n, limit)) - 1


def fewest_replications(constraint: StochasticConstraint) -> int:
    """The smallest sample that could pass."""
    if isinstance(constraint, ProbabilityConstraint):
        return math.ceil(math.log(constraint.risk) / math.log(constraint.probability))
    return 2


@dataclass(eq=False)
class Candidate:
    """A design, and the fresh replications made at it."""

    x: Floats
    premium: float
    """About how much worse its objective is than the solver's recommendation's."""
    constraints: tuple[StochasticConstraint, ...]
    levels: list[Level] = field(default_factory=list)
    moments: list[Moments] = field(default_factory=list)
    overshoots: list[Moments] = field(default_factory=list)
    failed: bool = False
    """Whether its simulation failed, under a policy that counts that as infeasible."""

    @property
    def n(self) -> int:
        return self.moments[0].n if self.moments else 0

    def add(self, sample: Sample) -> list[Moments]:
        """Take in new replications; their own moments."""
        if not sample.allowed:
            self.failed = True
            return []
        new = [Moments.of(row) for row in sample.values]
        self.moments = [a + b for a, b in zip(self.moments, new, strict=False)] or new
        beyond = [Moments.of(row) for row in sample.overshoot]
        self.overshoots = [a + b for a, b in zip(self.overshoots, beyond, strict=False)] or beyond
        self.levels = list(map(Level.of, self.constraints, self.moments[1:], self.overshoots))
        return new

    def assurance(self, n: int, doubt: float = 1.0) -> float:
        """The z-score of its weakest constraint passing a test on `n` new replications."""
        if self.failed or not self.levels or n < 1:
            return -math.inf
        pairs = zip(self.levels, self.constraints, strict=True)
        return min(level.assurance(constraint, n, doubt) for level, constraint in pairs)

    def is_worse_than(self, other: "Candidate") -> bool:
        """Whether the fresh replications clearly show the higher objective here."""
        own, others = self.moments[0], other.moments[0]
        return own.mean - others.mean > 2 * math.hypot(own.stderr, others.stderr)

    def placed(self, cheaper: "Candidate", safer: "Candidate") -> "Candidate":
        """This untried design, with levels interpolated by its price between two tried ones."""
        share = (self.premium - cheaper.premium) / (safer.premium - cheaper.premium)
        levels = [a.toward(b, share) for a, b in zip(cheaper.levels, safer.levels, strict=True)]
        return Candidate(self.x, self.premium, self.constraints, levels)

    def chord(self, safer: "Candidate", space: Space) -> list["Candidate"]:
        """Designs on the line to `safer`, with interpolated levels."""
        gap = safer.x - self.x
        if self.failed or not self.levels or gap[space.categorical].any():
            return []
        exact = self.x + CHORD_SHARES[:, None] * gap
        points = space.snap(exact)
        slip = np.abs(points - exact) <= LATTICE_SLIP * np.abs(gap)
        inner = slip.all(1) & (points != self.x).any(1) & (points != safer.x).any(1)
        return [
            Candidate(
                x,
                self.premium + share * (safer.premium - self.premium),
                self.constraints,
                [a.toward(b, share) for a, b in zip(self.levels, safer.levels, strict=True)],
            )
            for x, share in zip(points[inner], CHORD_SHARES[inner].tolist(), strict=True)
        ]
