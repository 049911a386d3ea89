"""The known part of the objective near a design, in a form that is quick for many points."""

from collections.abc import Callable

import numpy as np

from .._basics.arrays import Floats
from .region import Region

EXACT_STEPS = 3
"""A discrete variable's price is exact for so many steps each way, since it may come in lumps."""


class Prices:
    """A sum over the variables: a parabola each, corrected at near values of the discrete ones."""

    def __init__(self, known: Callable[[Floats], Floats], region: Region) -> None:
        space, centre, size = region.space, region.centre, len(region.centre)
        self.known, self._centre, self._here = known, centre, known(centre[None])[0]
        half = np.where(space.integer, np.ceil(region.unit), region.unit) * ~space.categorical
        ends = space.clip(centre + np.vstack([np.diag(half), -np.diag(half)]))
        up, down = (ends - centre).reshape(2, size, size).diagonal(0, 1, 2)
        chords = (known(ends) - self._here).reshape(2, size) / np.where([up, down], [up, down], 1)
        ahead, behind = np.where(up, *chords), np.where(down, *chords[::-1])
        self._bend = (ahead - behind) / np.where(up != down, up - down, 1.0)
        self.gradient: Floats = ahead - self._bend * up
        self.steady: Floats = np.full(size, np.inf)
        """How far each variable moves before its price changes by a factor of e."""
        curved = (ahead * behind > 0) & (ahead != behind) & (~space.discrete | (half > EXACT_STEPS))
        growth = np.abs(np.log(ahead[curved] / behind[curved])) + 1e-12
        self.steady[curved] = (up - down)[curved] / 2 / growth
        self.along_rules: Floats = self.gradient
        """The gradient, less any part that would break an equality such as a fixed total."""
        if space.rules is not None and (fixed := space.rules.low == space.rules.high).any():
            normals = space.rules.matrix[fixed].T
            left = self.gradient - normals @ np.linalg.lstsq(normals, self.gradient)[0]
            self.along_rules = left * (np.abs(left) > 1e-9 * np.abs(self.gradient).max())
        self._axes, self._lumps = np.zeros(0, int), np.zeros((0, 0))
        axes = np.flatnonzero(space.discrete & (np.any(chords, 0) | space.categorical))
        self._reach = int(max(EXACT_STEPS, space.span[space.categorical].max(initial=0))) + 1
        steps = np.arange(-self._reach, self._reach + 1)
        points = centre + steps[:, None, None] * np.eye(size)[axes]
        real = (space.clip(points) == points).all(2) & (np.abs(steps) < self._reach)[:, None]
        lumps = np.zeros(real.shape)
        lumps[real] = known(points[real]) - self(points[real])
        stepped = (np.abs(lumps) > 1e-9 * abs(self._here)).any(0)
        self._axes, self._lumps = axes[stepped], lumps[:, stepped]

    def __call__(self, points: Floats, smooth: bool = False) -> Floats:
        moves = points - self._centre
        costs: Floats = self._here + moves @ self.gradient + (moves * moves) @ self._bend
        if len(self._axes) and not smooth:
            steps = np.rint(moves[:, self._axes]).clip(-self._reach, self._reach).astype(int)
            costs += np.take_along_axis(self._lumps, steps + self._reach, 0).sum(1)
        return costs
