"""A design that might be confirmed, and the forecast of whether it would pass.

Forecasts only choose what to test. A poor one wastes replications but cannot falsify a verdict.
"""

import math
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np

from .._arrays import Floats
from ..modelling.constraints import ProbabilityConstraint, StochasticConstraint
from ..search._sample import Sample
from ..search._space import Space
from ..stats._moments import Moments

NORMAL = NormalDist()
CERTAIN = 40.0
"""The z-score of something that cannot go wrong."""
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
    def of(cls, constraint: StochasticConstraint, excess: Moments) -> "Level":
        if isinstance(constraint, ProbabilityConstraint):
            failures = (excess.mean + 1 - constraint.probability) * excess.n
            return cls(NORMAL.inv_cdf((failures + 0.3) / (excess.n + 0.6)), 0.0, 0.0, excess.n)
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
        z, spread = -NORMAL.inv_cdf(constraint.risk), math.sqrt(1 / n + doubt / self.n)
        if isinstance(constraint, ProbabilityConstraint):
            if n < fewest_replications(constraint):
                return -CERTAIN
            limit = 1 - constraint.probability
            critical = max(limit - z * math.sqrt(limit * (1 - limit) / n), 0.5 / n)
            angles = [math.asin(math.sqrt(rate)) for rate in (critical, NORMAL.cdf(self.value))]
            return 2 * (angles[0] - angles[1]) / spread  # the arcsine has constant variance
        if self.std == 0:
            return CERTAIN if self.value <= 0 else -CERTAIN
        reach = z / math.sqrt(n) + max(self.skewness, 0.0) * (2 * z * z + 1) / (6 * n)
        spread *= 1 + doubt * UNSEEN_TAIL / math.sqrt(self.n)
        return (-self.value / self.std - reach) / spread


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
        self.levels = list(map(Level.of, self.constraints, self.moments[1:]))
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
