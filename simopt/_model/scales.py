"""Responses on a common footing, on which a limit lies at level 0 and effects multiply.

A mean's level is the logarithm of its height above its least value. That suits waits and losses,
and is nearly linear where the least value is far away. A chance's level is the log odds of failing.
The objective is only shifted and scaled.
"""

from dataclasses import dataclass

import numpy as np

from .._basics.arrays import Flags, Floats

LARGEST_LEVEL = 30.0
HUGE = 30.0
"""Beyond this many times the limit, or what is usual nearby, only a mean's logarithm counts."""


@dataclass(frozen=True)
class Link:
    """From levels to means, with a row for each response. Without `odds` it is the identity."""

    chance: Flags
    odds: Floats | None
    """The log odds of failing at a chance's limit, and 0 for a mean."""

    def means(self, levels: Floats) -> Floats:
        if self.odds is None:
            return levels
        odds = np.exp(np.minimum(np.maximum(levels + self.odds, -LARGEST_LEVEL), LARGEST_LEVEL))
        means: Floats = odds / (1 + odds * self.chance)
        return means

    def levels(self, means: Floats) -> Floats:
        if self.odds is None:
            return means
        levels: Floats = np.log(means / (1 - means * self.chance)) - self.odds
        return levels

    def scoring(self, levels: Floats) -> tuple[Floats, Floats, Floats]:
        """Means, the weight of a residual in the quasi-score, and one replication's information.

        A chance has the binomial's variance. A mean's is μ(1 + μ)/2: a Poisson count's where it
        is small, and in proportion to μ² where it is large, so that hopeless designs weigh little.
        """
        means = self.means(levels)
        if self.odds is None:
            return means, np.ones_like(means), np.ones_like(means)
        weights = np.where(self.chance, 1.0, 2 / (1 + means))
        return means, weights, weights * means * (1 - means * self.chance)


def depth_of(overshoots: Floats, nearby: Floats) -> float:
    """How far below its limit a mean's level would be −∞: a little beyond its least value."""
    least = overshoots.min()
    tenth, third = _quantiles(nearby, 0.1, 0.3)
    # A least value from a remote design would press all that happens here into one level.
    depth = min(0.25 * (min(tenth, 0.0) - least) - least, 10 * np.abs(nearby).max())
    return float(max(depth, third / 100)) or 1.0


def compressed(means: Floats, nearby: Floats) -> Floats:
    """Means on a limit's scale, with huge ones pulled in."""
    return pulled_in(means, HUGE * max(_quantiles(nearby, 0.25)[0], 1.0))


def pulled_in(values: Floats, knee: float) -> Floats:
    """Above the knee, only a value's logarithm counts."""
    return np.where(values > knee, knee * (1 + np.log(np.maximum(values, knee) / knee)), values)


def tail_bound(overshoots: Floats, nearby: Floats, share: float) -> Floats:
    """Values whose mean is at least the tail mean, and equal to it at a design on the limit with
    a tail like that of those nearby (Rockafellar and Uryasev, 2000)."""
    (quantile,) = _quantiles(nearby, 1 - share)
    gap = np.maximum(nearby - quantile, 0).mean() / share
    return np.asarray(np.maximum(overshoots + gap, 0) / share - gap)


def tamed(means: Floats, nearby: Floats) -> Floats:
    """Objectives, with those far above the others pulled in, such as an unstable queue's."""
    low, high = _quantiles(nearby, 0.1, 0.7)
    if (width := 4 * (high - low)) <= 0:
        return means
    beyond = np.maximum(means - high - width, 0)
    return np.asarray(np.minimum(means, high + width) + width * np.log1p(beyond / width))


def _quantiles(values: Floats, *shares: float) -> list[float]:
    ordered = np.sort(values)
    return [float(ordered[int(share * len(ordered))]) for share in shares]
