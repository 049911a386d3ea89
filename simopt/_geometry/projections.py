"""The nearest point of a box that obeys linear rules, with no regard for a lattice."""

from dataclasses import dataclass

import numpy as np

from .._basics.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Rules:
    """`low <= matrix @ x <= high`, a row for each rule. An equality has `low == high`."""

    matrix: Floats
    low: Floats
    high: Floats
    _scale: Floats
    """The length on each axis that counts as one unit of distance."""


def onto_one_rule(
    points: Floats, weights: Floats, totals: Floats, box: tuple[Floats, Floats], scale: Floats
) -> Floats:
    """Each row moved onto `weights @ x = total`, as the continuous quadratic knapsack is solved.

    The answer is clip(x − t·direction). Bisection finds the two values of t, among those at which
    an entry meets a bound, that it lies between; there the sum is linear in t.
    """
    (low, high), direction = box, weights * scale**2
    kinks = np.sort(np.hstack([(points - low) / direction, (points - high) / direction]))
    rows, count = np.arange(len(points)), kinks.shape[1]

    def at(t: Floats) -> Floats:
        return np.minimum(np.maximum(points - t[:, None] * direction, low), high)

    left, right = np.zeros(len(points), np.intp), np.full(len(points), count - 1)
    for _ in range((count - 2).bit_length()):
        middle = (left + right) // 2
        above = at(kinks[rows, middle]) @ weights > totals
        left, right = np.where(above, middle, left), np.where(above, right, middle)
    between = (kinks[rows, left] + kinks[rows, right]) / 2
    inside = at(between)
    free = (inside > low) & (inside < high)
    slopes, misses = free @ (weights * direction), np.where(free, points, inside) @ weights - totals
    return at(np.divide(misses, slopes, out=between, where=slopes > 0))


class Projection:
    """Least-distance programming (Lawson and Hanson, 1974, chapter 23) along some of the axes."""

    def __init__(self, rules: Rules, axes: Flags, low: Floats, high: Floats) -> None:
        self._axes, self._scale = np.flatnonzero(axes), rules._scale[axes]
        rows = rules.matrix[:, axes].any(1)
        equal, unit = rows & (rules.low == rules.high), np.eye(len(axes))[axes]
        floors = rows & ~equal & np.isfinite(rules.low)
        ceilings = rows & ~equal & np.isfinite(rules.high)
        self._equalities, self._totals = rules.matrix[equal], rules.low[equal]
        scaled = self._equalities[:, axes] * self._scale
        lengths = np.linalg.norm(scaled, axis=1)
        inverse = np.linalg.pinv(scaled / lengths[:, None], rcond=1e-12) / lengths
        self._onto, along = inverse, np.eye(len(self._axes)) - inverse @ scaled
        # Every inequality as normals @ x >= limits, with the bounds last.
        self._normals = np.vstack([rules.matrix[floors], -rules.matrix[ceilings], unit, -unit])
        self._limits = np.r_[rules.low[floors], -rules.high[ceilings], low[axes], -high[axes]]
        self._owners = np.r_[np.flatnonzero(floors), np.flatnonzero(ceilings)]
        scaled = self._normals[:, axes] * self._scale
        self._lengths = np.linalg.norm(scaled, axis=1)
        self._directions = scaled / self._lengths[:, None] @ along
        self._movable = np.linalg.norm(self._directions, axis=1) > 1e-9

    def nearest(self, x: Floats, margins: Floats) -> Floats | None:
        from scipy.optimize import nnls

        x = x.copy()
        x[self._axes] += self._scale * (self._onto @ (self._totals - self._equalities @ x))
        gaps = self._limits - self._normals @ x
        gaps[: len(self._owners)] += margins[self._owners]
        gaps = np.where(self._movable, gaps / self._lengths, -np.inf)
        # Only the inequalities that turn out to matter are taken in, so far bounds cost nothing.
        taken, move = np.zeros(len(gaps), bool), np.zeros(len(self._axes))
        while (new := (gaps > self._directions @ move) & ~taken).any():
            taken |= new
            size = gaps.max()
            system = np.vstack([self._directions[taken].T, gaps[taken] / size])
            wanted = np.zeros(len(system))
            wanted[-1] = 1.0
            try:
                residuals = system @ nnls(system, wanted, maxiter=30 * len(gaps))[0] - wanted
            except RuntimeError:
                return None
            if residuals[-1] > -1e-12:
                return None
            move = -size * residuals[:-1] / residuals[-1]
        x[self._axes] += self._scale * move
        return x
