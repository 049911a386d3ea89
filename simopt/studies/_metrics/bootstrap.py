"""The two-level bootstrap: over post-replications, then over macroreplications."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..._basics.arrays import Floats, Ints
from ...stats._bounds import t_quantile
from ...stats._streams import Purpose, generator

DRAWS = 500
RISK = 0.05
Z = 1.959963984540054
"""The normal quantile at 1 − RISK/2."""


@dataclass(frozen=True)
class Band:
    """An estimate and its two-sided 95% limits, which are NaN with one macroreplication."""

    estimate: Floats
    low: Floats
    high: Floats

    def within(self, least: float | Floats, most: float | Floats) -> "Band":
        return Band(self.estimate, np.maximum(self.low, least), np.minimum(self.high, most))

    def covering(self, below: Floats, above: Floats) -> "Band":
        """This band, reaching at least so far below and above its estimate."""
        low = np.minimum(self.low, self.estimate - below)
        return Band(self.estimate, low, np.maximum(self.high, self.estimate + above))

    def last(self) -> tuple[float, float, float]:
        """Estimate, low and high at the end of a curve, or of a single number."""
        estimate, low, high = (float(np.ravel(part)[-1]) for part in vars(self).values())
        return estimate, low, high


@lru_cache(maxsize=8)
def batch_weights(seed: int, batches: int) -> Floats:
    """Shape (DRAWS, batches): the share of each batch of post-replications in each draw."""
    rng = generator(seed, Purpose.BOOTSTRAP)
    return rng.multinomial(batches, np.full(batches, 1 / batches), DRAWS) / batches


@lru_cache(maxsize=8)
def picks(seed: int, runs: int) -> Ints:
    """Shape (DRAWS, runs): the macroreplications in each draw.

    Every solver and problem gets the same, because runs of one number share random numbers.
    """
    return generator(seed, Purpose.BOOTSTRAP, runs).integers(runs, size=(DRAWS, runs))


def band(estimate: float | Floats, draws: Floats, runs: int) -> Band:
    """The percentile interval of `draws` (first axis), widened for a small sample.

    Resampling n values shrinks their variance by (n − 1)/n and treats it as known. Undoing both
    makes this Student's interval on normal data; the plain one covers 90% at n = 10.
    """
    centre = np.asarray(estimate, dtype=float)
    if runs < 2:
        return Band(centre, centre * np.nan, centre * np.nan)
    widening = math.sqrt(runs / (runs - 1)) * t_quantile(1 - RISK / 2, runs - 1) / Z
    low, high = np.quantile(draws, [RISK / 2, 1 - RISK / 2], axis=0, method="median_unbiased")
    below, above = np.maximum(centre - low, 0), np.maximum(high - centre, 0)
    return Band(centre, centre - widening * below, centre + widening * above)


def mean_band(estimate: float | Floats, draws: Floats, runs: int) -> Band:
    """`band` for a mean, lengthened on the side of the draws' long tail.

    Gaps are skewed, and a sample that misses the tail is both low and tight. The allowance is the
    Cornish-Fisher term of Student's t, γ(2t² + 1)/6, where γ is the skewness of the mean.
    """
    plain = band(estimate, draws, runs)
    if runs < 3:
        return plain
    centred = draws - draws.mean(axis=0)
    spread = np.sqrt((centred * centred).mean(axis=0))
    scaled = centred / np.where(spread > 0, spread, 1)
    unbiased = (scaled * scaled * scaled).mean(axis=0) * math.sqrt(runs * (runs - 1)) / (runs - 2)
    skewness = np.clip(unbiased, -1, 1)  # no sample's mean has more
    t, stderr = t_quantile(1 - RISK / 2, runs - 1), spread * math.sqrt(runs / (runs - 1))
    reach = stderr * (t + np.abs(skewness) * (2 * t * t + 1) / 6)
    return plain.covering(reach * (skewness < 0), reach * (skewness > 0))


def wilson_reach(share: Floats, runs: int) -> tuple[Floats, Floats]:
    """How far Wilson's score interval reaches below and above an observed share."""
    pull = Z * Z / runs
    centre = (share + pull / 2) / (1 + pull)
    half = np.sqrt(pull * share * (1 - share) + pull * pull / 4) / (1 + pull)
    return share - (centre - half), centre + half - share


def share_band(share: Floats, draws: Floats, runs: int) -> Band:
    """A band on a share of runs. Resampling 10 successes gives 10 successes, so the bootstrap
    alone would claim certainty; the band is never narrower than Wilson's interval."""
    return band(share, draws, runs).covering(*wilson_reach(share, runs)).within(0, 1)
