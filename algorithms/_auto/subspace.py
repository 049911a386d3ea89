"""A few axes through the space: some variables tied together, others held still."""

import numpy as np
from numpy.typing import NDArray

from simopt.search import Floats, Space

SOFTENING, LEAST_SOFTENING = 0.4, 0.003
"""Where a logarithm turns straight: as a share of the value, and at least of the upper bound."""
WIDE, MANY = 2, 10
"""The ratio of its bounds that makes a variable an amount, and the least such whole number."""


class Subspace:
    """Moving variables with one label share an axis. The others keep their values in `base`.

    An amount, which cannot be negative, acts through its ratios, so its axis is a logarithm.
    It stays straight under a linear rule, and on its lower bound, which says nothing of its size.
    """

    def __init__(
        self, space: Space, base: Floats, moving: NDArray[np.bool_], labels: NDArray[np.number]
    ) -> None:
        self._base, self._moving = base, np.flatnonzero(moving)
        _, first, self._axis_of = np.unique(labels[moving], True, True, axis=0)
        self.leaders = at = self._moving[first]
        """One variable of each axis."""
        self.integer, self.size = space.integer[at], len(first)
        x, low, high = self._origin, self._least, self._most = (
            base[at],
            space.low[at],
            space.high[at],
        )
        ruled = space.rules.matrix[:, at].any(0) if space.rules else False
        self.bent = (
            (low >= 0) & (x > low) & (high > WIDE * low) & ~(ruled | self.integer & (x < MANY))
        )
        self._unit = x + np.maximum(np.maximum(SOFTENING * x, LEAST_SOFTENING * high) - low, 0)
        self.low, self.high = self._bend(low), self._bend(high)

    def straighten(self) -> None:
        self.bent, self.low, self.high = np.zeros(self.size, bool), self._least, self._most

    def coordinates(self, x: Floats) -> Floats:
        return self._bend(x[..., self.leaders])

    def points(self, z: Floats) -> Floats:
        """The point, or rows of points, at these coordinates."""
        x = np.tile(self._base, (*z.shape[:-1], 1))
        x[..., self._moving] = self._values(z)[..., self._axis_of.ravel()]
        return x

    def snap(self, z: Floats) -> Floats:
        z = np.clip(z, self.low, self.high)
        whole = self._bend(np.where(self.integer, np.rint(self._values(z)), self._origin))
        return np.where(self.integer, whole, z)

    def grain(self, z: Floats) -> Floats:
        """How far along its axis one unit of each variable goes, at z."""
        return np.exp(-z * self.bent) / np.where(self.bent, self._unit, 1)

    def _bend(self, values: Floats) -> Floats:
        ratios = (values - self._origin) / np.where(self.bent, self._unit, np.inf)
        return np.where(self.bent, np.log1p(ratios), values)

    def _values(self, z: Floats) -> Floats:
        values = self._origin + self._unit * np.expm1(np.minimum(z, self.high) * self.bent)
        values = np.where(z <= self.low, self._least, np.where(z >= self.high, self._most, values))
        return np.where(self.bent, values, z)


def distinct(points: Floats | list[Floats]) -> Floats:
    return np.array(list({x.tobytes(): x for x in points}.values()))
