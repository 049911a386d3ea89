"""Quantiles and tail means. Replications run along the last axis."""

import math
from dataclasses import replace

import numpy as np

from .._basics.arrays import Floats
from ._estimate import Estimate, from_moments
from ._moments import Moments

FEWEST_IN_TAIL = 10
"""With fewer values beyond the quantile, their spread is too unsure to bound their mean."""


def sample_quantile(sample: Floats, level: float) -> Floats:
    """Hyndman and Fan's (1996) definition 8, which is about median-unbiased."""
    ordered, n = np.sort(sample, -1), sample.shape[-1]
    rank = min(max((n + 1 / 3) * level - 2 / 3, 0), n - 1)
    below = ordered[..., math.floor(rank), None]
    quantile: Floats = below + rank % 1 * (ordered[..., math.ceil(rank), None] - below)
    return quantile


def quantile_values(sample: Floats, level: float) -> Floats:
    """The quantile plus each value's influence on it, with the density from a spacing."""
    reach = 2 * math.sqrt(level * (1 - level) / sample.shape[-1])
    low, high = max(level - reach, 0), min(level + reach, 1)
    sparsity = (sample_quantile(sample, high) - sample_quantile(sample, low)) / (high - low)
    quantile = sample_quantile(sample, level)
    beyond = sample > quantile if level >= 0.5 else sample >= quantile
    values: Floats = quantile + sparsity * (beyond - beyond.mean(-1, keepdims=True))
    return values


def quantile_estimate(sample: Floats, level: float, confidence: float) -> Estimate:
    """Between two order statistics, which holds for any distribution."""
    from scipy.special import bdtr

    n, risk = len(sample), (1 - confidence) / 2
    reach = math.sqrt(n * math.log(1 / risk) / 2) + 2  # Hoeffding: the ranks lie within this
    counts = np.arange(max(0, int(n * level - reach)), min(n, int(n * level + reach)) + 1)
    chances = bdtr(counts, n, level)
    ranks = counts[0] + np.array([(chances <= risk).sum(), (chances < 1 - risk).sum() + 1])
    low, high = np.concatenate([[-math.inf], np.sort(sample), [math.inf]])[ranks].tolist()
    stderr = Moments.of(quantile_values(sample, level)).stderr
    return Estimate(sample_quantile(sample, level).item(), stderr, low, high, n, confidence)


def tail_values(sample: Floats, level: float) -> Floats:
    """t + (value − t)⁺/(1 − level) at the quantile t (Rockafellar and Uryasev, 2000).

    A level below a half takes the lower tail.
    """
    if level < 0.5:
        return -tail_values(-sample, 1 - level)
    rank = max(math.ceil(round(sample.shape[-1] * level, 9)) - 1, 0)
    threshold = np.partition(sample, rank, -1)[..., rank, None]
    values: Floats = threshold + np.maximum(sample - threshold, 0) / (1 - level)
    return values


def tail_is_seen(n: int, level: float) -> bool:
    return round(n * min(level, 1 - level), 9) >= FEWEST_IN_TAIL


def tail_estimate(sample: Floats, level: float, confidence: float) -> Estimate:
    """The interval is open on the tail's side until enough values lie there."""
    estimate = from_moments(Moments.of(tail_values(sample, level)), confidence)
    if tail_is_seen(len(sample), level):
        return estimate
    return replace(estimate, low=-math.inf) if level < 0.5 else replace(estimate, high=math.inf)
