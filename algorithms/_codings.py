"""How the genetic algorithm writes a point as genes, and DEAP's operators for each way."""

import random

import numpy as np

from simopt.search import Floats, Space

Genes = list[float]
REAL_BITS = 12
CROWDING = 2.0
"""Deb's η for crossover: the larger, the nearer children stay to their parents."""
FIRST_MUTATION_CROWDING, MUTATION_NARROWING = 8.0, 12.0


class NaturalCoding:
    """One gene a variable: its place in its range, or its category."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self._ordered = int((~space.categorical).sum())
        self._order = np.argsort(space.categorical, kind="stable")  # categories come last
        self._last_options = [int(last) for last in space.high[space.categorical]]
        self._cells = space.span + space.discrete

    def encode(self, u: Floats) -> Genes:
        space = self.space
        places = np.clip((u - space.low + space.discrete / 2) / self._cells, 0, 1)
        return list(np.where(space.categorical, u, places)[self._order].tolist())

    def decode(self, population: list[Genes]) -> Floats:
        genes = np.array(population)[:, np.argsort(self._order)]
        return np.where(self.space.categorical, genes, self.space.spread(genes))

    def mate(self, mother: Genes, father: Genes) -> None:
        from deap import tools

        k = self._ordered
        mother[:k], father[:k] = tools.cxSimulatedBinaryBounded(
            mother[:k], father[:k], CROWDING, 0.0, 1.0
        )
        mother[k:], father[k:] = tools.cxUniform(mother[k:], father[k:], 0.5)

    def mutate(self, child: Genes, rate: float, progress: float) -> None:
        from deap import tools

        k = self._ordered
        # On a lattice, a narrower mutation would round back to where it was.
        narrowing = 1.0 if self.space.integer.any() else MUTATION_NARROWING**progress
        crowding = FIRST_MUTATION_CROWDING * narrowing
        (child[:k],) = tools.mutPolynomialBounded(child[:k], crowding, 0.0, 1.0, rate)
        (child[k:],) = tools.mutUniformInt(child[k:], 0, self._last_options, rate)
        for axes in self.space.orders:
            if random.random() < rate * len(axes) / 2:
                a, b = random.sample(np.argsort(self._order)[axes].tolist(), 2)
                child[a], child[b] = child[b], child[a]


class BinaryCoding:
    """A bit string, with enough bits for each lattice variable's values and 12 for a real one."""

    def __init__(self, space: Space) -> None:
        self.space = space
        lengths = np.where(space.discrete, np.ceil(np.log2(space.span + 1)), REAL_BITS).astype(int)
        self._owner = np.repeat(np.arange(space.dimension), lengths)
        self._worth = np.concatenate([2.0 ** np.arange(length)[::-1] for length in lengths])
        self._largest = 2.0**lengths - 1

    def encode(self, u: Floats) -> Genes:
        numbers = np.rint(self.space.to_unit(u) * self._largest)
        return [int(bit) for bit in numbers[self._owner] // self._worth % 2]

    def decode(self, population: list[Genes]) -> Floats:
        firsts = np.searchsorted(self._owner, np.arange(self.space.dimension))
        numbers = np.add.reduceat(np.array(population) * self._worth, firsts, axis=1)
        return self.space.snap(self.space.from_unit(numbers / self._largest))

    def mate(self, mother: Genes, father: Genes) -> None:
        from deap import tools

        if len(mother) > 1:
            tools.cxOnePoint(mother, father)

    def mutate(self, child: Genes, rate: float, progress: float) -> None:
        from deap import tools

        tools.mutFlipBit(child, rate)
