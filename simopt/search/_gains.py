"""Stochastic approximation: gain schedules, and the projected iteration that uses them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from .._basics.arrays import Floats
from .._runtime import Run
from ._landscape import Landscape

FIRST_MOVE = 0.7
"""A calibrated gain's first move, in the landscape's first steps."""
MEMORY, OUTLIER = 16, 4.0
"""A gradient is measured against so many earlier ones, and cut to so many times their size."""
FEW_ITERATIONS, MOST_HASTE = 50, 3.0
"""A budget for fewer iterations lengthens the moves, by up to this factor, to cover the range."""
STABILITY = 0.1
"""Spall's A, as a share of the run."""
AVERAGING_LAG = 0.15
"""The mean age of the iterates in the running average, as about this share of their number."""
TINY = 1e-300
COMMON_NARROWING, EXACT_NARROWING = 0.7, 0.1
"""Common random numbers let a difference be narrower, and so less biased."""


@dataclass(frozen=True, kw_only=True)
class Gains:
    """The gains a/k^decay and the perturbations c/k^perturbation_decay of iteration k.

    A `gain` or `perturbation` that is given is a or c, in the landscape's coordinates. Without
    one, c follows the first step, and each axis's gain is divided by the recent size of its
    gradient and falls to zero with the budget, so that no unit matters.
    """

    gain: float | None = None
    decay: float = 0.602
    perturbation: float | None = None
    perturbation_decay: float = 0.101
    averaging: bool = True
    """Whether the incumbent is an average of the later iterates."""

    def landscape(self, run: Run, *, replications: int | None = None) -> Landscape:
        """The run's landscape, in the problem's own units if a gain or perturbation is given."""
        calibrated = self.gain is None and self.perturbation is None
        # A running average lags too far behind to steer a penalty, so there it waits for the end.
        average = self.averaging and bool(run.risks)
        return Landscape(run, replications=replications, stretch=calibrated, average=average)

    def reach(self, land: Landscape, k: int) -> Floats:
        """The perturbation on each axis."""
        if self.perturbation is not None:
            first = np.full(land.space.dimension, self.perturbation)
        else:
            first = land.step / 2 * (1 - COMMON_NARROWING * land.common * land.progress)
            first *= EXACT_NARROWING if land.exact and k > 2 else 1
        reach: Floats = first / k**self.perturbation_decay
        return reach

    def descend(
        self, land: Landscape, gradient: Callable[[Floats, int], Floats], *, pace: float = 1.0
    ) -> NoReturn:
        """Iterate u ← Π(u − gain · gradient(u, k)) on fresh replications until the budget ends.

        `pace` scales a calibrated gain.
        """
        u = average = land.start
        k, squares = 0, np.zeros((MEMORY, len(u)))
        path: list[Floats] = []
        while True:
            k += 1
            began, slope = land.progress, gradient(u, k)
            if k == 1:
                pace *= min(max(FEW_ITERATIONS * (land.progress - began), 1), MOST_HASTE)
            if path and not land.allowed(u):  # the simulation fails here, so no slope leads out
                u = path.pop()
                land.renew(u)
                continue
            path.append(u)
            if self.gain is not None:
                move = self.gain / k**self.decay * slope
            else:
                # The size comes from earlier gradients only, or it would bias this one.
                size = np.sqrt(squares.sum(0) / min(max(k - 1, 1), MEMORY))
                squares[k % MEMORY] = slope * slope
                limit = min(OUTLIER, k**0.5)
                size = np.maximum(np.maximum(size, np.abs(slope) / limit), TINY)
                spent = land.progress
                length = pace * FIRST_MOVE * (1 - spent) / (1 + spent / STABILITY) ** self.decay
                move = length * land.step * (slope / size)
                if not (land.allowed(u - move) and land.space.obeys(u - move)):
                    # Along a slanted boundary, only the axes' relative slopes show the way.
                    move = length * land.step * (land.step * slope / (land.step * size).max())
            u = land.pull_back(u - move, u)
            if self.averaging and not land.constrained:
                average = average + (u - average) / (1 + AVERAGING_LAG * (k - 1))
                land.renew(average)
            else:
                land.renew(u)
