"""The forecast of a test: at what level of each limit a design would pass, and how surely.

A forecast only chooses what to test. A poor one wastes replications, but cannot falsify a verdict.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, bdtrik, betaincinv, logit, ndtri, stdtrit

from ..._basics.arrays import Floats
from ..._runtime import Sample
from ...stats._betting import LARGEST_STAKE
from .model import LocalModel
from .noise import Noise, most_events, noise_at_limit

SHARPNESS = 2.0
"""Of the soft minimum of the limits' z-scores: about the slope of log Φ where tests are passed."""
CHANCES = np.array([0.65, 0.97])
"""A forecast is the normal curve through the levels that pass with these chances."""
MEANS = np.geomspace(1e-3, 20, 44)
"""Of the replications to come, on a mean's scale."""
OUTLIER_WEIGHT = 7.0
"""Where one value is all the spread, Hall's bound lies about this many times the mean."""
TAIL = 3.0
"""The largest value is taken to grow by its own size for each e^TAIL times as many values."""
FINEST = 0.02
"""In widths: even without noise, no forecast places a limit more finely."""
HOPELESS = -50.0
"""The passing level of a test that is too small for any design to pass."""


def joint_score(scores: Floats) -> Floats:
    """The z-score of passing every limit, from each one's."""
    least = scores.min(0)
    joint: Floats = least - np.log(np.exp(SHARPNESS * (least - scores)).sum(0)) / SHARPNESS
    return joint


class Target(NamedTuple):
    """A design passes a limit with chance Φ((level − its level)/spread)."""

    level: Floats
    spread: Floats

    @classmethod
    def limits(cls, count: int) -> "Target":
        """Where no test follows: the limits themselves."""
        return cls(np.zeros(count), np.full(count, 1e-12))

    def scores(self, levels: Floats, variances: Floats | float = 0.0) -> Floats:
        """The z-score of passing every limit, for designs whose levels are in columns."""
        gaps = self.level[:, None] - levels
        # Beyond a limit, doubt is no merit: it would lead away from the data.
        variances = np.where(gaps > 0, variances, np.min(np.atleast_2d(variances), 1)[:, None])
        return joint_score(gaps / np.sqrt(variances + self.spread[:, None] ** 2))

    @property
    def possible(self) -> bool:
        return bool(self.level.min() > HOPELESS / 2)


class Power:
    """Forecasts from the noise that a model saw near the limits."""

    def __init__(self, model: LocalModel, headrooms: Floats) -> None:
        """`headrooms` are the largest overshoots that declared ranges allow."""
        scales, m = model.scales, model.limits
        self._chance, self._odds = scales.chance[:m], scales.odds[:m, 0]
        self._depth, self._headrooms = scales.depth[:m], headrooms / scales.depth[:m]
        self._noise = Noise(*(part[:, None] for part in noise_at_limit(model)))
        self._finest = FINEST * np.linalg.norm(model.slopes[:m], axis=1)
        self.variances = self._noise.variance[:, 0]
        self.shortest = int(OUTLIER_WEIGHT * self._noise.largest.max())
        """The fewest replications that could pass with one of the largest values among them."""

    def target(
        self, n: int, risks: Floats, begun: Sample | None = None, ahead: int | None = None
    ) -> Target:
        """For a test on `n` replications at each limit's risk, of which `begun` are the first.

        It is for passing after the `ahead` that are left; or, with fewer, for still being able to.
        """
        rest, levels = max(ahead or n, 1), np.zeros((2, len(risks)))
        if not self._chance.all():
            seen = np.empty((len(risks), 0)) if begun is None else begun.overshoot
            levels = self._for_means(n, risks[:, None], 1 + seen / self._depth[:, None], rest)
        if self._chance.any():
            most = most_failures(n, 1 / (1 + np.exp(-self._odds)), risks)
            most -= (begun.overshoot > 0).sum(1) if begun else 0
            k = np.clip(most, 0, rest - 1)
            rates = logit(betaincinv(k + 1, rest - k, 1 - CHANCES[:, None])) - self._odds
            rates -= HOPELESS * np.sign(most - k)  # it cannot pass, or cannot fail
            levels = np.where(self._chance, rates, levels)
        usual, bad = ndtri(CHANCES)
        spread = np.maximum(levels[0] - levels[1], 1e-12) / (bad - usual)
        return Target(levels[0] + usual * spread, np.maximum(spread, self._finest))

    def _for_means(self, n: int, risks: Floats, seen: Floats, rest: int) -> Floats:
        """The levels that pass with usual luck and with bad luck, from the bound at each of
        `MEANS`. Bad luck brings a high mean, and a value beyond any yet seen in a long tail."""
        noise, done = self._noise, seen.shape[1]
        chances = CHANCES[:, None, None]
        error = ndtri(chances) * np.sqrt(noise.variance * MEANS * rest)
        rarity = np.log(MEANS * rest / noise.among / (1 - chances))
        freak = noise.largest * np.maximum(1 + rarity / TAIL, 0)
        # The test must allow for the largest value seen nearby, even if it has none like it.
        lacking = most_events(1) * noise.largest / noise.among * np.minimum(MEANS, 1)
        lacking *= noise.largest + 1 > 2 * seen.max(1, initial=0.0, keepdims=True)
        lacking = lacking * (freak < noise.largest / 2)
        total = seen.sum(1, keepdims=True) + MEANS * rest + np.maximum(error, freak)
        mean = total / n + lacking
        centred = seen - (seen.mean(1, keepdims=True) if done else 0.0)
        squares, cubes = ((centred**power).sum(1, keepdims=True) for power in (2, 3))
        within = np.minimum(MEANS * rest / noise.among, 1)  # of the largest, in the moments

        def summed(moment: Floats, power: int) -> Floats:
            beyond = np.maximum(freak**power - within * noise.largest**power, 0)
            expected: Floats = np.maximum(moment * MEANS * rest + beyond, freak**power)
            return expected

        variance = (squares + summed(noise.variance, 2)) / n + 1e-60
        cubes = (cubes.clip(0) + summed(noise.cubes, 3)) / n
        skewness = np.minimum(cubes / variance**1.5, n**0.5)
        shifted = -stdtrit(max(n - 1, 1), risks) / n**0.5 + skewness / (6 * n)
        root = np.cbrt(1 - skewness * shifted)
        bounds = mean + np.sqrt(variance) * 3 * shifted / (root * root + root + 1)
        if (ranged := np.isfinite(self._headrooms)).any():
            goal = -np.log(risks) / n
            bet = np.minimum(
                np.sqrt(2 * goal / variance),
                LARGEST_STAKE / self._headrooms.clip(1e-12, 1e12)[:, None],
            )
            bounds = np.where(ranged[:, None], mean + goal / bet + bet * variance / 2, bounds)
        bounds = np.maximum.accumulate(bounds, axis=2) + 1e-12 * MEANS
        passing = np.array(
            [[np.interp(1.0, row, MEANS, left=0.0) for row in part] for part in bounds]
        )
        usual = np.log(np.maximum(passing[0], np.exp(HOPELESS)))
        return np.array([usual, np.log(np.maximum(passing[1], np.exp(usual) / 20))])


def most_failures(n: int, allowed: Floats, risks: Floats) -> Floats:
    """The most in `n` that pass the exact binomial test; −1 where even none would not."""
    possible = (1 - allowed) ** n <= risks
    most = np.floor(np.nan_to_num(bdtrik(risks, n, allowed)) + 1e-9)
    return np.where(possible, np.maximum(most - (bdtr(most, n, allowed) > risks), 0), -1)
