"""Quasi-likelihood regression of several responses at once.

It is Fisher scoring (Wedderburn, 1974), with a random level for each block of common random numbers
(Breslow and Clayton, 1993). Each group of terms has an adaptive shrinkage prior (Stephens, 2017),
so that a response which depends on few variables is not blurred by the others.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.sparse import csr_array

from .._basics.arrays import Floats, Ints
from .form import Surface
from .margins import Margins
from .scales import Link

SIZES = np.geomspace(1 / 256, 64, 8)
"""The standard deviations that a coefficient's prior mixes, in units of its group's usual one."""
SIZE_COUNTS = np.array([0.1, 0.15, 0.3, 0.6, 1.2, 0.4, 0.1, 0.02])
"""The Dirichlet prior on that mixture's weights."""
LONGEST_STEP = 1.5
"""Of the logarithm of a share, in one iteration."""


class Rows(NamedTuple):
    """The data, in order of block. `means` and `weights` have a row for each response."""

    t: Floats
    means: Floats
    counts: Floats
    blocks: Ints
    weights: Floats
    margins: dict[int, Margins]
    """The responses that are fitted from their single replications, and not from `means`."""


class Fit(NamedTuple):
    """The normal approximation to each response's posterior."""

    surface: Surface
    covariance: Floats
    noise: Floats
    """One replication's variance in level, at the limit, that its block does not cancel."""
    whole_noise: Floats


def regress(rows: Rows, link: Link, prior: Surface, deviations: Floats, iterations: int) -> Fit:
    """`prior` holds the parameters' prior means, and `deviations` their standard deviations."""
    surface, terms, resources = prior, prior.terms(rows.t), prior.resources
    exponents = resources.exponents(rows.t) if resources else terms[:, :0]
    linear = terms.shape[1] + (resources is not None)
    learnt = [part for name, part in prior.terms.groups.items() if name not in ("constant", "bowl")]
    blocks, variances = _Blocks(rows, link), deviations**2
    levels, (fitted, jacobian) = _first_levels(rows, link), surface.linearized(terms, exponents)
    used, farthest = np.zeros(len(levels)), np.full((len(levels), 1), 3.0)
    for row, margins in rows.margins.items():
        levels[row], farthest[row] = margins.first_levels(), 1e3
    for _ in range(iterations):
        residuals, information = _working(rows, link, levels)
        precision, pull, noises = blocks.normal_equations(
            residuals, information, levels - fitted, jacobian, used
        )
        pull += _times(precision, surface.parameters - prior.parameters)
        covariance = _inverse(precision, variances)
        offsets, posterior = _times(covariance, pull), covariance.diagonal(0, 1, 2)
        for part in learnt:
            found = offsets[:, part], posterior[:, part], variances[:, part], deviations[:, part]
            variances[:, part] = _shrinkage(*found)
        covariance = _inverse(precision, variances)
        used = (1 - covariance.diagonal(0, 1, 2) / variances).sum(1)
        steps = prior.parameters + _times(covariance, pull) - surface.parameters
        longest = np.abs(steps[:, linear:]).max(1, keepdims=True, initial=LONGEST_STEP)
        if link.odds is not None:
            rise = (jacobian @ steps[..., None])[..., 0] + fitted - levels
            longest = np.maximum(longest, (rise * rows.weights / farthest).max(1, keepdims=True))
        surface = replace(surface, parameters=surface.parameters + steps * LONGEST_STEP / longest)
        fitted, jacobian = surface.linearized(terms, exponents)
        levels = (
            fitted if link.odds is None else levels + (fitted - levels).clip(-farthest, farthest)
        )
    return Fit(surface, covariance, *noises)


def _working(rows: Rows, link: Link, levels: Floats) -> tuple[Floats, Floats]:
    """Each row's residual in level, and its information. Margins may rescale their `levels`."""
    means, weights, information = link.scoring(levels)
    residuals = weights * (rows.means - means) / (information + 1e-300)
    for row, margins in rows.margins.items():
        levels[row], values, information[row] = margins.working(levels[row])
        residuals[row] = values - levels[row]
    return residuals, information * rows.counts + 1e-300


def _first_levels(rows: Rows, link: Link) -> Floats:
    """Between each row's own mean and the typical one."""
    typical = (rows.weights * rows.means).sum(1, keepdims=True) / rows.weights.sum(1, keepdims=True)
    if link.odds is None:
        return np.asarray(0 * rows.means + typical)
    typical = np.minimum(typical, np.maximum(np.median(rows.means, 1, keepdims=True), 1))
    guess = (rows.means + typical) / 2 + 0.02 * link.means(0 * typical)
    return link.levels(np.where(link.chance, np.minimum(guess, 0.98), guess))


class _Blocks:
    """Rows that share their random numbers, and so part of their noise."""

    def __init__(self, rows: Rows, link: Link) -> None:
        self._rows = rows
        new = np.diff(rows.blocks, prepend=-1) != 0
        self._firsts, self._owner = np.flatnonzero(new), new.cumsum() - 1
        ends = np.append(self._firsts, len(new))
        self._members = csr_array((np.ones(len(new)), np.arange(len(new)), ends))
        self._at_limit = link.scoring(np.zeros((len(rows.means), 1)))[2][:, 0]
        self._at_limit[[*rows.margins]] = 1.0

    def _sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._firsts, 1)

    def normal_equations(
        self, residuals: Floats, information: Floats, gaps: Floats, jacobian: Floats, used: Floats
    ) -> tuple[Floats, Floats, tuple[Floats, Floats]]:
        """For a step from parameters that have `used` degrees of freedom, and whose levels fall
        short by `gaps` of those that gave the residuals: the information that is left once blocks'
        levels are estimated, the score, and the noise."""
        rows = self._rows
        within, shared = self._dispersions(residuals, information, used)
        weight, loading = rows.weights * information / within[:, None], information**-0.5
        pull = weight * (residuals + gaps)
        pooling = 1 / (self._sums(weight * loading**2) + 1 / shared[:, None])
        pull -= weight * loading * (pooling * self._sums(pull * loading))[:, self._owner]
        precision = np.empty((len(jacobian), *[jacobian.shape[2]] * 2))
        shares, roots = weight * loading * np.sqrt(pooling)[:, self._owner], np.sqrt(weight)
        for row, own in enumerate(jacobian):  # one at a time, to stay in the processor's cache
            self._members.data[:] = shares[row]
            weighted, by_block = own * roots[row, :, None], self._members @ own
            precision[row] = weighted.T @ weighted - by_block.T @ by_block
        noises = within / self._at_limit, (within + shared) / self._at_limit
        return precision, (pull[:, None] @ jacobian)[:, 0], noises

    def _dispersions(
        self, residuals: Floats, information: Floats, used: Floats
    ) -> tuple[Floats, Floats]:
        """By moments: the dispersion within blocks, and that which a block's rows share.

        Rows count by their information, since a rare failure's own residual is huge.
        """
        rows, pearson = self._rows, residuals * np.sqrt(information)
        sizes = self._sums(rows.weights)[:, self._owner]
        apart = pearson - self._sums(rows.weights * pearson)[:, self._owner] / sizes
        counts = rows.weights * information / rows.counts

        def estimate(errors: Floats, kept: Floats | float, otherwise: Floats | float) -> Floats:
            seen, freedom = (counts * kept).sum(1), (rows.weights * kept).sum(1) + 1e-300
            found = (counts * errors * errors).sum(1) / (seen + 1e-300)
            found /= np.maximum(1 - used / freedom, 0.2)
            trust = -np.expm1(-seen / np.minimum(self._at_limit, 1.0) / 3)
            return np.asarray(np.maximum(trust * found + (1 - trust) * otherwise, 1e-12))

        whole = estimate(pearson, 1.0, 1.0)
        within = np.maximum(estimate(apart, 1 - rows.weights / sizes, whole), 1e-8 * whole)
        return within, np.maximum(whole - within, 1e-6 * within)


def _shrinkage(offsets: Floats, posterior: Floats, variances: Floats, usual: Floats) -> Floats:
    """The prior variances that shrink as the mixture does which a group's estimates favour."""
    # What the data alone say of each coefficient, with its own prior taken out.
    noise = 1 / np.maximum(1 / posterior - 1 / variances, 1e-6 / variances)
    said = noise * offsets / posterior
    totals = noise[..., None] + (usual[..., None] * SIZES) ** 2
    logs = said[..., None] ** 2 / totals + np.log(totals)
    fits = np.exp((logs.min(2, keepdims=True) - logs) / 2)
    weights = fits * SIZE_COUNTS
    for _ in range(3):
        weights /= weights.sum(2, keepdims=True)
        weights = fits * (weights.sum(1, keepdims=True) - weights + SIZE_COUNTS)
    kept = (weights * (1 - noise[..., None] / totals)).sum(2) / weights.sum(2)
    matched = noise * kept / np.maximum(1 - kept, 1e-12)
    # Where the data say little, the mixture's rare large sizes would pass for its usual ones.
    return np.asarray(
        np.clip(matched, (SIZES[0] * usual) ** 2, 4 * usual**2 + np.maximum(said**2 - noise, 0))
    )


def _inverse(precisions: Floats, variances: Floats) -> Floats:
    """The posterior covariances. By Cholesky's method, with a ridge against rounding."""
    inverses = precisions.copy()
    for matrix, prior in zip(inverses, variances, strict=True):
        matrix.flat[:: len(prior) + 1] += 1 / prior + 1e-10 * np.abs(matrix.diagonal())
        factor, failed = dpotrf(matrix)
        root = np.diag(np.abs(matrix.diagonal()) ** -0.5) if failed else dtrtri(factor)[0]
        matrix[:] = root @ root.T
    return inverses


def _times(matrices: Floats, vectors: Floats) -> Floats:
    products: Floats = (matrices @ vectors[:, :, None])[:, :, 0]
    return products
