"""Pure adaptive search: each point is drawn from those better than the last."""

from dataclasses import dataclass

import numpy as np

import simopt
from simopt.search import Count, Floats, Landscape, neighbours

from ._classic import ON_A_LANDSCAPE

REVISION = 2
EFFORT = 3.0
MOST_REJECTIONS, DRAWS_A_ROUND = 4, 3
WHOLE_BOX, WHOLE_BOX_CHANCE = 16.0, 0.1
"""A chord of this many first steps crosses the box wherever it lies."""
SHORTEST, SHORTEST_EXACT = 1.0, 1e-8


@dataclass(frozen=True, kw_only=True)
class PureAdaptiveSearch(simopt.Solver):
    """Samples the improving region by hit-and-run, since nothing can sample it directly.

    A step draws uniformly on a random chord, and shortens the chord after each rejection.
    """

    mixing: Count = 1
    """Steps inside one improving region. More come closer to uniform, and cost more."""
    replications: Count | None = None
    """At each point. By default they grow through the run."""

    departures = (
        *ON_A_LANDSCAPE,
        "hit-and-run on an adaptive chord in place of uniform draws from the improving region",
    )

    def search(self, run: simopt.Run) -> None:
        land = Landscape(run, replications=self.replications)
        best, length = land.start, WHOLE_BOX / 2
        while True:
            n = land.size(EFFORT)
            for _ in range(DRAWS_A_ROUND):
                level = land.value(best, n)
                for _ in range(self.mixing):
                    wide = run.rng.random() < WHOLE_BOX_CHANCE
                    best, rejections = _step(land, best, level, WHOLE_BOX if wide else length, n)
                    if not wide:
                        length *= 1.6 * 0.8**rejections
                        shortest = SHORTEST_EXACT if land.exact else SHORTEST
                        length = min(max(length, shortest), WHOLE_BOX)
            land.renew(best)


def _step(land: Landscape, u: Floats, level: float, length: float, n: int) -> tuple[Floats, int]:
    """A point with merit under `level` on a chord through u, or u; and the draws rejected."""
    space, rng = land.space, land.rng
    (toward,) = neighbours(land, u, 1.0, 1)
    direction = np.where(space.categorical, 0, toward - u)
    direction /= np.abs(direction / land.step).max() or 1
    low = -length * rng.random()
    high = low + length
    for rejections in range(MOST_REJECTIONS):
        t = rng.uniform(low, high)
        move = t * direction
        move = np.where(space.integer, np.sign(move) * np.ceil(np.abs(move)), move)
        trial = space.snap(np.where(space.categorical, toward, u + move))
        if land.value(trial, n) < level:
            return trial, rejections
        low, high = (t, high) if t < 0 else (low, t)
    return u, MOST_REJECTIONS
