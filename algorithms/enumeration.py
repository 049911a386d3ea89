"""Complete enumeration of a small discrete space, ending in ranking and selection."""

import itertools
from dataclasses import dataclass

import numpy as np

import simopt
from simopt.search import BudgetSpent, Floats, Positive, rank

from ._listing import MOST_POINTS, drawing, every_point

FIRST_STAGE = 10
SCREENING_SHARE, TESTING_SHARE = 0.4, 0.3
FINALISTS = 4


@dataclass(frozen=True, kw_only=True)
class Enumeration(simopt.Solver):
    """Simulates every point, then spends the rest of the budget on telling the best apart.

    Where the budget cannot give each a first stage, a smaller sample screens them first.
    """

    indifference: Positive | None = None
    """With it, Kim and Nelson's procedure selects to within this; without, OCBA selects."""
    tolerances: tuple[Positive, ...] = ()
    """For Kim and Nelson's procedure, one for each stochastic constraint."""

    handles = simopt.Handles(real=False, max_points=MOST_POINTS)
    departures = (
        "a screening of the points where the budget cannot give each a first stage",
        "under stochastic constraints, 30% of the budget kept to test the finalists",
    )

    def search(self, run: simopt.Run) -> None:
        if self.indifference and len(self.tolerances) != len(run.risks):
            raise simopt.InputError(
                f"with an indifference, enumeration needs tolerances, one for each stochastic "
                f"constraint: {len(run.risks)} here, not {len(self.tolerances)}"
            )
        points = _screen(run, every_point(run))
        budget = int(run.remaining * (1 - TESTING_SHARE * bool(run.risks)))
        if len(points) < 2 or budget < FIRST_STAGE * len(points):
            return
        run.refresh()
        draw = drawing(run, points)
        if self.indifference is None:
            ranking = simopt.stats.ocba(draw, len(points), budget=budget, first_stage=FIRST_STAGE)
        else:
            ranking = simopt.stats.kim_nelson(
                draw,
                len(points),
                indifference=self.indifference,
                tolerances=self.tolerances,
                probabilities=run.probabilities,
                first_stage=FIRST_STAGE,
                budget=budget,
            )
        run.note(selection={"finished": ranking.finished, "probability": ranking.probability})
        if not run.risks or (self.indifference and ranking.probability):
            run.recommend(points[ranking.best])
            return
        # OCBA goes by estimates, so the points that look best must still pass their bounds.
        looks_infeasible = (ranking.means[:, 1:] > 0).any(1)
        order = np.lexsort((ranking.means[:, 0], looks_infeasible))[: FINALISTS - 1]
        finalists = np.unique([run.recommended, points[ranking.best], *points[order]], axis=0)
        run.refresh()
        samples = run.sample_many(finalists, max(run.remaining // len(finalists), 1))
        run.recommend(rank(run, samples)[0].x)


def _screen(run: simopt.Run, points: Floats) -> Floats:
    """Simulate every point, and keep as many as the selection can afford."""
    n = min(max(int(SCREENING_SHARE * run.remaining / len(points)), 1), FIRST_STAGE)
    samples = [sample for sample in run.sample_many(points, n) if sample.allowed]
    if not samples:
        raise BudgetSpent
    safe = rank(run, samples)
    run.recommend(safe[0].x)
    hopeful = sorted(samples, key=lambda s: ((s.excess > s.stderrs[1:]).any(), s.objective))
    mixed = dict.fromkeys(itertools.chain(*zip(safe, hopeful, strict=True)))
    affordable = max(run.remaining // (3 * FIRST_STAGE), 2)
    return np.array([sample.x for sample in mixed][:affordable])
