"""A genetic algorithm on DEAP's operators, whose survivors are evaluated afresh."""

import math
import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

import simopt
from simopt.search import Count, Landscape, Share, race

from ._classic import ON_A_LANDSCAPE, RACES, REPLICATIONS, Classic
from ._codings import BinaryCoding, NaturalCoding
from ._population import first_population
from ._textbook import randomized

REVISION = 2
EFFORT = 7.0
TOURNAMENT, FINALISTS = 3, 3
_drawing = threading.Lock()


@dataclass(frozen=True, kw_only=True)
class Genetic(Classic):
    """Tournament selection, crossover and mutation, with a few elite survivors.

    Every generation is judged on new replications, so no lucky fitness lasts.
    """

    coding: Literal["natural", "binary"] = "natural"
    """"natural" keeps a real, integer or categorical gene a variable; "binary" uses bit strings."""
    population: Annotated[int, Ge(4)] | None = None
    """By default it follows the dimension and the budget."""
    crossover: Annotated[float, Ge(0), Le(1)] = 0.9
    """The probability that two parents mate."""
    mutation: Share | None = None
    """The probability that a gene changes; by default, one over their number."""
    replications: Count | None = None
    """For each individual. By default they grow through the run."""

    departures = (
        *ON_A_LANDSCAPE,
        "by default, real-valued genes with simulated binary crossover and a narrowing polynomial"
        " mutation",
        "tournament selection with an elite that is evaluated again",
        "a first population that includes the start and points near it, with a size set from the "
        "budget",
        RACES,
    )
    _textbook_form = (
        "simple genetic algorithm: bit strings, a roulette wheel on the lead over the worst "
        "member, and one-point crossover, by default with De Jong's population of 50, crossover "
        "of 0.6 and mutation of 0.001, on the mean of 10 fixed replications"
    )

    def search(self, run: simopt.Run) -> None:
        if self.textbook:
            rates = self._published("crossover", 0.6), self.mutation or 0.001
            randomized.genetic(
                run, self.replications or REPLICATIONS, self.population or 50, *rates
            )
            return
        from deap import tools

        natural = self.coding == "natural"
        land = Landscape(run, replications=self.replications, stretch=natural, average=natural)
        coding = NaturalCoding(land.space) if natural else BinaryCoding(land.space)
        size = self.population or round(min(6 + (land.space.dimension * run.budget) ** 0.23, 100))
        genes = [coding.encode(u) for u in first_population(land, size)]
        best = land.start
        while True:
            points, n = coding.decode(genes), land.size(EFFORT)
            order = land.values(points, n).argsort(kind="stable")
            leaders = [best, *points[order[:FINALISTS]]]
            best = leaders[race(land, leaders, n if self.replications else 2 * n)]
            land.renew(best)
            ranked = [_Ranked(genes[i], fitness=-place) for place, i in enumerate(order)]
            elite = [coding.encode(best), *(one.genes for one in ranked[: math.ceil(size / 10)])]
            with _seeded(run.rng):
                parents = tools.selTournament(ranked, size - len(elite), TOURNAMENT)
                children = [list(parent.genes) for parent in parents]
                for mother, father in zip(children[::2], children[1::2], strict=False):
                    if random.random() < self.crossover:
                        coding.mate(mother, father)
                for child in children:
                    coding.mutate(child, self.mutation or 1 / max(len(child), 2), land.progress)
            genes = elite + children


@dataclass(frozen=True)
class _Ranked:
    genes: list[float]
    fitness: int


@contextmanager
def _seeded(rng: np.random.Generator) -> Iterator[None]:
    """DEAP draws from the `random` module: seed it from the run, let no solve on another thread
    draw meanwhile, and leave it as it was."""
    with _drawing:
        state = random.getstate()
        random.seed(int(rng.integers(2**63)))
        try:
            yield
        finally:
            random.setstate(state)
