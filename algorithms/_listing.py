"""What the solvers that simulate every point of a small discrete space share."""

import itertools
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge

import simopt
from simopt.search import BudgetSpent, Floats

MOST_POINTS = 2000

Draw = Callable[[Any, int, int], Floats]


def every_point(run: simopt.Run) -> Floats:
    """The allowed points; or the start and a random few, if the budget cannot reach them all."""
    levels = map(np.arange, run.space.low, run.space.high + 1)
    grid = np.array(list(itertools.product(*levels)))
    for axes in run.space.orders:
        grid = grid[np.diff(np.sort(grid[:, axes])).all(1)]
    points: Floats = grid[run.space.obeys(grid)]
    points = points[[run.allowed(x) for x in points]]
    if len(points) > run.remaining:
        run.note(f"The budget reached {run.remaining:,} of the {len(points):,} points.")
        others = run.rng.permutation(points[(points != run.start).any(1)])
        points = np.vstack([run.start, others])[: max(run.remaining, 1)]
    return points


def drawing(run: simopt.Run, points: Floats) -> Draw:
    """The run, as the procedures of `simopt.stats` ask for replications."""

    def draw(designs: Any, first: int, n: int) -> Floats:
        samples = run.sample_many(points[designs], first + n)
        if not all(sample.allowed for sample in samples):  # a simulation has just failed
            raise BudgetSpent
        return np.array([sample.values[:, first:] for sample in samples])

    return draw


def best_looking(run: simopt.Run, points: Floats, n: int) -> Floats:
    """By the means of `n` replications: the best that keeps its limits, or the nearest to that."""
    samples = [sample for sample in run.sample_many(points, n) if sample.allowed]
    if not samples:
        raise BudgetSpent
    return min(samples, key=lambda s: (np.maximum(s.excess, 0).sum(), s.objective)).x


@dataclass(frozen=True, kw_only=True)
class Selector(simopt.Solver):
    """A procedure of ranking and selection. Each point is a system, and it recommends once.

    `details["truncated"]` says whether the budget ended before the procedure did.
    """

    first_stage: Annotated[int, Ge(2)] = 10
    """Replications of every system before the first decision."""

    handles = simopt.Handles(real=False, max_points=MOST_POINTS)

    def search(self, run: simopt.Run) -> None:
        points = every_point(run)
        each = max(run.remaining // len(points), 1)
        if len(points) < 2 or each < self.first_stage:
            run.note(truncated=each < self.first_stage)
            run.recommend(best_looking(run, points, min(each, self.first_stage)))
            return
        budget = run.remaining
        first = run.sample_many(points, self.first_stage)
        points = points[[sample.allowed for sample in first]]
        if len(points):
            ranking = self.select(
                run, points, budget - self.first_stage * (len(first) - len(points))
            )
            run.note(truncated=not ranking.finished)
            run.recommend(points[ranking.best])

    @abstractmethod
    def select(self, run: simopt.Run, points: Floats, budget: int) -> "simopt.stats.Ranking":
        """`budget` includes the first stage, which has been made."""
