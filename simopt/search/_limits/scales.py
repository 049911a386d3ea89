"""Responses on a common footing, where a limit lies at level 0 and effects multiply.

A mean's level is the logarithm of its distance above the least value seen. That suits waits and
losses, and is nearly linear for a response whose least value is far away. A probability's level
is its log odds.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit

from ..._basics.arrays import Floats, Ints

RAMP = 0.15
"""The width of the ramp that stands for pass or fail, as a share of a typical overshoot."""
WIDER = 1.7
"""To find a mix of d variables from n values, the ramp widens to ((d − 1)/n)^(1/5) of
their spread, as a kernel's bandwidth would, and by at most this factor. Variables on a coarse
lattice do not count: they have no fine mix to find, and a wide ramp misjudges their next step."""
SAFE_LEVEL = 3.0
"""How far below the limit, at least, the ramp puts a design whose values all pass alike."""
DEEPEST = 10.0
"""In multiples of the largest distance from the limit among nearby values. A least value beyond it
comes from a remote design, and would press all that happens here into one level."""
HIGHEST = 100.0
"""In depths: how far above the limit the lower of the nearby values may lie. Any nearer, and a
scatter that is too wide would flatten its own levels, and so widen further."""
LEVELS = 30.0
"""Levels are kept within this of 0, against overflow."""


class Scales:
    """One row for each limit, and then one for the objective where it is simulated."""

    def __init__(
        self, raw: Floats, probabilities: Sequence[float | None], near: Ints, fine: int
    ) -> None:
        """`raw` has each row's overshoot in every replication; `near` are those that matter.

        `fine` is the number of variables that are not on a coarse lattice.
        """
        rows = len(raw)
        allowed = np.array([1 - (p or 0.5) for p in probabilities] + [0.5])[:rows]
        self.chance = np.array([p is not None for p in probabilities] + [False])[:rows]
        self.odds = logit(allowed)[:, None]
        """Log odds of failing, at a probability's limit."""
        least, local = raw.min(1), raw[:, near]
        typical = np.median(local, axis=1)
        self.origin = np.zeros(rows)
        deepest = DEEPEST * np.abs(local).max(1)
        shallowest = np.quantile(local, 0.3, axis=1) / HIGHEST
        self.depth = np.maximum(np.minimum(-least, deepest), shallowest)
        """How far below its limit a mean's least value lies."""
        if rows > len(probabilities):
            self.origin[-1] = typical[-1]
            self.depth[-1] = max(2 * (typical[-1] - least[-1]), 2 * _spread(local[-1]))
        self.depth[self.depth <= 0] = 1.0
        self.values = np.maximum(1 + (raw - self.origin[:, None]) / self.depth[:, None], 0)
        """What is regressed: 1 at a mean's limit, or from 0 for a pass to 1 for a failure."""
        self.counted = np.where(self.chance[:, None], raw > 0, self.values)
        """What a test would average."""
        self.blurred = self.values.copy()
        """A probability's values on a ramp twice as wide."""
        for row in np.flatnonzero(self.chance):
            # Near misses tell more than a count. Far from the limit the ramp widens to reach it,
            # but a typical pass must stay far enough down it to look safe.
            steps = 2.0 if typical[row] > 0 else max(SAFE_LEVEL - self.odds[row, 0], 2.0)
            far = abs(typical[row]) / steps - local[row].std()
            width = min(RAMP, 1 / steps) * np.median(np.abs(local[row]))
            smooth = (max(fine - 1, 0) / raw.shape[1]) ** 0.2 * _spread(local[row])
            width = max(width, min(smooth, WIDER * width), far)
            self.values[row], self.blurred[row] = (_ramp(raw[row], k * width) for k in (1, 2))

    def means(self, levels: Floats) -> Floats:
        odds = np.exp(np.clip(levels + self.odds, -LEVELS, LEVELS))
        means: Floats = odds / (1 + odds * self.chance[:, None])
        return means

    def levels(self, means: Floats) -> Floats:
        levels: Floats = np.log(means / (1 - means * self.chance[:, None])) - self.odds
        return levels

    def in_terms_of(self, other: "Scales", levels: Floats) -> Floats:
        """These levels on another's scales; NaN where they lie below its least value."""
        raw = self.origin[:, None] + self.depth[:, None] * np.expm1(np.minimum(levels, LEVELS))
        values = 1 + (raw - other.origin[:, None]) / other.depth[:, None]
        return np.where(self.chance[:, None], levels, np.log(np.where(values > 0, values, np.nan)))

    def scoring(self, levels: Floats) -> tuple[Floats, Floats, Floats]:
        """Means, the weight of a residual in the quasi-score, and one replication's information.

        A probability has the binomial's variance. A mean's is μ(1 + μ)/2: a Poisson count's where
        it is small, and proportional to μ² where it is large, so hopeless designs weigh little.
        """
        means, chance = self.means(levels), self.chance[:, None]
        weights = np.where(chance, 1.0, 2 / (1 + means))
        return means, weights, weights * means * (1 - means * chance)


def _spread(values: Floats) -> float:
    """The standard deviation, without the effect of a few huge values."""
    low, high = np.quantile(values, [0.1, 0.7])
    return float(np.minimum(values, high + 5 * (high - low) if high > low else np.inf).std())


def _ramp(overshoots: Floats, width: float) -> Floats:
    """From 0 for the least value to 1, and half way between the nearest pass and failure."""
    failed = overshoots > 0
    if width <= 0:
        return failed.astype(np.float64)
    if failed.any() and not failed.all():
        overshoots = overshoots - (overshoots[failed].min() + overshoots[~failed].max()) / 2
    heights = expit(overshoots / width)
    floor = 0.0 if failed.all() or not failed.any() else heights.min()
    ramp: Floats = (heights - floor) / (1 - floor)
    return ramp
