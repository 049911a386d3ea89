"""Random and evolutionary searches, on the mean of one fixed set of replications.

Each recommends the best point that it has seen.
"""

import math
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

import simopt
from simopt.search import Floats

from .._codings import BinaryCoding

COOLING, FIRST_ACCEPTANCE = 0.9, 0.8
MOVE, PILOT_MOVES = 0.1, 10
"""An annealing move is uniform within this share of each range."""
WEIGHT = 0.5
"""Storn and Price's F."""


class Record:
    """Values of points, the best of which is recommended."""

    def __init__(self, run: simopt.Run, n: int) -> None:
        self._run, self._n, self._least = run, n, math.inf
        self.value(run.start)

    def value(self, x: ArrayLike) -> float:
        sample = self._run.sample(x, self._n)
        if sample.objective < self._least:
            self._least = sample.objective
            self._run.recommend(sample.x)
        return sample.objective

    def values(self, points: Floats) -> Floats:
        return np.array([self.value(x) for x in points])


def random_search(run: simopt.Run, n: int) -> None:
    record = Record(run, n)
    while True:
        record.value(run.space.random(run.rng))


def annealing(run: simopt.Run, n: int, first: float | None, last_share: float) -> None:
    """The budget is split evenly among the temperatures, down to `last_share` of the first."""
    space, record = run.space, Record(run, n)
    reach = np.maximum(MOVE * space.span, space.integer)

    def near(x: Floats) -> Floats:
        return space.snap(x + reach * run.rng.uniform(-1, 1, len(x)))

    x, value = run.start, record.value(run.start)
    if first is None:
        changes = np.abs(record.values(np.array([near(x) for _ in range(PILOT_MOVES)])) - value)
        first = np.where(np.isfinite(changes), changes, 0).mean() / -math.log(FIRST_ACCEPTANCE)
    stages = 1 + round(math.log(last_share) / math.log(COOLING))
    moves = max(run.remaining // n // stages, 1)
    for move in count():
        temperature = first * COOLING ** min(move // moves, stages - 1)
        found = record.value(trial := near(x))
        if found <= value + run.rng.exponential(temperature):  # Metropolis: exp(−rise/T)
            x, value = trial, found


def genetic(run: simopt.Run, n: int, size: int, crossover: float, mutation: float) -> None:
    """Fitness is the lead over the generation's worst member."""
    record, coding = Record(run, n), BinaryCoding(run.space)
    bits = run.rng.integers(2, size=(size, len(coding.encode(run.start))))
    while True:
        values = record.values(coding.decode(bits.tolist()))
        allowed = np.isfinite(values)
        fitness = np.where(allowed, values.max(where=allowed, initial=-1e300) - values, 0)
        bits = next_generation(bits, fitness, crossover, mutation, run.rng)


def next_generation(
    bits: np.ndarray, fitness: Floats, crossover: float, mutation: float, rng: np.random.Generator
) -> np.ndarray:
    """The roulette wheel, one-point crossover of neighbouring parents, and bit flips."""
    wheel = np.cumsum(fitness if fitness.any() else np.ones(len(bits)))
    children = bits[np.searchsorted(wheel, rng.random(len(bits)) * wheel[-1], side="right")]
    for first in range(0, len(bits) - 1, 2):
        if bits.shape[1] > 1 and rng.random() < crossover:
            site = rng.integers(1, bits.shape[1])
            children[[first, first + 1], site:] = children[[first + 1, first], site:]
    return np.asarray(children ^ (rng.random(bits.shape) < mutation))


def differential_evolution(run: simopt.Run, n: int, size: int, crossover: float) -> None:
    """DE/rand/1/bin. Children replace their parents only after the whole generation."""
    space, rng, record = run.space, run.rng, Record(run, n)
    members = space.random(rng, size)
    values = record.values(members)
    while True:
        children = members.copy()
        for i, child in enumerate(children):
            a, b, c = members[rng.choice(np.delete(np.arange(size), i), 3, replace=False)]
            crossed = rng.random(space.dimension) < crossover
            crossed[rng.integers(space.dimension)] = True
            child[:] = space.clip(np.where(crossed, a + WEIGHT * (b - c), child))
        found = record.values(children)
        better = found <= values
        members[better], values[better] = children[better], found[better]
