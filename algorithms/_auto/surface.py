"""A local model of one response from blocks of points that share their random numbers.

It is a Gaussian process: a quadratic, plus smooth departures from it, plus noise. The radii even
out the axes' curvatures, so a bowl common to all is a part of its own, and is learnt first. Within
a block the noise has a shared level and a shared slope, which is what common random numbers leave.
The size of each part is fitted by maximum likelihood, so the data decide how far to trust each.
"""

import math

import numpy as np
from numpy.typing import NDArray

from simopt.search import Floats

LINEAR, BOWL, SQUARE, CROSS, BENDS, ROUGH, LEVEL, SLOPE, WHITE, DISTANT = range(10)
FIRST_SIZES = np.array([0.5, 1.0, 0.25, 0.1, 0.05, 0.05, 1.0, 0.1, 0.1, 0.01])
FLOORED, FLOORS = [LINEAR, CROSS], np.array([0.08, 0.3])
"""The least linear and cross parts, as shares of the square one: a valley shows only in them."""
FRESH_SHARE = 0.02
"""Of the first sizes, mixed into the last fit's so that a part that died out can return."""
BOWL_AXES = 6
"""With fewer axes, each curvature is soon learnt alone, and a common bowl hides a valley."""
KNOTS = np.linspace(-1.8, 1.8, 5)
KNOT_WIDTH = 0.8
SWEEPS = 2
JITTER = 1e-7


def _bends(t: Floats) -> Floats:
    bumps = np.exp(-0.5 * ((t[:, :, None] - KNOTS) / KNOT_WIDTH) ** 2)
    return bumps.reshape(len(t), -1) / math.sqrt(t.shape[1])


def _matern(a: Floats, b: Floats) -> Floats:
    squared = (a * a).sum(1)[:, None] + (b * b).sum(1) - 2 * a @ b.T
    r = np.sqrt(np.maximum(squared, 0) * (3 / a.shape[1]))
    kernel: Floats = (1 + r + r * r / 3) * np.exp(-r)
    return kernel


class Layout:
    """The covariance of each part over one set of observations, whatever the response.

    `t` holds the points in units of the region's radius, `block` their block numbers, and `n`
    the replications behind each.
    """

    def __init__(self, t: Floats, block: NDArray[np.intp], n: Floats) -> None:
        self.t, k = t, t.shape[1]
        dot, squares, self.bends = t @ t.T / k, (t * t) @ (t * t).T / k, _bends(t)
        self.together = block[:, None] == block
        shared = self.together / np.sqrt(n[:, None] * n)
        self.parts = np.array(
            [
                dot,
                np.outer(dot.diagonal(), dot.diagonal()) * (k >= BOWL_AXES),
                squares,
                dot * dot - squares / k,
                self.bends @ self.bends.T,
                _matern(t, t),
                shared,
                shared * dot,
                np.diag(1 / n),
                np.diag(dot.diagonal() ** 3),
            ]
        )


class Surface:
    """The fitted mean of one response. `sizes` are the parts' relative variances."""

    def __init__(self, layout: Layout, y: Floats, sizes: Floats | None) -> None:
        from scipy.linalg.lapack import dpotrf, dpotri

        self._t, k = layout.t, layout.t.shape[1]
        self._offset = float(y.mean())
        within = y - layout.together @ y / layout.together.sum(1)
        self.unit = float(within.std()) or float(y.std()) or 1.0
        z = (y - self._offset) / self.unit
        sizes = FIRST_SIZES.copy() if sizes is None else sizes + FRESH_SHARE * FIRST_SIZES
        constant = 10 + 10 * float(z @ z) / len(z)
        sizes[LEVEL] = max(sizes[LEVEL], 0.01 * constant)
        flat = layout.parts.reshape(len(sizes), -1)
        for sweep in range(SWEEPS + 1):
            covariance = (sizes @ flat).reshape(len(z), -1) + constant
            covariance.flat[:: len(z) + 1] += JITTER + 1e-13 * covariance.max() * len(z)
            lower = dpotri(dpotrf(covariance, lower=1)[0], lower=1)[0]
            inverse = lower + np.tril(lower, -1).T
            alpha = inverse @ z
            if sweep < SWEEPS:  # MacKay's fixed point for variance components
                explained, expected = flat @ np.outer(alpha, alpha).ravel(), flat @ inverse.ravel()
                ratio = np.maximum(explained, 0) / np.maximum(expected, 1e-300)
                sizes = np.clip(sizes * np.clip(ratio, 0.1, 10), 1e-9, 1e9)
                sizes[FLOORED] = np.maximum(sizes[FLOORED], FLOORS * sizes[SQUARE])
        self.sizes, self._remoteness = sizes, float(np.median(layout.parts[DISTANT].diagonal()))
        t = self._t
        self._constant = constant * alpha.sum()
        self._linear = sizes[LINEAR] / k * (alpha @ t)
        moments = (t.T * alpha) @ t
        self._quadratic = sizes[CROSS] / k**2 * moments
        bowl = sizes[BOWL] / k**2 * moments.trace() * (k >= BOWL_AXES)
        np.fill_diagonal(self._quadratic, bowl + sizes[SQUARE] / k * moments.diagonal())
        self._bend_weights = sizes[BENDS] * (alpha @ layout.bends)
        self._rough_weights = sizes[ROUGH] * alpha

    def misfit(self, noise_variance: float) -> float:
        """The typical size of the departures from a quadratic, given a mean's true noise."""
        scatter = self.unit**2 * (self.sizes[WHITE] + self.sizes[DISTANT] * self._remoteness)
        smooth = self.unit**2 * (self.sizes[BENDS] + self.sizes[ROUGH])
        return math.sqrt(smooth + max(scatter - 2 * noise_variance, 0.0))

    def __call__(self, t: Floats) -> Floats:
        z = self._constant + t @ self._linear + ((t @ self._quadratic) * t).sum(1)
        z += _bends(t) @ self._bend_weights + _matern(t, self._t) @ self._rough_weights
        values: Floats = self._offset + self.unit * z
        return values
