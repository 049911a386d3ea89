"""Kim and Nelson's fully sequential selection, which stops once it can name the best system."""

from dataclasses import dataclass

import numpy as np

import simopt
from simopt.search import Floats, Positive, Share

from ._listing import Selector, drawing

USUAL_ZONE = 0.25
"""Standard deviations."""
LEAST_ZONE = 1e-100


@dataclass(frozen=True, kw_only=True)
class KimNelson(Selector):
    """Eliminates systems pair by pair, and checks limits alongside as Andradóttir and Kim do."""

    indifference: Positive | None = None
    """The least lead that matters. By default, a quarter of the first stage's deviation."""
    tolerance: Positive | None = None
    """A system this far inside a limit must be found feasible. The default is likewise."""
    confidence: Share = 0.95
    """The chance of selecting the best, if it leads by the indifference."""

    departures = (
        "stages that grow by a tenth, and the best-looking survivor where the budget ends first",
        "a tolerance that lies wholly on the safe side of each limit",
    )

    def select(self, run: simopt.Run, points: Floats, budget: int) -> "simopt.stats.Ranking":
        draw = drawing(run, points)
        variances = draw(np.arange(len(points)), 0, self.first_stage).var(axis=2, ddof=1)
        zone, *zones = np.maximum(USUAL_ZONE * np.sqrt(variances.mean(axis=0)), LEAST_ZONE)
        tolerances = [
            self.tolerance or (usual if level is None else (1 - level) / 2)
            for usual, level in zip(zones, run.probabilities, strict=True)
        ]
        return simopt.stats.kim_nelson(
            draw,
            len(points),
            indifference=self.indifference or zone,
            confidence=self.confidence,
            tolerances=tolerances,
            probabilities=run.probabilities,
            first_stage=self.first_stage,
            budget=budget,
        )
