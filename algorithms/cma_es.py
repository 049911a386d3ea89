"""CMA-ES, from the cmaes library, with a margin on integers and restarts."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge

import simopt
from simopt.search import Count, Floats, Landscape, Share, race

from ._classic import ON_A_LANDSCAPE, RACES

REVISION = 2
EFFORT = 4.0
SEPARABLE_FROM = 60
"""From this many variables a full covariance takes too long to learn."""
MOST_LEVELS = 1000
"""An integer with more values than this is treated as real, and rounded."""
RESAMPLINGS, GENERATIONS_A_RACE = 2, 2


@dataclass(frozen=True, kw_only=True)
class CmaEs(simopt.Solver):
    """Adapts a normal distribution to the best of each generation, ranked on fresh replications.

    Its mean challenges the incumbent. Once it has converged it restarts with twice the population.
    """

    population: Annotated[int, Ge(4)] | None = None
    """By default 4 + 3·ln(dimension)."""
    step: Share = 0.15
    """The first standard deviation, as a share of each range."""
    replications: Count | None = None
    """For each individual. By default they grow through the run."""

    handles = simopt.Handles(categorical=False)
    departures = (
        *ON_A_LANDSCAPE,
        "the cmaes library's updates, given ranks, with its margin on integers and a diagonal "
        "covariance from 60 variables",
        "the mean recommended only when it beats the incumbent",
        "restarts with twice the population",
        RACES,
    )

    def search(self, run: simopt.Run) -> None:
        land = Landscape(run, step=self.step, replications=self.replications)
        space, best, population = land.space, land.start, self.population
        while True:
            lattice = space.integer & (space.span <= MOST_LEVELS) & (len(best) < SEPARABLE_FROM)
            origin, unit = space.snap(best), np.where(lattice, 1.0, land.step)
            strategy = _strategy(land, origin, unit, lattice, population)
            while strategy.generation == 0 or not strategy.should_stop():
                asked = [strategy.ask() for _ in range(strategy.population_size)]
                shown, told = zip(*asked, strict=True) if lattice.any() else (asked, asked)
                points, n = origin + np.array(shown) * unit, land.size(EFFORT)
                values = land.values(points, n)
                # Of points that are not allowed, or tie, prefer those nearer the incumbent.
                order = np.lexsort((np.abs((points - best) / land.step).sum(1), values))
                strategy.tell([(told[i], float(place)) for place, i in enumerate(order)])
                if strategy.generation % GENERATIONS_A_RACE == 0:
                    mean = space.clip(origin + strategy.mean * unit)
                    rivals = [best, mean, points[order[0]]] if land.exact else [best, mean]
                    best = rivals[race(land, rivals, n)]
                land.renew(best)
                if np.ptp(space.snap(points), axis=0).max() == 0:
                    break
            population = min(2 * strategy.population_size, max(run.budget // 50, 4))


def _strategy(
    land: Landscape, origin: Floats, unit: Floats, lattice: np.ndarray, population: int | None
) -> Any:
    import cmaes

    space = land.space
    settings = {
        "mean": np.zeros(space.dimension),
        "sigma": 1.0,
        "bounds": np.column_stack([space.low - origin, space.high - origin]) / unit[:, None],
        "n_max_resampling": RESAMPLINGS,
        "seed": int(land.rng.integers(2**31)),
        "population_size": population,
    }
    if lattice.any():
        return cmaes.CMAwM(steps=lattice * 1.0, cov=np.diag((land.step / unit) ** 2), **settings)
    return (cmaes.SepCMA if space.dimension >= SEPARABLE_FROM else cmaes.CMA)(**settings)
