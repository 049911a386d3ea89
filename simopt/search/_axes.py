"""Coordinates and first steps that do not depend on the variables' units."""

import numpy as np
from numpy.typing import ArrayLike

from .._basics.arrays import Floats
from ._space import Space

NEAR_A_BOUND = 0.2
"""A start within this share of the range from a bound is the sign of a generous range."""
SOFTENING, LEAST_SOFTENING = 1 / 8, 0.005
LOGARITHMIC_RANGE = 4.0
"""What counts as the range of a stretched axis when a step is a share of the range."""


class Axes:
    """A space's own coordinates, or with `stretch` logarithmic ones where they suit.

    A real variable that starts near a bound, but not on it, is stretched: a step then multiplies
    its distance from that bound, as suits a mean of 8 that may lie anywhere from 0.01 to 100.
    """

    def __init__(self, space: Space, start: Floats, *, stretch: bool = True) -> None:
        above, below = start - space.low, space.high - start
        gap = np.minimum(above, below)
        self._bent = stretch & ~space.discrete & (gap > 0) & (gap < NEAR_A_BOUND * space.span)
        if space.rules:  # they would not be linear in stretched coordinates
            self._bent &= ~space.rules.matrix.any(0)
        self._any, self._origin = bool(self._bent.any()), start
        softening = np.maximum(SOFTENING * gap, LEAST_SOFTENING * space.span)
        self._unit = np.where(above <= below, 1.0, -1.0) * (gap + softening)
        ends = self.coordinates([space.low, space.high])
        self.space = Space(ends.min(0), ends.max(0), space.integer, space.categorical, space.rules)
        self.space._share_ties(space)
        self.range = np.where(self._bent, LOGARITHMIC_RANGE, space.span)

    def points(self, coordinates: ArrayLike) -> Floats:
        """The run's points for these coordinates."""
        u = np.asarray(coordinates, dtype=np.float64)
        if not self._any:
            return u
        moved = self._origin + self._unit * np.expm1(self.space.clip(u) * self._bent)
        return np.where(self._bent, moved, u)

    def coordinates(self, points: ArrayLike) -> Floats:
        """The coordinates of points inside the bounds."""
        x = np.asarray(points, dtype=np.float64)
        return np.where(self._bent, np.log1p((x - self._origin) * self._bent / self._unit), x)

    def rates(self, u: Floats) -> Floats:
        """How fast each variable changes with its coordinate."""
        return np.where(self._bent, self._unit * np.exp(u * self._bent), 1.0)
