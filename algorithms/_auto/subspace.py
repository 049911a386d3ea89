"""A few axes through the space: some variables tied together, others held still."""

import numpy as np
from numpy.typing import NDArray

from simopt.search import Floats, Space


class Subspace:
    """Moving variables with one label share an axis. The others keep their values in `base`."""

    def __init__(
        self, space: Space, base: Floats, moving: NDArray[np.bool_], labels: NDArray[np.number]
    ) -> None:
        self._base, self._moving = base, np.flatnonzero(moving)
        _, first, self._axis_of = np.unique(labels[moving], True, True, axis=0)
        self.leaders = self._moving[first]
        """One variable of each axis, which picks the coordinates out of a point."""
        self.low, self.high = space.low[self.leaders], space.high[self.leaders]
        self.integer, self.size = space.integer[self.leaders], len(first)

    def points(self, z: Floats) -> Floats:
        """The point, or rows of points, at these coordinates."""
        x = np.tile(self._base, (*z.shape[:-1], 1))
        x[..., self._moving] = z[..., self._axis_of.ravel()]
        return x

    def snap(self, z: Floats) -> Floats:
        z = np.clip(z, self.low, self.high)
        return np.where(self.integer, np.rint(z), z)


def distinct(points: Floats | list[Floats]) -> Floats:
    return np.array(list({x.tobytes(): x for x in points}.values()))
