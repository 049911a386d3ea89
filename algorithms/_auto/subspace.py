"""A few axes through the space: some variables tied together, others held still."""

import numpy as np
from numpy.typing import NDArray

import simopt
from simopt.search import Floats


class Subspace:
    """Axis `axis_of[i]` sets variable i; a variable with axis −1 keeps its value in `base`."""

    def __init__(self, run: simopt.Run, base: Floats, axis_of: NDArray[np.intp]) -> None:
        self._base, self._moving = base, np.flatnonzero(axis_of >= 0)
        self._axis_of = axis_of[self._moving]
        self._leaders = self._moving[np.unique(self._axis_of, return_index=True)[1]]
        space = run.space
        self.low, self.high = space.low[self._leaders], space.high[self._leaders]
        self.integer = space.integer[self._leaders]
        self.size = len(self._leaders)

    @classmethod
    def of(cls, run: simopt.Run, base: Floats, moving: NDArray[np.bool_]) -> "Subspace":
        """One axis for each moving variable."""
        return cls(run, base, np.where(moving, np.cumsum(moving) - 1, -1))

    @classmethod
    def tied(cls, run: simopt.Run) -> "Subspace":
        """One axis for each set of ordered variables with the same kind, bounds and start."""
        space, ordered = run.space, ~run.space.categorical
        marks = np.column_stack([space.low, space.high, space.integer, run.start])
        axis_of = np.full(space.dimension, -1)
        axis_of[ordered] = np.unique(marks[ordered], axis=0, return_inverse=True)[1].ravel()
        return cls(run, run.start, axis_of)

    def points(self, z: Floats) -> Floats:
        """The point, or rows of points, at these coordinates."""
        x = np.empty((*z.shape[:-1], len(self._base)))
        x[:] = self._base
        x[..., self._moving] = z[..., self._axis_of]
        return x

    def coordinates(self, x: Floats) -> Floats:
        return x[..., self._leaders]

    def slopes(self, gradient: Floats) -> Floats:
        """Rows of derivatives by variable, as derivatives by axis."""
        return gradient[:, self._moving] @ np.eye(self.size)[self._axis_of]

    def snap(self, z: Floats) -> Floats:
        z = np.clip(z, self.low, self.high)
        return np.where(self.integer, np.rint(z), z)
