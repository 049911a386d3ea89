"""Tabu search: move to the best neighbour, even uphill, and forbid the way back."""

from dataclasses import dataclass

import numpy as np

import simopt
from simopt.search import Count, Floats, Landscape, neighbours, race

from ._classic import ON_A_LANDSCAPE, RACES

REVISION = 2
EFFORT = 2.0
MOST_AXES, PATIENCE = 10, 3
SHORTEST, SHORTEST_EXACT = 0.05, 1e-6
DIVERSIFYING_SCALE = 2.0


@dataclass(frozen=True, kw_only=True)
class TabuSearch(simopt.Solver):
    """Undoing a recent move is tabu, unless it would beat the best point.

    When it stalls it returns to the best point with shorter steps (intensification), and once
    they are as short as can be, it jumps away (diversification).
    """

    tenure: Count = 3
    """For how many moves a reversal is forbidden."""
    replications: Count | None = None
    """The most for a point in one comparison. By default they grow through the run."""

    departures = (
        *ON_A_LANDSCAPE,
        "a sampled neighbourhood, with reversals on an axis as the tabu moves",
        "a return to the best point with shorter steps on stalling, then a random jump",
        RACES,
    )

    def search(self, run: simopt.Run) -> None:
        land = Landscape(run, replications=self.replications)
        space, best, current = land.space, land.start, land.start
        scale, stalled, move = 1.5, 0, 0
        tabu_until = np.zeros((2, space.dimension))  # for moves down, and up
        while True:
            move += 1
            n = land.size(EFFORT)
            points = _neighbourhood(land, current, scale)
            barred = tabu_until >= move
            tabu = ((points < current) & barred[0] | (points > current) & barred[1]).any(1)
            # The best point so far comes first, so a tabu point can win only by beating it.
            winner = race(land, [best, *points], n)
            if winner:
                best = chosen = points[winner - 1]
            else:
                chosen = points[~tabu][race(land, points[~tabu], n)] if not tabu.all() else current
            tabu_until[0, chosen > current] = tabu_until[1, chosen < current] = move + self.tenure
            current, stalled = chosen, 0 if winner else stalled + 1
            land.renew(best)
            if stalled >= PATIENCE or (stalled and not space.discrete.all()):
                current, scale, stalled = best, scale / 2, 0
                shortest = SHORTEST_EXACT if land.exact else SHORTEST
                if (scale < np.where(space.discrete, 0.25 / land.step, shortest)).all():
                    (current,) = neighbours(land, best, DIVERSIFYING_SCALE, 1)
                    current, scale = space.snap(land.pull_back(current, best)), 1.0
                tabu_until[:] = 0


def _neighbourhood(land: Landscape, u: Floats, scale: float) -> Floats:
    """A step each way along each of some axes, and a few moves along several at once."""
    space = land.space
    axes = land.rng.permutation(space.dimension)[:MOST_AXES]
    count = len(axes)
    for order in space.orders:  # its moves are swaps, which `neighbours` makes
        count, axes = count + int(np.isin(axes, order).sum()), axes[~np.isin(axes, order)]
    steps = np.where(space.discrete, np.maximum(np.rint(scale * land.step), 1), scale * land.step)
    moves = np.diag(steps)[axes]
    points = np.vstack([u + moves, u - moves, neighbours(land, u, scale, count)])
    points = space.snap(np.where(space.categorical, points % (space.span + 1), points))
    return points.compress((points != u).any(1), axis=0)
