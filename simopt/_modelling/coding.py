"""The translation between a simulator's codes and the coordinates that solvers search."""

import numpy as np

from .._basics.arrays import Floats
from .layout import Layout


class Coding:
    """Solvers see only the variables that can move."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.free = np.flatnonzero(layout.low < layout.high)

    def codes(self, points: Floats, setting: float = 1.0) -> Floats:
        """All the problem's inputs for a solver's point, or rows of points."""
        layout = self.layout
        if len(self.free) == len(layout.start):
            return points
        codes = np.empty((*points.shape[:-1], len(layout.start)))
        codes[:] = layout.start
        codes[..., self.free] = points
        if setting != 1:
            codes[..., layout.size :] = layout.easy + setting * (
                layout.start[layout.size :] - layout.easy
            )
        return codes

    def points(self, codes: Floats) -> Floats:
        """The solver's point, or rows of points, for these codes."""
        return codes[..., self.free]
