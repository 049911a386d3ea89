"""How sure an input's weights are.

What an input draws from is sorted into bins. A world is one plausible truth, given the records:
another weight for each bin. Bins that compete for a draw form a stratum, whose weights add up to
1. Daily arrivals have a stratum for each weekday; other inputs have one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._basics.arrays import Floats, Ints

KNOTS = (0.05, 0.2, 0.5, 0.7, 0.85, 0.95, 0.99)
"""The quantiles at which a response's dependence on a value may bend."""


@dataclass(frozen=True, eq=False)
class Doubt:
    """The bins of one input, and the worlds that its records allow."""

    weights: Floats
    """As recorded."""
    counts: Floats
    """The records in each bin. One that is imagined beyond the largest counts too."""
    masses: Floats
    """Each bin's mean weight over worlds, up to a factor for its stratum."""
    strata: Ints
    features: tuple[Floats, ...]
    """Groups of columns, by bin, that a response is likely to follow. The very first is size."""
    records: int
    """Independent observations."""
    scores: Floats | None = None
    """For a named family, its score functions by bin: the only ways in which it can be wrong."""

    @cached_property
    def members(self) -> Floats:
        """Bins by strata: 1 where the bin belongs."""
        members: Floats = (self.strata[:, None] == np.arange(self.strata.max() + 1)).astype(
            np.float64
        )
        return members

    def totals(self, values: Floats) -> Floats:
        """For each bin, the sum over its stratum. Bins lie along the last axis."""
        return (values @ self.members)[..., self.strata]

    def normalized(self, masses: Floats) -> Floats:
        return masses / self.totals(masses)

    def centred(self, values: Floats) -> Floats:
        """Less each stratum's mean as recorded."""
        return values - self.totals(values * self.weights)

    @cached_property
    def freedom(self) -> int:
        """The degrees of freedom of the records' spread."""
        return max(self.records - int(((self.weights > 0) @ self.members > 1).sum()), 1)

    def worlds(self, rng: np.random.Generator, count: int) -> Floats:
        """Rows of weights: Rubin's Bayesian bootstrap, or a family's uncertain parameters."""
        if self.scores is None:
            drawn = rng.standard_gamma(self.counts, (count, len(self.counts)))
            return self.normalized(drawn * self.masses / self.counts + np.finfo(float).tiny)
        errors = rng.standard_normal((count, self.scores.shape[1])) / np.sqrt(self.records)
        return self.normalized(self.masses * np.exp(errors @ self.scores.T))

    def within_reach(self, slopes: Floats) -> Floats:
        """The part of a function of the bins that worlds can change."""
        if self.scores is None:
            return slopes
        return (slopes * self.weights) @ self.scores @ self.scores.T


def orthonormal(columns: Floats, weights: Floats) -> Floats:
    """A basis of the same span, with mean 0 and unit variance under `weights`."""
    centred = columns - weights @ columns
    variances, axes = np.linalg.eigh(centred.T @ (centred * weights[:, None]))
    kept = variances > 1e-10 * variances.max()
    basis: Floats = centred @ axes[:, kept] / np.sqrt(variances[kept])
    return basis


def features_of(values: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """A line, bends and steps in `values`, each in units of its standard deviation."""
    order = np.argsort(values)
    values_in_order, below = values[order], np.cumsum(weights[order]) / weights.sum()
    knots = np.unique(values_in_order[np.searchsorted(below, KNOTS)])
    cuts = np.unique(values)[:-1]
    bends = np.maximum(values[:, None] - knots, 0)
    steps = (values[:, None] > cuts[:: 1 + len(cuts) // 60]).astype(np.float64)
    return scaled(values[:, None], weights), scaled(bends, weights), scaled(steps, weights)


def scaled(columns: Floats, weights: Floats) -> Floats:
    """Each column over its standard deviation, counting one record's worth of its extremes."""
    weights = weights / weights.sum()
    weights = weights + weights[weights > 0].min() * (weights == 0)
    centred = columns - weights @ columns
    deviations = np.sqrt(weights @ centred**2)
    varies = deviations > 1e-9 * np.abs(columns).max(0, initial=0)
    result: Floats = centred * varies / np.where(varies, deviations, 1)
    return result
