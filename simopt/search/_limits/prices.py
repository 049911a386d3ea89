"""The known part of the objective near a design."""

import numpy as np

from ..._basics.arrays import Floats
from ..._runtime import Run
from .surface import Frame


class Prices:
    """A parabola along each axis, and the price of each category."""

    def __init__(self, run: Run, frame: Frame) -> None:
        space, known, centre = run.space, run._sampler.known, frame.centre
        half = np.where(space.integer, np.ceil(frame.unit / 2), frame.unit / 2) * frame.ordered
        ends = space.clip(centre + np.vstack([np.diag(half), -np.diag(half)]))
        here = known(centre)
        rises = np.array([known(x) - here for x in ends]).reshape(2, -1)
        up, down = (ends - centre).reshape(2, space.dimension, -1).diagonal(0, 1, 2)
        chords = rises / np.where([up, down], [up, down], 1.0)
        ahead, behind = np.where(up, *chords), np.where(down, *chords[::-1])
        self._centre, self._bend = centre, (ahead - behind) / np.where(up != down, up - down, 1.0)
        self._gradient = ahead - self._bend * up
        self.along_rules: Floats = self._gradient
        """The gradient, less any part that would break an equality such as a fixed total."""
        if space.rules is not None and (fixed := space.rules.low == space.rules.high).any():
            normals = space.rules.matrix[fixed].T
            left = self._gradient - normals @ np.linalg.lstsq(normals, self._gradient)[0]
            self.along_rules = left * (np.abs(left) > 1e-9 * np.abs(self._gradient).max())
        self._options = {
            axis: [
                known(np.where(np.arange(len(centre)) == axis, option, centre)) - here
                for option in range(int(space.high[axis]) + 1)
            ]
            for axis in np.flatnonzero(space.categorical).tolist()
        }

    def __call__(self, points: Floats) -> Floats:
        """The rise in cost from the centre."""
        moves = points - self._centre
        rises: Floats = moves @ self._gradient + (moves * moves) @ self._bend
        for axis, options in self._options.items():
            rises += np.take(options, points[:, axis].astype(int))
        return rises

    def slopes(self, x: Floats) -> Floats:
        slopes: Floats = self._gradient + 2 * self._bend * (x - self._centre)
        return slopes
