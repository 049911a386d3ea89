"""How far the truth may lie from the fitted surface (Kennedy and O'Hagan, 2001).

The fit's own covariance assumes that its form is right. Three errors are allowed beside it: a bias
from fitting a scatter, an error that grows as the surface is carried away from its centre, and
each lattice point's own. Designs with many replications measure them, by kriging.
"""

from typing import NamedTuple

import numpy as np

from ..._basics.arrays import Floats
from .surface import Frame

BIAS = 0.1
"""The standard deviation of the first, where the scatter moves a level by 1."""
DRIFT = 0.3
"""That of the second, as a share of a large effect. Both are of second order in small effects."""


class Anchors(NamedTuple):
    """Designs with many replications. The last two have shape (responses, designs)."""

    points: Floats
    gaps: Floats
    """The level seen, less the surface's."""
    noise: Floats
    """The variance of the level seen."""


class Discrepancy:
    """A Gaussian process for each response."""

    def __init__(
        self, frame: Frame, slopes: Floats, swing: Floats, misfit: Floats, anchors: Anchors
    ) -> None:
        if len(anchors.points) > 2:
            # A far anchor's gap is mostly drift, and says little of the lattice points here.
            near = 1 / (1 + (frame.offsets(anchors.points) ** 2).mean(1)) ** 2
            seen = (np.minimum(anchors.gaps**2, 1) - 2 * anchors.noise) @ near / near.sum()
            misfit = np.where(misfit > 0, np.maximum(misfit, seen), 0.0)
        self._frame, self._slopes, self._misfit = frame, slopes, misfit[:, None, None]
        self._bias, self.anchors = (BIAS * swing[:, None, None] ** 2) ** 2, anchors
        effects = self._features(anchors.points).swapaxes(1, 2)
        self._leverage = slopes[:, :, None] * (effects[:, :-1] + effects[:, -1:])
        among = self._with_anchors(anchors.points)[0]
        noise = anchors.noise[:, :, None] + 1e-9 * among + 1e-200
        self._inverse = np.linalg.inv(among + noise * np.eye(len(anchors.points)))
        self._weights = self._inverse @ anchors.gaps[:, :, None]

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        """Shape (responses, points): the mean and the variance."""
        shared, whole = self._with_anchors(points)
        left = whole - np.einsum("rpa,rpa->rp", shared @ self._inverse, shared)
        return (shared @ self._weights)[:, :, 0], left.clip(0)

    def covariance(self, points: Floats) -> Floats:
        """Shape (responses, points, points), of distinct points."""
        features, shared = self._features(points), self._with_anchors(points)[0]
        whole = features @ features.swapaxes(1, 2) + self._bias + self._misfit * np.eye(len(points))
        left: Floats = whole - shared @ self._inverse @ shared.swapaxes(1, 2)
        return left

    def measured(self, points: Floats) -> Floats:
        """The variance of what each point's own replications say of it; infinite without any."""
        noise = np.where(self._same(points), self.anchors.noise[:, None], np.inf)
        least: Floats = noise.min(2, initial=np.inf)
        return least

    def _features(self, points: Floats) -> Floats:
        """Each variable's effect on the way from the centre, and their sum."""
        effects = self._slopes[:, None] * self._frame.offsets(points)
        effects = np.concatenate([effects, effects.sum(2, keepdims=True)], axis=2)
        size = np.sqrt((effects * effects).sum(2, keepdims=True))
        features: Floats = effects * (DRIFT * size / (1 + size))
        return features

    def _with_anchors(self, points: Floats) -> tuple[Floats, Floats]:
        """Each point's prior covariance with the anchors, and its prior variance.

        These are products of `_features`, found without that large array.
        """
        t = self._frame.offsets(points)
        size = np.sqrt(self._slopes**2 @ (t * t).T + (self._slopes @ t.T) ** 2)
        factor = DRIFT * size / (1 + size)
        shared = t @ self._leverage * factor[:, :, None] + self._bias
        if self._misfit.any() and (same := self._same(points)).any():
            shared += self._misfit * same
        return shared, (factor * size) ** 2 + (self._bias + self._misfit)[:, 0]

    def _same(self, points: Floats) -> Floats:
        same: Floats = (points[:, None] == self.anchors.points).all(2)
        return same
