"""A fit, corrected by the designs that have many replications of their own.

The fit's error is a Gaussian process (Kennedy and O'Hagan, 2001). It has a level and slopes, with
the fit's covariance and a share of its effects, and a rough part that grows with the change in
level between two designs.
"""

from typing import NamedTuple

import numpy as np

from .._basics.arrays import Floats
from .regression import Fit
from .scales import Link
from .tuning import Tuning


class Anchors(NamedTuple):
    """Designs with many replications. The last two have shape (responses, designs)."""

    t: Floats
    means: Floats
    dispersions: Floats
    """Of each mean, in the quasi-likelihood: one replication's over their number."""


class Estimate:
    """Each response's level at rows of a frame's coordinates, with its uncertainty."""

    def __init__(
        self,
        fit: Fit,
        link: Link,
        anchors: Anchors,
        level_variance: Floats,
        middle: Floats,
        tuning: Tuning,
    ) -> None:
        """`level_variance` is an error of the constant that the fit does not know of. The error
        of the form grows with the distance from `middle`, where the data lie."""
        self._middle = middle
        self.fit, self._anchors, size = fit, anchors.t, fit.surface.terms.frame.size
        self.slopes, tangent = _tangent(fit)
        self.slope_sizes = np.sqrt(self.slopes**2 + tangent.diagonal(0, 1, 2)[:, 1:]) + 1e-150
        rise = np.minimum(np.linalg.norm(self.slope_sizes, axis=1), 1.0)
        own = self.slopes[:, :, None] * (self.slopes[:, None] + self.slopes[:, None] * np.eye(size))
        shift = np.eye(size + 1)
        shift[0, 1:] = middle
        tangent = shift @ tangent @ shift.T
        tangent[:, 1:, 1:] += tuning.slope_error**2 / 2 * own
        tangent[:, 0, 0] += level_variance + (tuning.roughness * rise) ** 2 / 2
        self._tangent: Floats = tangent
        self._smooth = (0.3 * rise[:, None, None]) ** 2
        self._rough: Floats = tuning.roughness**2 * rise[:, None, None]
        self._inverse: Floats = np.zeros((len(rise), 0, 0))
        self._weights = self._inverse
        if len(anchors.t):
            self._krige(link, anchors)

    def levels(self, t: Floats) -> Floats:
        """Shape (responses, points)."""
        levels = self.fit.surface.levels(t)
        if len(self._anchors):
            levels += (self._prior(t, self._anchors) @ self._weights)[..., 0]
        return levels

    def covariance(self, t: Floats) -> Floats:
        """Shape (responses, points, points)."""
        whole = self._prior(t, t)
        if len(self._anchors):
            shared = self._prior(t, self._anchors)
            whole -= shared @ self._inverse @ shared.swapaxes(1, 2)
        return whole

    def variances(self, t: Floats) -> Floats:
        line = _with_constant(t - self._middle)
        whole = ((line @ self._tangent) * line).sum(2)
        whole += 2 * self._variogram(self.slope_sizes**2 @ (line[:, 1:] ** 2).T)
        if len(self._anchors):
            shared = self._prior(t, self._anchors)
            whole -= ((shared @ self._inverse) * shared).sum(2)
        return np.asarray(whole.clip(0))

    def _variogram(self, squares: Floats) -> Floats:
        rough, smooth = (self._rough, self._smooth)
        if squares.ndim == 2:
            rough, smooth = rough[..., 0], smooth[..., 0]
        return np.asarray(rough * (np.sqrt(np.abs(squares) + smooth) - np.sqrt(smooth)) / 2)

    def _prior(self, a: Floats, b: Floats) -> Floats:
        sizes, a, b = self.slope_sizes**2, a - self._middle, b - self._middle
        own, other = (sizes @ (a * a).T)[..., None], (sizes @ (b * b).T)[:, None]
        apart = own + other - 2 * a @ (sizes[..., None] * b.T)
        rough = self._variogram(own) + self._variogram(other) - self._variogram(apart)
        return np.asarray(_with_constant(a) @ (self._tangent @ _with_constant(b).T) + rough)

    def _krige(self, link: Link, anchors: Anchors) -> None:
        """Laplace's approximation. Anchors that stray far make the process rougher."""
        expected, eye = self.fit.surface.levels(anchors.t), np.eye(len(anchors.t))
        levels = expected
        if link.odds is not None:
            prior = np.minimum(anchors.dispersions, 1.0) * np.where(link.chance, 1.0, 0.5)
            blend = (
                anchors.means
                + prior * np.minimum(link.means(expected), np.maximum(anchors.means, 1))
            ) / (1 + prior)
            levels = link.levels(np.clip(blend, 1e-9, np.where(link.chance, 1 - 1e-9, np.inf)))
        among = self._prior(anchors.t, anchors.t)
        for step in range(3):
            means, weights, information = link.scoring(levels)
            gaps = levels + weights * (anchors.means - means) / (information + 1e-300) - expected
            noise = anchors.dispersions / (information + 1e-300) + 1e-200
            if step == 1:
                strays = gaps**2 / (among.diagonal(0, 1, 2) + noise)
                factors: Floats = ((strays.sum(1) + 1) / (len(eye) + 2)).clip(1, 25)[:, None, None]
                self._rough, self._tangent = self._rough * factors, self._tangent * np.sqrt(factors)
                among = self._prior(anchors.t, anchors.t)
            self._inverse = np.asarray(
                np.linalg.inv(among + (noise[..., None] + 1e-9 * among) * eye)
            )
            self._weights = self._inverse @ gaps[..., None]
            levels = levels + (expected + (among @ self._weights)[..., 0] - levels).clip(-1, 3)


def _tangent(fit: Fit) -> tuple[Floats, Floats]:
    """The slopes at the centre, and the covariance of the level and slopes there."""
    surface, size = fit.surface, fit.surface.terms.frame.size
    t = np.vstack([np.zeros(size), 0.5 * np.eye(size), -0.5 * np.eye(size)])
    terms = surface.terms(t)
    exponents = surface.resources.exponents(t) if surface.resources else terms[:, :0]
    levels, jacobian = surface.linearized(terms, exponents)
    lines = np.hstack([jacobian[:, :1], jacobian[:, 1 : size + 1] - jacobian[:, size + 1 :]])
    slopes = levels[:, 1 : size + 1] - levels[:, size + 1 :]
    return slopes, lines @ fit.covariance @ lines.swapaxes(1, 2)


def _with_constant(t: Floats) -> Floats:
    return np.concatenate([np.ones((len(t), 1)), t], axis=1)
