"""The noise of each mean's response near its limit, and the largest values seen there."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from ..._basics.arrays import Floats
from .model import LocalModel

ALIKE = 0.4
"""A design whose level is more than this past the limit says nothing of rare values within it."""
IN_STEP = 0.3
"""Above this rank correlation, the points of a block are taken to share their luck."""
SCATTERED = 0.25
"""The weight of a scattered replication, whose residual includes the model's misfit."""


def nearby_values(model: LocalModel, row: int, level: float, pending: bool = True) -> Floats:
    """A response's values at nearby designs, on its scale, as they would be at this level.

    A huge wait at a design that the model misjudged says nothing of a good one, but an outage
    does. Under common random numbers they can be told apart: the outage strikes the whole block.
    """
    table = model.data.table
    alike = (model.data.nearness[row] > 0.5) & (model.levels[row] < max(level, 0) + ALIKE)
    alike &= ~model.data.outliers.hopeless[row] & (pending | ~model.data.outliers.pending[row])
    alike = table.each(alike)
    factors = table.each(np.exp(np.minimum(level - model.levels[row], 30)))[alike]
    seen = model.scales.counted[row, alike]
    places = np.arange(len(alike)) - table.each(table.counts.cumsum() - table.counts)
    streams = (table.each(table.blocks) * table.counts.max() + places)[alike]
    order = np.argsort(streams, kind="stable")
    scaled, lowered = (seen * factors)[order], (seen * np.minimum(factors, 1))[order]
    firsts = np.flatnonzero(np.diff(streams[order], prepend=-1))
    seconds = np.setdiff1d(firsts + 1, np.append(firsts, len(order)))
    if (
        len(seconds) < 8
        or _rank_correlation(seen[order][seconds - 1], seen[order][seconds]) < IN_STEP
    ):
        return np.asarray(lowered)
    return np.minimum(np.minimum.reduceat(scaled, firsts), np.maximum.reduceat(lowered, firsts))


def most_events(seen: int) -> float:
    """The upper 90% bound on the expected count of a rare event."""
    return float(gammaincinv(seen + 1, 0.9))


def _rank_correlation(a: Floats, b: Floats) -> float:
    ranks = []
    for values in (a, b):
        ordered = np.sort(values)
        rank = np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")
        ranks.append(rank - rank.mean())
    return float(ranks[0] @ ranks[1] / (np.linalg.norm(ranks[0]) * np.linalg.norm(ranks[1]) + 1e-9))


class Noise(NamedTuple):
    """Of each limit's response where its mean is 1. A probability's entries are not used."""

    variance: Floats
    cubes: Floats
    """The third central moment. Like the variance, it is taken to be proportional to the mean."""
    largest: Floats
    """The largest deviation seen nearby."""
    among: Floats
    """How many values that is the largest of."""


def noise_at_limit(model: LocalModel) -> Noise:
    table, scales, m = model.data.table, model.scales, model.limits
    largest, count = np.zeros(m), np.ones(m)
    if scales.chance[:m].all():
        return Noise(count, largest, largest, count)
    for row in np.flatnonzero(~scales.chance[:m]).tolist():
        nearby = nearby_values(model, row, 0.0, pending=False)
        largest[row], count[row] = nearby.max(initial=1.0) - 1, len(nearby) + 1
    replicated = table.counts >= 8
    means = np.where(
        replicated, table.sums(scales.counted[:m]) / table.counts, scales.means(model.levels)[:m]
    )
    weights = model.data.nearness[:m] / (1 + model.data.distances[:m]) / (1 + means**2) ** 2
    weights *= np.where(replicated, 1.0, SCATTERED) * ~np.logical_or(*model.data.outliers)[:m]
    residuals = scales.counted[:m] - table.each(means)
    residuals = np.minimum(residuals, np.where(largest > 0, largest, np.inf)[:, None])
    mass, squares = (weights * means) @ table.counts + 1e-30, residuals * residuals
    variance = (weights * table.sums(squares)).sum(1) / mass + 1e-24
    cubes = (weights * table.sums(squares * residuals)).sum(1) / mass
    return Noise(variance, np.maximum(cubes, 0), largest, count)
