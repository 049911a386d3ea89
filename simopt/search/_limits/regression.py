"""Quasi-likelihood regression of several responses at once.

It is Fisher scoring (Wedderburn, 1974) with a random level for each block of common random
numbers (Breslow and Clayton, 1993).
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..._basics.arrays import Floats, Ints
from .prior import Prior
from .scales import Scales
from .surface import Surface

ITERATIONS, LARGE_FIT = 3, 100
"""One fewer where responses times variables are more than the second: each fit warms the next."""
LONGEST_STEP = 3.0
"""Of any row's level, in one iteration."""
LONGEST_PULL = 25.0
"""Of one row's working residual."""
MISFIT = 0.1
"""What no smooth model explains at a lattice point, as a share of one step's typical effect."""


class Rows(NamedTuple):
    """The data, in order of block."""

    terms: Floats
    means: Floats
    """Shape (responses, rows)."""
    counts: Ints
    blocks: Ints
    nearness: Floats
    """Shape (responses, rows), from 0 to 1."""


class Fit(NamedTuple):
    """The normal approximation to each response's posterior."""

    surface: Surface
    covariance: Floats
    """Of the parameters, in the order of the surface's Jacobian."""
    noise: Floats
    """One replication's variance in level, at the limit, that its block does not cancel."""
    whole_noise: Floats
    misfit: Floats
    """The variance of a lattice point's own departure from the model."""


def regress(
    rows: Rows, scales: Scales, prior: Prior, surface: Surface, levels: Floats, steps: Floats
) -> Fit:
    """Fit from first guesses of the surface and of the rows' levels.

    `steps` is the size in t of a lattice step on each axis.
    """
    terms, n, count = rows.terms, rows.counts, len(rows.means)
    firsts = np.flatnonzero(np.diff(rows.blocks, prepend=-1))
    sizes = np.diff(firsts, append=len(n))
    at_limit = scales.scoring(np.zeros((count, 1)))[2][:, 0]
    centre, misfit = surface.frame.terms(surface.frame.centre[None])[0], np.zeros(count)
    for _ in range(ITERATIONS - (surface.shares.size > LARGE_FIT)):
        means, weights, information = scales.scoring(levels)
        score = rows.nearness * n * weights * (rows.means - means)
        information = rows.nearness * n * information + 1e-300
        within, shared = _dispersions(rows, score, information, firsts, sizes, at_limit)
        if steps.any():
            effects = (surface.gradient(centre)[1] * steps)[:, steps > 0]
            misfit = MISFIT**2 * (effects**2).mean(1)
        # A row that contradicts the fit would otherwise throw it far. The solution is the same.
        information = np.maximum(information, np.abs(score) / LONGEST_PULL)
        variances = within[:, None] / information
        weight = 1 / (variances + misfit[:, None])
        pull = weight * (score / information + levels)
        pooling = 1 / (np.add.reduceat(weight, firsts, 1) + n[firsts] / shared[:, None])
        pull -= weight * np.repeat(pooling * np.add.reduceat(pull, firsts, 1), sizes, 1)
        jacobian = surface.jacobian(terms)
        target = (pull[:, None] @ jacobian.swapaxes(0, 1))[:, 0]
        precision = _precision(jacobian, weight, pooling, firsts)
        surface, covariance = prior.update(surface, precision, target)
        levels = levels + (surface.levels(terms) - levels).clip(-LONGEST_STEP, LONGEST_STEP)
    return Fit(surface, covariance, within / at_limit, within / at_limit + shared, misfit)


def _precision(jacobian: Floats, weight: Floats, pooling: Floats, firsts: Ints) -> Floats:
    """The information in the rows, less what goes to estimate their blocks' levels."""
    length, count, size = jacobian.shape
    members = csr_array((np.ones(length), np.arange(length), np.append(firsts, length)))
    precision = np.empty((count, size, size))
    for response, root in enumerate(np.sqrt(weight)):
        members.data = root
        by_row = jacobian[:, response] * root[:, None]
        by_block = members @ by_row * np.sqrt(pooling[response])[:, None]
        precision[response] = by_row.T @ by_row - by_block.T @ by_block
    return precision


def _dispersions(
    rows: Rows, score: Floats, information: Floats, firsts: Ints, sizes: Ints, at_limit: Floats
) -> tuple[Floats, Floats]:
    """By moments: the dispersion within blocks, and the variance of a block's level."""
    n, totals = rows.counts, np.repeat(np.add.reduceat(information, firsts, 1), sizes, 1)
    expected = rows.nearness * information / n
    left = score - information * np.repeat(np.add.reduceat(score, firsts, 1), sizes, 1) / totals

    def estimate(residuals: Floats, expected: Floats, otherwise: Floats) -> Floats:
        seen = expected.sum(1)
        trust = -np.expm1(-seen / np.minimum(at_limit, 1.0) / 4)
        found = (residuals * residuals / n).sum(1) / (seen + 1e-300)
        blended: Floats = trust * found + (1 - trust) * otherwise
        return np.maximum(blended, 1e-12)

    whole = estimate(score, expected, np.ones(len(score)))
    within = np.maximum(estimate(left, expected * (1 - information / totals), whole), 1e-6 * whole)
    shared = (whole - within) * expected.sum(1) / (((information / n) ** 2).sum(1) + 1e-300)
    return within, np.maximum(shared, 1e-6 * within)
