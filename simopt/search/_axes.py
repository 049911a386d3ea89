"""Coordinates and first steps that do not depend on the variables' units."""

import numpy as np
from numpy.typing import ArrayLike

from .._basics.arrays import Floats
from .._runtime import Space

NEAR_A_BOUND, CLEAR_OF_IT = 0.1, 0.2
"""As the start moves from the first of these shares of its range to the second, the bend fades."""
ON_A_BOUND = 0.005
"""It also fades within this share of a bound, where the start says nothing of a size."""
RATIOS = np.log([4.0, 40.0])
"""It grows again as the start rises through these multiples of a positive lower bound."""
SOFTENING, LEAST_SOFTENING = 1 / 8, 0.005
LEAST_BEND = 1e-3
LOGARITHMIC_RANGE = 4.0
"""What counts as the range of a fully bent axis when a step is a share of the range."""


class Axes:
    """A space's own coordinates, or with `stretch` ones that bend toward a logarithm.

    On a fully bent axis a step multiplies the distance from a bound, as suits a mean of 8 that may
    lie anywhere from 0.01 to 100. The bend changes gradually with the start and the bounds, and a
    start far above a positive lower bound has all of it whatever the upper bound.
    """

    def __init__(self, space: Space, start: Floats, *, stretch: bool = True) -> None:
        bend = _bend(space, start) * stretch * ~space.discrete
        if space.rules:  # they would not be linear in bent coordinates
            bend *= ~space.rules.matrix.any(0)
        self._bent = np.abs(bend) > LEAST_BEND
        self._any, self._origin = bool(self._bent.any()), start
        gap = np.where(bend > 0, start - space.low, space.high - start)
        softening = np.maximum(SOFTENING * gap, LEAST_SOFTENING * space.span)
        self._unit = (gap + softening) / np.where(self._bent, bend, 1.0)
        ends = self.coordinates([space.low, space.high])
        self.space = Space(
            ends.min(0), ends.max(0), space.integer, space.categorical, space.rules, space.orders
        )
        self.space._share_ties(space)
        blended = self.space.span + bend**2 * (LOGARITHMIC_RANGE - self.space.span)
        self.range = np.where(self._bent, blended, space.span)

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


def _bend(space: Space, start: Floats) -> Floats:
    """From 1, a logarithm of the distance from the lower bound, to −1, of that from the upper."""
    place = space.to_unit(start)
    knots = [0.0, ON_A_BOUND, NEAR_A_BOUND, CLEAR_OF_IT]
    near = np.interp(np.minimum(place, 1 - place), knots, [0, 1, 1, 0]) * np.sign(0.5 - place)
    positive = (space.low > 0) & (start > 0)
    ratio = np.log(np.where(positive, start, 1.0)) - np.log(np.where(positive, space.low, 1.0))
    weight = np.interp(ratio, RATIOS, [0, 1])
    bend: Floats = weight + (1 - weight) * near
    return bend
