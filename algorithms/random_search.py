"""Random search, around the incumbent or uniformly over the box."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

import simopt
from simopt.search import Count, Landscape, neighbours, race

from ._classic import ON_A_LANDSCAPE, RACES, REPLICATIONS, Classic
from ._textbook import randomized

REVISION = 2
EFFORT = 1.1
GROW, SHRINK = 1.25, 0.6
SMALLEST, SMALLEST_EXACT, LARGEST = 0.15, 1e-8, 4.0
UNIFORM_LEAD = 0.5
"""Standard errors by which a uniform point must lead: most are worse, so luck is the likelier."""


@dataclass(frozen=True, kw_only=True)
class RandomSearch(Classic):
    """Draws a batch of points, and races them against the incumbent on fresh replications."""

    sampling: Literal["local", "uniform"] = "local"
    """"local" takes normal steps whose size adapts; "uniform" ignores the incumbent."""
    batch: Count = 10
    """Points in each race."""
    replications: Count | None = None
    """The most for a point in one race. By default they grow through the run."""

    departures = (
        *ON_A_LANDSCAPE,
        "by default, normal steps of adaptive size around the incumbent in place of uniform points",
        RACES,
    )
    _textbook_form = (
        "pure random search with uniform points, by default on the mean of 10 fixed replications"
    )

    def search(self, run: simopt.Run) -> None:
        if self.textbook:
            randomized.random_search(run, self.replications or REPLICATIONS)
            return
        local = self.sampling == "local"
        land = Landscape(run, replications=self.replications, stretch=local, average=local)
        best, scale = land.start, 1.5
        while True:
            if local:
                trials = neighbours(land, best, scale, self.batch)
            else:
                trials = land.space.random(run.rng, self.batch)
            points = np.vstack([best, trials])
            winner = race(land, points, land.size(EFFORT), lead=0.0 if local else UNIFORM_LEAD)
            best = points[winner]
            land.renew(best)
            scale = min(scale * (GROW if winner else SHRINK), LARGEST)
            refinable = land.exact and not land.space.discrete.all()
            if scale < (SMALLEST_EXACT if refinable else SMALLEST):
                scale = run.rng.uniform(SMALLEST, LARGEST / 2)
