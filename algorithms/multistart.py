"""A local solver from many starts, with the Las Vegas stopping rule."""

import math
from dataclasses import dataclass

import numpy as np

import simopt
from simopt.search import Count, Positive, rank

from ._nested import inherit_departures, inherit_limits

EXPLORING_SHARE, COMPARING_SHARE = 0.6, 0.1
LEAST_STARTS, LEAST_LOCAL_BUDGET = 5, 50
DEFAULT_WORTH = 0.01
"""As a share of the gain from the start to the best local optimum."""
CANDIDATE_STARTS = 20


@dataclass(frozen=True, kw_only=True)
class Multistart(simopt.Solver):
    """Searches locally from well-spread starts, then gives the rest of the budget to the best.

    The Las Vegas rule fits a curve to the best value against the number of searches, and stops
    them when it projects less gain from one more than that search is worth.
    """

    local: str | simopt.Solver = "hooke_jeeves"
    """The local solver, or its name."""
    starts: Count = 10
    """The most local searches; fewer where the budget is small for the dimension."""
    worth: Positive | None = None
    """The gain in the objective that pays for a search; by default 1% of the gain so far."""

    departures = ("starts chosen far from earlier ones, and 40% of the budget kept for the best",)

    def __post_init__(self) -> None:
        super().__post_init__()
        inherit_limits(self, self.local)
        inherit_departures(self, self.local)

    def search(self, run: simopt.Run) -> None:
        local, exploring = simopt.get_solver(self.local), EXPLORING_SHARE * run.budget
        starts = min(self.starts, int(exploring / (LEAST_LOCAL_BUDGET * run.space.dimension**1.3)))
        if starts < 2 <= self.starts:
            run.note("The budget allowed only one start for this many variables.", searches=1)
        visited, records, gained = [run.start], list[float](), 0.0
        for search in range(starts if starts > 1 else 0):
            start = _far_from(run, visited) if search else run.start
            budget = exploring / starts
            run.refresh()
            found = run.part(int(budget * (1 - COMPARING_SHARE)), start=start).delegate(local)
            visited += [start, found]
            run.refresh()
            pair = run.sample_many(
                [run.recommended, found], max(int(budget * COMPARING_SHARE / 2), 1)
            )
            winner = rank(run, pair)[0]
            run.recommend(winner.x)
            if pair[0].allowed:
                gained += max(pair[0].objective - winner.objective, 0)
            records.append(gained)
            run.note(searches=len(records))
            worth = self.worth or DEFAULT_WORTH * gained
            if len(records) >= LEAST_STARTS and _projected_gain(records) < worth:
                break
        run.refresh()
        run.recommend(run.part(run.remaining, publish=True).delegate(local))


def _projected_gain(records: list[float]) -> float:
    """What one more search should add, from the curve a + b·log(searches) through the records."""
    count = len(records)
    slope = np.polyfit(np.log(np.arange(1, count + 1)), records, 1)[0]
    return float(slope * math.log((count + 1) / count))


def _far_from(run: simopt.Run, visited: list[np.ndarray]) -> np.ndarray:
    """Of a few uniform points, the one with most room around it, made allowed."""
    space = run.space
    candidates = space.random(run.rng, CANDIDATE_STARTS)
    gaps = space.to_unit(candidates)[:, None] - space.to_unit(visited)
    farthest = candidates[np.linalg.norm(gaps, axis=2).min(1).argmax()]
    return space.snap(run.pull_back(farthest, run.start))
