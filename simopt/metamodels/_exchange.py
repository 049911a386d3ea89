"""Point exchange: the search behind maximin and optimal designs."""

from abc import ABC, abstractmethod

import numpy as np

from .._basics.arrays import Floats, Ints
from ._region import Domain

MOST_STARTS = 24
EFFORT = 3e8
"""Roughly the arithmetic operations spent on restarts, and again on each step length."""
STEPS = (2.0, 1.0, *(0.25 * 0.6**level for level in range(10)))
"""The lengths of the local moves, where each variable spans 2."""
MOST_ROUNDS = 8
SWEEPS = 8
PROGRESS = 1e-5
TIE = 1e-9


class Criterion(ABC):
    """A loss that one point at a time can lower. Losses are on a log scale."""

    @abstractmethod
    def describe(self, codes: Floats) -> Floats:
        """What `improve` needs to know of each candidate."""

    @abstractmethod
    def improve(self, rows: Floats, chosen: Ints, sweeps: int) -> float:
        """Swap entries of `chosen`, in place, for better rows; the loss that results."""

    @abstractmethod
    def cost(self, count: int) -> float:
        """The operations that one candidate adds to a sweep over `count` points."""

    def admitted(self, codes: Floats) -> Floats:
        """Those of the allowed candidates that this criterion may use."""
        return codes

    def prepare(self, rows: Floats, chosen: Ints, start: int) -> None:  # noqa: B027
        """Turn a random start into a better one."""


def exchange(
    criterion: Criterion, region: Domain, pool: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """`count` points: the best of several searches over `pool`, refined by ever shorter moves."""
    rows = criterion.describe(pool)
    affordable = int(EFFORT / (criterion.cost(count) * len(pool)))
    least, points = np.inf, pool[:count]
    for start in range(max(1, min(affordable, MOST_STARTS))):
        chosen = rng.choice(len(pool), count, replace=count > len(pool))
        criterion.prepare(rows, chosen, start)
        if (loss := criterion.improve(rows, chosen, SWEEPS)) < least:
            least, points = loss, pool[chosen]
    for step in STEPS:
        for _ in range(max(1, min(affordable, MOST_ROUNDS))):
            near = np.vstack([points, criterion.admitted(region.neighbours(points, step, rng))])
            chosen = np.arange(count)
            loss = criterion.improve(criterion.describe(near), chosen, 1)
            points, gain, least = near[chosen], least - loss, loss
            if gain < PROGRESS:
                break
    ordered: Floats = points[np.lexsort(points.T[::-1])]
    return ordered
