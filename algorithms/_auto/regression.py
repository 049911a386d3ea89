"""A regression on blocks of points that share their random numbers: a linear mixed model.

The mean is a quadratic plus a smooth curve along each axis. Each block has a level and a slope of
its own, which is what common random numbers leave. Every group of terms is a random effect whose
variance is fitted by maximum likelihood, so the data decide how far to trust it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from simopt.search import Floats

PRIORS = {
    "linear": 0.5, "bowl": 1.0, "square": 0.25, "cross": 0.1, "curves": 0.05,
    "level": 1.0, "slope": 0.1, "noise": 0.1, "remote": 0.01,
}  # fmt: skip
"""Where the fit of each group's variance starts, for a response of variance 1."""
KNOTS, KNOT_WIDTH = np.linspace(-1.8, 1.8, 5), 0.8  # radii
BOWL_AXES = 6
"""With fewer axes, each curvature is soon learnt alone, and a common bowl hides a valley."""
UPDATES = 2


def _curves(t: Floats) -> Floats:
    bumps = np.exp(-0.5 * ((t[:, :, None] - KNOTS) / KNOT_WIDTH) ** 2)
    return bumps.reshape(len(t), -1) / math.sqrt(t.shape[1])


def _covariances(t: Floats, together: NDArray[np.bool_], n: Floats) -> dict[str, Floats]:
    """What each group of terms adds to the covariance of the observations."""
    k, curves = t.shape[1], _curves(t)
    dot, squares = t @ t.T / k, (t * t) @ (t * t).T / k
    shared = together / np.sqrt(n[:, None] * n)
    return {
        "linear": dot,
        "bowl": np.outer(dot.diagonal(), dot.diagonal()) * (k >= BOWL_AXES),
        "square": squares,
        "cross": dot * dot - squares / k,
        "curves": curves @ curves.T,
        "level": shared,
        "slope": shared * dot,
        "noise": np.diag(1 / n),
        "remote": np.diag(dot.diagonal() ** 3),  # the cubic terms that the mean lacks
    }


class QuadraticFit:
    """The fitted mean, as a function of rows of offsets from the centre in radii."""

    def __init__(
        self, t: Floats, y: Floats, block: NDArray[np.intp], n: Floats, last: "QuadraticFit | None"
    ) -> None:
        """`block` holds the points' block numbers, and `n` their relative replications."""
        k, together = t.shape[1], block[:, None] == block
        within = y - together @ y / together.sum(1)
        self._offset, self._unit = float(y.mean()), float(within.std()) or float(y.std()) or 1.0
        z, groups = (y - self._offset) / self._unit, _covariances(t, together, n)
        # A little of the prior lets a group that has died out return.
        first = {g: last.sizes[g] + 0.02 * size if last else size for g, size in PRIORS.items()}
        constant = 10 + 10 * float(z @ z) / len(z)
        first["level"] = max(first["level"], 0.01 * constant)
        sizes, weights = _fit_variances(groups, first, constant, z)
        self.sizes: dict[str, float] = sizes
        self._remoteness = float(np.median(groups["remote"].diagonal()))
        self._constant = constant * weights.sum()
        self._linear = sizes["linear"] / k * (weights @ t)
        moments = (t.T * weights) @ t
        self._quadratic = sizes["cross"] / k**2 * moments
        bowl = sizes["bowl"] / k**2 * moments.trace() * groups["bowl"].any()
        np.fill_diagonal(self._quadratic, bowl + sizes["square"] / k * moments.diagonal())
        self._curves = sizes["curves"] * (weights @ _curves(t))

    def misfit(self, noise_variance: float) -> float:
        """The typical size of the departures from a quadratic, given a mean's true noise."""
        sizes, unit = self.sizes, self._unit**2
        scatter = unit * (sizes["noise"] + sizes["remote"] * self._remoteness)
        return math.sqrt(unit * sizes["curves"] + max(scatter - 2 * noise_variance, 0.0))

    def __call__(self, t: Floats) -> Floats:
        z = self._constant + t @ self._linear + ((t @ self._quadratic) * t).sum(1)
        values: Floats = self._offset + self._unit * (z + _curves(t) @ self._curves)
        return values


def _fit_variances(
    groups: dict[str, Floats], sizes: dict[str, float], constant: float, z: Floats
) -> tuple[dict[str, float], Floats]:
    """MacKay's fixed-point updates. Gives the variances, and the covariance's inverse times z."""
    from scipy.linalg.lapack import dpotrf, dpotri

    flat = np.array([groups[name].ravel() for name in sizes])

    def inverted() -> Floats:
        covariance = (np.array([*sizes.values()]) @ flat).reshape(len(z), -1) + constant
        covariance.flat[:: len(z) + 1] += 1e-7 + 1e-13 * covariance.max() * len(z)
        lower = dpotri(dpotrf(covariance, lower=1)[0], lower=1)[0]
        return np.asarray(lower + np.tril(lower, -1).T)

    for _ in range(UPDATES):
        inverse = inverted()
        weights = inverse @ z
        explained, expected = flat @ np.outer(weights, weights).ravel(), flat @ inverse.ravel()
        ratios = np.clip(explained / np.maximum(expected, 1e-300), 0.1, 10)
        sizes = dict(
            zip(sizes, np.clip(ratios * [*sizes.values()], 1e-9, 1e9).tolist(), strict=True)
        )
    return sizes, inverted() @ z
