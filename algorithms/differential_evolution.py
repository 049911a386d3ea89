"""Differential evolution (Storn and Price), with a population that is re-sampled."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge

import simopt
from simopt.search import Count, Landscape, Share, neighbours, race

from ._population import first_population

EFFORT = 5.0
GENERATIONS_A_ROUND, FINALISTS = 2, 3
WEIGHTS = (0.4, 0.9)
ELITE_SHARE = 0.25
COLLAPSED, COLLAPSED_EXACT = 0.02, 1e-9


@dataclass(frozen=True, kw_only=True)
class DifferentialEvolution(simopt.Solver):
    """Adds weighted differences of members to others; a child replaces its parent if better.

    Parent and child are compared on the same replications, which are renewed as it goes.
    """

    strategy: Literal["current_to_best", "rand"] = "current_to_best"
    """Start from the parent and lean toward one of the best, or from a random member."""
    population: Annotated[int, Ge(4)] | None = None
    """By default it follows the dimension and the budget."""
    crossover: Share = 0.8
    """The probability that a variable comes from the mutant."""
    replications: Count | None = None
    """For each member. By default they grow through the run."""

    handles = simopt.Handles(categorical=False)

    def search(self, run: simopt.Run) -> None:
        land = Landscape(run, replications=self.replications)
        space, rng, best = land.space, run.rng, land.start
        size = self.population or round(min(5 + (space.dimension * run.budget) ** 0.25, 100))
        members, everyone = first_population(land, size), np.arange(size)
        elite_size = max(int(ELITE_SHARE * size), 2)
        while True:
            n = land.size(EFFORT)
            values = land.values(members, n)
            for _ in range(GENERATIONS_A_ROUND):
                others = (everyone[:, None] + 1 + rng.random((size, size - 1)).argsort()) % size
                a, b, base = members[others[:, :3].T]
                weight = rng.uniform(*WEIGHTS, (size, 1))
                if self.strategy == "current_to_best":
                    elite = values.argsort()[rng.integers(elite_size, size=size)]
                    base = members + weight * (members[elite] - members)
                crossed = rng.random(members.shape) < self.crossover
                crossed[everyone, rng.integers(space.dimension, size=size)] = True
                children = np.where(crossed, base + weight * (a - b), members)
                inside = space.clip(children)  # one past a bound goes half way to it
                children = np.where(inside == children, children, (inside + members) / 2)
                found = land.values(children, n)
                better = found <= values
                members[better], values[better] = children[better], found[better]
            leaders = np.vstack([best, members[values.argsort()[:FINALISTS]]])
            best = leaders[race(land, leaders, 2 * n)]
            land.renew(best)
            least = np.where(
                space.discrete, 1, land.step * (COLLAPSED_EXACT if land.exact else COLLAPSED)
            )
            if (np.ptp(members, axis=0) < least).mean() > 0.5:
                members = np.vstack([best, neighbours(land, best, 1.0, size - 1)])
