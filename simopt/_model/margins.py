"""A limit on a chance, where each replication shows by how much it passed or failed.

The chance keeps its limit just where a quantile of that margin is below 0, so the quantile is what
is fitted. Every replication then counts, even at a design that never fails or always does, and on
common random numbers a difference between two designs has next to no noise. The fit is by
asymmetric least squares (Newey and Powell, 1987), which follows the upper tail.
"""

import numpy as np
from scipy.special import logit

from .._basics.arrays import Flags, Floats
from .._runtime import Observations
from .scales import pulled_in

KNOTS = np.array([0.03, 0.12, 0.3, 0.5, 0.7, 0.88, 0.97])
"""The ranks at which margins are mapped to their log odds, so that no gap or outlier matters."""
UPPER = 0.1
"""The least share of the margins that weigh heavily in the fit."""
WINDOW = 1.5
"""In log odds: how far around the quantile the margins count toward it."""
FEWEST, DISTINCT = 16, 0.6
"""Replications; and the share of the upper half's values that must differ from each other."""
FAR = 6.0
"""Beyond so many times the usual spread, only a margin's logarithm counts."""
SHAPE_ERROR, OWN_SHAPE = 0.4, 40
"""The variance that the tail's unknown shape adds to a level, as a share of that of a count; and
the replications at which a design's own tail is trusted as much as the common one."""


def is_graded(nearby: Floats) -> bool:
    upper = np.sort(nearby)[len(nearby) // 2 :]
    steps = int(np.count_nonzero(np.diff(upper)))
    return len(nearby) >= FEWEST and steps >= DISTINCT * len(upper)


class Margins:
    """One limit's overshoots. A level is the quantile times the slope of the log odds there."""

    def __init__(self, seen: Observations, values: Floats, weights: Floats, failing: float) -> None:
        """`values` and `weights` are given for each replication."""
        self._seen, self._values, self._weights, self._failing = seen, values, weights, failing
        self._steepness = 1.0

    @property
    def level_variance(self) -> float:
        _, blocks, sizes = np.unique(self._seen.blocks, return_inverse=True, return_counts=True)
        apart = self._weights.sum() ** 2 / (self._weights**2 @ self._seen.each(sizes[blocks]))
        return float(SHAPE_ERROR / (apart * self._failing * (1 - self._failing)))

    def first_levels(self) -> Floats:
        own = self._seen.sums(self._values) / self._seen.counts
        typical = np.average(self._values, weights=self._weights)
        return np.asarray((own + typical) / 2)

    def working(self, levels: Floats) -> tuple[Floats, Floats, Floats]:
        """From each row's level so far: the same on the scale that its residuals now call for, the
        value to fit, and that value's weight."""
        seen, quantiles = self._seen, levels / self._steepness
        residuals = self._values - seen.each(quantiles)
        order = np.argsort(residuals)
        rising, weights = residuals[order], self._weights[order]
        ranks = (weights.cumsum() - weights / 2) / weights.sum()
        shift, spread = self._measure(rising, ranks, weights)
        self._steepness = 1 / spread
        residuals -= np.interp(1 - max(self._failing, UPPER), ranks, rising)
        over, under = (self._weights @ np.maximum(s * residuals, 0) + 1e-300 for s in (1, -1))
        heavy = np.where(residuals > 0, np.clip(under / over, 1, 100), 1.0)
        heavy /= np.average(heavy, weights=self._weights)
        levels, totals = (quantiles + shift) / spread, seen.sums(heavy)
        return levels, levels + seen.sums(heavy * residuals) / totals / spread, totals / seen.counts

    def level_of(self, chosen: Flags) -> float:
        """Of one design, from these replications."""
        rising = np.sort(self._values[chosen])
        ranks = (np.arange(len(rising)) + 0.5) / len(rising)
        shift, spread = self._measure(rising, ranks, np.ones(len(rising)))
        trust = len(rising) / (len(rising) + OWN_SHAPE)
        return float(shift * self._steepness ** (1 - trust) / spread**trust)

    def _measure(self, rising: Floats, ranks: Floats, weights: Floats) -> tuple[float, float]:
        """The quantile, and its rise for a unit of level, by a line through the values near it."""
        edge = min(self._failing, 1 - self._failing) / 20
        odds = logit(ranks.clip(edge, 1 - edge)) + logit(self._failing)
        weights = weights * np.exp(-0.5 * (odds / WINDOW) ** 2) + 1e-300
        weights /= weights.sum()
        middle, mean = weights @ odds, weights @ rising
        slope = (weights * (odds - middle)) @ rising / (weights @ (odds - middle) ** 2 + 1e-12)
        return float(mean - slope * middle), float(max(slope, 1e-3))


class TailMargins(Margins):
    """The same for a limit on the mean of the upper tail, with values in units of its level."""

    def _measure(self, rising: Floats, ranks: Floats, weights: Floats) -> tuple[float, float]:
        inside = np.clip(weights.cumsum() - (1 - self._failing) * weights.sum(), 0, weights)
        return float(inside @ rising / inside.sum()), 1.0


def straightened(values: Floats, nearby: Floats) -> Floats:
    """About the log odds of each one's rank among those nearby, less that of 0."""
    knots, firsts = np.unique(np.quantile(nearby, KNOTS), return_index=True)
    odds, values = logit(KNOTS)[firsts], np.append(values, 0.0)
    beyond = np.ptp(odds) / np.ptp(knots) * (values - values.clip(knots[0], knots[-1]))
    found = np.interp(values, knots, odds) + FAR * np.arcsinh(beyond / FAR)
    return np.asarray(found[:-1] - found[-1])


def softened(values: Floats, near: Flags) -> Floats:
    """With the huge ones pulled in, such as an unstable queue's."""
    return pulled_in(values, FAR * float(np.abs(values[near]).mean()))
