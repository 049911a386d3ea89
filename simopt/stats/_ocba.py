"""Optimal computing budget allocation (Chen, Lin, Yücesan and Chick), with constraints."""

import math

import numpy as np

from .._basics.arrays import Floats, Ints
from .._basics.errors import whole
from ._ranking import Draw, Ranking, check_first_stage, drawn, leader

GROWTH = 0.1
"""Each round adds this share of the replications so far."""
LARGEST_ROUND = 1_000_000
CLOSEST, FARTHEST = 1e-4, 1e8
"""Limits on a gap in standard deviations, which keep ties and constants finite."""


def ocba(draw: Draw, count: int, *, budget: int, first_stage: int = 20) -> Ranking:
    """Spend `budget` where it most raises the chance of selecting the best feasible design.

    There is no guarantee: the result's `probability` is an estimate from the same replications.
    """
    count, budget = whole("the number of designs", count), whole("budget", budget)
    first_stage = whole("first_stage", first_stage, least=2)
    check_first_stage(budget, count, first_stage)
    everyone = np.arange(count)
    values = drawn(draw, everyone, 0, first_stage)
    origin = values[..., :1].copy()
    sums, squares = (values - origin).sum(2), ((values - origin) ** 2).sum(2)
    counts = np.full(count, first_stage)
    while True:
        n, spent = counts[:, None], int(counts.sum())
        means = origin[..., 0] + sums / n
        deviations = np.sqrt(np.maximum(squares - sums * sums / n, 0) / (n - 1))
        best = leader(means, everyone)
        if spent == budget:
            break
        step = min(math.ceil(GROWTH * spent), budget - spent, LARGEST_ROUND)
        lacking = np.maximum((spent + step) * _shares(means, deviations, best) - counts, 0)
        edges = np.rint(step * np.cumsum(lacking) / lacking.sum()).astype(int)
        for design, more in enumerate(np.diff(edges, prepend=0).tolist()):
            if more:
                new = drawn(draw, np.array([design]), int(counts[design]), more)[0] - origin[design]
                sums[design] += new.sum(1)
                squares[design] += (new * new).sum(1)
                counts[design] += more

    status = np.where((means[:, 1:] > 0).any(1), "rejected", "beaten").tolist()
    if status[best] == "rejected":
        return Ranking(best, True, None, tuple(status), counts, means)
    status[best] = "selected"
    return Ranking(
        best, True, _chance(means, deviations, counts, best), tuple(status), counts, means
    )


def _standardized(gaps: Floats, deviations: Floats) -> Floats:
    """Gaps in standard deviations; one that has no noise is as good as infinite."""
    sure = np.where(gaps > 0, FARTHEST, -FARTHEST)
    return np.clip(np.divide(gaps, deviations, out=sure, where=deviations > 0), -FARTHEST, FARTHEST)


def _gaps(means: Floats, best: int) -> Floats:
    """What counts against each design: its objective over the best's, and its excesses."""
    gaps = means.copy()
    gaps[:, 0] -= means[best, 0]
    return gaps


def _shares(means: Floats, deviations: Floats, best: int) -> Floats:
    """nᵢ ∝ (σᵢ/δᵢ)² and n_b = σ_b·√Σ(nᵢ/σᵢ)²; a broken constraint adds to a design's δ/σ."""
    z = _standardized(_gaps(means, best), deviations)
    shares = 1 / np.maximum((np.maximum(z, 0) ** 2).sum(1), CLOSEST**2)
    tied = (means[:, 0] == means[best, 0]) & (deviations[:, 0] == 0)
    shares[tied] = shares[best] = FARTHEST**-2
    rivals = (means[:, 1:] <= 0).all(1) & (np.arange(len(means)) != best)
    gaps = np.maximum(means[rivals, 0] - means[best, 0], CLOSEST * deviations[rivals, 0])
    terms = np.divide(deviations[rivals, 0], gaps**2, out=np.zeros_like(gaps), where=gaps > 0)
    own_limit = np.abs(z[best, 1:]).min(initial=FARTHEST)
    shares[best] = max(
        deviations[best, 0] * math.sqrt((terms**2).sum()), max(own_limit, CLOSEST) ** -2
    )
    normalized: Floats = shares / shares.sum()
    return normalized


def _chance(means: Floats, deviations: Floats, counts: Ints, best: int) -> float:
    """Bonferroni's bound on a correct selection, taking the estimates at their word."""
    from scipy.special import ndtr

    errors = deviations / np.sqrt(counts)[:, None]
    errors[:, 0] = np.hypot(errors[:, 0], errors[best, 0])
    gaps = _gaps(means, best)
    z = _standardized(gaps, errors)
    z[(gaps[:, 0] == 0) & (errors[:, 0] == 0), 0] = FARTHEST  # an exact tie is no mistake
    upsets = np.delete(ndtr(-z).min(1), best).sum()
    return max(0.0, float(1 - upsets - ndtr(z[best, 1:]).sum()))
