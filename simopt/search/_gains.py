"""Stochastic approximation: gain schedules, and the projected iteration that uses them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from .._arrays import Floats
from ._landscape import Landscape

FIRST_MOVE = 0.7
"""A calibrated gain's first move, in the landscape's first steps."""
MEMORY, OUTLIER = 0.08, 4.0
STABILITY = 0.1
"""Spall's A, as a share of the run."""
AVERAGED_SHARE = 0.3
EXACT_NARROWING = 0.1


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

    def reach(self, land: Landscape, k: int) -> Floats:
        """The perturbation on each axis."""
        if self.perturbation is not None:
            first = np.full(land.space.dimension, self.perturbation)
        else:
            first = land.step / 2 * (EXACT_NARROWING if land.exact and k > 2 else 1)
        reach: Floats = first / k**self.perturbation_decay
        return reach

    def descend(
        self, land: Landscape, gradient: Callable[[Floats, int], Floats], averaging: bool = True
    ) -> NoReturn:
        """Iterate u ← Π(u − gain · gradient(u, k)) on fresh replications until the budget ends.

        With `averaging` the incumbent is a running average of the later iterates.
        """
        u = average = land.start
        squares = np.zeros(len(u))
        k = 0
        while True:
            k += 1
            slope = gradient(u, k)
            if self.gain is not None:
                move = self.gain / k**self.decay * slope
            else:
                # The size comes from earlier gradients only, or it would bias this one.
                size = np.where(squares > 0, np.sqrt(squares), np.abs(slope))
                slope = np.clip(slope, -OUTLIER * size, OUTLIER * size)
                squares += (slope * slope - squares) * max(1 / k, MEMORY)
                spent = land.progress
                length = FIRST_MOVE * (1 - spent) / (1 + spent / STABILITY) ** self.decay
                move = length * land.step * slope / np.where(size > 0, size, 1)
            u = land.pull_back(u - move, u)
            average = average + (u - average) / (1 + AVERAGED_SHARE / 2 * (k - 1))
            land.renew(land.pull_back(average, u) if averaging else u)
