"""A regression on blocks of points that share their random numbers: a linear mixed model.

The mean is a quadratic, a smooth curve along each axis, and a Gaussian process for what those
miss. Each block has a level and a slope of its own, which is what common random numbers leave.
Every group of terms is a random effect whose variance is fitted by maximum likelihood.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from simopt.search import Floats

SLOPES, SQUARES, PRODUCTS, CURVES, LEVELS, TILTS, NOISE, CUBICS, REST = range(9)
PRIORS = np.array([0.5, 0.25, 0.1, 0.05, 1.0, 0.1, 0.1, 0.01, 0.3])
"""Where the fit of each group's variance starts, for a response of variance 1."""
LEAST_SLOPES, LEAST_PRODUCTS = 2.0, 0.5
"""Beside the squares' variance. The centre is the last fit's lowest point, so the likelihood alone
would find no slope there, and the search would creep."""
KNOTS, KNOT_WIDTH, FAR, RANGE = np.linspace(-1.8, 1.8, 5), 0.8, 1.0, 2.0  # in radii
FEW_AXES = 24
"""With more, the products are too many to learn."""

_pairs = cache(lambda k: np.triu_indices(k if k <= FEW_AXES else 0, 1))


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (loads the library whose threads are to be limited)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> Any:
    """Small matrices are faster on one thread, and their results do not vary with the cores."""
    return _thread_pools().limit(limits=1)


def _terms(t: Floats) -> list[Floats]:
    """The groups of the mean's terms, each scaled to a size of about 1."""
    k, (first, second) = t.shape[1], _pairs(t.shape[1])
    bumps = np.exp(-0.5 * ((t[:, :, None] - KNOTS) / KNOT_WIDTH) ** 2).reshape(len(t), -1)
    products = t[:, first] * t[:, second] * math.sqrt(2 / k)
    return [each / math.sqrt(k) for each in (t, t * t, products, bumps)]


def _kernel(a: Floats, b: Floats) -> Floats:
    """Matérn's, of smoothness 3/2."""
    squares = np.maximum((a * a).sum(1)[:, None] + (b * b).sum(1) - 2 * a @ b.T, 0)
    r = np.sqrt(3 * squares / a.shape[1]) / RANGE
    return np.asarray((1 + r) * np.exp(-r))


class Surface:
    """The fitted mean less a constant, at rows of offsets from the centre in radii."""

    def __init__(
        self, t: Floats, y: Floats, block: Floats, n: Floats, last: "Surface | None"
    ) -> None:
        """`block` holds the points' block numbers, and `n` their relative replications."""
        from scipy.linalg.lapack import dpotrf, dpotri

        together, terms = block[:, None] == block, _terms(t)
        unit = float((y - together @ y / together.sum(1)).std()) or float(y.std()) or 1.0
        z, shared = (y - y.mean()) / unit, together / np.sqrt(n[:, None] * n)
        groups = [each @ each.T for each in terms]
        cubics = np.diag(FAR * groups[SLOPES].diagonal() ** 3)  # which the mean lacks
        groups += [shared, shared * groups[SLOPES], np.diag(1 / n), cubics, _kernel(t, t)]
        flat = np.reshape(groups, (len(groups), -1))
        # A little of the prior lets a group that has died out return.
        sizes = last.sizes + 0.02 * PRIORS if last else PRIORS.copy()
        constant = 10 + 10 * float(z @ z) / len(z)
        sizes[LEVELS] = max(sizes[LEVELS], 0.01 * constant)
        for _ in range(3):  # MacKay's fixed-point updates
            sizes[SLOPES] = max(sizes[SLOPES], LEAST_SLOPES * sizes[SQUARES])
            sizes[PRODUCTS] = max(sizes[PRODUCTS], LEAST_PRODUCTS * sizes[SQUARES])
            covariance = (sizes @ flat).reshape(len(z), -1) + constant
            covariance.flat[:: len(z) + 1] += 1e-7 + 1e-13 * covariance.max() * len(z)
            lower = dpotri(dpotrf(covariance, lower=1)[0], lower=1)[0]
            inverse = lower + np.tril(lower, -1).T
            weights = inverse @ z
            explained, expected = flat @ np.outer(weights, weights).ravel(), flat @ inverse.ravel()
            self.sizes: Floats = sizes
            sizes = np.clip(sizes * np.clip(explained / (expected + 1e-300), 0.1, 10), 1e-9, 1e9)
        self._points, self._weights = t, unit * weights * self.sizes[REST]
        parts = zip(terms, self.sizes, strict=False)
        self._coefficients = unit * weights @ np.hstack([each * size for each, size in parts])

    def __call__(self, t: Floats) -> Floats:
        rest = _kernel(t, self._points) @ self._weights
        return np.asarray(np.hstack(_terms(t)) @ self._coefficients + rest)
