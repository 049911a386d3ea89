"""The box that a solver searches."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._basics.arrays import Flags, Floats, Ints
from .._basics.errors import InputError
from .._geometry import Polytope, Rules

ZERO = np.zeros(())


class Space:
    """Bounds and kinds of the variables that can move; fixed ones (low = high) are left out.

    A point is an array of floats. A categorical entry is the position of its option. A
    permutation has an integer entry for each item, which holds the item's place in the order.
    """

    def __init__(
        self,
        low: Floats,
        high: Floats,
        integer: Flags,
        categorical: Flags,
        rules: Rules | None = None,
        orders: tuple[Ints, ...] = (),
    ) -> None:
        self.low, self.high, self.span = low, high, high - low
        self.integer, self.categorical = integer, categorical
        self.discrete = integer | categorical
        self.dimension = len(low)
        self._lattice = bool(self.discrete.any())
        for array in (low, high, self.span, integer, categorical, self.discrete):
            array.flags.writeable = False
        self._row_bounds = low[None], high[None]
        self.rules = rules
        """The linear constraints, `low <= matrix @ x <= high`; None where there are none."""
        self.orders = orders
        """The entries of each permutation. To exchange two of them is to swap two items."""
        self._polytope = rules and Polytope(rules, low, high, self.discrete)

    @property
    def size(self) -> float:
        """How many points the box has; infinite with a real variable."""
        counts = self.span + 1
        for axes in self.orders:
            counts[axes] = np.arange(1, len(axes) + 1)
        return math.prod(counts.tolist()) if self.discrete.all() else math.inf

    def clip(self, x: ArrayLike) -> Floats:
        """The nearest point, or rows of points, inside the bounds."""
        points = np.asarray(x, dtype=np.float64)
        if points.shape[-1:] != self.low.shape:
            raise InputError(f"a point needs {self.dimension} entries, not shape {points.shape}")
        # NumPy is twice as quick on small arrays where it need not broadcast.
        low, high = self._row_bounds if points.ndim == 2 else (self.low, self.high)
        return np.minimum(np.maximum(points, low), high)

    def obeys(self, x: ArrayLike) -> Flags:
        """Whether a point, or each of several rows, meets `rules` as it stands."""
        points = np.asarray(x, dtype=np.float64)
        return self._polytope.obeys(points) if self._polytope else np.ones(points.shape[:-1], bool)

    def project(self, x: ArrayLike) -> Floats:
        """The nearest point, or rows of points, inside the bounds and `rules`, lattice or not."""
        points = self.clip(x)
        return self._polytope.project(np.asarray(x, np.float64)) if self._polytope else points

    def snap(self, x: ArrayLike) -> Floats:
        """A nearby point, or rows of points, inside the bounds, on the lattice and within `rules`.

        A point that is all three already stays as it is. A permutation's entries may hold any
        numbers, and are replaced by their ranks.
        """
        points = self.clip(x)
        if self._polytope:
            points = self._polytope.snap(np.asarray(x, dtype=np.float64))
        elif self._lattice:
            np.rint(points, out=points, where=self.discrete)
        self._rank(np.asarray(x), points)
        points += ZERO  # −0.0 and 0.0 are one point
        return points

    def _rank(self, keys: Floats, points: Floats) -> None:
        for axes in self.orders:
            points[..., axes] = keys[..., axes].argsort(kind="stable").argsort()

    def _share_ties(self, other: "Space") -> None:
        if self._polytope and other._polytope:
            self._polytope.ties = other._polytope.ties

    def _shuffle_ties(self, rng: np.random.Generator) -> None:
        if self._polytope and self._lattice:
            rng.shuffle(self._polytope.ties)

    def to_unit(self, x: ArrayLike) -> Floats:
        """Coordinates in which the box is [0, 1] on every axis."""
        return (np.asarray(x, dtype=np.float64) - self.low) / self.span

    def from_unit(self, unit: ArrayLike) -> Floats:
        return self.low + np.asarray(unit, dtype=np.float64) * self.span

    def spread(self, unit: ArrayLike) -> Floats:
        """Points from uniforms on [0, 1), with every lattice value equally likely.

        Those that break `rules` are then moved onto them.
        """
        points = self.low + np.asarray(unit, dtype=np.float64) * (self.span + self.discrete)
        points = self.clip(np.where(self.discrete, np.floor(points), points))
        self._rank(np.asarray(unit), points)
        return self.snap(points) if self._polytope else points

    def random(self, rng: np.random.Generator, count: int | None = None) -> Floats:
        """One uniform point, or `count` rows of them."""
        return self.spread(rng.random(self.dimension if count is None else (count, self.dimension)))
