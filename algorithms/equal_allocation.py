"""Equal allocation: every point gets the same replications, and the best mean is selected."""

from dataclasses import dataclass

import simopt

from ._listing import MOST_POINTS, best_looking, every_point


@dataclass(frozen=True, kw_only=True)
class EqualAllocation(simopt.Solver):
    """The baseline of ranking and selection. It judges limits by their means, with no margin."""

    handles = simopt.Handles(real=False, max_points=MOST_POINTS)

    def search(self, run: simopt.Run) -> None:
        points = every_point(run)
        run.recommend(best_looking(run, points, max(run.remaining // len(points), 1)))
