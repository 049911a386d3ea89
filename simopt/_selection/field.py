"""The designs of a selection under simulation, and the margins that their noise suggests."""

import sys
from collections.abc import Mapping

import numpy as np

from .._basics.arrays import Floats, Ints
from .._basics.errors import SimulationError, one_of, positive
from .._declarations import ProbabilityConstraint, Quantile, Ratio, TailMean
from .._modelling import Formulation
from .._runtime import Sampler, batch_values, batched_measures
from .._simulators import Simulator
from ..stats._moments import Moments
from ..stats._streams import Key

INDIFFERENCE_DEVIATIONS, TOLERANCE_DEVIATIONS = 0.1, 0.2
PROBABILITY_TOLERANCE = 0.2
"""As a share of the chance of failure that the constraint allows."""
IN_TAIL, RATIO_BATCH = 10, 30
MOST_KEPT = 20_000
"""Replications of each design that are kept, to see whether its test missed rare values."""


def batch_size(problem: Formulation) -> int:
    """The replications in one observation: 1, unless a ratio, quantile or tail mean needs more."""
    sizes = (
        m._replications_for(IN_TAIL) if isinstance(m, Quantile | TailMean) else RATIO_BATCH
        for m in batched_measures(problem)
    )
    return max(sizes, default=1)


class Field:
    """The designs, simulated on common random numbers."""

    def __init__(self, problem: Formulation, codes: Floats, key: Key, simulator: Simulator) -> None:
        self.problem, self.codes, self.size = problem, codes, batch_size(problem)
        # The procedures keep to the budget themselves; calls that are retried come on top.
        self.sampler = Sampler(problem, key, sys.maxsize, simulator=simulator)
        self.objectives = [Moments()] * len(codes)
        self._overshoots: list[list[Floats]] = [[] for _ in codes]
        self._ratios = [
            (row, c.response.denominator)
            for row, c in enumerate(problem.stochastic)
            if isinstance(c.response, Ratio)
        ]
        self._denominators = np.zeros((len(codes), len(problem.stochastic)))

    def draw(self, designs: Ints, first: int, n: int) -> Floats:
        sampler, drawn = self.sampler, []
        points = sampler.points(self.codes[designs])
        samples = sampler.draw(points, first * self.size, n * self.size)
        for design, sample in zip(designs.tolist(), samples, strict=True):
            if not sample.allowed:
                raise SimulationError(f"{sampler.tally.failures[-1]}; leave that design out")
            values = sample.values
            if (first + n) * self.size <= MOST_KEPT:
                self._overshoots[design].append(sample.overshoot)
            if self.size > 1:
                values = batch_values(self.problem, sample, n, sampler.known(sample.x))
            self.objectives[design] += Moments.of(self.problem.sign * values[0])
            for row, name in self._ratios:
                self._denominators[design, row] += sample.outputs[name].sum() / self.size
            drawn.append(values)
        return np.array(drawn)

    def overshoots(self, design: int) -> list[Floats] | None:
        """How far each of a design's replications lay past each limit."""
        return list(np.hstack(parts)) if (parts := self._overshoots[design]) else None

    def units(self, design: int) -> Floats:
        """The excess that one unit of each constraint's limit makes: for a ratio, the mean of its
        denominator."""
        sums = self._denominators[design]
        return np.where(sums > 0, sums / max(self.objectives[design].n, 1), 1.0)


def zones(
    trial: Field, n: int, indifference: float | None, given: Mapping[str, float]
) -> tuple[float, list[float], Floats]:
    """The indifference, each constraint's tolerance, and the excess that a unit of it makes.

    The noise sets those not given.
    """
    problem = trial.problem
    names = [str(constraint.response) for constraint in problem.stochastic]
    for response, tolerance in given.items():
        one_of("constrained response", response, names)
        positive(f"the tolerance of {response}", tolerance)
    margins = [
        given.get(name, PROBABILITY_TOLERANCE * (1 - c.probability))
        if isinstance(c, ProbabilityConstraint)
        else given.get(name, 0.0)
        for name, c in zip(names, problem.stochastic, strict=True)
    ]
    if indifference is not None:
        positive("indifference", indifference)
    elif problem.response is None:
        indifference = 1.0  # known costs are compared exactly, whatever this is
    if indifference is not None and all(margins) and not trial._ratios:
        return indifference, margins, np.ones(len(margins))
    designs = np.arange(len(trial.codes))
    values = trial.draw(designs, 0, n)
    means, deviations = values.mean(2), (values - values[..., :1]).std(2, ddof=1)
    units = np.min([trial.units(design) for design in designs.tolist()], axis=0)

    def noise(row: int, distances: Floats) -> float:
        """The standard deviation of the nearest design that has one."""
        return next((float(s) for s in deviations[np.argsort(distances), row] if s > 0), 1.0)

    for row, margin in enumerate(margins, 1):
        distances = np.abs(means[:, row]) / np.where(deviations[:, row], deviations[:, row], 1)
        spread = noise(row, distances) / units[row - 1]
        margins[row - 1] = margin or _round(TOLERANCE_DEVIATIONS * spread)
    indifference = indifference or _round(INDIFFERENCE_DEVIATIONS * noise(0, means[:, 0]))
    return indifference, margins, units


def _round(value: float) -> float:
    return float(f"{value:.2g}")
