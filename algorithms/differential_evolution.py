"""Differential evolution (Storn and Price), with a population that is re-sampled."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge

import simopt
from simopt.search import Count, Landscape, Share, neighbours, race

from ._classic import ON_A_LANDSCAPE, RACES, REPLICATIONS, Classic
from ._population import first_population
from ._textbook import randomized

REVISION = 2
EFFORT = 5.0
GENERATIONS_A_ROUND, FINALISTS = 2, 3
WEIGHTS = (0.4, 0.9)
ELITE_SHARE = 0.25
COLLAPSED, COLLAPSED_EXACT = 0.02, 1e-9


@dataclass(frozen=True, kw_only=True)
class DifferentialEvolution(Classic):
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
    departures = (
        *ON_A_LANDSCAPE,
        "by default, the current-to-best strategy with a random weight",
        "a population that is evaluated again, and scattered once it collapses",
        "a child past a bound moved half way to it",
        "a first population that includes the start and points near it, with a size set from the "
        "budget",
        RACES,
    )
    _textbook_form = (
        "DE/rand/1/bin with a weight of 0.5, by default with a crossover of 0.9 and ten members a"
        " variable, on the mean of 10 fixed replications"
    )

    def search(self, run: simopt.Run) -> None:
        if self.textbook:
            size, crossover = (
                self.population or 10 * run.space.dimension,
                self._published("crossover", 0.9),
            )
            randomized.differential_evolution(
                run, self.replications or REPLICATIONS, size, crossover
            )
            return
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
